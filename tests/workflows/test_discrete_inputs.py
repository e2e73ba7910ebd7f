"""Studies with discrete variables, from the estimators to the report."""

import pytest
from scipy import stats

import backstay as bs
from support.reports import words


def test_a_report_shows_discrete_and_dependent_variables(tmp_path):
    (tmp_path / "m.csv").write_text(",a,k\na,1,0.3\nk,0.3,1")
    study = bs.Study(
        variables={
            **dict.fromkeys("abc", bs.Normal(mean=0, sd=1)),
            "k": bs.Discrete(values=[0, 1, 3], weights=[5, 4, 1]),
            "t": bs.Normal(mean="a", sd=1),
        },
        correlations=[
            {"file": tmp_path / "m.csv"},
            {"between": ["b", "c"], "copula": "t", "df": 4, "kendall": 0.25},
        ],
        limit_states={"g": {"margin": "9 - t - b - c - k"}},
    )
    results = bs.run(study, "is", "form", "cornell")
    assert [each.status for each in results][:2] == ["ok", "not_applicable"]
    assert all(any(note.code == "steps" for note in each.warnings) for each in results.results[1:])
    assert str(tmp_path.resolve() / "m.csv") in results.files
    bs.write_report(results, tmp_path / "r.html")
    page = words((tmp_path / "r.html").read_text("utf-8"))
    assert "t, df = 4" in page
    assert "They are independent" not in page


@pytest.mark.parametrize(("estimator", "runs"), [("auto", 60), ("pce", 150)])
def test_counts_that_tie_with_the_capacity_fail_in_a_surrogate_too(estimator, runs):
    study = bs.Study(
        model=lambda j, k: {"broken": j + k},
        variables={"j": bs.Scipy("poisson", mean=2), "k": bs.Scipy("poisson", mean=3)},
        limit_states={"g": {"capacity": 14, "demand": "broken"}},
        run={"cost": "expensive", "workers": 0},
    )
    result = bs.run(study, estimator, seed=2).get()
    assert result.pf == pytest.approx(stats.poisson.sf(13, 5), rel=0.03)
    assert result.calls < runs


@pytest.mark.parametrize("estimator", ["auto", "is"])
def test_a_rare_value_that_doubles_pf_is_found_in_a_dear_model(estimator):
    study = bs.Study(
        model=lambda area, load: {"reserve": 10 * area - load},
        variables={
            "area": bs.Discrete(values=[0.4, 1], weights=[2e-4, 1]),
            "load": bs.Normal(mean=6.5, sd=1),
        },
        limit_states={"g": {"margin": "reserve"}},
        run={"cost": "expensive", "workers": 0},
    )
    exact = (2e-4 * stats.norm.sf(-2.5) + stats.norm.sf(3.5)) / (1 + 2e-4)
    assert bs.run(study, estimator).get().pf == pytest.approx(exact, rel=0.12)


@pytest.mark.parametrize("seed", range(3))
def test_the_design_point_has_the_value_that_fails(seed):
    study = bs.Study(
        model=lambda load: {"reserve": 1 - load},
        variables={"load": bs.Discrete(values=[0.3, 0.6, 2], weights=[10, 5, 0.01])},
        limit_states={"g": {"margin": "reserve"}},
        run={"cost": "expensive", "workers": 0},
    )
    assert bs.run(study, seed=seed).get().design_point == {"load": 2}
