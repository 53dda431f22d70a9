"""Fitting a plan to memory and time, and sharing it out."""

from typing import NamedTuple

TILE_CELLS = 1 << 16
"""The cells of a tile, of which a few stay in a core's second-level cache."""
PLANS_REMEMBERED = 64
"""How many expressions `einsum` and the queries keep the plans of."""


class LimitTuning(NamedTuple):
    hopeless_cells: int = 10**15
    """A plan with more cells is refused. It is about a day's work for one core."""
    lean_bytes: int = 600_000_000
    """A run that needs far more memory first tries to make do with this much, because touching
    fresh pages takes longer than slicing. Much smaller slices leave the kernel little to reuse."""
    cells_worth_a_cluster: int = 10**9
    """The fewest cells worth slicing for a cluster. Fewer are done before Dask deals out tasks."""
    tasks_per_slot: int = 16
    """Tasks for each thread of a cluster, so that the last leaves the others idle only briefly."""


class PredictionTuning(NamedTuple):
    """The time of a given plan on the native backend, fitted to 37 runs on two Zen 5 cores."""

    per_step: float = 45_000
    """The time to check a step, choose its values and count its messages."""
    per_step_and_slicing: float = 80_000
    """The time for each step in the search for one index to slice."""
    per_operand: float = 1800
    """The time to load or slice an operand, each time that its step runs."""
    per_visited_byte: float = 0.0055
    """The time of the arithmetic for each byte of a step's join."""
    per_stored_cell: float = 0.36
    """The time to write a cell of a step's result, and to gather it in the next step."""
    per_fresh_byte: float = 0.03
    """The time to touch pages for the first time, for each byte of the peak."""
