"""A copy of a component's model, on which costs are shifted through triangles as well."""

from contraction.arithmetic.encoding import INFINITE
from contraction.solver.bounds.triangles import Triangles, finding_time
from contraction.solver.bounds.trws import CostShifter, sweep_time
from contraction.solver.component import CELL_BYTES, Component
from contraction.solver.model.model import Model
from contraction.support.numbers import Array

_MEMORY_SHARE = 0.1
_FEWEST_LAPS = 6
"""The fewest laps worth starting: fewer gain less than mini-buckets do in the same time. A lap
visits every triangle, sweeps once each way, and writes the messages in."""
_SLOW_GAIN = 0.001
"""Laps stop when one closes less than this part of the gap."""
_NS_PER_LAP, _NS_PER_TABULATED_CELL = 5_000, 10
_COPIES_OF_A_TRIANGLE = 3
"""A triangle's table is held twice as it is made, and once more in the mini-buckets."""


class TriangleRelaxation:
    """Bounds a component by shifting costs through triangles, on a copy of its model.

    The copy leaves out the costs that the triangles keep, so its totals are at most the true ones.
    Its constant and its forbidden values therefore hold for the component too.
    """

    def __init__(self, component: Component) -> None:
        self._component, self._workspace = component, component.workspace
        self._origin = component.model
        self._triangles: Triangles | None = None
        self._relaxed: Model | None = None
        self._credit = 0.0

    @property
    def bound(self) -> int:
        """The bound that the triangles have reached on the component's present model, or 0."""
        is_current = self._origin is self._component.model
        return self._relaxed.constant if self._relaxed is not None and is_current else 0

    def tighten(self, nanoseconds: float) -> Array | None:
        """Raise the bound for about `nanoseconds`, and return the assignment that looks best.

        If the time is too short, save it for the next call and return None.
        """
        component = self._component
        self._credit += nanoseconds
        if component.is_proved or not self._prepare():
            return None
        relaxed, triangles = self._relaxed, self._triangles
        assert relaxed is not None and triangles is not None
        shifter, lap_time = CostShifter(relaxed, self._workspace.watch), self._lap_time(triangles)
        while self._credit > 0:
            before, self._credit = relaxed.constant, self._credit - lap_time
            triangles.visit_all(relaxed, component.limit)
            component.sweep_both_ways(shifter)
            shifter.write_in(component.limit)
            component.raise_lower(relaxed.constant)
            gap = component.limit - relaxed.constant
            if component.is_proved or relaxed.constant - before <= _SLOW_GAIN * gap:
                self._credit = 0
        self._workspace.statistics.triangles_that_gained += self.bound > self._origin.constant
        unary = slice(relaxed.value_count)
        self._origin.cell_array[unary][relaxed.cell_array[unary] >= INFINITE] = INFINITE
        return component.reduction.restore(shifter.favourites)

    def exact_model(self, nanoseconds: float) -> Model | None:
        """Return the copy with a table for each triangle, or None if that is too slow or large."""
        triangles = self._triangles
        if triangles is None or self._relaxed is None or not self.bound:
            return None
        needed_bytes = triangles.cell_count * CELL_BYTES * _COPIES_OF_A_TRIANGLE
        is_slow = triangles.cell_count * _NS_PER_TABULATED_CELL > nanoseconds
        if is_slow or not self._component.affords(needed_bytes, _MEMORY_SHARE):
            return None
        self._workspace.statistics.triangles_tabulated += 1
        return triangles.with_their_tables(self._relaxed)

    def _prepare(self) -> bool:
        """Find the triangles and copy the model, if need be. Return whether laps can be run."""
        component, model = self._component, self._component.model_to_change()
        if model is not self._origin:
            self._origin, self._triangles, self._relaxed = model, None, None
        if self._relaxed is not None:
            return self._credit > 0
        if self._triangles is None:
            if _FEWEST_LAPS * (finding_time(model) + 3 * sweep_time(model)) > self._credit:
                return False
            most_bytes = _MEMORY_SHARE * component.spare_bytes - model.cell_array.nbytes
            self._triangles = Triangles(model, most_bytes, self._workspace.watch)
        is_slow = _FEWEST_LAPS * self._lap_time(self._triangles) > self._credit
        if self._triangles.cell_count == 0 or is_slow:
            return False
        self._relaxed = model.copy()
        return True

    def _lap_time(self, triangles: Triangles) -> float:
        """Return the predicted nanoseconds of one lap."""
        return _NS_PER_LAP + triangles.lap_time + 3 * sweep_time(self._origin)
