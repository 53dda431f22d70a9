"""Choose how a plan runs: as it is, with recomputation, or in slices."""

from collections.abc import Sequence
from functools import partial

from contraction.errors import LimitError, OverBudgetError
from contraction.plan import Plan
from contraction.scheduling.recomputation import ValuePhase
from contraction.scheduling.slicer import footprint_in_loops, slices_within
from contraction.steps.instructions import Instruction, Recall, Schedule
from contraction.steps.sliced_pass import SlicedPass
from contraction.steps.unbounded import TILES_IN_USE, input_cells, unbounded_schedule
from contraction.support.resources import Resources
from contraction.support.units import format_bytes, format_count

_TILE_SHARE = 1 / 8
"""The share of a tight budget that goes to tiles. Tables gain more from the rest."""
_SMALLEST_TILE_CELLS = 16
"""The smallest tile. With it, even a budget of a few hundred bytes has a schedule."""
_MOST_SLICING_OVERHEAD = 1000
"""Slicing that multiplies the work by more is refused: more memory is the better cure."""
_ALWAYS_AFFORDABLE_CELLS = 10**6
"""A sliced run of this many cells is quick, however much of it is overhead."""


def fit(plan: Plan, budget: int, resources: Resources, most_cells: int | None = None) -> Schedule:
    """Return a schedule within `budget` bytes that visits at most `most_cells` cells.

    Raise `LimitError` if none is found.
    """
    whole = plan.schedule
    if (sliced := _slices(plan, whole, budget, resources, most_cells)) is None:
        return whole
    forward, tile, capacity = sliced
    values = ValuePhase(plan, resources.monitor)
    for piece in forward.pieces:
        if piece.loop is not None:
            values.instructions.append(Recall(piece.loop))
            values.fixed.update(piece.loop.indices)
        values.trace(piece.steps, forward.pinned, capacity)
        values.read_total()
    return _schedule(plan, forward, tile, values.instructions, values.cells, values.peak_cells)


def fit_forward(
    plan: Plan, budget: int, resources: Resources, most_cells: int | None = None
) -> Schedule:
    """Like `fit`, for a run that has no value phase."""
    whole = unbounded_schedule(plan, keep=False)
    if (sliced := _slices(plan, whole, budget, resources, most_cells)) is None:
        return whole
    forward, tile, _ = sliced
    steps = forward.pieces[0].steps
    rest = [whole.instructions[step] for step in steps]
    return _schedule(plan, forward, tile, rest, sum([plan.step_cells[step] for step in steps]), 0)


def tile_within(available: int, whole: Schedule) -> int:
    """The cells of a tile, when the budget has room for `available` cells."""
    affordable = int(available * _TILE_SHARE) // TILES_IN_USE
    return min(whole.tile_cells, max(_SMALLEST_TILE_CELLS, affordable))


def affordable_cells(whole: Schedule) -> int:
    return max(_ALWAYS_AFFORDABLE_CELLS, _MOST_SLICING_OVERHEAD * whole.cells)


def cannot_be_sliced(plan: Plan, budget: int, resources: Resources) -> LimitError:
    return OverBudgetError(
        f"the plan cannot be sliced to fit in {format_bytes(resources.memory or budget)}: "
        f"{describe_cost(plan)}, of which the input tables take "
        f"{format_bytes(plan.schedule.input_bytes)}"
    )


def _slices(
    plan: Plan, whole: Schedule, budget: int, resources: Resources, most_cells: int | None
) -> tuple[SlicedPass, int, int] | None:
    """Return the forward pass, its tile and the cells left for tables; None if `whole` will do."""
    if most_cells is None:
        most_cells = resources.tuning.limits.hopeless_cells
    if whole.cells > most_cells:
        raise LimitError(f"the plan is out of reach: {describe_cost(plan)}")
    if whole.peak_bytes <= budget and not plan.slices:
        return None
    available = budget // plan.itemsize - input_cells(plan)
    tile = tile_within(available, whole)
    capacity = available - TILES_IN_USE * tile
    if capacity >= plan.network.cells(plan.network.output):
        # A plan's own slices are run as they are written, whatever they cost.
        affordable = min(max(2 * plan.work, affordable_cells(whole)), most_cells)
        measure = partial(footprint_in_loops, plan, monitor=resources.monitor)
        if (sliced := slices_within(plan, measure, capacity, affordable)) is not None:
            return SlicedPass(plan, sliced, resources.monitor), tile, capacity
    raise cannot_be_sliced(plan, budget, resources)


def _schedule(
    plan: Plan,
    forward: SlicedPass,
    tile: int,
    rest: Sequence[Instruction],
    cells_of_rest: int,
    peak_of_rest: int,
) -> Schedule:
    in_use = TILES_IN_USE * tile + max(forward.peak_cells, peak_of_rest)
    return Schedule(
        (*forward.instructions, *rest),
        peak_bytes=(input_cells(plan) + in_use) * plan.itemsize,
        input_bytes=input_cells(plan) * plan.itemsize,
        cells=forward.cells + cells_of_rest,
        tile_cells=tile,
        sliced=tuple(sorted(forward.sliced)),
    )


def describe_cost(plan: Plan) -> str:
    facts = [f"its work is {format_count(plan.work)} cells"] if plan.work else []
    # A plan's work leaves out the steps that eliminate nothing, which may be the dear ones.
    if (joined := sum(plan.step_cells)) > 2 * plan.work:
        facts.append(f"it joins {format_count(joined)} cells in all")
    facts.append(f"its widest table has {plan.max_dims} dimensions")
    return f"{', '.join(facts)}, and unsliced it needs {format_bytes(plan.peak_bytes)}"
