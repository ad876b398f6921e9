"""Hints that let XLA compile whole loops as one native function on a CPU.

XLA otherwise launches a kernel for every operation of every iteration. The hints are attributes of
a call, so a compiler that ignores them gives the same numbers, only more slowly.
"""

from collections.abc import Callable
from typing import TypeVar

import jax
from jax.experimental.xla_metadata import set_xla_metadata
from jaxtyping import Array

T = TypeVar("T")


def native(work: Callable[[], T]) -> T:
    """Run `work` as one CPU kernel. It must hold no scatter, sort, custom call or empty array."""
    traced, shapes = jax.make_jaxpr(work, return_shape=True)()

    def kernel(inputs: list[Array]) -> tuple[list[Array], list[Array]]:
        # XLA aborts if it finds an argument unused, so one element of each is also returned.
        return jax.core.eval_jaxpr(traced.jaxpr, inputs), [x.ravel()[:1] for x in inputs]

    outputs = jax.jit(kernel)(traced.consts)
    outputs = set_xla_metadata(outputs, xla_cpu_small_call="true", inlineable="false")
    return jax.tree.structure(shapes).unflatten(jax.lax.optimization_barrier(outputs)[0])


def finished(work: Callable[[], T]) -> T:
    """Run `work` to its end before its results are used.

    XLA otherwise repeats a cheap read inside each of its users. It can then no longer tell that
    the read comes before a write to the same array, and copies the whole array to be safe.
    """
    return set_xla_metadata(jax.jit(work)(), inlineable="false")
