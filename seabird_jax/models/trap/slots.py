"""Loops over the slots in use, so that spare capacity costs a CPU next to nothing."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from seabird_jax.models.trap.native import finished

BLOCK = 128  # slots at a time; LLVM would unroll a shorter loop, and not vectorise it
_WORD = 32

T = TypeVar("T")


class Block(NamedTuple):
    """A run of neighbouring slots."""

    start: Array
    size: int

    @property
    def slots(self) -> Array:
        return self.start + lax.iota(jnp.int32, self.size)

    def read(self, arrays: T) -> T:
        at = _unsigned(self.start)
        return jax.tree.map(lambda array: lax.dynamic_slice_in_dim(array, at, self.size), arrays)

    def write(self, array: Array, values: Array) -> Array:
        return lax.dynamic_update_slice_in_dim(array, values, _unsigned(self.start), 0)

    def update(self, arrays: T, change: Callable[[T], T]) -> T:
        """Apply `change` to this block of the arrays, in place."""
        before = finished(lambda: self.read(arrays))
        return jax.tree.map(
            lambda array, old, new: array if new is old else self.write(array, new),
            arrays,
            before,
            change(before),
        )


def each_block(used: Array, visit: Callable[[Block, T], T], carry: T, size: int = BLOCK) -> T:
    """Call `visit(block, carry)` for each block that holds any of the first `used` slots."""
    return lax.while_loop(
        lambda loop: loop[0] < used,
        lambda loop: (loop[0] + size, visit(Block(loop[0], size), loop[1])),
        (jnp.int32(0), carry),
    )[1]


def each_chosen(
    used: Array, chosen: Callable[[Block], Array], visit: Callable[[Array, T], T], carry: T
) -> T:
    """Call `visit(slot, carry)`, in order, for each slot that `chosen(block)` flags."""
    one = jnp.uint32(1)

    def visit_block(block: Block, carry: T) -> T:
        def visit_lowest(loop: tuple[Array, T]) -> tuple[Array, T]:
            flags, carry = loop
            position = lax.population_count(~flags & (flags - one)).astype(jnp.int32)
            return flags & (flags - one), visit(block.start + position, carry)

        flags = jnp.where(chosen(block), one << lax.iota(jnp.uint32, _WORD), 0)
        loop = flags.sum(dtype=jnp.uint32), carry
        return lax.while_loop(lambda loop: loop[0] != 0, visit_lowest, loop)[1]

    return each_block(used, visit_block, carry, _WORD)


def read(arrays: Any, index: Array) -> Any:
    """One element, or row, of each array."""
    at = _unsigned(index)
    return jax.tree.map(lambda array: lax.dynamic_index_in_dim(array, at, keepdims=False), arrays)


def write(arrays: T, index: Array, values: T) -> T:
    """The arrays with one element, or row, replaced. Unlike `.at[].set`, it is no scatter."""
    at = _unsigned(index)
    return jax.tree.map(lambda a, x: lax.dynamic_update_index_in_dim(a, x, at, 0), arrays, values)


def look_up(table: Array, indices: Array) -> Array:
    """Elements, or rows, of a table, at indices that are known to lie inside it."""
    return table.at[indices].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _unsigned(index: Array) -> Array:
    """An index that needs no code for negative values."""
    return index.astype(jnp.uint32)
