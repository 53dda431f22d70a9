"""Plans for the questions. They come from the same search as those of `find_plan`."""

from dataclasses import replace
from typing import NamedTuple

from contraction.network import Network
from contraction.optimize import plan_for_a_run
from contraction.ordering.forms import Optimize
from contraction.ordering.goals import Goal
from contraction.ordering.joins import if_it_eliminates_nothing
from contraction.plan import Plan, Step
from contraction.steps.instructions import Schedule
from contraction.support.resources import Resources


class Workload(NamedTuple):
    """What a question does with its plan, which decides how long to search for the plan."""

    itemsize: int
    slowness: float
    """How many times as long a cell takes as in a solve."""
    keeps_tables: bool
    by_buckets: bool = False
    """Whether each step has to eliminate exactly one index."""


ONE_SUM = Workload(8, 4, keeps_tables=False)
COUNTING = Workload(16, 20, keeps_tables=False)
SAMPLING = Workload(8, 8, keeps_tables=True)
BOTH_PASSES = Workload(8, 16, keeps_tables=True)
RANKING = Workload(8, 8, keeps_tables=True, by_buckets=True)


def plan_for(
    workload: Workload,
    network: Network,
    resources: Resources,
    optimize: Optimize = "auto",
    effort: float = 1.0,
) -> Plan:
    plan, _ = plan_and_schedule_for(workload, network, resources, optimize, effort)
    return _without_bare_joins(plan) if workload.keeps_tables else plan


def plan_and_schedule_for(
    workload: Workload, network: Network, resources: Resources, optimize: Optimize, effort: float
) -> tuple[Plan, Schedule]:
    """Return the plan as the search left it, and its schedule without a budget."""
    merging = None if workload.by_buckets else if_it_eliminates_nothing
    goal = Goal(
        merging=merging,
        keeps_tables=workload.keeps_tables,
        may_take_buckets=True,
        slowness=workload.slowness,
    )
    if workload.keeps_tables:  # Such a run is sliced as a whole, which the search does not model.
        resources = replace(resources, memory=None)
    return plan_for_a_run(network, optimize, resources, workload.itemsize, goal, effort)


def _without_bare_joins(plan: Plan) -> Plan:
    """Leave each join that eliminates nothing to the step that uses it.

    A run keeps the operands of the steps that eliminate, and a backward pass needs all of them.
    """
    if all(step.eliminates for step in plan.steps):
        return plan
    first_made = len(plan.network.inputs)
    stands_for = [[table] for table in range(first_made)]
    steps: list[Step] = []
    for step in plan.steps:
        operands = [table for operand in step.operands for table in stands_for[operand]]
        stands_for.append([first_made + len(steps)] if step.eliminates else operands)
        if step.eliminates:
            steps.append(Step(tuple(operands), step.eliminates))
    return Plan(plan.network, tuple(steps), plan.itemsize, slices=plan.slices)
