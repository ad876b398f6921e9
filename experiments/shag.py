"""The eight shag scenarios of De la Cruz et al. (2021), under both presets.

It redoes their outcomes, Table 3, Figs 3 and 4, and their tests and sensitivity analyses.
"""

import numpy as np
import pandas as pd
import xarray as xr
from comparison import Comparison, command_line

import seabird_jax as sj
from seabird_jax.io import write_csv
from seabird_jax.plotting import PALETTE, new_figure

YEARS, SEED, THEIR_RUNS = 10, 1, 100
# What each scenario removes (Table 2), then its percent change: mean, "min" and "max".
SCENARIOS = {
    "1 baseline": ((), -7.90, -13.60, -2.13),
    "2 no bycatch": (("bycatch",), 13.52, 5.02, 22.12),
    "3 no rats": (("rats",), 48.50, 34.61, 62.49),
    "4 no tourism": (("tourism",), -5.27, -13.89, 3.50),
    "5 no rats or bycatch": (("rats", "bycatch"), 83.61, 67.32, 100.07),
    "6 no rats or tourism": (("rats", "tourism"), 50.39, 37.10, 63.81),
    "7 no bycatch or tourism": (("bycatch", "tourism"), 13.04, 5.23, 20.93),
    "8 all three removed": (("rats", "bycatch", "tourism"), 86.21, 67.69, 104.94),
}
# Table 3: Cohen's d of scenarios 2 to 8 against 1, and the top of its 95% interval.
COHENS_D = (3.631, 5.541, 0.422, 8.156, 6.029, 3.753, 7.489)
COHENS_D_HIGH = (4.085, 6.155, 0.704, 9.007, 6.685, 4.216, 8.279)
ALIKE = "2-7, 3-6, 5-8"
TABLE_1 = [
    *("clutch", "immature_breeding", "egg_failure", "immature_egg_failure"),
    *("chick_mortality", "immature_chick_mortality"),
    *("juvenile_mortality", "immature_mortality", "adult_mortality"),
    *("rat_egg_loss", "rat_chick_loss", "juvenile_bycatch", "adult_bycatch"),
    *("tourism_chick_loss", "weather_chick_loss"),
    *("oil_nest_loss", "oil_juvenile_female_loss", "oil_female_loss"),
]
OAT_LEADERS = ["clutch", "weather_chick_loss", "adult_bycatch"]
GLM_LEADERS = ["adult_mortality", "immature_mortality", "juvenile_mortality", "clutch"]


def scenarios(model):
    return {name: model.replace(**dict.fromkeys(row[0], 0)) for name, row in SCENARIOS.items()}


def outcomes(preset, runs, comparison, folder):
    table = sj.analysis.compare_scenarios(runs, outcome="change")
    write_csv(table, folder / f"{preset}_table_3.csv")
    sj.plotting.ranking_chart(runs, outcome="change").savefig(folder / f"{preset}_ranking.png")
    rows = table.set_index("scenario")
    for name, (removed, mean, low, high) in SCENARIOS.items():
        fitted = "chosen to fit" if removed else "calibrated on this value"
        comparison.add(
            f"{preset}: % change in adult females, {name}",
            mean,
            rows["mean"][name],
            rows.mean_se[name],
            rounding=0.005,
            their_error=(high - low) / 2 / np.sqrt(THEIR_RUNS),
            note=f"{fitted if preset == 'published' else 'nothing fitted'}; "
            "the paper's min and max are read as one SD either side",
        )
    for name, d, high in zip(list(SCENARIOS)[1:], COHENS_D, COHENS_D_HIGH, strict=True):
        comparison.add(
            f"{preset}: Cohen's d against the baseline, {name}",
            d,
            rows.cohens_d[name],
            rows.cohens_d_se[name],
            rounding=0.0005,
            their_error=(high - d) / 1.972,
        )
    theirs = " > ".join(name[0] for name in sorted(SCENARIOS, key=lambda n: -SCENARIOS[n][1]))
    ours = " > ".join(name[0] for name in table.scenario)
    note = "the paper's 2 and 7 differ by less than its Monte Carlo error"
    comparison.claim(f"{preset}: order of the scenarios", theirs, ours, ours == theirs, note=note)
    single = " > ".join(name[5:] for name in table.scenario if name[0] in "234")
    order = "rats > bycatch > tourism"
    comparison.claim(f"{preset}: order of single measures", order, single, single == order)


