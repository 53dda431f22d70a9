"""`einsum` over a choice of semirings."""

import math
from collections.abc import Hashable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from contraction.arithmetic.einsum_semirings import semiring_of, tropical_named
from contraction.arithmetic.einsum_semirings.ufuncs import Ufuncs
from contraction.arithmetic.operands import EinsumSemiring, Prepared, has_jax_arrays, prepare
from contraction.backends import device_backend
from contraction.errors import InputError, memory_as_a_limit
from contraction.execution.dask_workers import DaskWorkers
from contraction.execution.options import choose_resources
from contraction.execution.positions import least_with_positions
from contraction.execution.running import contract
from contraction.network import Network, network_of
from contraction.notation.subscripts import Expression, parse
from contraction.optimize import plan_for_a_run
from contraction.ordering.forms import Optimize
from contraction.ordering.goals import Goal
from contraction.ordering.joins import if_it_eliminates_nothing, if_it_is_the_largest
from contraction.support.resources import Resources

_AT_ONCE = Goal(merging=if_it_eliminates_nothing, keeps_tables=False)
_IN_PAIRS = Goal(merging=if_it_is_the_largest, keeps_tables=False)


@memory_as_a_limit()
def einsum(
    *operands: Any,
    semiring: str | Ufuncs = "min_plus",
    optimize: Optimize = "auto",
    backend: str = "auto",
    device: str | None = None,
    memory: int | float | str | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
    client: Any = None,
) -> Any:
    """Contract tensors over a semiring. They are written as for `opt_einsum.contract`.

    Integers give exact integers, except in "log_sum_exp". A masked cell is left out. Backends
    add floats in different orders, so their last digits can differ.

    Args:
        *operands: Subscripts and then tensors, as in `"ij,jk->ik", a, b`; or each tensor followed
            by a list of its indices, which may be any hashable labels, and then the output's list.
        semiring: "min_plus", "max_plus", "sum_product" or "log_sum_exp"; or your own, as two
            NumPy ufuncs and their identities in the order `(add, multiply, zero, one)`.
        optimize: How to find the plan, or the plan itself, whose slices are run as they are
            written; see `find_plan`.
        backend: "auto", "numpy", "native" or "jax". "native" has no complex or Python numbers.
        device: A device of JAX, such as "gpu" or "gpu:1"; "cpu" keeps "auto" off any GPU.
        memory: The budget, in bytes or as text such as "2GB". By default, most of what is free.
        threads: The most threads of the backend "native". By default, one for each core.
        time_limit: The most seconds for planning and contracting.
        client: A Dask client, whose workers share the slices, if there are any.

    Returns:
        The output tensor, or a scalar if it has no indices. JAX arrays give a JAX array on the
        backends "auto" and "jax", also under `jit`, `vmap` and `grad`.

    Raises:
        InputError: The subscripts, a tensor or an option is not valid, or the backend lacks
            the semiring.
        LimitError: Not even slices fit in the budget, or the work or the time is out of reach.

    Examples:
        >>> hops = [[0, 1, 9], [9, 0, 2], [4, 9, 0]]
        >>> einsum("ij,jk->ik", hops, hops).tolist()  # The shortest paths of up to two hops.
        [[0, 1, 3], [6, 0, 2], [4, 5, 0]]
        >>> int(einsum("i,i->", [1, 2], [3, 4], semiring="sum_product"))
        11
    """
    row = semiring_of(semiring)
    resources = choose_resources(backend, memory, time_limit, threads, device)
    if client is not None:
        resources = replace(resources, workers=DaskWorkers(client))
    expression = parse(operands)
    if 0 in expression.sizes:
        return _empty(expression, row, resources)
    network = network_of(expression)
    with _prepared(network, expression.arrays, row, resources) as prepared:
        resources, cells = _with_jax_operands(prepared, resources), prepared.semiring
        goal = _IN_PAIRS if cells.has_pair_product else _AT_ONCE
        plan, whole = plan_for_a_run(network, optimize, resources, cells.dtype.itemsize, goal)
        return prepared.restore(
            contract(plan, whole, _unshared(prepared.arrays), cells, resources)
        )[()]


