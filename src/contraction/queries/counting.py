"""Count the optimal assignments, by contracting pairs of a cost and a count."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from contraction.arithmetic.big_integers import BYTES_PER_BIG_INTEGER, greatest_reward
from contraction.arithmetic.encoding import (
    FORBIDDEN,
    MAX_TOTAL,
    as_real,
    choose_encoding,
    forbidden_cells,
    has_reals,
    whole_decimals,
)
from contraction.arithmetic.min_count import MinCount, MinFloatCount, MinResidue
from contraction.arithmetic.semirings import Semiring
from contraction.backends.devices import asks_for_devices
from contraction.execution.running import contract
from contraction.plan import Plan
from contraction.queries.ties import NarrowTypes, Readings, widest_tolerance
from contraction.steps.unbounded import unbounded_schedule
from contraction.support.numbers import EXACT_IN_FLOAT64, Array
from contraction.support.resources import Resources

_COUNT_BYTES = 16
"""The size of a cost with its count."""

_LARGEST_MODULUS = 2**32 - 1
_NS_PER_COMPILED_STEP, _NS_PER_COMPILED_CELL = 10_000, 2
_NS_PER_STEP_ON_OBJECTS, _NS_PER_CELL_ON_OBJECTS = 60_000, 150

# With more digits than float64 always keeps, a rounded cost would often pass for a decimal.
_LONGEST_DECIMAL = 10**15


def count_least(
    plan: Plan,
    tables: Sequence[Array],
    narrow_types: NarrowTypes,
    resources: Resources,
    cutoff: float = math.inf,
) -> int:
    """How many assignments have the least total; none do if it reaches `cutoff`."""
    if not tables:
        return int(cutoff > 0)
    if asks_for_devices(resources):
        warnings.warn("JAX cannot count optima, so they are counted on the CPU", stacklevel=4)
        resources = replace(resources, backend="auto", device="cpu")
    if has_reals(tables):
        total, count = _count_reals(plan, tables, narrow_types, resources, cutoff)
    else:
        total, count = _count_integers(plan, tables, resources, cutoff)
    return count if total < cutoff else 0


def _count_integers(
    plan: Plan, tables: Sequence[Array], resources: Resources, cutoff: float = math.inf
) -> tuple[float, int]:
    encoding = choose_encoding(tables, optimum_only=True, cutoff=cutoff)
    forbidden, semiring = encoding.semiring.forbidden, MinFloatCount()
    costs = [
        np.where(table == forbidden, np.uint64(semiring.costs.forbidden), table)
        for table in encoding.encode(tables)
    ]
    records = [semiring.records(table, 1) for table in costs]
    least, count = _contract(plan, records, semiring, _COUNT_BYTES, resources)
    if (total := encoding.decode(least)) >= cutoff:
        return math.inf, 0
    # No count that adds to the result exceeds it, so a small result is exact in floats.
    if count < EXACT_IN_FLOAT64:
        return total, int(count)
    at_most = 2 * int(count) if count < math.inf else plan.network.cells(plan.order)
    return total, _large_count(plan, costs, at_most, resources)


def _large_count(plan: Plan, costs: Sequence[Array], at_most: int, resources: Resources) -> int:
    """Count modulo several numbers, and combine those by the Chinese remainder theorem.

    A count of very many digits on a narrow plan is quicker in Python's integers.
    """
    steps, cells = len(costs) + len(plan.steps), sum(plan.step_cells)
    runs = at_most.bit_length() // (_LARGEST_MODULUS.bit_length() - 1) + 1
    compiled = runs * (steps * _NS_PER_COMPILED_STEP + cells * _NS_PER_COMPILED_CELL)
    on_objects = steps * _NS_PER_STEP_ON_OBJECTS + cells * _NS_PER_CELL_ON_OBJECTS
    if resources.backend == "numpy" or on_objects < compiled:
        dtype = np.dtype([("cost", np.uint64), ("count", object)])
        exact = MinCount(dtype, MinFloatCount().costs)
        records = [exact.records(table, 1) for table in costs]
        return int(
            _contract(plan, records, exact, _COUNT_BYTES + BYTES_PER_BIG_INTEGER, resources)[1]
        )
    count, period, modulus = 0, 1, _LARGEST_MODULUS
    while period <= at_most:
        while math.gcd(modulus, period) > 1:
            modulus -= 1
        semiring = MinResidue(modulus=modulus)
        records = [semiring.records(table, 1) for table in costs]
        residue = _contract(plan, records, semiring, _COUNT_BYTES, resources)[1]
        count += period * ((residue - count) * pow(period, -1, modulus) % modulus)
        period *= modulus
    return count


def _count_reals(
    plan: Plan,
    tables: Sequence[Array],
    narrow_types: NarrowTypes,
    resources: Resources,
    cutoff: float,
) -> tuple[float, int]:
    """Return the least total of real costs and its count. Python's slow integers are tried last."""
    if found := _count_decimals(plan, tables, narrow_types, resources):
        return found
    least, error, most_ties = _estimate(plan, tables, narrow_types, resources)
    if math.isinf(least) or (most_ties == 1 and abs(least - cutoff) > error):
        return least, 1
    # No optimum pays a cost above this, and without such costs the rest may be short decimals.
    affordable = least + error + greatest_reward(tables)
    tables = [np.where(table > affordable, np.inf, table) for table in map(as_real, tables)]
    if found := _count_decimals(plan, tables, narrow_types, resources):
        return found
    return _count_ties(plan, Readings(tables, narrow_types), resources)


