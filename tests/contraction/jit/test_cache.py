"""The cache of compiled code, on a tiny kernel in a copy of the package."""

import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import contraction
from contraction.branch_and_bound import shifting
from contraction.jit import cache
from contraction.jit.compiling import cached_kernel, compiling, helper
from contraction.support.monitor import Monitor
from contraction.warm_up import warm_up

pytestmark = pytest.mark.xdist_group("compiled cache")

KERNEL = """
from contraction.jit.compiling import cached_kernel
from contraction.toy_helper import half

@cached_kernel
def toy(x):
    return half(x) + half(x)
"""
HELPER = """
from contraction.jit.compiling import helper
from contraction.toy_constant import DIVISOR

@helper
def half(x):
    return x / DIVISOR
"""
PROGRAM = "from contraction.toy_kernel import toy; print(toy(8), len(toy.stats.cache_hits))"


def test_an_upgrade_of_any_source_renews_the_kernel(tmp_path):
    package = tmp_path / "contraction"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(contraction.__file__).parent, package, ignore=ignored)
    (package / "toy_kernel.py").write_text(KERNEL)
    (package / "toy_helper.py").write_text(HELPER)
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    outputs = []
    for divisor in (2, 2, 4):
        (package / "toy_constant.py").write_text(f"DIVISOR = {divisor}")
        command = [sys.executable, "-B", "-c", PROGRAM]
        outputs.append(subprocess.check_output(command, cwd=tmp_path, env=environment, text=True))
    assert outputs == ["8.0 0\n", "8.0 1\n", "4.0 0\n"]


def test_a_tiered_kernel_is_keyed_on_the_compilers_options_too(monkeypatch):
    read, file = cache._source_and_imports, Path(shifting.__file__)

    def upgraded(path):
        source, imported = read(path)
        return source.replace(b'error_model="numpy"', b'error_model="python"'), imported

    before = cache.source_digest(file)
    monkeypatch.setattr(cache, "_source_and_imports", upgraded)
    assert cache.source_digest.__wrapped__(file) != before


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache.config, "CACHE_DIR", str(tmp_path))
    return tmp_path / "tropical-asym"


def halve(x):
    return x / 2


def _double(x):
    return 2 * x


def quadruple(x):
    return double(double(x))  # noqa: F821 - `new_quadruple` defines it.


def new_quadruple():
    """As a new process would have it: with nothing compiled in memory."""
    globals()["double"] = helper(_double)
    return cached_kernel(quadruple)


@pytest.mark.parametrize("damage", ["empty", "cut", "flipped", "swapped"])
def test_a_damaged_file_is_compiled_again_and_replaced(folder, damage):
    first = cached_kernel(halve)
    assert (first(3), first(0.5)) == (1.5, 0.25)
    files = list(folder.iterdir())
    contents = [file.read_bytes() for file in files]
    for file, own, other in zip(files, contents, reversed(contents), strict=True):
        flipped = own[:999] + bytes([own[999] ^ 1]) + own[1000:]
        file.write_bytes(
            {"empty": b"", "cut": own[:-9], "flipped": flipped, "swapped": other}[damage]
        )
    for hits in (0, 2):
        kernel = cached_kernel(halve)
        assert (kernel(3), kernel(0.5), len(kernel.stats.cache_hits)) == (1.5, 0.25, hits)


def test_first_runs_that_know_nothing_of_each_other_keep_their_own_types(folder):
    for_integers, for_reals = cached_kernel(halve), cached_kernel(halve)
    assert (for_integers(3), for_reals(0.5)) == (1.5, 0.25)
    later = cached_kernel(halve)
    assert (later(0.5), later(3), len(later.stats.cache_hits)) == (0.25, 1.5, 2)


def test_a_full_disk_does_not_end_the_run_and_leaves_no_file(folder, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with compiling(monitor := Monitor()):
        assert cached_kernel(halve)(3) == 1.5
    assert list(folder.iterdir()) == []
    monitor.cancel()
    with pytest.raises(contraction.LimitError, match="could not be cached"):
        monitor.check()


def test_a_warm_cache_is_used_though_it_is_read_only(folder, monkeypatch):
    cached_kernel(halve)(3)
    monkeypatch.setattr(os, "access", lambda path, mode: False)
    kernel = cached_kernel(halve)
    assert (kernel(3), len(kernel.stats.cache_hits)) == (1.5, 1)


def test_runs_that_their_time_limit_ends_still_warm_the_cache(folder):
    for files in (1, 2):
        with (
            pytest.raises(contraction.LimitError, match=r"s went on compiling.*warm-up"),
            compiling(Monitor(0)),
        ):
            new_quadruple()(1)
        assert len(list(folder.iterdir())) == files
    with compiling(Monitor(0)):
        assert new_quadruple()(1) == 4


def test_a_time_limit_does_not_reach_into_another_thread(folder):
    answers = []
    with compiling(Monitor(0)):
        thread = threading.Thread(target=lambda: answers.append(new_quadruple()(1)))
        thread.start()
        thread.join()
    assert answers == [4]


NOTHING_LEFT_TO_COMPILE = """
import numpy as np, contraction, tropical_asym as ta
from contraction.jit.cache import FunctionFiles
from tests import fuzz

def refuse(self, signature, compiled):
    raise SystemExit(f"{compiled.fndesc.qualname} was compiled for {signature}")

FunctionFiles.save = refuse
fuzz.run(range(40))
ta.solve(ta.generators.random_adcop(36, 3, 0.27))
for top in (1, 2**10, 2**20, 2**40, np.float32(1), 0.5):
    contraction.einsum("ij,jk", *[np.eye(200, dtype=type(top)) * top] * 2, backend="numba")
"""


def test_after_a_warm_up_no_solve_compiles():
    assert warm_up(Monitor()).is_dir()
    root = Path(__file__).parents[3]
    subprocess.run([sys.executable, "-c", NOTHING_LEFT_TO_COMPILE], cwd=root, check=True)
