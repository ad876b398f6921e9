"""Genovart et al. (2016) from ringing records to extinction, on SIMULATED capture histories.

We lack the paper's histories, so these are drawn at its estimates and sample sizes.
Recovering the estimates checks the method, and says nothing new about the birds. Only the QAICc
tables and the bycatch interval are recomputed from the paper's own figures.
"""

import numpy as np
import pandas as pd
from comparison import Comparison, command_line
from scipy.optimize import least_squares

import seabird_jax as sj
from seabird_jax.inference import (
    CaptureHistories,
    RecaptureModel,
    akaike_weights,
    fit_breeding_success,
    fitted_shearwater,
    qaicc,
    qaicc_table,
)
from seabird_jax.io import write_csv

YEARS = np.arange(1985, 2015)
UNVISITED = range(2005, 2010)
NO_EFFORT = [*range(1985, 1997), *UNVISITED]
RINGED = {"chick": 761, "adult": 583}
C_HAT = {"recruitment": 2.27, "bycatch": 2.35}

RECRUITMENT = {
    "recruitment[age=3]": 0.030,
    "recruitment[age=4]": 0.243,
    "recruitment[age=5+]": 0.431,
}
SURVIVAL = {"survival[stage=immature]": 0.434, "survival[stage=breeder]": 0.809, "bycatch": 0.455}
# The paper gives none of these. Recovery is calibrated to about its 11 birds found dead.
ASSUMED = {
    "survival[stage=nonbreeder]": 0.809,
    "capture[state=breeder]": 0.6,
    "capture[state=nonbreeder]": 0.3,
    "recognition": 0.8,
    "breeder_share": 0.7,
    "recovery": 0.009,
}

# Parameters, deviance, QAICc and weight of each model, and the printed c-hat.
TABLES = {
    "Table 1": (
        [
            (34, 4675.759, 2055.399, 0.634),
            (35, 4673.479, 2056.495, 0.366),
            (31, 4726.910, 2070.945, 0.000),
            (71, 4600.788, 2101.242, 0.000),
            (42, 4669.172, 2069.174, 0.000),
        ],
        C_HAT["bycatch"],
    ),
    "Table 3": (
        [
            (25, 2708.324, 1244.584, 0.340),
            (26, 2706.118, 1245.682, 0.197),
            (27, 2702.278, 1246.061, 0.160),
            (28, 2702.015, 1248.020, 0.060),
            (24, 2723.051, 1249.009, 0.040),
            (25, 2729.812, 1254.056, 0.000),
        ],
        C_HAT["recruitment"],
    ),
}


def recompute_tables(comparison):
    """The paper prints no sample size, so it is solved for: alone, and together with c-hat."""
    rows = []
    for name, (models, printed) in TABLES.items():
        count, deviance, published, weights = np.transpose(models)

        def errors(c_hat, size, count=count, deviance=deviance, published=published):
            return qaicc(deviance, count, size, c_hat) - published

        alone = least_squares(lambda x, c=printed: errors(c, x[0]), [1500], bounds=(100, 1e9))
        worst = abs(alone.fun).max()
        note = "the best n still leaves this error"
        comparison.add(
            f"{name}: QAICc error at the printed c-hat", 0, worst, rounding=1e-3, note=note
        )
        c_hat, size = least_squares(lambda x: errors(*x), [printed, 1500], x_scale=[1, 1e5]).x
        solved = f"c-hat {c_hat:.4f} and n {size:.0f}, both calibrated to this table"
        comparison.add(f"{name}: c-hat", printed, c_hat, rounding=0.005, note=solved)
        ours = qaicc(deviance, count, size, c_hat)
        gap = abs(akaike_weights(ours) - weights).max()
        note = f"printed weights sum to {weights.sum():.3f}; the largest difference is {gap:.4f}"
        for n, (value, weight) in enumerate(zip(ours, akaike_weights(ours), strict=True)):
            model = f"{name}, model {n + 1}"
            # Rounding of the printed deviance adds to that of the printed QAICc.
            rounding = 5e-4 * (1 + 1 / c_hat)
            comparison.add(f"{model}: QAICc", published[n], value, rounding=rounding, note=solved)
            comparison.add(f"{model}: weight", weights[n], weight, rounding=5e-4, note=note)
            rows.append((name, n + 1, int(count[n]), deviance[n], value, weight))
    return pd.DataFrame(rows, columns=["table", "model", "K", "deviance", "qaicc", "weight"])


