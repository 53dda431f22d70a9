"""What AsymDPOP's messages give away, under each way to plan them."""

from statistics import mean
from typing import Any

import tropical_asym as ta
from benchmarks.harness import Settings, print_header, print_row

_SEEDS = 50
_FIGURES = ("loss", "interaction_loss", "stranger_loss")
_PLANS: list[dict[str, Any]] = [
    *({"kp": kp} for kp in (2, 3, 4, 8)),
    {"kp": 3, "tree": "degree"},
    {"kp": 3, "tree": "neighbours"},
    {"kp": 3, "minimize": "leak"},
]


def by_plan(_: Settings) -> None:
    problems = [ta.generators.random_adcop(16, 3, 0.25, seed=seed) for seed in range(_SEEDS)]
    print_header("Leaks of 16×3, 0.25", ["Plan", *(f"`{name}`" for name in _FIGURES), "Work"])
    for options in _PLANS:
        plans = [ta.plan(problem, **options) for problem in problems]
        reports = list(map(ta.privacy_report, problems, plans))
        shares = [mean(getattr(report, name) for report in reports) for name in _FIGURES]
        call = ", ".join(f"{name}={value!r}" for name, value in options.items()).replace("'", '"')
        work = mean(plan.work for plan in plans)
        print_row([f"`{call}`", *(f"{share:.1%}" for share in shares), f"{work:.1e}"])
