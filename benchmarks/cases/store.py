"""What writing a store costs, against the same run in memory. A ratio of 0.77 is 30% more time."""

import itertools
import tempfile
from pathlib import Path

import seabird_jax as sj
from benchmarks.harness import race


def stored_against_memory(name, replicates, years):
    sizes = {"replicates": replicates, "years": years}
    with tempfile.TemporaryDirectory() as folder:
        paths = (Path(folder, f"{number}.zarr") for number in itertools.count())
        return race(
            f"store, {name}",
            lambda: sj.run(name, **sizes, store=next(paths)),
            lambda: sj.run(name, **sizes),
            note=f"the built-in scenario, {replicates:,} replicates of {years:,} years; in memory",
        )


def measure(quick):
    return [
        stored_against_memory("forage", 1000 if quick else 4000, 1000),
        stored_against_memory("trap", 2, 10 if quick else 50),
    ]
