"""Solution files, `check`, and the flags that steer a solve."""

import json

import pytest

import tropical_asym as ta
from tests.oracle import roster
from tests.paths import SAMPLES

RULES, FROZEN = SAMPLES / "problem-v2.json", SAMPLES / "solution-v1.json"


@pytest.fixture
def week(tmp_path):
    """Its variables are named by tuples, which JSON cannot use as keys."""
    ta.save(roster(4, 2, (1, 1, 1)), tmp_path / "week.json")
    return tmp_path / "week.json"


def test_what_solve_writes_or_prints_is_checked_and_serves_as_a_hint(cli, week, tmp_path):
    solution, printed = tmp_path / "solution.json", tmp_path / "printed.json"
    solved = cli("solve", week, "-o", solution, "--json")
    printed.write_text(solved.out)
    for file in (solution, printed):
        checked = cli("check", week, file, "--json")
        assert (checked.code, checked.json["allowed"], checked.json["broken"]) == (0, True, [])
        assert sum(row["cost"] for row in checked.json["charges"]) == solved.json["cost"]
        assert cli("solve", week, "--hint", file, "-o", file).code == 0
    assert cli("solve", week, "-o", "-").out == solution.read_text()


def test_check_names_what_is_broken(cli, tmp_path):
    assert cli("check", RULES, FROZEN).out.split()[-4:] == ["Status", "allowed", "Cost", "6"]
    values = json.loads(FROZEN.read_text())["assignment"]
    (file := tmp_path / "s.json").write_text(json.dumps(values | {"c": values["a"]}))
    outcome = cli("check", RULES, file)
    assert outcome.code == 1
    assert ["apart", "-", "a,", "b,", "c"] in [line.split() for line in outcome.out.splitlines()]
    assert "apart" in cli("check", RULES, file, "--json").json["broken"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"z": 1}', "unknown variable 'z'"),
        ('{"a": 77}', "77 is not a value of variable 'a'"),
        ('{"assignment": null}', "it holds no assignment"),
        ('{"assignment": [["a", 1], ["a", 2]]}', "variable 'a' is given twice"),
        ('{"assignment": [["a"]]}', "must be a variable and its value"),
        ('{"format": "tropical-asym-solution", "version": 2}', "reads up to 1"),
        ("[1]", "a solution must be"),
        ('{"a": 1', "malformed JSON"),
    ],
)
def test_a_bad_solution_is_refused(cli, tmp_path, text, cause):
    (file := tmp_path / "s.json").write_text(text)
    for outcome in (cli("check", RULES, file), cli("solve", RULES, "--hint", file)):
        assert (outcome.code, outcome.out) == (2, "")
        assert outcome.err.startswith(f"error: {file}: ") and cause in outcome.err


def test_only_a_hint_may_be_partial(cli, tmp_path):
    (file := tmp_path / "s.json").write_text('{"a": 5}')
    assert cli("solve", RULES, "--hint", file).code == 0
    assert "no value for variable 'b'" in cli("check", RULES, file).err


def test_fixed_values_and_the_conflict_that_they_cause(cli, week, tmp_path):
    assert (
        cli("solve", week, "--fixed", "(2, 1)=off", "--json").json["assignment"]["(2, 1)"] == "off"
    )
    (old := tmp_path / "old.json").write_text("kept")
    outcome = cli("solve", RULES, "--fixed", "a=4", "--fixed", "c=4", "-o", old)
    assert (outcome.code, old.read_text()) == (0, "kept")
    assert "no solution to write" in outcome.err
    assert [line.split()[0] for line in outcome.out.splitlines()[-2:]] == ["Conflict", "apart"]
    assert cli("solve", RULES, "--fixed", "a=1", "--json").json["conflict"] == ["distance"]
    assert "--fixed: expected NAME=VALUE" in cli("solve", RULES, "--fixed", "a").err
    assert "'x' is not a value of variable 'a'" in cli("solve", RULES, "--fixed", "a=x").err


def test_an_output_that_cannot_serve_is_refused_before_the_solve(cli, week, tmp_path):
    before = week.read_bytes()
    for output in (week, tmp_path, tmp_path / "none" / "s.json"):
        assert cli("solve", week, "-o", output)[:2] == (2, "")
    assert week.read_bytes() == before


def test_a_gap_is_a_success_and_bounds_are_logged(cli, tmp_path):
    ta.save(ta.generators.random_adcop(60, 5, 0.4), file := tmp_path / "wide.json")
    outcome = cli("solve", file, "--gap", 0.9, "--log-bounds", "--json")
    assert (outcome.code, outcome.json["status"]) == (0, "feasible")
    last = [json.loads(line) for line in outcome.err.splitlines()][-1]
    assert (last["cost"], last["bound"]) == (outcome.json["cost"], outcome.json["bound"])
