"""Oro et al. (2022): the manuscript's fits and figures, and the two optimisers side by side."""

import math
import time

import numpy as np
import pandas as pd
from comparison import Comparison, command_line
from scipy import optimize, stats

import seabird_jax as sj
from seabird_jax.io import write_csv
from seabird_jax.plotting import COLOUR_MAP, PALETTE, new_figure

WINDOWS = {"growth": (1981, 1997), "collapse": (2006, 2017)}
GENE_BITS = (19, 32, 19, 24, 19, 16)
OPTIMUM = 2567.0
SOLVER_FAULT = "the published error does not follow from the published parameters"

# Table 6.2, by batch, 0 being the grid: x0, phi, lambda, mu, sigma, delta and the published error.
SUPERIORS = {
    0: (15800, 0.22, 1700, 0.3, 1, 8720, 2537.417627),
    1: (15666.5193, 0.250033585091, 1628.8779, 0.00006859, 0.482179, 8761.425, 2473.513453),
    2: (15660.2552, 0.254830499985, 1649.3537, 0.00081102, 0.430394, 8806.592, 2470.298789),
    3: (15539.5629, 0.312792844321, 1872.6615, 0.06318748, 0.195313, 10703.288, 2468.449046),
    4: (15489.7795, 0.314718281218, 1829.1813, 0.00075221, 0.216484, 10841.230, 2430.918962),
    5: (15489.3244, 0.317559956641, 1850.9189, 0.00131428, 0.207329, 10851.606, 2427.004082),
}  # fmt: skip
PREDICTED = (
    15489.32, 13867.81, 12560.67, 11358.90, 10615.23, 8682.89,
    7307.27, 5962.40, 4625.06, 3249.43, 1769.00, 754.32,
)  # fmt: skip


def refit(model, names, counts, start_year):
    """Some of a model's parameters, fitted by SciPy with the rest held, and the error."""

    def changed(values):
        return model.replace(**dict(zip(names, values, strict=True)))

    def residuals(values):
        return changed(values).trajectory(counts.index - start_year) - counts.to_numpy()

    start = [getattr(model, name) for name in names]
    tight = {"xtol": 1e-12, "ftol": 1e-13, "diff_step": 1e-4, "x_scale": start}
    found = optimize.least_squares(residuals, start, "3-point", (0, np.inf), **tight)
    return changed(found.x), np.linalg.norm(found.fun)


def compare_growth(table, fit, gulls):
    growth = fit.growth
    published = {
        "initial": (288.041, 5e-4, 117.966),
        "growth": (0.348949, 5e-7, 0.0495826),
        "crowding": (2.43826e-5, 5e-11, 5.98145e-6),
    }
    for name, (value, rounding, error) in published.items():
        table.add(f"1981-1997 {name}", value, growth.parameters[name], rounding=rounding)
        ours = growth.standard_errors[name]
        table.add(f"1981-1997 {name}, standard error", error, ours, rounding=rounding)
    note = "with 6714 for 1992, as in the supplement's fits; its data table has 6174"
    table.add("1981-1997 error", 2593.0536, growth.error, rounding=5e-5, note=note)
    table.add("carrying capacity, supplement", 18822.8, fit.carrying_capacity, rounding=0.05)
    note = "the supplement's 18,822.8 with a wrong digit"
    table.add("carrying capacity, main text", 18882, fit.carrying_capacity, rounding=0.5, note=note)
    steady, note = growth.model.equilibria()[-1], "the published alpha / beta is 14,311.39"
    table.add("logistic equilibrium", 14312.94, steady.population, rounding=0.005, note=note)

    mean_rate = math.log(gulls[2017] / gulls[1981]) / 36
    table.add("mean log growth rate, 1981-2017", 0.086, mean_rate, rounding=5e-4)
    line = stats.linregress(growth.window.years, np.log(growth.window.counts))
    table.add("1981-1997 slope of log counts", 0.285, line.slope, rounding=5e-4)

    model, error = refit(growth.model, ["initial", "growth"], gulls.loc[1981:2004], 1981)
    table.add("1981-2004 logistic, initial", 603.1405, model.initial, rounding=5e-5)
    table.add("1981-2004 logistic, growth", 0.293142, model.growth, rounding=5e-7)
    table.add("1981-2004 logistic, error", 5639.340, error, rounding=5e-4)


def compare_onset(table, fit, gulls):
    start = sj.Collapse.preset("manuscript").replace(initial=fit.onset.model.initial)
    model, error = refit(start, ["growth", "dispersal"], gulls.loc[1998:2004], 1997)
    note = "to four figures, with the manuscript's mu, sigma and delta"
    table.add("1998-2004 growth", 0.2960, model.growth, rounding=5e-5, note=note)
    table.add("1998-2004 dispersal", 685.3, model.dispersal, rounding=0.05, note=note)
    note = f"with the manuscript's shape of dispersal; {fit.onset.error:.2f} with the best fit's"
    table.add("1998-2004 error", 1709.008, error, rounding=5e-4, note=note)


