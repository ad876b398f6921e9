"""Impacts: reductions of vital rates, and birds killed."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from seabird_jax import fields
from seabird_jax.errors import InputError
from seabird_jax.parameters import Parameters, parameter_names


def _impact(doc: str, most: float | None = None) -> Any:
    return fields.numbers(0, ndim=(0, 1), at_least=most and -most, at_most=most, doc=doc)


def _error(most: float | None = None) -> Any:
    return fields.numbers(0, ndim=(0, 1), at_least=0, at_most=most, doc="its standard error")


class Impacts(Parameters):
    """Each is one number, or a list with one for each year of the impact. Negative values help."""

    productivity_loss: np.ndarray = _impact("fledglings per pair, subtracted")
    productivity_loss_se: np.ndarray = _error()
    immature_survival_loss: np.ndarray = _impact("subtracted from survival at each young age", 1)
    immature_survival_loss_se: np.ndarray = _error(1)
    adult_survival_loss: np.ndarray = _impact("subtracted from adult survival", 1)
    adult_survival_loss_se: np.ndarray = _error(1)
    fledgling_deaths: np.ndarray = _impact("fledglings killed a year")
    fledgling_deaths_se: np.ndarray = _error()
    immature_deaths: np.ndarray = _impact("immatures killed a year, over all ages from 1")
    immature_deaths_se: np.ndarray = _error()
    adult_deaths: np.ndarray = _impact("adults killed a year")
    adult_deaths_se: np.ndarray = _error()
    mixed_age_deaths: np.ndarray = _impact("birds killed a year, immatures and adults together")
    mixed_age_deaths_se: np.ndarray = _error()

    def _impact_in(self, name: str, elapsed: Array, active: Array) -> tuple[Array, Array]:
        """An impact and its standard error, that many years after it began."""

        def now(given: Any) -> Array:
            values = jnp.asarray(given, float)
            value = jnp.take(values, elapsed, mode="clip") if values.ndim else values
            return jnp.where(active, value, 0)

        return now(getattr(self, name)), now(getattr(self, f"{name}_se"))

    def _yearly_lists(self) -> dict[str, np.ndarray]:
        values = {name: getattr(self, name) for name in parameter_names(Impacts)}
        return {name: value for name, value in values.items() if np.ndim(value)}

    def _check_impacts(self, first: int, last: int, age_at_first_breeding: int) -> None:
        for name, values in self._yearly_lists().items():
            if len(values) != last - first + 1:
                raise InputError(
                    f"{name} has {len(values)} values, but needs {last - first + 1}: one for each "
                    f"year from impact_start, {first}, to impact_end, {last}"
                )
        for name in ("immature_deaths", "immature_deaths_se"):
            if age_at_first_breeding == 1 and np.any(getattr(self, name)):
                raise InputError(f"{name} must be 0: birds that breed at age 1 are never immature")

    def _year_by_year(self, before: int, during: int, after: int) -> dict[str, np.ndarray]:
        """Every impact as a list, with zeros for the years before and after it."""
        table = np.zeros((len(names := parameter_names(Impacts)), before + during + after))
        for row, name in zip(table, names, strict=True):
            row[before : before + during] = getattr(self, name)
        return dict(zip(names, table, strict=True))
