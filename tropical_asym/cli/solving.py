"""The `solve` and `plan` commands."""

from dataclasses import replace
from typing import Annotated

import typer

import tropical_asym as ta
from contraction.engine import choose_resources
from contraction.errors import TimeLimitError
from tropical_asym.cli import arguments as given
from tropical_asym.cli.loading import loading, read_source, read_tree, tree_file
from tropical_asym.cli.output import EXIT_LIMIT
from tropical_asym.cli.overwriting import protect_inputs
from tropical_asym.cli.reports import show_plan, show_result
from tropical_asym.cluster.connection import ClusterChoice
from tropical_asym.methods import choose_settings
from tropical_asym.presentation.progress import progress_bar
from tropical_asym.secure.local import local_forecast
from tropical_asym.solvers.method import Settings, Tree
from tropical_asym.solvers.privacy import require_messages
from tropical_asym.solving import is_directory, plan_with, solve_with


def solve(
    file: given.Source,
    method: given.Method = None,
    kp: given.Kp = None,
    ke: given.Ke = None,
    tree: given.TreeOption = None,
    effort: given.Effort = 1.0,
    seed: given.Seed = 0,
    plan: given.SavedPlan = None,
    backend: given.Backend = "auto",
    device: given.Device = None,
    memory: given.Memory = None,
    time_limit: given.TimeLimit = None,
    threads: given.Threads = None,
    scheduler: given.Scheduler = None,
    workers: given.Workers = None,
    privacy: Annotated[bool, typer.Option("--privacy", help="Also measure privacy loss.")] = False,
    cost_bound: given.CostBound = None,
    format: given.Format = None,
    encoding: given.Encoding = None,
    evidence: given.Evidence = None,
    json: given.Json = False,
) -> None:
    """Find an optimal assignment, or prove that there is none."""
    protect_inputs("-", [file, evidence, tree_file(tree), plan])
    settings = _settings_without_tree_file(
        file, method, kp, ke, tree, effort, seed, has_plan=plan is not None, cost_bound=cost_bound
    )
    cluster = ClusterChoice(None, scheduler, workers)
    try:
        with progress_bar(True) as report:
            resources = choose_resources(backend, memory, time_limit, threads, device, report)
            with loading(resources.monitor):
                loaded = read_source(file, resources.monitor, format, encoding, evidence)
                resources.monitor.begin("loading")
                settings = _with_tree_file(settings, tree, loaded.problem)
                saved = None if plan is None else ta.load_plan(plan, loaded.problem)
            protect_inputs("-", loaded.files)
            result = solve_with(loaded.source, settings, resources, saved, cluster, privacy)
    except TimeLimitError as error:
        result = ta.Result("unknown", settings.method.name, reason=f"{error} while loading")
    except ta.LimitError as error:
        if json:
            show_result(ta.Result("unknown", settings.method.name, reason=str(error)), json)
        raise
    show_result(result, json)
    if result.status not in ("optimal", "infeasible"):
        raise typer.Exit(EXIT_LIMIT)


def plan(
    file: given.Source,
    method: given.Method = None,
    kp: given.Kp = None,
    ke: given.Ke = None,
    tree: given.TreeOption = None,
    effort: given.Effort = 1.0,
    seed: given.Seed = 0,
    minimize: given.Minimize = "work",
    save: Annotated[str | None, typer.Option(help="Also write the plan to this file.")] = None,
    privacy: Annotated[
        bool, typer.Option("--privacy", help="Also show what the messages give away.")
    ] = False,
    cost_bound: given.CostBound = None,
    format: given.Format = None,
    encoding: given.Encoding = None,
    evidence: given.Evidence = None,
    json: given.Json = False,
) -> None:
    """Show what a solve would cost, who eliminates what, and what each message holds."""
    outputs = ["-"]
    if save is not None:
        outputs.append("./-" if save == "-" else save)  # To --save, "-" is a file's name.
    for output in outputs:
        protect_inputs(output, [file, evidence, tree_file(tree)])
    settings = _settings_without_tree_file(
        file, method, kp, ke, tree, effort, seed, minimize=minimize, cost_bound=cost_bound
    )
    if privacy:
        require_messages(settings.method)
    with progress_bar(True) as report:
        resources = choose_resources(report=report)
        with loading(resources.monitor):
            loaded = read_source(file, resources.monitor, format, encoding, evidence)
            settings = _with_tree_file(settings, tree, loaded.problem)
        for output in outputs:
            protect_inputs(output, loaded.files)
        made = plan_with(loaded.source, settings, resources)
    leaks = ta.privacy_report(loaded.source, made) if privacy else None
    expected = None
    if settings.method.runs_on_shares:
        expected = local_forecast(loaded.problem, made, settings, resources)
    if save is not None:
        made.save(save)
    show_plan(made, json, leaks, expected)


def _settings_without_tree_file(
    file: str,
    method: str | None,
    kp: int | None,
    ke: int | None,
    tree: str | None,
    effort: float,
    seed: int,
    has_plan: bool = False,
    minimize: str = "work",
    cost_bound: float | None = None,
) -> Settings:
    """Check the flags before anything is read, so that a slip does not wait for a long load."""
    stand_in: Tree | None = tree if tree_file(tree) is None else {}
    return choose_settings(
        method,
        kp,
        ke,
        stand_in,
        effort,
        seed,
        minimize=minimize,
        has_plan=has_plan,
        is_private=is_directory(file),
        cost_bound=cost_bound,
    )


def _with_tree_file(settings: Settings, tree: str | None, problem: ta.Problem) -> Settings:
    file = tree_file(tree)
    return settings if file is None else replace(settings, tree=read_tree(file, problem))
