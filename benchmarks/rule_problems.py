"""Seeded problems with rules."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise, product

import numpy as np

from tropical_asym import Problem

_SHIFTS = ["off", "early", "late", "night"]
_HOURS = {"early": 8, "late": 7, "night": 11}


def roster(people: int, days: int, needed: tuple[int, int, int], seed: int) -> Problem:
    """Five shifts a week at most, no early one after a night, and private costs of 1 to 19."""
    rng, problem = np.random.default_rng(seed), Problem()
    for who in range(people):
        slots = [(who, day) for day in range(days)]
        for slot in slots:
            problem.add_variable(slot, _SHIFTS, who)
            problem.add_cost([slot], rng.integers(1, 20, len(_SHIFTS)), who)
        for pair in pairwise(slots):
            problem.add_cost(pair, {("night", "early"): math.inf}, default=0)
        for monday in range(0, days, 7):
            problem.add_count(slots[monday : monday + 7], _SHIFTS[1:], at_most=5)
    for day, (shift, count) in product(range(days), zip(_SHIFTS[1:], needed, strict=True)):
        problem.add_count([(who, day) for who in range(people)], [shift], count, count)
    return problem


def roster_with_contracts(seed: int) -> Problem:
    """Also a cap on hours, a share of the nights, no three nights running, and a lone-shift fee."""
    people, days = 20, 14
    problem = roster(people, days, (5, 5, 3), seed)
    runs = {("off", shift, "off"): 15.0 for shift in _HOURS} | {("night",) * 3: math.inf}
    for who in range(people):
        slots = [(who, day) for day in range(days)]
        problem.add_sum(slots, [_HOURS] * days, at_most=85)
        problem.add_count(slots, ["night"], 1, 4)
        for day in range(days - 2):
            problem.add_cost(slots[day : day + 3], runs, who, default=0)
    return problem


def assignment(count: int, seed: int) -> Problem:
    rng, problem = np.random.default_rng(seed), Problem()
    for worker in range(count):
        problem.add_variable(worker, range(count))
        problem.add_cost([worker], rng.integers(0, 100, count))
    problem.add_all_different(range(count))
    return problem


def knapsacks(items: int, count: int, seed: int) -> Problem:
    """Half the weight fits in each, and the cost is the worth of what is left out."""
    rng, problem = np.random.default_rng(seed), Problem()
    weights = rng.integers(1, 1000, (count, items))
    for item in range(items):
        problem.add_variable(item, range(2))
        problem.add_cost([item], [int(weights[:, item].mean() + rng.integers(500)), 0])
    for row in weights:
        problem.add_sum(range(items), row, at_most=int(row.sum()) // 2)
    return problem


def jobs_on_machines(jobs: int, machines: int, seed: int) -> Problem:
    """Generalised assignment."""
    rng, problem = np.random.default_rng(seed), Problem()
    for job in range(jobs):
        problem.add_variable(job, range(machines))
        problem.add_cost([job], rng.integers(10, 51, machines))
    for machine, loads in enumerate(rng.integers(5, 26, (machines, jobs)).tolist()):
        capacity = int(0.8 * sum(loads) / machines)
        problem.add_sum(range(jobs), [{machine: load} for load in loads], at_most=capacity)
    return problem


PROBLEMS: dict[str, Callable[[int], Problem]] = {
    "Roster, 20 people × 7 days": partial(roster, 20, 7, (5, 5, 4)),
    "21 × 7, no shift to spare": partial(roster, 21, 7, (5, 5, 5)),
    "30 × 14": partial(roster, 30, 14, (8, 7, 6)),
    "60 × 28": partial(roster, 60, 28, (15, 15, 12)),
    "20 × 14, with contracts": roster_with_contracts,
    "Assignment, 50 × 50": partial(assignment, 50),
    "Knapsack, 100 items": partial(knapsacks, 100, 1),
    "5 knapsacks, 40 items": partial(knapsacks, 40, 5),
    "40 jobs on 5 machines": partial(jobs_on_machines, 40, 5),
}
