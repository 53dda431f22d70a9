"""Egalitarian welfare: the worst-off agent's own cost first, and then the total.

A limit on every agent's own cost is lowered by bisection. Each step is a solve by `auto` for the
least total within the limit, so the last assignment that is found is also the cheapest fair one.
"""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace

from contraction.errors import InputError
from contraction.support import Monitor
from tropical_asym.metrics import Metrics
from tropical_asym.problem import Problem
from tropical_asym.result import Result, TracePoint
from tropical_asym.solvers.controls import Assignment, Controls, narrowed
from tropical_asym.solvers.cost_limits import OwnCosts
from tropical_asym.solvers.results import result_at


def solve_fairly(
    problem: Problem, controls: Controls, monitor: Monitor, solve: Callable[[Problem], Result]
) -> Result:
    """Find the egalitarian optimum, with a function that finds a problem's least total."""
    if controls.gap:
        raise InputError(
            "a gap is a share of the total, so it does not go with egalitarian welfare"
        )
    controls.check(problem)
    held = narrowed(problem, controls.fixed or {})
    search = _Bisection(held, controls, monitor)
    if (start := controls.start_for(held)) is not None:
        search.offer(start)
    return search.run(solve)


class _Bisection:
    def __init__(self, problem: Problem, controls: Controls, monitor: Monitor) -> None:
        self._problem, self._controls, self._monitor = problem, controls, monitor
        self._began, self._nclos, self._max_dims = monitor.elapsed, 0, 0
        self._own_costs = OwnCosts(problem, monitor)
        self._best = Result("unknown", "auto")
        self._worst_cost: float = math.inf
        """The own cost of the worst-off agent in `_best`, in the units of `OwnCosts`."""
        self._trace: list[TracePoint] = []

    def run(self, solve: Callable[[Problem], Result]) -> Result:
        own_costs, least, limit = self._own_costs, self._own_costs.least_worst_cost, None
        is_cheapest = False  # Whether no assignment that is as fair as the best has a lower total.
        while True:
            found = solve(self._problem if limit is None else own_costs.limited_to(limit))
            if found.metrics is not None:
                self._nclos += found.metrics.nclos
                self._max_dims = max(self._max_dims, found.metrics.max_dims)
            if found.assignment is not None:
                is_cheapest |= self.offer(found.assignment, wins_ties=found.status == "optimal")
            if found.status not in ("optimal", "infeasible"):
                return self._result(found, self._best.status, found.reason)
            if found.status == "infeasible":
                if limit is None:
                    return self._result(found, "infeasible", None)
                least = own_costs.next_cost_above(limit)
            if is_cheapest and least >= self._worst_cost:
                return self._result(found, "optimal", None)
            limit = (least + int(self._worst_cost)) // 2

    def offer(self, assignment: Assignment, wins_ties: bool = False) -> bool:
        """Keep an assignment if it is allowed and fairer than the best. Return whether it was."""
        problem = self._problem
        values: dict[Hashable, Hashable] = {v.name: assignment[v.name] for v in problem.variables}
        positions = list(problem.positions_of(values).values())
        result = result_at(problem, "auto", positions)
        if result.cost is None:
            return False
        worst_cost = self._own_costs.worst_cost_at(positions)
        if worst_cost > self._worst_cost or (worst_cost == self._worst_cost and not wins_ties):
            return False
        seconds = self._monitor.elapsed - self._began
        self._best = replace(result, status="feasible", bound=None, seconds=seconds)
        self._worst_cost = worst_cost
        self._trace.append(TracePoint(seconds, result.cost, None, 0, self._nclos))
        self._controls.tell_listener(self._best)
        return True

    def _result(self, last: Result, status: str, reason: str | None) -> Result:
        cost, seconds = self._best.cost, self._monitor.elapsed - self._began
        bound = cost if status == "optimal" else None
        end = [] if cost is None else [TracePoint(seconds, cost, bound, 0, self._nclos)]
        return replace(
            self._best,
            status=status,
            bound=bound,
            metrics=Metrics(0, 0, self._nclos, self._max_dims),
            backend=last.backend,
            device=last.device,
            seconds=seconds,
            reason=reason,
            trace=(*self._trace, *end),
        )
