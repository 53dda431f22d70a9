"""Run jobs in plain XLA, where there is no Triton. The host loops, and each call is one tile."""

from collections.abc import Mapping, Sequence
from functools import partial, reduce
from itertools import product
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from contraction.arithmetic.semirings import JaxSemiring
from contraction.backends.base import Table, axis_sizes
from contraction.backends.jax_backend.arena.jobs import Job
from contraction.backends.jax_backend.arena.layout import Axes
from contraction.backends.jax_backend.arena.space import View, is_on_device
from contraction.backends.jax_backend.arena.tables import Arena
from contraction.backends.numpy_backend import first_least
from contraction.support.numbers import Array
from contraction.support.resources import Resources
from contraction.tuning.backends import Tile

_MOST_UNROLLED = 8
"""Up to this many levels or operands are written out, so that XLA fuses them into one loop."""
_CELLS_GATHERED = 1 << 13
"""How many scattered cells one call fetches."""


class XlaArena(Arena):
    def __init__(self, semiring: JaxSemiring, peak_bytes: int, resources: Resources) -> None:
        tuning, is_cpu = resources.tuning.jax, resources.devices[0].platform == "cpu"
        geometry = tuning.xla_on_cpu if is_cpu else tuning.xla_on_card
        super().__init__(semiring, peak_bytes, resources, geometry, semiring.dtype)

    def run(self, job: Job) -> None:
        # The tile is compiled for each number of operands, so those are padded with ones.
        sides, panels = self._padded_with_ones(job.sides, 2), self._padded_with_ones(job.panels, 1)
        job = job._replace(sides=sides, panels=panels, fulls=self._padded_with_ones(job.fulls, 0))
        layout, tile, roles = job.layout, job.layout.tile, (len(sides), len(panels))
        addresses, strides, loops = job.addresses(), job.loop_strides(), layout.loops
        listed = [job.offsets(span) for span in layout.spans]
        first_kept = 1 + len(layout.outer_eliminated)
        for backwards in product(*[range(loop.turns) for loop in loops[::-1]]):
            turns = backwards[::-1]
            column_tile, column_repeat, row_tile, row_repeat = turns[first_kept : first_kept + 4]
            levels, rows, columns = (
                offsets[:, : span.cells - repeat * span.listed]
                for offsets, span, repeat in zip(
                    listed, layout.spans, (turns[0], row_repeat, column_repeat), strict=True
                )
            )
            rows = rows[:, row_tile * tile.rows :][:, : tile.rows]
            columns = columns[:, column_tile * tile.columns :][:, : tile.columns]
            rows = rows + (addresses + strides @ turns)[:, None]
            for start in range(
                0, levels.shape[1] if rows.size and columns.size else 0, tile.levels
            ):
                resumes = job.resumes or start > 0 or any(turns[:first_kept])
                parts = levels[:, start : start + tile.levels], rows, columns
                self._launch(tile, roles, parts, resumes)

    def argmin_each(
        self, operands: Sequence[Table], chosen: Mapping[int, Any], axes: Axes, count: int
    ) -> Sequence[Any]:
        """Choose the best positions on the host, fetching only the cells that it compares."""
        known = {axis: np.asarray(chosen[axis]) for axis in axis_sizes(operands).keys() - axes}
        tables = [
            Table(t.axes, _IndexableView(self, t.data)) if is_on_device(t) else t for t in operands
        ]
        return first_least(self.semiring, tables, known, axes, count)

    def choose(
        self, operands: Sequence[Table], fixed: Mapping[int, Any], axes: Axes
    ) -> Sequence[Any]:
        """Return plain integers, since the host has made the choice and need not wait for it."""
        return [int(best[0]) for best in self.argmin_each(operands, fixed, axes, 1)]

    def gathered(self, addresses: Array) -> Array:
        """Fetch the cells at some addresses."""
        pieces = []
        for start in range(0, addresses.size, _CELLS_GATHERED):
            wanted = addresses.flat[start : start + _CELLS_GATHERED]
            with self.on_device():
                cells = _gather(self.array, np.pad(wanted, (0, _CELLS_GATHERED - len(wanted))))
            pieces.append(self.wait_for(cells)[: len(wanted)])
        return np.concatenate(pieces).reshape(addresses.shape)

    def _padded_with_ones(self, tables: Sequence[Table], least: int) -> list[Table]:
        count = max(least, len(tables))
        count = count if count <= 2 else 1 << (count - 1).bit_length()
        return [*tables, *[self.one] * (count - len(tables))]

    def _launch(
        self, tile: Tile, roles: tuple[int, int], parts: Sequence[Array], resumes: bool
    ) -> None:
        word = np.int64 if self.needs_64_bits else np.int32
        offsets, start = np.empty((len(parts[0]), sum(tile)), word), 0
        for part, width in zip(parts, tile, strict=True):
            # The unused part of a tile repeats its first position, so every address is valid.
            offsets[:, start : start + part.shape[1]] = part
            offsets[:, start + part.shape[1] : start + width] = part[:, :1]
            start += width
        used = np.array([*[part.shape[1] for part in parts], resumes], word)
        with self.on_device():
            self.array = run_tile(self.semiring, tile, roles, self.array, offsets, used)
        self.count_launch(tile.levels * tile.rows * tile.columns)


