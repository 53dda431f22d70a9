"""One party's connections, with the test at their far ends."""

import asyncio
import socket

import pytest

import tropical_asym as ta
from contraction.tuning import SecureTuning
from tropical_asym.secure.links import Kind, Link
from tropical_asym.secure.mesh import Mesh


@pytest.fixture
def connected():
    """A mesh, and the link of the second party to it."""
    with asyncio.Runner() as runner:
        runner.get_loop()
        mesh = Mesh(SecureTuning(seconds_between_beats=0.01, seconds_of_silence=0.1), lambda: None)
        ours, theirs = [
            Link(*mesh.run(asyncio.open_connection(sock=end))) for end in socket.socketpair()
        ]
        mesh.attach(1, ours, lambda _: None)
        yield mesh, theirs
        for link in (ours, theirs):
            link.writer.close()


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        (Kind.DATA, "party 2 is lost: it has been silent"),
        (Kind.DONE, "party 2 has finished without this party"),
        (Kind.GIVING_UP, r"party 3 is lost \(says party 2\)"),
    ],
)
def test_no_last_message_leaves_a_party_waiting(connected, kind, message):
    mesh, other = connected
    other.send(kind, b"party 3 is lost")
    with pytest.raises(ta.InputError, match=message):
        mesh.run(asyncio.sleep(5))
