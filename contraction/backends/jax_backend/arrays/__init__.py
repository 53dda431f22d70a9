"""Run a caller's own JAX arrays, as functions that `jit`, `vmap` and `grad` can transform."""
