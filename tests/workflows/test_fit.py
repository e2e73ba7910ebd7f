"""`backstay fit`, extremes of dated series, and fitted variables in a study and its report."""

import json
import math
import tomllib

import numpy as np
import pytest
from scipy import stats

import backstay as bs
from backstay.inputs.fitting.fit import Fit
from backstay.inputs.fitting.sample import Sample
from backstay.workflows.fit.goodness import p_value
from support.command import ROOT, backstay
from support.measured import ALBANY, FIBRES
from support.reports import words


@pytest.fixture(scope="module")
def albany():
    return bs.fit(ALBANY)


def by_name(ranking):
    return {law.law: law for law in ranking.laws}


def daily(path, first="1990-01-01", last="2010-01-01", without=(), **changed):
    """Write a made-up series whose maximum in the year y is 20 + y % 10, on 1 February."""
    days = np.arange(first, last, dtype="datetime64[D]")
    values = dict(zip(map(str, days), 5 + np.arange(len(days)) % 7, strict=True))
    values |= {day: 20 + int(day[:4]) % 10 for day in values if day.endswith("-02-01")} | changed
    rows = [f"{day},{value}" for day, value in values.items() if not day.startswith(without)]
    path.write_text("\n".join(["date,speed (m/s)", *rows]))
    return path


def test_the_laws_are_ranked_by_aicc(albany):
    families = {
        "normal": (stats.norm, (), {}),
        "lognormal": (stats.lognorm, (), {"floc": 0}),
        "gumbel": (stats.gumbel_r, (), {}),
        "gev": (stats.genextreme, (0,), {"loc": 45, "scale": 4}),
        "weibull": (stats.weibull_min, (), {"floc": 0}),
        "gamma": (stats.gamma, (), {"floc": 0}),
    }
    expected = {}
    for name, (family, start, keys) in families.items():
        k, level = 2 + (name == "gev"), family.logpdf(ALBANY, *family.fit(ALBANY, *start, **keys))
        expected[name] = 2 * k - 2 * level.sum() + 2 * k * (k + 1) / (40 - k - 1)
    assert [law.law for law in albany.laws] == sorted(expected, key=expected.get)
    assert {law.law: law.aicc for law in albany.laws} == pytest.approx(expected, abs=1e-3)
    assert "do not rule out" in albany.message
    assert by_name(albany)["normal"].p_value < 0.05 < by_name(albany)["gumbel"].p_value


def test_the_characteristic_value_and_the_band_of_a_normal_law_are_students(albany):
    law, mean, sd = by_name(albany)["normal"], np.mean(ALBANY), np.std(ALBANY, ddof=1)
    assert law.characteristic["5%"] == pytest.approx(mean + stats.t.ppf(0.05, 39) * sd * 1.025**0.5)
    at = law.u.index(2.0)
    band = mean + sd / 40**0.5 * stats.nct.ppf([0.025, 0.975], 39, 2 * 40**0.5)
    assert [law.low[at], law.high[at]] == pytest.approx(band, abs=0.15)


def test_the_test_of_fit_agrees_with_scipys_and_forgives_rounding():
    values = np.sort(np.random.default_rng(4).gamma(6, size=30))
    rng = np.random.default_rng(0)
    expected = stats.goodness_of_fit(stats.norm, values, n_mc_samples=2000, random_state=rng).pvalue
    assert p_value(Fit("normal", Sample(tuple(values)))) == pytest.approx(expected, abs=0.08)
    rounded = np.sort(rng.normal(10, 1, 200).round())
    assert stats.shapiro(rounded).pvalue < 1e-6
    assert p_value(Fit("normal", Sample(tuple(rounded)))) > 0.05


def test_a_ranking_in_which_no_law_fits_says_so():
    ranking = bs.fit(FIBRES)
    assert ranking.laws[0].p_value < 0.05
    assert "the data speak against it" in ranking.message


def test_laws_that_cannot_be_fitted_are_named_and_three_values_rank_nothing():
    ranking = bs.fit([-1.0, 2, 4])
    assert set(ranking.not_fitted) == {"lognormal", "gev", "weibull", "gamma"}
    assert "cannot tell laws apart" in ranking.message


