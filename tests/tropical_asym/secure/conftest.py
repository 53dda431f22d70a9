import json
import os
import shutil
import threading
from pathlib import Path

import psutil
import pytest


def parties_of(process):
    """The parties that a process has started, in their order."""
    found = []
    for child in sorted(process.children(recursive=True), key=lambda child: child.pid):
        try:
            if "tropical_asym.secure.worker" in child.cmdline():
                found.append(child)
        except psutil.NoSuchProcess:
            continue
    return found


@pytest.fixture(autouse=True)
def parties():
    """Lists this test's running parties. No test may leave one behind, or a thread."""
    threads = set(threading.enumerate())
    yield lambda process=None: parties_of(process or psutil.Process())
    assert parties_of(psutil.Process()) == []
    assert [t for t in set(threading.enumerate()) - threads if "(_" in t.name] == []


@pytest.fixture
def spy(tmp_path_factory, monkeypatch):
    """Gives what `spy.py` noted in each process that was started since the last call."""
    folder = tmp_path_factory.mktemp("spy")
    shutil.copy(Path(__file__).with_name("spy.py"), folder / "sitecustomize.py")
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)

    def notes():
        processes = []
        for file in folder.glob("*.notes"):
            processes.append({})
            for kind, detail in map(json.loads, file.read_text().splitlines()):
                processes[-1].setdefault(kind, []).append(detail)
            file.unlink()
        return processes

    return notes
