import numpy as np
import pandas as pd
import pytest
import scikit_posthocs
import statsmodels.formula.api as smf
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.genmod.families import Poisson

from seabird_jax import InputError
from seabird_jax.analysis import compare_scenarios, quasi_poisson_glm, steel_dwass
from seabird_jax.plotting import ranking_chart


def runs_ending_at(finals, **labels):
    """A result whose replicates start at 10 and end at the given values."""
    finals = np.asarray(finals, float)
    labels = labels or {"scenario": list("abcdefgh")[: len(finals)]}
    values = np.stack([np.full_like(finals, 10), finals], axis=-1)
    dims = (*labels, "replicate", "year")
    return xr.Dataset({"population": (dims, values, {"units": "pairs"})}, labels | {"year": [0, 1]})


@pytest.fixture(scope="module")
def counts():
    """Four scenarios of small counts, so with many ties."""
    return np.random.default_rng(0).negative_binomial(4, [[0.5], [0.45], [0.3], [0.5]], (4, 30))


def test_differences_match_a_paired_t_interval(counts):
    table = compare_scenarios(runs_ending_at(counts), baseline="b", level=0.9)
    assert table.scenario.tolist() == [list("abcd")[i] for i in np.argsort(-counts.mean(axis=1))]
    assert table["rank"].tolist() == [1, 2, 3, 4]
    row = table.set_index("scenario").loc["c"]
    interval = stats.ttest_rel(counts[2], counts[1]).confidence_interval(0.9)
    assert (row.difference_low, row.difference_high) == pytest.approx(interval)
    wins, ties = (counts[2] > counts[1]).mean(), (counts[2] == counts[1]).mean()
    assert row.share_higher == pytest.approx(wins + ties / 2)
    # For equal samples, d is the unpaired t statistic times sqrt(2 / n).
    assert row.cohens_d == pytest.approx(stats.ttest_ind(counts[2], counts[1])[0] * (2 / 30) ** 0.5)


def test_cohens_interval_matches_the_papers_for_independent_normal_samples():
    # De la Cruz et al., Table 3: d = 3.631 (3.177 to 4.085), from 100 replicates each.
    draws = np.random.default_rng(1).normal([[0], [3.631]], size=(400, 2, 100))
    table = compare_scenarios(runs_ending_at(draws, study=range(400), scenario=["a", "b"]))
    width = (table.cohens_d_high - table.cohens_d_low)[table.scenario == "b"]
    assert width.mean() == pytest.approx(4.085 - 3.177, rel=0.02)


def test_cohens_interval_covers_paired_skewed_samples():
    studies, rng = 500, np.random.default_rng(2)
    shared = rng.gamma(9, size=(studies, 1, 400))
    runs = runs_ending_at(shared * [[1], [3]], study=range(studies), scenario=["a", "b"])
    table = compare_scenarios(runs).query("scenario == 'b'")
    truth = 18 / np.sqrt((9 + 81) / 2)
    covered = ((table.cohens_d_low < truth) & (truth < table.cohens_d_high)).mean()
    assert covered == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / studies))


@pytest.mark.parametrize("scale", [1, 1e-6, 1e9])
def test_glm_matches_a_fit_to_every_replicate(counts, scale):
    table = quasi_poisson_glm(runs_ending_at(counts * scale), baseline="b")
    long = pd.DataFrame({"y": counts.ravel(), "group": np.repeat(list("abcd"), 30)})
    fit = smf.glm("y ~ C(group, Treatment('b'))", long, family=Poisson()).fit(
        scale="X2", use_t=True
    )
    assert table.scenario.tolist() == ["a", "c", "d"]
    expected = np.transpose([fit.params, fit.bse, fit.tvalues, fit.pvalues])[1:]
    np.testing.assert_allclose(
        table[["coefficient", "coefficient_se", "t", "p_value"]], expected, 1e-4
    )
    np.testing.assert_allclose(table.dispersion, fit.scale * scale, 1e-6)
    np.testing.assert_allclose(table.ratio, np.exp(table.coefficient))


def test_glm_marks_a_scenario_with_no_birds():
    table = quasi_poisson_glm(runs_ending_at([[1, 2, 3], [0, 0, 0], [2, 4, 6]]))
    assert table.ratio.tolist() == [0, 2] and table.p_value.isna().tolist() == [True, False]


