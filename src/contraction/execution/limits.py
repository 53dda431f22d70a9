"""Keep a plan within a run's memory and time."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from contraction.backends.devices import choose_devices
from contraction.errors import LimitError, TimeLimitError
from contraction.plan import Plan
from contraction.scheduling.fitting import describe_cost, fit, fit_forward
from contraction.steps.instructions import Schedule
from contraction.support.machine import BYTES_ANY_MACHINE_HAS, default_memory
from contraction.support.resources import Resources
from contraction.support.units import NS_PER_SECOND
from contraction.tuning.backends import ARENA_SIZES_PER_DOUBLING

_BOOKKEEPING_BYTES = 6_000_000
"""The memory that the Python objects of a run take."""
_SCRATCH_SHARE = 1 / 64
"""The share of a large budget that is set aside for the scratch space of many threads."""
_LEAST_BUDGET_WITH_BOOKKEEPING = 1_000_000
"""The least budget that sets memory aside. A smaller one could not be kept to anyway."""
_COPIES_OF_A_JAX_ARRAY = 3
"""A step on JAX's arrays may hold a reordered copy of each operand and two more of its result."""

_NS_PER_FASTEST_CELL = 1 / 300
"""A time for a cell that no core gets near, so that only a hopeless plan is given up early."""
_NS_PER_TYPICAL_CELL = 0.1
"""The time for a cell that decides how far a long time limit raises `hopeless_cells`."""
_CORES_PER_ACCELERATOR = 1000
"""The cores that a GPU counts as. It is generous, so as to err towards starting a run."""
_CORES_PER_HOPELESS_DAY = 100
"""Without a time limit, a run may visit `hopeless_cells` for each group of this many cores."""

_LEAN_DIVISOR, _LEAST_LEAN_BYTES = 5, 100_000_000
"""A run first tries to fit in a fifth of its peak memory, if that is more than these bytes."""
_CELLS_PER_FRESH_BYTE = 1
"""Touching a byte of a fresh page takes about as long as visiting this many cells."""
_WORK_FOR_A_CLUSTER = 1.3
"""Slices that are made only to be shared out may multiply the work by this much."""
_MOST_SHARE_FOR_JAX = 0.55
"""The largest share of a budget that JAX's code may take, which leaves a third for tables."""
_ROUNDING_OF_AN_ARENA = 1 + 1 / ARENA_SIZES_PER_DOUBLING
"""The array that holds a device's tables is rounded up by at most this factor."""


def settle(resources: Resources, plan: Plan, peak_bytes: int, cells: int) -> Resources:
    """Return the resources with their devices chosen, and with a budget unless the run is small."""
    resources = choose_devices(resources, cells, len(plan.steps))
    if resources.memory is None and peak_bytes > BYTES_ANY_MACHINE_HAS:
        return replace(resources, memory=default_memory())
    return resources


def table_budget(resources: Resources, input_bytes: int) -> int | None:
    """Return the bytes that tables may take, or None if there is no budget.

    That is the budget less what code and bookkeeping take. It does not depend on the threads.
    """
    if resources.memory is None:
        return None
    spare, tuning = resources.memory - input_bytes, resources.tuning.jax
    if not resources.devices:
        return input_bytes + _less_bookkeeping(spare)
    if resources.has_jax_operands:
        spare = _less_bookkeeping(spare)
        return input_bytes + spare // _COPIES_OF_A_JAX_ARRAY
    spare -= min(tuning.reserved_bytes, int(_MOST_SHARE_FOR_JAX * spare))
    return input_bytes + int(spare / (tuning.space_for_a_cell * _ROUNDING_OF_AN_ARENA))


def bounds_budget(resources: Resources) -> int:
    """Return the bytes for branch and bound's tables on the host. A device works on copies."""
    assert resources.memory is not None
    on_host = _less_bookkeeping(resources.memory)
    if not resources.devices:
        return on_host
    return (table_budget(replace(resources, memory=on_host), 0) or 0) // 2


