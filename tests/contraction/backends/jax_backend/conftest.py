import jax
import pytest

from contraction.backends.jax_backend.counts import counts as all_counts

_COMPILED = "/jax/core/compile/backend_compile_duration"


@pytest.fixture(scope="session")
def listening():
    def note(event, seconds, **details):
        all_counts["compilations"] += event == _COMPILED

    jax.monitoring.register_event_duration_secs_listener(note)


@pytest.fixture
def counts(listening):
    """What the test has asked of JAX so far, with the compilations that JAX itself reports."""
    all_counts.clear()
    return all_counts
