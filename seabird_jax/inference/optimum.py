"""What every optimiser takes and returns."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from jaxtyping import Array

from seabird_jax import checks
from seabird_jax.errors import InputError

Objective = Callable[[Array], Array]
"""A JAX function of one point. If it is a pytree, new arrays in it need no new compilation."""


@dataclass(frozen=True, eq=False)
class Optimum:
    """The outcome of a search for the least value of an objective.

    Attributes:
        points: The best point of each run or start, one a row, best first.
        values: The objective at each of them. It is infinite where no point was feasible.
        history: Rows of evaluations made and the least value found by then.
    """

    points: np.ndarray
    values: np.ndarray
    history: np.ndarray

    @property
    def point(self) -> np.ndarray:
        """The best point found."""
        return self.points[0]

    @property
    def value(self) -> float:
        """The objective at the best point."""
        return float(self.values[0])

    @property
    def evaluations(self) -> int:
        """How often the objective was evaluated, with or without its derivatives."""
        return int(self.history[-1, 0])


def ranked(points: Any, values: Any, stages: Iterable[tuple[int, float]]) -> Optimum:
    """An `Optimum`, from the number of evaluations and the least value of each stage in turn."""
    order = np.argsort(values, kind="stable")
    evaluations, least = np.array(list(stages), float).T
    history = np.column_stack([np.cumsum(evaluations), np.minimum.accumulate(least)])
    return Optimum(np.array(points, float)[order], np.array(values, float)[order], history)


def checked_bounds(lower: Any, upper: Any) -> tuple[np.ndarray, np.ndarray]:
    """Finite bounds of one length. A coordinate whose bounds are equal is held fixed."""
    lower, upper = checks.numbers("lower", lower), checks.numbers("upper", upper)
    if len(lower) != len(upper):
        raise InputError(f"lower and upper differ in length: {len(lower)} and {len(upper)}")
    if (crossed := lower > upper).any():
        at = crossed.argmax()
        raise checks.refusal(f"lower[{at}]", lower[at], f"at most its upper, {upper[at]:g}")
    return lower, upper


def checked_seed(seed: Any) -> int:
    return checks.integer("seed", seed, at_least=0, at_most=2**32 - 1)
