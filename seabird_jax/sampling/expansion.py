"""The beta and gamma quantiles at large shapes, as one polynomial.

Both families are described by a `shift`. For Beta(a, b) it is logit(x) - logit(mean). For Gamma(a),
the limit as b grows, it is log(x / mean). Its scale is `spread` = sqrt(1/a + 1/b), which is 0 for a
constant, and its asymmetry is `skew` = (b - a) / (a + b), which is 1 for a gamma.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from seabird_jax.sampling.streams import polynomial

LARGE_SHAPE = 3
"""The polynomial holds when no shape is below this."""

# Nested by powers of (spread z), spread^2 and skew^2. From tests/sampling/fit_expansion.py.
_COEFFICIENTS = (
    ((0.0,), (-0.3333333,), (-0.03237104, -0.002970829)),
    ((1.0,), (0.06252952, 0.0759991), (0.001567278, 0.01546713, -0.002022124)),
    ((-0.1666667,), (-0.03678118, 0.0006732377), (-0.002545155, 0.0006882786)),
    (
        (0.0208666, 0.006994357),
        (0.002536328, 0.004464279, -0.000464075),
        (1.660253e-05, -0.001876052, -0.0005905821),
    ),
    ((-0.004318461, 0.000513831), (-0.0004206716, 0.0002333776), (0.000700929, 0.0005973931)),
    (
        (0.0001259924, 2.617588e-05, 1.718716e-05),
        (-3.607848e-05, -0.0002540608, -6.601413e-05),
        (-3.965951e-05, -0.0001351969, 7.234518e-05),
    ),
    ((0.0001065255, 9.756887e-06), (2.670671e-05, 1.069302e-05)),
    ((-7.284277e-06, -1.838181e-05, 3.23805e-06), (7.164424e-07, -2.257839e-07, 4.70084e-06)),
    ((-1.168733e-06, -6.618081e-07),),
    ((8.76548e-08, 5.408308e-07, -1.236524e-07),),
)
_PADDED = np.array(
    [[(*row, 0, 0)[:3] for row in (*rows, (0,), (0,))[:3]] for rows in _COEFFICIENTS]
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


def large_shape_shift_on_host(z: np.ndarray, spread: float, skew: float) -> np.ndarray:
    """The same polynomial in NumPy, where a few matrix products cost less than Horner's rule."""
    terms = _PADDED @ (1, skew**2, skew**4) @ (1, spread**2, spread**4)
    terms[::2] *= skew
    return (np.vander(spread * z.ravel(), len(terms), increasing=True) @ terms).reshape(z.shape)
