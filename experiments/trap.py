"""Anguita, Simeone and Estades: life histories in a compensatory ecological trap.

Redoes section 3, Figures 2 to 4 and S2 to S5, and adds a map of extinction risk.
"""

import itertools
import math

import numpy as np
import pandas as pd
import trap_figures as figures
from comparison import Comparison, command_line

import seabird_jax as sj
from seabird_jax.analysis import record_tracks, trap_responses
from seabird_jax.io import write_csv
from seabird_jax.plotting import track_map

LIVES = ("slow", "intermediate", "fast")
LEVELS = ("low", "medium", "high")
GRID = {"lethality": [2.5e-4, 5e-4, 7.5e-4], "subsidy": [500, 1500, 3500]}
MAP = {"lethality": [3e-4, 4e-4, 5e-4, 6e-4, 7e-4], "subsidy": [0, 500, 1500, 2500, 3500]}
OTHER_TRAPS = {
    "5%": {"trap_share": 0.05},
    "25%": {"trap_share": 0.25},
    "random": {"trap_placement": "random"},
}
START, THEIR_REPLICATES, SEED = 25, 7, 1

# Section 3.1: life history, lethality, subsidy, term, and the mean and SD as printed.
RESPONSES = """
slow low medium short 1.1 0.14
slow low high short 1.1 0.09
slow low high long 0.3 0.09
slow medium low short 0.86 0.05
slow medium high short 0.76 0.1
intermediate low low long 1.1 0.02
intermediate low medium long 1.7 0.09
intermediate low high long 2.6 0.1
intermediate medium medium short 1.1 0.12
intermediate medium low long 0.7 0.19
fast low low long 1.3 0.05
fast low medium long 1.8 0.04
fast low high long 2.7 0.09
fast medium medium short 1.4 0.09
fast medium low long 1.2 0.06
fast medium medium long 1.6 0.16
fast medium high long 2.3 0.28
fast high high short 0.8 0.11
fast high low long 0.9 0.11
"""
EXTINCT = {
    **dict.fromkeys(itertools.product(["slow"], ["medium", "high"], LEVELS), 1.0),
    ("intermediate", "medium", "medium"): 0.43,
    ("intermediate", "medium", "high"): 0.71,
    **dict.fromkeys(itertools.product(["intermediate"], ["high"], LEVELS), 1.0),
    ("fast", "high", "medium"): 0.29,
    ("fast", "high", "high"): 1.0,
}


def run(over, replicates, years, lives=LIVES, **changes):
    models = {life: sj.Trap.preset(life).replace(**changes) for life in lives}
    return sj.simulate(models, over=over, replicates=replicates, years=years, seed=SEED)


def compare_base(comparison, table):
    names = {name: dict(zip(values, LEVELS, strict=True)) for name, values in GRID.items()}
    cells = table.assign(**{name: table[name].map(names[name]) for name in GRID})
    cells = cells.set_index(["scenario", *GRID])
    where = "{}, {} lethality, {} subsidy".format
    for line in RESPONSES.strip().splitlines():
        *cell, term, mean, sd = line.split()
        row = cells.loc[tuple(cell)]
        comparison.add(
            f"{term}-term response: {where(*cell)}",
            float(mean),
            row[term],
            row[f"{term}_se"],
            rounding=0.5 * 10.0 ** -len(mean.split(".")[1]),
            their_error=float(sd) / math.sqrt(THEIR_REPLICATES),
        )
    for cell, share in EXTINCT.items():
        row = cells.loc[cell]
        # Seven runs that all end alike have no spread of their own, so the two shares are pooled.
        pooled = np.average([share, row.extinct], weights=[THEIR_REPLICATES, row.replicates])
        comparison.add(
            f"share extinct: {where(*cell)}",
            share,
            row.extinct,
            row.extinct_se,
            rounding=0.005,
            their_error=math.sqrt(pooled * (1 - pooled) / THEIR_REPLICATES),
            note="the paper has 7 replicates",
        )


