"""What the samplers share: checks of their arguments, and skipping work that no lane needs."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_batching import custom_vmap
from jaxtyping import Array, ArrayLike

from seabird_jax import checks
from seabird_jax.errors import InputError
from seabird_jax.parameters import is_traced
from seabird_jax.sampling.streams import Shape

REACH = 6.5
"""Quantile functions treat a deviate beyond this as equal to it. Normal draws stop at 6.34."""


def deviate(z: ArrayLike) -> Array:
    """A normal deviate as a float, held within `REACH`."""
    return jnp.clip(jnp.asarray(z, float), -REACH, REACH)


def argument(name: str, value: ArrayLike, allowed: checks.Range) -> tuple[Array, Array]:
    """A parameter as a float array, and where it is valid. An invalid concrete value raises."""
    if not is_traced(value):
        require(name, value, allowed)
    array = jnp.asarray(value, float)
    valid = checks.Range(allowed.at_least, allowed.above, allowed.at_most).holds(array)
    return array, valid & (jnp.floor(array) == array) if allowed.whole else valid


def require(name: str, value: ArrayLike, allowed: checks.Range) -> None:
    """Raise `InputError` unless every element of a concrete value is allowed."""
    if np.size(value):
        checks.numbers(name, value, np.ndim(value), **vars(allowed))


def draw_shape(shape: Shape | int | None, *parameters: ArrayLike) -> Shape:
    """The shape of a draw: the one asked for, or else that of the parameters."""
    shapes = [np.shape(parameter) for parameter in parameters]
    if shape is None:
        return np.broadcast_shapes(*shapes)
    asked = np.broadcast_shapes(shape)
    for given in shapes:
        pairs = zip(given[::-1], asked[::-1], strict=False)
        if len(given) > len(asked) or any(size not in (1, wanted) for size, wanted in pairs):
            raise InputError(f"shape is {asked}, but must fit a parameter of shape {given}")
    return asked


def normal_tail(z: Array) -> Array:
    """The probability beyond z, on its own side of zero."""
    return 0.5 * jax.lax.erfc(jnp.where(z > 0, z, -z) * 0.5**0.5)


@custom_vmap
def any_lane(flags: Array) -> Array:
    """Whether any flag is set, over every enclosing `vmap` too.

    A `cond` or `while_loop` on it stays a real branch under `vmap`. The caller must still choose
    each lane's result by that lane's own flag.
    """
    return jnp.any(flags)


@any_lane.def_vmap
def _any_lane_of_batch(size: int, batched: list[bool], flags: Array) -> tuple[Array, bool]:
    return any_lane(flags), False
