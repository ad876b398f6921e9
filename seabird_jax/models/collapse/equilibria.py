"""The population sizes at which a colony neither grows nor shrinks."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from seabird_jax.models.collapse.equation import Equation

_CLOSE = 1e-9


class Equilibrium(NamedTuple):
    """A steady population, and whether the populations near it approach it."""

    population: float
    stable: bool


def find_equilibria(equation: Equation) -> list[Equilibrium]:
    """Every equilibrium in order, starting with the empty colony.

    On each side of delta, dx/dt is a cubic over a positive line, so no root can be missed.
    """
    growth, crowding, midway, sharpness, delta, taper = map(float, equation)
    birds = Polynomial([0, 1])
    above = birds - delta
    roots = [0.0]
    for side, weight in ((-1, 1 + taper * above), (1, 1)):
        denominator = 1 + side * sharpness * above
        cubic = (birds * (growth - crowding * birds) - midway) * denominator
        cubic += midway * sharpness * above * weight
        real = [root.real for root in cubic.trim().roots().astype(complex) if root.imag == 0]
        roots += [x for x in real if x > 0 and side * (x - delta) >= -_CLOSE * delta]
    ordered = np.sort(roots)
    # A root at zero, or at delta, is found twice.
    ordered = ordered[np.diff(ordered, prepend=-np.inf) > _CLOSE * (1 + ordered)]
    between = (ordered + np.append(ordered[1:], 2 * ordered[-1] + 1)) / 2
    rates = np.asarray(equation.rate(between))
    return [
        Equilibrium(float(x), bool(rates[i] < 0 and (i == 0 or rates[i - 1] > 0)))
        for i, x in enumerate(ordered)
    ]
