"""Each function that the report lists is recovered here, from the tables that are really sent."""

import json
import math
import pickle
import random
from collections import Counter

import numpy as np
import pytest

import tropical_asym as ta
from contraction.arithmetic.semirings import MinPlus
from contraction.backends import open_backend
from contraction.backends.base import aligned
from contraction.execution.executor import Execution
from contraction.support import Monitor, Resources
from tests.oracle import random_sample, two_sided
from tests.paths import ROOT, SHIFTS
from tropical_asym.methods import METHODS
from tropical_asym.protocol.reformulations import mirror_indices


def tables_of_a_run(plan, inputs):
    """Every table that the executor makes, with its variables in order."""
    path, made = plan.path, {}
    backend = open_backend(MinPlus(np.dtype(float)), path.schedule, Resources("numpy"))

    def keep(execution, table):
        scope = sorted(path.scopes[table])
        made[table] = scope, np.array(aligned(execution.tables[table], axes(execution, scope)))

    def axes(execution, scope):
        return [execution.axis[variable] for variable in scope]

    execution = Execution(path, backend).load(inputs)
    for table in range(len(inputs)):
        keep(execution, table)
    execution.forward(path.schedule, lambda run, step: keep(run, path.table_of(step)))
    return made


def interaction(table):
    """What is left of a table without the offsets that each variable has alone."""
    corner = (0,) * table.ndim
    left = table - table[corner]
    for axis in range(table.ndim):
        line = tuple(slice(None) if other == axis else slice(1) for other in range(table.ndim))
        left = left - left[line]
    return left


def section(scope, table, variables, originals):
    """The table along some variables, with the rest at their first value and mirrors in step."""
    stands_for = [originals.get(variable, variable) for variable in scope]
    if not set(variables) <= set(stands_for):
        return None
    shape = [table.shape[stands_for.index(variable)] for variable in variables]
    grids = dict(zip(variables, np.indices(shape), strict=True))
    return table[tuple(grids.get(variable, 0) for variable in stands_for)]


def recovered_by(agent, problem, plan):
    """The functions that an agent works out from its messages, and from what it has itself."""
    model = METHODS[plan.method].restate(problem, Monitor())
    originals = {mirror: original for (_, original), mirror in mirror_indices(model).items()}
    inputs = [np.where(t == np.iinfo(np.int64).max, np.inf, t) for t in model.tables()]
    sent, agents = tables_of_a_run(plan, inputs), plan.structure.agents
    others = [n for n, f in enumerate(problem.functions) if f.agent not in (None, agent)]
    found = {n for n in others if agents[plan.sites.holders[n]] == agent}  # Handed over by DPOP.
    beliefs = [t * 0 if n in others and n not in found else t for n, t in enumerate(inputs)]
    received = {
        table
        for node, tables in plan.tables_sent.items()
        if agents[plan.sites.parents[node]] == agent != agents[node]
        for table in tables
    }
    for table in sorted(received):
        scope, cells = sent[table]
        with np.errstate(invalid="ignore"):  # Where mirrors disagree, both are infinite.
            unexplained = cells - tables_of_a_run(plan, beliefs)[table][1]
        for number in set(others) - found:
            variables, costs, _ = problem.functions[number]
            variables = [v for v, size in zip(variables, costs.shape, strict=True) if size > 1]
            guess = section(scope, unexplained, variables, originals) if variables[1:] else None
            if guess is not None and (interaction(guess) == interaction(costs.squeeze())).all():
                found.add(number)
                beliefs[number] = guess.reshape(costs.shape)
    return {n for n in found if problem.functions[n].costs.squeeze().ndim > 1}


def claims(problem, plan):
    """For each agent, the functions that the report says it can compute."""
    private = [n for n, function in enumerate(problem.functions) if function.agent is not None]
    exposures = ta.privacy_report(problem, plan).exposures
    return {
        agent: {n for n, e in zip(private, exposures, strict=True) if agent in e.recovered_by}
        for agent in problem.agents
    }


def with_generic_costs(problem, seed):
    """Costs so varied that no two functions match by chance, and nothing is forbidden."""
    rng = np.random.default_rng(seed)
    problem.functions = [
        f._replace(costs=np.asarray(rng.integers(1, 10**6, f.costs.shape)))
        for f in problem.functions
    ]
    return problem


@pytest.mark.parametrize(
    "options",
    [
        {"kp": 2},
        {"kp": 3},
        {"kp": 8, "ke": 2},
        *({"method": m} for m in ("gnle", "dpop", "peav-dpop")),
    ],
    ids=str,
)
def test_in_the_papers_setting_the_reported_half_is_what_can_be_recovered(options):
    for seed in range(3):
        problem = with_generic_costs(ta.generators.random_adcop(6, 3, 0.5, seed=seed), seed)
        plan = ta.plan(problem, **options)
        assert ta.privacy_report(problem, plan).interaction_loss == 0.5
        for agent, claimed in claims(problem, plan).items():
            assert claimed == recovered_by(agent, problem, plan)


