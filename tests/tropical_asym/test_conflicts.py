import math

import pytest

import tropical_asym as ta
from tests.oracle import Sample, roster, sample_with_rules


def test_each_conflict_is_infeasible_and_feasible_without_any_one_member():
    sizes = []
    for seed in range(300):
        sample = sample_with_rules(seed)
        names = [row.name for row in sample.problem.explain(next(sample.assignments()))]
        parts = dict(zip(names, sample.functions, strict=True))

        def can_hold(members, sample=sample, parts=parts):
            chosen = [parts[name] for name in members]
            return math.isfinite(Sample(sample.problem, sample.domains, chosen).optimum())

        found = ta.conflict(sample.problem)
        assert can_hold(names) == (found == [])
        if found:
            assert not can_hold(found)
            assert all(can_hold(set(found) - {name}) for name in found)
            sizes.append(len(found))
    assert sizes.count(1) > 10 and sizes.count(2) > 10 and max(sizes) > 2


@pytest.mark.parametrize(("cutoff", "names"), [(6, []), (3, ["a", "c"]), (2, ["c"]), (-2, [])])
def test_costs_conflict_with_a_cutoff(cutoff, names):
    problem = ta.Problem(cutoff=cutoff)
    problem.add_variable("x", range(2))
    for name, costs in {"a": [3, 3], "b": [0, 9], "c": [4, 4], "reward": [-2, -2]}.items():
        problem.add_cost(["x"], costs, name=name)
    assert ta.conflict(problem) == ([] if cutoff == 6 else [*names, "cutoff"])


def test_a_week_with_too_few_people():
    """21 shifts are needed and 20 can be worked, so every rule takes part."""
    problem = roster(4, 7, (1, 1, 1))
    assert ta.conflict(problem) == [rule.name for rule in problem.rules]
    with pytest.raises(ta.LimitError, match="no minimal conflict was found: the time limit"):
        ta.conflict(problem, time_limit=1e-9)
