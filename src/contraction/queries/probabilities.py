"""The partition function, the marginals and samples of a network of log weights.

An assignment's weight is the exponential of the sum of its cells, and Z is the sum of all weights.
Each function returns log Z first. If that is -inf, the rest of its answer means nothing.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from contraction.arithmetic.einsum_semirings.log_sum_exp import LogSumExp
from contraction.execution.executor import Execution
from contraction.execution.running import conditioned, contract, run_each_slice
from contraction.network import Network
from contraction.queries.backward import marginal_lines
from contraction.queries.drawing import draw_positions
from contraction.queries.planning import (
    BOTH_PASSES,
    ONE_SUM,
    SAMPLING,
    Workload,
    plan_and_schedule_for,
    plan_for,
)
from contraction.scheduling.fitting import cannot_be_sliced
from contraction.support.numbers import Array
from contraction.support.resources import Resources

_LOGARITHMS = LogSumExp(np.dtype(np.float64))


def log_sums(network: Network, logs: Sequence[Array], resources: Resources, effort: float) -> Array:
    """For each cell of the network's output, the logarithm of its summed weights."""
    if not logs:
        return np.zeros(())
    plan, whole = plan_and_schedule_for(ONE_SUM, network, resources, "auto", effort)
    return np.asarray(contract(plan, whole, logs, _LOGARITHMS, resources))


def log_total(
    network: Network, logs: Sequence[Array], resources: Resources, effort: float
) -> tuple[float, None]:
    return float(log_sums(network, logs, resources, effort)), None


def probabilities(
    network: Network, logs: Sequence[Array], resources: Resources, effort: float
) -> tuple[float, list[Array]]:
    """For each index, the probability of each of its positions."""
    log_z, lines = -math.inf, [np.zeros(size) for size in network.sizes]
    for run, fixed, log_z, share in _slices(BOTH_PASSES, network, logs, resources, effort, 2):  # noqa: B007
        found = dict(marginal_lines(run))
        for index, line in enumerate(lines):
            line *= 1 - share
            if index in found:
                weights = np.exp(found[index] - found[index].max())
                line += weights * (share / weights.sum())
            else:
                line[fixed.get(index, 0)] += share
    return log_z, lines


def samples(
    network: Network,
    logs: Sequence[Array],
    resources: Resources,
    effort: float,
    count: int,
    seed: int,
) -> tuple[float, Array]:
    """Draw independent samples. Their positions have a row for each index."""
    rng, log_z = np.random.default_rng(seed), -math.inf
    positions = np.zeros(
        (len(network.sizes), count), np.min_scalar_type(max(network.sizes, default=1))
    )
    for run, fixed, log_z, share in _slices(SAMPLING, network, logs, resources, effort, 1):  # noqa: B007
        # Each slice takes over its share of the samples, so that no slice has to run twice.
        lanes = np.flatnonzero(rng.random(count) < share)
        for index, position in fixed.items():
            positions[index, lanes] = position
        for index, drawn in draw_positions(run, len(lanes), rng):
            positions[index, lanes] = drawn
    return log_z, positions


def _slices(
    workload: Workload,
    network: Network,
    logs: Sequence[Array],
    resources: Resources,
    effort: float,
    copies: int,
) -> Iterator[tuple[Execution, dict[int, int], float, float]]:
    """Run each slice forwards, with room for `copies` of its tables. There may be only one.

    Yields:
        For each slice that has any weight: its run, the positions of the sliced indices, log Z of
        the slices so far, and this slice's share of that Z.
    """
    plan = plan_for(workload, network, resources, effort=effort)
    slices, resources = conditioned(plan, resources, copies)
    if slices is None:
        raise cannot_be_sliced(plan, 0, resources)
    log_z = -math.inf
    for fixed, run in run_each_slice(slices, logs, _LOGARITHMS, resources, copies):
        results = [run.backend.fetch(run.tables[table]) for table in plan.results]
        if (own := math.fsum([result.data.item() for result in results])) > -math.inf:
            log_z = float(np.logaddexp(log_z, own))
            yield run, fixed, log_z, math.exp(own - log_z)
