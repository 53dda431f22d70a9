"""What is refused before any party starts."""

import shutil

import pytest

import tropical_asym as ta
from contraction.support import extras
from tests.oracle import two_sided
from tests.paths import ROOT, SHIFTS
from tropical_asym.secure import processes, sharing


@pytest.fixture(autouse=True)
def no_party_starts(monkeypatch):
    monkeypatch.setattr(processes, "_Process", lambda *_: pytest.fail("a party was started"))


def one_function(costs, agent="ann", **options):
    problem = ta.Problem(**options)
    problem.add_variable("x", range(2))
    problem.add_cost(["x"], costs, agent)
    return problem


@pytest.mark.parametrize(
    ("problem", "bound", "shown"),
    [
        (one_function([0, 1001]), None, "1,000"),
        (one_function([-8, 0]), 7, "7"),
        (one_function([0, 8], objective="max"), 7.9, "7"),
        (one_function([0, 0.3], decimals=2), 0.29, "0.29"),
        (one_function([0, 2**60 + 2]), 2**60 + 1, f"{2**60 + 1:,}"),
    ],
)
def test_a_cost_past_the_bound(problem, bound, shown):
    with pytest.raises(ta.InputError, match=rf"agent 'ann' on \('x'\) .* bound of {shown};"):
        ta.solve(problem, "secure", cost_bound=bound)


@pytest.mark.parametrize("agent", ["ann", None])
def test_real_costs(agent):
    with pytest.raises(ta.InputError, match=r"has real costs.*`decimals`"):
        ta.solve(one_function([0.5, 1], agent), "secure")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cost_bound": -1}, "cost_bound must be a number"),
        ({"cost_bound": "9"}, "cost_bound must be a number"),
        ({"backend": "numpy"}, "takes no backend, device or cluster"),
        ({"workers": 2}, "takes no backend, device or cluster"),
        ({"tree": "degree"}, "uses no pseudo tree"),
        ({"privacy": True}, "sends no table to any agent"),
    ],
)
def test_options_that_do_not_apply(options, message):
    with pytest.raises(ta.InputError, match=message):
        ta.solve(two_sided([(1, 2)]), "secure", **options)


def test_a_bound_is_not_ignored_by_another_method():
    problem = two_sided([(1, 2)])
    for options in ({}, {"plan": ta.plan(problem, kp=2)}):
        with pytest.raises(ta.InputError, match="cost_bound belongs to the method secure"):
            ta.solve(problem, cost_bound=100, **options)


def test_a_hopeless_plan(cli, tmp_path):
    dense = ta.generators.random_adcop(30, 3, 1.0)
    with pytest.raises(ta.LimitError, match=r"out of reach .* secure comparisons, about .* days"):
        ta.solve(dense, "secure", effort=0)
    slow = ta.generators.random_adcop(13, 3, 1.0)
    result = ta.solve(slow, "secure", time_limit=20, effort=0)
    assert result.status == "unknown" and "cannot finish in 20 s" in result.reason
    with pytest.raises(ta.LimitError, match=r"does not fit in 300\.0 MB"):
        ta.solve(slow, "secure", memory="300MB", effort=0)
    ta.save(slow, tmp_path / "slow.json")
    assert "minutes" in cli("plan", tmp_path / "slow.json", "--method", "secure", "--effort", 0).out


def test_an_agents_file_that_is_missing(tmp_path):
    shutil.copytree(ROOT / "tests/samples/split-v1", tmp_path / "split")
    (tmp_path / "split/agent-3-Cho.json").unlink()
    with pytest.raises(ta.InputError, match=r"agent 'Cho': .*cannot be read"):
        ta.solve(tmp_path / "split", "secure")


def test_without_the_extra(monkeypatch, cli):
    sharing._module.cache_clear()
    monkeypatch.setattr(extras, "find_spec", lambda _: None)
    outcome = cli("solve", SHIFTS, "--method", "secure")
    assert outcome.code == 2 and 'pip install ".[secure]"' in outcome.err


def test_a_batch_is_not_solved_in_the_clear_instead():
    with pytest.raises(ta.InputError, match="a batch is solved by"):
        ta.solve_batch([two_sided([(1, 2)])], "secure")
