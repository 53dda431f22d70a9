"""Minimise integer costs by bounds, keeping a best assignment and a lower bound at all times."""

import random
from dataclasses import replace

import numpy as np

from contraction.arithmetic.addressing import Addressing
from contraction.arithmetic.encoding import survey
from contraction.arithmetic.grid import LARGEST_CEILING
from contraction.arithmetic.refinement import Pass
from contraction.branch_and_bound.assembly import Domains, Source, assemble
from contraction.branch_and_bound.component import Component, Setting
from contraction.branch_and_bound.component_solver import ComponentSolver
from contraction.branch_and_bound.model import Model
from contraction.branch_and_bound.orders import Orders
from contraction.branch_and_bound.tightening import Tightener
from contraction.ordering.elimination_tree import EliminationTree
from contraction.support.numbers import Array
from contraction.tuning import BoundsTuning

_BYTES_PER_MODEL_CELL = 16
"""A component holds its model twice."""


class BranchAndBound:
    """One pass over a network."""

    def __init__(
        self, state: Pass, sizes: Array, tables: Addressing, setting: Setting, seed: int
    ) -> None:
        self._state, self._setting, self._rng = state, setting, random.Random(seed)
        ranges = survey(state.tables).highs
        ceiling = min(state.ceiling, sum(ranges) + 1)
        unit = _unit(ranges, ceiling, setting.tuning)
        self._domains = Domains.whole(sizes)
        source = Source(tables, state.tables.cells, 0, ceiling, unit)
        model = assemble(source, self._domains, setting.runner, absorb=True)
        self._whole = Component(model, ceiling * unit, unit, self._publish)
        self._parts: list[tuple[Array, Component]] = []
        """The components of the simplified model, each after its variables there."""

    def solve(self) -> None:
        """Simplify, find first bounds for every component, and prove them one after another."""
        orders = Orders(self._whole, None, self._setting, self._rng)
        Tightener(self._whole, orders, self._setting).simplify()
        if self._whole.is_proved:
            return
        tree = orders.tree()
        groups = _groups(tree, self._setting.tuning.cells_worth_solving_apart)
        solvers = [self._solver_for(groups == group, tree.order) for group in np.unique(groups)]
        for work in (ComponentSolver.start, ComponentSolver.finish):
            for solver in solvers:
                if not self._whole.is_proved:
                    work(solver)

    def _solver_for(self, is_member: Array, order: Array) -> ComponentSolver:
        whole, setting = self._whole, self._setting
        model = _submodel(whole.model, is_member, setting)
        component = Component(model, whole.gap + whole.unit - 1, whole.unit, self._combine)
        self._parts.append((np.flatnonzero(is_member), component))
        taken = self._state.tables.cells.nbytes + whole.reduction.held_bytes
        taken += _BYTES_PER_MODEL_CELL * (whole.original.size + whole.model.size - model.size)
        own_order = (is_member.cumsum() - 1)[order[is_member[order]]]
        setting = replace(setting, memory=setting.memory - taken)
        return ComponentSolver(component, own_order, setting, self._rng)

    def _combine(self) -> None:
        whole, components = self._whole, [component for _, component in self._parts]
        total = whole.model.constant + sum([component.upper for component in components])
        if total < whole.upper and all(component.values is not None for component in components):
            values = np.empty(len(whole.model.sizes), np.int64)
            for variables, component in self._parts:
                assert component.values is not None
                values[variables] = component.values
            whole.offer(whole.reduction.restored(values))
        whole.raise_lower(whole.model.constant + sum([component.lower for component in components]))

    def _publish(self) -> None:
        state, whole = self._state, self._whole
        is_infeasible = whole.lower >= whole.ceiling
        state.lower = state.ceiling if is_infeasible else -(-whole.lower // whole.unit)
        if whole.values is not None and whole.upper // whole.unit != state.total:
            state.values = tuple(self._domains.restored(whole.values).tolist())
            state.total = whole.upper // whole.unit
        state.on_progress(state)


def _unit(ranges: list[int], ceiling: int, tuning: BoundsTuning) -> int:
    """Small costs are scaled up, so that fractions of them can be shifted."""
    spreads = sorted(filter(None, ranges)) or [1]
    wanted = min(tuning.finest_scale, tuning.units_per_table // spreads[(len(spreads) - 1) // 2])
    return max(1, min(wanted, LARGEST_CEILING // ceiling))


def _groups(tree: EliminationTree, least_cells: float) -> Array:
    """A label for each variable's connected component, with one for all the easy ones."""
    count = len(tree.order)
    roots = np.where(tree.parents < count, tree.parents, np.arange(count))
    for _ in range(count.bit_length()):
        roots = roots[roots]
    is_hard = np.bincount(roots, tree.bucket_cells)[roots] >= least_cells
    groups = np.empty(count, np.int64)
    groups[tree.order] = np.where(is_hard, roots, -1)
    return groups


def _submodel(model: Model, is_member: Array, setting: Setting) -> Model:
    """Of some whole components, without the constant."""
    functions = model.functions
    if is_member.all():
        return Model(model.sizes, functions, model.flat.cells, 0)
    own = functions.only(is_member[functions.variables[functions.slots_at[:-1]]])
    domains = Domains.fixing(model.sizes, is_member)
    return assemble(Source(own, model.flat.cells), domains, setting.runner)
