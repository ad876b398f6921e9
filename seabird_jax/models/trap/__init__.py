"""Fishery discards as an ecological trap: the individual-based model of Anguita et al."""

from seabird_jax.models.trap.model import Trap

__all__ = ["Trap"]
