"""Figures 4 to 8 of Koehn et al. (2021) under each accounting, then a sweep of harvest rules."""

import itertools
import math

import numpy as np
import pandas as pd
from comparison import Comparison, command_line

import seabird_jax as sj
from seabird_jax import analysis, plotting
from seabird_jax.io import write_csv
from seabird_jax.models.forage import RULES, Seabird
from seabird_jax.plotting import PALETTE, new_figure

YEARS, PAPER_RUNS, SEED = 1000, 100, 1
ACCOUNTINGS = ("published", "equations")
STOCKS, BIRDS = ("anchovy", "sardine"), ("restricted", "flexible")
NAMED = {"harvest": ["unfished", *RULES]}
FIVE_RULES = [rule for rule in RULES if rule != "constant-fmsy"]
ABUNDANCE = "Birds (share of unfished)"
RESPONSES = ["adult_response", "juvenile_response", "fledging_responses", "breeding_response"]
TRAITS = {
    "none": [],
    "prey noise": ["parent_prey_sd", "prey_sd"],
    "clutch size": ["clutch_size"],
    "first breeding": ["first_breeding_age"],
    "all responses": RESPONSES,
    **{name.replace("_", " "): [name] for name in RESPONSES},
    "last age": ["last_age"],
}

# The paper's medians, in the order of RULES. Those that it does not print are None, and are
# taken in turn from the authors' code, run with their seed.
PAPER = {
    ("anchovy", "restricted"): (0.50, 0.00, None, 0.80, 0.50, 0.01),
    ("anchovy", "flexible"): (0.93, 0.68, 0.00, 0.97, None, 0.87),
    ("sardine", "restricted"): (0.51, 0.04, None, 0.85, None, 0.81),
    ("sardine", "flexible"): (0.93, 0.78, 0.26, None, None, None),
}
UNPRINTED = (0.000, 0.933, 0.000, 0.484, 0.985, 0.934, 0.981)
PAPER_TRAITS = {  # anchovy, sardine
    "prey noise": (0.55, 0.53),
    "all responses": (0.80, 0.79),
    "adult response": (0.69, 0.67),
    "juvenile response": (0.53, 0.53),
    "fledging responses": (0.50, 0.51),
    "breeding response": (0.58, 0.57),
}
PAPER_TRAIT_RANGE = (0.62, 0.74)  # for clutch size and first breeding, on either stock


def bird_of(name, accounting):
    """The paper's text gives the flexible bird less prey noise than its code does."""
    bird = Seabird.preset(name)
    return bird.replace(prey_sd=0.01) if (name, accounting) == ("flexible", "equations") else bird


def run(model, over, replicates, keep=None):
    return sj.simulate(model, over=over, replicates=replicates, years=YEARS, seed=SEED, keep=keep)


def rules_table(stock, bird, accounting, replicates):
    model = sj.Forage(stock=stock, bird=bird_of(bird, accounting), accounting=accounting)
    runs = run(model, NAMED, replicates)
    return analysis.fishery_table(runs, runs.sel(harvest="unfished"))


def traits_table(stock, accounting, replicates):
    """The restricted bird with one trait of the flexible, each against its own unfished run."""
    model, flexible = sj.Forage(stock=stock, accounting=accounting), bird_of("flexible", accounting)
    variants = {
        trait: model.replace(bird={name: getattr(flexible, name) for name in names})
        for trait, names in TRAITS.items()
    }
    runs = run(variants, {"harvest": ["constant-low", "unfished"]}, replicates, "population")
    fished, unfished = (runs.sel(harvest=rule, drop=True) for rule in runs.harvest.values)
    return analysis.fishery_table(fished, unfished).rename(columns={"scenario": "trait"})


def sweep_table(stock, accounting, replicates):
    """480 hockey sticks for the restricted bird, and the paper's rules on the same draws."""
    model = sj.Forage(stock=stock, accounting=accounting)
    levels = itertools.product(np.arange(1, 13) / 8, np.arange(8) / 8, (0.1, 0.4, 0.8, 1.2, 1.6))
    sticks = pd.DataFrame(
        [(share * model.fmsy, cutoff, cutoff + ramp) for share, cutoff, ramp in levels],
        columns=["harvest.max_rate", "harvest.cutoff", "harvest.full"],
    )
    named = run(model, NAMED, replicates)
    unfished = named.sel(harvest="unfished")
    swept = analysis.fishery_table(
        run(model, sticks, replicates, ["population", "catch"]), unfished
    )
    return swept, analysis.fishery_table(named.sel(harvest=list(RULES)), unfished)


def stacked(table_of, replicates, **levels):
    """One table for every combination of the levels, indexed by them and by its first column."""
    tables = {}
    for values in itertools.product(*levels.values()):
        print(table_of.__name__, *values, flush=True)
        table = table_of(*values, replicates)
        tables[values] = table.set_index(table.columns[0])
    return pd.concat(tables, names=list(levels))


def part(table, **levels):
    return table.xs(tuple(levels.values()), level=list(levels))


