import json
import math
import os
import shutil

import pandas as pd
import pytest

import tropical_asym as ta
from contraction.tuning import ClusterTuning
from tests.paths import SAMPLES
from tropical_asym.experiments import dispatch, presets, processes

OPTIONS = {"settings": {"agents": [4, 5]}, "methods": ["asymdpop", "atwb"], "kp": [2], "seeds": 2}
BEYOND_THE_CAPS = {
    "settings": {"agents": 30},
    "methods": ["peav-dpop", "atwb"],
    "count": True,
    "time_limit": 1,
    "seeds": 1,
    "jobs": 1,
}


@pytest.mark.slow
def test_a_parallel_experiment_gives_tidy_rows(tmp_path):
    rows = ta.experiment(tmp_path / "r.jsonl", **OPTIONS, jobs=2)
    table = pd.read_json(tmp_path / "r.jsonl", lines=True)
    assert len(table) == len(rows) == 8
    assert (table.groupby(["agents", "seed"]).cost.nunique() == 1).all()
    problem = ta.generators.random_adcop(5, seed=1)
    assert rows[-1]["nclos"] == ta.solve(problem, "atwb").metrics.nclos


def test_parallel_jobs_each_take_their_share_of_a_gpu(monkeypatch):
    monkeypatch.setattr(processes, "perform", os.getenv)
    shares = processes.perform_in_processes(["XLA_CLIENT_MEM_FRACTION"], 2, ClusterTuning())
    assert list(shares) == ["0.3750"]


def test_an_interrupted_experiment_resumes_with_nothing_lost(tmp_path, monkeypatch):
    file, performed, perform = tmp_path / "r.jsonl", [], dispatch.perform

    def interrupted(run):
        performed.append(run)
        if len(performed) == 4:
            raise KeyboardInterrupt
        return perform(run)

    monkeypatch.setattr(dispatch, "perform", interrupted)
    with pytest.raises(KeyboardInterrupt):
        ta.experiment(file, **OPTIONS, jobs=1)
    before = file.read_bytes()
    file.write_bytes(before + before[:70])
    assert len(ta.experiment(file, **OPTIONS, jobs=1)) == len(file.read_bytes().splitlines()) == 8
    assert file.read_bytes().startswith(before)
    assert len(performed) == 9


def test_the_frozen_results_still_open(tmp_path, monkeypatch):
    monkeypatch.setattr(dispatch, "perform", None)
    rows = ta.experiment(shutil.copy(SAMPLES / "experiment-v1.jsonl", tmp_path), **OPTIONS, jobs=1)
    assert rows[0]["cost"] == ta.solve(ta.generators.random_adcop(4)).cost


def test_the_frozen_results_of_version_2_still_open(tmp_path, monkeypatch):
    monkeypatch.setattr(dispatch, "perform", None)
    file = shutil.copy(SAMPLES / "experiment-v2.jsonl", tmp_path)
    counted, stopped = ta.experiment(file, **BEYOND_THE_CAPS)
    assert (counted["status"], counted["version"], counted["messages"]) == ("counted", 2, 58)
    assert (stopped["status"], stopped["version"]) == ("time_limit", 2)
    assert stopped["nclos_so_far"] > 0


def test_counted_metrics_are_those_of_a_run(tmp_path):
    options = {**OPTIONS, "methods": ["asymdpop", "dpop", "peav-dpop", "auto"], "jobs": 1}
    ran = ta.experiment(tmp_path / "r.jsonl", **options)
    counted = ta.experiment(tmp_path / "r.jsonl", **options, count=True)
    assert {row["version"] for row in ran if "trace" not in row} == {1}
    for run, count in zip(ran, counted, strict=True):
        assert count["status"] == ("optimal" if run["method"] == "auto" else "counted")
        for metric in ("nclos", "messages", "network_load", "max_dims"):
            assert count[metric] == run[metric]
    assert {row["finished"] for row in ta.summarise(counted)} == {2}


