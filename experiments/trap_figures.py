"""The figures of experiments/trap.py. Their panels are lethality (rows) by subsidy (columns)."""

import itertools

import numpy as np

from seabird_jax.analysis import relative_to_control
from seabird_jax.plotting import COLOUR_MAP, PALETTE, new_figure

FEWEST_BIRDS = 20
TIMES_CONTROL = "times the mean before the trap"


def nine_panels(lethalities, subsidies):
    figure, panels = new_figure(9, columns=3, panel_size=(3.5, 2.5), share=True)
    cells = list(itertools.product(lethalities, subsidies))
    for letter, panel, (lethality, subsidy) in zip("abcdefghi", panels, cells, strict=True):
        panel.set_title(f"({letter}) lethality {lethality:g}, {subsidy:,.0f} kJ", fontsize=9)
    return figure, list(zip(panels, cells, strict=True))


def finish(figure, x_label, y_label):
    figure.supxlabel(x_label, fontsize=10)
    figure.supylabel(y_label, fontsize=10)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=3, frameon=False)
    return figure


def time_series(base, start):
    """Figures 2 and S3 to S5. Ratios are left out for a dying colony's last few birds."""

    def relative(variable):
        return relative_to_control(base, trap_start=start, variable=variable)

    def ratio(above, below):
        return above / below.where((below > 0) & (base.population >= FEWEST_BIRDS))

    series = {
        "figure2": (relative("population"), f"Population ({TIMES_CONTROL})"),
        "figureS3": (
            ratio(relative("breeders"), relative("population")),
            f"Breeders per bird ({TIMES_CONTROL})",
        ),
        "figureS4": (
            ratio(relative("fledglings"), relative("chicks")),
            f"Fledglings per chick ({TIMES_CONTROL})",
        ),
        "figureS5": (
            ratio(base.deaths.sel(cause="trap"), base.bird_years),
            "Trap deaths per bird-year",
        ),
    }
    figures = {name: over_years(*data, start) for name, data in series.items()}
    for name in ("figureS3", "figureS4", "figureS5"):
        figures[name].supxlabel(f"Year (colonies of at least {FEWEST_BIRDS} birds)", fontsize=10)
    return figures


def over_years(values, label, start):
    """Faint replicates and their mean. The grey bands are the short and the long term."""
    values = values.sel(year=slice(1, None))
    figure, panels = nine_panels(values.lethality.values, values.subsidy.values)
    years = values.year.values
    for panel, (lethality, subsidy) in panels:
        for life, colour in zip(values.scenario.values, PALETTE, strict=False):
            own = values.sel(scenario=life, lethality=lethality, subsidy=subsidy)
            lines = own.transpose("year", "replicate").to_pandas()
            panel.plot(years, lines, color=colour, linewidth=0.4, alpha=0.2)
            panel.plot(years, lines.mean(axis=1), color=colour, label=life)
        panel.axvline(start, color="k", linestyle="--", linewidth=0.8)
        for first in (start, years[-1] - 9):
            panel.axvspan(first, first + 9, color="0.92", zorder=0)
    figure.axes[0].set_ylim(bottom=0)
    return finish(figure, "Year", label)


def responses(groups, x_label):
    """Means and 95% intervals. `groups` maps each x label to a table and its term."""
    first, _ = next(iter(groups.values()))
    figure, panels = nine_panels(first.lethality.unique(), first.subsidy.unique())
    for panel, (lethality, subsidy) in panels:
        for x, (table, term) in enumerate(groups.values()):
            rows = table[(table.lethality == lethality) & (table.subsidy == subsidy)]
            for i, (_, row) in enumerate(rows.iterrows()):
                place, label = x + 0.18 * (i - 1), None if x else row.scenario
                panel.vlines(place, row[f"{term}_low"], row[f"{term}_high"], color=PALETTE[i])
                panel.plot(place, row[term], "o", markersize=4, color=PALETTE[i], label=label)
        panel.axhline(1, color="0.6", linewidth=0.8, zorder=0)
        panel.set_xticks(range(len(groups)), list(groups))
    return finish(figure, x_label, f"Population ({TIMES_CONTROL})")


def short_and_long(table):
    """Figure 3."""
    return responses({term: (table, term) for term in ("short", "long")}, "Term")


def by_trap(tables):
    """Figure 4."""
    return responses({name: (table, "long") for name, table in tables.items()}, "Trap")


def extinction_map(table, years):
    risk = 100 * table.pivot(index="lethality", columns="subsidy", values="extinct")
    figure, (panel,) = new_figure()
    image = panel.imshow(risk, origin="lower", cmap=COLOUR_MAP, vmin=0, vmax=100, aspect="auto")
    for (row, column), value in np.ndenumerate(risk):
        colour = "w" if value < 55 else "k"
        panel.text(column, row, f"{value:.0f}", color=colour, ha="center", va="center")
    panel.set_xticks(range(risk.shape[1]), [f"{subsidy:,.0f}" for subsidy in risk.columns])
    panel.set_yticks(range(risk.shape[0]), [f"{lethality:g}" for lethality in risk.index])
    panel.set(xlabel="Subsidy (kJ a day per cell)", ylabel="Lethality (per step at risk)")
    panel.set_title(f"Intermediate life history, {table.replicates.iloc[0]} replicates a cell")
    figure.colorbar(image, label=f"Extinct by year {years} (%)")
    return figure
