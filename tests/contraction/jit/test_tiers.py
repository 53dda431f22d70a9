"""Kernels that run as Python until compiling them pays."""

import json
import subprocess
import sys
from dataclasses import asdict

import numpy as np
import pytest

import tropical_asym as ta
from contraction import find_plan
from contraction.jit import cache, tiers
from contraction.support.monitor import Monitor
from contraction.support.resources import Resources
from tests import fuzz
from tests.contraction.ordering.networks import lattice
from tests.paths import ROOT


def test_both_tiers_take_the_same_steps(monkeypatch):
    ran, outcomes, tangled = set(), [], ta.generators.random_adcop(24, 3, 0.25)

    def tier(is_compiled):
        def compiles(runner, kernel, *arguments):
            ran.add((kernel, is_compiled))
            return is_compiled

        return compiles

    for is_compiled in (False, True):
        monkeypatch.setattr(tiers.Runner, "compiles", tier(is_compiled))
        solvers = [fuzz.solve_one(seed).solver for seed in range(100)]
        solves = [(asdict(s.statistics), s.refinement and s.refinement.values) for s in solvers]
        plans = [find_plan(lattice(5, 5, 30), effort=0.002), ta.plan(tangled, kp=3, effort=0.1)]
        outcomes.append((solves, plans))
    assert outcomes[0] == outcomes[1]
    assert len(ran) == 2 * len(tiers._kernels)


def _add_up(numbers):
    total = 0
    for number in numbers:
        total += number
    return total


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    monkeypatch.setattr(cache.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(cache, "cache_folders", lambda: [tmp_path])
    monkeypatch.setattr(tiers, "_kernels", [])
    return lambda: tiers.Tiered(_add_up, is_helper=False)


def runs_compiled(kernel, nanoseconds, **resources):
    runner = tiers.Runner(Resources(**resources))
    assert runner.run(kernel, nanoseconds, np.arange(5)) == 10
    return runner.has_run_compiled


def test_a_kernel_is_compiled_once_it_has_lost_as_much_and_then_comes_from_the_cache(new_kernel):
    kernel = new_kernel()
    assert not runs_compiled(kernel, 1e6)
    assert kernel.time_in_python > 0
    kernel.time_in_python += 1e9
    assert runs_compiled(kernel, 1e6)
    assert runs_compiled(new_kernel(), 1)


def test_small_kernels_follow_once_the_process_has_compiled_for_long(new_kernel):
    tiers._kernels.append(earlier := new_kernel())
    assert not runs_compiled(new_kernel(), 1e5)
    earlier.time_compiling = 1e10
    assert runs_compiled(new_kernel(), 1e5)


def test_a_long_call_does_not_start_in_python(new_kernel):
    assert runs_compiled(new_kernel(), 1e8)


def test_a_run_that_cannot_finish_in_python_warms_the_cache(new_kernel, tmp_path):
    assert not runs_compiled(new_kernel(), 1e6, monitor=Monitor(600))
    monitor = Monitor(0.2)
    monitor.check = lambda: None
    assert runs_compiled(new_kernel(), 1e6, monitor=monitor)
    assert list(tmp_path.glob("*.nbc"))


FIRST_RUN = """
import json
from contraction.jit import cache
cache.cache_folders = lambda: []
cache.FunctionFiles.save = lambda *_: exit("something was compiled")
import tropical_asym as ta
problems = [ta.generators.random_adcop(26, 3, 0.25), ta.generators.ring(60, 6, 2)]
results = [ta.solve(problem) for problem in problems]
results.append(ta.solve(ta.generators.grid(5, 20, 10), "asymdpop", effort=0))
print(json.dumps([[result.backend, result.metrics.nclos] for result in results]))
"""


def test_what_numpy_finishes_quickly_never_waits_for_a_compilation():
    run = subprocess.run(
        [sys.executable, "-c", FIRST_RUN], capture_output=True, text=True, cwd=ROOT
    )
    assert run.returncode == 0, run.stderr
    backends, works = zip(*json.loads(run.stdout), strict=True)
    assert set(backends) == {"numpy"} and works[-1] > 10**7