def _count_decimals(
    plan: Plan, tables: Sequence[Array], narrow_types: NarrowTypes, resources: Resources
) -> tuple[float, int] | None:
    if any(dtype is not None for dtype in narrow_types):
        return None
    if not (decimals := whole_decimals(tables)):
        return None
    unit, whole = decimals
    longest = max(np.abs(t).max(where=~forbidden_cells(t), initial=0) for t in whole)
    if unit > 1 and longest >= _LONGEST_DECIMAL:
        return None
    total, count = _count_integers(plan, whole, resources)
    return total / unit, count


def _estimate(
    plan: Plan, tables: Sequence[Array], narrow_types: NarrowTypes, resources: Resources
) -> tuple[float, float, float]:
    """Estimate in floats the least total, how far off a tie can be, and the most ties there are."""
    encoding = choose_encoding(tables)
    tolerance = 4 * (widest_tolerance(narrow_types) + len(tables) * math.ulp(1.0))
    margin = 2 * tolerance * greatest_reward(tables) + len(tables) * _least_step(narrow_types)
    dtype = np.dtype([("cost", np.float64), ("count", np.float64)])
    semiring = MinCount(dtype, encoding.semiring, tolerance, margin)
    records = [semiring.records(table, 1) for table in encoding.encode(tables)]
    least, count = _contract(plan, records, semiring, dtype.itemsize, resources)
    return least, margin + tolerance * abs(least), count


def _least_step(narrow_types: NarrowTypes) -> float:
    """Return the widest gap between floats near zero, where rounding is not relative to size."""
    return max(float(np.finfo(np.dtype(dtype)).smallest_subnormal) for dtype in narrow_types)


def _count_ties(plan: Plan, readings: Readings, resources: Resources) -> tuple[float, int]:
    costs = readings.costs
    ceiling = costs.semiring.ceiling
    if readings.are_exact and ceiling <= MAX_TOTAL:
        whole = [np.where(t < ceiling, t, FORBIDDEN).astype(np.int64) for t in costs.arrays]
        least, count = _count_integers(plan, whole, resources)
    else:
        semiring, records = readings.records()
        itemsize = costs.itemsize + 3 * BYTES_PER_BIG_INTEGER
        least, _, count = _contract(plan, records, semiring, itemsize, resources)
    return costs.decode(least), count


def _contract(
    plan: Plan, records: list[Array], semiring: Semiring, itemsize: int, resources: Resources
) -> Any:
    if not semiring.kernel_name:  # Only NumPy has Python's integers, and tolerances.
        resources = replace(resources, backend="numpy")
    sized = plan.with_itemsize(itemsize)
    whole = unbounded_schedule(sized, keep=False)
    return np.asarray(contract(sized, whole, records, semiring, resources)).item()