def test_steel_dwass_matches_an_independent_implementation_with_ties(counts):
    table = steel_dwass(runs_ending_at(counts))
    theirs = scikit_posthocs.posthoc_dscf(counts.tolist()).to_numpy()
    np.testing.assert_allclose(table.p_value, theirs[np.triu_indices(4, 1)], rtol=1e-6)
    assert (table["first"] + table.second).tolist() == ["ab", "ac", "ad", "bc", "bd", "cd"]
    assert table.p_value.min() < 0.01 < 0.5 < table.p_value.max()
    assert table.z[1] > 0 > table.z[5]


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=3, max_size=200))
def test_steel_dwass_of_two_is_the_mann_whitney_test(pairs):
    first, second = np.transpose([*pairs, (0, 0), (1, 1)])
    expected = stats.mannwhitneyu(first, second, use_continuity=False, method="asymptotic").pvalue
    ours = steel_dwass(runs_ending_at([first, second])).p_value[0]
    assert ours == pytest.approx(expected, rel=1e-3)


def test_two_constant_scenarios_are_undefined_but_the_rest_are_not():
    runs = runs_ending_at([[0, 0, 0], [0, 0, 0], [1, 2, 3]])
    assert compare_scenarios(runs).cohens_d.isna().tolist() == [False, True, True]
    assert steel_dwass(runs).p_value[0] == pytest.approx(1)


def test_grids_are_compared_whole_or_along_a_dimension():
    noise = np.random.default_rng(0).random(5)
    finals = np.array([[0, 1], [10, 30]])[..., None] + noise
    runs = runs_ending_at(finals, rats=[1.0, 0.0], bycatch=[1.0, 0.5])
    whole = compare_scenarios(runs)
    assert whole.difference.tolist() == pytest.approx([30, 10, 1, 0])
    moved = compare_scenarios(runs, baseline={"rats": 0, "bycatch": 0.5})
    assert moved.difference.tolist() == pytest.approx([0, -20, -29, -30])
    along = compare_scenarios(runs.transpose("year", "replicate", ...), along="rats")
    assert along.bycatch.tolist() == [1, 1, 0.5, 0.5] and along["rank"].tolist() == [1, 2, 1, 2]
    assert along.difference.tolist() == pytest.approx([10, 0, 29, 0])
    labels = ranking_chart(runs, along="rats").axes[0].get_yticklabels()
    assert labels[2].get_text() == "rats = 0, bycatch = 0.5"


@pytest.mark.parametrize(
    ("outcome", "expected"),
    [
        ("final", 22.5),
        ("change", 125),
        ("mean", (19 + 60) / 6),
        ("minimum", 7),
        ("growth_rate", (0.5**0.5 + 2) / 2),
        ("extinction_risk", 0.5),
        ("extinction_time", 1.5),
        (lambda runs: runs.population.max("year"), 25),
    ],
)
def test_outcomes(outcome, expected):
    values = np.array([[[10, 4, 5], [10, 10, 40]], [[10, 10, 10], [10, 10, 11]]])
    coords = {"scenario": ["a", "b"], "year": [2000, 2001, 2002]}
    runs = xr.Dataset({"population": (("scenario", "replicate", "year"), values)}, coords)
    table = compare_scenarios(runs, outcome=outcome, threshold=5).set_index("scenario")
    assert table["mean"]["a"] == pytest.approx(expected)
    if outcome == "extinction_risk":
        assert table["rank"]["b"] == 1


FAIR = runs_ending_at([[1, 2, 3], [2, 3, 5]])


@pytest.mark.parametrize(
    ("runs", "options", "message"),
    [
        (runs_ending_at([[1, 1], [2, 2]]), {}, "no variance"),
        (FAIR, {"outcome": "extinction_risk"}, "Risk of population below 1' has no variance"),
        (FAIR.isel(replicate=[0]), {}, "at least 2"),
        (FAIR.isel(scenario=0), {}, "only one scenario"),
        (FAIR, {"outcome": "finale"}, "did you mean 'final'"),
        (FAIR, {"variable": "pop"}, "unknown variable 'pop'"),
        (FAIR, {"along": "rats"}, "unknown dimension in along 'rats'"),
        (FAIR, {"outcome": lambda runs: runs.population}, "still has a year dimension"),
        (FAIR, {"outcome": lambda runs: 3.0}, "must be a DataArray of numbers"),
        (FAIR - 10, {"outcome": "change"}, "starts at 0"),
        (runs_ending_at([[1, np.nan], [2, 3]]), {}, "NaN or infinite"),
    ],
)
@pytest.mark.parametrize("analysis", [compare_scenarios, quasi_poisson_glm, steel_dwass])
def test_bad_input_is_named(analysis, runs, options, message):
    with pytest.raises(InputError, match=message):
        analysis(runs, **options)


def test_bad_baselines_and_negative_counts_are_named():
    with pytest.raises(InputError, match="unknown baseline scenario 'z'; choose from a, b"):
        compare_scenarios(FAIR, baseline="z")
    with pytest.raises(InputError, match="goes down to -90"):
        quasi_poisson_glm(FAIR, outcome="change")
    with pytest.raises(InputError, match="0 in every replicate of the baseline"):
        quasi_poisson_glm(runs_ending_at([[0, 0], [1, 2]]))
