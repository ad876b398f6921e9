"""The experiment of Koehn et al.: two stocks, two birds and seven rules, for 1,000 years."""

import seabird_jax as sj
from benchmarks.baselines import forage as baseline
from benchmarks.harness import race
from seabird_jax.models.forage import Harvest, Seabird

STOCKS, BIRDS, RULES = ("anchovy", "sardine"), list(Seabird.presets), list(Harvest.presets)
KEEP = ["population", "fish_biomass", "catch"]


def experiment(stocks, birds, replicates):
    """Our run and the baseline's. Each records every census, and the fish once for each stock."""

    def ours():
        for stock in stocks:
            for bird in birds:
                sj.simulate(
                    sj.Forage.preset(f"{stock}-{bird}"),
                    over={"harvest": RULES},
                    replicates=replicates,
                    years=1000,
                    keep=KEEP if bird == birds[0] else "population",
                )

    def theirs():
        seabirds = [Seabird.preset(bird).as_dict() for bird in birds]
        for stock in stocks:
            model = sj.Forage(stock=stock, accounting="published")
            ruled = (model.replace(harvest=rule) for rule in RULES)
            rules = [(one.max_fishing_rate, one.harvest.cutoff, one.harvest.full) for one in ruled]
            values = model.as_dict()
            baseline.simulate(
                values["stock"], seabirds, values["accounting"], rules, replicates, 1000, seed=0
            )

    return ours, theirs


def measure(quick):
    stocks, birds, replicates = (STOCKS[:1], BIRDS[:1], 256) if quick else (STOCKS, BIRDS, 1000)
    size = f"{len(stocks) * len(birds) * len(RULES)} scenarios x {replicates:,} x 1,000 years"
    note = "NumPy shares draws between rules, and fish between birds"
    return [race(f"forage, {size}", *experiment(stocks, birds, replicates), repeats=2, note=note)]
