"""The shag model in NumPy, vectorised over scenarios and replicates.

`day_by_day` is the model as the paper describes it, and the oracle of the tests. `in_jumps` gives
adult females alone by the short cut that seabird_jax takes, to show what that is worth in NumPy.

A scenario is a dict of parameters, as `Shag.as_dict` gives. Scenarios share their random draws, and
may differ in any rate but not in the calendar, the conversion or the chances of events.
"""

from types import SimpleNamespace

import numpy as np

CAUSES = ("natural", "rats", "bycatch", "tourism", "weather", "sandeels", "oil")
PASSING = ("tourism", "weather", "oil")
MAY = range(120, 151)


def parameters(scenarios):
    """Each parameter as one value, or as a column where the scenarios differ."""
    columns = {name: [scenario[name] for scenario in scenarios] for name in scenarios[0]}
    return SimpleNamespace(
        **{k: v[0] if len(set(v)) == 1 else np.array(v)[:, None] for k, v in columns.items()}
    )


class Dice:
    """The random draws, one for each replicate. A test can put known ones in their place."""

    def __init__(self, replicates, seed):
        self.rng, self.replicates = np.random.default_rng(seed), replicates

    def uniform(self, year):
        """For adults' eggs, immatures' eggs, adults and sandeels."""
        return self.rng.random((4, self.replicates))

    def spill(self, year, day, chance):
        return self.rng.random(self.replicates) < chance

    def bad_weather(self, year, day, chance):
        return self.rng.random(self.replicates) < chance


def may_weekends(year):
    return [day for day in MAY if (365 * year + day) % 7 >= 5]


def daily_hazards(p, year, uniform, sexes):
    """By stock and cause."""

    def over(days, **losses):
        if p.conversion == "exact":
            return {cause: -np.log(1 - loss) / days for cause, loss in losses.items()}
        return {cause: -np.log(2 - (1 + loss) ** (1 / days)) for cause, loss in losses.items()}

    a, b, c = 2 * uniform[:3] - 1
    sandeels = p.sandeel_mortality * (1 + p.sandeel_variation * (np.floor(3 * uniform[3]) - 1))
    rats, bycatch = p.rats * p.rat_scale, p.bycatch * p.bycatch_scale
    exact = p.conversion == "exact"
    eggs = over(p.egg_days, rats=rats * p.rat_egg_loss, oil=p.oil_nest_loss)
    chicks = over(p.chick_days, rats=rats * p.rat_chick_loss, sandeels=sandeels)
    chicks |= over(p.chick_days, oil=p.oil_nest_loss)
    weekends, bad_days = len(may_weekends(year)), len(MAY) * (p.bad_weather or 1)
    chicks |= over(weekends if exact else p.chick_days, tourism=p.tourism * p.tourism_chick_loss)
    chicks |= over(bad_days if exact else p.chick_days, weather=p.weather_chick_loss)
    young_failure = p.immature_egg_failure + p.immature_egg_failure_spread * b
    hazards = {
        "old eggs": eggs | over(p.egg_days, natural=p.egg_failure + p.egg_failure_spread * a),
        "young eggs": eggs | over(p.egg_days, natural=young_failure),
        "old chicks": chicks | over(p.chick_days, natural=p.chick_mortality),
        "young chicks": chicks | over(p.chick_days, natural=p.immature_chick_mortality),
    }
    juveniles = over(365, natural=p.juvenile_mortality, sandeels=sandeels)
    juveniles |= over(365, bycatch=bycatch * p.juvenile_bycatch)
    immatures = over(365, natural=p.immature_mortality, bycatch=bycatch * p.adult_bycatch)
    adults = immatures | over(365, natural=p.adult_mortality + p.adult_mortality_spread * c)
    for sex in sexes:
        oil = over(365, oil=getattr(p, f"oil_{sex}_loss"))
        hazards[f"adult_{sex}s"], hazards[f"immature_{sex}s"] = adults | oil, immatures | oil
        oil = over(365, oil=getattr(p, f"oil_juvenile_{sex}_loss"))
        hazards[f"juvenile_{sex}s"] = juveniles | oil
    return hazards


class Colony:
    """The stocks that exist today, and the changes of stage."""

    def __init__(self, p, shape, sexes):
        self.p, self.sexes = p, sexes
        self.gains = dict.fromkeys(("eggs_laid", "chicks_hatched", "fledglings"), np.zeros(shape))
        self.stocks = {
            f"{age}_{sex}s": np.zeros(shape) + getattr(p, f"initial_{age}s")
            for age in ("adult", "immature", "juvenile")
            for sex in sexes
        }
        hatching = p.laying_day + p.egg_days
        self.moves = {p.laying_day: self.lay, hatching: self.hatch}
        self.moves[hatching + p.chick_days] = self.fledge

    def age(self):
        for sex in self.sexes:
            self.stocks[f"adult_{sex}s"] += self.stocks[f"immature_{sex}s"]
            self.stocks[f"immature_{sex}s"] = self.stocks.pop(f"juvenile_{sex}s")

    def lay(self):
        p, stocks = self.p, self.stocks
        if p.ageing == "laying":
            self.age()
        stocks["old eggs"] = p.clutch * p.adult_breeding * stocks["adult_females"]
        stocks["young eggs"] = p.clutch * p.immature_breeding * stocks["immature_females"]
        self.gains["eggs_laid"] = stocks["old eggs"] + stocks["young eggs"]

    def hatch(self):
        for mother in ("old", "young"):
            self.stocks[f"{mother} chicks"] = self.stocks.pop(f"{mother} eggs")
        self.gains["chicks_hatched"] = self.stocks["old chicks"] + self.stocks["young chicks"]

    def fledge(self):
        if self.p.ageing == "fledging":
            self.age()
        fledglings = self.stocks.pop("old chicks") + self.stocks.pop("young chicks")
        self.gains["fledglings"] = fledglings
        for sex in self.sexes:
            share = self.p.female_share if sex == "female" else 1 - self.p.female_share
            self.stocks[f"juvenile_{sex}s"] = share * fledglings


