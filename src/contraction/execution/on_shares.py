"""One party's run of a plan on secret shares, and the forecast of what that takes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from math import comb
from typing import NamedTuple

import numpy as np

from contraction.arithmetic.semirings import BigMinPlus
from contraction.backends.share_backend import Parties, ShareBackend, bits_for
from contraction.errors import LimitError, OverBudgetError, TimeLimitError
from contraction.execution.executor import Execution, Optimum
from contraction.plan import Plan, Step
from contraction.support.machine import default_memory, default_threads
from contraction.support.numbers import Array
from contraction.support.resources import Resources
from contraction.support.units import NS_PER_SECOND, format_bytes, format_count, format_seconds
from contraction.tuning import SecureTuning

_NS_PER_BATCH = 25e6
"""The time for the rounds of messages in one batch of comparisons, on loopback."""
_NS_TO_START = 0.8e9
"""The time for a party to start Python, import its modules and connect."""
BYTES_PER_SHARE = 56
"""The memory for one share: a Python integer of up to 150 bits, and the pointer to it."""
_BYTES_PER_COMPARED_BIT = 600
"""The memory that MPyC's temporaries take for each compared bit, during a batch."""
_BYTES_PER_PARTY = 80_000_000
"""The memory that Python and the libraries take in each party."""
_MOST_SPEED_UP = 5
"""A time limit is hopeless only if the forecast is more than this many times as long."""
HOPELESS_NS = 86_400e9
"""A run of more than a day is refused, unless a time limit allows for it."""


def minimise_on_shares(
    plan: Plan,
    shares: Sequence[Array],
    spans: Sequence[int],
    ceiling: int,
    parties: Parties,
    resources: Resources,
) -> Optimum:
    """Run one party's part of a minimisation on secret shares.

    Each input's numbers are from 0 to its span. A total of `ceiling` or more is forbidden.
    """
    if len(plan.results) > 1:  # Or the total of each part of the network would be opened.
        plan = replace(plan, steps=(*plan.steps, Step(plan.results)))
    semiring = BigMinPlus(np.dtype(object), ceiling=ceiling)
    at_once = comparisons_in_a_batch(spans, parties.count, resources.tuning.secure)
    backend = ShareBackend(semiring, plan.schedule, resources, parties, at_once)
    execution = Execution(plan, backend).load(shares)
    for number, span in enumerate(spans):
        backend.declare_span(execution.tables[number], span)
    return execution.minimise(plan.schedule)


def _per_compared_bit(parties: int, tuning: SecureTuning) -> int:
    # A random share takes a key for every coalition that the party is not in. Of three, two.
    return int(tuning.per_compared_bit) * comb(parties - 1, (parties - 1) // 2) // 2


def comparisons_in_a_batch(spans: Sequence[int], parties: int, tuning: SecureTuning) -> int:
    per_comparison = bits_for(sum(spans)) * _per_compared_bit(parties, tuning)
    return max(1, min(tuning.comparisons_at_once, int(tuning.longest_batch) // per_comparison))


class Forecast(NamedTuple):
    comparisons: int
    """The secure comparisons if some assignment is allowed. Otherwise there is no value phase."""
    seconds: Decimal
    """The predicted time. It is a `Decimal`, because a hopeless plan's would overflow a float."""
    peak_bytes: int

    def __str__(self) -> str:
        return (
            f"{format_count(self.comparisons)} secure comparisons, about "
            f"{format_seconds(self.seconds)} and {format_bytes(self.peak_bytes)}"
        )


def forecast(
    plan: Plan, spans: Sequence[int], parties: int, here: int, resources: Resources
) -> Forecast:
    """Predict the cost of a run on secret shares, on a machine that runs `here` of the parties."""
    tuning, network = resources.tuning.secure, plan.network
    swings: Counter[int] = Counter()
    for scope, span in zip(network.inputs, spans, strict=True):
        swings.update(dict.fromkeys(scope, span))
    most_bits = bits_for(sum(spans))
    comparisons, compared_bits = 1, most_bits  # The total is capped.
    depths: list[int] = []  # For each step, the batches that must come one after another.
    for number, step in enumerate(plan.steps):
        losers = network.cells(step.eliminates) - 1
        own = losers * (plan.table_cells[plan.table_of(number)] + 1)  # One more for its choice.
        comparisons += own
        compared_bits += own * bits_for(sum([swings[index] for index in step.eliminates]))
        before = max([depths[source] for source in plan.sources[number]], default=0)
        depths.append(before + losers.bit_length())
    at_once = comparisons_in_a_batch(spans, parties, tuning)
    batches = 2 * max(depths, default=0) + comparisons // at_once
    computing = compared_bits * _per_compared_bit(parties, tuning)
    alone = Decimal(_NS_TO_START) + computing + batches * Decimal(_NS_PER_BATCH)
    crowding = max(Decimal(1), Decimal(here) / default_threads())
    batch_bits = min(comparisons, at_once) * most_bits
    party_bytes = (
        _BYTES_PER_PARTY
        + batch_bits * _BYTES_PER_COMPARED_BIT
        + sum(plan.table_cells) * BYTES_PER_SHARE
    )
    return Forecast(comparisons, alone * crowding / NS_PER_SECOND, here * party_bytes)


def require_affordable(expected: Forecast, resources: Resources) -> None:
    """Refuse a run that is certain to pass its limits."""
    time_limit = resources.monitor.time_limit
    if time_limit is None:
        if expected.seconds > HOPELESS_NS / NS_PER_SECOND:
            raise LimitError(f"the plan is out of reach on secret shares: it needs {expected}")
    elif expected.seconds > time_limit * _MOST_SPEED_UP:
        raise TimeLimitError(f"the plan cannot finish in {time_limit:g} s: it needs {expected}")
    budget = resources.memory or default_memory()
    if expected.peak_bytes > budget:
        raise OverBudgetError(
            f"the plan does not fit in {format_bytes(budget)} on secret shares: it needs {expected}"
        )
