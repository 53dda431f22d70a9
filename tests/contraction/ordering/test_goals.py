"""What the search is asked for: the least work, another objective, or a limit on memory."""

import math
import random
import sys

import networkx as nx
import numpy as np
import opt_einsum
import pytest

import contraction
import tropical_asym as ta
from contraction import InputError, Optimizer, find_plan
from contraction.optimize import plan_network
from contraction.ordering import rounds
from contraction.ordering.budget import SearchBudget
from contraction.ordering.goals import Goal
from contraction.ordering.joins import if_it_eliminates_nothing, never
from contraction.ordering.objectives import OBJECTIVES, Objective
from contraction.ordering.objectives.steering import Steering
from contraction.ordering.orders import search
from contraction.ordering.trees import search as tree_search
from contraction.scheduling.fitting import fit
from contraction.support.resources import Resources
from contraction.tuning import OrderingTuning, Tuning
from tests.contraction.ordering.networks import (
    lattice,
    least_pairwise_cost,
    pairwise_cost,
    random_network,
)


def path_info(network, optimize, **options):
    equation, shapes = network.to_einsum()
    return opt_einsum.contract_path(equation, *shapes, shapes=True, optimize=optimize, **options)[1]


def with_sizes_to_the(power, network):
    return contraction.Network(network.inputs, [s**power for s in network.sizes], network.output)


def test_a_dear_network_of_few_tensors_gets_the_best_path_there_is():
    for seed in range(8):
        network = with_sizes_to_the(4, random_network(seed, 7, 14))
        goal = Goal(merging=never, is_for_a_run=False)
        plan = plan_network(network, "auto", Resources(), goal=goal)
        assert pairwise_cost(plan) <= least_pairwise_cost(network) + 0.03 * plan.work


def test_a_lattice_is_contracted_at_its_width():
    info = path_info(lattice(9, 9, 4), Optimizer(effort=0.2))
    assert info.largest_intermediate <= 4**10
    assert 2 * info.opt_cost < path_info(lattice(9, 9, 4), "greedy").opt_cost


@pytest.mark.parametrize("tensors", [1, 2, 3, 6])
def test_paths_give_what_numpy_gives(tensors):
    for seed in range(15):
        equation, shapes = random_network(seed, tensors, 7).to_einsum()
        arrays = [np.random.default_rng(seed).random(shape) for shape in shapes]
        for minimize, limit in [("work", None), ("memory", None), ("work", 10)]:
            options = {"optimize": Optimizer(effort=0.05, minimize=minimize), "memory_limit": limit}
            result = opt_einsum.contract(equation, *arrays, **options)
            np.testing.assert_allclose(result, np.einsum(equation, *arrays))


@pytest.mark.slow
@pytest.mark.parametrize("merging", [None, if_it_eliminates_nothing], ids=["buckets", "tree"])
def test_the_number_of_threads_does_not_change_the_plan(merging, monkeypatch):
    shared_out, anneal = [], rounds.anneal

    def counted(starts, nanoseconds, watch, seed, threads):
        shared_out.append(min(len(starts), threads))
        return anneal(starts, nanoseconds, watch, seed, threads)

    monkeypatch.setattr(rounds, "anneal", counted)
    network, goal = ta.generators.random_adcop(44, 3, 0.25).network(), Goal(merging=merging)
    one, three = (
        plan_network(network, "auto", Resources(threads=count), 0.02, goal=goal) for count in (1, 3)
    )
    assert one == three
    assert max(shared_out) == 3


def test_the_search_works_without_pymetis(monkeypatch):
    dissectors, dissector_of = [], search.dissector_of

    def noted(*arguments):
        dissectors.append(dissector_of(*arguments))
        return dissectors[-1]

    monkeypatch.setattr(search, "dissector_of", noted)
    monkeypatch.setitem(sys.modules, "pymetis", None)
    assert path_info(lattice(9, 9, 4), Optimizer(effort=0.2)).largest_intermediate <= 4**10
    assert dissectors == [None]


@pytest.mark.parametrize(
    ("equation", "shapes"),
    [
        ("ab,bc,cd->ad", [(2, 0), (0, 3), (3, 2)]),
        ("ab,bc,cd->ad", [(0, 2), (2, 3), (3, 0)]),
        ("ab,bc,ca,d->", [(0, 0), (0, 0), (0, 0), (0,)]),
        (",,->", [(), (), ()]),
        ("a,b,c,->cab", [(2,), (1,), (3,), ()]),
        ("aa,ab,bb,ab->b", [(2, 2), (2, 3), (3, 3), (2, 3)]),
        ("ab,bc,cd,da->", [(1, 1)] * 4),
        ("ab,ab,ab->ab", [(1, 3), (2, 1), (2, 3)]),
    ],
)
@pytest.mark.parametrize("memory_limit", [None, 1])
def test_a_degenerate_network_gets_a_path(equation, shapes, memory_limit):
    arrays = [np.random.default_rng(0).random(shape) for shape in shapes]
    found = opt_einsum.contract(equation, *arrays, optimize=Optimizer(), memory_limit=memory_limit)
    np.testing.assert_allclose(found, np.einsum(equation, *arrays), strict=True)


