import jax
import numpy as np
import pytest
from jax.extend.random import threefry_2x32
from scipy import special, stats

from seabird_jax import sampling
from seabird_jax.sampling import streams

KEY_COUNT = 100_000


@pytest.mark.parametrize(
    ("key", "counter", "answer"),
    [  # the known answers of Random123
        ((0, 0), (0, 0), (0x6B200159, 0x99BA4EFE)),
        ((0xFFFFFFFF,) * 2, (0xFFFFFFFF,) * 2, (0x1CB996FC, 0xBB002BE7)),
        ((0x13198A2E, 0x03707344), (0x243F6A88, 0x85A308D3), (0xC4923A9C, 0x483DF7A0)),
    ],
)
def test_threefry_gives_the_known_answers(key, counter, answer):
    assert tuple(map(int, streams.threefry(*np.array([*key, *counter], np.uint32)))) == answer


def test_threefry_is_the_hash_of_jax():
    words = np.random.default_rng(0).integers(2**32, size=202, dtype=np.uint32)
    ours = streams.threefry(words[0], words[1], words[2:102], words[102:])
    np.testing.assert_array_equal(np.concatenate(ours), threefry_2x32(words[:2], words[2:]))


def test_transforms_keep_their_stated_error_and_range():
    spaced = np.geomspace(1, 2**32 - 1, 200_000).astype(np.uint32)
    words = np.concatenate([spaced, ~spaced, np.zeros(1, np.uint32)])
    tails = ((words >> 1) + 0.5) / 2**31
    exact = np.where(words & 1, -1, 1) * special.ndtri(tails / 2)
    normal = np.asarray(jax.jit(streams.normal_from)(words))
    assert np.max(abs(normal - exact) / np.maximum(1, abs(exact))) < 1e-6
    assert normal.max() == -normal.min() == pytest.approx(6.34, abs=0.005)
    exponential = np.asarray(jax.jit(streams.exponential_from)(words))
    np.testing.assert_allclose(exponential, -np.log(tails), atol=3e-6)
    uniform = np.asarray(jax.jit(streams.uniform_from)(words))
    assert (uniform.min(), uniform.max()) == (2.0**-24, 1 - 2.0**-24)


@pytest.mark.parametrize(
    ("draw", "distribution"),
    [(sampling.uniform, "uniform"), (sampling.normal, "norm"), (sampling.exponential, "expon")],
)
def test_draws_follow_their_distribution_and_extend_shorter_ones(draw, distribution):
    draw = jax.jit(draw, static_argnums=1)
    many = np.asarray(draw(jax.random.key(1), (200_000,)))
    assert stats.kstest(many, distribution).pvalue > 1e-3
    np.testing.assert_array_equal(draw(jax.random.key(1), (3, 7)).ravel(), many[:21])


def test_parents_children_siblings_and_neighbours_are_independent():
    def family(number):
        parent = sampling.fold_in(jax.random.key(2), number)
        first, second = sampling.split(parent)
        relatives = (first, second, sampling.fold_in(first, 1), sampling.fold_in(second, 0))
        return (*sampling.normals(parent, 3), *map(sampling.normal, relatives))

    draws = np.array(jax.jit(jax.vmap(family))(np.arange(KEY_COUNT + 1)))
    draws = np.concatenate([draws[:, 1:], draws[:1, :-1]])
    for values in (draws, draws**2):
        assert abs(np.corrcoef(values) - np.eye(8)).max() < 4 / KEY_COUNT**0.5
    assert stats.kstest(draws[:7].ravel(), "norm").pvalue > 1e-3


def test_more_children_or_normals_leave_the_first_as_they_were():
    key = jax.random.key(3)
    assert sampling.split(key, 5)[:2] == sampling.split(key)
    assert sampling.split(key, 5)[4] == sampling.fold_in(key, 4)
    assert sampling.normals(key, 4)[:3] == sampling.normals(key, 3)
