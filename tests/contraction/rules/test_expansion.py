"""A rule's tables allow what it does, each in exactly one way."""

import itertools
import random
from collections import Counter

import pytest

from contraction.errors import InputError
from contraction.network import Network
from contraction.rules import expansion
from contraction.rules.expansion import Expansion
from contraction.rules.kinds import AllDifferent, Sum
from contraction.support.monitor import Monitor


def expand(rule, sizes):
    made = Expansion(Network((), tuple(sizes)), [rule.scope], Monitor())
    return made, made.add(rule)


def completions(made, tables, values):
    """Every allowed way to add the hidden variables, by a search through the tables."""
    partials = [dict(enumerate(values))]
    for scope, costs in tables:
        partials = [
            known | dict(zip(scope, cell, strict=True))
            for known in partials
            for cell in itertools.product(
                *[[known[v]] if v in known else range(made.sizes[v]) for v in scope]
            )
            if costs[cell] == 0
        ]
    return [tuple(known[v] for v in range(len(made.sizes))) for known in partials]


def assert_allows(rule, sizes, holds, assignments):
    made, tables = expand(rule, sizes)
    for values in assignments:
        expected = [made.completed(values)] if holds(values) else []
        assert completions(made, tables, values) == expected


@pytest.fixture
def shapes(monkeypatch):
    """How often each way of making tables was taken."""
    counts = Counter()
    for name in ("add_chain", "add_adders", "reduce"):
        original = getattr(expansion, name)
        spy = lambda *given, name=name, f=original: counts.update([name]) or f(*given)  # noqa: E731
        monkeypatch.setattr(expansion, name, spy)
    return counts


def test_sums_of_every_size(shapes):
    for seed in range(150):
        rng = random.Random(seed)
        count, size = rng.choice([(1, 4), (4, 3), (6, 3), (4, 12), (20, 3)])
        sizes, scale = [rng.randint(1, size) for _ in range(count)], rng.choice([2, 90, 2**70])
        scale = min(scale, 5000) if count == 20 else scale
        step = rng.choice([1, 1, 6])
        terms = [tuple(step * rng.randint(-scale, scale) for _ in range(n)) for n in sizes]
        tried = [tuple(map(rng.randrange, sizes)) for _ in range(12)]

        def total(values, terms=terms):
            return sum(row[value] for row, value in zip(terms, values, strict=True))

        # Bounds at and just beside the totals that are tried.
        low, high = sorted(total(values) + rng.randint(-1, 1) for values in tried[:2])
        low, high = rng.choice([(low, high), (low, None), (None, high), (low, low)])

        def holds(values, low=low, high=high, total=total):
            return (low is None or total(values) >= low) and (high is None or total(values) <= high)

        assert_allows(Sum.of(tuple(range(count)), terms, low, high), sizes, holds, tried)
    assert min(shapes[name] for name in ("add_chain", "add_adders", "reduce")) >= 5


@pytest.mark.parametrize(("count", "values", "has_hidden"), [(4, 5, 0), (10, 10, 1), (10, 13, 1)])
def test_all_different(count, values, has_hidden):
    rng = random.Random(count + values)
    labels = tuple(tuple(rng.sample(range(values), values - 1)) for _ in range(count))
    rule, sizes = AllDifferent(tuple(range(count)), labels), [values - 1] * count
    shuffles = [rng.sample(range(values), count) for _ in range(60)]
    shuffles += [[*shuffle[:-1], rng.choice(shuffle)] for shuffle in shuffles]
    tried = [
        tuple(row.index(label) for row, label in zip(labels, shuffle, strict=True))
        for shuffle in shuffles
        if all(label in row for row, label in zip(labels, shuffle, strict=True))
    ]

    def holds(positions):
        return len({row[at] for row, at in zip(labels, positions, strict=True)}) == count

    assert set(map(holds, tried)) == {False, True}
    assert_allows(rule, sizes, holds, tried)
    assert (len(expand(rule, sizes)[0].sizes) > count) == has_hidden


def test_too_few_values_are_seen_at_once():
    _, ((scope, costs),) = expand(
        AllDifferent(tuple(range(30)), (tuple(range(29)),) * 30), [29] * 30
    )
    assert scope == () and costs > 0


@pytest.mark.parametrize("weight", [lambda k: 1, lambda k: 10**9 + k**3])
def test_tables_stay_small_on_a_thousand_variables(weight):
    terms = [(0, weight(k)) for k in range(1000)]
    _, tables = expand(Sum.of(tuple(range(1000)), terms, None, 500 * weight(0)), [2] * 1000)
    assert max(costs.size for _, costs in tables) <= 2048


def test_a_rule_too_large_for_memory_is_refused_before_its_tables_are_made():
    with pytest.raises(InputError, match="cells, and the limit is 134,217,728"):
        expand(AllDifferent((0, 1), (tuple(range(10**5)),) * 2), [10**5] * 2)