def test_sizes_beyond_any_machine_number_get_a_path():
    inputs, sizes = ["ab", "bc", "cd", "da", "ac"], dict.fromkeys("abcd", 10**400)
    assert len(Optimizer(effort=0.01)(inputs, "", sizes)) == 4
    assert len(Optimizer(effort=0.01, minimize="memory")(inputs, "", sizes, 10**2000)) == 4


def test_a_search_stops_when_nothing_improves(monkeypatch):
    spent, spend = [], SearchBudget.spend

    def noted(budget, nanoseconds):
        spend(budget, nanoseconds)
        spent.append(budget.spent / budget.allowance(math.inf))

    monkeypatch.setattr(SearchBudget, "spend", noted)
    network = ta.generators.random_adcop(16, 3, 0.6).network()
    assert find_plan(contraction.Network(network.inputs, [30] * 16)).work > 1e15
    assert 0 < max(spent) < 0.1


def test_the_least_memory_can_cost_more_work():
    leaner = 0
    for seed in range(6):
        network = with_sizes_to_the(2, random_network(seed, 14, 26))
        quick, lean = (find_plan(network, minimize=name, effort=0.1) for name in ("work", "memory"))
        assert lean.peak_bytes <= quick.peak_bytes
        leaner += lean.peak_bytes < quick.peak_bytes and lean.work > quick.work
    assert leaner > 0


@pytest.mark.slow
def test_a_new_row_is_an_objective(monkeypatch):
    def stored(plan):
        return sum(plan.table_cells[len(plan.network.inputs) :])

    steering = Steering(per_joined_cell=0.0, per_stored_cell=1.0)
    monkeypatch.setitem(OBJECTIVES, "stored", Objective(stored, (steering,)))
    leaner = 0
    for seed in range(3):
        rng, edges = random.Random(seed), nx.gnp_random_graph(24, 0.25, seed).edges
        scopes = [*edges, *((index,) for index in range(24))]
        network = contraction.Network(scopes, [rng.choice([2, 3, 5, 9, 40]) for _ in range(24)])
        lean, quick = (find_plan(network, minimize=name, effort=0.2) for name in ("stored", "work"))
        assert stored(lean) <= stored(quick)
        leaner += stored(lean) < stored(quick) and lean.work > quick.work
    assert leaner > 0


def test_an_objective_of_ones_own_is_followed():
    def when_first_used(plan):
        return next(k for k, step in enumerate(plan.steps) if 0 in step.operands)

    network = lattice(4, 4)
    latest = find_plan(network, minimize=lambda plan: -when_first_used(plan), effort=0.3)
    assert when_first_used(latest) == len(latest.steps) - 1 > when_first_used(find_plan(network))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"minimize": "flops"}, "must be work, memory or a function of a plan, not 'flops'"),
        ({"minimize": lambda plan: None}, "must give a number for a plan, but gave None"),
        ({"minimize": lambda plan: math.nan}, "but gave nan"),
        ({"minimize": "memory", "optimize": "greedy"}, 'needs optimize="auto"'),
    ],
)
def test_a_bad_objective(options, cause):
    with pytest.raises(InputError, match=cause):
        find_plan(lattice(3, 3), **options)


def test_a_memory_limit_of_opt_einsum_is_kept_to():
    still_in_pairs = 0
    for seed in range(8):
        network = with_sizes_to_the(2, random_network(seed, 14, 26, outputs=0))
        limit = int(path_info(network, Optimizer(effort=0.1)).largest_intermediate) - 1
        info = path_info(network, Optimizer(effort=0.1), memory_limit=limit)
        assert info.largest_intermediate <= limit
        still_in_pairs += max(map(len, info.path)) == 2
    assert still_in_pairs > 0


def test_an_order_that_is_searched_with_its_slices_fits_with_far_less_work():
    network = ta.generators.grid(7, 7, 8).network()
    free = plan_network(network, "auto", Resources())
    for budget in (free.peak_bytes // 30, free.peak_bytes // 100):
        fitted = plan_network(network, "auto", Resources(), goal=Goal(table_bytes=budget))
        assert fit(fitted, budget, Resources()).cells < 2 * free.work
    assert fit(free, budget, Resources()).cells > 4 * free.work


@pytest.mark.slow
@pytest.mark.parametrize(("slowness", "melts"), [(1, False), (1000, True)])
def test_a_run_melts_trees_only_if_it_is_still_long_after_a_plain_anneal(
    slowness, melts, monkeypatch
):
    stages = []

    def stirred(chains, *_):
        stages.append(chains)
        return chains

    network = contraction.Network(list(nx.random_regular_graph(3, 110, 0).edges), [3] * 110)
    tuning = OrderingTuning(longest_search=1e9)
    orders = search.OrderSearch(network, network.eliminated(), SearchBudget(0, Resources()))
    orders.start()
    # The greedy order, which is the only start, just earns the longest search.
    slowness *= 1e9 / (orders.work * tuning.per_planned_cell * tuning.share_of_run)
    budget = SearchBudget(0, Resources(tuning=Tuning(ordering=tuning)), slowness=slowness)
    monkeypatch.setattr(tree_search, "stirred", stirred)
    monkeypatch.setattr(tree_search.TreeSearch, "_orders", lambda *_: [orders.order])
    found = tree_search.TreeSearch(network, orders.found[0], budget).improve(budget.allowance)
    assert found.score < orders.work / 10
    assert bool(stages) == melts
