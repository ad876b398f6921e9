"""Colony collapse by social copying (Oro, Alsedà, Hastings, Genovart and Sardanyés)."""

from seabird_jax.models.collapse.model import Collapse

__all__ = ["Collapse"]
