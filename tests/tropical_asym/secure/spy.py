"""Loaded as `sitecustomize`, it notes what a process opens: files, sockets and secrets."""

import json
import os
import sys

NOTES = os.open(f"{os.path.dirname(__file__)}/{os.getpid()}.notes", os.O_WRONLY | os.O_CREAT)
REVEALING = ("output", "transfer", "peek", "is_zero_public", "np_is_zero_public", "eq_public")


def note(kind, detail):
    os.write(NOTES, json.dumps([kind, detail], default=str).encode() + b"\n")


def audit(event, arguments):
    if event == "open":
        note("files", arguments[0])
    elif event in ("socket.bind", "socket.connect"):
        note("hosts", arguments[1][0])
    elif event == "pickle.find_class":
        note("unpickled", arguments)


def noting(reveal):
    def call(*arguments, **options):
        future = reveal(*arguments, **options)
        # MPyC itself opens masked numbers, inside each comparison.
        if not sys._getframe(1).f_globals["__name__"].startswith("mpyc."):
            future.add_done_callback(lambda done: note("opened", list(map(int, done.result()))))
        return future

    return call


def watch_the_runtime():
    from tropical_asym.secure import runtime

    start = runtime.start_runtime

    def start_watched(*arguments):
        started = start(*arguments)
        for name in REVEALING:
            setattr(started, name, noting(getattr(started, name)))
        return started

    runtime.start_runtime = start_watched


note("command", sys.orig_argv)
sys.addaudithook(audit)
if "tropical_asym.secure.worker" in sys.orig_argv:
    watch_the_runtime()
