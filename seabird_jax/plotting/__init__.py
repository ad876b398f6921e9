"""Figures. Each function returns a matplotlib Figure and changes no global setting."""

from seabird_jax.lazy import exports

__getattr__, __dir__, __all__ = exports(
    __name__,
    {
        "impact": ["counterfactual_chart", "projection_chart", "toll_chart"],
        "collapse": ["collapse_dynamics", "collapse_fit"],
        "comparison": ["ranking_chart"],
        "sensitivity": ["index_chart", "tornado_chart"],
        "style": ["COLOUR_MAP", "PALETTE", "line_style", "new_figure"],
        "trajectories": ["fan_chart", "risk_curves"],
        "trap": ["response_chart", "track_map"],
        "fishery": ["catch_trade_off"],
        "recapture": ["recapture_rates"],
    },
)
