"""Gradient descent from many random starts at once, kept within bounds."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array

from seabird_jax import checks
from seabird_jax.inference.batches import in_chunks, on_cpu, spread
from seabird_jax.inference.optimum import Objective, Optimum, checked_bounds, checked_seed, ranked

_CPU_STARTS, _GPU_STARTS = 64, 2**16


def gradient_search(
    objective: Objective,
    lower: Any,
    upper: Any,
    *,
    starts: int = 128,
    steps: int = 300,
    learning_rate: float = 0.05,
    seed: int = 0,
) -> Optimum:
    """Minimise any differentiable objective within bounds, by Adam from uniform random starts.

    Args:
        objective: The function of one point to minimise.
        lower: The least value of each coordinate.
        upper: The greatest value of each coordinate.
        starts: The number of independent descents.
        steps: Steps in each descent.
        learning_rate: The first step's size as a share of each range. It decays to zero.
        seed: Chooses the starts.
    """
    lower, upper = checked_bounds(lower, upper)
    starts = checks.integer("starts", starts, at_least=1, at_most=10_000_000)
    steps = checks.integer("steps", steps, at_least=1, at_most=10_000_000)
    learning_rate = checks.number("learning_rate", learning_rate, above=0)
    shares = np.random.default_rng(checked_seed(seed)).random((starts, len(lower)))
    chunks = in_chunks(shares, min(starts, _CPU_STARTS if on_cpu() else _GPU_STARTS))
    calls = ((objective, lower, upper, chunk, steps, learning_rate) for chunk in chunks)
    ends, values, histories = zip(*spread(descend, calls), strict=True)
    points = lower + np.concatenate(ends)[:starts] * (upper - lower)
    stages = ((starts, least) for least in np.min(histories, axis=0))
    return ranked(points.clip(lower, upper), np.concatenate(values)[:starts], stages)


def descend(
    objective: Objective,
    lower: Array,
    upper: Array,
    shares: Array,
    steps: int,
    learning_rate: float,
) -> tuple[Array, Array, Array]:
    """Each start's best position in the unit box and its value, and the least value by step."""
    # Adam treats every number on its own, so one optimiser serves all starts.
    adam = optax.adam(optax.cosine_decay_schedule(learning_rate, steps), b2=0.99)
    slopes_at = jax.vmap(jax.value_and_grad(lambda at: objective(lower + at * (upper - lower))))

    def step(state: Any, _: None) -> tuple[Any, Array]:
        shares, moments, best_shares, best = state
        values, slopes = slopes_at(shares)
        better = values < best
        best_shares = jnp.where(better[:, None], shares, best_shares)
        best = jnp.where(better, values, best)
        updates, moments = adam.update(jnp.where(jnp.isfinite(slopes), slopes, 0), moments)
        shares = optax.projections.projection_hypercube(shares + updates)
        return (shares, moments, best_shares, best), jnp.min(best)

    start = (shares, adam.init(shares), shares, jnp.full(len(shares), jnp.inf, shares.dtype))
    (*_, best_shares, best), history = jax.lax.scan(step, start, length=steps)
    return best_shares, best, history
