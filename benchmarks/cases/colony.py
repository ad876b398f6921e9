"""A kittiwake colony with two impact scenarios, from 2023 to 2060, against vectorised NumPy."""

from functools import partial

import seabird_jax as sj
from benchmarks.baselines import colony as plain
from benchmarks.harness import race

START = [3020, 2382, 2030, 1731, 10_000]
IMPACTS = [
    ([0, 0, 0, 0, 0, 0], 0),
    ([0, 0, 0, 0, 0, 0.01], 0),
    ([0.04, 0.005, 0.005, 0.005, 0.005, 0.01], 0),
]


def scenarios():
    baseline = sj.Colony.preset("kittiwake").replace(impact_start=2026)
    adult = baseline.replace(adult_survival_loss=0.01)
    every = adult.replace(productivity_loss=0.04, immature_survival_loss=0.005)
    return {"baseline": baseline, "adult": adult, "all": every}


def measure(quick):
    large = 20_000 if quick else 100_000
    cases = [("", scenarios(), 5_000), ("", scenarios(), large)]
    if not quick:
        cases.append((", unpaired", sj.Colony.unpaired(scenarios()), large))
    results = []
    for label, models, replicates in cases:
        size = {"replicates": replicates, "years": 37, "seed": 1}
        results.append(
            race(
                f"colony, 3 scenarios x {replicates:,} replicates{label}",
                partial(sj.simulate, models, keep="population", **size),
                partial(plain.project, plain.KITTIWAKE, START, IMPACTS, first_impact=3, **size),
                repeats=2,
                note="against vectorised NumPy",
            )
        )
    return results
