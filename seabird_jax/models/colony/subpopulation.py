"""A part of a colony with a count of its own."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from seabird_jax import fields
from seabird_jax.errors import InputError, unknown
from seabird_jax.models.colony.biology import Biology
from seabird_jax.models.colony.impacts import Impacts
from seabird_jax.parameters import parameter_fields, parameter_names


def _own(name: str) -> Any:
    """The colony's field of that name, made optional."""
    (field,) = (field for field in parameter_fields(Biology) if field.name == name)
    return dataclasses.field(default=None, metadata={**field.metadata, "optional": True})


class Subpopulation(Impacts):
    """It needs a `name` and a `count`. A rate that it leaves out is the colony's.

    Its impacts come on top of the colony's. No bird moves between subpopulations, and each has its
    own good and bad years.
    """

    name: str | None = fields.text(None, doc="its label in the results")
    count: float | None = _own("count")
    count_year: int | None = _own("count_year")
    starting_immatures: np.ndarray | None = _own("starting_immatures")
    productivity: float | None = _own("productivity")
    productivity_sd: float | None = _own("productivity_sd")
    productivity_slope: float | None = _own("productivity_slope")
    productivity_shape: float | None = _own("productivity_shape")
    immature_survival: np.ndarray | None = _own("immature_survival")
    immature_survival_sd: np.ndarray | None = _own("immature_survival_sd")
    immature_survival_slope: np.ndarray | None = _own("immature_survival_slope")
    immature_survival_shape: np.ndarray | None = _own("immature_survival_shape")
    adult_survival: float | None = _own("adult_survival")
    adult_survival_sd: float | None = _own("adult_survival_sd")
    adult_survival_slope: float | None = _own("adult_survival_slope")
    adult_survival_shape: float | None = _own("adult_survival_shape")

    def check(self) -> None:
        if not self.name or self.count is None:
            raise InputError(f"needs a {'count' if self.name else 'name'}")

    def _own_biology(self) -> dict[str, Any]:
        values = {name: getattr(self, name, None) for name in parameter_names(Biology)}
        return {name: value for name, value in values.items() if value is not None}


def by_position(current: Sequence[Subpopulation], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Changes in which a key such as `subpopulations.north.count` has its name made a position."""
    changes = dict(changes)
    if isinstance(changes.get("subpopulations"), Mapping) and current:
        changes |= {f"subpopulations.{k}": v for k, v in changes.pop("subpopulations").items()}
    elif "subpopulations" in changes:
        clean = fields.parts(Subpopulation).metadata["clean"]
        current = changes["subpopulations"] = clean("subpopulations", changes["subpopulations"])
    return {positional_key(current, key): value for key, value in changes.items()}


def positional_key(parts: Sequence[Subpopulation], key: str) -> str:
    """Names match in any letter case, as scenario files put their keys in lower case."""
    field, _, rest = key.partition(".")
    if field != "subpopulations" or not rest:
        return key
    positions = {str(i): i for i in range(len(parts))}
    positions |= {str(part.name).lower(): i for i, part in enumerate(parts)}
    fitting = [name for name in positions if f"{rest.lower()}.".startswith(f"{name}.")]
    if not fitting:
        raise unknown("subpopulation", rest.split(".")[0], [part.name for part in parts])
    name = max(fitting, key=len)
    return f"{field}.{positions[name]}{rest[len(name) :]}"
