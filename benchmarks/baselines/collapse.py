"""The collapse model as the supplement of Oro et al. writes it, in scalar Numba and in SciPy.

A point is (x0, phi, lambda, mu, sigma, delta).
"""

import numba
import numpy as np
from scipy.integrate import solve_ivp

BETA, THETA = 2.43826353653e-5, 1000.0

# These flags let the compiler lift constant terms and reciprocals out of the loop over steps.
OPTIONS = {"fastmath": {"arcp", "contract", "reassoc", "nsz"}, "error_model": "numpy"}


@numba.njit(inline="always", **OPTIONS)
def dispersal(x, mu, sigma, delta, theta=THETA):
    """Equations 5.2 to 5.4."""
    elliot = sigma * (x - delta) / (theta + sigma * abs(x - delta))
    if x < delta:
        start = mu * (theta + sigma * delta) / (2 * theta + sigma * delta)
        elliot *= start + (1 - start) / delta * x
    return (1 - elliot) / (1 + mu * sigma * delta / (2 * theta + sigma * delta))


@numba.njit(inline="always", **OPTIONS)
def rate(x, phi, lam, mu, sigma, delta, beta=BETA, theta=THETA):
    """Equation 5.1."""
    return x * (phi - beta * x) - lam * dispersal(x, mu, sigma, delta, theta)


@numba.njit(parallel=True, **OPTIONS)
def errors(points, counts, steps=8):
    """The error of each point by RK4, on every core. A solve stops as soon as it is infeasible."""
    result = np.empty(len(points))
    h = 1 / steps
    for i in numba.prange(len(points)):
        x, phi, lam, mu, sigma, delta = points[i]
        squares = (x - counts[0]) ** 2
        for count in counts[1:]:
            for _ in range(steps):
                k1 = rate(x, phi, lam, mu, sigma, delta, BETA, THETA)
                k2 = rate(x + h / 2 * k1, phi, lam, mu, sigma, delta, BETA, THETA)
                k3 = rate(x + h / 2 * k2, phi, lam, mu, sigma, delta, BETA, THETA)
                k4 = rate(x + h * k3, phi, lam, mu, sigma, delta, BETA, THETA)
                x += h / 6 * (k1 + 2 * (k2 + k3) + k4)
            if x < 0:
                squares = np.inf
                break
            squares += (x - count) ** 2
        result[i] = np.sqrt(squares)
    return result


def trajectory(point, times, beta=BETA, theta=THETA, tolerance=1e-12, method="DOP853"):
    """The population at the times by `solve_ivp`, with NaN once it has reached zero."""

    def empty(time, x):
        return x[0]

    empty.terminal = True
    initial, *rest = map(float, point)
    solution = solve_ivp(
        lambda time, x: [rate(x[0], *rest, beta, theta)],
        (0, times[-1]),
        [initial],
        method,
        t_eval=times,
        events=empty,
        rtol=tolerance,
        atol=tolerance * initial / 100,
    )
    found = np.ravel(solution.y)
    return np.append(found, np.full(len(times) - len(found), np.nan))
