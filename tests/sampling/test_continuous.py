"""Beta and gamma quantiles, curves and draws against SciPy. The bounds are those in the docs."""

import itertools

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from seabird_jax import sampling
from seabird_jax.errors import InputError
from seabird_jax.sampling import BetaCurve, GammaCurve

Z = np.linspace(-6.375, 6.375, 409)
WEIGHTS = stats.norm.pdf(Z) / stats.norm.pdf(Z).sum()
SHAPES = np.float32([0.1, 0.2, 0.4, 0.7, 1, 1.5, 2.9, 3.1, 7.6, 30, 1e3, 1e5]).astype(float)
TINY_SHAPES = np.float32([0.002, 0.01, 0.03]).astype(float)
PAIRS = np.array(list(itertools.product(SHAPES, SHAPES)))
TINY_PAIRS = np.array(list(itertools.product(TINY_SHAPES, [*TINY_SHAPES, *SHAPES])))


def exact_beta(z, a, b):
    return np.where(
        z < 0,
        special.betaincinv(a, b, special.ndtr(z)),
        special.betainccinv(a, b, special.ndtr(-z)),
    )


def exact_gamma(z, a):
    return np.where(
        z < 0, special.gammaincinv(a, special.ndtr(z)), special.gammainccinv(a, special.ndtr(-z))
    )


def assert_near(values, exact, parameters, error):
    """Each value is the exact quantile at a z within the stated error, but for float32 rounding."""
    values, reach = np.asarray(values, float), error * (1 + (Z / 3) ** 4)
    assert np.all(values >= exact(Z - reach, *parameters) * (1 - 3e-7) - 1e-35)
    assert np.all(values <= exact(Z + reach, *parameters) * (1 + 3e-7) + 1e-35)
    assert np.all(np.diff(values) >= 0)


def moments(a, b):
    return a / (a + b), np.sqrt(a * b / (a + b + 1)) / (a + b)


def stacked(curves):
    return jax.tree.map(lambda *leaves: np.stack(leaves), *curves)


evaluate = jax.jit(jax.vmap(lambda curve: curve(Z)))


def test_beta_quantile():
    a, b = np.concatenate([PAIRS, TINY_PAIRS]).T[..., None]
    error = np.where(a < 0.01, 3e-4, 1e-4)
    assert_near(jax.jit(sampling.beta_quantile)(Z, a, b), exact_beta, (a, b), error)


def test_gamma_quantile():
    a = np.concatenate([SHAPES, TINY_SHAPES])[:, None]
    error = np.where(a < 0.01, 3e-4, 1e-4)
    assert_near(jax.jit(sampling.gamma_quantile)(Z, a), exact_gamma, (a,), error)


@pytest.mark.parametrize(("pairs", "error"), [(PAIRS, 3e-4), (TINY_PAIRS, 4e-3)])
def test_beta_curves(pairs, error):
    # A float32 mean near 1 does not pin down the shapes, so the exact ones are worked back from it.
    mean, sd = np.float32(moments(*pairs.T)).astype(float)
    values = evaluate(stacked(map(BetaCurve.fit, mean, sd)))
    total = (mean * (1 - mean) / sd**2 - 1)[:, None]
    assert_near(values, exact_beta, (mean[:, None] * total, (1 - mean[:, None]) * total), error)


def test_gamma_curves():
    a = np.concatenate([SHAPES, TINY_SHAPES])
    values = evaluate(stacked(map(GammaCurve.fit, 4 * a, 4 * np.sqrt(a))))
    assert_near(values / 4, exact_gamma, (a[:, None],), np.where(a < 0.1, 4e-3, 3e-4)[:, None])


@pytest.mark.parametrize(
    ("kind", "cases"),
    [
        (BetaCurve, [moments(*pair) for pair in PAIRS if pair[1] >= min(pair[0], 30)]),
        (GammaCurve, [(3, 3 / a**0.5) for a in SHAPES]),
    ],
)
def test_curves_keep_their_mean_and_sd_whether_traced_or_not(kind, cases):
    mean, sd = np.array(cases).T
    concrete, traced = stacked(map(kind.fit, mean, sd)), jax.jit(jax.vmap(kind.fit))(mean, sd)
    assert jax.tree.structure(concrete) == jax.tree.structure(traced)
    for curves in (concrete, traced):
        values = np.asarray(evaluate(curves), float)
        np.testing.assert_allclose(values @ WEIGHTS, mean, rtol=5e-5)
        np.testing.assert_allclose((values - mean[:, None]) ** 2 @ WEIGHTS, sd**2, rtol=1e-3)


@given(st.floats(1e-6, 1 - 1e-6), st.floats(0, 0.999999))
def test_any_allowed_beta_curve_rises_within_zero_and_one(mean, fraction):
    most = min((mean * (1 - mean)) ** 0.5, 30 * min(mean, 1 - mean))
    values = np.asarray(evaluate(stacked([BetaCurve.fit(mean, fraction * most)]))[0])
    assert np.all(np.diff(values, prepend=0, append=1) >= -2e-7)


