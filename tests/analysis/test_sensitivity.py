import math

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import seabird_jax as sj
from seabird_jax import fields, sampling
from seabird_jax.analysis import glm_sensitivity, one_at_a_time, parameter_sets, sobol_indices
from seabird_jax.cli.app import main
from seabird_jax.parameters import Parameters
from seabird_jax.plotting import index_chart, tornado_chart
from seabird_jax.runner import load


class Ishigami(sj.Model):
    x1: float = 0.0
    x2: float = 0.0
    x3: float = 0.0

    def init(self, key):
        return jnp.zeros(())

    def step(self, state, key):
        return jnp.sin(self.x1) * (1 + 0.1 * self.x3**4) + 7 * jnp.sin(self.x2) ** 2

    def observe(self, state):
        return {"population": state}


class Harvest(Parameters):
    birds: float = fields.number(4, at_least=0)


class Linear(sj.Model):
    """Each year is 100 survival + 2 sites - harvest.birds, with noise."""

    survival: float = fields.probability(0.8)
    sites: float = fields.number(7, whole=True)
    harvest: Harvest = fields.part(Harvest, {})
    idle: float = 1.0
    nothing: float = 0.0
    weights: np.ndarray = fields.numbers([1, 2], ndim=(1, 2))

    def init(self, key):
        return jnp.ones(())

    def step(self, state, key):
        return 100 * self.survival + 2 * self.sites - self.harvest.birds + sampling.normal(key)

    def observe(self, state):
        return {"population": state, "by_site": state * jnp.asarray(self.weights)}


SMALL = {"replicates": 20, "years": 1}
RANGES = {"survival": (0.7, 0.9), "harvest.birds": (0, 10), "sites": (5, 8), "idle": None}
# The variance that each adds to the outcome. Four whole numbers have a variance of 15 / 12.
VARIANCES = pd.Series({"survival": 400, "harvest.birds": 100, "sites": 4 * 15, "idle": 0}) / 12


def test_sobol_indices_match_the_ishigami_function():
    ranges = dict.fromkeys(["x1", "x2", "x3"], (-math.pi, math.pi))
    table = sobol_indices(Ishigami(), ranges, samples=2048, replicates=1, years=1)
    table = table.set_index("parameter").sort_index()
    first, second, joint = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * 8 / 225
    variance = first + second + joint
    for name, parts in (
        ("first_order", [first, second, 0]),
        ("total", [first + joint, second, joint]),
    ):
        exact = np.array(parts) / variance
        np.testing.assert_allclose(table[name], exact, atol=0.02)
        assert ((table[f"{name}_low"] < exact) & (exact < table[f"{name}_high"])).all()
        assert (table[f"{name}_high"] - table[f"{name}_low"] < 0.15).all()


def test_one_at_a_time_gives_exact_effects_and_reports_what_is_out_of_range():
    table = one_at_a_time(Linear(), **SMALL)
    order = ["survival", "harvest.birds", "idle", "weights.0", "weights.1"]
    assert table.parameter.unique().tolist() == order
    for weights in (np.ones(13), np.eye(2)):
        assert list(parameter_sets.parameter_values(Linear(weights=weights), None)) == order[:3]
    rows = table.set_index(["parameter", "change"])
    np.testing.assert_allclose(rows.effect["survival"], [-40, -8, 8, np.nan], atol=1e-4)
    np.testing.assert_allclose(rows.effect["harvest.birds"], [2, 0.4, -0.4, -2], atol=1e-4)
    assert (rows.effect["idle"] == 0).all()
    assert rows.effect_se.max() < 1e-5  # the noise is the same in every set
    assert rows.elasticity["survival", 0.1] == pytest.approx(80 / table.baseline[0], 1e-4)
    assert rows.value["survival", 0.5] == pytest.approx(1.2)
    assert "from 0 to 1" in rows.problem["survival", 0.5] and (table.problem != "").sum() == 1

    bars = tornado_chart(table).axes[0].patches
    assert sorted(bar.get_width() for bar in bars) == pytest.approx(sorted(table.effect.dropna()))


