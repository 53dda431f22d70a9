"""(+,×) on the logarithms of the numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from contraction.arithmetic.operands import EinsumSemiring, Prepared
from contraction.arithmetic.semirings import JaxOperations, JaxSemiring
from contraction.support.numbers import Array


@dataclass(frozen=True)
class LogSumExp(JaxSemiring):
    name = "log_sum_exp"

    def join(self, left: Array, right: Array) -> Array:
        return np.asarray(left + right)

    def eliminate(self, table: Array, axes: tuple[int, ...]) -> Array:
        peak = np.max(table, axes, keepdims=True)
        peak = np.where(np.isfinite(peak), peak, 0)
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(np.exp(table - peak).sum(axes)) + peak.squeeze(axes))

    def jax_operations(self) -> JaxOperations:
        import jax
        import jax.numpy as jnp

        def probability(term: Any, total: Any) -> Any:
            # A sum of zero probabilities has no derivative, and must not make the others NaN.
            return jnp.exp(jnp.where(jnp.isfinite(total), term - total, -jnp.inf))

        def log_of_sum(terms: Sequence[Any]) -> Any:
            peak = reduce(jnp.maximum, terms)
            peak = jnp.where(jnp.isfinite(peak), peak, 0)
            return peak + jnp.log(sum([jnp.exp(term - peak) for term in terms]))

        return JaxOperations(
            jnp.add, jnp.logaddexp, jax.nn.logsumexp, -math.inf, 0, probability, log_of_sum
        )


class LogSumExpEinsum(EinsumSemiring):
    zero = -math.inf
    keeps_integers = False

    def prepare_as_given(self, arrays: list[Any], dtype: np.dtype[Any]) -> Prepared:
        return Prepared(LogSumExp(dtype), arrays, lambda result: result)
