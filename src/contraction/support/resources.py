"""What a run may use."""

from dataclasses import dataclass, field
from typing import Any

from contraction.support.machine import default_threads
from contraction.support.monitor import Monitor
from contraction.support.workers import Workers
from contraction.tuning import DEFAULT_TUNING, Tuning


@dataclass(frozen=True)
class Resources:
    """The backend, limits, clock and tuning of a run. None leaves a choice to the machine."""

    backend: str = "auto"
    memory: int | None = None
    threads: int | None = None
    device: str | None = None
    monitor: Monitor = field(default_factory=Monitor)
    devices: tuple[Any, ...] = ()
    """JAX's devices, once they are chosen."""
    has_jax_operands: bool = False
    """Whether the run is on a caller's own JAX arrays, which may be traced."""
    workers: Workers | None = None
    tuning: Tuning = DEFAULT_TUNING

    @property
    def thread_count(self) -> int:
        return self.threads or default_threads()
