"""Analyses of any model's results. They return tables or Datasets, and draw nothing."""

from seabird_jax.lazy import exports

__getattr__, __dir__, __all__ = exports(
    __name__,
    {
        "counterfactual": ["impact_table"],
        "toll": ["LargestToll", "largest_toll"],
        "fishery": ["catch_frontier", "fishery_table", "relative_abundance"],
        "comparison": ["compare_scenarios"],
        "sensitivity": ["glm_sensitivity", "one_at_a_time", "sobol_indices"],
        "significance": ["quasi_poisson_glm", "steel_dwass"],
        "life_cycle": ["Demography", "demography", "rate_for_growth"],
        "take": [
            "maximum_growth_rate",
            "mean_age_at_first_breeding",
            "minimum_population",
            "potential_biological_removal",
            "survival_without_bycatch",
        ],
        "responses": ["relative_to_control", "trap_responses"],
        "tracks": ["record_tracks"],
        "risk": ["extinction_curve", "extinction_time", "growth_rate", "risk_table"],
    },
)
