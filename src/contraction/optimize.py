"""`find_plan`, and how each form of the argument `optimize` becomes a plan."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from numbers import Real
from typing import Any, cast

from contraction.constraints import Constraint, check
from contraction.errors import InputError, memory_as_a_limit
from contraction.execution.limits import table_budget
from contraction.network import Network, indices_of
from contraction.ordering.buckets import plan_from_order, with_one_result
from contraction.ordering.budget import SearchBudget
from contraction.ordering.external import path_and_slices, plan_from_path
from contraction.ordering.forms import Optimize, OwnForm
from contraction.ordering.goals import Goal
from contraction.ordering.joins import if_it_eliminates_nothing, never
from contraction.ordering.objectives import Minimize, objective_of
from contraction.ordering.orders.search import OrderSearch
from contraction.ordering.portfolio import PlanSearch
from contraction.ordering.slicing.fitting import sliced_as_it_is, sliced_to_fit
from contraction.plan import Plan
from contraction.steps.instructions import Schedule
from contraction.steps.paths import Path
from contraction.steps.unbounded import unbounded_schedule
from contraction.support.arguments import whole_number
from contraction.support.monitor import Monitor
from contraction.support.records import quoted
from contraction.support.resources import Resources
from contraction.support.units import parse_bytes
from contraction.tuning import DEFAULT_TUNING, PLANS_REMEMBERED

PRESETS = ("auto", "min-fill", "sweep")
_BUCKETS_FOR_A_RUN = Goal()


@memory_as_a_limit()
def find_plan(
    network: Network,
    optimize: Optimize = "auto",
    *,
    effort: float = 1.0,
    seed: int = 0,
    itemsize: int = 8,
    monitor: Monitor | None = None,
    minimize: Minimize = "work",
    max_cells: int | None = None,
    memory: int | float | str | None = None,
    slices: Iterable[int | str] = (),
    order: Iterable[int | str] | None = None,
    constraints: Iterable[Constraint] = (),
) -> Plan:
    """Find a plan for a network of any size, whether or not it could be run.

    Args:
        network: The network to contract.
        optimize: A preset ("auto", "min-fill" or "sweep"); an opt_einsum or cotengra optimiser, its
            name, or a cotengra tree; a path; or a plan. NumPy's True, False and None mean "auto".
        effort: A factor on the time that "auto" searches for.
        seed: The random seed of the search.
        itemsize: The bytes in one cell, for the plan's memory figures.
        monitor: The clock of a run that this search is part of.
        minimize: What "auto" searches for: "work", "memory", or a function that gives the cost of
            a plan, as a number.
        max_cells: Slice until no step makes a table of more cells.
        memory: Slice until `peak_bytes` is at most this, in bytes or as text such as "2GB".
        slices: Indices to slice in any case, by number or by name.
        order: Eliminate the indices in this order, one in each step, instead of searching.
        constraints: Rules that the steps must obey. "auto" searches for steps that do.

    Returns:
        The plan. The same arguments always give the same one from a preset.

    Raises:
        InputError: The optimiser or the objective is unknown, or the path or plan does not suit
            the network.
        ConstraintError: The plan breaks one of the constraints.
        LimitError: No slices make the plan fit in `memory`.

    Examples:
        >>> ring = Network([(i, (i + 1) % 6) for i in range(6)], sizes=[10] * 6)
        >>> find_plan(ring).max_dims
        2
        >>> len(find_plan(ring, minimize=lambda plan: len(plan.steps)).steps)
        2
        >>> len(find_plan(ring, max_cells=10).slices)
        1
    """
    resources = Resources(monitor=monitor or Monitor())
    goal = Goal(
        objective_of(minimize),
        _constraints(constraints),
        if_it_eliminates_nothing,
        most_cells=None if max_cells is None else whole_number("max_cells", max_cells, 1),
        memory=None if memory is None or memory == math.inf else max(1, parse_bytes(memory)),
        slices=tuple(indices_of(network, slices, "slices")),
        is_for_a_run=False,
    )
    if goal.asks_for_slices:  # In pairs, the tables are those that any other library would make.
        goal = replace(goal, merging=never)
    if order is not None:
        if not (isinstance(optimize, str) and optimize == "auto" and goal.objective.is_work):
            raise InputError("order leaves nothing to search for, so give no optimize or minimize")
        optimize = plan_from_order(network, _whole_order(network, order), itemsize)
    plan = plan_network(network, optimize, resources, effort, seed, itemsize, goal)
    plan = sliced_as_it_is(plan, goal.most_cells, goal.slices)
    if goal.memory is not None:
        plan = sliced_to_fit(plan, goal.memory, resources.monitor)
    check(plan, goal.constraints)
    return plan


def _constraints(given: Any) -> tuple[Constraint, ...]:
    rules = tuple(given) if isinstance(given, Iterable) else (None,)
    if not all(isinstance(rule, Constraint) for rule in rules):
        raise InputError(f"constraints must be a list of Constraint objects, not {quoted(given)}")
    return rules


def _whole_order(network: Network, given: Iterable[int | str]) -> list[int]:
    order = indices_of(network, given, "order")
    if kept := set(order).intersection(network.output):
        raise InputError(f"order has {network.describe(kept)}, which the output keeps")
    if missing := set(network.eliminated()).difference(order):
        raise InputError(
            f"order must have every eliminated index, but lacks {network.name(min(missing))}"
        )
    return order


def plan_network(
    network: Network,
    optimize: Optimize,
    resources: Resources,
    effort: float = 1.0,
    seed: int = 0,
    itemsize: int = 8,
    goal: Goal = _BUCKETS_FOR_A_RUN,
) -> Plan:
    """Find a plan as `find_plan` does, with the monitor and the tuning of a run."""
    optimize = _from_numpy(optimize)
    if not goal.objective.is_work and not (_is_preset(optimize) and optimize == "auto"):
        raise InputError('minimize steers our own search, so it needs optimize="auto"')
    if isinstance(optimize, Plan):
        optimize.network.require_same(network)
        plan = optimize.with_itemsize(itemsize)
    elif not _is_preset(optimize):
        path, slices = path_and_slices(network, optimize, PRESETS)
        plan = sliced_as_it_is(plan_from_path(network, path, itemsize), None, slices)
    elif optimize == "auto":
        plan = PlanSearch(network, seed, effort, resources, goal).finish(itemsize)
    else:
        orders = OrderSearch(network, network.eliminated(), SearchBudget(0, resources))
        order = orders.sweep() if optimize == "sweep" else orders.min_fill()
        plan = plan_from_order(network, order, itemsize, resources.monitor)
    return with_one_result(plan)


def plan_for_a_run(
    network: Network,
    optimize: Optimize,
    resources: Resources,
    itemsize: int,
    goal: Goal,
    effort: float = 1.0,
) -> tuple[Plan, Schedule]:
    """Return a plan and its schedule without a budget. A preset's plans are kept for reuse."""
    goal, optimize = _with_budget(goal, resources), _from_numpy(optimize)
    # A time limit may cut the search short, and another tuning may lead it elsewhere.
    is_usual = resources.monitor.time_limit is None and resources.tuning == DEFAULT_TUNING
    can_reuse = is_usual and _is_preset(optimize)
    kept = _kept_plans(network, optimize, itemsize, goal, effort) if can_reuse else []
    if not kept:
        plan = plan_network(network, optimize, resources, effort, itemsize=itemsize, goal=goal)
        kept.append((plan, unbounded_schedule(plan, goal.keeps_tables)))
    return kept[0]


