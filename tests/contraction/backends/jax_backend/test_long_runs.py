"""Runs whose large steps are compiled for their shapes."""

import jax
import numpy as np
import pytest

import tropical_asym as ta
from contraction import Network, find_plan
from contraction.arithmetic.semirings import MinPlus
from contraction.backends.jax_backend.arrays import kernels
from contraction.backends.jax_backend.long_runs import LongRunBackend
from contraction.execution.limits import settle
from contraction.execution.running import run_whole
from contraction.steps.unbounded import unbounded_schedule
from contraction.support.resources import Resources
from tests.contraction.backends.jax_backend.tunings import calls_of, on_device
from tests.oracle import assert_solved, random_sample
from tropical_asym.methods import choose_settings
from tropical_asym.routing import solve_with

ALWAYS = {"cells_worth_compiling_a_shape": 0, "least_long_run_cells": 0}


@pytest.mark.parametrize("method", [("auto",), ("asymdpop", 3, 2)], ids=str)
def test_solves_agree_with_brute_force(method, monkeypatch, counts):
    routes = calls_of(monkeypatch, LongRunBackend, "contract")
    for sample in map(random_sample, range(20)):
        resources = on_device(host_cells=12, **ALWAYS)
        assert_solved(sample, solve_with(sample.problem, choose_settings(*method), resources))
    assert routes["contract"] > counts["calls"] > 10
    assert not jax.config.read("jax_enable_x64")


def test_slices_reuse_the_compiled_steps(counts):
    problem = ta.generators.random_adcop(9, 4, 1.0)
    resources = on_device(host_cells=300, memory=ta.plan(problem).peak_bytes // 4, **ALWAYS)
    kernels.contract.clear_cache()
    result = solve_with(problem, choose_settings("auto"), resources)
    assert result.cost == ta.solve(problem, backend="numpy").cost
    assert 0 < 3 * kernels.contract._cache_size() < counts["calls"]


def test_every_cell_of_an_output_gets_its_best_position(counts):
    a, b = np.random.default_rng(0).random((2, 20, 20))
    plan = find_plan(Network([(0, 1), (1, 2)], [20] * 3, (0, 2)))
    schedule, resources = unbounded_schedule(plan, True), on_device(**ALWAYS)
    with run_whole(plan, schedule, [a, b], MinPlus(a.dtype), resources) as run:
        assert isinstance(run.backend, LongRunBackend)
        np.testing.assert_array_equal(run.best_positions()[1], (a[:, :, None] + b).argmin(1))
        np.testing.assert_array_equal(least := run.output(), (a[:, :, None] + b).min(1))
    assert least.flags.writeable and counts["calls"] == 2


def test_only_work_that_repays_compiling_is_a_long_run():
    def is_long(problem):
        plan = ta.plan(problem, effort=0.01).path
        return settle(Resources("jax"), plan, 0, plan.schedule.cells).compiles_each_shape

    assert is_long(ta.generators.random_adcop(11, 8, 1.0))
    assert not is_long(ta.generators.random_adcop(9, 9, 1.0))
    assert not is_long(ta.generators.grid(6, 200, 10))