def test_the_line_is_whole_and_gives_the_same_law_in_a_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    heading = 'Böe <b>"max"</b> of the year at the mast which stands on the northern hill'
    rows = [f"{year};{value}" for year, value in enumerate(ALBANY[:9], 1944)]
    (tmp_path / "a b.csv").write_text("\n".join([f"Year;{heading} (mph)", *rows]), "utf-8")
    line = backstay("fit", "a b.csv", "--column", heading).stdout.splitlines()[-1]
    ((name, table),) = tomllib.loads(line).items()
    assert (name, table["column"], table["unit"]) == ("boe_b_max", heading, "mph")
    (tmp_path / "s.toml").write_text(f'[variables]\n{line}\n[limit_states.g]\nmargin="90-{name}"')
    results = bs.run(bs.load_study("s.toml"), "form")
    saved = backstay("fit", "a b.csv", "--json", "--report", "first.html").stdout
    assert (
        results.random_variables[name].fit.parameters == json.loads(saved)["laws"][0]["parameters"]
    )
    assert list(results.files) == [str(tmp_path.resolve() / "a b.csv")]
    (tmp_path / "again.json").write_text(saved)
    assert backstay("report", "again.json").exit_code == 0
    page = (tmp_path / "again.html").read_text("utf-8")
    assert page == (tmp_path / "first.html").read_text("utf-8")
    assert "<b>&" not in page
    assert "return levels by the Gumbel law" in page


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("x\n1\n2", [], "data.csv: a law can be fitted to at least 3 values"),
        ("x\n4\n4\n4\n4", [], "data.csv: all 4 values are 4"),
        ("x\n1\n2\n4", ["--year-starts", "7"], "--year-starts: it is for annual_maxima"),
        ("x\n1\n2\n4", ["--annual-maxima"], "date"),
        ("x\n1\n2\n4", ["--threshold", "9", "--years", "2"], "this gives 0 peaks"),
        ("x\n1\n2\n4", ["--report", "data.csv"], "the report would replace the data"),
    ],
)
def test_mistakes_are_explained(tmp_path, monkeypatch, content, flags, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.csv").write_text(content)
    outcome = backstay("fit", "data.csv", *flags)
    assert outcome.exit_code == 2
    assert message in " ".join(outcome.stderr.split())


def test_annual_maxima_name_the_incomplete_years(tmp_path):
    gaps = ("1992-0", "1995", "1998-03", "1998-04", "2001-06-1")
    law = bs.Gumbel(fit=daily(tmp_path / "d.csv", without=gaps), annual_maxima=True).law({})
    expected = [20 + year % 10 for year in range(1990, 2010) if year not in (1992, 1995)]
    assert law.fit.sample.values == tuple(sorted(expected))
    assert law.fit.sample.incomplete == ("1992", "1995", "1998")
    assert "left out: 1992 (25% of a year) and 1995 (0% of a year)" in law.caveat
    assert "kept for a high maximum: 1998" in law.caveat


def test_a_year_from_july_keeps_a_winter_whole(tmp_path):
    summers = tuple(f"{year}-0{month}" for year in range(1990, 1997) for month in range(4, 10))
    file = daily(tmp_path / "d.csv", "1990-07-01", "1996-07-01", summers, **{"1992-12-31": 40})
    sample = bs.Gumbel(fit=file, annual_maxima=True, year_starts=7).law({}).fit.sample
    assert (sample.values, sample.incomplete) == ((21, 22, 24, 25, 26, 40), ())


def test_a_storm_of_several_days_is_one_peak_and_gaps_are_no_record(tmp_path):
    storm = {"1991-02-02": 35, "1991-02-05": 30, "1991-02-09": 19}
    file = daily(tmp_path / "d.csv", last="1996-01-01", without=("1993",), **storm)
    sample = bs.Gumbel(fit=file, threshold=15).law({}).fit.sample
    assert sample.values == (19, 20, 22, 24, 25, 35)
    assert sample.years == pytest.approx(5, abs=0.01)


def test_a_series_that_is_fitted_as_it_is_gets_a_warning(tmp_path):
    rows = [f"{1990 + n // 6}-{n % 6 + 1:02}-01,{n * 7 % 11 - 3}" for n in range(12)]
    (tmp_path / "d.csv").write_text("\n".join(["date,v", *rows]))
    assert "--annual-maxima" in bs.fit(tmp_path / "d.csv").warnings[-1].message


def test_peaks_give_the_law_of_a_years_largest():
    peaks = 20 + stats.genpareto.rvs(0.1, scale=3, size=60, random_state=1)
    keys, u = {"fit": peaks, "threshold": 20, "years": 15}, np.array([0.0, 2, 4])
    shape, _, scale = stats.genpareto.fit(peaks - 20, floc=0)
    x = bs.GEV(**keys, statistical_uncertainty=False).law({})(u)
    assert 4 * stats.genpareto.sf(x, shape, 20, scale) == pytest.approx(-stats.norm.logcdf(u), 2e-3)
    # With exponential excesses, rate and inverse scale have independent gamma posteriors.
    inverse = stats.gamma.ppf((np.arange(4000) + 0.5) / 4000, 60) / (peaks - 20).sum()
    for level, value in zip(u, bs.Gumbel(**keys, largest_of=50).law({})(u), strict=True):
        below = np.mean((1 + 50 * np.exp(-inverse * (value - 20)) / 15) ** -60)
        assert 1 - below == pytest.approx(stats.norm.sf(level), rel=0.03)


def test_the_members_of_a_fitted_vector_share_its_uncertainty(tmp_path):
    """The mean of 20 more values is Student's, with the scale s sqrt(1/n + 1/20)."""
    tests = [412, 398, 431, 405, 420, 409]
    study = bs.Study(
        variables={"r": bs.Normal(fit=tests, size=20)},
        limit_states={"g": {"margin": "mean(r) - 385"}},
    )
    results, room = bs.run(study), np.mean(tests) - 385
    exact = stats.t.sf(room / np.std(tests, ddof=1) / math.sqrt(1 / 6 + 1 / 20), 5)
    assert results.get().pf == pytest.approx(exact, rel=0.03)
    bs.write_report(results, tmp_path / "r.html")
    assert "r: the data on the normal law" in words((tmp_path / "r.html").read_text("utf-8"))


def test_the_example_goes_from_a_workbook_to_a_report_on_the_net(tmp_path):
    study = bs.load_study(ROOT / "examples/net/snow/net.toml")
    results = bs.run(study, cache=False)
    result, snow = results.get(), results.random_variables["snow"].fit
    # Snow is nearly all that matters, so beta is that of its design value under its own law.
    location, scale = stats.gumbel_r.fit(snow.values)
    likeliest = 50 * math.exp(-(result.design_point["snow"] - location) / scale)
    assert result.from_data.beta_without == pytest.approx(stats.norm.isf(likeliest), abs=0.08)
    bs.write_report(results, tmp_path / "net.html")
    page = words((tmp_path / "net.html").read_text("utf-8"))
    for said in (
        "Incomplete, and left out: 2003/04",
        "-9999",
        "standard deviations above the largest of its 34 annual maxima",
        f"Beta is {result.beta:.2f} with statistical uncertainty",
        "snow: the data on the Gumbel law",
        "the scatter of snow",
        "The uncertain parameters of fu and snow are allowed for",
    ):
        assert said in page


def test_ctrl_c_in_the_analysis_without_uncertainty_leaves_only_the_studys_own_result():
    class StoppedTheSecondTime(bs.Estimator):
        def estimate(self, problem, rng):
            problem.report(found := bs.Estimate(beta=betas.pop(0)))
            if not betas:
                raise KeyboardInterrupt
            return found

    betas = [3.0, 5.0]
    study = bs.Study(variables={"r": bs.Normal(fit=ALBANY)}, limit_states={"g": {"margin": "r"}})
    with pytest.raises(KeyboardInterrupt) as stop:
        bs.run(study, StoppedTheSecondTime())
    assert [each.beta for each in stop.value.results] == [3.0]
