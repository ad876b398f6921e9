"""The shearwater projection through `simulate`, against NumPy on one core."""

import seabird_jax as sj
from benchmarks.baselines.shearwater import project
from benchmarks.harness import race


def projection(name, presets, replicates):
    models = {preset: sj.Shearwater.preset(preset) for preset in presets}
    return race(
        name,
        lambda: sj.simulate(models, replicates=replicates, years=100, seed=1, keep="population"),
        lambda: [project(model.as_dict(), replicates, 100, 1) for model in models.values()],
        note=f"{len(models)} x {replicates:,} replicates of 100 years; NumPy",
    )


def measure(quick):
    replicates = 20_000 if quick else 100_000
    return [
        projection("shearwater", list(sj.Shearwater.presets), replicates),
        projection("shearwater, one scenario", ["current"], replicates),
    ]