def _with_budget(goal: Goal, resources: Resources) -> Goal:
    return (
        goal if resources.memory is None else replace(goal, table_bytes=table_budget(resources, 0))
    )


@lru_cache(PLANS_REMEMBERED)
def _kept_plans(*request: Any) -> list[tuple[Plan, Schedule]]:
    """Return the list that holds the plan for a request. It is empty until a search has ended."""
    return []


def external_path(network: Network, optimize: Optimize) -> Path:
    """The path that an optimiser gives, or the path itself, for a planner that cannot slice."""
    optimize = _from_numpy(optimize)
    if isinstance(optimize, Plan) or _is_preset(optimize):
        plan = plan_network(network, optimize, Resources())
        path: Path = plan.to_path()
        slices = list(plan.slices)
    else:
        path, slices = path_and_slices(network, optimize, PRESETS)
    if slices:
        warnings.warn(
            "this method takes only the path, and not its slices; give a memory budget",
            stacklevel=2,
        )
    return path


def _is_preset(optimize: OwnForm) -> bool:
    return isinstance(optimize, str) and optimize in PRESETS


def _from_numpy(optimize: Any) -> OwnForm:
    """Translate NumPy's forms of `optimize`. Its size limit is dropped, as `memory` does that."""
    if optimize is None or isinstance(optimize, bool):
        return "auto"
    is_pair = isinstance(optimize, tuple | list) and len(optimize) == 2
    if is_pair and isinstance(optimize[0], str) and isinstance(optimize[1], Real):
        optimize = optimize[0]
    return cast(OwnForm, optimize)
