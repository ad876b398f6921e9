"""The patchy sea and its regrowth (section 2.7.1)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, PRNGKeyArray

from seabird_jax import sampling
from seabird_jax.models.trap.parameters import TrapParameters

# The limits on food_mean and food_dispersion leave a negligible share of cells beyond this count.
_COUNTS = 2048


class Sea(NamedTuple):
    """What each cell holds now."""

    food: Array
    regrowing: Array  # steps of regrowth so far, or 0


def full_food(p: TrapParameters, key: PRNGKeyArray) -> Array:
    """Each cell's food when full: the user's map, or zero-inflated negative binomial counts."""
    if p.food_map is not None:
        return jnp.ravel(p.food_map)
    spread = p.food_mean * p.food_dispersion
    count = jnp.arange(_COUNTS - 1, dtype=jnp.float32)
    ratios = (p.food_mean + spread * count) / ((count + 1) * (1 + spread))
    empty = jnp.exp(-jnp.log1p(spread) / p.food_dispersion)
    chances = jnp.cumprod(jnp.append(empty, ratios))
    cumulative = jnp.cumsum(chances)
    cumulative = p.food_zero_share + (1 - p.food_zero_share) * cumulative / cumulative[-1]
    draws = jnp.minimum(sampling.uniform(key, p.sea_shape).ravel(), cumulative[-1])
    counts = jnp.searchsorted(cumulative, draws)
    return p.food_unit * counts.astype(jnp.float32)


def regrow(p: TrapParameters, sea: Sea, full: Array) -> Sea:
    """Set each depleted cell to the next point of its logistic curve, and at last to full."""
    growing = (sea.regrowing > 0) | (sea.food <= p.regrowth_threshold)
    steps = sea.regrowing + 1
    done = steps >= 2 * p.regrowth_midpoint
    share = jnp.where(done, 1, jax.nn.sigmoid(steps - p.regrowth_midpoint))
    return Sea(jnp.where(growing, full * share, sea.food), jnp.where(growing & ~done, steps, 0))