class Mortality:
    """One stock's daily losses in one year. What holds for every day is worked out once."""

    def __init__(self, hazards):
        self.steady = {cause: h for cause, h in hazards.items() if cause not in PASSING}
        self.passing = {cause: h for cause, h in hazards.items() if cause in PASSING}
        self.steady_total = sum(self.steady.values())
        self.steady_survival = np.exp(-self.steady_total)
        self.risks = {cause: -np.expm1(-hazard) for cause, hazard in self.passing.items()}
        self.bird_days = 0

    def take(self, birds, acting, losses):
        """Thin the birds in place. `acting` holds the passing causes that act anywhere today."""
        causes = [cause for cause in self.passing if cause in acting]
        before = None if losses is None else birds.copy()
        birds *= self.steady_survival
        for cause in causes:
            birds *= 1 - self.risks[cause] * acting[cause]
        if losses is not None:
            today = {cause: self.passing[cause] * acting[cause] for cause in causes}
            before -= birds
            before /= self.steady_total + sum(today.values())
            self.bird_days += before
            for cause, hazard in today.items():
                losses[CAUSES.index(cause)] += hazard * before

    def add_steady_losses(self, losses):
        for cause, hazard in self.steady.items():
            losses[CAUSES.index(cause)] += hazard * self.bird_days


def day_by_day(scenarios, replicates, years, seed=0, *, keep="population", dice=None):
    """Step through every day. Results are (year, scenario, replicate), with any other axis second.

    `keep` is "population", "daily_population", or "all" for every yearly variable.
    """
    p, dice = parameters(scenarios), dice or Dice(replicates, seed)
    shape, everything = (len(scenarios), replicates), keep == "all"
    sexes = ("female", "male") if everything else ("female",)
    colony, oil_stop = Colony(p, shape, sexes), np.zeros(replicates, int)
    losses = np.zeros((years + 1, len(CAUSES), *shape)) if everything else None
    daily = np.zeros((years + 1, 365, *shape), np.float32) if keep == "daily_population" else None

    def census():
        counts = colony.stocks | colony.gains
        return {name: counts[name].copy() for name in (counts if everything else ["adult_females"])}

    records = [census()]
    for year in range(years):
        hazards = daily_hazards(p, year, dice.uniform(year), sexes)
        mortality = {stock: Mortality(own) for stock, own in hazards.items()}
        weekends = may_weekends(year)
        for day in range(365):
            if day in colony.moves:
                colony.moves[day]()
            today = 365 * year + day
            oil_stop[dice.spill(year, day, p.spill_rate / 365)] = today + 365
            acting = {"oil": today < oil_stop}
            if day in MAY:
                acting["weather"] = dice.bad_weather(year, day, p.bad_weather)
            if day in weekends:
                acting["tourism"] = True
            for stock, birds in colony.stocks.items():
                mortality[stock].take(birds, acting, losses[year + 1] if everything else None)
            if daily is not None:
                daily[year + 1, day] = colony.stocks["adult_females"]
        if everything:
            for own in mortality.values():
                own.add_steady_losses(losses[year + 1])
        records.append(census())

    result = {name: np.array([record[name] for record in records]) for name in records[0]}
    result["population"] = result.pop("adult_females")
    return result | {"losses": losses, "daily_population": daily}


def in_jumps(scenarios, replicates, years, seed=0):
    """Adult females by (year, scenario, replicate), in closed form between the changes of stage."""
    p, dice = parameters(scenarios), Dice(replicates, seed)
    colony = Colony(p, (len(scenarios), replicates), ["female"])
    population = np.empty((years + 1, len(scenarios), replicates))
    population[0], old_oil_stop = colony.stocks["adult_females"], 0
    for year in range(years):
        hazards = daily_hazards(p, year, dice.uniform(year), ["female"])
        # Only the first and last spills of a year matter, as each acts for a year.
        waits = dice.rng.exponential(-1 / np.log1p(-p.spill_rate / 365), (2, replicates))
        first, from_end = np.floor(waits)
        start = 0
        for stop in (*colony.moves, 365):
            clean = np.maximum(np.minimum(first, stop) - np.maximum(old_oil_stop, start), 0)
            days = {"oil": stop - start - clean}
            if "old chicks" in colony.stocks:
                may = [day for day in MAY if start <= day < stop]
                days["tourism"] = len(set(may) & set(may_weekends(year)))
                days["weather"] = dice.rng.binomial(len(may), p.bad_weather, replicates)
            for stock, birds in colony.stocks.items():
                exposure = {c: h * days.get(c, stop - start) for c, h in hazards[stock].items()}
                managed = sum(exposure.pop(cause, 0) for cause in ("rats", "bycatch", "tourism"))
                birds *= np.exp(-managed)
                birds *= np.exp(-sum(exposure.values()))
            if stop in colony.moves:
                colony.moves[stop]()
            start = stop
        old_oil_stop = np.where(first < 365, np.maximum(first, 364 - from_end), 0)
        population[year + 1] = colony.stocks["adult_females"]
    return population