def studies(runs):
    """Studies like the paper's: 100 runs of each scenario, with no draws shared between them.

    Each pools its yearly censuses. The paper does not say what it pooled, but its chi-squared of
    4,637 is beyond the 799 that a rank test of 800 final counts can reach.
    """
    size = THEIR_RUNS * len(SCENARIOS)
    for first in range(0, runs.sizes["replicate"] - size + 1, size):
        own = first + np.arange(size).reshape(len(SCENARIOS), THEIR_RUNS)
        counts = [runs.population[row, columns].values.ravel() for row, columns in enumerate(own)]
        yield xr.DataArray(counts, {"scenario": list(SCENARIOS)}, ("scenario", "replicate"))


def statistics(preset, runs, comparison, folder):
    pooled, census = list(studies(runs)), {"outcome": lambda counts: counts}
    note = f"yearly censuses pooled, in {len(pooled)} studies of 100 runs a scenario"
    for name, published, statistic in (("mean", 86.29, np.mean), ("variance", 365.94, np.var)):
        found = pd.Series([statistic(counts.values.astype(float)) for counts in pooled])
        quantity = f"{preset}: pooled {name} of adult females"
        comparison.add(
            quantity, published, found.mean(), found.sem(), their_error=found.std(), note=note
        )

    glm = pd.concat(sj.analysis.quasi_poisson_glm(counts, **census) for counts in pooled)
    glm = glm.groupby("scenario")[["ratio", "coefficient", "coefficient_se", "t"]].mean()
    write_csv(glm.reset_index(), folder / f"{preset}_glm.csv")
    top = " and ".join(sorted(name[0] for name in glm.t.nlargest(2).index))
    comparison.claim(f"{preset}: highest GLM t values", "5 and 8", top, top == "5 and 8", note=note)

    tests = pd.concat(sj.analysis.steel_dwass(counts, **census) for counts in pooled)
    tests = tests.groupby(["first", "second"])[["z", "p_value"]].median().reset_index()
    write_csv(tests, folder / f"{preset}_steel_dwass.csv")
    alike = tests[tests.p_value >= 0.05]
    ours = ", ".join(alike["first"].str[0] + "-" + alike.second.str[0])
    quantity = f"{preset}: pairs that Steel-Dwass does not separate"
    comparison.claim(quantity, ALIKE, ours, ours == ALIKE, note=f"{note}; by median p")


def productivity(preset, model, replicates, comparison):
    """Fledglings per nest with natural losses alone, which the model does not take as input."""
    causes = ("rats", "bycatch", "tourism", "bad_weather", "spill_rate", "sandeel_mortality")
    natural = model.replace(**dict.fromkeys(causes, 0))
    mothers = {
        "adults": natural.replace(immature_breeding=0),
        "immatures": natural.replace(adult_breeding=0),
    }
    kept = ["eggs_laid", "fledglings"]
    runs = sj.simulate(mothers, replicates=replicates, years=1, seed=SEED, keep=kept).isel(year=1)
    adults, immatures = (model.clutch * runs.fledglings / runs.eggs_laid).values.astype(float)
    quantity, note = f"{preset}: fledglings per nest of", "natural losses alone"
    error = adults.std() / np.sqrt(replicates)
    comparison.add(f"{quantity} adults", 1.32, adults.mean(), error, rounding=0.005, note=note)
    ours = round(immatures.mean(), 3)
    comparison.claim(f"{quantity} immatures", "0.36 to 0.77", ours, 0.36 <= ours <= 0.77, note=note)