def draw_intervals(panel, rows, shift, colour, label):
    places, value = np.arange(len(rows)) + shift, rows.relative_abundance
    panel.hlines(places, rows.relative_abundance_low, rows.relative_abundance_high, colour, lw=1)
    panel.hlines(places, rows.relative_abundance_q25, rows.relative_abundance_q75, colour, lw=3)
    panel.plot(value, places, "o", color=colour, label=label)
    panel.set_yticks(range(len(rows)), rows.index)
    panel.set(xlabel=ABUNDANCE, xlim=(-0.03, 1.03), ylim=(len(rows) - 0.5, -0.5))


def figure_4(rules):
    metrics = {
        "relative_abundance": ABUNDANCE,
        "years_depleted": "Share of years below 10% of unfished",
        "relative_abundance_variance": "Variance between replicates",
    }
    figure, panels = new_figure(6, columns=2)
    for panel, (metric, stock) in zip(panels, itertools.product(metrics, STOCKS), strict=True):
        for bird in BIRDS:
            values = part(rules, stock=stock, bird=bird).loc[list(RULES[:3]), metric]
            panel.plot([0.25, 0.5, 1], values, "o-", label=bird)
        panel.set(
            title=stock, xlabel="Constant fishing rate (share of Fmsy)", ylabel=metrics[metric]
        )
    panels[0].legend(frameon=False)
    return figure


def figure_5(traits):
    figure, (panel,) = new_figure()
    for stock, shift, colour in zip(STOCKS, (-0.15, 0.15), PALETTE, strict=False):
        draw_intervals(panel, traits.loc[stock], shift, colour, stock)
    panel.set_ylabel("Trait taken from the flexible bird")
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def figure_6(rules):
    figure, panels = new_figure(2, panel_size=(5, 3.6))
    for panel, stock in zip(panels, STOCKS, strict=True):
        for bird, shift, colour in zip(BIRDS, (-0.15, 0.15), PALETTE, strict=False):
            rows = part(rules, stock=stock, bird=bird).loc[FIVE_RULES]
            draw_intervals(panel, rows, shift, colour, bird)
        panel.set_title(stock)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def scores(rules, stock):
    """The five rules for the restricted bird, from 0 for the worst to 3 for the best."""
    rows = part(rules, stock=stock, bird="restricted").loc[FIVE_RULES]
    merits = pd.DataFrame(
        {
            "Birds": rows.relative_abundance,
            "Few fish collapses": -rows.years_collapsed,
            "Fish biomass": rows.mean_biomass,
            "Catch": rows.mean_catch,
            "Steady catch": -rows.catch_sd,
            "Few closures": -rows.years_closed,
        }
    )
    return 3 * (merits - merits.min()) / (merits.max() - merits.min())


