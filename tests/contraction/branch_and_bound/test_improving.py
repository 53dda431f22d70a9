"""Better orders and better assignments."""

import math
import random
from itertools import pairwise

import numpy as np

from contraction.branch_and_bound.neighbourhoods import NeighbourhoodSearch
from contraction.ordering.chains import anneal
from contraction.ordering.elimination_tree import EliminationTree
from contraction.ordering.min_fill import MinFill
from contraction.ordering.rotations import OrderChain
from contraction.ordering.steering import Steering
from contraction.tuning import ImprovingTuning
from tests import fuzz
from tests.contraction.branch_and_bound.models import (
    component_of,
    ladders,
    model_of,
    setting_with,
    tangle,
)


def bucket_cells(sizes, scopes, order):
    """By elimination on sets. Variables that are not in the order are held."""
    scopes, cells = [set(scope) & set(order) for scope in scopes], []
    for variable in order:
        joined = {variable}.union(*[scope for scope in scopes if variable in scope])
        scopes = [scope for scope in scopes if variable not in scope] + [joined - {variable}]
        cells.append(math.prod(sizes[other] for other in joined))
    return cells


def grid(rows, columns):
    number = np.random.default_rng(0).permutation(rows * columns).reshape(rows, columns)
    lines = [*number.tolist(), *number.T.tolist()]
    scopes = [pair for line in lines for pair in pairwise(line)]
    tables = list(np.random.default_rng(1).integers(0, 100, (len(scopes), 3, 3)))
    return [3] * (rows * columns), scopes, tables


def test_min_fill_sets_aside_what_is_too_wide_and_a_tree_knows_its_buckets():
    runner = setting_with().runner
    for seed in range(20):
        sizes, scopes, tables = tangle(seed, 30, 50)
        model = model_of(sizes, scopes, tables)
        order, narrow = MinFill(model.incidence, runner).order(100)
        assert sorted(order) == list(range(30)) and 15 < narrow < 30
        assert max(bucket_cells(sizes, scopes, order[:narrow].tolist())) <= 105
        expected = bucket_cells(sizes, scopes, order.tolist())
        assert EliminationTree(model.incidence, order, runner).bucket_cells.tolist() == expected


def test_min_fill_adds_no_link_to_a_chordal_graph():
    sizes, scopes, tables = ladders(2, 20, 0, crossed=True)
    scopes += [(v, v + 1) for v in range(1, 39, 2)] + [(v, v + 1) for v in range(41, 79, 2)]
    model = model_of(sizes, scopes, tables[:1] * len(scopes))
    order, _ = MinFill(model.incidence, setting_with().runner).order(1e9)
    assert max(bucket_cells(sizes, scopes, order.tolist())) == 3**4


def test_annealing_finds_the_width_of_a_grid_from_a_random_order():
    sizes, scopes, tables = grid(5, 12)
    model, runner = model_of(sizes, scopes, tables), setting_with().runner
    start = OrderChain(model.incidence, np.arange(60), 60, Steering(), runner)
    order = anneal([start], 5e7, runner, np.random.default_rng(0))[0].order()
    assert sorted(order) == list(range(60))
    assert max(bucket_cells(sizes, scopes, range(60))) > 3**10
    assert max(bucket_cells(sizes, scopes, order.tolist())) == 3**6


def test_narrow_pieces_lead_to_the_optimum_of_a_grid():
    network = grid(6, 6)
    component = component_of(*network)
    component.offer(np.zeros(36, int))
    setting = setting_with(improving=ImprovingTuning(first_piece_cells=30, piece_growth=1))
    NeighbourhoodSearch(component, setting, random.Random(0)).run(3e8)
    assert component.upper == fuzz.exact_optimum(*network)
    assert setting.statistics.neighbourhoods_that_gained == 1


def test_recombining_finds_the_best_mixture_of_two_assignments():
    for seed in range(10):
        sizes, scopes, tables = tangle(seed, 9, 20, forbidden_share=0)
        component = component_of(sizes, scopes, tables)
        first, second = np.random.default_rng(seed).integers(sizes, size=(2, 9))
        component.offer(first)
        NeighbourhoodSearch(component, setting_with(), random.Random(0)).recombine(second, 1e6)
        mixtures = [np.where(picks, first, second) for picks in np.ndindex((2,) * 9)]
        assert component.upper == min(map(component.original.total, mixtures))
