"""What `[compare]` and `[sensitivity]` share: the choice of outcome, and how numbers are shown."""

import numpy as np
import pandas as pd

from seabird_jax import fields
from seabird_jax.analysis.outcomes import OUTCOMES
from seabird_jax.reporting.section import Analysis


class OutcomeAnalysis(Analysis):
    """An analysis of one outcome."""

    outcome: str = fields.choice("final", OUTCOMES, doc="what to measure in each replicate")
    variable: str = fields.text("population", doc="the observed variable that it reads")
    threshold: float = fields.number(1, doc="a replicate is extinct once it falls below this")
    level: float = fields.number(0.95, above=0, below=1, doc="the coverage of intervals")


def digits_for(values: pd.Series) -> int:
    """The decimals that show the largest value to four figures."""
    largest = values.abs().max()
    return int(np.clip(3 - np.floor(np.log10(largest)), 0, 10)) if largest > 0 else 2


def intervals(table: pd.DataFrame, name: str, digits: int) -> pd.Series:
    """A column with its `_low` and `_high`, as `1.20 (1.10 to 1.30)`."""

    def text(row: pd.Series) -> str:
        value, low, high = (f"{number:z,.{digits}f}" for number in row)
        return "undefined" if row.isna().any() else f"{value} ({low} to {high})"

    return table[[name, f"{name}_low", f"{name}_high"]].apply(text, axis=1)


def p_text(p: float) -> str:
    return "undefined" if np.isnan(p) else "< 0.001" if p < 0.001 else f"{p:.3f}"
