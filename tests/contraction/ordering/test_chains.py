"""The annealers know the true cost of their state, and lower it."""

import numpy as np
import pytest

from contraction.jit.tiers import Runner
from contraction.ordering.buckets import plan_from_order
from contraction.ordering.chains import anneal
from contraction.ordering.incidence import incidence_of
from contraction.ordering.joins import JoinTree, never
from contraction.ordering.reconfiguration import reconfigure
from contraction.ordering.regrafting import TreeChain
from contraction.ordering.rotations import OrderChain
from contraction.ordering.steering import Steering
from contraction.support.monitor import Monitor
from contraction.support.resources import Resources
from tests.contraction.ordering.networks import least_pairwise_cost, pairwise_cost, random_network

ROUNDED_LOGARITHMS = 0.02


@pytest.fixture
def runner():
    return Runner(Resources(backend="numba"))


def tree_chain(network, runner):
    """With the network that it is over."""
    simplified = JoinTree(network, Monitor())
    simplified.simplify(0)
    rest = simplified.rest()
    tree = JoinTree(rest, Monitor())
    tree.follow(rest.eliminated())
    return TreeChain(tree, np.array(rest.sizes), Steering(), runner), rest


def cost_of(chain, network):
    return pairwise_cost(JoinTree(network, Monitor(), chain.joins()).plan(never, 8))


@pytest.mark.parametrize("seed", range(5))
def test_annealing_improves_an_order_and_never_understates_its_work(seed, runner):
    network = random_network(seed, 30, 40, outputs=0)
    start = OrderChain(incidence_of(network), np.arange(40), 40, Steering(), runner)
    assert start.score() == plan_from_order(network, range(40)).work
    (best,) = anneal([start], 1e6, runner, np.random.default_rng(seed))
    assert plan_from_order(network, best.order().tolist()).work <= best.score() < start.score() / 2


@pytest.mark.parametrize("seed", range(5))
def test_annealing_improves_a_tree_and_knows_its_cost(seed, runner):
    start, network = tree_chain(random_network(seed, 30, 50), runner)
    (best,) = anneal([start], 1e6, runner, np.random.default_rng(seed))
    for chain in (start, best):
        assert chain.score() == pytest.approx(cost_of(chain, network), rel=ROUNDED_LOGARITHMS)
    assert best.score() < start.score() / 2


def test_reconfiguring_a_tree_of_few_tensors_gives_the_best_there_is(runner):
    improved = 0
    for seed in range(20):
        chain, network = tree_chain(random_network(seed, 7, 14), runner)
        before = cost_of(chain, network)
        reconfigure(chain, 6, runner)
        least = least_pairwise_cost(network)
        assert cost_of(chain, network) == pytest.approx(least, rel=ROUNDED_LOGARITHMS)
        improved += before > 1.1 * least
    assert improved > 10
