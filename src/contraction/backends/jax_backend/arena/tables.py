"""The tables of one run on one device: making them, and moving them there and back."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial
from itertools import accumulate
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from contraction.arithmetic.semirings import JaxSemiring
from contraction.backends.base import Table, axis_sizes
from contraction.backends.jax_backend.arena.jobs import Job
from contraction.backends.jax_backend.arena.layout import Axes, Layout, Role, best_layout, divide_up
from contraction.backends.jax_backend.arena.space import Block, Space, View, is_on_device, part_of
from contraction.backends.jax_backend.counts import counts
from contraction.backends.jax_backend.faults import own_settings, require_64_bits
from contraction.support.numbers import Array
from contraction.support.resources import Resources
from contraction.tuning.backends import ARENA_SIZES_PER_DOUBLING, Geometry

_MOST_DOUBLED_BYTES = 1 << 28
"""Up to this size, an arena is rounded up to a power of two if that fits in half the budget."""


class Arena(ABC):
    """One array on a device that holds a run's large tables. A subclass supplies the kernels.

    The first cell holds the semiring's one.
    """

    def __init__(
        self,
        semiring: JaxSemiring,
        peak_bytes: int,
        resources: Resources,
        geometry: Geometry,
        number_type: np.dtype[Any],
    ) -> None:
        """`number_type` is that of the array on the device. A complex cell may be two numbers."""
        self.semiring, self.geometry, self.tuning = semiring, geometry, resources.tuning.jax
        self.device, self._monitor = resources.devices[0], resources.monitor
        self._budget, self._number_type = resources.memory, number_type
        self._numbers_in_a_cell = semiring.dtype.itemsize // number_type.itemsize
        self._unawaited_cells = 0
        wanted = int(self.tuning.space_for_a_cell * peak_bytes) // semiring.dtype.itemsize
        self.cells = self._size_for(wanted)
        self._space = Space(0, self.cells - self.tuning.transfer_cells)
        self.one = self._new((), ())
        one = np.full(1, semiring.jax_operations().one, semiring.dtype)
        with self.on_device():
            require_64_bits(self.device, semiring.dtype)
            self.array = jax.device_put(one.view(number_type), self.device)
            self._no_upload = jax.device_put(self._padded(one), self.device)
        self._grow()

    @abstractmethod
    def run(self, job: Job) -> None:
        """Start a job, without waiting for it."""

    @abstractmethod
    def argmin_each(
        self, operands: Sequence[Table], chosen: Mapping[int, Any], axes: Axes, count: int
    ) -> Sequence[Any]:
        """Do what `Backend.argmin_each` does, for operands on the host or on the device."""

    def choose(
        self, operands: Sequence[Table], fixed: Mapping[int, Any], axes: Axes
    ) -> Sequence[Any]:
        """Do what `Backend.choose` does, for operands on the host or on the device."""
        return self.argmin_each(operands, fixed, axes, 1)

    @property
    def needs_64_bits(self) -> bool:
        return self._number_type.itemsize >= 8 or self.cells * self._numbers_in_a_cell >= 2**31

    def on_device(self) -> AbstractContextManager[None]:
        """The context for every call to JAX."""
        return own_settings(self.device, self.needs_64_bits)

    def close(self) -> None:
        """Free the device's memory now, though tables and errors may still refer to the arena."""
        self.array = self._no_upload = None

    def layout_for(self, operands: Sequence[Table], eliminates: Axes) -> Layout:
        scopes = tuple([table.axes for table in operands])
        shapes = tuple([table.data.shape for table in operands])
        return best_layout(scopes, shapes, eliminates, self.geometry.tiles)

    def contract(self, operands: Sequence[Table], layout: Layout) -> Table:
        """Run a step, whose operands may be on the host or on the device."""
        sizes = axis_sizes(operands)
        result = self._new(layout.result_axes, [sizes[axis] for axis in layout.result_axes])
        self._run_in_parts(result, self.lent(operands), layout, resumes=False)
        return result

    def lent(self, tables: Sequence[Table]) -> list[Table]:
        """Make tables of the host readable by a kernel, at least until the next ones are lent."""
        copies = iter(self._lend([table for table in tables if not is_on_device(table)]))
        return [table if is_on_device(table) else next(copies) for table in tables]

    def uploaded(self, tables: Sequence[Table]) -> list[Table]:
        """Copy tables of the host to the device, end to end."""
        if not tables:
            return []
        block = self._take(sum([table.data.size for table in tables]))
        cells = (
            tables[0].data if len(tables) == 1 else np.concatenate([t.data for t in tables], None)
        )
        source = cells.reshape(-1) if cells.flags.c_contiguous else cells.flat
        for start, count in self._pieces(block.cells):
            piece = self._padded(source[start : start + count])
            self._transfer(piece, block.address + start, count, 0)
        return packed_in(block, tables)

    def downloaded(self, table: Table) -> Table:
        if not table.data.is_packed:
            table = self.contract([table], self.layout_for([table], ()))
        cells = np.empty(table.data.size, self.semiring.dtype)
        for start, count in self._pieces(cells.size):
            piece = self._transfer(self._no_upload, 0, 0, table.data.address + start)
            cells[start : start + count] = self.wait_for(piece).view(cells.dtype)[:count]
        return Table(table.axes, cells.reshape(table.data.shape))

    def wait_for(self, array: Any) -> Array:
        with self.on_device():
            on_host = np.asarray(array)
        counts.update(waits=1)
        self._unawaited_cells = 0
        self._monitor.check()
        return on_host

    def count_launch(self, cells: int) -> None:
        """Count a launch, and wait now and then, as queued work would outlast a time limit."""
        counts.update(launches=1)
        self._unawaited_cells += cells
        if self._unawaited_cells >= self.geometry.cells_between_checks:
            with self.on_device():
                jax.block_until_ready(self.array)
            counts.update(waits=1)
            self._unawaited_cells = 0
        self._monitor.check()

    def _lend(self, tables: Sequence[Table]) -> list[Table]:
        return self.uploaded(tables)

    def _run_in_parts(
        self, result: Table, operands: Sequence[Table], layout: Layout, resumes: bool
    ) -> None:
        """Run a step as one job, or in halves if it is very long, as a launch cannot be stopped."""
        if layout.padded_cells <= self.tuning.most_job_cells or layout.rounds == 1:
            by_role: dict[Role, list[Table]] = {role: [] for role in Role}
            for table in operands:
                by_role[layout.role(set(table.axes))].append(table)
            sides, panels, fulls = by_role.values()
            self.run(Job(layout, result, sides or [self.one], panels or [self.one], fulls, resumes))
            return
        sizes = axis_sizes(operands)
        axis = max(layout.eliminates, key=sizes.__getitem__)
        for half in range(sizes[axis] // 2), range(sizes[axis] // 2, sizes[axis]):
            parts = [part_of(table, {axis: half}) for table in operands]
            own_layout = self.layout_for(parts, layout.eliminates)
            self._run_in_parts(result, parts, own_layout, resumes or half.start > 0)

    def _new(self, axes: Axes, shape: Sequence[int]) -> Table:
        return Table(axes, View.packed(self._take(math.prod(shape)), 0, shape))

    def _take(self, cells: int) -> Block:
        block, moves = self._space.take(cells)
        if self._space.end + self.tuning.transfer_cells > self.cells:
            self.cells = self._size_for(int(self.tuning.space_for_a_cell * self._space.end))
            self._grow()
        for move in moves:  # Tables only move down, so no piece overwrites a later one.
            counts.update(moves=1)
            for start, count in self._pieces(move.cells):
                piece = self._transfer(self._no_upload, 0, 0, move.source + start)
                self._transfer(piece, move.target + start, count, 0)
        return block

    def _size_for(self, cells: int) -> int:
        """Return a size with room for `cells`, rounded up as kernels are compiled for each size."""
        cells += self.tuning.transfer_cells + 1  # A transfer may reach past the last table.
        itemsize, power_of_two = self.semiring.dtype.itemsize, 1 << (cells - 1).bit_length()
        rounded = max(power_of_two, self.tuning.smallest_arena_bytes // itemsize)
        if rounded * itemsize <= min(_MOST_DOUBLED_BYTES, (self._budget or math.inf) / 2):
            return rounded
        unit = max(1, power_of_two // (2 * ARENA_SIZES_PER_DOUBLING))
        return divide_up(cells, unit) * unit

    def _grow(self) -> None:
        with self.on_device():
            self.array = lengthened(self.array, self.cells * self._numbers_in_a_cell)

    def _pieces(self, cells: int) -> list[tuple[int, int]]:
        """Return the start and the length of each transfer needed to move `cells` cells."""
        most = self.tuning.transfer_cells
        return [(start, min(most, cells - start)) for start in range(0, cells, most)]

    def _padded(self, cells: Array) -> Array:
        """Copy cells to a new array of a transfer's length, which the device may read later."""
        piece = np.empty(self.tuning.transfer_cells, self.semiring.dtype)
        piece[: len(cells)] = cells
        return piece.view(self._number_type)

    def _transfer(self, upload: Any, upload_at: int, count: int, download_at: int) -> Any:
        with self.on_device():
            places = np.array([upload_at, count, download_at]) * self._numbers_in_a_cell
            # An array on the host and one on the device would each be compiled for.
            upload = jax.device_put(upload, self.device)
            self.array, download = transfer(self.array, upload, places)
        counts.update(transfers=1)
        return download


def packed_in(block: Block, tables: Sequence[Table]) -> list[Table]:
    """Views of the same shapes as some tables, end to end from the start of a block."""
    starts = accumulate([table.data.size for table in tables], initial=0)
    return [
        Table(axes, View.packed(block, start, data.shape))
        for (axes, data), start in zip(tables, starts, strict=False)
    ]


@partial(jax.jit, static_argnums=1)
def lengthened(array: jax.Array, length: int) -> jax.Array:
    return jnp.pad(array, (0, length - len(array)))


@partial(jax.jit, donate_argnums=0)
def transfer(arena: jax.Array, upload: jax.Array, places: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Write the first cells of `upload` into the arena, and read back a piece of its length.

    `places` gives where to write, how many numbers to write, and where to read.
    """
    upload_at, count, download_at = places
    old = lax.dynamic_slice(arena, (upload_at,), upload.shape)
    new = jnp.where(jnp.arange(len(upload), dtype=count.dtype) < count, upload, old)
    arena = lax.dynamic_update_slice(arena, new, (upload_at,))
    return arena, lax.dynamic_slice(arena, (download_at,), upload.shape)