def figure_7(rules):
    figure, panels = new_figure(4, columns=2, share=True)
    pairs = itertools.product(STOCKS, ("Few fish collapses", "Fish biomass"))
    for panel, (stock, merit) in zip(panels, pairs, strict=True):
        for rule, row in scores(rules, stock).iterrows():
            panel.plot(row[merit], row["Birds"], "o", markersize=8, label=rule)
        panel.set(title=stock, xlabel=f"{merit} (score; 3 is best)", ylabel="Birds (score)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def figure_8(rules):
    figure, panels = new_figure(2, columns=1, panel_size=(6.4, 2.8))
    for panel, stock in zip(panels, STOCKS, strict=True):
        shown = scores(rules, stock)[["Birds", "Catch", "Steady catch", "Few closures"]]
        shown.T.plot.bar(ax=panel, rot=0, legend=False, color=PALETTE, width=0.8)
        panel.set(title=stock, ylabel="Score (3 is best)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def compare(rules, traits, replicates):
    """The published accounting against the paper, whose own 100 runs have an error too."""
    comparison = Comparison()

    def add(quantity, published, ours, error, rounding=0.005, note=""):
        theirs = error * math.sqrt(replicates / PAPER_RUNS)
        comparison.add(
            quantity, published, ours, error, rounding=rounding, their_error=theirs, note=note
        )

    def add_column(quantity, published, row, column, **more):
        add(quantity, published, row[column], row[f"{column}_se"], **more)

    own, printed = (part(rules, accounting=name) for name in ACCOUNTINGS)
    unprinted = iter(UNPRINTED)
    for (stock, bird), medians in PAPER.items():
        for rule, median in zip(RULES, medians, strict=True):
            cell, rounding = (stock, bird, rule), 0.005
            note = f"the equations as printed give {printed.relative_abundance[cell]:.3f}"
            if (stock, bird) == ("sardine", "restricted"):
                note = f"the paper's 100 sardine runs were kinder to birds than is typical; {note}"
            if median is None:
                median, rounding, note = next(unprinted), 5e-4, f"from the authors' code; {note}"
            quantity, more = f"relative abundance: {', '.join(cell)}", {"rounding": rounding}
            add_column(quantity, median, own.loc[cell], "relative_abundance", note=note, **more)
        best = part(own, stock=stock, bird=bird).relative_abundance[FIVE_RULES].idxmax()
        quantity = f"best rule for birds: {stock}, {bird}"
        comparison.claim(quantity, "hockey-moderate", best, best == "hockey-moderate")

    by_trait = part(traits, accounting="published")
    for position, stock in enumerate(STOCKS):
        for trait, medians in PAPER_TRAITS.items():
            quantity, row = f"flexible {trait}: {stock}", by_trait.loc[stock, trait]
            add_column(quantity, medians[position], row, "relative_abundance")
        for trait in ("clutch size", "first breeding"):
            (low, high), row = PAPER_TRAIT_RANGE, by_trait.loc[stock, trait]
            middle, within = round((low + high) / 2, 2), (high - low) / 2 + 0.005
            more = {"rounding": within, "note": f"the paper gives only the range {low} to {high}"}
            add_column(f"flexible {trait}: {stock}", middle, row, "relative_abundance", **more)

    for stock, variance, depleted, catch, collapse in (
        ("anchovy", 0.02, 1.00, 0.83, 2.6),
        ("sardine", 0.05, 0.92, 0.87, 12),
    ):
        rows = part(own, stock=stock, bird="restricted")
        spread = rows.relative_abundance_variance["constant-low"]
        error = spread * math.sqrt(2 / (replicates - 1))  # as for a normal sample
        add(f"variance of relative abundance: {stock}, constant-low", variance, spread, error)
        row = rows.loc["constant-moderate"]
        note = f"a median share of years; {row.ever_depleted:.0%} of replicates are ever below"
        quantity = f"probability of extinction: {stock}, constant-moderate"
        add_column(quantity, depleted, row, "years_depleted", note=note)
        quantity, rounding = f"collapse length, years: {stock}", 0.05 if collapse < 10 else 0.5
        add_column(quantity, collapse, row, "collapse_length", rounding=rounding)
        most = rows.mean_catch["hockey-high-rate"]
        row = rows.loc["hockey-moderate"] / most
        quantity = f"catch, hockey-moderate over high-rate: {stock}"
        add_column(quantity, catch, row, "mean_catch", note="the paper: 13-17% less, by stock")
        for column, name in (("mean_catch", "catch"), ("catch_sd", "variation in catch")):
            top = rows[column][FIVE_RULES].idxmax()
            holds = top == "hockey-high-rate"
            comparison.claim(f"rule with most {name}: {stock}", "hockey-high-rate", top, holds)
    return comparison


def frontier(folder, stock, accounting, replicates):
    swept, named = sweep_table(stock, accounting, replicates)
    best = analysis.catch_frontier(swept)
    write_csv(swept.assign(on_frontier=swept.index.isin(best.index)), folder / f"sweep-{stock}.csv")
    figure = plotting.catch_trade_off(named, swept=swept)
    figure.axes[0].set_title(f"The restricted bird on {stock}, {accounting} accounting")
    figure.savefig(folder / f"frontier-{stock}.png")
    moderate = named.set_index("harvest").loc["hockey-moderate"]
    better = best[best.mean_catch >= moderate.mean_catch].iloc[0]
    print(
        f"{stock}, {accounting}: hockey-moderate lands {moderate.mean_catch:,.0f} t, keeps "
        f"{moderate.relative_abundance:.0%} of birds and closes {moderate.years_closed:.0%} of "
        f"years. F {better['harvest.max_rate']:.3g} from {better['harvest.cutoff']:.3g} to "
        f"{better['harvest.full']:.3g} lands {better.mean_catch:,.0f} t, keeps "
        f"{better.relative_abundance:.0%} and closes {better.years_closed:.0%}."
    )


def main():
    options = command_line("forage", __doc__).parse_args()
    replicates, sweep_replicates = (100, 16) if options.quick else (1000, 100)
    in_depth = ACCOUNTINGS[:1] if options.quick else ACCOUNTINGS  # compiling takes most of the time
    rules = stacked(rules_table, replicates, stock=STOCKS, bird=BIRDS, accounting=ACCOUNTINGS)
    traits = stacked(traits_table, replicates, stock=STOCKS, accounting=in_depth)
    for accounting in ACCOUNTINGS:
        folder, by_rule = options.out / accounting, part(rules, accounting=accounting)
        folder.mkdir(parents=True, exist_ok=True)
        write_csv(by_rule.reset_index(), folder / "rules.csv")
        for draw in (figure_4, figure_6, figure_7, figure_8):
            draw(by_rule).savefig(folder / f"{draw.__name__}.png")
    for accounting in in_depth:
        folder, by_trait = options.out / accounting, part(traits, accounting=accounting)
        write_csv(by_trait.reset_index(), folder / "traits.csv")
        figure_5(by_trait).savefig(folder / "figure_5.png")
        for stock in STOCKS:
            frontier(folder, stock, accounting, sweep_replicates)
    compare(rules, traits, replicates).write(options.out)


if __name__ == "__main__":
    main()
