"""The dominant eigenvalue and eigenvectors of a projection matrix.

A general eigensolver is neither differentiable nor fast on a GPU. A matrix without negative
entries needs none: its powers converge on the dominant eigenvectors. Traced values are handled in
JAX, and others in NumPy, which needs no compilation and keeps float64.
"""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike, Float

from seabird_jax.parameters import arrays_for, is_traced

Matrix = Float[ArrayLike, "stages stages"]

_SQUARINGS = 40


def from_rows(rows: Sequence[Any]) -> Any:
    """A matrix from its rows, which may hold traced values."""
    return arrays_for(rows).array(list(rows), float)


def eigenvectors(matrix: Matrix) -> tuple[Any, Any]:
    """The dominant right and left eigenvectors, each summing to 1."""
    # Adding the identity keeps the eigenvectors, and stops a periodic life cycle from cycling.
    identity = np.eye(np.shape(matrix)[0])
    if is_traced(matrix):
        power = jax.lax.fori_loop(0, _SQUARINGS, _traced_square, matrix + identity)
    else:
        power = np.asarray(matrix, float) + identity
        for _ in range(_SQUARINGS):
            if not (largest := (square := power @ power).max()):
                break  # underflow, where the dominant eigenvalue is repeated
            power, before = square / largest, power
            if (abs(power - before) <= 1e-15 * power).all():
                break
    return power.sum(axis=1) / power.sum(), power.sum(axis=0) / power.sum()


def _traced_square(_: int, power: jax.Array) -> jax.Array:
    square = jnp.matmul(power, power, precision="highest")
    largest = square.max()
    return jnp.where(largest > 0, square / jnp.where(largest > 0, largest, 1), power)


def stable_stages(matrix: Matrix) -> Any:
    """The share of the population in each stage once it has settled."""
    return eigenvectors(matrix)[0]
