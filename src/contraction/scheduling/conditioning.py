"""Run a whole plan once for each slice, for the questions that need all of its tables at once."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

from contraction.plan import Plan
from contraction.scheduling.fitting import tile_within
from contraction.scheduling.slicer import Footprint, slices_within
from contraction.steps.instructions import Schedule
from contraction.steps.unbounded import input_cells, unbounded_schedule
from contraction.support.resources import Resources


class Conditioning(NamedTuple):
    """A plan that is run whole, once for each slice."""

    plan: Plan
    """The plan of one slice, in which each sliced index has one position."""
    schedule: Schedule
    sizes: dict[int, int]
    """The size of each sliced index."""

    @property
    def cells(self) -> int:
        return self.schedule.cells * math.prod(self.sizes.values())

    def slices(self, arrays: Sequence[Any]) -> Iterator[tuple[dict[int, int], list[Any]]]:
        """Yield each slice's positions of the sliced indices, and its part of each tensor."""
        if not self.sizes:
            yield {}, list(arrays)
            return
        for positions in product(*map(range, self.sizes.values())):
            fixed = dict(zip(self.sizes, positions, strict=True))
            pairs = zip(arrays, self.plan.network.inputs, strict=True)
            yield fixed, [array[window(scope, fixed)] for array, scope in pairs]


def window(scope: Sequence[int], fixed: dict[int, int]) -> tuple[Any, ...]:
    """Return the NumPy index that picks a slice out of a tensor, and keeps all its axes."""
    return (*[slice(fixed[i], fixed[i] + 1) if i in fixed else slice(None) for i in scope], ...)


def condition(
    plan: Plan, budget: int, copies: int, resources: Resources, most_cells: int
) -> Conditioning | None:
    """Slice until `copies` of all the tables fit. Return None if that fails within `most_cells`."""
    whole = unbounded_schedule(plan, keep=True)
    if budget < whole.input_bytes:
        return None
    tile = tile_within(budget // copies // plan.itemsize - input_cells(plan), whole)

    @lru_cache(maxsize=1)
    def with_sliced(indices: frozenset[int]) -> Conditioning:
        resources.monitor.check()
        sizes = [1 if index in indices else size for index, size in enumerate(plan.network.sizes)]
        part = replace(plan, network=replace(plan.network, sizes=tuple(sizes)), slices=())
        sliced = {index: plan.network.sizes[index] for index in sorted(indices)}
        return Conditioning(part, unbounded_schedule(part, True, tile), sliced)

    def measure(indices: frozenset[int]) -> Footprint:
        run = with_sliced(indices)
        needed = copies * run.schedule.peak_bytes + whole.input_bytes - run.schedule.input_bytes
        return Footprint([needed // plan.itemsize], run.cells)

    # A plan's own slices are run as they are written, whatever they cost.
    most_cells = max(most_cells, with_sliced(frozenset(plan.slices)).cells if plan.slices else 0)
    sliced = slices_within(plan, measure, budget // plan.itemsize, most_cells)
    return None if sliced is None else with_sliced(sliced)
