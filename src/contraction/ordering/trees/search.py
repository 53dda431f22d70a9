"""Search for a contraction tree: simplify, start from several orders, anneal and reconfigure."""

from collections.abc import Iterable, Sequence
from itertools import cycle, islice
from operator import attrgetter

from contraction.network import Network
from contraction.ordering.annealer import MOST_CHAINS, stirred
from contraction.ordering.buckets import BEYOND_REACH
from contraction.ordering.budget import Allowance, SearchBudget
from contraction.ordering.orders.search import RESTART_SHARE, Candidate, OrderSearch
from contraction.ordering.rounds import LEAST_GAIN, anneal_in_rounds, shortest_round
from contraction.ordering.trees.join_tree import NS_PER_JOIN, Join, JoinTree
from contraction.ordering.trees.reconfiguration import reconfigured
from contraction.ordering.trees.regrafting import TreeChain

_SIMPLIFYING_SHARE = 0.01
"""The share of the first order's work that may go on joins made before the search."""
_MOST_CELLS_TO_SIMPLIFY = 1 << 14
"""The largest join made before the search, which may take most of the first order's work off."""
_TABLES_IN_A_SLICE = 100
"""A slice is about as much work as so many of its largest tables."""
_MELTING_SHARE, _MELTING_HEAT, _MELTING_STAGES = 0.45, 6, 40
"""A long search first melts some trees: it cools them from a high heat, to change their shape."""
_PROBING_SHARE = 0.1
"""The share of melting's time for a first, plain anneal, which shows whether melting can pay."""
_LEAST_NS_PER_NODE_TO_MELT = 1e6
_FEWEST_CHOICES_TO_MELT = 64
"""The fewest free choices of a tree that is melted. Plain annealing is thorough on fewer."""
_RECONFIGURING_SHARE = 0.05
"""The share of the budget for reconfiguration, which only finishes what annealing has begun."""


class TreeSearch:
    """A search for a contraction tree. Its chains cover what is left after simplification."""

    def __init__(
        self,
        network: Network,
        first: Candidate,
        budget: SearchBudget,
        most_cells: int | None = None,
    ) -> None:
        """`most_cells` is the limit on a table, if the tree is to be sliced to one."""
        work = min(first.work, BEYOND_REACH, _TABLES_IN_A_SLICE * (most_cells or BEYOND_REACH))
        negligible = _SIMPLIFYING_SHARE * work / len(network.inputs)
        self._simplified = JoinTree(network, budget.monitor)
        if most_cells is not None:
            self._simplified.join_across_long_indices(most_cells)
        self._simplified.simplify(min(_MOST_CELLS_TO_SIMPLIFY, negligible))
        self._rest, self._first, self._budget = self._simplified.rest(), first, budget
        self._time_per_tree = NS_PER_JOIN * len(self._rest.inputs)

    @property
    def has_a_choice(self) -> bool:
        return len(self._rest.inputs) > 2

    def first_tree(self) -> JoinTree:
        return self._whole(self._along(self._first.order).joins)

    def tree_of(self, chain: TreeChain) -> JoinTree:
        return self._whole(chain.joins())

    def chain(self, order: list[int]) -> TreeChain:
        self._budget.spend(self._time_per_tree)
        return TreeChain(self._along(order))

    def improve(self, allowance: Allowance) -> TreeChain | None:
        """Return the best tree that is found, or None if there is no time to gain anything."""
        budget, first_allowance = self._budget, allowance(self._first.work)
        least_time = shortest_round(len(self._rest.inputs)) + self._time_per_tree
        if not self.has_a_choice or first_allowance - budget.spent < least_time:
            return None
        starts = [self.chain(order) for order in self._orders(first_allowance)]
        starts = [*self._melted(starts, _MELTING_SHARE * first_allowance), *starts]
        for_annealing = 1 - _RECONFIGURING_SHARE
        best = anneal_in_rounds(starts, lambda score: for_annealing * allowance(score), budget)[0]
        end = budget.spent + _RECONFIGURING_SHARE * allowance(best.score)
        while True:
            before, best = best, reconfigured(best, (end - budget.spent) / 2, budget.watch)
            if best.score >= LEAST_GAIN * before.score:
                return best

    def _melted(self, starts: Sequence[TreeChain], nanoseconds: float) -> list[TreeChain]:
        """Cool some chains from a great heat, if that can pay. Return any better starts."""
        budget, least = self._budget, min(chain.score for chain in starts)
        count = 2 * int(
            min(MOST_CHAINS, nanoseconds / starts[0].node_count / _LEAST_NS_PER_NODE_TO_MELT) / 2
        )
        is_small = starts[0].freedom < _FEWEST_CHOICES_TO_MELT
        if count == 0 or is_small or budget.allowance(least) < nanoseconds:
            return []
        if budget.is_for_a_run:
            # A greedy start can overstate the work so far that melting would outlast the run.
            briefly = budget.for_a_further(_PROBING_SHARE * nanoseconds)
            probed = anneal_in_rounds(starts, briefly, budget)[0]
            if budget.allowance(probed.score) < nanoseconds:
                return [probed]
        chains, each = list(islice(cycle(starts), count)), nanoseconds / count / _MELTING_STAGES
        for stage in reversed(range(_MELTING_STAGES)):
            heat, seed = _MELTING_HEAT * stage / _MELTING_STAGES, budget.new_seed()
            chains = stirred(chains, each, heat, budget.watch, seed, budget.resources.thread_count)
        return sorted([chain for chain in chains if chain.score < least], key=attrgetter("score"))[
            :2
        ]

    def _orders(self, allowance: float) -> list[list[int]]:
        indices = self._rest.eliminated()
        count = int(min(MOST_CHAINS - 2, RESTART_SHARE * allowance / self._time_per_tree))
        if count == 0 or len(indices) < 2:
            return [self._first.order]
        orders = OrderSearch(self._rest, indices, self._budget)
        orders.restart(allowance)
        return [self._first.order, *[order for _, order in orders.found[:count]]]

    def _along(self, order: list[int]) -> JoinTree:
        tree = JoinTree(self._rest, self._budget.monitor)
        tree.follow(order)
        return tree

    def _whole(self, joins: Iterable[Join]) -> JoinTree:
        tree = JoinTree(self._simplified.network, self._budget.monitor, self._simplified.joins)
        tree.extend(joins)
        return tree