def test_on_any_problem_each_reported_function_is_recovered():
    seen = Counter()
    for seed in range(150):
        problem = with_generic_costs(random_sample(seed).problem, seed)
        options = random.Random(seed).choice([{"kp": 2}, {"kp": 3}, {"method": "gnle"}])
        plan = ta.plan(problem, **options, effort=0)
        for agent, claimed in claims(problem, plan).items():
            if claimed:
                assert claimed <= recovered_by(agent, problem, plan), seed
                seen.update(len(problem.functions[number].scope) for number in claimed)
    assert min(seen[2], seen[3], seen[4]) >= 3


def chain_of_three(*functions):
    problem = ta.Problem()
    for name in "abc":
        problem.add_variable(name, range(3))
    for scope, agent in [*functions, ("ab", "a")]:  # The last takes b up to the root.
        problem.add_cost(list(scope), np.zeros((3,) * len(scope)), agent)
    problem = with_generic_costs(problem, 0)
    return problem, ta.plan(problem, kp=3, tree={"b": "a", "c": "b"})


@pytest.mark.parametrize(
    ("functions", "learners"),
    [
        # Two functions on the same pair hide each other, but not from the holder of one.
        ([("ab", "b"), ("ab", "b")], [(), ()]),
        ([("ab", "b"), ("ab", None)], [("a",)]),
        ([("bc", "c"), ("bc", "b"), ("ac", "a")], [("b",), (), ()]),
        # A minimum hides one too, unless the receiver can work that minimum out.
        ([("ab", "b"), ("abc", None)], [("a",)]),
        ([("ab", "b"), ("abc", None), ("c", "c")], [(), ()]),
    ],
)
def test_what_hides_a_function(functions, learners):
    problem, plan = chain_of_three(*functions)
    assert [e.recovered_by for e in ta.privacy_report(problem, plan).exposures[:-1]] == learners


def test_a_function_that_was_recovered_no_longer_hides_another():
    problem = ta.Problem()
    for name, agent in [("top", "spy"), ("b", "b"), ("between", "spy"), ("c", "c")]:
        problem.add_variable(name, range(3), agent)
    for scope, agent in [(("b", "c"), "c"), (("b", "c"), "b"), (("top", "c"), "spy")]:
        problem.add_cost(scope, np.zeros((3, 3)), agent)
    problem.add_cost(("top", "b"), np.zeros((3, 3)), "spy")
    problem = with_generic_costs(problem, 0)
    plan = ta.plan(problem, kp=2, tree={"b": "top", "between": "b", "c": "between"})
    assert claims(problem, plan)["spy"] == recovered_by("spy", problem, plan) == {0, 1}


def test_a_stranger_shares_no_function_with_the_holder():
    problem = two_sided([(1, 2), (2, 3), (3, 4), (1, 4)], domain=3)
    problem.add_cost([4], [1, 2, 3], agent=4)  # It is all offsets, so it does not dilute a share.
    plan = ta.plan(problem, kp=3, tree={2: 1, 3: 2, 4: 3})
    report = ta.privacy_report(problem, plan, bystanders=False)
    (far,) = [e for e in report.exposures if e.strangers]
    assert (far.agent, far.scope, far.recovered_by, far.strangers) == (4, (1, 4), (3, 2, 1), (2,))
    assert (report.interaction_loss, report.stranger_loss) == (4 / 8, 1 / 8)
    own = report.for_agent(4)
    assert (own.interaction_loss, own.stranger_loss) == (1, 1 / 2)
    assert report.for_agent(1).interaction_loss == 0
    assert "100.0% of the private functions up to one-variable offsets, and strangers 50" in str(
        own
    )


def test_a_directory_is_reported_from_its_public_file_alone(tmp_path, cli):
    problem = ta.load(SHIFTS)
    ta.split(problem, tmp_path)
    for file in tmp_path.glob("agent-*"):
        file.unlink()
    plan = ta.plan(tmp_path, kp=3)
    public, whole = ta.privacy_report(tmp_path, plan), ta.privacy_report(problem, plan)
    assert [e.recovered_by for e in public.exposures] == [e.recovered_by for e in whole.exposures]
    assert 0 < public.loss < whole.loss
    assert "at least" in str(public.for_agent("Ben")) and "at least" not in str(whole)
    assert str(public) in cli("plan", tmp_path, "--privacy").out
    data = json.loads(cli("plan", tmp_path, "--privacy", "--json").out)["privacy"]
    assert (data["interaction_loss"], data["has_costs"]) == (0.5, False)
    assert data["agents"]["Ben"]["interaction_loss"] == whole.for_agent("Ben").interaction_loss


def test_an_old_report_does_not_claim_that_nothing_is_lost():
    report = pickle.loads((ROOT / "tests/samples/objects-v1.pickle").read_bytes())["rep"]
    assert math.isnan(report.interaction_loss) and math.isnan(report.stranger_loss)
    assert f"{report.loss:.1%}" in str(report) and "nan" not in str(report)
