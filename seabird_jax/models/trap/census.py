"""The yearly counts and means. Sums are of integers, so no device or capacity changes them."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array

from seabird_jax.models.trap import breeding
from seabird_jax.models.trap.mortality import CAUSES
from seabird_jax.models.trap.parameters import STEPS, STEPS_PER_DAY, TrapParameters
from seabird_jax.models.trap.six_hours import Diary

_PARTS_OF_A_MEAL = 256  # the grain of each bird's intake over a year


class Census(NamedTuple):
    """One year's observations."""

    population: Array
    breeders: Array
    chicks: Array
    fledglings: Array
    deaths: Array
    bird_years: Array
    winter_intake: Array
    parent_intake: Array
    feeding_rate: Array


def first_census(population: int) -> Census:
    """Year 0, when nothing has happened yet."""
    none, zero = jnp.int32(0), jnp.float32(0)
    deaths = jnp.zeros(len(CAUSES), jnp.int32)
    return Census(jnp.int32(population), none, none, none, deaths, zero, zero, zero, zero)


def take_census(
    p: TrapParameters, kept: Array, fate: Array, nests: breeding.Nests, winter: Diary, year: Diary
) -> Census:
    """Count the survivors, and what became of all birds and nests."""

    def daily(total: Array, steps: Array) -> Array:
        return STEPS_PER_DAY * total / jnp.maximum(_total(steps), 1)

    def eaten(food: Array) -> Array:
        grain = p.hunger / _PARTS_OF_A_MEAL
        return grain * _total(jnp.round(food / grain).astype(jnp.int32))

    breeders = _count(nests.stage >= breeding.PARENT)
    return Census(
        population=_count(kept),
        breeders=breeders,
        chicks=breeders * jnp.int32(p.clutch),
        fledglings=breeding.fledglings(p, nests),
        deaths=_count(fate == jnp.arange(len(CAUSES))[:, None]),
        bird_years=_total(year.steps) / STEPS,
        winter_intake=daily(eaten(winter.food), winter.steps),
        parent_intake=daily(eaten(nests.parent_food), nests.parent_steps),
        feeding_rate=daily(_total(nests.feeds), nests.parent_steps),
    )


def _count(flags: Array) -> Array:
    return flags.sum(axis=-1, dtype=jnp.int32)


def _total(counts: Array) -> Array:
    """The sum of numbers under 2^20, in two halves that cannot overflow."""
    high, low = (half.sum(dtype=jnp.int32) for half in (counts >> 10, counts & 1023))
    return high.astype(jnp.float32) * 1024 + low.astype(jnp.float32)
