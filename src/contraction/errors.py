"""The errors that a caller can act on."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A network, plan, table, file or option is not valid."""


class ConstraintError(InputError):
    """A plan breaks a path constraint at one of its steps.

    Attributes:
        constraint: The constraint's name.
        step: The step's number.
        cause: What is wrong with the step.
    """

    def __init__(self, constraint: str, step: int, cause: str) -> None:
        super().__init__(constraint, step, cause)
        self.constraint = constraint
        self.step = step
        self.cause = cause

    def __str__(self) -> str:
        return f"step {self.step} breaks the {self.constraint} constraint: {self.cause}"


class LimitError(RuntimeError):
    """The work cannot be done within the memory or time there is."""


class OverBudgetError(LimitError):
    """The tables cannot be made to fit in the memory budget."""


class TimeLimitError(LimitError):
    """The time limit has passed, or is certain to pass before the work ends."""


@contextmanager
def memory_as_a_limit() -> Iterator[None]:
    """Turn a failed allocation into a `LimitError`. Each public entry point runs within this."""
    try:
        yield
    except MemoryError as error:
        raise LimitError("the machine ran out of memory") from error
