import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
AGREEMENT = runpy.run_path(str(ROOT / "experiments" / "agreement.py"))


def test_the_agreement_page_matches_the_recorded_comparisons():
    assert (ROOT / "docs" / "agreement.md").read_text("utf-8") == AGREEMENT["page"]()


@pytest.mark.parametrize("name", AGREEMENT["SOURCES"])
def test_each_experiment_loads_and_has_the_common_flags(name, monkeypatch, capsys):
    monkeypatch.syspath_prepend(ROOT / "experiments")
    monkeypatch.setattr("sys.argv", [name, "--help"])
    with pytest.raises(SystemExit):
        runpy.run_path(str(ROOT / "experiments" / f"{name}.py"), run_name="__main__")
    assert {"--out", "--quick"} <= set(capsys.readouterr().out.split())


def test_agreement_is_three_standard_errors_plus_rounding():
    comparison = runpy.run_path(str(ROOT / "experiments" / "comparison.py"))["Comparison"]()
    for ours in (11.99, 12.01, float("nan")):
        comparison.add("birds", 10, ours, 0.3, their_error=0.4, rounding=0.5)
    assert [row[4] for row in comparison.rows] == [True, False, False]
