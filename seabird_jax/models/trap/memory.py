"""Each bird's record of the cells where it ate best (sections 2.4 and 2.5.4).

The paper keeps the cells with most successes. A new cell has one, and the older cell wins a tie,
so a full memory takes no new cell.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from seabird_jax.models.trap.parameters import TrapParameters


class Memory(NamedTuple):
    """One bird's memory, or with a leading axis, every bird's."""

    cells: Array
    successes: Array  # in each of those cells; 0 marks an unused place
    preferred: Array
    best: Array  # successes in the preferred cell; 0 for a bird that has none


def blank(p: TrapParameters) -> Memory:
    """The memory of a bird with no experience."""
    places = jnp.zeros(p.memory, jnp.int32)
    return Memory(places, places, jnp.int32(0), jnp.int32(0))


def is_success(p: TrapParameters, meal: Array) -> Array:
    """Whether a meal is worth remembering."""
    return meal > p.success_share * p.hunger


def heading_for(memory: Memory, cell: Array) -> Array:
    """Each bird's preferred cell, or the one that it is in if it has none."""
    return jnp.where(memory.best > 0, memory.preferred, cell)


def remember(memory: Memory, cell: Array, success: Array | bool = True) -> Memory:
    """Count one bird's success in a cell."""
    places = lax.iota(jnp.int32, len(memory.cells))
    usable = (memory.cells == cell) | (memory.successes == 0)
    counted = success & (places == jnp.where(usable, places, len(places)).min())
    successes = memory.successes + counted
    best = successes.max()
    return Memory(
        cells=jnp.where(counted, cell, memory.cells),
        successes=successes,
        preferred=jnp.where(best > memory.best, cell, memory.preferred),
        best=best,
    )