def recompute_bycatch_share(comparison):
    """With one recovery rate for both causes, b depends only on the 5 and 6 birds found dead."""
    found = CaptureHistories(["23", "24", "22", "20"], [5, 6, 100, 100], {"ringed": ["adult"] * 4})
    known = {"survival": 0.8, "recruitment": 0, "recognition": 1, "breeder_share": 1}
    model = RecaptureModel("bycatch", capture="~ 1", **known)
    share = model.fit(found, c_hat=C_HAT["bycatch"])["bycatch"]
    note = "from the paper's 11 recoveries and c-hat"
    published = {"estimate": 0.455, "se": 0.230, "lower": 0.119, "upper": 0.837}
    for part, value in published.items():
        comparison.add(
            f"bycatch share: {part}", value, getattr(share, part), rounding=5e-4, note=note
        )


def simulate_study(seed):
    """The paper's numbers of birds, ringed evenly over the years when the colony was visited."""
    visits = np.flatnonzero(~np.isin(YEARS, UNVISITED))
    first = np.concatenate([np.resize(visits, birds) for birds in RINGED.values()])
    ringed = {"ringed": np.repeat(list(RINGED), list(RINGED.values()))}
    releases = CaptureHistories(np.eye(len(YEARS), dtype=int)[first], None, ringed, years=YEARS)
    truth = RecaptureModel("bycatch", fixed=SURVIVAL | RECRUITMENT | ASSUMED, no_effort=NO_EFFORT)
    return truth.simulate(releases, seed=seed)


def recruitment_years(study):
    """The birds ringed in 1994-2004, followed through those years without recoveries."""
    window = (YEARS >= 1994) & (YEARS <= 2004)
    birds = window[study.first]
    codes = np.array(study.codes)[study.events[birds][:, window]]
    codes[np.isin(codes, ["3", "4"])] = "0"
    return CaptureHistories(codes, None, study.covariates[birds], years=YEARS[window])


def recruitment_models():
    """The candidates of Table 3."""

    def model(oldest, **formulas):
        options = {"ages": range(oldest + 1), "no_effort": [1995, 1996]}
        return RecaptureModel("recruitment", capture="~ state + time", **options, **formulas)

    return {
        "1: recruitment 3, 4+": model(4),
        "2: recruitment 3, 4, 5+": model(5),
        "3: recruitment 3, 4, 5, 6+": model(6),
        "4: recruitment 3, 4, 5, 6, 7+": model(7),
        "5: constant recruitment": model(3),
        "6: immatures survive like non-breeders": model(6, survival="~ state"),
    }


def global_models(recruitment):
    """The candidates of Table 1."""

    def model(**formulas):
        usual = {"survival": "~ stage * period", "capture": "~ state + season"}
        seasons = [str(year) if year < 2010 else "2010-2014" for year in YEARS]
        return RecaptureModel(
            "bycatch",
            **usual | formulas,
            fixed=recruitment,
            no_effort=NO_EFFORT,
            periods=[1997],
            yearly={"season": seasons, "year": np.maximum(YEARS, 1996).astype(str)},
        )

    return {
        "1: two periods": model(),
        "2: bycatch by age": model(bycatch="~ I(stage == 'immature')"),
        "3: one period": model(survival="~ stage"),
        "4: survival by year": model(survival="~ stage * year"),
        "5: capture by year throughout": model(capture="~ state + time"),
    }


def in_second_period(name):
    return name.replace("]", ", period=1997+]")


def analyse_one_study(comparison, out, quick):
    """The paper's pipeline. The simulation has no overdispersion, so c-hat is 1."""
    study = simulate_study(seed=1)
    write_csv(study.to_frame(), out / "simulated_histories.csv")

    def select(models, histories, chosen, stem):
        names = [name for name in models if name.startswith(chosen) or not quick]
        fits = {name: models[name].fit(histories) for name in names}
        [fit] = (fits[name] for name in names if name.startswith(chosen))
        write_csv(qaicc_table(fits).reset_index(), out / f"simulated_{stem}_models.csv")
        write_csv(fit.estimates.reset_index(), out / f"simulated_{stem}_estimates.csv")
        figure = sj.plotting.recapture_rates(fit, "survival", stem, "capture")
        figure.suptitle(f"The {stem} model on simulated histories")
        figure.savefig(out / f"simulated_{stem}.png")
        return fit

    early = select(recruitment_models(), recruitment_years(study), "2", "recruitment")
    whole = select(global_models(early.values("recruitment")), study, "1", "bycatch")
    estimates = {name: early[name] for name in RECRUITMENT}
    estimates |= {name: whole[in_second_period(name)] for name in SURVIVAL}
    for name, (estimate, error, *_, status) in estimates.items():
        published, note = (RECRUITMENT | SURVIVAL)[name], f"one simulated study; {status}"
        comparison.add(name, published, estimate, np.nan_to_num(error), rounding=5e-4, note=note)
    return early, whole


