"""Profiles: the least error when one parameter is held at each of many values."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from seabird_jax.inference.collapse.censuses import NAMES
from seabird_jax.inference.collapse.problem import CollapseProblem
from seabird_jax.inference.marquardt import solve_each

CONFIDENCE = 0.95
_SHARES_OF_THE_WAY = np.array([0, 0.003, 0.02, 0.07, 0.2, 0.4, 0.7, 1])
_STEPS, _SOFT, _STIFF = 40, 3, 100
_REFINEMENTS = 3


@dataclass(frozen=True, eq=False)
class Profile:
    """The uncertainty of one parameter.

    Attributes:
        points: The best point for each value tried, in the order of those values.
        values: The values tried, from one limit of the search to the other.
        errors: The least error at each.
        threshold: The error at the edge of the 95% interval, by the F test.
        search_range: The width of the search box.
    """

    points: np.ndarray
    values: np.ndarray
    errors: np.ndarray
    threshold: float
    search_range: float

    @property
    def interval(self) -> tuple[float, float]:
        """The least and the greatest value whose error is within the threshold."""
        ends = []
        for inner, outer in _edges(self.errors, self.threshold):
            pair = [inner, outer]
            ends.append(float(np.interp(self.threshold, self.errors[pair], self.values[pair])))
        return ends[0], ends[1]

    @property
    def at_limits(self) -> tuple[bool, bool]:
        """For each end of the interval, whether a limit of the search sets it, not the counts."""
        return bool(self.errors[0] <= self.threshold), bool(self.errors[-1] <= self.threshold)

    @property
    def identified(self) -> bool:
        """Whether the counts bound it on both sides, or else pin it against a limit."""
        low, high = self.interval
        return not any(self.at_limits) or bool(high - low < self.search_range / 100)

    def as_dict(self) -> dict[str, Any]:
        names = ("interval", "at_limits", "identified")
        return {name: getattr(self, name) for name in names}


def _edges(errors: np.ndarray, threshold: float) -> list[tuple[int, int]]:
    """At each end, the last position within the threshold and the next one, if there is one."""
    within = np.flatnonzero(errors <= max(threshold, errors.min()))
    return [(within[0], max(within[0] - 1, 0)), (within[-1], min(within[-1] + 1, len(errors) - 1))]


def profile(problem: CollapseProblem, starts: Sequence[np.ndarray]) -> dict[str, Profile]:
    """Profile every parameter about `starts[0]`. The other starts lead into other valleys."""
    spare = len(problem.window.counts) - len(NAMES)
    widening = np.sqrt(1 + special.fdtri(1, spare, CONFIDENCE) / spare)
    limits, box = problem.space.limits, problem.space.box
    found: list[dict[float, tuple[float, np.ndarray]]] = [{} for _ in NAMES]

    def solve(trials: list[tuple[int, float, np.ndarray]], stiffness: float) -> None:
        held, values, points = map(np.array, zip(*trials, strict=True))
        is_held = held[:, None] == np.arange(len(NAMES))
        lower, upper = (np.where(is_held, values[:, None], limit) for limit in limits)
        residuals = problem.objective.finer(stiffness).residuals
        points, errors, _ = solve_each(residuals, points, lower, upper, _STEPS)
        for i, value, point, error in zip(held, values, points, errors, strict=True):
            if value not in found[i] or error < found[i][value][0]:
                found[i][value] = (error, point)

    def profiles() -> list[Profile]:
        threshold = widening * min(error for each in found for error, _ in each.values())
        made = []
        for i, each in enumerate(found):
            values = np.array(sorted(each))
            errors, points = map(np.array, zip(*(each[value] for value in values), strict=True))
            made.append(Profile(points, values, errors, threshold, box.upper[i] - box.lower[i]))
        return made

    trials = []
    for i, best in enumerate(starts[0]):
        ways = [best * (1 - _SHARES_OF_THE_WAY) + end[i] * _SHARES_OF_THE_WAY for end in limits]
        values = np.unique(np.clip(ways, limits.lower[i], limits.upper[i]))
        trials += [(i, value, start) for value in values for start in starts]
    solve(trials, _SOFT)

    # Each value starts again from its own and its neighbours' solutions, now held to feasibility.
    trials = [
        (i, value, start)
        for i, rough in enumerate(profiles())
        for j, value in enumerate(rough.values)
        for start in rough.points[max(j - 1, 0) : j + 2]
    ]
    found = [{} for _ in NAMES]
    solve([*trials, *((i, best, starts[0]) for i, best in enumerate(starts[0]))], _STIFF)

    for _ in range(_REFINEMENTS):
        trials = [
            (i, value, each.points[inner])
            for i, each in enumerate(profiles())
            for inner, outer in _edges(each.errors, each.threshold)
            for value in np.linspace(each.values[inner], each.values[outer], 4)[1:]
        ]
        solve(trials, _STIFF)
    return dict(zip(NAMES, profiles(), strict=True))