def compare_collapse(table, fit, problem):
    size = math.prod(map(len, problem.space.grid(whole=True)))
    table.add("points in the grid", 14_988_610_560, size)
    for batch, (*point, error) in SUPERIORS.items():
        scored = problem.score(point)
        note = SOLVER_FAULT + ("" if scored.feasible else "; the colony empties before 2017")
        table.add(f"error of Superior {batch}", error, scored.error, rounding=0.5, note=note)
    predicted = sj.Collapse.preset("manuscript").trajectory(problem.window.times)
    for year, theirs, ours in zip(problem.window.years, PREDICTED, predicted, strict=True):
        note = "to a tenth of a bird, at the manuscript's parameters"
        table.add(f"predicted count for {year}", theirs, ours, rounding=0.05, note=note)
    best = fit.collapse
    note = "lower than the 2721.64 that the manuscript's parameters really score"
    table.add("2006-2017 least error", 2427.004, best.error, rounding=5e-4, note=note)
    table.add("2006-2017 r squared", 0.977, best.r_squared, rounding=5e-4, note=SOLVER_FAULT)
    for name, rival in fit.rivals.items():
        table.claim(
            f"{name.replace('_', ' ')} dispersal fits worse than social copying",
            "a larger error",
            f"{rival.error:.1f} against {best.error:.1f}",
            rival.error > best.error,
            note=f"its AIC is higher by {rival.aic - best.aic:.1f}",
        )
    low, high = fit.profiles["dispersal"].interval
    table.claim("dispersal, 95% interval", "at least 300", f"{low:.0f} to {high:.0f}", low >= 300)