def test_whole_numbers_zeros_array_entries_and_a_function_of_the_dataset():
    def second_site(runs):
        assert list(runs) == ["by_site"]
        return runs.by_site.isel(year=-1, by_site_dim_0=1).median("replicate")

    names = ["sites", "nothing", "weights.1"]
    table = one_at_a_time(
        Linear(), names, changes=0.1, outcome=second_site, keep="by_site", **SMALL
    )
    rows = table.set_index("parameter")
    assert rows.value["sites"].tolist() == [6, 8]
    np.testing.assert_allclose(rows.effect["sites"], [-4, 4], atol=1e-4)
    np.testing.assert_allclose(rows.elasticity["weights.1"], 1, atol=1e-4)
    assert rows.problem["nothing"].str.contains("nothing is 0").all()
    assert table.effect_se.isna().all() and table.attrs["outcome"] == "Second site"


def test_global_methods_match_a_linear_model():
    shares = VARIANCES / VARIANCES.sum()
    glm = glm_sensitivity(Linear(), RANGES, samples=512, **SMALL)
    assert glm.parameter.tolist() == list(shares.index) and glm.r_squared[0] > 0.99999
    # Chance correlations between the parameters move the outcome's SD by about 1 / sqrt(samples).
    np.testing.assert_allclose(glm.coefficient, np.sqrt(shares) * [1, -1, 1, 0], 0.09, 1e-4)
    assert glm.coefficient[1] / glm.coefficient[0] == pytest.approx(-0.5, 1e-3)
    assert (glm.low[3], glm.high[3]) == pytest.approx((0.9, 1.1))
    sobol = sobol_indices(Linear(), RANGES, samples=256, **SMALL)
    np.testing.assert_allclose(sobol[["first_order", "total"]].T, [shares] * 2, atol=0.02)
    widths = [bar.get_width() for bar in index_chart(sobol).axes[0].patches]
    assert widths == pytest.approx([*sobol.first_order, *sobol.total])


def test_pieces_change_nothing_and_the_global_generator_is_left_alone(monkeypatch):
    before = np.random.get_state()[1].copy()
    whole = sobol_indices(Linear(), RANGES, samples=256, **SMALL)
    monkeypatch.setattr(parameter_sets, "_PIECE_BYTES", 50_000)
    done = []
    parts = sobol_indices(
        Linear(), RANGES, samples=256, progress=lambda *a: done.append(a), **SMALL
    )
    pd.testing.assert_frame_equal(parts, whole, atol=1e-5)
    assert len(done) == 5 and done[-1][0] == done[-1][1]
    assert (np.random.get_state()[1] == before).all()


@pytest.mark.parametrize(
    ("analysis", "parameters", "options", "message"),
    [
        (one_at_a_time, "survivl", {}, "did you mean 'survival'"),
        (sobol_indices, "harvest.eggs", {}, "unknown Harvest field 'eggs'"),
        (one_at_a_time, "weights", {}, "only a number can be varied.*weights.0"),
        (one_at_a_time, [], {}, "no parameters to vary"),
        (one_at_a_time, "nothing", {}, "none of the changes can be made"),
        (one_at_a_time, None, {"changes": [-0.1]}, "above 0"),
        (one_at_a_time, "idle", {}, "has no variance"),
        (sobol_indices, "idle", {"samples": 4}, "has no variance"),
        (one_at_a_time, "idle", {"variable": "by_site"}, "one value per sample"),
        (glm_sensitivity, "survival", {"span": 0.5}, r"\+- 50% is out of range.*survival is 1.2"),
        (glm_sensitivity, {"survival": (0.5, 1.1)}, {}, "range of survival: survival is 1.1"),
        (glm_sensitivity, {"survival": (0.9, 0.5)}, {}, "a low and a higher value"),
        (glm_sensitivity, "nothing", {}, "give it a range"),
        (glm_sensitivity, "sites", {"span": 0.01}, "holds only 7"),
        (glm_sensitivity, None, {"samples": 4}, "samples is 4"),
        (sobol_indices, None, {"samples": 1000}, "power of 2, such as 1024"),
    ],
)
def test_bad_input_is_named(analysis, parameters, options, message):
    with pytest.raises(sj.InputError, match=message):
        analysis(Linear(), parameters, **options, **SMALL)


