"""A refusal advises only what has not just been tried."""

import pytest

import tropical_asym as ta
from contraction.support import Resources
from tropical_asym.methods import choose_settings
from tropical_asym.solvers.limits import advising, refuse_if_hopeless
from tropical_asym.solvers.method import PlanRequest

AUTO = "the method auto, if the costs need not stay private"


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        (("asymdpop", 2, 1, "search"), AUTO),
        (("asymdpop", 3, 1, "search"), f"kp=2 or {AUTO}"),
        (("asymdpop", 2, 4, "degree"), f"ke=1, a searched tree or {AUTO}"),
        (("gnle", None, None, "search"), f"the method asymdpop with kp=2 and ke=1 or {AUTO}"),
    ],
)
def test_a_hopeless_plan(settings, advice):
    with pytest.raises(ta.LimitError) as refusal:
        refuse_if_hopeless(2, PlanRequest(choose_settings(*settings), 8, Resources(), most_work=1))
    assert str(refusal.value).partition(". Try ")[2] == advice


def test_a_run_over_its_budget():
    with pytest.raises(ta.LimitError) as refusal, advising(choose_settings("asymdpop", 2, 3)):
        raise ta.LimitError("too large")
    assert "ke=1" in str(refusal.value) and "kp" not in str(refusal.value)


@pytest.mark.parametrize("method", ["asymdpop", "auto"])
def test_a_memory_limit_is_not_blamed_on_time(method):
    with pytest.raises(ta.LimitError, match="Try a higher memory limit") as refusal:
        ta.solve(ta.generators.grid(4, 4, domain=3), method, memory=100)
    assert "time" not in str(refusal.value)


@pytest.mark.parametrize(
    ("error", "first"),
    [(ta.TimeLimitError, "a higher time limit"), (ta.LimitError, "a higher effort")],
)
def test_other_limits_are_not_blamed_on_memory(error, first):
    with pytest.raises(error, match=f"Try {first}") as refusal, advising(choose_settings("auto")):
        raise error("too much")
    assert "memory" not in str(refusal.value)
