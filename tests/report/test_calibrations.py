"""The report of a calibration says what the calibration found."""

import shlex

import numpy as np
import pytest

import backstay as bs
from backstay.files.toml_out import as_toml
from support.command import ROOT, backstay, strict_json
from support.reports import listings, rows, ties, words, written

# With these the best gamma is 1 + 0.3 E[1/sd] / E[1/sd²] = 1 + 0.3 * 0.875 / 0.8125.
TWO = [{"name": "calm", "weight": 3}, {"name": "rough", "values": {"sd": 2}}]
BEST = 3 * 0.875 / 0.8125


@pytest.fixture(scope="module")
def two():
    return bs.calibrate(ties(TWO))


def row(page, first):
    return next(each for each in rows(page) if each[0] == first)[1:]


def test_the_doubt_comes_first_and_then_the_figures(two, tmp_path):
    page = written(two, tmp_path)
    text = words(page)
    assert text.index("only an approximation") < text.index("1.323")
    assert row(page, "gamma")[:2] == ["1.500", "1.323"]
    assert row(page, "Before")[:5] == ["4.375", "1.083", "2.500", "5.000", "25%"]
    assert [float(each) for each in row(page, "After")[2:4]] == pytest.approx(
        [BEST / 2, BEST], abs=2e-3
    )
    assert row(page, "rough")[:3] == ["2.500", "1.615", "25%"]
    assert "What follows is for 'rough'" in text
    assert row(page, "sd") == ["2"]
    assert "built in Python" in text
    assert "Model: the limit states' own formulas" in text


def test_the_plots_hold_the_betas_and_the_weights(two):
    figures = bs.figures(two)
    lines = figures["situations"].axes[0].lines
    before, after = ([x for x in lines if x.get_label() == name] for name in ("before", "after"))
    assert [each.get_xdata()[0] for each in before] == pytest.approx([5, 2.5], abs=2e-3)
    assert [each.get_xdata()[0] for each in after] == pytest.approx([BEST, BEST / 2], abs=2e-3)
    assert after[0].get_markersize() > after[1].get_markersize()
    steps = figures["ranked"].axes[0].patches[1].get_data()
    assert steps.values == pytest.approx([BEST / 2, BEST], abs=2e-3)
    assert steps.edges == pytest.approx([0, 0.25, 1])


def test_many_situations_are_shown_by_their_lists(tmp_path):
    sites = [{"name": "coast", "weight": 3}, {"name": "plain"}]
    lists = {"site": sites, "sd": {"first": 1, "last": 2, "count": 31}}
    found = bs.calibrate(ties([{"vary": lists}]), evaluate=True, workers=1)
    exact = 5 / np.linspace(1, 2, 31)
    page = written(found, tmp_path)
    assert row(page, "coast") == ["75%", f"{exact.mean():.3f}", "2.500"]
    assert "The result's JSON has all 62." in words(page)
    figures = bs.figures(found)
    assert list(figures) == ["ranked", "situations/site", "situations/sd"]
    (points,) = figures["situations/sd"].axes[0].collections
    assert points.get_offsets()[::2, 1].tolist() == pytest.approx(exact, abs=2e-3)


def test_a_saved_calibration_gives_the_same_page_and_its_command_the_same_digits(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    source = f"target_beta = 3\n{as_toml(ties(TWO))}"
    (tmp_path / "c.toml").write_text(source, encoding="utf-8")
    flags = ["--set", "gamma=1.4", "--evaluate", "-e", "mc:samples=2000", "--seed", "7", "--json"]
    first = backstay("calibrate", "c.toml", *flags, "--report", "first.html").stdout
    (tmp_path / "saved.json").write_text(first, encoding="utf-8")
    assert backstay("report", "saved.json").exit_code == 0
    page = (tmp_path / "first.html").read_text(encoding="utf-8")
    assert (tmp_path / "saved.html").read_text(encoding="utf-8") == page
    assert str(tmp_path) not in page
    command, shown = listings(page)
    assert shown == source
    again = backstay(*shlex.split(command)[1:], "--json").stdout
    assert strict_json(again)["situations"] == strict_json(first)["situations"]
    assert row(page, "calm")[0] == "none"  # no sample fails at a beta of 4
    assert "No settled answer" in page


def test_a_calibration_without_factors_has_its_reason_and_no_figures(tmp_path):
    found = bs.calibrate(ROOT / "examples/calibration/two-loads.toml", estimator="cornell")
    text = words(written(found, tmp_path))
    assert "No settled answer" in text
    assert "use form, sorm, is, active or auto" in text
    assert "Lowest β" not in text


def test_a_notebook_shows_its_tables(two):
    assert row(two._repr_html_(), "gamma")[:2] == ["1.500", "1.323"]
