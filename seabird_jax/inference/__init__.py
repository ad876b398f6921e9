"""Fitting models to counts and to capture histories."""

from seabird_jax.lazy import exports

__getattr__, __dir__, __all__ = exports(
    __name__,
    {
        "batches": ["evaluate"],
        "collapse.fit": ["fit_collapse"],
        "collapse.problem": ["CollapseProblem"],
        "collapse.result": ["CollapseFit"],
        "genetic": ["genetic_search"],
        "gradient": ["gradient_search"],
        "grid": ["grid_search"],
        "marquardt": ["least_squares"],
        "optimum": ["Optimum"],
        "recapture.breeding": ["fit_breeding_success"],
        "recapture.fit": ["RecaptureFit"],
        "recapture.goodness": ["goodness_of_fit", "m_array"],
        "recapture.histories": ["CaptureHistories"],
        "recapture.model": ["RecaptureModel"],
        "recapture.projection": ["fitted_shearwater"],
        "recapture.selection": ["akaike_weights", "qaicc", "qaicc_table"],
        "recapture.structure": ["Matrices", "MultiEvent", "Rate"],
    },
)
