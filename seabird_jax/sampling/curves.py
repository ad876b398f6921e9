"""Quantile curves: a beta or gamma distribution fitted once, so that each draw is very cheap.

The shift (see `expansion`) is nearly a parabola in z in either tail, and at small shapes it turns
sharply between them. So it is interpolated in two pieces that meet near that knee, each a polynomial
in the square root of the distance from it, which puts most nodes at the turn.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from types import ModuleType
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from seabird_jax import checks
from seabird_jax.parameters import is_traced
from seabird_jax.sampling.continuous import shift_quantile, shifted_proportion
from seabird_jax.sampling.lanes import REACH, deviate
from seabird_jax.sampling.streams import polynomial

_DEGREE = 9
_POWERS = np.arange(_DEGREE + 1)
_NODES = (1 - np.cos(np.pi * _POWERS / _DEGREE)) / 2
_SIDES = np.array([[-1.0], [1.0]])
# Values become powers by way of Chebyshev coefficients: one matrix would cancel in float32.
_TO_CHEBYSHEV = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * _NODES - 1, _DEGREE)).T
_TO_POWERS = np.rint(
    np.linalg.solve(
        np.vander(_NODES, increasing=True),
        np.polynomial.chebyshev.chebvander(2 * _NODES - 1, _DEGREE),
    ).T
)


def _table(xp: ModuleType, quantile: Callable[..., Any], spread: Any, mean: Any) -> Any:
    """The knee, its width, and the coefficients below and above it, in NumPy or JAX."""
    inverse_a, inverse_b = spread * spread * (1 - mean), spread * spread * mean
    knee = 3 * xp.tanh(0.21 * xp.log((2 + inverse_a) / (2 + inverse_b)))
    width = xp.sqrt(0.4 + 1.2 / (xp.maximum(inverse_a, inverse_b) + 1 / 3))
    span = xp.sqrt(width * width + REACH - _SIDES * knee) - width
    z = knee + _SIDES * (span * _NODES) * (span * _NODES + 2 * width)
    shifts = quantile(z, spread, mean, 1 - mean)
    powers = (shifts - shifts[0, 0]) @ _TO_CHEBYSHEV @ _TO_POWERS / span**_POWERS
    return xp.concatenate([xp.asarray([knee, width, shifts[0, 0]]), powers[:, 1:].ravel()])


def _exact_shift(z: np.ndarray, spread: float, mean: float, complement: float) -> np.ndarray:
    """`shift_quantile` in double precision, from SciPy."""
    from scipy import special

    if mean > complement:
        return -_exact_shift(-z, spread, complement, mean)
    if spread < 2e-3:  # SciPy is slow here, and the next term moves z by under 3e-5
        return spread * z - (complement - mean) * spread**2 * (z * z + 2) / 6
    a = 1 / (spread**2 * complement)
    log_below, log_above = special.log_ndtr(z), special.log_ndtr(-z)
    # Where a quantile would underflow, its tail is exactly a power law.
    if mean < 1e-9:
        log_x = (log_below + math.lgamma(a + 1)) / a
        x = special.gammaincinv(a, np.exp(log_below))
        return np.log(x, out=log_x, where=log_x > -40) - math.log(a)
    b = 1 / (spread**2 * mean)
    log_x = (log_below + math.log(a) + special.betaln(a, b)) / a
    log_y = (log_above + math.log(b) + special.betaln(a, b)) / b
    low = log_below < math.log(special.betainc(a, b, 0.5))  # solve for the lesser of x and 1 - x
    lesser = special.betaincinv(
        np.where(low, a, b), np.where(low, b, a), np.exp(np.where(low, log_below, log_above))
    )
    power_law = np.where(low, log_x, log_y)
    logit = np.log(lesser, out=power_law, where=power_law > -60) - np.log1p(-lesser)
    return np.where(low, logit, -logit) - math.log(a / b)


@lru_cache(maxsize=4096)
def _host_table(spread: float, mean: float) -> np.ndarray:
    table = _table(np, _exact_shift, spread, mean)
    table.flags.writeable = False
    return table


@jax.jit
def _traced_table(spread: Array, mean: Array) -> Array:
    with jax.default_matmul_precision("highest"):
        return _table(jnp, shift_quantile, spread, mean)


@jax.jit(inline=True)
def _shift(table: Array, z: Array) -> Array:
    knee, width, centre, *rest = (table[index] for index in range(table.shape[0]))
    distance = jnp.sqrt(width * width + jnp.where(z > knee, z - knee, knee - z)) - width
    pairs = zip(rest[:_DEGREE], rest[_DEGREE:], strict=True)
    above = z > knee
    return polynomial((centre, *(jnp.where(above, high, low) for low, high in pairs)), distance)


def check_beta(mean_name: str, mean: ArrayLike, sd_name: str, sd: ArrayLike) -> None:
    """Raise `InputError` unless a beta distribution, or a constant, has this mean and SD.

    The mean and SD may be arrays. Traced values are not checked.
    """
    if is_traced((mean, sd)):
        return
    for one_mean, one_sd in np.broadcast(np.asarray(mean), np.asarray(sd)):
        centre = checks.number(mean_name, one_mean, at_least=0, at_most=1)
        spread = checks.number(sd_name, one_sd, at_least=0)
        if spread > 0 and spread * spread >= (most := centre * (1 - centre)):
            allowed = f"below {math.sqrt(most):.4g}" if most else "0"
            raise checks.refusal(sd_name, spread, f"{allowed} when {mean_name} is {centre:g}")


class BetaCurve(eqx.Module):
    """The quantile of one beta distribution, as a function of a standard normal deviate."""

    mean: Float[ArrayLike, ""]
    table: Float[ArrayLike, " entries"]

    @classmethod
    def fit(cls, mean: ArrayLike, sd: ArrayLike) -> Self:
        """The curve with this mean and SD, which are scalars. An SD of 0 gives the mean exactly."""
        if is_traced((mean, sd)):
            mean, sd = jnp.asarray(mean, float), jnp.asarray(sd, float)
            most = mean * (1 - mean)
            valid = (most >= 0) & (sd >= 0) & ((sd * sd < most) | (sd == 0))
            most = jnp.where(most > 0, most, 1)
            spread = sd * jax.lax.rsqrt(most) * jax.lax.rsqrt(most - sd * sd)
            return cls(mean, _traced_table(jnp.where(valid, spread, jnp.nan), mean))
        centre, deviation = checks.real("mean", mean), checks.real("sd", sd)
        check_beta("mean", centre, "sd", deviation)
        room = centre * (1 - centre)
        scale = deviation / math.sqrt(room) / math.sqrt(room - deviation**2) if deviation else 0.0
        return cls(np.asarray(centre), _host_table(scale, centre))

    def __call__(self, z: ArrayLike) -> Float[Array, "..."]:
        """The quantile at Phi(z)."""
        mean = jnp.asarray(self.mean, float)
        return shifted_proportion(
            mean, 1 - mean, _shift(jnp.asarray(self.table, float), deviate(z))
        )


class GammaCurve(eqx.Module):
    """The quantile of one gamma distribution, as a function of a standard normal deviate."""

    mean: Float[ArrayLike, ""]
    table: Float[ArrayLike, " entries"]

    @classmethod
    def fit(cls, mean: ArrayLike, sd: ArrayLike) -> Self:
        """The curve with this mean and SD, which are scalars. An SD of 0 gives the mean exactly."""
        if is_traced((mean, sd)):
            mean, sd = jnp.asarray(mean, float), jnp.asarray(sd, float)
            valid = (sd >= 0) & ((mean > 0) | (mean == 0) & (sd == 0)) & jnp.isfinite(mean + sd)
            spread = jnp.where(valid, sd / jnp.where(mean > 0, mean, 1), jnp.nan)
            return cls(mean, _traced_table(spread, jnp.zeros_like(spread)))
        centre = checks.number("mean", mean, at_least=0)
        deviation = checks.number("sd", sd, at_least=0)
        if deviation and not centre:
            raise checks.refusal("sd", deviation, "0 when mean is 0")
        return cls(np.asarray(centre), _host_table(deviation / centre if deviation else 0.0, 0.0))

    def __call__(self, z: ArrayLike) -> Float[Array, "..."]:
        """The quantile at Phi(z)."""
        shift = _shift(jnp.asarray(self.table, float), deviate(z))
        return jnp.asarray(self.mean, float) * jnp.exp(shift)
