"""The recruitment and bycatch models, and the projection that they feed."""

import itertools

import jax
import numpy as np
import pytest

import seabird_jax as sj
from benchmarks.baselines.recapture import log_likelihoods
from seabird_jax.inference import CaptureHistories, RecaptureModel, fitted_shearwater

RECRUITMENT = {"recruitment[age=3]": 0.2, "recruitment[age=4]": 0.35, "recruitment[age=5+]": 0.5}
LIVING = {
    "survival[stage=immature]": 0.7,
    "survival[stage=nonbreeder]": 0.75,
    "survival[stage=breeder]": 0.85,
    "capture[state=breeder]": 0.7,
    "capture[state=nonbreeder]": 0.4,
    "recognition": 0.8,
    "breeder_share": 0.6,
    **RECRUITMENT,
}
TRUTH = {**LIVING, "bycatch": 0.45, "recovery": 0.2}
OCCASIONS = 7


def oracle(events, age_at_marking, recovery):
    """Birds marked on the first occasion, by the product of survival, cause and recruitment."""

    def transition(occasion):
        age = age_at_marking + occasion
        n, b = (0.7 if age <= 2 else 0.75), 0.45
        r = 0 if age < 3 else {3: 0.2, 4: 0.35}.get(age, 0.5)
        survive = [[0.85, 0, 0.15, 0], [0, n, 1 - n, 0], *[[0, 0, 0, 1]] * 3]
        cause = [[1, 0, 0, 0, 0], [0, 1, 0, 0, 0], [0, 0, b, 1 - b, 0], [0, 0, 0, 0, 1]]
        recruit = np.eye(5)
        recruit[1, :2] = r, 1 - r
        return np.array(survive) @ cause @ recruit

    def event(occasion):
        pb, pn = (0.7, 0.4) if age_at_marking + occasion >= 3 else (0, 0)
        living = [[1 - pb, pb * 0.2, pb * 0.8, 0, 0], [1 - pn, pn, 0, 0, 0]]
        found = [[1 - recovery, 0, 0, recovery, 0], [1 - recovery, 0, 0, 0, recovery]]
        return np.array([*living, *found, [1, 0, 0, 0, 0]])

    q = 0.6 if age_at_marking else 0
    first = np.array([[0] * 5, [q * 0.2, 1 - q, 0, 0, 0], [q * 0.8, 0, 0, 0, 0]])[events[:, 0]]
    with np.errstate(all="ignore"):
        return np.nan_to_num(np.exp(log_likelihoods(events, first, transition, event)))


def every_history(recovery):
    continuations = itertools.product((1, 2), *[range(5)] * (OCCASIONS - 1))
    events = np.array(list(continuations))
    return events, {"chick": oracle(events, 0, recovery), "adult": oracle(events, 99, recovery)}


def expected_histories(recovery):
    """Every possible history, in its expected number among many birds, and their deviance."""
    events, chances = every_history(recovery)
    assert [chance.sum() for chance in chances.values()] == pytest.approx([1, 1])
    chance = np.concatenate(list(chances.values()))
    counts, possible = np.ceil(1e8 * chance), chance > 0
    ringed = {"ringed": np.repeat(list(chances), len(events))}
    histories = CaptureHistories(np.tile(events, (2, 1)), counts, ringed)
    return histories, -2 * counts[possible] @ np.log(chance[possible])


@pytest.fixture(scope="module")
def fits():
    data = {"recruitment": expected_histories(0), "bycatch": expected_histories(0.2)}
    return {
        name: (RecaptureModel(name).fit(histories, starts=2), deviance)
        for name, (histories, deviance) in data.items()
    }


@pytest.mark.parametrize(("name", "truth"), [("recruitment", LIVING), ("bycatch", TRUTH)])
def test_expected_counts_give_back_the_rates_and_the_deviance(fits, name, truth):
    fit, deviance = fits[name]
    assert fit.converged
    assert fit.parameters == len(truth)
    assert fit.estimates.estimate.to_dict() == pytest.approx(truth, abs=2e-4)
    assert 0 <= deviance - fit.deviance < 1


