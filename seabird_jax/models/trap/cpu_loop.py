"""A year's steps arranged for a CPU: one native loop, over the slots in use alone."""

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from seabird_jax.models.trap import breeding, feeding, movement, slots
from seabird_jax.models.trap.breeding import Nests
from seabird_jax.models.trap.feeding import Queue
from seabird_jax.models.trap.memory import Memory, heading_for, is_success, remember
from seabird_jax.models.trap.native import finished, native
from seabird_jax.models.trap.parameters import STEPS, TrapParameters
from seabird_jax.models.trap.six_hours import Flock, Moment, at_colony, at_sea, is_hungry
from seabird_jax.models.trap.slots import Block
from seabird_jax.models.trap.world import Setting, World, dawn, logged, ready_nests, words


# Under `vmap` these loops could skip nothing, so replicates are taken one by one.
@jax.custom_batching.sequential_vmap
def run_steps(p: TrapParameters, setting: Setting, world: World) -> World:
    """The world after a year's steps. A sea with no birds is not stepped."""

    def step(number: Array, carry: tuple[World, Queue]) -> tuple[World, Queue]:
        world, queue = carry
        sea, now = dawn(p, setting, world, number)
        flock = world.flock
        food, queue = feeding.in_turn(
            p,
            sea.food,
            flock.birds.cell,
            now.used,
            hungry=lambda block: is_hungry(p, block.read(flock), block.slots, now),
            lots=lambda block: words(setting, now, block.slots)[0],
            queue=queue,
        )
        memory = _learn(p, world.memory, flock.birds.cell, queue.meal, now)
        flock = _at_sea(p, setting, flock, memory, queue.meal, now)
        nests = _ready_nests(p, flock, world.nests, now)
        flock, nests, fledglings = _at_colony(p, flock, nests, queue.meal, now)
        world = World(sea._replace(food=food), flock, nests, memory, fledglings, world.tracks)
        return logged(setting, world, now), queue

    start = world, feeding.empty_queue(len(world.flock.able))
    stop = jnp.where(setting.starters > 0, STEPS, 0).astype(jnp.int32)
    return native(lambda: lax.fori_loop(jnp.int32(0), stop, step, start)[0])


def _learn(p: TrapParameters, memory: Memory, cell: Array, meal: Array, now: Moment) -> Memory:
    def visit(slot: Array, memory: Memory) -> Memory:
        own = finished(lambda: slots.read(memory, slot))
        return slots.write(memory, slot, remember(own, slots.read(cell, slot)))

    return slots.each_chosen(now.used, lambda b: is_success(p, b.read(meal)), visit, memory)


def _at_sea(
    p: TrapParameters, setting: Setting, flock: Flock, memory: Memory, meal: Array, now: Moment
) -> Flock:
    def visit(block: Block, flock: Flock) -> Flock:
        def change(own: Flock) -> Flock:
            cell = own.birds.cell
            word = finished(lambda: words(setting, now, block.slots)[1])
            target = heading_for(block.read(memory), cell)
            move = finished(lambda: movement.draw(p, cell, target, word))
            return at_sea(p, own, block.slots, now, block.read(meal), move, finished)

        return block.update(flock, change)

    return slots.each_block(now.used, visit, flock)


def _ready_nests(p: TrapParameters, flock: Flock, nests: Nests, now: Moment) -> Nests:
    def visit(block: Block, nests: Nests) -> Nests:
        return block.update(
            nests, lambda own: ready_nests(p, block.read(flock), own, block.slots, now)
        )

    return slots.each_block(jnp.where(now.step == p.winter_steps - 1, now.used, 0), visit, nests)


def _at_colony(
    p: TrapParameters, flock: Flock, nests: Nests, meal: Array, now: Moment
) -> tuple[Flock, Nests, Array]:
    def visit(block: Block, carry: tuple[Flock, Nests, Array]) -> tuple[Flock, Nests, Array]:
        flock, nests = block.update(
            carry[:2], lambda own: at_colony(p, *own, block.slots, now, block.read(meal))
        )
        return flock, nests, carry[2] + breeding.fledglings(p, block.read(nests))

    nesting = jnp.where(now.step >= p.winter_steps, now.used, 0)
    return slots.each_block(nesting, visit, (flock, nests, jnp.int32(0)))
