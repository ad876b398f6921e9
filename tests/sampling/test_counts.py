"""Binomial and Poisson quantiles and draws against SciPy. The bounds are those in the docs."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from seabird_jax import sampling

Z = np.linspace(-6.34, 6.34, 100_001, dtype=np.float32)
WEIGHTS = stats.norm.pdf(Z) / stats.norm.pdf(Z).sum()
MEANS = [1e-8, 0.01, 1, 5, 9.99, 10, 12, 15, 19.5, 30, 43.9, 44, 100, 1e3, 1e5]

binomial_quantile = jax.jit(sampling.binomial_quantile)
poisson_quantile = jax.jit(sampling.poisson_quantile)


def assert_near(counts, distribution, mean, summed):
    """Each count is the exact quantile at a z within the stated error."""
    counts = np.asarray(counts, float)
    assert np.all(np.diff(counts) >= 0)
    assert np.all(counts == np.floor(counts))
    values, index = np.unique(counts, return_inverse=True)
    low, high = (
        np.where(cdf < 0.5, special.ndtri(cdf), -special.ndtri(distribution.sf(k)))[index]
        for k in (values - 1, values)
        for cdf in [distribution.cdf(k)]
    )
    errors = np.maximum(low - Z, Z - high)
    bounds = (8e-4, 8e-3, 5e-2) if mean < 100 else (5e-5, 1e-4, 1e-3)
    for reach, bound in zip((3, 4.5, 7), (1e-5, 1e-5, 5e-3) if summed else bounds, strict=True):
        assert errors[abs(Z) < reach].max() < bound


@pytest.mark.parametrize("mean", np.float32(MEANS).tolist())
def test_quantiles(mean):
    assert_near(poisson_quantile(Z, mean), stats.poisson(mean), mean, mean < 10)
    for trials in {1, 2, 20, 38, 39, 60, 2**24, *np.ceil(mean * np.array([2, 2.5, 4, 10, 100]))}:
        for share in (mean / trials, 1 - mean / trials) if trials >= 2 * mean else ():
            p = float(np.float32(share))
            rarer = trials * min(p, 1 - p)
            counts = binomial_quantile(Z, float(trials), p)
            assert_near(counts, stats.binom(trials, p), rarer, rarer < 9.9999 or trials <= 38)


@pytest.mark.parametrize("size", [12, 50, 1e3, 1e6, 2**23 + 1, 3e7, 1e9])
@pytest.mark.parametrize("p", [1e-9, 1e-6, 0.3, 0.5, 0.9, None])
def test_mean_and_variance(size, p):
    if p is None:
        counts, (mean, variance) = poisson_quantile(Z, float(size)), (size, size)
    else:
        counts = binomial_quantile(Z, float(size), p)
        mean, variance = stats.binom(size, float(np.float32(p))).stats()
    excess = np.asarray(counts, float) - mean
    assert abs(excess @ WEIGHTS) < 1e-4 * variance**0.5 + 1.2e-7 * mean
    assert excess**2 @ WEIGHTS == pytest.approx(variance, rel=1e-3, abs=1e-9)


def test_no_rounding_bias_where_float32_has_no_fractions():
    assert (np.asarray(poisson_quantile(Z, 1e7), float) - 1e7) @ WEIGHTS == pytest.approx(
        0, abs=0.02
    )


@given(st.integers(0, 60) | st.integers(0, 10**12), st.floats(0, 1, width=32))
def test_binomial_counts_are_whole_rising_and_in_range(trials, p):
    counts = np.asarray(binomial_quantile(Z * 2, float(trials), p))
    assert np.all(np.diff(counts, prepend=0, append=np.float32(trials)) >= 0)
    assert np.all(counts == np.floor(counts))


@pytest.mark.parametrize("trials", [0.0, 1.0, 38.0, 1000.0, 1e9])
def test_certain_outcomes(trials):
    assert np.all(binomial_quantile(Z, trials, 0.0) == 0)
    assert np.all(binomial_quantile(Z, trials, 1.0) == trials)
    assert np.all(poisson_quantile(Z, 0.0) == 0)


def test_draws():
    @jax.jit
    def draw(key, trials, p):
        shape = (400_000,)
        return sampling.binomial(key, trials, p, shape), sampling.poisson(key, trials * p, shape)

    for seed, (trials, p) in enumerate([(8, 0.7), (50, 0.25), (10**6, 0.01)]):
        distributions = stats.binom(trials, p), stats.poisson(trials * p)
        for draws, exact in zip(draw(jax.random.key(seed), trials, p), distributions, strict=True):
            edges = np.unique(exact.ppf(special.ndtr(np.linspace(-3.7, 3.7, 30))))[:-1]
            counts = np.bincount(np.searchsorted(edges, draws))
            chances = np.diff(exact.cdf(edges), prepend=0, append=1)
            assert stats.chisquare(counts, chances * len(draws)).pvalue > 1e-3
