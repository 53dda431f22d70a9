"""Steer a solve: a hint, fixed variables, a gap to stop at, and a listener."""

import copy
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from contraction.arithmetic.encoding import with_one_position
from contraction.engine import GoodEnough
from contraction.errors import InputError
from contraction.support import Monitor, Number, real_number
from tropical_asym.problem import Problem
from tropical_asym.result import Result, TracePoint
from tropical_asym.solvers.results import result_at

Assignment = Mapping[Any, Hashable]


@dataclass(frozen=True)
class Controls:
    """The arguments of `solve` with these names."""

    hint: Assignment | None = None
    fixed: Assignment | None = None
    gap: float | None = None
    on_improvement: Callable[[Result], object] | None = None

    def __post_init__(self) -> None:
        if self.gap is not None:
            real_number("gap", self.gap)
        if self.on_improvement is not None and not callable(self.on_improvement):
            raise InputError(f"on_improvement must be callable, unlike {self.on_improvement!r}")

    def is_within_gap(self, result: Result) -> bool:
        if not self.gap or result.cost is None or result.bound is None:
            return False
        return abs(result.cost - result.bound) <= self.gap * abs(result.cost)

    def check(self, problem: Problem) -> None:
        for name, assignment in (("hint", self.hint), ("fixed", self.fixed)):
            try:
                problem.positions_of({} if assignment is None else assignment)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None

    def start_for(self, problem: Problem) -> Assignment | None:
        """Complete the hint, if any. A variable that it leaves out starts at its first value."""
        if self.hint is None:
            return None
        firsts = {variable.name: variable.values[0] for variable in problem.variables}
        return {**firsts, **self.hint, **(self.fixed or {})}

    def tell_listener(self, result: Result) -> None:
        """Call `on_improvement`, if given, with dictionaries of its own that it may change."""
        if self.on_improvement is not None:
            assignment, agent_costs = copy.copy(result.assignment), copy.copy(result.agent_costs)
            self.on_improvement(replace(result, assignment=assignment, agent_costs=agent_costs))


def narrowed(problem: Problem, fixed: Assignment) -> Problem:
    """The problem in which each fixed variable has only its one value."""
    positions, model = problem.positions_of(fixed), copy.copy(problem)
    cuts = {index: slice(position, position + 1) for index, position in positions.items()}
    for index, cut in cuts.items():
        variable = problem.variables[index]
        model.variables[index] = variable._replace(values=variable.values[cut])
    for number, function in enumerate(problem.functions):
        if not cuts.keys().isdisjoint(function.scope):
            part = function.costs[tuple([cuts.get(index, slice(None)) for index in function.scope])]
            model.functions[number] = function._replace(costs=part.copy())
    return model


def with_others_forbidden(problem: Problem, fixed: Assignment) -> Problem:
    """Hold variables by forbidding their other values, so that an earlier plan still fits."""
    positions, model = problem.positions_of(fixed), copy.copy(problem)
    model.functions = problem.inputs()[:]
    for number, function in enumerate(model.functions):
        costs = function.costs
        for axis, index in enumerate(function.scope):
            if (position := positions.pop(index, None)) is not None:
                costs = with_one_position(costs, axis, position)
        model.functions[number] = function._replace(costs=costs)
    return model


class Watch:
    """Follows one run: it keeps the best result and the trace, and tells the listener the news."""

    def __init__(self, controls: Controls, method: str, monitor: Monitor) -> None:
        self._start: Assignment | None = None
        self._controls, self._method, self._monitor = controls, method, monitor
        self._began, self._sign = monitor.elapsed, 1
        self._best = Result("unknown", method)
        self._told: tuple[Number | None, Number | None] = (None, None)
        self._trace: list[TracePoint] = []

    @property
    def wants_progress(self) -> bool:
        return bool(self._controls.gap) or self._controls.on_improvement is not None

    def begin(self, problem: Problem) -> None:
        """Check the controls, and take any hint as the best assignment so far."""
        self._controls.check(problem)
        self._sign = -1 if problem.objective == "max" else 1
        self._start = self._controls.start_for(problem)
        if self._start is None:
            return
        hinted = result_at(problem, self._method, list(problem.positions_of(self._start).values()))
        self.keep(replace(hinted, status="unknown", bound=None))

    def hint_for(self, model: Problem) -> tuple[int, ...] | None:
        """Give the assignment to start from, as a position for each variable, hidden ones too."""
        if (start := self._best.assignment or self._start) is None:
            return None
        positions = tuple(model.positions_of(start).values())
        return positions if model.expansion is None else model.expansion.completed(positions)

    def keep(self, so_far: Result) -> None:
        """Remember an unproved assignment and bound, so that no later result is worse."""
        self._best = self._no_worse_than_before(so_far)

    def note(
        self,
        cost: Number | None,
        bound: Number | None,
        messages: int,
        nclos: int,
        round: int | None = None,
        current: Number | None = None,
    ) -> None:
        """Add a row to the trace. It is left out if it tells of no new cost, bound or round."""
        sign, last = self._sign, self._trace[-1] if self._trace else None
        costs = [cost, self._best.cost, last and last.cost]
        cost = min([c for c in costs if c is not None], key=lambda c: sign * c, default=None)
        bounds = [each for each in (bound, last and last.bound) if each is not None]
        bound = max(bounds, key=lambda each: sign * each, default=None)
        if cost is not None and bound is not None and sign * bound > sign * cost:
            bound = cost  # Rounding may have put a real bound past the cost.
        if last is None or (cost, bound, round) != (last.cost, last.bound, last.round):
            seconds = self._monitor.elapsed - self._began
            self._trace.append(TracePoint(seconds, cost, bound, messages, nclos, round, current))

    def finish(self, result: Result) -> Result:
        """Report the result of the run, with a trace whose last row agrees with it."""
        result, trace = self.report(result), self._trace
        if result.cost is None and not trace:
            return result
        last = trace[-1] if trace else TracePoint(0, None, None, 0, 0)
        last = last._replace(seconds=result.seconds, cost=result.cost, bound=result.bound)
        if (metrics := result.metrics) is not None:
            last = last._replace(messages=metrics.messages, nclos=metrics.nclos)
        # A simulated run has a row for its last round already.
        return replace(result, trace=(*(trace if last.round is None else trace[:-1]), last))

    def hear(self, so_far: Result) -> None:
        """Report an unproved result, and raise `GoodEnough` if its gap is small enough."""
        if self._controls.is_within_gap(self.report(so_far)):
            gap = self._controls.gap or 0
            raise GoodEnough(f"the cost is within a gap of {gap:g} ({100 * gap:g}%) of the bound")

    def report(self, result: Result) -> Result:
        """Add the time and any better earlier assignment or bound, and tell the listener."""
        self.keep(result)
        result = replace(self._best, seconds=self._monitor.elapsed - self._began)
        if (news := (result.cost, result.bound)) not in (self._told, (None, None)):
            self._told = news
            self._controls.tell_listener(result)
        return result

    def _no_worse_than_before(self, result: Result) -> Result:
        best, sign = self._best, self._sign
        if result.status in ("optimal", "infeasible"):
            return result
        if best.cost is not None and (result.cost is None or sign * best.cost < sign * result.cost):
            result = replace(
                result,
                status="feasible",
                cost=best.cost,
                assignment=best.assignment,
                agent_costs=best.agent_costs,
            )
        if best.bound is None:
            return result
        bound = max([sign * each for each in (best.bound, result.bound) if each is not None])
        if result.cost is not None:  # Rounding may have put a real bound past the cost.
            bound = min(bound, sign * result.cost)
        return replace(result, bound=sign * bound)
