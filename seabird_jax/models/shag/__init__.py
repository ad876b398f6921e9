"""The Berlengas shag's daily stocks and flows (De la Cruz et al. 2021, doi:10.1111/acv.12751)."""

from seabird_jax.models.shag.model import Shag

__all__ = ["Shag"]