FILE = """
model = "shearwater"
replicates = 50
years = 3
[parameters]
parameter_uncertainty = false
[scenarios.today]
[scenarios."=better $x$"]
adult_survival = 0.9
"""


def test_a_scenario_file_gives_the_same_as_python(tmp_path, capsys):
    (file := tmp_path / "file.toml").write_text(
        FILE + '[compare]\ntests = ["GLM", "steel-dwass"]\noutcome = "change"\n'
        '[sensitivity]\nmethods = ["one-at-a-time", "glm", "sobol"]\nscenario = "=better $x$"\n'
        'parameters = ["adult_survival"]\nsamples = 8\nreplicates = 10\n'
        'ranges = [{parameter = "sex_ratio", low = 0.4, high = 0.6}]\n'
    )
    out = tmp_path / "out"
    assert main(["run", str(file), "--out", str(out)]) == 0
    assert "Not possible, adult_survival +50%" in capsys.readouterr().out

    (scenario, analyses), (_, again) = load(file, {}, {}), load(out / "scenario.toml", {}, {})
    assert [a.as_dict() for a in again.values()] == [a.as_dict() for a in analyses.values()]
    model, runs, sizes = scenario.models[1], sj.run(file), {"replicates": 10, "years": 3}
    ranges = {"adult_survival": None, "sex_ratio": (0.4, 0.6)}
    expected = {
        "summary": sj.analysis.compare_scenarios(runs, outcome="change"),
        "compare_glm": sj.analysis.quasi_poisson_glm(runs),
        "compare_steel_dwass": sj.analysis.steel_dwass(runs, outcome="change"),
        "sensitivity": one_at_a_time(model, list(ranges), **sizes),
        "sensitivity_glm": glm_sensitivity(model, ranges, samples=8, **sizes),
        "sensitivity_sobol": sobol_indices(model, ranges, samples=8, **sizes),
    }
    for stem, table in expected.items():
        numbers = table.select_dtypes("number")
        np.testing.assert_allclose(pd.read_csv(out / f"{stem}.csv")[list(numbers)], numbers, 1e-5)
    assert (out / "sensitivity_sobol.png").stat().st_size > 5000


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('[compare]\nbaseline = "todya"', "did you mean 'today'"),
        ('[compare]\ntests = ["anova"]', "unknown test 'anova'"),
        ('[sensitivity]\nparameters = ["survival"]', "unknown Shearwater field 'survival'"),
        ('[sensitivity]\nmethods = "morris"', "unknown method 'morris'"),
        ('[sensitivity]\nscenario = "tomorrow"', "unknown scenario 'tomorrow'"),
        ('[sensitivity]\nvariable = "eggs"', "'eggs'"),
        ('[sensitivity]\nmethods = "sobol"\nsamples = 100', "power of 2"),
        ('[sensitivity]\nmethods = "glm"\nspan = 0.5', "adult_survival +- 50% is out of range"),
    ],
)
def test_a_bad_table_stops_the_command_before_it_runs(tmp_path, capsys, table, message):
    (file := tmp_path / "file.toml").write_text(FILE + table)
    assert main(["run", str(file), "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_a_scenario_file_compares_a_grid(tmp_path, capsys):
    (file := tmp_path / "file.toml").write_text(
        FILE + '[over]\nsex_ratio = [0.5, 0.4]\n[compare]\nalong = ["scenario", "sex_ratio"]\n'
        'baseline = ["today", 0.4]\n'
    )
    assert main(["run", str(file), "--out", str(tmp_path / "all")]) == 0
    assert "Differences are from today, sex_ratio = 0.4" in " ".join(
        capsys.readouterr().out.split()
    )
    assert pd.read_csv(tmp_path / "all" / "summary.csv")["rank"].tolist() == [1, 2, 3, 4]
