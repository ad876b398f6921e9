"""What birds do with the rest of a 6-hour step, once they have eaten (section 2.4).

Birds do not affect each other here, so each function takes any run of slots.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import Array

from seabird_jax.models.trap import breeding, mortality, movement, torus
from seabird_jax.models.trap.birds import Birds, colony_cell
from seabird_jax.models.trap.parameters import TrapParameters
from seabird_jax.models.trap.slots import look_up

T = TypeVar("T")


class Diary(NamedTuple):
    """A bird's totals for the year."""

    steps: Array
    winter_steps: Array
    satiated: Array  # winter steps
    winter_food: Array  # kJ


class Flock(NamedTuple):
    """The birds within a year."""

    birds: Birds
    life: mortality.Life
    diary: Diary
    able: Array  # 1 if it ended this step's foraging satiated and uncaught, so could fly home


class Moment(NamedTuple):
    """What one step is like for all birds."""

    step: Array
    used: Array  # slots that hold a bird, alive or dead
    fishing: Array
    bycatch_odds: Array  # in each cell, while boats are out


def is_alive(flock: Flock, slot: Array, now: Moment) -> Array:
    """The mask of living birds."""
    return (slot < now.used) & (flock.life.fate == mortality.ALIVE)


def is_hungry(p: TrapParameters, flock: Flock, slot: Array, now: Moment) -> Array:
    """Who tries to eat."""
    return is_alive(flock, slot, now) & (flock.birds.energy <= p.hunger)


def at_sea(
    p: TrapParameters,
    flock: Flock,
    slot: Array,
    now: Moment,
    meal: Array,
    move: Array,
    settle: Callable[[Callable[[], Any]], Any] = lambda work: work(),
) -> Flock:
    """Leave a poor cell by the given move, face each cause of death, and pay for the step.

    `settle` runs work whose results are used several times.
    """
    birds, life, diary, _ = flock
    alive, hungry = is_alive(flock, slot, now), is_hungry(p, flock, slot, now)
    fed, energy = meal > p.basal_cost, birds.energy + meal
    cell, flown = settle(lambda: movement.fly(p, birds.cell, move, hungry & ~fed))

    odds = settle(lambda: jnp.where(now.fishing, look_up(now.bycatch_odds, cell), 0))
    life = mortality.bycatch(p, life, odds, fed)
    able = alive & (life.fate == mortality.ALIVE) & (energy > p.hunger)
    fasting = mortality.fasting_after(birds.fasting, meal)
    life = mortality.natural(p, life, fasting, now.step)

    energy -= p.basal_cost + p.flight_cost * flown
    winter = now.step < p.winter_steps
    diary = Diary(
        diary.steps + 1,
        diary.winter_steps + winter,
        diary.satiated + (winter & ~hungry),
        diary.winter_food + jnp.where(winter, meal, 0),
    )
    after = Birds(cell, energy, birds.age, fasting), life, diary
    return Flock(*_where(alive, after, flock[:3]), able.astype(jnp.int32))


def at_colony(
    p: TrapParameters, flock: Flock, nests: breeding.Nests, slot: Array, now: Moment, meal: Array
) -> tuple[Flock, breeding.Nests]:
    """Fly home to lay or to feed the brood, and pay for that too."""
    able, birds, colony = flock.able > 0, flock.birds, colony_cell(p)
    attended, visits = breeding.attend(p, nests, able, meal, now.step)
    commute = torus.length(*torus.shortest_way(birds.cell, colony, p.sea_shape))
    home = birds._replace(cell=colony, energy=birds.energy - p.feed_cost - p.flight_cost * commute)
    nests = _where(is_alive(flock, slot, now) | able, attended, nests)
    return flock._replace(birds=_where(visits, home, birds)), nests


def _where(mask: Array, new: T, old: T) -> T:
    return jax.tree.map(lambda a, b: b if a is b else jnp.where(mask, a, b), new, old)
