"""Analyses of any model's results. They return tables or Datasets, and draw nothing."""

from seabird_jax.lazy import exports

__getattr__, __dir__, __all__ = exports(
    __name__,
    {
        "fishery": ["catch_frontier", "fishery_table", "relative_abundance"],
        "life_cycle": ["Demography", "demography", "rate_for_growth"],
        "take": [
            "maximum_growth_rate",
            "mean_age_at_first_breeding",
            "minimum_population",
            "potential_biological_removal",
            "survival_without_bycatch",
        ],
        "risk": ["extinction_curve", "extinction_time", "growth_rate", "risk_table"],
    },
)
