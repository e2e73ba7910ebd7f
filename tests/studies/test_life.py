"""What a study with a life may say, and what its results then hold."""

import numpy as np
import pytest
from scipy import stats

import backstay as bs
from backstay.inputs.space import Space
from support.lives import gumbel

WIND = {"distribution": "gumbel", "mean": 1, "sd": 0.1}
QUICK = "is:precision=0.03"


def study(years=50, g=None, more=None, systems=None, correlations=(), **variables):
    return bs.Study(
        life={"years": years} if years is not None else None,
        variables={"r": bs.Normal(mean=2.2, sd=0.1), "q": WIND | {"interval": 1}} | variables,
        correlations=correlations,
        limit_states={"g": {"margin": "r - q", **(g or {})}, **(more or {})},
        systems=systems or {},
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"years": 30, "g": {"target": "RC2-50y"}}, "g.target: RC2-50y is for 50 years, .* in 30"),
        ({"g": {"target": "RC2-1y"}}, "for 1 year, .* annual_target_beta"),
        ({"g": {"target": "RC2-50y", "during": [10, 50]}}, "failing in 40"),
        ({"systems": {"s": {"series": ["g"], "target": "RC1-1y"}}}, "systems.s.target"),
        ({"g": {"during": [20, 60]}}, "g.during: give two rising ages from 0 to 50"),
        ({"years": 0}, "life.years"),
        ({"years": 2.5}, "life.years"),
        ({"years": None}, r"q.interval: it needs a service life"),
        ({"years": None, "g": {"during": [0, 1]}}, "during: it needs a service life"),
        ({"age": 30}, "variables.age: .* rename"),
        ({"q": WIND | {"interval": 0}}, "q.interval: .* greater than 0"),
        ({"q": WIND | {"interval": "7/365"}}, 'The nearest is "1/52"'),
        ({"q": WIND | {"interval": "1/8760"}}, "438,000 such intervals, .* largest_of"),
        ({"q": WIND | {"interval": "r"}}, "interval: it must be constant"),
        ({"q": WIND | {"interval": 5}, "p": WIND | {"interval": 2}}, "q.interval: .* must nest"),
        ({"q": WIND | {"occurrence": 0.1}}, "q.occurrence: .* in one interval"),
        ({"q": WIND | {"interval": 1, "occurrence": 10}}, "from 0 to 1, not 10"),
        ({"q": WIND | {"interval": 1, "occurrence": 0.5, "size": 2}}, "acts as a whole"),
        ({"q": WIND | {"interval": 1, "size": 2}}, 'give it over = "any"'),
        ({"correlations": [{"between": ["r", "q"], "pearson": 0.3}]}, "'q' is renewed more often"),
        ({"g": {"given": ["prof"]}, "more": {"proof": {"margin": "r"}}}, "Did you mean 'proof'"),
        ({"years": None, "q": WIND, "g": {"margin": "r - q*age"}}, r"'age'. It needs \[life\]"),
        (
            {"g": {"given": ["h"]}, "more": {"h": {"margin": "r", "given": ["g"]}}},
            "is only evidence",
        ),
        ({"g": {"given": ["g"]}}, "its own survival"),
        (
            {"g": {"given": ["s"], "target_beta": 3}, "systems": {"s": {"series": ["g"]}}},
            "a part of",
        ),
        (
            {"g": {"given": ["h"]}, "more": {"h": {"margin": "2*r - q", "target_beta": 3}}},
            "'h' applies to the whole life",
        ),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(bs.InputError, match=message):
        bs.run(study(**keys), "form")


@pytest.mark.parametrize("mean", [2.0, 0.3, -2.0])
def test_a_load_that_may_be_absent_has_its_mixed_law_and_rises_with_u(mean):
    u = np.linspace(-7, 7, 2801)
    for given in (mean, "centre"):
        load = bs.Normal(mean=given, sd=1, interval=1, occurrence=0.1)
        space = Space({"q": load, "centre": bs.Uniform(lower=mean - 1, upper=mean + 1)})
        points = np.zeros((len(u), 2))
        points[:, space.names.index("q")] = u
        x = space.values(points)["q"]
        assert np.diff(x).min() > -1e-3
        high, low = x > 0.01, x < -0.01
        assert 0.1 * stats.norm.sf(x[high], mean) == pytest.approx(stats.norm.sf(u[high]), rel=1e-5)
        assert 0.1 * stats.norm.cdf(x[low], mean) == pytest.approx(stats.norm.cdf(u[low]), rel=1e-5)


def test_a_constant_may_occur_and_a_month_may_be_rounded():
    blow = bs.Normal(mean=5, sd=0, interval=0.0833, occurrence=1e-5)
    (result,) = bs.run(study(10, q=blow), QUICK)
    assert result.pf == pytest.approx(1 - (1 - 1e-5) ** 120, rel=0.1)


def test_what_does_not_change_fails_at_once_or_never():
    (result,) = bs.run(study(3, q=WIND), "form")
    assert result.history.pf == [result.pf] * 3
    assert result.annual_beta == [pytest.approx(result.beta), None, None]
    assert any("No variable is renewed" in each.message for each in result.warnings)