@pytest.mark.slow
def test_a_count_has_no_cap_and_a_stopped_search_keeps_its_counts(tmp_path):
    counted, stopped = rows = ta.experiment(tmp_path / "r.jsonl", **BEYOND_THE_CAPS)
    assert counted["nclos"] > 1e30 and counted["memory"] is counted["cost"] is None
    assert stopped["status"] == "time_limit" and stopped["nclos"] is None
    assert 0 < stopped["messages_so_far"] < stopped["network_load_so_far"]
    assert 0 < stopped["privacy_loss_so_far"] <= 0.5
    assert (counted["version"], stopped["version"]) == (2, 3) and stopped["cost"] > 0
    assert ta.summarise(rows)[1]["nclos"] == math.inf
    assert ta.experiment(tmp_path / "r.jsonl", **BEYOND_THE_CAPS) == rows


def test_a_count_beyond_a_float_is_refused(tmp_path):
    options = BEYOND_THE_CAPS | {"settings": {"agents": 40, "domain": 9, "density": 1}}
    (row,) = ta.experiment(tmp_path / "r.jsonl", **options | {"methods": ["peav-dpop"]})
    assert row["status"] == "refused" and "above 1e308" in row["reason"]


def test_the_command_line_counts(cli, tmp_path):
    assert cli("experiment", tmp_path / "r.jsonl", "--count", "--seeds", 1, "--jobs", 1).code == 0
    assert set(pd.read_json(tmp_path / "r.jsonl", lines=True).status) == {"counted"}


def test_rows_without_line_feeds_are_not_taken_for_one_torn_row(tmp_path, monkeypatch):
    monkeypatch.setattr(dispatch, "perform", None)
    file, lines = tmp_path / "r.jsonl", (SAMPLES / "experiment-v2.jsonl").read_bytes().splitlines()
    file.write_bytes(b"\r".join(lines) + b"\r")
    assert len(ta.experiment(file, **BEYOND_THE_CAPS)) == 2
    assert file.read_bytes().splitlines() == lines
    file.write_bytes(b" ".join(lines))
    with pytest.raises(ta.InputError, match="line 1: this is not a row"):
        ta.experiment(file, **BEYOND_THE_CAPS)
    assert file.read_bytes() == b" ".join(lines)


@pytest.mark.parametrize("column", ["seed", "cost", "nclos_so_far", "bound", "objective"])
def test_only_a_trace_may_be_a_list(column, tmp_path):
    row = json.loads((SAMPLES / "experiment-v3.jsonl").read_text().splitlines()[0])
    (file := tmp_path / "r.jsonl").write_text(json.dumps(row | {column: [1]}) + "\n")
    with pytest.raises(ta.InputError, match="line 1: this is not a row"):
        ta.experiment(file, **OPTIONS)


def test_another_file_is_left_alone(tmp_path):
    (file := tmp_path / "notes.txt").write_text("precious")
    with pytest.raises(ta.InputError, match="line 1: this is not a row"):
        ta.experiment(file, **OPTIONS)
    assert file.read_text() == "precious"


def test_capped_runs_are_recorded_and_count_in_medians(tmp_path):
    file, options = tmp_path / "r.jsonl", {**OPTIONS, "methods": ["asymdpop"], "jobs": 1}
    assert {row["status"] for row in ta.experiment(file, **options, time_limit=0)} == {"time_limit"}
    capped = ta.experiment(file, **options, memory=10)[0]
    assert capped["status"] == "memory_limit"
    done = [capped | {"status": "optimal", "nclos": nclos} for nclos in (1, 5)]
    assert [ta.summarise([*done, *[capped] * k])[0]["nclos"] for k in range(3)] == [3, 5, math.inf]


@pytest.mark.parametrize("preset", presets.PRESETS)
def test_every_preset_runs_from_the_command_line(cli, preset, tmp_path):
    small = ["--set", "agents=4", "--set", "domain=2", "--seeds", 1, "--time-limit", 60]
    outcome = cli(
        "experiment", tmp_path / "r.jsonl", "--preset", preset, "--quick", "--jobs", 1, *small
    )
    assert outcome.code == 0
    assert "search" in outcome.out
    assert set(pd.read_json(tmp_path / "r.jsonl", lines=True).status) == {"optimal"}
