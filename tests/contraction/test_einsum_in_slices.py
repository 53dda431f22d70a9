"""`einsum` and the questions under a budget that their plans do not fit in."""

import numpy as np
import pytest

import contraction
from contraction import LimitError, einsum, einsum_argmin, optimize
from contraction.execution.executor import Execution
from contraction.ordering.goals import Goal
from contraction.queries import marginals
from contraction.scheduling.conditioning import Conditioning
from contraction.support import Monitor, Resources
from contraction.tuning import OrderingTuning, Tuning
from tests.contraction.ordering.networks import lattice

SIZES = dict(zip("abcdefg", (4, 3, 5, 4, 3, 4, 2), strict=True))
TERMS = [one + other for one in SIZES for other in SIZES if one < other]
"""Every pair, so that every plan makes a table over six of the indices."""
OUTPUTS = ["", "c", "fa", "gcd"]


def tables(seed, dtype=np.int64):
    rng = np.random.default_rng(seed)
    return [rng.integers(0, 3, [SIZES[i] for i in term]).astype(dtype) for term in TERMS]


def joined(arrays, join=np.add):
    """The table over all the indices."""
    total = join.identity
    for term, array in zip(TERMS, arrays, strict=True):
        total = join(total, array.reshape([size if i in term else 1 for i, size in SIZES.items()]))
    return total


def onto(output, table, eliminate):
    kept = sorted(output)
    reduced = eliminate(table, tuple(k for k, index in enumerate(SIZES) if index not in output))
    return reduced.transpose([kept.index(index) for index in output])


def equation(output):
    return f"{','.join(TERMS)}->{output}"


@pytest.fixture
def slices_run(monkeypatch):
    """The sliced indices, for each slice of a loop or of a whole plan."""
    seen, in_a_loop, of_a_plan = [], Execution._run_slice, Conditioning.slices

    def run_slice(execution, loop, number):
        seen.append({execution.plan.network.names[index] for index in loop.indices})
        return in_a_loop(execution, loop, number)

    def slices(conditioning, arrays):
        for fixed, tensors in of_a_plan(conditioning, arrays):
            if fixed:
                seen.append({conditioning.plan.network.names[index] for index in fixed})
            yield fixed, tensors

    monkeypatch.setattr(Execution, "_run_slice", run_slice)
    monkeypatch.setattr(Conditioning, "slices", slices)
    return seen


@pytest.mark.slow
@pytest.mark.parametrize(
    ("semiring", "backend"),
    [
        *[(name, "numpy") for name in ("min_plus", "max_plus", "sum_product", "log_sum_exp")],
        ("min_plus", "native"),
        ("max_plus", "jax"),
        ("log_sum_exp", "jax"),
    ],
)
def test_every_semiring_in_slices(semiring, backend, slices_run):
    for seed, output in enumerate(OUTPUTS):
        arrays = [array + 0.5 for array in tables(seed)]
        expected = {
            "min_plus": onto(output, joined(arrays), np.min),
            "max_plus": onto(output, joined(arrays), np.max),
            "sum_product": onto(output, joined(arrays, np.multiply), np.sum),
            "log_sum_exp": np.log(onto(output, np.exp(joined(arrays)), np.sum)),
        }[semiring]
        slices_run.clear()
        options = {"semiring": semiring, "backend": backend}
        memory = 12_000 if backend == "jax" else 5000
        np.testing.assert_allclose(
            einsum(equation(output), *arrays, memory=memory, **options), expected
        )
        assert slices_run
    assert set().union(*slices_run) & set(output)


def test_a_product_in_blocks():
    a, b = np.random.default_rng(0).random((2, 700, 700))
    for semiring, expected in [
        ("sum_product", a @ b),
        ("log_sum_exp", np.log(np.exp(a) @ np.exp(b))),
    ]:
        result = einsum("ij,jk->ik", a, b, semiring=semiring, memory="22MB")
        np.testing.assert_allclose(result, expected)


@pytest.mark.parametrize("backend", ["numpy", "native"])
@pytest.mark.parametrize("output", OUTPUTS)
def test_best_positions_in_slices(output, backend, slices_run):
    arrays = tables(1, np.float64)
    least, at = einsum_argmin(equation(output), *arrays, memory=9000, backend=backend)
    np.testing.assert_array_equal(least, onto(output, joined(arrays), np.min))
    at.update(zip(output, np.indices(least.shape), strict=True))
    np.testing.assert_array_equal(joined(arrays)[tuple(at[index] for index in SIZES)], least)
    assert slices_run


@pytest.mark.parametrize("seed", range(4))
def test_counting_and_marginals_in_slices(seed, slices_run):
    arrays = [array // 2 for array in tables(seed)]
    totals = joined(arrays)
    count = contraction.count_optimal(equation(""), *arrays, memory=6000)
    assert count == (totals == totals.min()).sum()
    assert slices_run
    slices_run.clear()
    for index, line in contraction.min_marginals(equation(""), *arrays, memory=2500).items():
        np.testing.assert_array_equal(line, onto(index, totals, np.min))
    assert slices_run


def test_marginals_of_a_long_band_keep_no_table(monkeypatch):
    rng, calls, one_by_one = np.random.default_rng(0), [], marginals._one_by_one
    monkeypatch.setattr(marginals, "_one_by_one", lambda f: calls.append(f) or one_by_one(f))
    operands = []
    for last in range(40):
        for other in range(max(0, last - 5), last):
            operands += [rng.integers(0, 3, (3, 3)), [other, last]]
    expected = contraction.min_marginals(*operands, [])
    assert not calls
    lines = contraction.min_marginals(*operands, [], memory=9000)
    assert calls and {i: list(line) for i, line in lines.items()} == {
        i: list(line) for i, line in expected.items()
    }


@pytest.mark.parametrize(
    "question", [einsum, einsum_argmin, contraction.count_optimal, contraction.min_marginals]
)
def test_a_budget_below_the_operands_is_refused(question):
    with pytest.raises(LimitError, match="cannot be sliced to fit in 200 B"):
        question(equation(""), *tables(0), memory=200)


def test_a_repeated_call_reuses_its_plan(monkeypatch):
    planned, plan_network = [], optimize.plan_network

    def counted(network, *arguments, **options):
        planned.append(network.sizes)
        return plan_network(network, *arguments, **options)

    monkeypatch.setattr(optimize, "plan_network", counted)
    for size in (11, 11, 13, 11):
        a = np.random.default_rng(len(planned)).random((size, size))
        np.testing.assert_allclose(
            einsum("pq,qr,rs->ps", a, a, a, semiring="sum_product"), a @ a @ a
        )
    assert [sizes[0] for sizes in planned] == [11, 13]


def test_a_search_for_a_run_follows_its_tuning_and_its_monitor():
    network, goal = lattice(9, 9, size=3), Goal()
    no_search = Tuning(ordering=OrderingTuning(longest_search=0))
    searched, _ = optimize.plan_for_a_run(network, "auto", Resources(), 8, goal)
    greedy, _ = optimize.plan_for_a_run(network, "auto", Resources(tuning=no_search), 8, goal)
    assert searched.work < greedy.work
    reports = []
    watched = Resources(monitor=Monitor(report=reports.append))
    optimize.plan_for_a_run(lattice(3, 7), "auto", watched, 8, goal)
    assert reports
