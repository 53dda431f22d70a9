import jax
import pytest

from contraction.backends.jax_backend.arena import device_queue

_COMPILED = "/jax/core/compile/backend_compile_duration"


@pytest.fixture(scope="session")
def listening():
    def note(event, seconds, **details):
        device_queue.counts["compilations"] += event == _COMPILED

    jax.monitoring.register_event_duration_secs_listener(note)


@pytest.fixture
def counts(listening):
    """What the test has asked of JAX so far, with the compilations that JAX itself reports."""
    device_queue.counts.clear()
    return device_queue.counts
