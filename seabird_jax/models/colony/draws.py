"""Random draws by position, in a form that inner loops can carry cheaply."""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, PRNGKeyArray

from seabird_jax.sampling.streams import Words, normal_from, threefry, uniform_from


class Draws(NamedTuple):
    """One of a key's independent series. The key's words are held apart, so that they vectorise."""

    key_0: Array
    key_1: Array
    series: Array

    @classmethod
    def of(cls, key: PRNGKeyArray, series: ArrayLike = 0) -> Self:
        words = jax.random.key_data(key)
        return cls(words[0], words[1], jnp.asarray(series).astype(jnp.uint32))

    @jax.jit  # so that the hash is traced once, and not at every use
    def normal(self, position: ArrayLike) -> Array:
        return normal_from(self._words(position)[0])

    @jax.jit
    def uniform(self, position: ArrayLike) -> Array:
        """A draw that is independent of the normal one at the same position."""
        return uniform_from(self._words(position)[1])

    def _words(self, position: ArrayLike) -> Words:
        return threefry(self.key_0, self.key_1, jnp.asarray(position, jnp.uint32), self.series)
