"""The projections, life cycle and take limits of Genovart et al. (2016), beside the paper's."""

import math

import pandas as pd
from comparison import Comparison, command_line

import seabird_jax as sj
from seabird_jax import analysis, plotting
from seabird_jax.io import write_csv
from seabird_jax.plotting import line_style, new_figure

# Table 2: the stochastic growth rate and its 95% limits, from 1,000 runs.
GROWTH = {
    "current": (0.856, 0.841, 0.872),
    "discard-ban": (0.848, 0.838, 0.860),
    "discard-ban-no-bycatch": (0.951, 0.938, 0.965),
    "no-bycatch": (0.972, 0.955, 0.989),
    "discard-ban-optimal": (1.006, 0.993, 1.020),
    "optimal": (1.044, 1.002, 1.079),
}
PAPER_RUNS = 1000
NARROW = "the paper's interval is narrower than its own standard errors give"
CENSUS = 23_780  # birds


def paper_error(low, high):
    """The Monte Carlo error of the paper's mean, from the spread of its runs."""
    return (high - low) / 3.92 / math.sqrt(PAPER_RUNS)


def compare_life_cycle(comparison, folder):
    model = sj.Shearwater.preset("current")
    result = analysis.demography(model)
    breeders = result.stages.stable_share["breeders"]
    comparison.add("deterministic growth rate", 0.855, result.growth_rate, rounding=5e-4)
    comparison.add("generation time, years", 12.8, result.generation_time, rounding=0.05)
    note = "0.1 point apart; the paper's rates are printed to three decimals"
    comparison.add("breeders, % of females", 57.3, 100 * breeders, rounding=0.05, note=note)
    note = f"the paper's own 57.3% of {CENSUS // 2:,} females is {0.573 * CENSUS / 2:,.0f}"
    comparison.add("breeding pairs", 7200, breeders * CENSUS / 2, rounding=50, note=note)
    largest = result.rates.elasticity.idxmax()
    comparison.claim("largest elasticity", "adult_survival", largest, largest == "adult_survival")
    write_csv(result.stages.reset_index(), folder / "stages.csv")
    write_csv(result.rates.reset_index(), folder / "sensitivities.csv")
    print(f"Adult survival for a stable population: {analysis.rate_for_growth(model):.4f}")

    figure, (panel,) = new_figure()
    result.rates.elasticity.sort_values().plot.barh(ax=panel)
    panel.set(xlabel="Elasticity of the growth rate (% per % of the rate)", ylabel="")
    figure.savefig(folder / "elasticities.png")


def growth_note(preset, published):
    model = sj.Shearwater.preset(preset)
    growth = analysis.demography(model, []).growth_rate
    note = f"the mean matrix of Table 2 grows at {growth:.4f}"
    if abs(growth - published) > 0.002:
        needed = analysis.rate_for_growth(model, "immature_survival", published)
        note += (
            f", so the published value does not follow from the table; it needs an immature "
            f"survival of {needed:.3f}, not {model.immature_survival}"
        )
    return note


def compare_projections(comparison, table):
    for preset, (mean, low, high) in GROWTH.items():
        row, error = table.loc[preset], paper_error(low, high)
        comparison.add(
            f"{preset}: stochastic growth rate",
            mean,
            row.growth_rate,
            row.growth_rate_se,
            rounding=5e-4,
            their_error=error,
            note=growth_note(preset, mean),
        )
        width = row.growth_rate_high - row.growth_rate_low
        comparison.add(
            f"{preset}: width of its 95% interval",
            round(high - low, 3),
            width,
            math.hypot(row.growth_rate_high_se, row.growth_rate_low_se),
            rounding=1e-3,
            # A normal 2.5% point has 2.67 times the error of the mean, and there are two.
            their_error=2.67 * math.sqrt(2) * error,
            note=NARROW
            if width > high - low
            else "the one published interval that is wider than ours",
        )
    current, error = table.loc["current"], paper_error(55, 69)
    for quantity, column, published, their_error, note in (
        ("mean years to extinction", "mean_extinction_time", 61, error, ""),
        ("years to extinction, 2.5%", "extinction_time_low", 55, 2.67 * error, NARROW),
        ("years to extinction, 97.5%", "extinction_time_high", 69, 2.67 * error, NARROW),
    ):
        ours = current[column], current[f"{column}_se"]
        comparison.add(
            f"current: {quantity}",
            published,
            *ours,
            rounding=0.5,
            their_error=their_error,
            note=note,
        )


def compare_take(comparison, folder):
    model = sj.Shearwater.preset("current")
    for rate, published in (("adult_survival", 0.896), ("immature_survival", 0.691)):
        ours = analysis.survival_without_bycatch(getattr(model, rate), 0.455)
        # Its two inputs are rounded too, which doubles the half digit.
        comparison.add(f"{rate} without bycatch", published, ours, rounding=1e-3)

    recruitment = [model.recruitment_3, model.recruitment_4, model.recruitment_5]
    age = analysis.mean_age_at_first_breeding(recruitment, first_age=3)
    cautious = analysis.minimum_population(CENSUS, cv=0.03)
    rows = []
    for inputs, first_breeding, birds in (("printed", 4.83, 19_965), ("recomputed", age, cautious)):
        growth = analysis.maximum_growth_rate(0.917, first_breeding)
        removal = analysis.potential_biological_removal(growth, birds)
        rows.append([inputs, first_breeding, growth, birds, removal])
    columns = ["inputs", "first_breeding", "maximum_growth", "population", "removal"]
    take = pd.DataFrame(rows, columns=columns)
    write_csv(take, folder / "take_limits.csv")

    printed, recomputed = take.itertuples()
    note = "the paper's formula omits the weighting by age"
    comparison.add("mean age at first breeding", 4.83, age, rounding=0.005, note=note)
    note = "from the printed survival and age"
    comparison.add("maximum growth rate", 1.101, printed.maximum_growth, rounding=5e-4, note=note)
    note = "the published value needs a CV of 0.21, not the stated 0.03"
    comparison.add("minimum population", 19_965, cautious, rounding=0.5, note=note)
    note = f"from the printed inputs; {recomputed.removal:.0f} from the recomputed ones"
    comparison.add("potential biological removal", 100, printed.removal, rounding=0.5, note=note)


def twenty_trajectories(runs):
    """The paper's Fig. 2."""
    figure, panels = new_figure(len(GROWTH), share=True)
    for position, (panel, preset) in enumerate(zip(panels, GROWTH, strict=True)):
        birds = runs.population.sel(scenario=preset)[:20]
        panel.plot(birds.year, birds.T, linewidth=0.6, **line_style(position))
        panel.set(title=preset, xlabel="Year", ylabel="Population (females)", yscale="log")
    panels[0].set_ylim(bottom=1)
    return figure


def main():
    options = command_line("shearwater", __doc__).parse_args()
    folder = options.out
    folder.mkdir(parents=True, exist_ok=True)
    runs = sj.run("shearwater", replicates=2000 if options.quick else None)
    table = analysis.risk_table(runs)
    write_csv(table, folder / "projections.csv")
    twenty_trajectories(runs).savefig(folder / "figure_2.png")
    plotting.risk_curves(runs).savefig(folder / "extinction_risk.png")

    comparison = Comparison()
    compare_life_cycle(comparison, folder)
    compare_projections(comparison, table.set_index("scenario"))
    compare_take(comparison, folder)
    comparison.write(folder)


if __name__ == "__main__":
    main()
