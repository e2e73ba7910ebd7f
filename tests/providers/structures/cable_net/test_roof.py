"""A whole roof in a few runs, from the study to its report."""

import re

import pytest

import backstay as bs
from support.command import ROOT
from support.exact import holds
from support.reports import words, written

STUDY = """
[model]
provider = "cable-net"
nodes = '{folder}/nodes.csv'
cables = '{folder}/cables.csv'
[variables]
snow = {{ distribution = "gumbel", mean = 0.6, cov = 0.3 }}
temperature_change = {{ distribution = "normal", mean = -15, sd = 5 }}
stiffness = 50000
carrying_length_error = {{ distribution = "normal", mean = 0, sd = {sd}, each = "carrying" }}
stabilising_length_error = {{ distribution = "normal", mean = 0, sd = {sd}, each = "stabilising" }}
strength = {{ distribution = "lognormal", mean = 312.5, cov = 0.06, each = "carrying" }}
{loading}
[limit_states.roof]
capacity = "strength"
demand = "carrying_force"
over = "any"
"""
DRIFT = """load = "-snow * drift"
drift = { distribution = "lognormal", mean = 1, cov = 0.2, each = "node", correlation_length = 10 }
"""


def roof(folder, loading='load = "-snow"', sd=0.008):
    text = STUDY.format(folder=ROOT / "examples" / "roof", loading=loading, sd=sd)
    (folder / "roof.toml").write_text(text, "utf-8")
    return bs.load_study(folder / "roof.toml")


def test_thirty_cables_in_twenty_runs(tmp_path):
    """The reference is from a separate solver of bars, in NumPy."""
    study = roof(tmp_path)
    result = bs.run(study, max_calls=20, seed=1, workers=0, cache=False)[0]
    assert result.status == "ok"
    assert result.pf == pytest.approx(1.086e-4, rel=0.03)
    assert holds(result, 1.086e-4)
    assert result.importance.keys() == study.variables.keys() - {"stiffness", "load"}


def test_a_roof_whose_cables_go_slack_is_right_or_not_ok(tmp_path):
    """The reference is by brute force, from `benchmarks/roofs.py --reference slack`."""
    loading = 'load = "-snow"\ncarrying_force_density = 8\nstabilising_force_density = 8'
    study = roof(tmp_path, loading, sd=0.03)
    result = bs.run(study, max_calls=25, seed=1, workers=0, cache=False)[0]
    assert result.status != "ok" or holds(result, 8.613e-5)
    assert result.pf == pytest.approx(8.613e-5, rel=0.3)


def test_uneven_snow_from_the_study_to_the_report(tmp_path):
    """The reference is from a separate solver of bars, in NumPy."""
    results = bs.run(roof(tmp_path, DRIFT), max_calls=50, seed=1, workers=0, cache=False)
    result, shown = results[0], str(results)
    assert holds(result, 5.860e-4)
    assert result.pf == pytest.approx(5.860e-4, rel=0.1)
    assert len(result.design_point["drift"]) == 285
    assert "'drift' is a field at 285 points" in shown
    assert re.search(r"cable \(auto\) +share", shown)

    text = words(written(results, tmp_path))
    assert "instant" not in text + shown
    for name in ("load", "drift", "carrying_length_error", "strength"):
        assert f"{name} at the design point" in text
    # Each cable fails less often than the roof, and no less than a fifteenth as often.
    least = float(re.search(r"The least β is that of c\d+ \((\S+?)\)", text)[1])
    assert result.beta < least < result.beta + 0.75
