"""Holling feeding, one bird after another in random order (section 2.7.2).

`in_turn` and `by_rank` have the same distribution. The first suits a CPU, the second a GPU.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from seabird_jax.models.trap import slots
from seabird_jax.models.trap.parameters import TrapParameters
from seabird_jax.models.trap.slots import Block
from seabird_jax.sampling.streams import uniform_from

_TURNS_AT_ONCE = 32  # meals worked out in one GPU kernel


class Queue(NamedTuple):
    """Working space that `in_turn` reuses from step to step."""

    order: Array
    draw: Array
    meal: Array


def empty_queue(capacity: int) -> Queue:
    """Room for this many slots."""
    zeros = jnp.zeros(capacity, jnp.float32)
    return Queue(jnp.zeros(capacity, jnp.int32), zeros, zeros)


def meal_from(p: TrapParameters, food: Array) -> Array:
    """Holling's type II response, and never more than is there."""
    return food * p.hunger / jnp.maximum(food + p.half_saturation, p.hunger)


def _left(food: Array, meal: Array) -> Array:
    return jnp.maximum(food - meal, 0)


def in_turn(
    p: TrapParameters,
    food: Array,
    cell: Array,
    used: Array,
    *,
    hungry: Callable[[Block], Array],
    lots: Callable[[Block], Array],
    queue: Queue,
) -> tuple[Array, Queue]:
    """Shuffle the hungry birds and feed each. Returns the food left, and the meals in the queue.

    `hungry` and `lots` give a block's flags and random words.
    """

    def clear(block: Block, queue: Queue) -> Queue:
        draw = block.write(queue.draw, uniform_from(lots(block)).astype(jnp.float32))
        return Queue(queue.order, draw, block.write(queue.meal, jnp.zeros(block.size, jnp.float32)))

    order, draw, meal = slots.each_block(used, clear, queue)

    def join(slot: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        """Take a random place in the queue, and send its holder to the back (Fisher-Yates)."""
        order, waiting = carry
        place = (slots.read(draw, slot) * (waiting + 1)).astype(jnp.int32)
        order = slots.write(order, waiting, slots.read(order, place))
        return slots.write(order, place, slot), waiting + 1

    order, waiting = slots.each_chosen(used, hungry, join, (order, jnp.int32(0)))

    def eat(turn: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        food, meal = carry
        slot = slots.read(order, turn)
        here = slots.read(cell, slot)
        found = slots.read(food, here)
        eaten = meal_from(p, found)
        return slots.write(food, here, _left(found, eaten)), slots.write(meal, slot, eaten)

    food, meal = lax.fori_loop(jnp.int32(0), waiting, eat, (food, meal))
    return food, Queue(order, draw, meal)


def by_rank(
    p: TrapParameters, food: Array, cell: Array, hungry: Array, lot: Array
) -> tuple[Array, Array]:
    """Rank the hungry birds of each cell by their lots. Returns the food left, and the meals."""
    position = lax.iota(jnp.int32, len(cell))
    cell, _, slot = lax.sort((jnp.where(hungry, cell, len(food)), lot, position), num_keys=2)
    first = jnp.full(len(food), len(cell), jnp.int32).at[cell].min(position, mode="drop")
    ahead = position - jnp.take(first, cell, mode="clip")

    def wait(loop: tuple[Array, Array]) -> tuple[Array, Array]:
        found, served = loop
        for turn in range(_TURNS_AT_ONCE):
            found = jnp.where(served + turn < ahead, _left(found, meal_from(p, found)), found)
        return found, served + _TURNS_AT_ONCE

    found, _ = lax.while_loop(
        lambda loop: jnp.any((loop[1] < ahead) & (loop[0] > 0)),
        wait,
        (jnp.take(food, cell, mode="fill", fill_value=0), jnp.int32(0)),
    )
    eaten = meal_from(p, found)
    food = food.at[cell].min(_left(found, eaten), mode="drop")
    return food, jnp.zeros_like(eaten).at[slot].set(eaten, unique_indices=True)
