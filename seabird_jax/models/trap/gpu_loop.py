"""A year's steps arranged for a GPU: every slot at once, in few kernels."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from seabird_jax.models.trap import breeding, feeding, movement
from seabird_jax.models.trap.memory import heading_for, is_success, remember
from seabird_jax.models.trap.parameters import STEPS, TrapParameters
from seabird_jax.models.trap.six_hours import at_colony, at_sea, is_hungry
from seabird_jax.models.trap.world import Setting, World, dawn, logged, ready_nests, words


def run_steps(p: TrapParameters, setting: Setting, world: World) -> World:
    """The world after a year's steps."""
    slot = lax.iota(jnp.int32, len(world.flock.able))

    def step(number: Array, world: World, *, nesting: bool) -> World:
        sea, now = dawn(p, setting, world, number)
        flock, nests, cell = world.flock, world.nests, world.flock.birds.cell
        lot, word = words(setting, now, slot)
        food, meal = feeding.by_rank(p, sea.food, cell, is_hungry(p, flock, slot, now), lot)
        memory = jax.vmap(remember)(world.memory, cell, is_success(p, meal))
        move = movement.draw(p, cell, heading_for(memory, cell), word)
        flock = at_sea(p, flock, slot, now, meal, move)
        fledglings = world.fledglings
        if nesting:
            flock, nests = at_colony(p, flock, nests, slot, now, meal)
            fledglings = breeding.fledglings(p, nests)
        world = World(sea._replace(food=food), flock, nests, memory, fledglings, world.tracks)
        return logged(setting, world, now)

    laying = jnp.int32(p.winter_steps)
    world = lax.fori_loop(jnp.int32(0), laying, partial(step, nesting=False), world)
    nests = ready_nests(p, world.flock, world.nests, slot, dawn(p, setting, world, laying)[1])
    world = world._replace(nests=nests)
    return lax.fori_loop(laying, jnp.int32(STEPS), partial(step, nesting=True), world)
