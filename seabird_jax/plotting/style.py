"""The look that all figures share. Figures are made without pyplot, so no global state changes."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
COLOUR_MAP = "viridis"
_DASHES = ("-", "--", ":", "-.")


def new_figure(
    panels: int = 1,
    *,
    columns: int | None = None,
    panel_size: tuple[float, float] | None = None,
    share: bool = False,
) -> tuple[Figure, list[Axes]]:
    """A figure and its panels in reading order. `panel_size` is in inches."""
    columns = columns or (panels if panels <= 3 else max(2, math.ceil(math.sqrt(panels))))
    rows = math.ceil(panels / columns)
    width, height = panel_size or ((6.4, 4.2) if panels == 1 else (4.0, 3.0))
    figure = Figure(figsize=(columns * width, rows * height), dpi=130, layout="constrained")
    axes: list[Axes] = []
    for position in range(panels):
        first = axes[0] if share and axes else None
        panel = figure.add_subplot(rows, columns, position + 1, sharex=first, sharey=first)
        panel.set_prop_cycle(color=PALETTE)
        panel.spines[["top", "right"]].set_visible(False)
        axes.append(panel)
    return figure, axes


def line_style(position: int) -> dict[str, str]:
    """Colour and dashes for the nth series, so that series stay apart when the colours run out."""
    lap, colour = divmod(position, len(PALETTE))
    return {"color": PALETTE[colour], "linestyle": _DASHES[lap % len(_DASHES)]}


def literal(text: object) -> str:
    """A user's text as a label: not parsed as mathematics, and not hidden from a legend."""
    label = str(text).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label
