"""Live bird-steps per second in the trap model, over the paper's 27 scenarios."""

import itertools

import seabird_jax as sj
from benchmarks.baselines import trap as baseline
from benchmarks.harness import race

STEPS = 1460
LIVES = ("slow", "intermediate", "fast")
GRID = {"subsidy": [500, 1500, 3500], "lethality": [2.5e-4, 5e-4, 7.5e-4]}


def measure(quick):
    baseline.simulate([sj.Trap().as_dict()], replicates=1, years=1)
    if quick:
        return [versus_numba("27 scenarios, 10 years", lives(trap_start=3), GRID, 1, 10, 1)]
    # Ten times the cells feed ten times the birds, at the same density.
    larger = {"larger": sj.Trap(initial_birds=1800, sea_size=66)}
    return [
        versus_numba("27 scenarios, 100 years", lives(), GRID, 1, 100, 1),
        versus_numba("the usual colony", {"usual": sj.Trap()}, {}, 20, 5, 2),
        versus_numba("ten times the colony", larger, {}, 2, 5, 2),
    ]


def lives(**changes):
    return {life: sj.Trap.preset(life).replace(**changes) for life in LIVES}


def versus_numba(name, models, grid, replicates, years, repeats):
    """The two draw different seas, so the baseline's time is scaled to our number of bird-steps."""
    cells = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    plain = [model.replace(**cell).as_dict() for model in models.values() for cell in cells]
    steps = {}

    def ours():
        runs = sj.simulate(models, over=grid, replicates=replicates, years=years, progress=False)
        steps["ours"] = STEPS * float(runs.bird_years.sum())

    def theirs():
        steps["theirs"] = STEPS * baseline.simulate(plain, replicates, years)["bird_years"].sum()

    result = race(f"trap: {name}", ours, theirs, repeats=repeats)
    result.baseline_seconds *= steps["ours"] / steps["theirs"]
    ours_rate, their_rate = (
        steps["ours"] / seconds / 1e6 for seconds in (result.ours_seconds, result.baseline_seconds)
    )
    result.note = f"{ours_rate:.0f} million live bird-steps a second; Numba {their_rate:.0f}"
    return result
