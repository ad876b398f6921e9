"""Any colony, from its own vital rates, for impact assessment."""

from seabird_jax.models.colony.model import Colony

__all__ = ["Colony"]
