"""A result's cells, arranged as the groups of replicates that a comparison sets side by side."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seabird_jax import checks
from seabird_jax.analysis.outcomes import Outcome
from seabird_jax.analysis.trajectories import Runs, cell_dimensions, cell_label
from seabird_jax.errors import InputError, shown, unknown

Along = str | Sequence[str] | None


@dataclass(frozen=True)
class Groups:
    """An outcome by (stratum, group, replicate). Groups are compared within each stratum.

    Attributes:
        strata: One row of coordinates per stratum. It has no columns if there is only one.
        cells: One row of coordinates per group.
        baseline: The position of the group that the others are measured from.
    """

    label: str
    values: np.ndarray
    strata: pd.DataFrame
    cells: pd.DataFrame
    baseline: int

    @property
    def names(self) -> list[str]:
        return [cell_label(row) for row in self.cells.to_dict("records")]

    def table(self, rows_of: Callable[[np.ndarray], pd.DataFrame]) -> pd.DataFrame:
        """Each stratum's rows, after its coordinates."""
        parts = [rows_of(values) for values in self.values]
        strata = self.strata.loc[self.strata.index.repeat([len(part) for part in parts])]
        table = side_by_side(strata, pd.concat(parts))
        table.attrs = {"outcome": self.label}
        return table


def side_by_side(coordinates: pd.DataFrame, results: pd.DataFrame) -> pd.DataFrame:
    if clashes := set(coordinates) & set(results):
        raise InputError(
            f"the dimension {min(clashes)!r} has the name of a column of the result; "
            "rename it with runs.rename"
        )
    return pd.concat([part.reset_index(drop=True) for part in (coordinates, results)], axis=1)


def make_groups(runs: Runs, outcome: Outcome, along: Along, baseline: Any) -> Groups:
    data = outcome.of(runs)
    if (replicates := data.sizes.get("replicate", 0)) < 2:
        raise InputError(
            f"{data.name!r} has a value for {replicates} replicates, but a comparison needs "
            "a replicate dimension of at least 2"
        )
    labels = {name: data[name].values for name in cell_dimensions(data)}
    cells = compared_cells(labels, along)
    strata = _crossed({name: own for name, own in labels.items() if name not in cells})
    values = data.transpose(*strata, *cells, "replicate").values
    values = values.reshape(len(strata), len(cells), replicates)
    if not np.ptp(values, axis=-1).any():
        raise InputError(
            f"the outcome {data.name!r} has no variance: every replicate of a scenario gives the "
            f"same value ({values.flat[0]:g} in the first), so there is nothing to test; "
            "choose another outcome or threshold, or a model with chance in it"
        )
    return Groups(str(data.name), values, strata, cells, baseline_position(cells, baseline))


def compared_cells(labels: Mapping[str, Any], along: Along) -> pd.DataFrame:
    """The coordinates of the groups: by default the scenarios, or else every cell."""
    if along is None:
        along = ["scenario"] if len(labels.get("scenario", ())) > 1 else list(labels)
    names: list[Any] = list(along) if isinstance(along, list | tuple) else [along]
    for name in names:
        if checks.text("along", name) not in labels:
            raise unknown("dimension in along", name, labels)
    cells = _crossed({name: labels[name] for name in names})
    if len(cells) < 2:
        raise InputError("there is only one scenario or grid cell, but a comparison needs two")
    return cells


def _crossed(labels: Mapping[str, Any]) -> pd.DataFrame:
    if not labels:
        return pd.DataFrame(index=[0])
    return pd.MultiIndex.from_product(labels.values(), names=list(labels)).to_frame(index=False)


def baseline_position(cells: pd.DataFrame, baseline: Any) -> int:
    """The first cell that has the given label, or labels. With none given, the first of all."""
    matches = np.ones(len(cells), bool)
    for name, label in _wanted(cells, baseline):
        if name not in cells:
            raise unknown("dimension in baseline", name, cells)
        if not np.isscalar(label) or not (cells[name] == label).any():
            raise unknown(f"baseline {name}", label, cells[name].unique())
        matches &= (cells[name] == label).to_numpy()
    return int(matches.argmax())


def _wanted(cells: pd.DataFrame, baseline: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(baseline, Mapping):
        yield from baseline.items()
    elif isinstance(baseline, list | tuple):
        if len(baseline) != cells.shape[1]:
            raise InputError(
                f"baseline is {shown(baseline)}, but must have a label for each of "
                f"{', '.join(cells)}"
            )
        yield from zip(cells, baseline, strict=True)
    elif baseline is not None:
        yield cells.columns[0], baseline
