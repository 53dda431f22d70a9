"""A bound from the duals of the linear relaxation, worked out in exact integers.

Any multipliers of the rows give a true bound, so this one holds however far off HiGHS's are, and
however large the costs.
"""

from itertools import pairwise

import numpy as np

from contraction.solver.integer_program.matrix import Matrix
from contraction.support.numbers import Array

_PARTS = 2**24
"""Multipliers are rounded to the nearest 1 / `_PARTS` of a cost unit."""


def tighten(matrix: Matrix, duals: Array, ceiling: int) -> int:
    """Rule out columns that no total below `ceiling` can afford, and return a bound.

    Each variable's least remaining cost moves to the base, which lowers the objective's weight.
    """
    bound, reduced_costs = _dual_value_and_costs(matrix, duals)
    variables = range(len(matrix.first_column) - 1)
    for variable in variables:
        bound += _take_least(matrix, variable, reduced_costs)
    pairs = zip(reduced_costs, matrix.uppers, strict=True)
    bound += sum([cost * upper for cost, upper in pairs if cost < 0])
    room = max(0, (ceiling - 1) * _PARTS - bound)
    for column, cost in enumerate(reduced_costs):
        if cost > 0:
            matrix.uppers[column] = min(matrix.uppers[column], room // cost)
    for variable in variables:
        matrix.base += _take_least(matrix, variable, matrix.costs)
    # The base can now be the better bound, and even reach the ceiling, which is a proof.
    return max(matrix.base, -(-bound // _PARTS))


def _dual_value_and_costs(matrix: Matrix, duals: Array) -> tuple[int, list[int]]:
    """Return the duals' objective value and each column's reduced cost, both times `_PARTS`."""
    worth, reduced_costs = matrix.base * _PARTS, [cost * _PARTS for cost in matrix.costs]
    prices = np.rint(np.nan_to_num(duals, posinf=0, neginf=0) * _PARTS).tolist()
    for row, (start, end) in enumerate(pairwise(matrix.row_starts)):
        price = int(prices[row])
        side = matrix.lows[row] if price > 0 else matrix.highs[row]
        if price and abs(side) != np.inf:
            worth += price * int(side)
            for entry in range(start, end):
                reduced_costs[matrix.columns[entry]] -= price * matrix.coefficients[entry]
    return worth, reduced_costs


def _take_least(matrix: Matrix, variable: int, costs: list[int]) -> int:
    """Take the least cost of a variable's possible values off all of them, and return it."""
    possible = [column for column in matrix.columns_of(variable) if matrix.uppers[column]]
    least = min([costs[column] for column in possible], default=0)
    for column in possible:
        costs[column] -= least
    return least
