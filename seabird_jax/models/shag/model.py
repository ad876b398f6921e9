"""The shag's parameters, their checks, and its yearly step."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, PRNGKeyArray

from seabird_jax import fields, sampling
from seabird_jax.errors import InputError
from seabird_jax.model import Model
from seabird_jax.models.shag.events import YEAR_DAYS, draw_events
from seabird_jax.models.shag.hazards import check_proportions, draw_hazards
from seabird_jax.models.shag.year import (
    CAUSES,
    CHICKS,
    EGGS,
    FLYING,
    GAINS,
    ByCause,
    Colony,
    Year,
    day_by_day,
    in_jumps,
    no_losses,
)

_STOCK_UNITS = {"population": "adult females"} | {
    stock: stock.partition("_")[2] for stock in FLYING if stock != "adult_females"
}


class State(NamedTuple):
    colony: Colony
    losses: ByCause  # in the year just ended
    weekday: Any  # of 1 January; Monday is 0
    oil_stop: Any  # the first day that is clear of last year's spills
    days: dict[str, Array]  # the year just ended, if `daily`


def _amount(default: float, doc: str) -> Any:
    return fields.number(default, at_least=0, doc=doc)


def _days(default: int, least: int, doc: str) -> Any:
    return fields.number(default, at_least=least, whole=True, doc=doc)


def _spread(default: float) -> Any:
    return fields.probability(default, doc="each year draws it uniformly, within this either side")


class Shag(Model):
    """Eggs, chicks, juveniles, immatures and adults of both sexes, as real-valued stocks.

    Each loss is a proportion over a stage or a year (the paper's Table 1), and `conversion` turns
    it into a daily hazard. There is no density dependence, and males never limit pairing.

    The defaults are the preset `published`, which is a fit to the paper's outcomes. `textbook`
    realises each proportion exactly, and is the one to start from with rates of your own.

    It observes `population` (adult females) and the other flying stocks at the end of each year,
    and the year's `eggs_laid`, `chicks_hatched`, `fledglings` and `losses` by cause.
    """

    rats: float = _amount(1, "intensity of rat predation: 1 is today's, 0 is none")
    bycatch: float = _amount(1, "intensity of bycatch: 1 is today's, 0 is none")
    tourism: float = _amount(1, "intensity of disturbance by boats: 1 is today's, 0 is none")

    initial_adults: float = _amount(82, "birds of each sex on the first 1 January")
    initial_immatures: float = _amount(9.57, "birds of each sex")
    initial_juveniles: float = _amount(31.93, "birds of each sex")
    clutch: float = _amount(2.14, "eggs per laying female")
    adult_breeding: float = fields.probability(1, doc="share of adult females that lay (assumed)")
    immature_breeding: float = fields.probability(0.47, doc="share of immature females that lay")
    female_share: float = fields.probability(0.5, doc="of fledglings (assumed)")
    laying_day: float = _days(73, 0, "days after 1 January; 73 is 15 March (assumed)")
    egg_days: float = _days(31, 1, "days from laying to hatching (assumed)")
    chick_days: float = _days(53, 1, "days from hatching to fledging (assumed)")

    egg_failure: float = fields.probability(0.31, doc="natural loss of adults' eggs")
    egg_failure_spread: float = _spread(0.07)
    immature_egg_failure: float = fields.probability(0.54, doc="natural loss of immatures' eggs")
    immature_egg_failure_spread: float = _spread(0.06)
    chick_mortality: float = fields.probability(0.20, doc="natural loss of adults' chicks")
    immature_chick_mortality: float = fields.probability(0.25, doc="and of immatures' chicks")
    juvenile_mortality: float = fields.probability(0.59, doc="natural, yearly")
    immature_mortality: float = fields.probability(0.30, doc="natural, yearly")
    adult_mortality: float = fields.probability(0.25, doc="natural, yearly")
    adult_mortality_spread: float = _spread(0.07)

    rat_egg_loss: float = fields.probability(0.64, doc="share of eggs lost to rats")
    rat_chick_loss: float = fields.probability(0.39, doc="share of chicks lost to rats")
    rat_scale: float = _amount(0.3, "multiplies both (chosen to fit the paper's outcomes)")
    juvenile_bycatch: float = fields.probability(0.10, doc="yearly share of juveniles caught")
    adult_bycatch: float = fields.probability(0.03, doc="yearly share of immatures and adults")
    bycatch_scale: float = _amount(0.5, "multiplies both (chosen to fit the paper's outcomes)")
    tourism_chick_loss: float = fields.probability(0.034, doc="share of chicks, on May weekends")
    weather_chick_loss: float = fields.probability(0.034, doc="share of chicks, on bad May days")
    bad_weather: float = fields.probability(0.1, doc="chance that a day in May is bad (assumed)")
    sandeel_mortality: float = fields.probability(
        0.171, doc="share of chicks, and yearly of juveniles, in a medium year (calibrated)"
    )
    sandeel_variation: float = fields.probability(
        0.25, doc="its relative fall in a rich year and rise in a poor one (chosen to fit)"
    )

    spill_rate: float = fields.number(1 / 9, at_least=0, below=YEAR_DAYS, doc="oil spills a year")
    oil_nest_loss: float = fields.probability(0.014, doc="eggs and chicks, for a year from a spill")
    oil_juvenile_female_loss: float = fields.probability(0.028, doc="share lost in that year")
    oil_juvenile_male_loss: float = fields.probability(0.005, doc="share lost in that year")
    oil_female_loss: float = fields.probability(0.014, doc="share of immatures and adults")
    oil_male_loss: float = fields.probability(0.0025, doc="share of immatures and adults")

    conversion: str = fields.choice(
        "compound",
        ("compound", "exact"),
        doc='to daily losses: "exact", or "compound", which takes less (chosen to fit)',
    )
    ageing: str = fields.choice(
        "laying", ("laying", "fledging"), doc='on the day of "fledging" or "laying" (chosen to fit)'
    )
    daily: bool = fields.flag(False, doc="also observe each day's stocks, as daily_population etc.")

    observed_units = {
        **_STOCK_UNITS,
        "eggs_laid": "eggs",
        "chicks_hatched": "chicks",
        "fledglings": "birds",
        "losses": "eggs and birds",
        **{f"daily_{name}": units for name, units in _STOCK_UNITS.items()},
        "daily_eggs": "eggs",
        "daily_chicks": "chicks",
    }
    presets = {
        "published": {},
        "textbook": {
            "conversion": "exact",
            "ageing": "fledging",
            "rat_scale": 1,
            "bycatch_scale": 1,
            "sandeel_mortality": 0,
        },
    }

    def check(self) -> None:
        if (fledging := self.laying_day + self.egg_days + self.chick_days) >= YEAR_DAYS:
            raise InputError(
                f"the stages overrun the year: laying_day + egg_days + chick_days is "
                f"{self.laying_day:g} + {self.egg_days:g} + {self.chick_days:g} = {fledging:g}, "
                f"but chicks must fledge by day {YEAR_DAYS - 1}"
            )
        check_proportions(self)

    def caveats(self) -> Sequence[str]:
        fitted = (
            "The shag's `published` preset is a fit to the outcomes of De la Cruz et al. (2021), "
            "not an independent replication: it removes fewer birds than their Table 1 states."
        )
        usual = (
            "Read in the usual way (preset `textbook`), the shag's Table 1 in De la Cruz et al. "
            "(2021) gives a decline in every scenario, even with no rats, bycatch or tourism."
        )
        return [fitted, usual] if self.conversion == "compound" else [usual]

    def init(self, key: PRNGKeyArray) -> State:
        colony = dict.fromkeys((*EGGS, *CHICKS, *GAINS), jnp.zeros(()))
        for stock in FLYING:
            colony[stock] = jnp.asarray(getattr(self, f"initial_{stock.split('_')[0]}s"), float)
        start = _daily_stocks(colony) if self.daily else {}
        days = {name: jnp.full(YEAR_DAYS, birds) for name, birds in start.items()}
        return State(colony, no_losses(), jnp.zeros(()), jnp.zeros(()), days)

    def step(self, state: State, key: PRNGKeyArray) -> State:
        year = self._draw_year(state, key)
        if self.daily:
            colony, losses, days = day_by_day(year, state.colony, _daily_stocks)
        else:
            (colony, losses), days = in_jumps(year, state.colony), {}
        return State(colony, losses, (state.weekday + YEAR_DAYS) % 7, year.events.last_spill, days)

    def observe(self, state: State) -> dict[str, Array]:
        return {
            **_flying_stocks(state.colony),
            **{name: state.colony[name] for name in GAINS},
            "losses": _stacked([state.losses[cause] for cause in CAUSES]),
            **state.days,
        }

    def observed_axes(self) -> Mapping[str, Mapping[str, Sequence[Any]]]:
        daily = (name for name in self.observed_units if name.startswith("daily_"))
        return {"losses": {"cause": CAUSES}} | {name: {"day": range(YEAR_DAYS)} for name in daily}

    def batch_lanes(self, platform: str) -> int | None:
        # A year has many small kernels, and the daily records are not state to be kept in cache.
        return (1024 if self.daily else 8192) if platform == "cpu" else None

    def _draw_year(self, state: State, key: PRNGKeyArray) -> Year:
        rates_key, events_key = sampling.split(key)
        hatching = self.laying_day + self.egg_days
        fledging = hatching + self.chick_days
        events = draw_events(
            events_key,
            state.weekday,
            state.oil_stop,
            self.spill_rate / YEAR_DAYS,
            self.bad_weather,
            (hatching, fledging),
        )
        return Year(
            self.laying_day,
            hatching,
            fledging,
            self.ageing == "laying",
            (self.clutch * self.adult_breeding, self.clutch * self.immature_breeding),
            self.female_share,
            draw_hazards(self, rates_key, events.may_weekend_days()),
            events,
        )


def _flying_stocks(colony: Colony) -> dict[str, Array]:
    return {name: colony[stock] for name, stock in zip(_STOCK_UNITS, FLYING, strict=True)}


def _daily_stocks(colony: Colony) -> dict[str, Any]:
    nests = {"eggs": sum(colony[s] for s in EGGS), "chicks": sum(colony[s] for s in CHICKS)}
    return {f"daily_{name}": birds for name, birds in (_flying_stocks(colony) | nests).items()}


def _stacked(values: Sequence[Array]) -> Array:
    """`jnp.stack` in a form that stays vectorised along the replicates."""
    positions = jnp.arange(len(values))
    return sum(
        (jnp.where(positions == i, value, 0) for i, value in enumerate(values)), jnp.zeros(())
    )
