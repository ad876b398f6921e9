"""Two example colonies. Their rates follow the Seabird PVA Tool's defaults, and are not advice."""

from typing import Any

PRESETS: dict[str, dict[str, Any]] = {
    "kittiwake": {
        "max_brood": 2,
        "immature_survival": [0.790, 0.854, 0.854, 0.854],
        "immature_survival_sd": 0.077,
        "burn_in": 5,
    },
    "puffin": {
        "count": 20_000,
        "count_unit": "adults",
        "age_at_first_breeding": 5,
        "max_brood": 1,
        "productivity": 0.574,
        "productivity_sd": 0.14,
        "immature_survival": [0.892, 0.892, 0.892, 0.760, 0.805],
        "immature_survival_sd": [0.108, 0.108, 0.108, 0.093, 0.083],
        "adult_survival": 0.907,
        "adult_survival_sd": 0.083,
    },
}