def shapes_figure():
    """Figures S5.1 to S5.3: what each parameter does to D."""
    birds = np.linspace(0, 20_000, 801)
    families = [
        ({"mu": 1.2, "delta": 10_000}, "sigma", (0, 1, 5, 40, 1000)),
        ({"mu": 2, "delta": 10_000}, "sigma", (0.001, 0.02, 0.1, 0.5, 1)),
        ({"sigma": 1, "delta": 8000}, "mu", (0, 0.5, 1, 3, 100)),
        ({"sigma": 1, "mu": 1}, "delta", (0, 2000, 6000, 10_000, 16_000)),
    ]
    figure, panels = new_figure(len(families), panel_size=(5.0, 3.0))
    for panel, (held, name, values) in zip(panels, families, strict=True):
        for value in values:
            model = sj.Collapse(dispersal=1, **held, **{name: value})
            panel.plot(birds, model.leaving(birds), label=f"{name} {value:g}")
        title = ", ".join(f"{key} {value:g}" for key, value in held.items())
        panel.set(title=title, xlabel="population (birds)", ylabel="D (no unit)")
        panel.set_xticks(range(0, 20_001, 5000))
        panel.legend(frameon=False, fontsize="x-small", loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def landscape_figure(problem):
    """Figure S6.1: the error around the published grid optimum. Blank is infeasible or far off."""
    growth, dispersal = np.meshgrid(np.linspace(0.13, 0.349, 400), np.linspace(1000, 3000, 400))
    points = np.tile(SUPERIORS[0][:6], (growth.size, 1))
    points[:, 1], points[:, 2] = growth.ravel(), dispersal.ravel()
    errors = sj.inference.evaluate(problem.objective.error, points).reshape(growth.shape)
    figure, (panel,) = new_figure()
    shown = panel.pcolormesh(growth, dispersal, np.ma.masked_greater(errors, 1e4), cmap=COLOUR_MAP)
    panel.plot(*SUPERIORS[0][1:3], "x", color=PALETTE[1], label="published grid optimum")
    panel.set(xlabel="growth (per year)", ylabel="dispersal (birds a year)")
    panel.legend(frameon=False, loc="upper left")
    figure.colorbar(shown, label="error (birds)")
    return figure


def timed(search, *arguments, **options):
    started = time.perf_counter()
    return search(*arguments, **options), time.perf_counter() - started


def race(problem, seeds, population):
    """Each method's result for each seed, and its course: solves, seconds and least error."""
    inference, objective, space = sj.inference, problem.objective, problem.space

    def genetic(seed, **options):
        options |= {"bits": GENE_BITS, "population": population, "seed": seed}
        return timed(inference.genetic_search, objective.error, *space.box, **options)

    def gradient(seed):
        return timed(inference.gradient_search, objective.penalised_error, *space.box, seed=seed)

    # Everything compiles here, before it is timed. The grid is the same for every seed.
    inference.grid_search(objective.error, space.grid())
    genetic(0, runs=1), genetic(0, runs=1, batches=1), gradient(0)
    grid = timed(inference.grid_search, objective.error, space.grid())
    methods = {
        "one genetic run": lambda seed: [genetic(seed, runs=1, batches=1)],
        "grid and Superiors": lambda seed: [grid, genetic(seed, superior=grid[0])],
        "gradient": lambda seed: [gradient(seed)],
    }
    rows, courses = [], []
    for name, method in methods.items():
        for seed in range(seeds):
            course = np.array([[0, 0, np.inf]])
            for found, seconds in method(seed):
                # A stage's time is shared out evenly over its solves.
                solves, least = found.history.T
                stage = np.column_stack([solves, seconds * solves / solves[-1], least])
                course = np.vstack([course, stage + np.append(course[-1, :2], 0)])
            (finished, solves), seconds = timed(problem.finish, found.points)
            course[:, 2] = np.minimum.accumulate(course[:, 2])
            course = np.vstack([course, [*course[-1, :2] + [solves, seconds], finished.error]])
            rows.append([name, seed, problem.score(found.point).error, *course[-1]])
            courses.append(course[1:])
    columns = ["method", "seed", "error_before_finish", "solves", "seconds", "error"]
    return pd.DataFrame(rows, columns=columns), courses


def race_figure(results, courses):
    figure, (*panels, shares) = new_figure(3, panel_size=(4.2, 3.4))
    for position, (name, runs) in enumerate(results.groupby("method", sort=False)):
        colour = PALETTE[position]
        for course in (courses[i] for i in runs.index):
            for axis, panel in enumerate(panels):
                panel.plot(*course[:-1, [axis, 2]].T, color=colour, alpha=0.5, linewidth=1)
                panel.plot(*course[-2:, [axis, 2]].T, ":o", color=colour, markevery=[1], ms=3, lw=1)
        for offset, column, alpha in ((-0.2, "error_before_finish", 0.4), (0.2, "error", 1)):
            share = 100 * (runs[column] <= OPTIMUM).mean()
            bar = shares.bar(position + offset, share, 0.38, color=colour, alpha=alpha)
            shares.bar_label(bar, fmt="%.0f")
        panels[0].plot([], [], color=colour, label=name)
    for panel, unit in zip(panels, ("solves", "seconds, without compilation"), strict=True):
        panel.axhline(OPTIMUM, color="grey", linewidth=0.5)
        panel.set(xscale="log", xlabel=unit, ylabel="least error (birds)", ylim=(2550, 3000))
    panels[0].plot([], [], ":o", color="grey", ms=3, label="least-squares finish")
    figure.legend(frameon=False, loc="outside upper center", ncols=4)
    names = results.method.unique()
    shares.set_xticks(range(len(names)), names, fontsize="small")
    shares.set(xlabel="before and after least squares", ylabel="seeds at the optimum (%)")
    return figure


def main():
    options = command_line("collapse", __doc__).parse_args()
    out = options.out
    out.mkdir(parents=True, exist_ok=True)
    gulls, table = sj.io.audouins_gull(), Comparison()
    problem = sj.inference.CollapseProblem(gulls, **WINDOWS)
    fit = sj.inference.fit_collapse(gulls, **WINDOWS, onset=(1998, 2004))
    compare_growth(table, fit, gulls)
    compare_onset(table, fit, gulls)
    compare_collapse(table, fit, problem)

    fits = {**fit.phases, **fit.rivals}
    rows = [{"fit": k, "error": f.error, "aic": f.aic, **f.parameters} for k, f in fits.items()]
    write_csv(pd.DataFrame(rows), out / "fits.csv")
    columns = ["years", "observed", "predicted"]
    phases = [pd.DataFrame(phase.as_dict(), columns=columns) for phase in fit.phases.values()]
    write_csv(pd.concat(phases), out / "counts.csv")

    models = {name: phase.model for name, phase in fit.phases.items()}
    models["manuscript"] = sj.Collapse.preset("manuscript")
    sharp = sj.Collapse(growth=fit.growth.model.growth, mu=1.2, sigma=3.2)
    examples = {
        f"dispersal {dispersal}, delta {delta}": sharp.replace(dispersal=dispersal, delta=delta)
        for dispersal, delta in ((1310, 1100), (1200, 12_000), (1600, 16_400))
    }
    results, courses = race(problem, *((2, 1000) if options.quick else (10, 20_000)))
    figures = {
        "fit": sj.plotting.collapse_fit(fit),
        "dynamics": sj.plotting.collapse_dynamics(models),
        "equilibria": sj.plotting.collapse_dynamics(examples),  # figure S5.4
        "shapes": shapes_figure(),
        "landscape": landscape_figure(problem),
        "optimisers": race_figure(results, courses),
    }
    for name, figure in figures.items():
        figure.savefig(out / f"{name}.png")
    write_csv(results, out / "optimisers.csv")
    summary = results.groupby("method", sort=False).agg(
        median_before_finish=("error_before_finish", "median"),
        share_at_optimum=("error", lambda errors: (errors <= OPTIMUM).mean()),
        median_solves=("solves", "median"),
        median_seconds=("seconds", "median"),
    )
    print(summary.to_string())
    table.write(out)


if __name__ == "__main__":
    main()
