"""Harvest rules: the fishing rate that a stock's biomass calls for."""

import re
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from seabird_jax import checks, fields
from seabird_jax.parameters import Parameters

RULES = (
    "constant-low",
    "constant-moderate",
    "constant-fmsy",
    "hockey-moderate",
    "hockey-low-cutoff",
    "hockey-high-rate",
)
"""The names of the paper's six rules."""

_MULTIPLE = re.compile(r"\s*(\d{1,6}\.?\d*|\.\d+)?\s*\*?\s*(fmsy|m)\s*", re.IGNORECASE)


@jax.tree_util.register_static
class RelativeRate(str):
    """A multiple of the stock's Fmsy or natural mortality: `0.5 Fmsy`, `0.5 M`."""

    @property
    def multiple(self) -> float:
        return float(self.split()[0])

    @property
    def of_fmsy(self) -> bool:
        return self.endswith("Fmsy")


def _rate(name: str, value: Any) -> float | RelativeRate:
    if not isinstance(value, str):
        return checks.number(name, value, at_least=0)
    if not (found := _MULTIPLE.fullmatch(value)):
        raise checks.refusal(name, value, 'a number, or a multiple such as "0.5 Fmsy" or "0.5 M"')
    return RelativeRate(f"{found[1] or 1} {found[2].capitalize()}")


class Harvest(Parameters):
    """Fishing at a constant rate or, once `cutoff` is set, by a hockey-stick rule.

    A hockey stick closes the fishery below `cutoff`, and raises the rate in a straight line to
    `max_rate` at `full`. The presets are `unfished` and the paper's six `RULES`, whose rates follow
    the stock that they are applied to.
    """

    max_rate: float | str = eqx.field(
        default=0.0,
        metadata={"clean": _rate, "doc": 'F, per year; 0 is unfished. Or "0.5 Fmsy", "0.5 M"'},
    )
    cutoff: float | None = fields.number(
        None, at_least=0, doc="no fishing below this share of unfished biomass"
    )
    full: float = fields.number(0.8, at_least=0, doc="with a cutoff, max_rate from this share up")

    presets = {
        "unfished": {},
        "constant-low": {"max_rate": "0.25 Fmsy"},
        "constant-moderate": {"max_rate": "0.5 Fmsy"},
        "constant-fmsy": {"max_rate": "1 Fmsy"},
        "hockey-moderate": {"max_rate": "0.5 M", "cutoff": 0.4},
        "hockey-low-cutoff": {"max_rate": "0.5 M", "cutoff": 0.1},
        "hockey-high-rate": {"max_rate": "1 Fmsy", "cutoff": 0.4},
    }

    def check(self) -> None:
        if self.cutoff is not None and self.cutoff > self.full:
            allowed = f"at most full, the level of the full rate, which is {self.full:g}"
            raise checks.refusal("cutoff", self.cutoff, allowed)

    def effort(self, relative_biomass: ArrayLike) -> Array:
        """The share of `max_rate` that applies at this share of unfished biomass."""
        level = jnp.asarray(relative_biomass, float)
        if self.cutoff is None:
            return jnp.ones_like(level)
        ramp = jnp.where(self.full > self.cutoff, self.full - self.cutoff, 1)
        rising = jnp.maximum(level - self.cutoff, 0) / ramp
        return jnp.where(level >= self.full, 1, rising)
