"""Two reference cases, against the results of the Seabird PVA Tool (nepva 4.18).

colony_nepva.csv holds nepva's results from 5,000 replicates, with bootstrap standard errors, under
our column names. docs/nepva.md explains each translation made here.
"""

import math
from pathlib import Path

import jax
import pandas as pd
from comparison import Comparison, command_line

import seabird_jax as sj

NEPVA = pd.read_csv(Path(__file__).with_name("colony_nepva.csv"))
NEPVA_REPLICATES, YEARS = 5000, 37
OPTIONS = {
    "kittiwake": {"variable": "pairs", "quasi_extinction": 2500, "target": 5000},
    "puffin": {"variable": "population", "quasi_extinction": 20_000, "target": 40_000},
}
# nepva's starting vectors, which come from a matrix that is not quite that of its yearly step.
STARTS = {"kittiwake": [3015, 2378, 2028, 1729], "puffin": [5628, 4922, 4305, 3765, 2805]}
# The kittiwake baseline by age, with nothing left to chance.
EXACT = {
    2024: [3024.832, 2381.850, 2030.812, 1731.912, 10016.57],
    2060: [3224.756, 2542.786, 2167.871, 1847.882, 10678.23],
}


def scenarios(case):
    """A case as nepva runs it."""
    baseline = sj.Colony.preset(case).replace(starting_immatures=STARTS[case], impact_start=2026)
    if case == "kittiwake":
        baseline = baseline.replace(burn_in_like_nepva=True)
        adult = baseline.replace(adult_survival_loss=0.01)
        # nepva was given 0.02, and multiplied it by the largest brood.
        every = adult.replace(productivity_loss=0.04, immature_survival_loss=0.005)
        return sj.Colony.unpaired({"baseline": baseline, "adult": adult, "all": every})
    baseline = baseline.replace(impact_end=2050)
    low = baseline.replace(mixed_age_deaths=60, mixed_age_deaths_se=15)
    high = baseline.replace(
        mixed_age_deaths=200, mixed_age_deaths_se=50, fledgling_deaths=50, fledgling_deaths_se=10
    )
    return sj.Colony.unpaired({"baseline": baseline, "low": low, "high": high})


def beside_nepva(case, replicates):
    """The runs, and nepva's entries with `ours`, `our_error` and the `tolerance` between them."""
    keep = OPTIONS[case]["variable"]
    runs = sj.simulate(scenarios(case), replicates=replicates, years=YEARS, seed=1, keep=keep)
    entries = NEPVA[NEPVA.case == case]
    table = sj.analysis.impact_table(runs, years=entries.year.unique(), **OPTIONS[case])
    table = table.set_index(["scenario", "year"])
    places = [((row.scenario, row.year), row.column) for row in entries.itertuples()]
    return runs, entries.assign(
        ours=[table.loc[row, column] for row, column in places],
        our_error=[table.loc[row, f"{column}_se"] for row, column in places],
        tolerance=4 * entries.error * math.sqrt(1 + NEPVA_REPLICATES / replicates),
    )


def without_chance():
    """The kittiwake baseline's birds by year and age."""
    model = sj.Colony.preset("kittiwake").replace(
        starting_immatures=STARTS["kittiwake"],
        yearly_variation="none",
        demographic_stochasticity=False,
        burn_in=0,
        record_ages=True,
    )
    with jax.enable_x64():
        return sj.simulate(model, replicates=1, years=YEARS, keep="birds").birds[0]


def main():
    options = command_line("colony", __doc__).parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    comparison = Comparison()
    for case, settings in OPTIONS.items():
        runs, entries = beside_nepva(case, 2000 if options.quick else 100_000)
        for row in entries.itertuples():
            name = f"{case}, {row.scenario}, {row.year}: {row.column}"
            comparison.add(name, row.value, row.ours, row.our_error, their_error=row.error)
        gaps = (entries.ours - entries.value).abs()
        within = int((gaps <= entries.tolerance).sum())
        comparison.claim(
            f"{case}: entries within 4 of nepva's standard errors, widened for ours",
            len(entries),
            within,
            within == len(entries),
            note=f"the largest gap is {(gaps / entries.tolerance).max():.2f} of that tolerance",
        )
        variable = settings["variable"]
        sj.plotting.projection_chart(runs, variable=variable).savefig(options.out / f"{case}.png")
        figure = sj.plotting.counterfactual_chart(runs, variable=variable)
        figure.savefig(options.out / f"{case}-counterfactuals.png")

    birds = without_chance()
    for year, published in EXACT.items():
        for age, value in zip(birds.age.values, published, strict=True):
            ours, rounding = birds.sel(year=year, age=age), 5e-3 if age == "adults" else 5e-4
            comparison.add(
                f"kittiwake without chance, {year}: {age}", value, ours, rounding=rounding
            )
    comparison.write(options.out)


if __name__ == "__main__":
    main()
