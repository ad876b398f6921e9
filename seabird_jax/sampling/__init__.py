"""Random draws that are fast under `vmap`."""

from seabird_jax.sampling.continuous import beta, beta_quantile, gamma, gamma_quantile
from seabird_jax.sampling.counts import binomial, binomial_quantile, poisson, poisson_quantile
from seabird_jax.sampling.curves import BetaCurve, GammaCurve, check_beta
from seabird_jax.sampling.streams import exponential, fold_in, normal, normals, split, uniform

__all__ = [
    "BetaCurve",
    "GammaCurve",
    "beta",
    "beta_quantile",
    "binomial",
    "binomial_quantile",
    "check_beta",
    "exponential",
    "fold_in",
    "gamma",
    "gamma_quantile",
    "normal",
    "normals",
    "poisson",
    "poisson_quantile",
    "split",
    "uniform",
]
