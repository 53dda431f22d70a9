"""What it costs to solve on secret shares, beside AsymDPOP."""

from functools import partial
from statistics import median_low
from typing import NamedTuple

import tropical_asym as ta
from benchmarks.harness import (
    Settings,
    print_header,
    print_row,
    require_agreement,
    seconds_text,
    timed,
)
from contraction.support import Resources, format_bytes, format_count
from tropical_asym.cluster.directory import PRIVATE_ITEMSIZE
from tropical_asym.methods import choose_settings
from tropical_asym.secure.local import run_locally

_AGENTS = (16, 24)
_COST_BOUND = 100
"""The family's definition makes it public."""


class Figures(NamedTuple):
    seconds: float
    rounds: int
    bytes: int
    cost: float | None
    comparisons: int = 0
    forecast: float = 0


def on_shares(problem: ta.Problem) -> Figures:
    """From the problem to the result: planning, sharing, starting the parties and both phases."""
    settings = choose_settings("secure", cost_bound=_COST_BOUND)
    run = partial(run_locally, problem, settings, None, Resources())
    seconds, (result, traffic, expected) = timed(run)
    rounds, sent = max(own.rounds for own in traffic), sum(own.bytes for own in traffic)
    return Figures(
        seconds, rounds, sent, result.cost, expected.comparisons, float(expected.seconds)
    )


def by_asymdpop(problem: ta.Problem) -> Figures:
    """It runs in one process. Its traffic is counted from the plan, as private agents send it."""
    seconds, result = timed(partial(ta.solve, problem, kp=3))
    plan = ta.plan(problem, kp=3)
    assert plan.sites is not None
    rounds = 2 * max(plan.sites.forest.depths)
    return Figures(seconds, rounds, plan.metrics.network_load * PRIVATE_ITEMSIZE, result.cost)


def shares(settings: Settings) -> None:
    headings = [
        "Problem",
        "Method",
        "Time",
        "Slowest",
        "Forecast",
        "Comparisons",
        "Rounds",
        "Bytes",
    ]
    print_header(f"Three local parties beside AsymDPOP, medians of {settings.seeds}", headings)
    for agents in _AGENTS:
        name, seeds = f"{agents}×3, 0.25", range(settings.seeds)
        problems = [ta.generators.random_adcop(agents, 3, 0.25, seed=seed) for seed in seeds]
        secure, clear = list(map(on_shares, problems)), list(map(by_asymdpop, problems))
        for pair in zip(secure, clear, strict=True):
            require_agreement(name, [run.cost for run in pair])
        print_row([name, "`secure`", *_cells(secure)])
        print_row([name, "`asymdpop`, k_p = 3", *_cells(clear)])


def _cells(runs: list[Figures]) -> list[str]:
    middle = Figures(*map(median_low, zip(*runs, strict=True)))
    return [
        seconds_text(middle.seconds),
        seconds_text(max(run.seconds for run in runs)),
        seconds_text(middle.forecast) if middle.forecast else "",
        format_count(middle.comparisons) if middle.comparisons else "",
        format_count(middle.rounds),
        format_bytes(middle.bytes),
    ]
