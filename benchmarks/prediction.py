"""Predicted times beside measured ones, on problems that the prediction was not fitted to."""

from statistics import median

import tropical_asym as ta
from benchmarks.families import Family, random_families
from benchmarks.harness import Settings, print_header, print_row, ratio_text

_FIRST_SEED = 100
_SHORTEST_SECONDS = 0.1
_BUDGETS = [None, "30MB", "3MB", "500kB"]
_FAMILIES: dict[str, Family] = {
    **random_families((33, 3, 0.25)),
    "6×12 grid, d = 12": lambda seed: ta.generators.grid(6, 12, 12, seed=seed),
    "ring of 40, d = 14": lambda seed: ta.generators.ring(40, 14, 3, seed=seed),
    "scale-free 45, d = 4": lambda seed: ta.generators.scale_free(45, 4, 3, seed=seed),
}


def frontiers(settings: Settings) -> None:
    headings = ["Problem", "Rows", "Within 2×", "Least", "Median", "Greatest"]
    print_header("Measured ÷ predicted time", headings)
    everything = []
    for name, family in _FAMILIES.items():
        ratios = [
            ratio
            for seed in range(_FIRST_SEED, _FIRST_SEED + settings.seeds)
            for ratio in _ratios(family(seed=seed), settings.cap)
        ]
        _print_ratios(name, ratios)
        everything += ratios
    _print_ratios("All", everything)


def _ratios(problem: ta.Problem, cap: float) -> list[float]:
    """A row is run if it is predicted to fit the cap, and then has no limit that could hide it."""
    ratios = []
    for row in ta.frontier(problem, kp=(2, 3), ke=1, memory=_BUDGETS, effort=0.2):
        if row.seconds is not None and row.seconds < cap:
            (run,) = ta.frontier(
                problem, kp=row.kp, ke=1, memory=row.memory, effort=0.2, measure=True
            )
            if run.measured_seconds is not None and run.measured_seconds > _SHORTEST_SECONDS:
                ratios.append(run.measured_seconds / row.seconds)
    return ratios


def _print_ratios(name: str, ratios: list[float]) -> None:
    close = sum(0.5 <= ratio <= 2 for ratio in ratios)
    spread = [ratio_text(pick(ratios)) if ratios else "" for pick in (min, median, max)]
    print_row([name, str(len(ratios)), str(close), *spread])
