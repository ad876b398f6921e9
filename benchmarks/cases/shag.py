"""The eight shag scenarios through `simulate`, against NumPy on one core.

We jump over days in closed form. The first two rows race NumPy that steps every day, as the paper
does. The third gives NumPy our short cut, and in the fourth both step and record every day.
"""

import itertools

import seabird_jax as sj
from benchmarks.baselines.shag import day_by_day, in_jumps
from benchmarks.harness import race

YEARS = 10
REMOVALS = {"rats": [1, 0], "bycatch": [1, 0], "tourism": [1, 0]}
SCENARIOS = [
    sj.Shag(**dict(zip(REMOVALS, values, strict=True))).as_dict()
    for values in itertools.product(*REMOVALS.values())
]


def eight_scenarios(name, replicates, keep, *, jumps=False, repeats=3):
    model = sj.Shag(daily=keep == "daily_population")
    kept = None if keep == "all" else keep
    baseline, options = (in_jumps, {}) if jumps else (day_by_day, {"keep": keep})
    return race(
        name,
        lambda: sj.simulate(model, over=REMOVALS, replicates=replicates, years=YEARS, keep=kept),
        lambda: baseline(SCENARIOS, replicates, YEARS, **options),
        repeats=repeats,
        note=f"8 x {replicates:,} replicates of {YEARS} years; NumPy, "
        + ("with our closed form" if jumps else "day by day"),
    )


def measure(quick):
    results = [
        eight_scenarios("shag", 10_000, "population"),
        eight_scenarios("shag, same short cut", 10_000, "population", jumps=True, repeats=9),
    ]
    if not quick:
        results.insert(1, eight_scenarios("shag, all stocks and losses", 10_000, "all", repeats=2))
        results.append(eight_scenarios("shag, daily records", 1024, "daily_population"))
    return results
