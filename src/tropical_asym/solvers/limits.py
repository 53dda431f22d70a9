"""Tell a user whose run is over a limit what to change."""

from collections.abc import Iterator
from contextlib import contextmanager

from contraction.errors import LimitError, OverBudgetError, TimeLimitError
from contraction.support import format_count
from tropical_asym.solvers.method import PlanRequest, Settings

LEAST_KP = 2
_LEAST_KE = 1


@contextmanager
def advising(settings: Settings) -> Iterator[None]:
    """Add advice on what to change to any `LimitError` that is raised within."""
    try:
        yield
    except LimitError as error:
        method, changes = settings.method, ["a higher effort"]
        if isinstance(error, OverBudgetError):
            changes.insert(0, "a higher memory limit")
        elif isinstance(error, TimeLimitError):
            changes.insert(0, "a higher time limit")
        if method.leaner is not None:
            changes.append(f"the method {method.leaner}")
        raise type(error)(f"{error}. {_advice(changes, settings)}") from None


def refuse_if_hopeless(work: int, request: PlanRequest) -> None:
    if work <= request.most_work:
        return
    settings = request.settings
    changes = [] if settings.method.takes_kp_and_ke else ["the method asymdpop with kp=2 and ke=1"]
    cause = f"its work is {format_count(work)} cells or more. {_advice(changes, settings)}"
    time_limit = request.resources.monitor.time_limit
    if time_limit is None:
        raise LimitError(f"the plan is out of reach: {cause}")
    raise TimeLimitError(f"the plan cannot finish in {time_limit:g} s: {cause}")


def _advice(first_changes: list[str], settings: Settings) -> str:
    """Write a sentence that suggests some changes, and each leaner setting not yet in use."""
    method, changes = settings.method, list(first_changes)
    if method.takes_kp_and_ke:
        leanest = (("kp", settings.kp, LEAST_KP), ("ke", settings.ke, _LEAST_KE))
        if untried := [f"{name}={least}" for name, used, least in leanest if used != least]:
            changes.append(" and ".join(untried))
    if method.uses_tree and settings.tree != "search":
        changes.append("a searched tree")
    if not method.is_central:
        changes.append("the method auto, if the costs need not stay private")
    *others, last = changes
    return f"Try {', '.join(others)} or {last}" if others else f"Try {last}"
