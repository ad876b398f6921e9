"""Random draws that are fast under `vmap`."""

from seabird_jax.sampling.streams import exponential, fold_in, normal, normals, split, uniform

__all__ = ["exponential", "fold_in", "normal", "normals", "split", "uniform"]