def sensitivity(preset, model, samples, comparison, folder):
    run = {"replicates": THEIR_RUNS, "years": YEARS, "seed": SEED}
    single = sj.analysis.one_at_a_time(model, TABLE_1, **run)
    together = sj.analysis.glm_sensitivity(model, TABLE_1, samples=samples, **run)
    for name, table, chart, leaders in (
        ("one at a time", single, sj.plotting.tornado_chart, OAT_LEADERS),
        ("global GLM", together, sj.plotting.index_chart, GLM_LEADERS),
    ):
        stem = f"{preset}_sensitivity_{name.lower().replace(' ', '_')}"
        write_csv(table, folder / f"{stem}.csv")
        chart(table).savefig(folder / f"{stem}.png")
        order = list(table.parameter.unique())
        ours = order[: len(leaders)]
        ranks = ", ".join(str(order.index(leader) + 1) for leader in leaders)
        comparison.claim(
            f"{preset}: leading parameters, {name}",
            ", ".join(leaders),
            ", ".join(ours),
            set(ours) == set(leaders),
            note=f"for final adult females; we rank the paper's {ranks} of {len(order)}",
        )


def figure_3(model):
    """Adult females on every day: the mean of 100 runs, and one SD either side."""
    daily = scenarios(model.replace(daily=True))
    runs = sj.simulate(
        daily, replicates=THEIR_RUNS, years=YEARS, seed=SEED, keep="daily_population"
    )
    females = runs.daily_population.isel(year=slice(1, None)).stack(time=("year", "day"))
    years = np.arange(1, females.sizes["time"] + 1) / 365
    figure, panels = new_figure(len(SCENARIOS), columns=4, panel_size=(3.0, 2.5), share=True)
    for panel, (name, (_, *changes)) in zip(panels, SCENARIOS.items(), strict=True):
        own = females.sel(scenario=name)
        mean, sd = own.mean("replicate"), own.std("replicate")
        panel.plot(years, mean, linewidth=1, label="ours: mean and SD")
        panel.fill_between(years, mean - sd, mean + sd, alpha=0.25, linewidth=0)
        middle, low, high = model.initial_adults * (1 + np.array(changes) / 100)
        theirs = {
            "fmt": "o",
            "markersize": 4,
            "color": PALETTE[1],
            "label": "paper: mean, min, max",
        }
        panel.errorbar([YEARS], [middle], [[middle - low], [high - middle]], **theirs)
        panel.set(title=name, xlabel="Year", ylabel="Adult females")
        panel.label_outer()
    panels[0].set_ylim(bottom=0)
    panels[0].legend(frameon=False, fontsize="small")
    return figure


def figure_4(runs):
    """Box plots of the yearly censuses of 100 runs."""
    figure, panels = new_figure(2, panel_size=(4.8, 3.6))
    for panel, name in zip(panels, ("population", "juvenile_females"), strict=True):
        counts = runs[name].isel(replicate=slice(THEIR_RUNS)).values.reshape(len(SCENARIOS), -1)
        panel.boxplot(counts.T, flierprops={"markersize": 2})
        label = "Adult females" if name == "population" else "Juvenile females"
        panel.set(xlabel="Scenario", ylabel=f"{label} on 31 December")
    return figure


def main():
    options = command_line("shag", __doc__).parse_args()
    folder, comparison = options.out, Comparison()
    folder.mkdir(parents=True, exist_ok=True)
    replicates, samples = (1600, 128) if options.quick else (100_000, 2048)
    for preset in sj.Shag.presets:
        model = sj.Shag.preset(preset)
        print(*model.caveats(), sep="\n")
        kept = ["population", "juvenile_females"]
        runs = sj.simulate(
            scenarios(model), replicates=replicates, years=YEARS, seed=SEED, keep=kept
        )
        outcomes(preset, runs, comparison, folder)
        statistics(preset, runs.isel(replicate=slice(20_000)), comparison, folder)
        productivity(preset, model, replicates, comparison)
        sensitivity(preset, model, samples, comparison, folder)
        figure_3(model).savefig(folder / f"{preset}_figure_3.png")
        figure_4(runs).savefig(folder / f"{preset}_figure_4.png")
    comparison.write(folder)


if __name__ == "__main__":
    main()
