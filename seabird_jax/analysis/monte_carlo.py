"""Statistics over replicates, each with its Monte Carlo standard error."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr


class Estimate(NamedTuple):
    value: xr.DataArray
    error: xr.DataArray

    def columns(self, name: str) -> dict[str, xr.DataArray]:
        return {name: self.value, f"{name}_se": self.error}


def mean(samples: xr.DataArray) -> Estimate:
    """The mean, or the share if the samples are true or false. A NaN sample makes it NaN."""
    samples, count = samples.astype(np.float64), samples.sizes["replicate"]
    value = samples.mean("replicate", skipna=False)
    if count < 2:
        return Estimate(value, value * np.nan)
    return Estimate(value, samples.std("replicate", ddof=1, skipna=False) / math.sqrt(count))


def quantile(samples: xr.DataArray, level: float, method: str = "linear") -> Estimate:
    """A quantile. Its error is read from the order statistics two binomial errors either side."""
    spread = math.sqrt(level * (1 - level) / samples.sizes["replicate"])
    levels = [max(0, level - 2 * spread), level, min(1, level + 2 * spread)]
    with np.errstate(invalid="ignore"):
        found = samples.astype(np.float64).quantile(
            levels, "replicate", method=method, skipna=False
        )  # type: ignore[arg-type]
    low, value, high = (found.isel(quantile=i, drop=True) for i in range(3))
    enough = samples.sizes["replicate"] > 1
    return Estimate(
        value, (high - low) * (spread / (levels[2] - levels[0]) if enough and spread else np.nan)
    )
