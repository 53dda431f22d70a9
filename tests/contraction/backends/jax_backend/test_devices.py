"""Which devices a run takes, its budget there, and what their failures mean."""

import os
import sys
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import tropical_asym as ta
from contraction import einsum
from contraction.arithmetic.semirings import MinPlus
from contraction.backends import devices
from contraction.backends.jax_backend import faults
from contraction.backends.jax_backend.arena import tables, xla
from contraction.backends.jax_backend.arrays import kernels, operands
from contraction.backends.jax_backend.devices import free_bytes, gpu_sharing_environment
from contraction.execution.limits import bounds_budget, table_budget
from contraction.support.resources import Resources
from contraction.tuning.backends import JaxTuning
from tests.contraction.backends.jax_backend.tunings import on_device
from tropical_asym.methods import choose_settings
from tropical_asym.routing import solve_with

MATRIX = np.ones((70, 70))
SHARE, OLDER_SHARE = "XLA_CLIENT_MEM_FRACTION", "XLA_PYTHON_CLIENT_MEM_FRACTION"
PREALLOCATE = "XLA_PYTHON_CLIENT_PREALLOCATE"


@pytest.mark.slow
def test_slices_spread_over_devices(counts):
    problem = ta.generators.random_adcop(9, 3, 1.0)
    plan, tuning = ta.plan(problem, kp=2), on_device().tuning
    resources = Resources("jax", plan.peak_bytes // 10, tuning=tuning)
    result = solve_with(problem, choose_settings("asymdpop", kp=2), resources)
    assert result.cost == ta.solve(problem, backend="numpy").cost
    assert result.device.split(", ") == list(map(str, jax.devices())) and counts["launches"] > 0
    assert ta.solve(problem, plan=plan, device="cpu:2").device == str(jax.devices()[2])


def test_a_missing_gpu_is_an_error():
    with pytest.raises(ta.InputError, match="JAX has no device 'gpu'"):
        ta.solve(ta.generators.ring(), device="gpu")
    with pytest.raises(ta.InputError, match="JAX has no device 'gpu'"):
        ta.solve(ta.generators.random_adcop(60, 3, 0.3), device="gpu")
    with pytest.raises(ta.InputError, match="needs jax"):
        ta.solve(ta.generators.ring(), device="gpu", backend="numba")


def test_auto_takes_a_gpu_only_for_large_work_and_reads_its_memory(monkeypatch):
    gpu = SimpleNamespace(
        platform="tpu", memory_stats=lambda: {"bytes_limit": 1100, "bytes_in_use": 100}
    )
    monkeypatch.setattr(devices, "available_gpus", lambda: [gpu])
    for cells, steps in [(10**9, 10), (2 * 10**10, 10**5)]:
        assert devices.choose_devices(Resources(), cells, steps).backend == "auto"
    for cells, steps in [(2 * 10**10, 1000), (10**400, 10)]:
        chosen = devices.choose_devices(Resources(), cells, steps)
        assert (chosen.backend, chosen.devices, chosen.memory) == ("jax", (gpu,), 900)
    assert devices.choose_devices(Resources(device="cpu"), 10**12, 10).backend == "auto"


def test_no_gpu_is_looked_for_if_jax_lacks_the_semiring(monkeypatch):
    looks = []
    monkeypatch.setattr(devices, "_NS_TO_START_JAX", -1e12)
    monkeypatch.setattr(devices, "available_gpus", lambda: looks.append("gpu") or [])
    assert einsum("ij,jk->", MATRIX, MATRIX, semiring=(np.maximum, np.minimum, 0, 9)) == 1
    assert ta.count_optimal(ta.generators.ring()) >= 1
    assert not looks
    assert einsum("ij,jk->", MATRIX, MATRIX) == 2
    assert looks


def test_the_budget_leaves_room_for_code_buffers_and_holes():
    tuning, memory = JaxTuning(), 10**9
    resources = Resources("jax", memory, devices=(jax.devices()[0],))
    fixed = tuning.reserved_bytes
    assert (
        0.99 * memory
        < fixed + 1.125 * tuning.space_for_a_cell * table_budget(resources, 0)
        <= memory
    )
    assert fixed + 2 * bounds_budget(resources) < memory
    for small in (10**3, 10**6, 10**8, 4 * 10**8):
        assert table_budget(Resources("jax", small, devices=resources.devices), 0) > small / 3


@pytest.mark.slow
def test_the_arena_stays_within_the_budget(monkeypatch):
    sizes, lengthened = [], tables.lengthened
    monkeypatch.setattr(
        tables, "lengthened", lambda *call: sizes.append(call[1]) or lengthened(*call)
    )
    problem, memory = ta.generators.random_adcop(9, 8, 1.0), 30_000_000
    plan = ta.plan(problem)
    assert plan.peak_bytes > memory / 2
    result = ta.solve(problem, plan=plan, device="cpu:0", memory=memory)
    assert result.cost == ta.solve(problem).cost
    assert len(sizes) == 1 and 2 * sizes[0] < memory  # The cells have 16 bits.


def test_a_large_arena_is_rounded_up_by_at_most_an_eighth(monkeypatch):
    monkeypatch.setattr(tables, "lengthened", lambda array, length: array)
    resources, sizes = Resources("jax", devices=(jax.devices()[0],)), set()
    for peak in range(300_000_000, 600_000_000, 7_000_001):
        sizes.add(cells := xla.XlaArena(MinPlus(np.dtype("u1")), peak, resources).cells)
        assert 1.15 * peak < cells < 1.15 * 1.13 * peak
    assert len(sizes) <= 9


@pytest.mark.parametrize(
    ("claimed", "unclaimed", "free"),
    [(750, 200, 650), (150, 300, 300), (150, 900, 650), (150, None, 650)],
    ids=["claimed at the start", "shared", "idle", "without a driver"],
)
def test_a_card_has_free_only_what_other_processes_leave(claimed, unclaimed, free, monkeypatch):
    contexts = []
    driver = SimpleNamespace(
        cuDeviceGet=lambda number: (0, f"card {number}"),
        cuDevicePrimaryCtxRetain=lambda card: (unclaimed is None, f"context of {card}"),
        cuDevicePrimaryCtxRelease=lambda card: None,
        cuCtxPushCurrent=contexts.append,
        cuCtxPopCurrent=contexts.pop,
        cuMemGetInfo=lambda: (contexts != ["context of card 1"], unclaimed, 1000),
    )
    monkeypatch.setitem(sys.modules, "cuda.bindings", SimpleNamespace(driver=driver))
    card = SimpleNamespace(
        platform="gpu",
        client=SimpleNamespace(platform_version="PJRT C API\ncuda 12090"),
        local_hardware_id=1,
        memory_stats=lambda: {"bytes_limit": 750, "bytes_in_use": 100, "pool_bytes": claimed},
    )
    assert free_bytes(card) == free and not contexts


@pytest.mark.parametrize(
    ("owner", "name", "array"),
    [
        (tables, "lengthened", MATRIX),
        (xla, "run_tile", MATRIX),
        (kernels, "contract", jnp.ones((70, 70))),
    ],
    ids=["allocating", "running", "on JAX's arrays"],
)
def test_running_out_of_memory_is_a_limit_and_other_failures_are_not(
    owner, name, array, monkeypatch
):
    def fail(*arguments):
        raise jax.errors.JaxRuntimeError(message)

    monkeypatch.setattr(owner, name, fail)
    message = "RESOURCE_EXHAUSTED: Out of memory while trying to allocate 8589934592 bytes."
    with pytest.raises(ta.LimitError, match="ran out of memory before the budget did"):
        einsum("ij,jk->ik", array, array, backend="jax")
    message = "INTERNAL: the device fell off the bus"
    with pytest.raises(jax.errors.JaxRuntimeError, match="fell off"):
        einsum("ij,jk->ik", array, array, backend="jax")


@pytest.mark.slow
def test_a_real_refusal_to_allocate_is_a_limit():
    line = np.ones(2**21, np.float32)
    for array in (line, jnp.asarray(line)):
        with pytest.raises(ta.LimitError, match="ran out of memory"):
            einsum("i,j->ij", array, array, backend="jax", memory="900TB")


class Accelerator:
    platform = "metal"


@pytest.mark.parametrize("fault", ["refuses", "rounds"])
def test_a_device_without_64_bits_is_named(fault, monkeypatch):
    def put(array, device):
        if fault == "refuses":
            raise jax.errors.JaxRuntimeError("UNIMPLEMENTED: f64 is not supported")
        return array.astype(np.float32)

    monkeypatch.setattr(jax, "device_put", put)
    for module in (devices, operands):
        monkeypatch.setattr(module, "named_devices", lambda name: [Accelerator()])
    monkeypatch.setattr(devices, "free_bytes", lambda device: None)
    for other in (MATRIX, jnp.ones((70, 70))):
        with pytest.raises(ta.InputError, match=r"Accelerator.* has no 64-bit numbers.*float64"):
            einsum("ij,jk->ik", MATRIX, other, backend="jax")


def test_a_device_with_64_bits_passes(monkeypatch):
    checked = []
    monkeypatch.setattr(jax, "device_put", lambda array, device: checked.append(array) or array)
    for dtype in ("u8", "f8", "u4"):
        faults.require_64_bits(Accelerator(), np.dtype(dtype))
    assert [array.dtype for array in checked] == ["u8", "f8"]


def test_local_processes_share_a_gpu_unless_the_user_has_said_how(monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    assert gpu_sharing_environment(3) == {PREALLOCATE: "false", SHARE: "0.2500"}
    for name in (SHARE, OLDER_SHARE):
        monkeypatch.setattr(os, "environ", {name: ".1", PREALLOCATE: "true"})
        assert gpu_sharing_environment(3) == {}