def repeat_study(comparison, out, studies):
    """Bias and coverage over a batch of studies, under the model that made them."""
    data = [simulate_study(seed) for seed in range(100, 100 + studies)]
    model = RecaptureModel("bycatch", fixed=RECRUITMENT, no_effort=NO_EFFORT)
    fits = model.fit_batch(data, starts=1)
    rows = []
    for name, truth in SURVIVAL.items():
        found = pd.DataFrame([fit[name] for fit in fits])
        rows.append(found.assign(name=name, truth=truth))
        note = f"{studies} simulated studies; {found.se.isna().sum()} without an interval"
        comparison.add(
            f"{name}: mean", truth, found.estimate.mean(), found.estimate.sem(), note=note
        )
        covered = ((found.lower < truth) & (truth < found.upper)).mean()
        error = np.sqrt(0.95 * 0.05 / studies)
        comparison.add(f"{name}: coverage of 95% intervals", 0.95, covered, error, note=note)
    write_csv(pd.concat(rows), out / "simulated_repeats.csv")

    breeding = [(np.array(s.codes)[s.events] == "2").any(axis=1) for s in data]
    recruits = pd.Series([seen[: RINGED["chick"]].sum() for seen in breeding])
    note = "at the published immature survival only 143 of 761 chicks would reach age 2"
    comparison.add("chicks later seen breeding", 179, recruits.mean(), recruits.std(), note=note)


def regress_breeding_success(comparison):
    """Twelve simulated years, on a line through the published intercept and mean success."""
    random = np.random.default_rng(1)
    landings = np.linspace(0.5, 1.5, 12)  # assumed, relative to their mean
    eggs = np.full(12, 50)  # assumed
    at_zero, at_mean = np.log([0.433 / 0.567, 0.665 / 0.335])
    success = 1 / (1 + np.exp(-at_zero - (at_mean - at_zero) * landings))
    ban = fit_breeding_success(random.binomial(eggs, success), eggs, landings).success(0)
    comparison.add(
        "breeding success without discards", 0.433, ban.estimate, ban.se, note="simulated"
    )


def project(comparison, out, fits, replicates):
    names = {"adult_survival": "breeder", "immature_survival": "immature"}
    rates = {field: in_second_period(f"survival[stage={stage}]") for field, stage in names.items()}
    scenarios = {
        "current": fitted_shearwater(*fits, **rates),
        "no bycatch": fitted_shearwater(*fits, **rates, bycatch_removed=1),
    }
    runs = sj.simulate(scenarios, replicates=replicates, years=100, seed=1)
    growth = (runs.population.sel(year=100) / runs.population.sel(year=0)) ** 0.01
    note = "from one simulated study; the error is the SD over replicates, which its fit implies"
    for scenario, published in {"current": 0.856, "no bycatch": 0.972}.items():
        values = growth.sel(scenario=scenario).to_numpy()
        comparison.add(
            f"growth rate, {scenario}", published, values.mean(), values.std(), note=note
        )
    gone = runs.population.sel(scenario="current") < 1
    years = gone.argmax("year").to_numpy()[gone.any("year").to_numpy()]
    note = f"{note}; {replicates - len(years)} replicates outlast 100 years"
    comparison.add("years to extinction, current", 61, years.mean(), years.std(), note=note)
    figure = sj.plotting.fan_chart(runs)
    figure.suptitle("Projections from a fit to simulated histories")
    figure.savefig(out / "simulated_projection.png")


def main():
    options = command_line("recapture", __doc__).parse_args()
    out, comparison = options.out, Comparison()
    out.mkdir(parents=True, exist_ok=True)
    write_csv(recompute_tables(comparison), out / "qaicc_tables.csv")
    recompute_bycatch_share(comparison)
    fits = analyse_one_study(comparison, out, options.quick)
    regress_breeding_success(comparison)
    repeat_study(comparison, out, 10 if options.quick else 200)
    project(comparison, out, fits, 1000 if options.quick else 20_000)
    comparison.write(out)


if __name__ == "__main__":
    main()
