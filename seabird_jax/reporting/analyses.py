"""The analysis tables of a scenario file."""

import warnings
from importlib import import_module

from seabird_jax.errors import InputError, within
from seabird_jax.io.scenario import Scenario
from seabird_jax.reporting.section import Analysis

# Each name is a module here that defines the capitalised class. Of those that a file asks for, the
# first in this order leads the output, as summary.csv and figure.png. Risk is always among them.
ANALYSES = ("impact", "toll", "responses", "fishery", "compare", "risk", "sensitivity", "observed")


def analyses_of(scenario: Scenario) -> dict[str, Analysis]:
    """A scenario's analyses, checked, in the order of `ANALYSES`."""
    tables = {"risk": {}, **scenario.tables}
    analyses = {}
    for name in (name for name in ANALYSES if name in tables):
        with within(f"[{name}]"):
            kind = getattr(import_module(f"{__package__}.{name}"), name.capitalize())
            analysis = kind(**tables[name]).resolved(scenario)
            if needed := analysis.unmet_size(scenario):
                warnings.warn(f"[{name}] is left out, as it needs {needed}", stacklevel=2)
                continue
            analysis.check_scenario(scenario)
            analyses[name] = analysis
    return analyses


def check_variables(analyses: dict[str, Analysis], kept: list[str]) -> None:
    for name, analysis in analyses.items():
        for variable in analysis.variables():
            if variable not in kept:
                raise InputError(
                    f"[{name}] needs the variable {variable!r}, but the run keeps {', '.join(kept)}"
                )