def test_undated_evidence_is_for_the_first_year_and_says_so():
    proof = {"proof": {"margin": "r*(1 - 0.01*age) - 2.1"}}
    (result,) = bs.run(study(g={"given": ["proof"]}, more=proof), QUICK)
    assert result.evidence.risk == pytest.approx(stats.norm.cdf(-1), rel=0.1)
    assert "evidence_undated" in [each.code for each in result.warnings]


@pytest.mark.parametrize(("annual", "verdict"), [(3.0, "met"), (3.9, "missed")])
def test_an_annual_target_must_be_met_as_well(annual, verdict):
    keys = {"margin": "2.1 - 0.005*age - q", "target_beta": 3, "annual_target_beta": annual + 0.5}
    results = bs.run(
        study(g=keys, r=1.0).model_copy(update={"run": {"accept": ["unused_variable"]}}), QUICK
    )
    betas = stats.norm.isf(gumbel(1, 0.1).sf(2.1 - 0.005 * np.arange(50)))
    assert results[0].annual_beta == pytest.approx(betas, abs=0.04)
    assert results.conclusions[0].verdict == verdict
    assert f"with {annual + 0.5:g} in each year" in results.conclusions[0].message
    if verdict == "missed":
        assert abs(results[0].life.year_below_annual_target - np.argmax(betas < 4.4) - 1) <= 2


def test_a_series_system_adds_up_and_a_parallel_one_is_in_doubt():
    systems = {key: {key: ["g", "h"], "target_beta": 2} for key in ("series", "parallel")}
    more, load = {"h": {"margin": "r - p"}}, WIND | {"interval": 1}
    results = bs.run(study(10, more=more, systems=systems, r=1.9, p=load), QUICK)
    assert results.get("series").pf == pytest.approx(1 - gumbel(1, 0.1).cdf(1.9) ** 20, rel=0.1)
    assert results.get("series").verdict == "met"
    assert results.get("parallel").verdict == "undecided"
    assert "failing_apart" in [each.code for each in results.get("parallel").warnings]


def test_eval_shows_the_new_structure():
    ageing = study(g={"margin": "r*(1 - 0.01*age) - q", "during": [20, 50]})
    assert bs.evaluate(ageing).margins["g"] == pytest.approx(1.2)


def test_a_saved_result_opens_and_repeats(tmp_path):
    keys = {"given": ["past"], "during": [5, 10]}
    first = bs.run(study(10, keys, {"past": {"margin": "r - q", "during": [0, 5]}}), QUICK)
    first.save(tmp_path / "result.json")
    assert bs.load_results(tmp_path / "result.json")[0] == first[0]
    assert bs.run(bs.load_study(tmp_path / "result.json"))[0].history == first[0].history
    assert first[0].history.values == [6, 7, 8, 9, 10]
    assert "in years 6 to 10, given past" in first.conclusions[0].message
    assert list(first.random_variables) == ["r", "q"]


def test_a_switch_on_the_age_dates_evidence_only_if_it_ends_it():
    proof = {"proof": {"margin": "r*where(age < 10, 1, 0.9) - 2.1"}}
    (result,) = bs.run(study(20, g={"given": ["proof"]}, more=proof), QUICK)
    assert result.evidence.risk == pytest.approx(stats.norm.cdf(-1), rel=0.1)


def test_years_that_were_survived_are_no_period_for_a_target():
    past = {"past": {"margin": "r - q", "during": [0, 8]}}
    (result,) = bs.run(study(10, g={"given": ["past"]}, more=past), "mc:samples=100")
    assert any("the years ahead" in each.message for each in result.warnings)


def test_an_annual_target_alone_is_judged():
    """The first year has the beta 4.4, and the last 3.97."""
    (result,) = bs.run(
        study(g={"margin": "1.9 - 0.003*age - q + 0*r", "annual_target_beta": 4.1}), QUICK
    )
    assert (result.verdict, result.life.annual_verdict) == ("missed", "missed")


def test_scatter_that_follows_a_renewed_load_and_lasts_is_pointed_out():
    follows = study(g={"margin": "r - p"}, p=bs.Lognormal(mean="q", cov=0.1))
    assert any("own scatter lasts" in each.message for each in bs.evaluate(follows).warnings)


def test_the_age_can_be_set_for_one_run_only():
    ageing = study(g={"margin": "r*(1 - 0.01*age) - q"}).with_values(age=30)
    assert bs.evaluate(ageing).margins["g"] == pytest.approx(2.2 * 0.7 - 1)
    with pytest.raises(bs.InputError, match="only for `backstay eval`"):
        bs.run(ageing)


def test_the_report_plots_the_years_and_the_evidence(tmp_path):
    keys = {"margin": "r*(1 - 0.01*age) - q", "given": ["<b>test"], "target_beta": 3.8}
    results = bs.run(study(20, keys, {"<b>test": {"margin": "r - 2.1"}}), QUICK)
    life, annual = (bs.figures(results)[f"g/{name}"].axes[0].lines for name in ("life", "annual"))
    assert life[0].get_ydata() == pytest.approx(results[0].history.beta)
    assert life[1].get_ydata() == pytest.approx(results[0].evidence.history_before)
    assert annual[0].get_ydata() == pytest.approx(results[0].annual_beta)
    bs.write_report(results, tmp_path / "life.html")
    page = (tmp_path / "life.html").read_text(encoding="utf-8")
    assert f"Beta falls below 3.8 in year {results[0].life.year_below_target}." in page
    assert "<b>test" not in page
