"""Print the coefficients in sampling/expansion.py: a minimax fit to SciPy's quantiles."""

import numpy as np
from scipy import special

from seabird_jax.sampling.expansion import LARGE_SHAPE
from seabird_jax.sampling.lanes import REACH

# Powers of (spread z), spread^2 and skew. The true series has only odd i + k, and k < i + 2j.
TERMS = [
    (i, j, k)
    for i in range(10)
    for j in range(3)
    for k in range(5)
    if i + 2 * j <= 9 and (i + k) % 2 and k < i + 2 * j
]
EXACT = {(1, 0, 0): 1.0, (2, 0, 1): -1 / 6, (0, 1, 1): -1 / 3}


def exact_shift(z, a, b):
    x = special.betaincinv(a, b, special.ndtr(z))
    return np.log(x / special.betaincinv(b, a, special.ndtr(-z)) * b / a)


def fit():
    z = REACH * np.cos(np.linspace(0, np.pi, 61))[:, None, None]
    a = LARGE_SHAPE / np.linspace(0.03, 1, 20)[:, None] ** 2
    skew = np.cos(np.linspace(1e-3, np.pi / 2, 15))
    b = a * (1 + skew) / (1 - skew)
    spread, shift = np.sqrt(1 / a + 1 / b), exact_shift(z, a, b)
    tolerance = (exact_shift(z + 1e-3, a, b) - shift) / 1e-3 * (1 + (z / 3) ** 4)
    columns = {
        (i, j, k): ((spread * z) ** i * spread ** (2 * j) * skew**k / tolerance).ravel()
        for i, j, k in TERMS
    }
    target = (shift / tolerance).ravel() - sum(c * columns.pop(t) for t, c in EXACT.items())
    design, weights = np.stack(list(columns.values()), 1), np.ones_like(target)
    for _ in range(40):  # Lawson's reweighting
        found = np.linalg.lstsq(design * weights[:, None], target * weights)[0]
        errors = abs(design @ found - target)
        weights *= np.sqrt(errors / errors.max() + 1e-3)
        weights /= weights.max()
    return EXACT | dict(zip(columns, found.tolist(), strict=True)), errors.max()


if __name__ == "__main__":
    coefficients, error = fit()
    rows = {}
    for i, j, k in TERMS:
        rows.setdefault(i, {}).setdefault(j, []).append(float(f"{coefficients[i, j, k]:.7g}"))
    rows[0] = {0: [0.0]} | rows[0]
    print("_COEFFICIENTS =", tuple(tuple(map(tuple, row.values())) for row in rows.values()))
    print(f"# largest scaled error in z: {error:.1e}")