def _less_bookkeeping(spare: int) -> int:
    if spare < _LEAST_BUDGET_WITH_BOOKKEEPING:
        return spare
    return spare - min(spare // 3, _BOOKKEEPING_BYTES + int(spare * _SCRATCH_SHARE))


def most_cells(plan: Plan, cells: int, resources: Resources) -> int:
    """How many cells a run may visit. Raises if `cells` is certain to miss its time limit."""
    limits, time_limit = resources.tuning.limits, resources.monitor.time_limit
    cores = resources.workers.slots if resources.workers else resources.thread_count
    accelerators = sum(device.platform != "cpu" for device in resources.devices)
    cores += _CORES_PER_ACCELERATOR * accelerators
    if time_limit is None:
        return limits.hopeless_cells * max(1, cores // _CORES_PER_HOPELESS_DAY)
    core_time = time_limit * NS_PER_SECOND * cores
    if cells > core_time / _NS_PER_FASTEST_CELL:
        raise TimeLimitError(f"the plan cannot finish in {time_limit:g} s: {describe_cost(plan)}")
    return max(limits.hopeless_cells, int(core_time / _NS_PER_TYPICAL_CELL))


def require_in_reach(plan: Plan, cells: int, resources: Resources) -> None:
    is_free = (
        resources.monitor.time_limit is None and cells <= resources.tuning.limits.hopeless_cells
    )
    if not is_free and cells > most_cells(plan, cells, resources):
        raise LimitError(f"the plan is out of reach: {describe_cost(plan)}")


def schedule_for(plan: Plan, resources: Resources) -> Schedule:
    """Return a schedule within the limits of `resources`, which must come from `settle`."""
    return _within_limits(plan, plan.schedule, fit, resources)


def forward_schedule_for(plan: Plan, whole: Schedule, resources: Resources) -> Schedule:
    """Like `schedule_for`, for a run without a value phase, whose unsliced schedule is `whole`."""
    budget = table_budget(resources, whole.input_bytes)
    fits = budget is None or whole.peak_bytes <= min(budget, _LEAN_DIVISOR * _LEAST_LEAN_BYTES)
    if fits and not plan.slices:
        return whole
    return _within_limits(plan, whole, fit_forward, resources)


def _within_limits(
    plan: Plan, whole: Schedule, fitted: Callable[..., Schedule], resources: Resources
) -> Schedule:
    allowed_cells = most_cells(plan, whole.cells, resources)
    budget = table_budget(resources, whole.input_bytes)
    if budget is None:
        enough = 2 * BYTES_ANY_MACHINE_HAS if plan.slices else whole.peak_bytes
        return fitted(plan, enough, resources, allowed_cells)
    for lean_budget, affordable in () if plan.slices else _lean_budgets(whole, budget, resources):
        with suppress(LimitError):
            lean = fitted(plan, lean_budget, resources, min(allowed_cells, affordable))
            if lean.cells <= min(allowed_cells, affordable):
                return lean
        resources.monitor.check()
    return fitted(plan, budget, resources, allowed_cells)


def _lean_budgets(whole: Schedule, budget: int, resources: Resources) -> Iterator[tuple[int, int]]:
    """Yield smaller budgets that are worth a try, since touching fresh pages is slow on a CPU.

    Each comes with the most cells at which it is still quicker than using all that is needed.
    """
    if any(device.platform != "cpu" for device in resources.devices):
        return
    full_bytes, part = min(budget, whole.peak_bytes), whole.peak_bytes // _LEAN_DIVISOR
    for lean in sorted({min(part, whole.input_bytes + resources.tuning.limits.lean_bytes), part}):
        if _LEAST_LEAN_BYTES < lean < full_bytes:
            yield lean, whole.cells + (full_bytes - lean) * _CELLS_PER_FRESH_BYTE


def with_slices_to_share(
    plan: Plan, schedule: Schedule, slots: int, resources: Resources
) -> Schedule:
    """Tighten the budget until there are enough slices, as long as that adds little work."""
    limits = resources.tuning.limits
    budget, affordable = schedule.peak_bytes, int(_WORK_FOR_A_CLUSTER * schedule.cells)
    with suppress(LimitError):
        while schedule.cells > limits.cells_worth_a_cluster:
            if plan.network.cells(schedule.sliced) >= limits.tasks_per_slot * slots:
                break
            budget //= 2
            tighter = fit(plan, budget, resources, affordable)
            # Slicing is greedy, so a budget that costs too much may be followed by a cheaper one.
            if tighter.sliced and tighter.cells <= affordable:
                schedule = tighter
    resources.monitor.check()
    return schedule
