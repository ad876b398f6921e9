"""The base class of every model."""

import abc
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from jaxtyping import ArrayLike, PRNGKeyArray

from seabird_jax.errors import InputError
from seabird_jax.parameters import Parameters


class Model(Parameters):
    """A population model: its fields are its parameters, and three pure methods define it.

    `init`, `step` and `observe` describe one replicate. The other members are optional.

    Float and array fields sweep on one compiled program. Any other field, such as an `int` that
    sets an array's length, compiles once for each of its values.
    """

    observed_units: ClassVar[Mapping[str, str]] = {}
    """The unit of each observed variable, for tables and figures."""

    @abc.abstractmethod
    def init(self, key: PRNGKeyArray) -> Any:
        """The state in year 0, as any pytree of arrays."""

    @abc.abstractmethod
    def step(self, state: Any, key: PRNGKeyArray) -> Any:
        """The state one year later."""

    @abc.abstractmethod
    def observe(self, state: Any) -> Mapping[str, ArrayLike]:
        """The variables to record, by name. Analyses look for `population`."""

    def observed_axes(self) -> Mapping[str, Mapping[str, Sequence[Any]]]:
        """Names and labels for the axes of observed arrays: `{"deaths": {"cause": [...]}}`."""
        return {}

    def year_labels(self, years: int) -> np.ndarray:
        """The `year` coordinate of a run: one label for the start and one for each step."""
        return np.arange(years + 1)

    def caveats(self) -> Sequence[str]:
        """What a reader of this model's results must be told."""
        return ()

    def prepare(self, years: int) -> Self:
        """Check the model against a run's length, and fill its derived fields.

        The engine calls it once for each grid cell, outside JAX, before anything compiles.
        """
        return self

    def batch_lanes(self, platform: str) -> int | None:
        """How many trajectories to step at once on `"cpu"` or `"gpu"`; None leaves it open.

        With 1 there is no `vmap`, so `lax.cond` and `lax.while_loop` really skip work.
        """
        return None

    def shortfall(self, state: Any) -> ArrayLike:
        """The room that a finished replicate needed, if its arrays were too small; otherwise 0."""
        return 0

    def enlarged(self, needed: int) -> Self:
        """A copy with room for a `shortfall`, with which the engine repeats the batch."""
        raise InputError(f"{type(self).__name__} ran out of room: it needs {needed}")
