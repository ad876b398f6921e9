"""Tornado and index charts of the tables that the sensitivity analyses return."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from seabird_jax import checks
from seabird_jax.errors import InputError
from seabird_jax.plotting.style import PALETTE, literal, new_figure

MOST_PARAMETERS = 20
_INDICES = {"first_order": "alone (first order)", "total": "with its interactions (total)"}


def tornado_chart(table: pd.DataFrame, *, most: int = MOST_PARAMETERS) -> Figure:
    """Bars from the unchanged outcome to each changed one. A cross marks a change not made.

    Args:
        table: A result of `one_at_a_time`.
        most: How many parameters to draw, from the top of the table.
    """
    if not {"parameter", "change", "effect", "baseline"} <= set(getattr(table, "columns", ())):
        raise InputError("tornado_chart needs the table that one_at_a_time returns")
    figure, panel, names = _parameter_rows(table, most)
    baseline, shares = table.baseline.iloc[0], sorted(table.change.unique())
    sizes = sorted({abs(share) for share in shares})
    key: list[Patch | Line2D] = []
    for share in shares:
        rows = table[table.change == share].set_index("parameter").reindex(names)
        # Larger changes are paler and lie behind. Rises and falls each have half of the row.
        paleness = 0.7 * sizes.index(abs(share)) / len(sizes)
        colour: Any = tuple(c + (1 - c) * paleness for c in to_rgb(PALETTE[0 if share > 0 else 1]))
        places = np.arange(len(names)) + 0.2 * np.sign(share)
        made = rows.effect.notna().to_numpy()
        layer = 2 - paleness
        panel.barh(places[made], rows.effect[made], 0.38, baseline, color=colour, zorder=layer)
        panel.plot([baseline] * (~made).sum(), places[~made], "x", color="black", zorder=3)
        key.append(Patch(color=colour, label=f"{100 * share:+g}%"))
    if table.effect[table.parameter.isin(names)].isna().any():
        key.append(Line2D([], [], color="black", marker="x", linestyle="", label="not possible"))
    panel.use_sticky_edges = False
    panel.axvline(baseline, color="black", linewidth=0.8)
    panel.set_xlabel(literal(table.attrs.get("outcome", "Outcome")))
    _legend(figure, key)
    return figure


def index_chart(table: pd.DataFrame, *, most: int = MOST_PARAMETERS) -> Figure:
    """Sobol indices or standardised coefficients, with their intervals.

    Args:
        table: A result of `sobol_indices` or `glm_sensitivity`.
        most: How many parameters to draw, from the top of the table.
    """
    columns = set(getattr(table, "columns", ()))
    if {"parameter", *_INDICES} <= columns:
        series, meaning = _INDICES, "Share of the outcome's variance"
    elif {"parameter", "coefficient"} <= columns:
        series, meaning = {"coefficient": ""}, "SDs of the outcome per SD of the parameter"
    else:
        raise InputError("index_chart needs the table of sobol_indices or glm_sensitivity")
    figure, panel, names = _parameter_rows(table, most)
    rows, height = table.head(len(names)), 0.76 / len(series)
    for position, (name, label) in enumerate(series.items()):
        places = np.arange(len(names)) + height * (position - (len(series) - 1) / 2)
        errors = [rows[name] - rows[f"{name}_low"], rows[f"{name}_high"] - rows[name]]
        panel.barh(
            places, rows[name], height, xerr=errors, color=PALETTE[5 - 5 * position], label=label
        )
    panel.axvline(0, color="black", linewidth=0.8)
    panel.set_xlabel(meaning)
    panel.set_title(literal(table.attrs.get("outcome", "")), fontsize="medium")
    if len(series) > 1:
        _legend(figure, panel.get_legend_handles_labels()[0])
    return figure


def _parameter_rows(table: pd.DataFrame, most: int) -> tuple[Figure, Axes, list[str]]:
    every = list(table.parameter.unique())
    names = every[: checks.integer("most", most, at_least=1)]
    figure, (panel,) = new_figure(panel_size=(7.5, 1.6 + 0.32 * len(names)))
    panel.set_yticks(range(len(names)), [literal(name) for name in names])
    panel.set_ylim(len(names) - 0.4, -0.6)
    if len(names) < len(every):
        panel.set_ylabel(f"The first {len(names)} of {len(every)} parameters")
    return figure, panel, names


def _legend(figure: Figure, handles: Sequence[object]) -> None:
    columns = min(len(handles), 5)
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False)
