"""The colony in plain NumPy, vectorised over replicates: a test oracle and a speed baseline.

It covers one population with beta rates. Scenarios share the weather but not the fates of birds,
which NumPy's rejection samplers cannot pair.
"""

import numpy as np


def project(colony, start, impacts, *, first_impact, replicates, years, seed):
    """Breeding adults as (scenario, replicate, year).

    Args:
        colony: A dict with `max_brood`, `burn_in`, and `means` and `sds` of productivity, survival
            from each age and adult survival.
        start: Birds of each age.
        impacts: For each scenario, what is subtracted from each rate, and the birds aged one or
            more that are killed a year.
        first_impact: The first step, counted from 1, in which the impacts act.
    """
    random, brood = np.random.default_rng(seed), colony["max_brood"]
    per_egg = np.append(1 / brood, np.ones(len(start)))[:, None]
    means, sds = (np.array(colony[name])[:, None] * per_egg for name in ("means", "sds"))
    precision = means * (1 - means) / sds**2 - 1

    def weather():
        return random.beta(means * precision, (1 - means) * precision, (len(means), replicates))

    def advance(birds, rates, toll=0):
        survivors = random.binomial(birds, rates[1:])
        older = survivors[:-1]
        older[-1] += survivors[-1]
        if toll:
            shares = older / np.maximum(older.sum(axis=0), 1)
            older = np.maximum(older - random.multinomial(toll, shares.T).T, 0)
        return np.vstack([random.binomial(older[-1] // 2 * brood, rates[0]), older])

    birds = np.repeat(np.array(start)[:, None], replicates, axis=1)
    for _ in range(colony["burn_in"]):
        birds = advance(birds, weather())
    birds = np.rint(birds * start[-1] / np.maximum(birds[-1], 1)).astype(int)

    scenarios = [birds] * len(impacts)
    adults = np.empty((len(impacts), years + 1, replicates), int)
    adults[:, 0] = birds[-1]
    for year in range(1, years + 1):
        rates = weather()
        for i, (losses, toll) in enumerate(impacts):
            if year >= first_impact and (any(losses) or toll):
                lowered = np.clip(rates - np.array(losses)[:, None] * per_egg, 0, 1)
                scenarios[i] = advance(scenarios[i], lowered, toll)
            else:
                scenarios[i] = advance(scenarios[i], rates)
            adults[i, year] = scenarios[i][-1]
    return adults.swapaxes(1, 2)


KITTIWAKE = {
    "max_brood": 2,
    "burn_in": 5,
    "means": [0.604, 0.790, 0.854, 0.854, 0.854, 0.854],
    "sds": [0.326, 0.077, 0.077, 0.077, 0.077, 0.077],
}
