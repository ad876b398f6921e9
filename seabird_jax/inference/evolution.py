"""One run of the genetic algorithm in Box 1 of the supplement of Oro et al. (2022).

A population is an array of unsigned integers, with a row for each gene and a column for each
individual.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray

from seabird_jax.inference.batches import values_at
from seabird_jax.inference.optimum import Objective
from seabird_jax.sampling import streams

_ONE = np.uint32(1)


class Encoding(eqx.Module):
    """Genes of a given number of bits, spread evenly between bounds (remark 6.8)."""

    lower: np.ndarray
    upper: np.ndarray
    bits: tuple[int, ...] = eqx.field(static=True)

    @property
    def largest(self) -> np.ndarray:
        return 2.0 ** np.array(self.bits) - 1

    def decode(self, genes: Any) -> Any:
        """The points for genes along the last axis: in float64 for NumPy, and also when traced."""
        point = self.lower + genes / self.largest * (self.upper - self.lower)
        return point.clip(self.lower, self.upper)

    def encode(self, point: np.ndarray) -> np.ndarray:
        """The nearest genes."""
        share = (point - self.lower) / np.where(self.upper > self.lower, self.upper - self.lower, 1)
        return np.round(share.clip(0, 1) * self.largest).astype(np.uint32)


class Settings(NamedTuple):
    """The options of `genetic_search` that shape a run."""

    population: int
    generations: int
    patience: int
    tournament: int
    mutation: float
    block: int | None


class Run(NamedTuple):
    """The best genes and their fitness, the generations made, and the best fitness in each."""

    genes: Array
    fitness: Array
    generations: Array
    history: Array


def _below(words: Array, limit: int) -> Array:
    """Whole numbers under a limit. Their chances differ by at most `limit` in 2^32."""
    return jax.lax.rem(words, np.uint32(limit))


def select(key: PRNGKeyArray, fitness: Array, tournament: int) -> Array:
    """As many parents as individuals, each the fittest of a draw with replacement (6.3.3)."""
    size = len(fitness)

    def entrant(number: Any) -> tuple[Array, Array]:
        drawn = _below(streams.bits(streams.fold_in(key, number), (size,))[0], size)
        return drawn, fitness.at[drawn].get(mode="promise_in_bounds")

    def challenge(number: Array, best: tuple[Array, Array]) -> tuple[Array, Array]:
        drawn, value = entrant(number)
        return jnp.where(value < best[1], drawn, best[0]), jnp.minimum(value, best[1])

    return jax.lax.fori_loop(1, tournament, challenge, entrant(0))[0]


def _bit(words: Array, choices: np.ndarray) -> Array:
    """A power of two under 2^choices for each row of words; unlike a remainder, it vectorises."""
    return _ONE << ((words >> 8) * choices.astype(np.uint32)[:, None] >> 24)


def cross(
    key: PRNGKeyArray, mothers: Array, fathers: Array, bits: np.ndarray
) -> tuple[Array, Array]:
    """Two children of each pair, by one cut strictly inside each gene (6.3.6)."""
    below_cut = 2 * _bit(streams.bits(key, mothers.shape)[0], bits - 1) - _ONE
    swapped = (mothers ^ fathers) & below_cut
    return mothers ^ swapped, fathers ^ swapped


def mutate(key: PRNGKeyArray, genes: Array, bits: np.ndarray, probability: float) -> Array:
    """Each gene, with a single bit flipped at the given chance (6.3.5)."""
    chance, place = streams.bits(key, genes.shape)
    return jnp.where(streams.uniform_from(chance) < probability, genes ^ _bit(place, bits), genes)


def _first_generation(
    key: PRNGKeyArray, encoding: Encoding, size: int, superiors: Array, count: Array
) -> Array:
    """Random bits (6.3.4), with the first `count` Superiors put in at random places (6.3.7)."""
    genes_key, places_key = streams.split(key)
    words = streams.bits(genes_key, (len(encoding.bits), size))[0]
    places = _below(streams.bits(places_key, (len(superiors),))[0], size)
    return jax.lax.fori_loop(
        0,
        count,
        lambda i, genes: genes.at[:, places[i]].set(jnp.asarray(superiors)[i]),
        words & encoding.largest.astype(np.uint32)[:, None],
    )


def evolve(
    objective: Objective,
    encoding: Encoding,
    superiors: Array,
    superior_count: Array,
    key: PRNGKeyArray,
    settings: Settings,
) -> Run:
    """Replace the whole population each generation, until the best ever seen stops improving."""
    start_key, breeding_key = streams.split(key)
    bits = np.array(encoding.bits)

    def generation(state: tuple[Array, Run, Array]) -> tuple[Array, Run, Array]:
        genes, run, stalled = state
        fitness = values_at(objective, encoding.decode(genes.T).T, settings.block)
        fittest = jnp.argmin(fitness)
        improved = fitness[fittest] < run.fitness
        selection, crossing, mutation = streams.split(
            streams.fold_in(breeding_key, run.generations), 3
        )
        chosen = select(selection, fitness, settings.tournament)
        mothers, fathers = jnp.split(genes.at[:, chosen].get(mode="promise_in_bounds"), 2, axis=1)
        children = jnp.hstack(cross(crossing, mothers, fathers, bits))
        run = Run(
            jnp.where(improved, genes[:, fittest], run.genes),
            jnp.minimum(fitness[fittest], run.fitness),
            run.generations + 1,
            run.history.at[run.generations].set(fitness[fittest]),
        )
        children = mutate(mutation, children, bits, settings.mutation)
        return children, run, jnp.where(improved, 0, stalled + 1)

    def going(state: tuple[Array, Run, Array]) -> Array:
        _, run, stalled = state
        return (run.generations < settings.generations) & (stalled < settings.patience)

    genes = _first_generation(start_key, encoding, settings.population, superiors, superior_count)
    history, zero = jnp.full(settings.generations, jnp.inf, float), jnp.zeros((), int)
    start = Run(genes[:, 0], history[0], zero, history)
    return jax.lax.while_loop(going, generation, (genes, start, zero))[1]