@memory_as_a_limit()
def einsum_argmin(
    *operands: Any,
    semiring: str = "min_plus",
    optimize: Optimize = "auto",
    backend: str = "auto",
    device: str | None = None,
    memory: int | float | str | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
) -> tuple[Any, dict[Hashable, Any]]:
    """Like `einsum`, and also say where each cell of the output is reached.

    Where sums are exact, as those of integers are, every backend breaks ties alike. Between totals
    that differ only by rounding, the choice can depend on the backend; name one to fix it.

    Args:
        *operands: Subscripts and then tensors, as in `"ij,jk->ik", a, b`; or each tensor followed
            by a list of its indices, which may be any hashable labels, and then the output's list.
        semiring: "min_plus", where the least total is best, or "max_plus".
        optimize: How to find the plan, or the plan itself; see `find_plan`.
        backend: "auto", "numpy", "native" or "jax".
        device: A device of JAX, such as "gpu" or "gpu:1"; "cpu" keeps "auto" off any GPU.
        memory: The budget, in bytes or as text such as "2GB". By default, most of what is free.
        threads: The most threads of the backend "native". By default, one for each core.
        time_limit: The most seconds for planning and contracting.

    Returns:
        The output tensor, and a dictionary from each eliminated index to its best positions, which
        have the output's shape. For each cell, they make up one best assignment.

    Raises:
        InputError: The subscripts, a tensor or an option is not valid, or an eliminated index
            has size 0 and so no best position.
        LimitError: Not even slices fit in the budget, or the work or the time is out of reach.

    Examples:
        >>> least, at = einsum_argmin("ij,j->i", [[0, 5], [7, 1]], [2, 3])
        >>> least.tolist(), at["j"].tolist()
        ([2, 4], [0, 1])
    """
    row = tropical_named(semiring)
    resources = choose_resources(backend, memory, time_limit, threads, device)
    expression = parse(operands)
    if 0 in expression.sizes:
        return _empty_argmin(expression, row, resources)
    network = network_of(expression)
    with _prepared(network, expression.arrays, row, resources) as prepared:
        resources, cells = _with_jax_operands(prepared, resources), prepared.semiring
        unlimited = replace(resources, memory=None)
        plan, _ = plan_for_a_run(network, optimize, unlimited, cells.dtype.itemsize, Goal())
        least, positions = least_with_positions(plan, _unshared(prepared.arrays), cells, resources)
        labelled = {
            expression.labels[index]: (at if resources.has_jax_operands else np.asarray(at))[()]
            for index, at in sorted(positions.items())
        }
        return prepared.restore(least)[()], labelled


def _with_jax_operands(prepared: Prepared, resources: Resources) -> Resources:
    """Return resources that keep the work on JAX, if the operands are JAX's and it may be used."""
    if has_jax_arrays(prepared.arrays) and (backend := device_backend(resources.backend)):
        return replace(resources, backend=backend, has_jax_operands=True)
    return resources


def _prepared(
    network: Network, arrays: list[Any], semiring: EinsumSemiring, resources: Resources
) -> AbstractContextManager[Prepared]:
    if has_jax_arrays(arrays) and device_backend(resources.backend) is not None:
        from contraction.backends.jax_backend.arrays.operands import prepare_jax

        return prepare_jax(semiring, network, arrays, resources.device)
    return nullcontext(prepare(semiring, network, arrays))


def _empty(expression: Expression, semiring: EinsumSemiring, resources: Resources) -> Any:
    """Return the result when an index has size 0: it is empty, or full of the semiring's zero."""
    shape = [expression.sizes[index] for index in expression.output]
    # A zero of each operand's type is enough to settle the result's type and device.
    zeros = [
        array.ravel()[:0].sum(keepdims=True, dtype=array.dtype)
        if has_jax_arrays([array])
        else np.zeros(1, array.dtype)
        for array in expression.arrays
    ]
    with _prepared(network_of(expression), zeros, semiring, resources) as prepared:
        cell = prepared.restore(prepared.arrays[0])
        if 0 not in shape:
            cell = cell + semiring.zero
        return cell.repeat(math.prod(shape)).reshape(shape)[()]


def _empty_argmin(
    expression: Expression, semiring: EinsumSemiring, resources: Resources
) -> tuple[Any, dict[Hashable, Any]]:
    result = _empty(expression, semiring, resources)
    if result.size:
        label = expression.labels[expression.sizes.index(0)]
        raise InputError(f"index {label!r} has size 0, so it has no best position")
    eliminated = network_of(expression).eliminated()
    return result, {expression.labels[index]: result.astype(int) for index in eliminated}


def _unshared(arrays: list[Any]) -> list[Any]:
    """Copy a lone operand, which could otherwise come back as the caller's own array."""
    return [arrays[0].copy()] if len(arrays) == 1 else arrays
