"""Whether a run goes to JAX's devices, and to which."""

import warnings
from dataclasses import replace
from typing import Any

from contraction.arithmetic.semirings import Semiring
from contraction.backends import AUTO, device_backend
from contraction.backends.jax_backend import JAX
from contraction.backends.jax_backend.devices import available_gpus, free_bytes, named_devices
from contraction.support.resources import Resources

_NS_TO_START_JAX = 2.5e9
"""The time to import JAX and compile its kernel, measured on a CPU."""
_NS_PER_JAX_STEP = 300_000
"""The time that Python takes to describe one step to JAX's kernel."""
_NS_PER_NATIVE_CELL = 0.25
"""The time for a cell of a large plan on the native backend with two cores. It errs high."""
_NS_PER_GPU_CELL = 0.05
"""The estimated time for a cell on a GPU.

It assumes 10 bytes a cell, which is twice what one solve moves, at half of 400 GB a second.
"""
_SHARE_OF_DEVICE_MEMORY = 0.9
"""The share of a device's free memory that a run may use. The rest is left to XLA."""


def asks_for_devices(resources: Resources) -> bool:
    """Whether the caller has named JAX's backend or one of its devices."""
    is_open = resources.backend == AUTO and resources.device in (None, "cpu")
    return not is_open and device_backend(resources.backend) is not None


def on_cpu_unless_jax_has(semiring: Semiring, resources: Resources) -> Resources:
    """Keep the backend "auto" from looking for a GPU for a semiring that JAX cannot run."""
    if resources.backend == AUTO and resources.device is None and not JAX.supports(semiring):
        return replace(resources, device="cpu")
    return resources


def choose_devices(resources: Resources, cells: int, steps: int) -> Resources:
    """Return the resources with JAX's devices and their memory, if they are asked for or pay."""
    backend = device_backend(resources.backend)
    if resources.devices or backend is None:
        return resources
    devices = _wanted_devices(resources, cells, steps)
    if not devices:
        return resources
    if resources.workers is not None:
        warnings.warn(
            "JAX runs on this machine's devices, so the cluster is not used; "
            "to use it, choose neither the backend jax nor a device",
            stacklevel=2,
        )
    memory = resources.memory
    if known := [free for free in map(free_bytes, devices) if free is not None]:
        free = min(known)
        share = _SHARE_OF_DEVICE_MEMORY
        if len(devices) > 1:  # The first holds two arenas: the run's own, and one for slices.
            share /= 2
        memory = min(memory or free, int(share * free))
    return replace(resources, backend=backend, devices=tuple(devices), memory=memory, workers=None)


def _wanted_devices(resources: Resources, cells: int, steps: int) -> list[Any]:
    if asks_for_devices(resources):
        return named_devices(resources.device)
    is_free_to_choose = resources.device is None and resources.workers is None
    cells = min(cells, resources.tuning.limits.hopeless_cells)  # More may not fit in a float.
    on_gpu = _NS_TO_START_JAX + steps * _NS_PER_JAX_STEP + cells * _NS_PER_GPU_CELL
    pays = on_gpu < cells * _NS_PER_NATIVE_CELL
    return available_gpus() if is_free_to_choose and pays else []