def compare_control(comparison, base):
    """The years before the trap, which are the same at every subsidy and lethality."""
    control = base.isel(lethality=0, subsidy=0).sel(year=slice(1, START - 1)).mean("year")
    for variable, published in (("winter_intake", 1200), ("parent_intake", 1600)):
        values = control[variable].mean("scenario").values
        comparison.add(
            f"{variable.replace('_', ' ')} before the trap, kJ a day",
            published,
            values.mean(),
            values.std(ddof=1) / math.sqrt(len(values)),
            rounding=50,
            note="section 2.8, printed to the hundred",
        )
    feeds = float(control.feeding_rate.mean())
    comparison.claim("feeds a day before the trap", "1 to 2", f"{feeds:.2f}", 1 <= feeds <= 2)
    sizes = control.population.mean("replicate").values
    comparison.claim(
        "colony size before the trap",
        "slow < intermediate < fast",
        ", ".join(f"{size:.0f}" for size in sizes),
        np.all(np.diff(sizes) > 0),
        note="slow and intermediate differ by little",
    )
    early = base.sel(year=slice(START, START + 9)).sum("year")
    rates = (early.deaths.sel(cause="trap") / early.bird_years).transpose(..., "replicate").values
    rates = sorted(rates.reshape(-1, rates.shape[-1]), key=np.mean)
    for name, own, published in (("lowest", rates[0], 0.02), ("highest", rates[-1], 0.23)):
        comparison.add(
            f"{name} trap mortality of the 27 scenarios",
            published,
            own.mean(),
            own.std(ddof=1) / math.sqrt(len(own)),
            rounding=0.005,
            note="ours is deaths per bird-year in years 25 to 34; the paper does not define it",
        )


def compare_traps(comparison, tables):
    """Section 3.2 and the ratios of 4.2. Every trap is judged on the same seas."""
    base = tables["base"]
    growing = base.long > 1
    for trap, milder, higher in (("5%", True, False), ("25%", False, True), ("random", True, True)):
        for subject, cells, rises in (
            ("declining", ~growing, milder),
            ("growing", growing, higher),
        ):
            before, after = base.long[cells].mean(), tables[trap].long[cells].mean()
            comparison.claim(
                f"{trap} trap: long-term size of {subject} colonies, against the base trap",
                "larger" if rises else "smaller",
                f"{after:.2f} against {before:.2f}",
                (after > before) == rises,
            )
    sized = pd.concat([tables[trap] for trap in ("base", "5%", "25%")])
    risk = sized.groupby("scenario").extinct.mean()
    for life, published in (("intermediate", 1.41), ("fast", 4.5)):
        ratio = risk["slow"] / risk[life] if risk[life] else math.inf
        comparison.claim(
            f"extinction risk of slow over {life} birds",
            f"above 1 ({published})",
            f"{ratio:.2f}",
            ratio > 1,
            note="base, 5% and 25% traps; only the direction is judged",
        )


def main():
    parser = command_line("trap", __doc__)
    parser.add_argument("--scale", type=int, default=1, help="multiplies the replicates")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    years, counts = (34, (2, 1, 1)) if options.quick else (100, (16, 4, 12))
    on_base, on_others, on_map = (count * options.scale for count in counts)
    corners = {name: values[::2] for name, values in MAP.items()}

    base = run(GRID, on_base, years)
    runs = {"base": base.isel(replicate=slice(on_others))}
    runs |= {name: run(GRID, on_others, years, **trap) for name, trap in OTHER_TRAPS.items()}
    risk_map = run(corners if options.quick else MAP, on_map, years, ["intermediate"])
    tracks = record_tracks(sj.Trap(lethality=2.5e-4), year=START + 5, seed=SEED)

    table, risks = (trap_responses(own, trap_start=START) for own in (base, risk_map))
    traps = {name: trap_responses(own, trap_start=START) for name, own in runs.items()}
    write_csv(table, options.out / "responses.csv")
    write_csv(pd.concat(traps, names=["trap"]).reset_index(0), options.out / "traps.csv")
    write_csv(risks, options.out / "extinction_map.csv")
    drawn = {
        **figures.time_series(base, START),
        "figure3": figures.short_and_long(table),
        "figure4": figures.by_trap(traps),
        "figureS2": track_map(tracks),
        "extinction_map": figures.extinction_map(risks, years),
    }
    for name, figure in drawn.items():
        figure.savefig(options.out / f"{name}.png")

    comparison = Comparison()
    compare_base(comparison, table)
    compare_control(comparison, base)
    compare_traps(comparison, traps)
    comparison.write(options.out)


if __name__ == "__main__":
    main()
