"""Run a plan on a backend, within the limits."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

from contraction.arithmetic.semirings import MinPlus, Semiring
from contraction.backends import open_backend
from contraction.backends.base import Backend
from contraction.backends.devices import on_cpu_unless_jax_has
from contraction.errors import LimitError
from contraction.execution.executor import Execution, Optimum, Spreader, StepWatcher
from contraction.execution.limits import (
    forward_schedule_for,
    require_in_reach,
    schedule_for,
    settle,
    table_budget,
    with_slices_to_share,
)
from contraction.plan import Plan
from contraction.scheduling.conditioning import Conditioning, condition
from contraction.scheduling.fitting import affordable_cells, describe_cost
from contraction.steps.instructions import Schedule
from contraction.steps.unbounded import unbounded_schedule
from contraction.support.machine import BYTES_ANY_MACHINE_HAS
from contraction.support.numbers import Array
from contraction.support.resources import Resources
from contraction.support.units import format_bytes

_LEAST_SAVING, _MOST_WORK_TO_SAVE_PAGES = 4, 1.5
"""Touching fresh pages is slow, so a run takes slices that cut its memory by the first factor, if
they multiply its work by at most the second."""


class Venue(NamedTuple):
    """Where a run took place."""

    backend: str
    device: str


@contextmanager
def backend_for(
    plan: Plan, schedule: Schedule, semiring: Semiring, resources: Resources
) -> Iterator[Backend]:
    try:
        with closing(open_backend(semiring, schedule, resources)) as backend:
            yield backend
    except MemoryError:
        raise LimitError(
            f"the machine ran out of memory before the budget did, so lower the memory limit: "
            f"{describe_cost(plan)}"
        ) from None


@contextmanager
def run_whole(
    plan: Plan,
    schedule: Schedule,
    arrays: Sequence[Array],
    semiring: Semiring,
    resources: Resources,
    after_step: StepWatcher | None = None,
) -> Iterator[Execution]:
    """Run the steps of a plan that cannot be sliced."""
    peak = schedule.peak_bytes
    resources = settle(resources, plan, peak, schedule.cells)
    require_in_reach(plan, schedule.cells, resources)
    budget = table_budget(resources, schedule.input_bytes)
    if budget is not None and peak > budget:
        raise _too_large(peak, budget)
    with backend_for(plan, schedule, semiring, resources) as backend:
        execution = Execution(plan, backend).load(arrays)
        execution.forward(schedule, after_step)
        yield execution


def contract(
    plan: Plan, whole: Schedule, arrays: Sequence[Any], semiring: Semiring, resources: Resources
) -> Any:
    """Return the output tensor, using the plan's slices and any more that memory calls for.

    `whole` is the schedule without slices that keeps no table.
    """
    resources = on_cpu_unless_jax_has(semiring, resources)
    resources, schedule = settle(resources, plan, whole.peak_bytes, whole.cells), whole
    require_in_reach(plan, whole.cells, resources)
    budget = table_budget(resources, whole.input_bytes)
    if not resources.has_jax_operands:
        schedule = forward_schedule_for(plan, whole, resources)
    elif budget is not None and whole.peak_bytes > budget:
        # The operands may be traced, and slices are combined on the host.
        raise _too_large(whole.peak_bytes, budget)
    with backend_for(plan, schedule, semiring, resources) as backend:
        execution = Execution(plan, backend, _spreader(semiring, schedule, resources))
        execution.load(arrays).forward(schedule)
        return execution.output()


def conditioned(
    plan: Plan, resources: Resources, copies: int = 1, result_bytes: int = 0
) -> tuple[Conditioning | None, Resources]:
    """Choose the slices and the resources for `run_each_slice`. The slices are None if none fit.

    There must be room for `copies` of the tables, and for `result_bytes` more if the run is sliced.
    """
    whole = unbounded_schedule(plan, keep=True)
    resources = settle(resources, plan, copies * whole.peak_bytes, whole.cells)
    require_in_reach(plan, whole.cells, resources)
    budget = table_budget(resources, whole.input_bytes)
    unsliced, peak = Conditioning(plan, whole, {}), copies * whole.peak_bytes
    if resources.has_jax_operands or (budget is None and not plan.slices):
        return unsliced, resources
    budget = BYTES_ANY_MACHINE_HAS if budget is None else budget
    lean = whole.input_bytes + resources.tuning.limits.lean_bytes
    if min(peak, budget) > _LEAST_SAVING * lean and not (resources.devices or plan.slices):
        affordable = int(_MOST_WORK_TO_SAVE_PAGES * whole.cells)
        if found := condition(plan, lean, copies, resources, affordable):
            return found, resources
    if peak <= budget and not plan.slices:
        return unsliced, resources
    found = condition(plan, budget - result_bytes, copies, resources, affordable_cells(whole))
    if found is not None:
        require_in_reach(plan, found.cells, resources)
    return found, resources


def run_each_slice(
    slices: Conditioning,
    arrays: Sequence[Any],
    semiring: Semiring,
    resources: Resources,
    copies: int = 1,
) -> Iterator[tuple[dict[int, int], Execution]]:
    """Run the forward pass of each slice from `conditioned`, and yield its positions and its run.

    The slices share one backend, so a run's tables last only until the next run is asked for.
    """
    plan, schedule = slices.plan, slices.schedule
    room = replace(schedule, peak_bytes=copies * schedule.peak_bytes)
    if slices.sizes:  # A slab would serve only the first slice.
        room = replace(room, slab_bytes=0)
    with backend_for(plan, room, semiring, resources) as backend:
        for fixed, tensors in slices.slices(arrays):
            run = Execution(plan, backend).load(tensors)
            run.forward(schedule)
            yield fixed, run
            run.tables.clear()


def _spreader(semiring: Semiring, schedule: Schedule, resources: Resources) -> Spreader | None:
    """Return a function that shares out slices, or None if there are none or nowhere to go."""
    if not schedule.sliced or (resources.workers is None and len(resources.devices) < 2):
        return None
    from contraction.execution.spreading import spreader_for  # Its thread pool is slow to import.

    return spreader_for(semiring, schedule, resources)


def _too_large(peak_bytes: int, budget: int) -> LimitError:
    return LimitError(
        f"this needs {format_bytes(peak_bytes)} for tables and cannot be sliced, but the budget "
        f"leaves {format_bytes(max(0, budget))}; raise the memory limit or find a narrower plan"
    )


def minimise_encoded(
    plan: Plan, arrays: Callable[[], Sequence[Array]], semiring: MinPlus, resources: Resources
) -> tuple[Optimum, Venue]:
    """Contract within the limits. `arrays` is called only once the plan is known to fit."""
    resources = settle(resources, plan, plan.peak_bytes, plan.schedule.cells)
    schedule = schedule_for(plan, resources)
    if resources.workers is not None:
        schedule = with_slices_to_share(plan, schedule, resources.workers.slots, resources)
    spread = _spreader(semiring, schedule, resources)
    with backend_for(plan, schedule, semiring, resources) as backend:
        optimum = Execution(plan, backend, spread).load(arrays()).minimise(schedule)
    if spread and resources.devices:
        return optimum, Venue(backend.name, ", ".join(map(str, resources.devices)))
    return optimum, Venue(backend.name, backend.device)
