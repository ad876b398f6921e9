"""Whether scenarios differ: the quasi-Poisson GLM and the Steel-Dwass test.

Both treat scenarios as independent samples, and their p-values shrink as replicates are added.
"""

import itertools
import math
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from seabird_jax.analysis.groups import Along, Groups, make_groups, side_by_side
from seabird_jax.analysis.outcomes import Outcome, OutcomeFunction
from seabird_jax.analysis.trajectories import Runs
from seabird_jax.errors import InputError

# SciPy finds the range's tail as 1 - CDF, which is noise this far out. There Bonferroni's bound is
# within 1% of it.
_FAR_TAIL = 1e-12


def quasi_poisson_glm(
    runs: Runs,
    *,
    baseline: Any = None,
    along: Along = None,
    outcome: str | OutcomeFunction = "final",
    variable: str = "population",
    threshold: float = 1.0,
) -> pd.DataFrame:
    """Regress an outcome on scenario, with a log link and a variance proportional to the mean.

    The arguments are those of `compare_scenarios`. The outcome must not be negative.

    Returns:
        One row per cell but the baseline, with its coordinates and these columns.

        - `ratio`: its mean over the baseline's.
        - `coefficient`, `coefficient_se`, `t`, `p_value`: for the log of that ratio. A cell that is
          0 in every replicate has the ratio 0, and NaN for these.
        - `dispersion`: Pearson's estimate of variance over mean.
    """
    return glm_table(make_groups(runs, Outcome(outcome, variable, threshold), along, baseline))


def steel_dwass(
    runs: Runs,
    *,
    along: Along = None,
    outcome: str | OutcomeFunction = "final",
    variable: str = "population",
    threshold: float = 1.0,
) -> pd.DataFrame:
    """The Steel-Dwass(-Critchlow-Fligner) rank test of every pair, corrected for ties.

    The arguments are those of `compare_scenarios`.

    Returns:
        One row per pair: `first`, `second`, the standardised rank sum `z` (positive if the second
            is higher), and a large-sample `p_value` that allows for the number of pairs.
    """
    return rank_test_table(make_groups(runs, Outcome(outcome, variable, threshold), along, None))


def glm_table(groups: Groups) -> pd.DataFrame:
    if (lowest := groups.values.min()) < 0:
        raise InputError(
            f"the outcome {groups.label!r} goes down to {lowest:g}, but a quasi-Poisson GLM needs "
            "values of at least 0, such as those of outcome 'final'"
        )
    if not groups.values[:, groups.baseline].any(axis=-1).all():
        raise InputError(
            f"the outcome {groups.label!r} is 0 in every replicate of the baseline, so a "
            "quasi-Poisson GLM has no ratio to estimate; choose another baseline"
        )

    def rows(values: np.ndarray) -> pd.DataFrame:
        table = side_by_side(groups.cells, _fit_glm(values, groups.baseline))
        return table.drop(index=groups.baseline)

    return groups.table(rows)


def _fit_glm(values: np.ndarray, baseline: int) -> pd.DataFrame:
    import statsmodels.api as sm
    from statsmodels.tools.sm_exceptions import PerfectSeparationWarning

    means = values.mean(axis=-1)
    fitted = np.flatnonzero(means)
    dispersion = (values.var(axis=-1, ddof=1)[fitted] / means[fitted]).mean()
    design = np.eye(len(fitted))
    design[:, fitted == baseline] = 1
    # Weighted means give the same fit as every replicate would, in no time or memory.
    weights = np.full(len(fitted), values.shape[-1])
    glm = sm.GLM(means[fitted], design, sm.families.Poisson(), freq_weights=weights)
    with warnings.catch_warnings(), np.errstate(divide="ignore", invalid="ignore"):
        warnings.simplefilter("ignore", PerfectSeparationWarning)
        warnings.simplefilter("ignore", RuntimeWarning)
        fit = glm.fit(start_params=np.linalg.solve(design, np.log(means[fitted])), use_t=True)
        errors = fit.bse * math.sqrt(dispersion or math.nan)
    t = fit.params / errors
    columns = {
        "coefficient": fit.params,
        "coefficient_se": errors,
        "t": t,
        "p_value": 2 * stats.t.sf(abs(t), fit.df_resid),
    }
    table = pd.DataFrame(columns, index=fitted).reindex(range(len(means)))
    table.insert(0, "ratio", means / means[baseline])
    return table.assign(dispersion=dispersion)


def rank_test_table(groups: Groups) -> pd.DataFrame:
    names = groups.names
    pairs = list(itertools.combinations(range(len(names)), 2))

    def rows(values: np.ndarray) -> pd.DataFrame:
        scores = [_rank_sum_score(values[first], values[second]) for first, second in pairs]
        table = pd.DataFrame([(names[a], names[b]) for a, b in pairs], columns=["first", "second"])
        return table.assign(z=scores, p_value=[_p_value(z, len(names)) for z in scores])

    return groups.table(rows)


def _rank_sum_score(first: np.ndarray, second: np.ndarray) -> float:
    """The second sample's rank sum, in SDs from its mean over all ways to split the two."""
    ranks = stats.rankdata(np.concatenate([first, second]))
    # The variance of the midranks themselves carries the correction for ties.
    variance = ranks.var(ddof=1) * len(first) * len(second) / len(ranks)
    excess = (ranks[len(first) :] - ranks.mean()).sum()
    return excess / math.sqrt(variance) if variance else 0.0


def _p_value(z: float, count: int) -> float:
    bound = count * (count - 1) * stats.norm.sf(abs(z))
    if bound < _FAR_TAIL:
        return bound
    return min(bound, stats.studentized_range.sf(abs(z) * math.sqrt(2), count, np.inf))