def test_simulated_histories_have_the_oracles_frequencies():
    birds = 40_000
    releases = CaptureHistories(["1000000"], [birds], {"ringed": ["chick"]})
    simulated = RecaptureModel("bycatch", fixed=TRUTH).simulate(releases, seed=1)
    events, chances = every_history(0.2)
    for code in range(1, 5):
        expected = chances["chick"] @ (events == code)
        error = np.sqrt(abs(expected * (1 - expected)) / birds)
        assert (abs((simulated.events == code).mean(axis=0) - expected) <= 4 * error + 1e-12).all()


@pytest.mark.parametrize("word", ["1100000", "2000000", "1003100", "1034000", "3000000"])
def test_impossible_histories_are_refused_by_line(word):
    ringed = {"ringed": ["chick"] * 2}
    histories = CaptureHistories(["1000200", word], None, ringed, source="a.inp", lines=[4, 9])
    with pytest.raises(sj.InputError, match=f"a.inp, line 9: history '{word}' is impossible"):
        RecaptureModel("bycatch").fit(histories)


@pytest.mark.parametrize(
    ("covariates", "years", "message"),
    [
        (None, None, "says chick or adult"),
        ({"ringed": ["chick", "adlut"]}, None, "history 2: ringed is 'adlut'"),
        ({"ringed": ["chick", "adult"]}, [1, 3], "one year apart"),
    ],
)
def test_ages_must_be_known(covariates, years, message):
    histories = CaptureHistories(["10", "21"], None, covariates, years=years)
    with pytest.raises(sj.InputError, match=message):
        RecaptureModel("recruitment").fit(histories)


def test_replicates_draw_rates_with_the_fits_covariance(fits):
    fit = fits["recruitment"][0].with_c_hat(1e5)
    model = fitted_shearwater(fit)
    keys = jax.random.split(jax.random.key(1), 20_000)
    errors = np.array(jax.jit(jax.vmap(model.prepare(1).init))(keys).rate_errors)
    names = ["survival[stage=breeder]", "survival[stage=immature]", *RECRUITMENT]
    expected = fit.covariance(*names).to_numpy()
    scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    assert abs(expected / scale - np.eye(5)).max() > 0.1, "else independence would pass"
    drawn = np.cov(np.delete(errors, 2, axis=0))
    np.testing.assert_allclose(drawn / scale, expected / scale, atol=0.04)
    assert (model.adult_survival, model.recruitment_4) == pytest.approx((0.85, 0.35), abs=1e-3)
    assert model.sabbatical_se == sj.Shearwater().sabbatical_se


def test_a_fixed_rate_keeps_the_uncertainty_of_the_fit_that_estimated_it(fits):
    early = fits["recruitment"][0]
    model = RecaptureModel("bycatch", fixed=early.values("recruitment"))
    whole = model.fit(fits["bycatch"][0].histories, starts=2)
    projected = fitted_shearwater(early, whole)
    assert projected.recruitment_3_se == pytest.approx(early["recruitment[age=3]"].se)
    assert projected.adult_survival_se == pytest.approx(whole["survival[stage=breeder]"].se)
    assert not projected.uncertainty_correlation[:2, 2:].any()
    assert fitted_shearwater(whole).recruitment_3_se == 0


def test_removing_bycatch_carries_its_uncertainty(fits):
    fit = fits["bycatch"][0].with_c_hat(1e4)
    model = fitted_shearwater(fit, bycatch_removed=0.5)
    names = ["survival[stage=breeder]", "survival[stage=immature]", "bycatch"]
    means = [fit[name].estimate for name in names]
    *survival, share = (
        np.random.default_rng(1).multivariate_normal(means, fit.covariance(*names), 100_000).T
    )
    saved = survival + 0.5 * share * (1 - np.array(survival))
    assert [model.adult_survival, model.immature_survival] == pytest.approx(saved.mean(1), abs=1e-4)
    errors = [model.adult_survival_se, model.immature_survival_se]
    assert errors == pytest.approx(saved.std(axis=1), rel=0.01)
    assert model.uncertainty_correlation[0, 1] == pytest.approx(np.corrcoef(saved)[0, 1], abs=0.01)
    with pytest.raises(sj.InputError, match="bycatch model"):
        fitted_shearwater(fits["recruitment"][0], bycatch_removed=1)
