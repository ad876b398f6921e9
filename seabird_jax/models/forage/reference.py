"""What a stock's life history implies: its unfished state, its Fmsy and its mean prey.

Each is worked out in NumPy and cached by value, or in JAX if the stock is being traced.
"""

from collections.abc import Callable
from functools import cache, lru_cache, wraps
from types import ModuleType
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from seabird_jax.errors import InputError
from seabird_jax.models.forage import fish
from seabird_jax.models.forage.stock import Stock
from seabird_jax.parameters import is_traced

T = TypeVar("T")

_LOG_RATES = np.linspace(np.log(1e-4), np.log(50), 2500)  # where Fmsy is looked for
_RUNS, _BURN_IN, _YEARS = 128, 100, 700  # of the unfished simulation


def _of_stock(compute: Callable[[ModuleType, Stock], T]) -> Callable[[Stock], T]:
    @lru_cache(maxsize=4096)
    def cached(structure: Any, values: tuple[Any, ...]) -> T:
        return compute(np, jax.tree.unflatten(structure, map(np.array, values)))

    @wraps(compute)
    def dispatch(stock: Stock) -> T:
        if is_traced(stock):
            with jax.default_matmul_precision("highest"):
                return compute(jnp, jax.tree.map(lambda x: jnp.asarray(x, float), stock))
        leaves, structure = jax.tree.flatten(stock)
        values = (tuple(np.asarray(x).tolist()) if np.ndim(x) else float(x) for x in leaves)
        return cached(structure, tuple(values))

    return dispatch


def _per_recruit(xp: ModuleType, stock: Stock, mortality: Any) -> Any:
    """Tonnes at each age for each recruit, at equilibrium. Age is the last axis."""
    alive = xp.exp(mortality - xp.cumsum(mortality, axis=-1))
    is_plus_group = np.arange(stock.ages) == stock.ages - 1
    alive = xp.where(is_plus_group, alive / -xp.expm1(-mortality), alive)
    return alive * stock.weight * fish.TONNES_PER_GRAM


@_of_stock
def biology(xp: ModuleType, stock: Stock) -> fish.Biology:
    """The unfished equilibrium, and growth from age to age."""
    mortality = stock.natural_mortality * xp.ones(stock.ages)
    unfished = stock.unfished_recruits * _per_recruit(xp, stock, mortality)
    growth = stock.weight[1:] / stock.weight[:-1]
    spawning = stock.maturity / (unfished * stock.maturity).sum()
    return fish.Biology(unfished, spawning, growth, xp.log(growth))


def equilibrium_catch(xp: ModuleType, stock: Stock, rate: Any) -> Any:
    """The yearly catch at which constant fishing settles, if recruitment does not vary."""
    fishing = xp.asarray(rate)[..., None] * stock.selectivity
    mortality = stock.natural_mortality + fishing
    biomass = stock.unfished_recruits * _per_recruit(xp, stock, mortality)
    spawners = xp.maximum((biomass * biology(stock).spawning).sum(axis=-1), 1e-15)
    steepness = stock.steepness
    recruits = xp.maximum(4 * steepness - (1 - steepness) / spawners, 0) / (5 * steepness - 1)
    return recruits * (biomass * fishing / mortality * -xp.expm1(-mortality)).sum(axis=-1)


@_of_stock
def fmsy(xp: ModuleType, stock: Stock) -> Any:
    """The rate of greatest equilibrium catch: a parabola's peak near the best of a fine grid."""
    catches = equilibrium_catch(xp, stock, np.exp(_LOG_RATES))
    best = xp.argmax(catches)
    peaks = (best > 0) & (catches[-1] < catches[best] * (1 - 1e-6))
    if xp is np and not peaks:
        raise InputError(
            "the stock has no Fmsy, as its equilibrium catch has no peak at rates up to 50 a year; "
            "set stock.fmsy, or give harvest.max_rate as a number"
        )
    below, top, above = (catches[best + offset] for offset in (-1, 0, 1))
    steps = best + 0.5 * (above - below) / ((top - below) + (top - above))
    return xp.where(peaks, xp.exp(_LOG_RATES[0] + steps * (_LOG_RATES[1] - _LOG_RATES[0])), np.nan)


@cache
def _shocks() -> np.ndarray:
    # The legacy generator, because NumPy promises never to change its stream.
    half = np.random.RandomState(0).standard_normal((_YEARS, _RUNS // 2))
    return np.hstack([half, -half])


def _iterate(xp: ModuleType, step: Callable[[Any, Any], Any], state: Any, inputs: Any) -> Any:
    """The state after each input."""
    if xp is jnp:
        return jax.lax.scan(lambda *given: (step(*given),) * 2, state, inputs)[1]
    return np.array([state := step(state, one) for one in inputs])


@_of_stock
def mean_prey(xp: ModuleType, stock: Stock) -> Any:
    """The long-run mean of the birds' prey without fishing, from fixed random numbers."""
    own, shocks = biology(stock), _shocks()
    deviates = _iterate(xp, lambda *pair: fish.autocorrelated(stock, *pair), shocks[0], shocks[1:])
    multipliers = xp.exp(stock.recruitment_sd * deviates)
    multipliers = multipliers / multipliers[_BURN_IN:].mean()

    first, last = np.eye(stock.ages)[[0, -1]]
    ageing = (xp.diag(own.growth, -1) + np.diag(last)) * xp.exp(-stock.natural_mortality)

    def step(biomass: Any, multiplier: Any) -> Any:
        relative = multiplier * fish.relative_recruits(xp, stock, own.spawning @ biomass)
        return ageing @ biomass + own.unfished[0] * first[:, None] * relative

    history = _iterate(xp, step, xp.outer(own.unfished, np.ones(_RUNS)), multipliers)
    by_age = history[_BURN_IN:].swapaxes(0, 1)
    mortality = [stock.natural_mortality] * stock.ages
    return fish.prey(xp, own, tuple(by_age[:, :-1]), tuple(by_age[:, 1:]), mortality).mean()
