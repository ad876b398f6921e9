"""What every sampler promises: batching, precision modes, bad input and other platforms."""

import jax
import numpy as np
import pytest
from scipy import stats

from seabird_jax import sampling
from seabird_jax.errors import InputError


def quantiles(z, size, p):
    return (
        sampling.beta_quantile(z, size * p, size * (1 - p)),
        sampling.gamma_quantile(z, size * p),
        sampling.binomial_quantile(z, size, p),
        sampling.poisson_quantile(z, size * p),
    )


def draws(key, size, p, shape=None):
    return (
        sampling.beta(key, size * p, size * (1 - p), shape),
        sampling.gamma(key, size * p, shape),
        sampling.binomial(key, size, p, shape),
        sampling.poisson(key, size * p, shape),
    )


LANES = 67
# As the engine calls them: cells outside, replicates inside, and z shared between cells.
batched = jax.jit(jax.vmap(jax.vmap(quantiles), (None, 0, 0)))


def lanes(seed):
    rng = np.random.default_rng(seed)
    size = np.ceil(10 ** rng.uniform(0, 4, (2, LANES)))
    return 2 * rng.normal(size=LANES), size, rng.uniform(size=(2, LANES))


def test_a_lane_does_not_depend_on_its_neighbours_or_its_place():
    z, size, p = lanes(0)
    together = np.array(batched(z, size, p))
    for lane in range(LANES):
        # With only large neighbours, the rare paths are skipped unless this lane needs them.
        alone = np.full(LANES, z[lane]), np.full((2, LANES), 1e4), np.full((2, LANES), 0.5)
        alone[1][1, -1], alone[2][1, -1] = size[0, lane], p[0, lane]
        np.testing.assert_array_equal(np.array(batched(*alone))[:, 1, -1], together[:, 0, lane])


@pytest.mark.slow
def test_a_lane_does_not_depend_on_the_size_of_its_batch():
    z, size, p = (np.tile(values, 32) for values in lanes(3))
    z = z + np.random.default_rng(3).normal(size=z.shape)
    wide = np.array(batched(z, size, p))
    for width in (1, 8, LANES):
        for start in range(0, 200, width):
            part = slice(start, start + width)
            narrow = batched(z[part], size[:1, part], p[:1, part])
            np.testing.assert_array_equal(narrow, wide[:, :1, part])


def test_invalid_traced_parameters_give_nan_in_their_own_lanes():
    z, size, p = lanes(1)
    before = np.array(batched(z, size, p))
    size[0, :3], p[0, 3:5], z[5] = (-1, np.nan, np.inf), (-0.1, np.nan), np.nan
    size[0, 6], p[0, 7] = 2.5, 1.01
    after = np.array(batched(z, size, p))
    assert np.isnan(after[:, 0, :6]).all()
    assert np.isnan(after[2, 0, 6:8]).all()
    np.testing.assert_array_equal(after[..., 8:], before[..., 8:])


def test_a_shape_of_zero_gives_the_limit():
    z, size, _ = lanes(2)
    beta, gamma, _, _ = batched(z, size, np.repeat([[0.0], [1.0]], LANES, 1))
    assert np.all(beta == np.array([[0], [1]]))
    assert np.all(gamma[0] == 0)


def test_draws_broadcast_extend_shorter_ones_and_mark_invalid_lanes():
    draw, key = jax.jit(draws, static_argnums=3), jax.random.key(0)
    size, p = np.tile([[1, 20, 500, 5, 5, -1], [0.3, 0.3, 0.3, 0, 1, 0.5]], 40)
    few, many = np.array(draw(key, size, p, None)), np.array(draw(key, size, p, (30, 240)))
    np.testing.assert_allclose(few, many[:, 0], rtol=1e-5)
    assert not np.array_equal(many[:, 0, :3], many[:, 1, :3])
    assert np.all(many[..., 3::6] == 0)
    assert np.all(many[0, :, 4::6] == 1)
    assert np.isnan(many[..., 5::6]).all()


def test_gradients_pass_through_a_scanned_model_with_counts():
    def total(p, z):
        def step(size, z):
            return sampling.binomial_quantile(z, size, p) + sampling.poisson_quantile(z, p), size

        return p * jax.lax.scan(step, 50.0, z)[1].sum()

    z = np.random.default_rng(0).normal(size=(256, 5))
    value, slope = jax.jit(jax.vmap(jax.value_and_grad(total), (None, 0)))(0.5, z)
    np.testing.assert_array_equal(slope, value / 0.5)


def test_double_precision():
    def sample(key, size, p):
        curves = sampling.BetaCurve.fit(p, 0.1), sampling.GammaCurve.fit(0.1, 0)
        return *quantiles(1.0, size, p), *draws(key, size, p), *(curve(1.0) for curve in curves)

    with jax.enable_x64():
        sample = jax.jit(sample)
        small, huge = (sample(jax.random.key(0), size, 0.3) for size in (5.0, 1e12))
        assert {value.dtype for value in small} == {np.dtype("float64")}
    chance = stats.norm.cdf(1)
    for values, size in ((small, 5), (huge, 10**12)):
        counts = stats.binom(size, 0.3).ppf(chance), stats.poisson(size * 0.3).ppf(chance)
        assert tuple(map(float, values[2:4])) == counts
    exact = stats.beta(1.5, 3.5).ppf(chance), stats.gamma(1.5).ppf(chance)
    assert tuple(map(float, small[:2])) == pytest.approx(exact, rel=1e-4)
    assert float(small[-2]) == pytest.approx(stats.beta(6, 14).ppf(chance), rel=1e-4)
    assert float(small[-1]) == 0.1


def test_lowering_for_cuda_needs_no_host_call():
    def sample(key, size, p):
        curve = sampling.BetaCurve.fit(p, 0.1)
        return quantiles(0.5, size, p), draws(key, size, p), curve(0.5)

    function = jax.jit(jax.vmap(sample, (None, 0, 0)))
    lowered = jax.export.export(function, platforms=["cuda"])(jax.random.key(0), *np.ones((2, 8)))
    assert "callback" not in lowered.mlir_module()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda key: sampling.beta(key, -1, 2), "a is -1.0, but must be a finite number, at least"),
        (lambda key: sampling.beta(key, 0, 0), "a and b are both 0"),
        (lambda key: sampling.gamma(key, [1, np.nan]), r"a\[1\] is nan"),
        (lambda key: sampling.gamma(key, [1, 2], (3,)), r"shape is \(3,\), but must fit"),
        (lambda key: sampling.binomial_quantile(0, 2.5, 0.5), "trials is 2.5, but must be a whole"),
        (lambda key: sampling.binomial_quantile(0, 2, 1.2), "probability is 1.2, but must be"),
        (lambda key: sampling.poisson_quantile(0, np.inf), "mean is inf"),
        (lambda key: sampling.BetaCurve.fit(0.5, 0.5), "sd is 0.5, but must be below 0.5"),
        (lambda key: sampling.GammaCurve.fit(0, 1), "sd is 1.0, but must be 0 when mean is 0"),
        (lambda key: sampling.GammaCurve.fit([1, 2], 1), r"mean is \[1, 2\], but must be"),
    ],
)
def test_invalid_concrete_parameters_raise(call, message):
    with pytest.raises(InputError, match=message):
        call(jax.random.key(0))
