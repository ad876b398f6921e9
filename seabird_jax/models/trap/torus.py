"""Geometry of a sea whose edges join. Cells are numbered row by row."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike


def row_and_column(cell: ArrayLike, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Where a cell is."""
    cell = jnp.asarray(cell, jnp.int32)
    # Unsigned division by a constant needs no corrections for sign.
    row = lax.div(cell.astype(jnp.uint32), jnp.uint32(shape[1])).astype(jnp.int32)
    return row, cell - row * shape[1]


def shifted(cell: ArrayLike, down: Array, across: Array, shape: tuple[int, ...]) -> Array:
    """The cell reached by a move, which is at most the sea's length in either direction."""
    row, column = row_and_column(cell, shape)
    return _wrapped(row + down, shape[0]) * shape[1] + _wrapped(column + across, shape[1])


def offset(cell: Array, target: ArrayLike, shape: tuple[int, ...]) -> Array:
    """Where the target would be if the sea were rolled to put `cell` at cell 0."""
    row, column = row_and_column(cell, shape)
    return shifted(target, -row, -column, shape)


def shortest_way(cell: Array, target: ArrayLike, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Rows down and columns across to the target, each the shorter way round."""
    here, there = row_and_column(cell, shape), row_and_column(target, shape)
    down, across = (_wrapped(b - a, n) for a, b, n in zip(here, there, shape, strict=True))
    return _signed(down, shape[0]), _signed(across, shape[1])


def length(down: Array, across: Array) -> Array:
    """A move's length in cells."""
    return jnp.sqrt((down * down + across * across).astype(jnp.float32))


def _wrapped(place: Array, side: int) -> Array:
    return jnp.where(place < 0, place + side, jnp.where(place >= side, place - side, place))


def _signed(place: Array, side: int) -> Array:
    return jnp.where(place > side // 2, place - side, place)
