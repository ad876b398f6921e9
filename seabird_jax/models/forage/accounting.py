"""The points on which the paper's equations, its code and a corrected model differ."""

from seabird_jax import fields
from seabird_jax.parameters import Parameters

_PAPERS_FISH = {"unfished_from_age": 1, "published_fmsy": True}


class Accounting(Parameters):
    """Four switches: fledging, the survival response, winter prey and the reference points.

    The presets are `corrected` (the defaults), `published` (what the authors' code computes, and so
    what their figures show) and `equations` (their Eq. 1-12 as printed).
    """

    fledging: str = fields.choice(
        "every-egg",
        ("every-egg", "nest-cascade"),
        doc='"every-egg" is at risk; "nest-cascade" draws losses on half as many nests',
    )
    survival_response: str = fields.choice(
        "yearly",
        ("yearly", "seasonal"),
        doc='prey scales "yearly" survival, or each "seasonal" rate in full',
    )
    winter_prey: str = fields.choice(
        "own",
        ("own", "reused"),
        doc='winter survival has its "own" prey draw, or the parents\' is "reused"',
    )
    rule_from_age: int = fields.size(0, at_least=0, doc="youngest fish that the rule counts")
    unfished_from_age: int = fields.size(0, at_least=0, doc="youngest fish in unfished biomass")
    published_fmsy: bool = fields.flag(False, doc="use stock.published_fmsy, if there is one")

    presets = {
        "corrected": {},
        "published": {"fledging": "nest-cascade", "winter_prey": "reused", **_PAPERS_FISH},
        "equations": {"survival_response": "seasonal", **_PAPERS_FISH},
    }
