import itertools
import random
import subprocess
import sys
import threading
import time
from importlib.util import find_spec

import numpy as np
import pytest

from contraction.arithmetic.encoding import INFINITE
from contraction.errors import TimeLimitError
from contraction.rules.kinds import Sum
from contraction.solver.integer_program import highs
from contraction.solver.integer_program.duals import tighten
from contraction.solver.integer_program.formulation import formulate
from contraction.solver.integer_program.matrix import LARGEST_WEIGHT, Matrix
from contraction.solver.integer_program.model import Model
from contraction.solver.integer_program.objective import objective_for
from contraction.solver.integer_program.prospects import judge
from contraction.support import Monitor, Resources
from tests.contraction.solver.integer_program.models import (
    NUMBERS,
    Drawn,
    check,
    draw_model,
    knapsacks,
    nearly_parallel,
    packing,
)


def turns_of(model, nanoseconds=1e6, pause=0):
    with model.program() as program:
        turns = []
        while not program.is_finished:
            turns.append(program.run(nanoseconds, program.values, program.total))
            time.sleep(pause)
    return turns


def highs_threads():
    return [thread for thread in threading.enumerate() if thread.name == "HiGHS"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", NUMBERS)
def test_it_agrees_with_brute_force_and_highs_sees_only_small_numbers(kind, monkeypatch):
    load, weights = highs.HighsSearch._loaded, []

    def spy(search, matrix, objective, seed):
        weights.append(max(matrix.heaviest_row, objective.weight))
        coefficient, cost = max(map(abs, matrix.coefficients)), max(objective.costs)
        assert coefficient <= 2**14 and cost <= 2**16 and coefficient * cost <= 2**24
        return load(search, matrix, objective, seed)

    monkeypatch.setattr(highs.HighsSearch, "_loaded", spy)
    programs = [check(draw_model(seed, kind)) for seed in range(40)]
    proved = [program for program in programs if program.lower == program.total]
    assert {program.total == INFINITE for program in proved} == {False, True}
    assert max(weights) <= LARGEST_WEIGHT
    if kind == "small":
        assert len(proved) == len(programs)
        assert max(program.rounds for program in programs) == 1
    elif "huge" in kind:
        assert sum(program.rounds > 1 for program in proved) >= 3


@pytest.mark.slow
def test_knapsacks_with_near_ties_get_a_true_bound():
    """With its numbers as they are, HiGHS 1.16 gives a wrong optimum for each of these."""
    for case in [(556, 18, 18), (159, 7, 20), (1820, 7, 20)]:
        model, optimum = nearly_parallel(*case)
        assert check(model, optimum).lower <= optimum


@pytest.mark.parametrize("seed", range(30))
def test_the_point_of_an_assignment_keeps_each_row_and_costs_its_total(seed):
    model, rng = draw_model(seed, "small"), random.Random(seed)
    matrix = formulate(Model(*model), Monitor())
    for _ in range(50):
        values = tuple(rng.randrange(size) for size in model.sizes)
        if model.total_at(values) < INFINITE:
            point = matrix.point_of(values)
            assert matrix.values_of(point) == values
            assert matrix.base + point @ matrix.costs == model.total_at(values)
            sums = np.cumsum([0, *point[matrix.columns] * matrix.coefficients])
            totals = np.diff(sums[matrix.row_starts])
            assert (totals >= matrix.lows).all() and (totals <= matrix.highs).all()


@pytest.mark.parametrize("seed", range(30))
def test_any_duals_give_a_true_bound_and_rule_out_nothing_below_the_ceiling(seed):
    model, rng = draw_model(seed, "small"), np.random.default_rng(seed)
    totals = {each: model.total_at(each) for each in itertools.product(*map(range, model.sizes))}
    matrix, ceiling = formulate(Model(*model), Monitor()), min(*totals.values(), 10**6) + 3
    points = {each: matrix.point_of(each) for each, total in totals.items() if total < ceiling}
    bound = tighten(matrix, rng.normal(size=len(matrix.lows)), ceiling)
    for values, point in points.items():
        assert (point <= matrix.uppers).all()
        assert bound <= matrix.base + point @ matrix.costs == totals[values]


def test_it_is_proved_once_the_values_left_by_the_duals_cost_as_much_as_the_best():
    model = draw_model(4348, "huge, near ties")
    assert check(model).lower == model.optimum()


def test_pairs_that_all_exclude_each_other_become_one_row():
    scopes = [(one, other) for one in range(6) for other in range(one)]
    tables = [np.array([[0, 0], [0, INFINITE]])] * len(scopes)
    matrix = formulate(Model([2] * 6, scopes, tables, []), Monitor())
    assert sorted(matrix.columns[matrix.row_starts[6] :]) == [1, 3, 5, 7, 9, 11]


def half_of(costs):
    """Half of the variables must pay."""
    scope = tuple(range(len(costs)))
    rule = Sum.of(scope, [(0, 1)] * len(costs), len(costs) // 2, None)
    return Drawn([2] * len(costs), [(k,) for k in scope], [np.array([0, c]) for c in costs], [rule])


@pytest.mark.parametrize(
    "draw, most_rounds",
    [
        (lambda rng: rng.randrange(1, 100) * 3**30, 1),
        (lambda rng: rng.randrange(1, 100) if rng.random() < 0.3 else 10**15, 1),
        (lambda rng: rng.randrange(10**15), 3),
        (lambda rng: rng.choice([314159265358979, 271828182845904, 141421356237309]), 3),
    ],
    ids=["a common divisor", "two tiers", "all distinct", "many ties"],
)
@pytest.mark.parametrize("has_duals", [False, True])
def test_large_costs_are_proved_in_few_rounds(draw, most_rounds, has_duals, monkeypatch):
    if has_duals:
        most_rounds = 1
    else:
        monkeypatch.setattr("contraction.solver.integer_program.program.tighten", lambda *_: 0)
    rng = random.Random(0)
    costs = [draw(rng) for _ in range(200)]
    with half_of(costs).program() as program:
        while not program.is_finished:
            program.run(1e9, program.values, program.total)
    assert program.lower == program.total == sum(sorted(costs)[:100])
    assert program.rounds <= most_rounds


def test_highs_knows_each_option_and_its_tolerance_cannot_hide_a_unit():
    """It ignores an option that it does not know, without a word."""
    import highspy

    matrix = formulate(Model(*half_of([2**16 - k % 2 for k in range(512)])), Monitor())
    options = highs._options_for(matrix, objective_for(matrix, INFINITE, None))
    assert options["mip_feasibility_tolerance"] * LARGEST_WEIGHT < 0.5
    solver = highspy.Highs()
    assert {solver.setOptionValue(*each) for each in options.items()} == {highspy.HighsStatus.kOk}


def test_turns_repeat_whatever_the_time_between_them():
    model = knapsacks(20, 3, seed=0)
    turns = turns_of(model)
    assert len(turns) > 10
    assert turns_of(model, pause=0.002) == turns
    assert turns_of(model, nanoseconds=1e12)[-1][1] == turns[-1][1]


def test_it_takes_an_assignment_between_turns_and_returns_only_better_ones(monkeypatch):
    model = knapsacks(20, 3, seed=0)
    alone = turns_of(model)
    best, optimum = [values for values, _ in alone if values][-1], alone[-1][1]
    on_progress, scores = highs.HighsSearch._on_progress, []

    def spy(search, state, reply):
        scores.append(state.mip_primal_bound)
        on_progress(search, state, reply)

    monkeypatch.setattr(highs.HighsSearch, "_on_progress", spy)
    with model.program() as program:
        while program.rounds == 0:
            program.run(1, None, None)
        turns = []
        while not program.is_finished:
            turns.append(program.run(1e6, best, optimum))
    assert {values for values, _ in turns} == {None} and turns[-1][1] == optimum
    assert {round(score) for score in scores if score < INFINITE} == {optimum}


def test_a_score_never_stands_for_more_than_the_total():
    rng, kinds = random.Random(0), set()
    for _ in range(300):
        matrix, penalty = Matrix([]), rng.choice([2**17, 2**40]) + rng.randrange(9)
        small = rng.choice([9, penalty // 8, penalty // 2])
        for _ in range(5):
            cost = rng.choice([rng.randrange(small), rng.randint(1, 4) * penalty])
            matrix.add_column(cost, rng.randint(1, 2))
        points = np.array(list(itertools.product(*[range(most + 1) for most in matrix.uppers])))
        objective = objective_for(matrix, INFINITE, rng.choice(points.tolist()))
        kinds.add((objective.is_rounded, objective.radix > 1))
        scores, totals = (points @ objective.costs).tolist(), points @ matrix.costs
        bounds = np.array([objective.least_total(score) for score in scores])
        assert (bounds <= totals).all() and (objective.is_rounded or (bounds == totals).all())
        assert (np.diff(bounds[np.argsort(scores)]) >= 0).all()
    assert len(kinds) == 3


def test_nothing_below_a_ceiling_is_proved():
    model = packing(30, seed=0)
    optimum = turns_of(model)[-1][1]
    with model.program() as program:
        assert program.run(1e12, None, optimum) == (None, optimum)


def test_the_time_limit_ends_a_turn_and_closing_ends_the_thread(capfd):
    monitor = Monitor()
    with knapsacks(200, 20, seed=0).program(Resources(monitor=monitor)) as program:
        while program.values is None:
            program.run(1e6, None, None)
        (thread,) = highs_threads()
        monitor.cancel()
        with pytest.raises(TimeLimitError):
            program.run(1e12, program.values, program.total)
    thread.join()
    assert program.values is not None and program.lower < program.total
    assert capfd.readouterr() == ("", "")


def test_its_share_falls_while_the_gap_stays(monkeypatch):
    stalled = highs.Report(10**9, 1, 0)
    monkeypatch.setattr(highs.HighsSearch, "resume", lambda *_: stalled)
    with packing(30, seed=0).program() as program:
        first = program.share
        for _ in range(40):
            program.run(1e9, None, 10**6)
        assert 0 < program.share < first / 10


def test_a_model_that_is_too_large_for_the_memory_is_not_built():
    with packing(30, seed=0).program(Resources(memory=10**6)) as program:
        assert program.run(1e12, None, None) == (None, 0)
    assert program.rounds == 0 and program.prospects.share == 0


def test_prospects_follow_the_structure():
    rng, hard = np.random.default_rng(0), packing(60, seed=0)
    soft = hard._replace(tables=[rng.integers(0, 99, table.shape) for table in hard.tables])
    heavy = soft._replace(tables=[rng.integers(0, 2**40, table.shape) for table in hard.tables])
    free = hard._replace(tables=[np.where(table < INFINITE, 0, table) for table in hard.tables])

    def share(model):
        return judge(Model(*model), Resources()).share

    assert min(share(hard), share(knapsacks(25, 3, seed=0))) > 0.8
    assert 0 < share(soft) < 0.05 and 0 < share(free) < 0.05
    assert share(heavy) == 0


def test_costs_on_many_tuples_put_the_first_relaxation_far_off():
    def setup(count):
        pairs = [(a, b) for a in range(count) for b in range(a)]
        tables = list(np.random.default_rng(0).integers(0, 99, (len(pairs), 5, 5)))
        return judge(Model([5] * count, pairs, tables, []), Resources()).setup_nanoseconds

    assert setup(40) > 12 * setup(20)  # For about four times the tables.


def test_random_conflicts_lose_their_share_before_highs_starts():
    rng = random.Random(0)
    pairs = [(a, b) for a in range(120) for b in range(a) if rng.random() < 0.5]
    tables = [np.array([1, 0])] * 120 + [np.array([[0, 0], [0, INFINITE]])] * len(pairs)
    with Drawn([2] * 120, [(k,) for k in range(120)] + pairs, tables, []).program() as program:
        program.run(1e12, None, None)
        assert program.share < 0.05 and program.rounds == 0


_BESIDE_ORTOOLS = """
import sys
from tests.contraction.solver.integer_program.models import check, draw_model

def ours():
    assert check(draw_model(0, "small")).rounds == 1

def theirs():
    from ortools.math_opt.python import mathopt
    from ortools.sat.python import cp_model
    assert cp_model.CpSolver().solve(cp_model.CpModel()) == cp_model.OPTIMAL
    model = mathopt.Model()
    model.maximize(model.add_integer_variable(lb=0, ub=2.5))
    assert mathopt.solve(model, mathopt.SolverType.HIGHS).objective_value() == 2

assert "highspy" not in sys.modules
"""


@pytest.mark.slow
@pytest.mark.skipif(find_spec("ortools") is None, reason="needs ortools")
@pytest.mark.parametrize("calls", ["ours(); theirs(); ours()", "theirs(); ours(); theirs()"])
def test_it_runs_beside_ortools(calls, request):
    command = [sys.executable, "-c", _BESIDE_ORTOOLS + calls]
    run = subprocess.run(command, capture_output=True, text=True, cwd=request.config.rootpath)
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")
