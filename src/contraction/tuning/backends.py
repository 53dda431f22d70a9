"""How JAX lays out its work. No setting for a card has been timed on one."""

from typing import NamedTuple

ARENA_SIZES_PER_DOUBLING = 8
"""A large arena is rounded up by at most an eighth, so that similar runs share their kernels."""


class Tile(NamedTuple):
    """How many eliminated positions, and rows and columns of a result, a kernel takes at once."""

    levels: int
    rows: int
    columns: int


class Geometry(NamedTuple):
    """The fixed shapes of one kind of kernel."""

    tiles: tuple[Tile, ...]
    """The shapes that a step can choose from, from a square to a line along the eliminated axes."""
    cells_between_checks: int
    """The host waits for the device after this many cells, so that a time limit holds."""


def _tiles_for_xla(side: int) -> tuple[Tile, ...]:
    """Return tiles to fit most small domains. Many are cheap, as XLA compiles only those in use."""
    squares = [Tile(levels, side, side) for levels in (3, 4, 5)]
    thin = [Tile(4, 1, side * side // 8), Tile(side, 1, side), Tile(side * side, 1, 1)]
    return Tile(32, side // 4, side // 4), *squares, *thin


class JaxTuning(NamedTuple):
    triton: Geometry = Geometry(
        (Tile(1, 32, 64), Tile(1, 1, 1024), Tile(32, 1, 32), Tile(1024, 1, 1)), 1 << 38
    )
    """Triton's tiles, for which each of a block's 256 threads keeps up to 8 results. With 16, only
    one block fits a core."""
    xla_on_cpu: Geometry = Geometry(_tiles_for_xla(256), 1 << 27)
    """XLA's tiles on a CPU. Each stays in a second-level cache, and takes longer than the Python
    that calls it."""
    xla_on_card: Geometry = Geometry(_tiles_for_xla(1024), 1 << 35)
    """XLA's tiles on a card. Each gives every thread of the card a few cells."""
    blocks: int = 4096
    """The blocks that Triton launches. Those that get no tile end at once."""
    blocks_that_fill_a_card: int = 1024
    """A step with fewer tiles shares each among several blocks. An H100 holds 264 at once."""
    most_job_cells: int = 1 << 40
    """A step with more cells, which is about a second's work for a card, runs in several jobs."""
    job_words: int = 1 << 15
    """The length of the job that each launch uploads. It holds at least 28 operands."""
    inbox_cells: int = 1 << 16
    """The room for small operands that each launch uploads."""
    positions: int = 1 << 17
    """The room for chosen positions on a card. The host reads them when it is full."""
    most_lanes: int = 1024
    """The most output cells in one choice. The positions of all 64 axes of a table then fit."""
    most_values_in_a_lane: int = 1 << 15
    """The most values that one output cell chooses among. With more, halving them is quicker."""
    transfer_cells: int = 1 << 18
    """The cells that one call moves in or out, which takes about as long as its Python."""
    most_host_cells: int = 1 << 16
    """The largest step that NumPy runs. Writing it as a job for a device would take as long."""
    smallest_arena_bytes: int = 1 << 26
    """The size of the smallest arena. Smaller runs all get it, and so share compiled kernels."""
    space_for_a_cell: float = 1.15
    """The arena's size over the peak of its tables. With this room, holes seldom need closing."""
    reserved_bytes: int = 300_000_000
    """What JAX's code, the transfers and the kernels' scratch space take beside the tables."""
