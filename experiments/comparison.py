"""What the experiments share: their command line, and the table of published against ours."""

import argparse
import math
from pathlib import Path

import pandas as pd

from seabird_jax.io import write_csv

COLUMNS = ["quantity", "published", "ours", "standard_error", "agrees", "note"]
STANDARD_ERRORS = 3


def command_line(name, description):
    """A parser with `--out` and `--quick`, to which an experiment may add its own flags."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--out", type=Path, default=Path("results") / f"{name}-experiment")
    parser.add_argument("--quick", action="store_true", help="fewer replicates, for a smoke test")
    return parser


class Comparison:
    """Rows of `comparison.csv`, all judged by one rule.

    A value agrees when it lies within three standard errors of the published one, plus the
    published value's rounding. The standard error combines ours with the source's, where known.
    """

    def __init__(self):
        self.rows = []

    def add(self, quantity, published, ours, error=0.0, *, rounding=0.0, their_error=0.0, note=""):
        """Compare two numbers. `rounding` is half of the last printed digit."""
        allowed = STANDARD_ERRORS * math.hypot(error, their_error) + rounding
        agrees = bool(abs(ours - published) <= allowed * (1 + 1e-9))
        self.rows.append([quantity, published, float(ours), float(error), agrees, note])

    def claim(self, quantity, published, ours, holds, *, note=""):
        """Record a statement that is no single number, such as an ordering."""
        self.rows.append([quantity, published, ours, math.nan, bool(holds), note])

    def write(self, folder):
        table = pd.DataFrame(self.rows, columns=COLUMNS)
        write_csv(table, folder / "comparison.csv")
        print(f"{table.agrees.sum()} of {len(table)} quantities agree; see {folder}/comparison.csv")
        return table
