import math

import numpy as np
import pytest

import seabird_jax as sj
from benchmarks.baselines.shearwater import mean_matrix, stable_stages
from seabird_jax import analysis, matrix


def eigenvalue(**changes):
    return np.abs(np.linalg.eigvals(mean_matrix(sj.Shearwater().as_dict() | changes))).max()


@pytest.fixture(scope="module")
def current():
    return analysis.demography(sj.Shearwater())


def test_current_scenario(current):
    assert current.growth_rate == pytest.approx(0.8554, abs=5e-5)
    assert current.generation_time == pytest.approx(12.78, abs=5e-3)
    assert current.stages.stable_share["breeders"] == pytest.approx(0.572, abs=5e-4)
    assert not current.notes


def test_eigenvectors_match_lapack(current):
    projection = mean_matrix(sj.Shearwater().as_dict())
    np.testing.assert_allclose(current.stages.stable_share, stable_stages(projection), rtol=1e-10)
    worth = stable_stages(projection.T)
    np.testing.assert_allclose(current.stages.reproductive_value, worth / worth[0], rtol=1e-10)


def test_a_periodic_life_cycle_has_stable_stages():
    np.testing.assert_allclose(matrix.stable_stages(np.array([[0, 8], [0.5, 0]])), [0.8, 0.2])


def test_sensitivities_match_finite_differences(current):
    for name, row in current.rates.iterrows():
        up, down = (eigenvalue(**{name: row.value + step}) for step in (1e-6, -1e-6))
        assert row.sensitivity == pytest.approx((up - down) / 2e-6, abs=1e-7)
    # Every entry of the matrix holds exactly one survival rate.
    assert current.rates.elasticity[["adult_survival", "immature_survival"]].sum() == pytest.approx(
        1
    )


def test_survival_for_a_stable_population_and_its_generation_time():
    needed = analysis.rate_for_growth(sj.Shearwater())
    assert eigenvalue(adult_survival=needed) == pytest.approx(1, abs=1e-10)
    at, near = (
        analysis.demography(sj.Shearwater(adult_survival=needed + d), []) for d in (0, 1e-5)
    )
    assert at.generation_time == pytest.approx(near.generation_time, rel=1e-3)
    with pytest.raises(ValueError, match="no breeding_success gives a growth rate of 1"):
        analysis.rate_for_growth(sj.Shearwater(), "breeding_success")


@pytest.mark.parametrize(
    ("changes", "growth", "offspring", "note"),
    [
        ({"breeding_success": 0}, 0.809, 0, "no bird reproduces"),
        ({"breeding_success": 0, "adult_survival": 1}, 1, 0, "no bird reproduces"),
        ({"adult_survival": 1}, eigenvalue(adult_survival=1), math.inf, "without dying"),
        ({"adult_survival": 0}, 0, 0, "Sensitivities are undefined"),
    ],
)
def test_undefined_quantities_are_named(changes, growth, offspring, note):
    result = analysis.demography(sj.Shearwater(**changes), [])
    assert result.growth_rate == pytest.approx(growth) and result.net_reproductive_rate == offspring
    assert math.isnan(result.generation_time) and note in " ".join(result.notes)


def test_sustainable_take():
    assert analysis.survival_without_bycatch(0.809, 0.455) == pytest.approx(0.896, abs=5e-4)
    assert analysis.mean_age_at_first_breeding([0.5, 0.5], 3) == 3.75
    growth = analysis.maximum_growth_rate(0.917, 4.83)
    # Niel and Lebreton's invariant: (lambda - 1) times the generation time is 1.
    assert (growth - 1) * (4.83 + 0.917 / (growth - 0.917)) == pytest.approx(1)
    assert analysis.maximum_growth_rate(1, 5) == pytest.approx(1)
    assert analysis.minimum_population(23_780, 0.03) == pytest.approx(23_188, abs=0.5)
    assert analysis.potential_biological_removal(1.1, 20_000) == pytest.approx(100)
