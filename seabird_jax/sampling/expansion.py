"""The beta and gamma quantiles at large shapes, as one polynomial.

Both families are described by a `shift`. For Beta(a, b) it is logit(x) - logit(mean). For Gamma(a),
the limit as b grows, it is log(x / mean). Its scale is `spread` = sqrt(1/a + 1/b), which is 0 for a
constant, and its asymmetry is `skew` = (b - a) / (a + b), which is 1 for a gamma.
"""

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from seabird_jax.sampling.streams import polynomial

LARGE_SHAPE = 3
"""The polynomial holds when no shape is below this."""

# Nested by powers of (spread z), spread^2 and skew^2. From tests/sampling/fit_expansion.py.
_COEFFICIENTS = (
    ((0.0,), (-0.3333333,), (-0.03145459, -0.00294936)),
    ((1.0,), (0.06169829, 0.07595099), (0.00197309, 0.02338323, -0.008776977)),
    ((-0.1666667,), (-0.03841654, 0.0009858307), (-0.0009280071, -6.501919e-05)),
    (
        (0.02100592, 0.007071669),
        (0.003090238, 0.003325985, 0.000197351),
        (-0.0004253715, -0.005262586, 0.002609269),
    ),
    ((-0.004181119, 0.0004425389), (-0.0003849521, 0.0005277758), (0.000572445, 0.001058849)),
    ((6.838332e-05, -2.556962e-05, 3.647176e-05), (-7.262271e-05, 1.328253e-05, -0.000292509)),
    ((9.185286e-05, 3.848587e-06), (3.412228e-05, -4.377862e-05)),
    ((-2.492134e-06, -1.112019e-05, 4.521755e-06),),
    ((-9.088849e-07, 7.311536e-07),),
)


@jax.jit(inline=True)
def large_shape_shift(z: Array, spread: Array, skew: ArrayLike) -> Array:
    """The shift at the normal deviate z."""
    skew = jnp.asarray(skew)
    variance, skew_squared = spread * spread, skew * skew
    terms = []
    for power, rows in enumerate(_COEFFICIENTS):
        term = polynomial(tuple(polynomial(row, skew_squared) for row in rows), variance)
        terms.append(term if power % 2 else term * skew)
    return polynomial(tuple(terms), spread * z)