class _IndexableView(NamedTuple):
    """A table on the device that can be indexed with arrays, as one of NumPy's can."""

    arena: XlaArena
    view: View

    @property
    def shape(self) -> tuple[int, ...]:
        return self.view.shape

    def __getitem__(self, positions: Any) -> Any:
        offsets = [at * stride for at, stride in zip(positions, self.view.strides, strict=True)]
        return self.arena.gathered(np.asarray(sum(offsets, self.view.address)))


@partial(jax.jit, static_argnums=(0, 1, 2), donate_argnums=3)
def run_tile(
    semiring: JaxSemiring,
    tile: Tile,
    roles: tuple[int, int],
    arena: jax.Array,
    offsets: jax.Array,
    used: jax.Array,
) -> jax.Array:
    """Fold one tile into the result.

    Args:
        semiring: The arithmetic.
        tile: The tile's shape.
        roles: The numbers of sides and of panels.
        arena: The arena, which is changed in place and returned.
        offsets: For each table of the job, the offsets of its levels, rows and columns.
        used: The levels, rows and columns that are in use, and whether the result is resumed.
    """
    operations, first_full = semiring.jax_operations(), 1 + sum(roles)
    levels, rows, columns = jnp.split(offsets, [tile.levels, tile.levels + tile.rows], axis=1)
    levels, rows, columns = levels[:, :, None, None], rows[:, None, :, None], columns[:, None, None]
    is_level, is_row, is_column = (jnp.arange(width) < used[k] for k, width in enumerate(tile))
    zero = jnp.asarray(operations.zero, arena.dtype)

    def joined(tables: slice, *parts: jax.Array) -> Any:
        def read(own: Sequence[jax.Array]) -> Any:
            return _gather(arena, reduce(jnp.add, own))

        return lax.scan(
            lambda so_far, own: (operations.join(so_far, read(own)), None),
            read([part[tables][0] for part in parts]),
            [part[tables][1:] for part in parts],
            unroll=_MOST_UNROLLED,
        )[0]

    side = joined(slice(1, 1 + roles[0]), levels, rows)
    panel = joined(slice(1 + roles[0], first_full), levels + rows[:, :, :1], columns)
    side, panel = lax.optimization_barrier((side, panel))  # Or each cell would read them again.

    def terms(some: slice) -> Any:
        cells = operations.join(side[some], panel[some])
        if first_full < len(offsets):
            fulls = joined(slice(first_full, None), levels[:, some], rows, columns)
            cells = operations.join(cells, fulls)
        return jnp.where(is_level[some, None, None], cells, zero)

    if tile.levels <= _MOST_UNROLLED:
        total = reduce(operations.combine, [terms(slice(k, k + 1))[0] for k in range(tile.levels)])
    else:
        total = operations.eliminate(terms(slice(None)), axis=0)
    targets = (rows[0] + columns[0])[0]
    total = operations.combine(total, jnp.where(used[3] > 0, _gather(arena, targets), zero))
    targets = jnp.where(is_row[:, None] & is_column, targets, len(arena))
    return arena.at[targets].set(total, mode="drop", wrap_negative_indices=False)


@jax.jit
def _gather(arena: jax.Array, addresses: jax.Array) -> jax.Array:
    return arena.at[addresses].get(mode="promise_in_bounds", wrap_negative_indices=False)
