"""The one number per replicate that a comparison or a sensitivity analysis is about."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from seabird_jax import checks
from seabird_jax.analysis.risk import extinction_time, growth_rate
from seabird_jax.analysis.trajectories import Runs, finite_values, over_years, trajectories
from seabird_jax.errors import InputError

OutcomeFunction = Callable[[xr.Dataset], xr.DataArray]

_LABELS = {
    "final": "Final {variable}{units}",
    "change": "Change in {variable} (%)",
    "mean": "Mean {variable}{units}",
    "minimum": "Lowest {variable}{units}",
    "growth_rate": "Growth rate of {variable} (per year)",
    "extinction_risk": "Risk of {variable} below {threshold:g}",
    "extinction_time": "Time until {variable} is below {threshold:g} (years)",
}
OUTCOMES = tuple(_LABELS)


@dataclass(frozen=True)
class Outcome:
    """One of `OUTCOMES`, with the variable and threshold that it reads, or a user's function."""

    kind: str | OutcomeFunction
    variable: str
    threshold: float

    def __post_init__(self) -> None:
        if not callable(self.kind):
            object.__setattr__(self, "kind", checks.choice("outcome", self.kind, OUTCOMES))
        checks.text("variable", self.variable)
        checks.number("threshold", self.threshold)

    @property
    def lower_is_better(self) -> bool:
        return self.kind == "extinction_risk"

    def of(self, runs: Runs) -> xr.DataArray:
        """The outcome as finite float64 values, named by a label for people."""
        if callable(self.kind):
            values = self.kind(runs)  # type: ignore[arg-type]
            if not isinstance(values, xr.DataArray) or values.dtype.kind not in "biuf":
                found = getattr(values, "dtype", "") if isinstance(values, xr.DataArray) else ""
                returned = f"{type(values).__name__} {found}".strip()
                raise checks.refusal("what outcome returns", returned, "a DataArray of numbers")
            if "year" in values.dims:
                raise InputError(
                    "what outcome returns still has a year dimension; "
                    "choose a year, as with .isel(year=-1), or reduce over the years"
                )
            name = getattr(self.kind, "__name__", "<unnamed>")
            label = "Outcome" if name.startswith("<") else name.replace("_", " ").capitalize()
        else:
            data = trajectories(runs, self.variable)
            units = f" ({data.attrs['units']})" if data.attrs.get("units") else ""
            variable = str(data.name or self.variable).replace("_", " ")
            label = _LABELS[self.kind].format(
                variable=variable, units=units, threshold=self.threshold
            )
            values = self._named(data)
        values = values.astype(np.float64).rename(label).compute()
        finite_values(values)
        return values

    def _named(self, data: xr.DataArray) -> xr.DataArray:
        final = data.isel(year=-1, drop=True)
        if self.kind == "final":
            return final
        if self.kind == "mean":
            return over_years(data, lambda birds: birds.mean(axis=-1, dtype=np.float64))
        if self.kind == "minimum":
            return over_years(data, lambda birds: birds.min(axis=-1))
        if self.kind in ("extinction_risk", "extinction_time"):
            times = extinction_time(data, threshold=self.threshold)
            horizon = float(data.year[-1] - data.year[0])
            return times <= horizon if self.kind == "extinction_risk" else times.clip(max=horizon)
        start = data.isel(year=0, drop=True).astype(np.float64)
        if (start <= 0).any():
            raise InputError(
                f"outcome {self.kind!r} is undefined, as {data.name!r} starts at "
                f"{float(start.min()):g}; choose another outcome, such as 'final'"
            )
        return 100 * (final / start - 1) if self.kind == "change" else growth_rate(data)
