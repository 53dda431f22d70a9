"""One component of a network, with its model, its best assignment and its lower bound."""

from collections.abc import Callable

from contraction.solver.bounds.trws import CostShifter
from contraction.solver.model.model import Model
from contraction.solver.presolve.reduction import Reduction
from contraction.solver.workspace import Workspace
from contraction.support.numbers import Array

CELL_BYTES = 8
_BYTES_PER_AXIS = 400
"""The memory for each axis or variable in the structs of the models, a plan and a search tree."""
_MODEL_COPIES = 5
"""The copies of a model that memory is reserved for: the shifted model, two for the best-first
search, and two for building bounds or contracting."""


class Component:
    """The state of the work on one model.

    Attributes:
        original: The model as it was given. Assignments are to this one.
        reduction: The shifted and pruned model. It keeps an optimum, if one is below `upper`.
        values: The best assignment, or None.
        upper: The total of `values`, or the ceiling while there is none.
        lower: A lower bound on all totals. It equals `upper` once that is proved optimal.
        reserved_bytes: The memory that the rest of the solve holds.
    """

    def __init__(
        self,
        model: Model,
        ceiling: int,
        unit: int,
        workspace: Workspace,
        on_progress: Callable[[], None] = lambda: None,
    ) -> None:
        """Only totals below `ceiling` are of interest. Totals differ by multiples of `unit`."""
        self.original, self.ceiling, self.unit, self.workspace = model, ceiling, unit, workspace
        self.reduction = Reduction(model)
        self.values: Array | None = None
        self.upper, self.lower, self.reserved_bytes = ceiling, 0, 0
        self._on_progress = on_progress

    @property
    def model(self) -> Model:
        """The shifted and pruned model."""
        return self.reduction.model

    def model_to_change(self) -> Model:
        """Return `model`, after copying it if it is still the original."""
        if self.reduction.model is self.original:
            self.reduction = Reduction(self.original.copy())
        return self.reduction.model

    @property
    def is_proved(self) -> bool:
        return self.lower >= self.upper

    @property
    def limit(self) -> int:
        """The number that a total must be below to beat the best assignment."""
        return self.upper - self.unit + 1

    @property
    def gap(self) -> int:
        return self.limit - self.model.constant

    @property
    def held_bytes(self) -> int:
        """The memory that is set aside for the models, and for the rest of the solve."""
        cells = self.original.cell_count + _MODEL_COPIES * self.model.cell_count
        structs = _BYTES_PER_AXIS * (self.original.axis_count + self.original.variable_count)
        return CELL_BYTES * cells + structs + self.reduction.held_bytes + self.reserved_bytes

    @property
    def spare_bytes(self) -> int:
        return self.workspace.budget - self.held_bytes

    def affords(self, needed_bytes: float, share: float) -> bool:
        """Whether `needed_bytes` fit in the given share of the spare memory."""
        return self.workspace.affords(self.held_bytes + needed_bytes / share)

    def sweep_both_ways(self, shifter: CostShifter, times: int = 1) -> None:
        """Shift the costs of `model` or of a copy. Each sweep counts as a read of every cell."""
        shifter.sweep_both_ways(self.limit, times)
        self.workspace.statistics.reads += 2 * times * self.model.cell_count

    def offer(self, values: Array) -> None:
        """Keep an assignment to the original model, if it is the best so far."""
        total = self.original.total(values)
        if total < self.upper:
            self.values, self.upper = values, total
            self.lower = self.upper if self.lower >= self.limit else self.lower
            self._on_progress()

    def raise_lower(self, bound: int) -> None:
        """Raise `lower` to `bound`, which need only hold for totals below the limit."""
        lower = self.upper if bound >= self.limit else bound
        if lower > self.lower:
            self.lower = lower
            self._on_progress()

    def reduce_to(self, reduction: Reduction) -> None:
        self.reduction = reduction
        if reduction.model.variable_count == 0 and self.gap > 0:
            self.offer(reduction.restore(()))
        self.raise_lower(self.model.constant)
