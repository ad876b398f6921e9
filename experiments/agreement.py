"""Write docs/agreement.md from the experiments' results in docs/comparisons."""

from pathlib import Path

import pandas as pd

DOCS = Path(__file__).resolve().parents[1] / "docs"
SOURCES = {
    "shearwater": ("Genovart et al. (2016)", "models/shearwater.md"),
    "recapture": ("Genovart et al. (2016), on simulated histories", "recapture.md"),
    "trap": ("Anguita et al.", "models/trap.md"),
    "collapse": ("Oro et al.", "models/collapse.md"),
    "forage": ("Koehn et al. (2021)", "models/forage.md"),
    "shag": ("De la Cruz et al. (2021)", "models/shag.md"),
    "colony": ("the Seabird PVA Tool, nepva 4.18", "nepva.md"),
}
INTRODUCTION = """# Agreement with the papers

`python experiments/NAME.py [--out DIR] [--quick]` redoes one source's tables and figures, and
writes `comparison.csv`. This page lists the rows that disagree; the linked files have all rows.
After a full run, copy that file to `docs/comparisons/NAME.csv` and run
`python experiments/agreement.py`.

A number agrees if it is within three standard errors of the published one, plus its rounding. The
error joins ours with the source's, where that is known. The rule is strict: with many
replicates, a difference too small to matter can fail it. Agreement is no independent test where a
reading was selected or calibrated to fit, and each model's page says where that is so.
"""


def cell(value):
    try:
        return "" if value == "" else f"{float(value):.6g}"
    except ValueError:
        return value.removeprefix("'").replace("|", r"\|")


def section(name, source, manual):
    table = pd.read_csv(DOCS / "comparisons" / f"{name}.csv", dtype=str, keep_default_na=False)
    misses = table[table.agrees != "True"]
    lines = [
        f"## {name.capitalize()}\n",
        f"Against {source}: {len(table) - len(misses)} of {len(table)} quantities agree "
        f"([all rows](comparisons/{name}.csv), [discussion]({manual})).",
    ]
    if len(misses):
        lines.append("\n| quantity | published | ours | note |\n| --- | --- | --- | --- |")
    for row in misses.itertuples():
        error = f" ± {float(row.standard_error):.2g}" if float(row.standard_error or 0) else ""
        cells = cell(row.quantity), cell(row.published), cell(row.ours) + error, cell(row.note)
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def page():
    return "\n".join([INTRODUCTION, *(section(name, *about) for name, about in SOURCES.items())])


if __name__ == "__main__":
    (DOCS / "agreement.md").write_text(page(), "utf-8")