def test_a_concrete_fit_has_numpy_leaves_even_inside_jit():
    def fit_inside():
        curves = BetaCurve.fit(0.3, 0.2), GammaCurve.fit(2, 0.1)
        assert all(isinstance(leaf, np.ndarray) for leaf in jax.tree.leaves(curves))

    jax.make_jaxpr(fit_inside)()


@pytest.mark.parametrize("kind", [BetaCurve, pytest.param(GammaCurve, marks=pytest.mark.slow)])
def test_curves_at_sd_zero_and_their_gradients(kind):
    constants = np.float32([0, 1e-9, 0.1, 0.3, 0.809, 1 - 2**-24, 1])
    values = evaluate(stacked(kind.fit(mean, 0) for mean in constants))
    np.testing.assert_array_equal(values, np.broadcast_to(constants[:, None], values.shape))

    varying = np.array([(0.67, 0.13), (0.03, 0.045), (0.9, 0.11), (0.5, 0.4)])
    invalid = np.array([(0.5, -0.1), (-0.1, 0), (0, 0.1), (np.nan, 0.1), (1e-4, 5e-3), (np.inf, 0)])
    cases = np.concatenate([np.stack([constants, 0 * constants], 1), varying, invalid])
    slopes = jax.jit(jax.vmap(jax.value_and_grad(lambda case: kind.fit(*case)(0.7))))
    values, gradients = map(np.asarray, slopes(cases))
    np.testing.assert_array_equal(values[:7], constants)
    assert np.isfinite(gradients[:7]).all()
    np.testing.assert_allclose(gradients[2:5], [[1, 0.7]] * 3, rtol=1e-3)
    assert np.isnan(values[11:]).all()

    def exact(mean, sd):
        if kind is GammaCurve:
            return exact_gamma(0.7, (mean / sd) ** 2) * sd**2 / mean
        total = mean * (1 - mean) / sd**2 - 1
        return exact_beta(0.7, mean * total, (1 - mean) * total)

    steps = [(exact(*(varying + h).T) - exact(*(varying - h).T)) / 2e-6 for h in 1e-6 * np.eye(2)]
    np.testing.assert_allclose(gradients[7:11], np.transpose(steps), atol=5e-3)


@pytest.mark.slow
def test_quantile_gradients():
    cases = np.array([(z, *ab) for z in (-2, 0, 1.5) for ab in [(0.4, 13), (5.9, 0.7), (17, 4)]])
    ours = jax.jit(jax.vmap(jax.grad(lambda case: sampling.beta_quantile(*case))))(cases)
    steps = [exact_beta(*(cases + h).T) - exact_beta(*(cases - h).T) for h in 1e-6 * np.eye(3)]
    np.testing.assert_allclose(ours, np.transpose(steps) / 2e-6, rtol=5e-3)


def assert_sample_follows(draws, cdf):
    """Counts in bins of known chance, from 1e-4 in each tail, pass a chi-squared test."""
    edges = np.array([0, 1e-4, 1e-3, 0.01, *np.linspace(0.05, 0.95, 19), 0.99, 0.999, 0.9999, 1])
    counts = np.histogram(cdf(np.asarray(draws, float)), edges)[0]
    assert stats.chisquare(counts, np.diff(edges) * len(draws)).pvalue > 1e-3


def test_draws():
    @jax.jit
    def draw(key, a, b):
        return sampling.beta(key, a, b, (400_000,)), sampling.gamma(key, a, (400_000,))

    for seed, (a, b) in enumerate([(0.15, 0.8), (0.4, 13), (1, 1), (7.6, 3.8), (1e5, 1e5)]):
        betas, gammas = draw(jax.random.key(seed), a, b)
        assert_sample_follows(betas, stats.beta(a, b).cdf)
        assert_sample_follows(gammas, stats.gamma(a).cdf)
    # At these shapes a few per cent of draws round to 1.
    betas = draw(jax.random.key(9), 0.1, 0.1)[0]
    for x in (1e-30, 1e-10, 0.01, 0.5, 0.999):
        chance = stats.beta(0.1, 0.1).cdf(x)
        assert stats.binomtest(int(np.sum(betas <= x)), len(betas), chance).pvalue > 1e-3


@pytest.mark.parametrize(
    ("mean", "sd", "message"),
    [
        (0.9, 0.3, "noise is 0.3, but must be below 0.3 when survival is 0.9"),
        (0.1, 0.3, "noise is 0.3, but must be below 0.3 when survival is 0.1"),
        (1, 0.01, "noise is 0.01, but must be 0 when survival is 1"),
        (1e-4, 5e-3, "noise is 0.005, but must be below 0.003 when survival is 0.0001"),
        ([0.5, 0.99], 0.2, "noise is 0.2, but must be below 0.0995 when survival is 0.99"),
        (1.2, 0, "survival is 1.2, but must be a finite number from 0 to 1"),
        (0.5, np.nan, "noise is nan, but must be a finite number, at least 0"),
    ],
)
def test_check_beta(mean, sd, message):
    with pytest.raises(InputError) as error:
        sampling.check_beta("survival", mean, "noise", sd)
    assert str(error.value) == message
