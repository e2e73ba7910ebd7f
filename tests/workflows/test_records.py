"""Results and commands of a study with a random record."""

import csv

import numpy as np
import pytest

import backstay as bs
from backstay_plugins.estimators.importance_sampling import ImportanceSampling
from backstay_plugins.estimators.mc import MonteCarlo
from support.campaigns import write
from support.command import backstay
from support.records import plane, severity, study_of


@pytest.mark.parametrize(
    ("estimator", "share", "beta"),
    [
        (MonteCarlo(samples=200_000), 0.9, 2),
        (MonteCarlo(samples=200_000), 0.0, 2),
        (ImportanceSampling(samples=20_000), 0.2, 3.5),
        ("subset", 0.5, 3),
    ],
)
def test_the_share_of_the_record_is_what_the_other_variables_leave(estimator, share, beta):
    (result,) = bs.run(study_of(plane(share), beta), estimator)
    exact = {"x": 0.64 * (1 - share), "y": 0.36 * (1 - share), "record": share}
    assert result.importance == pytest.approx(exact, abs=0.05)
    assert sum(result.importance.values()) == pytest.approx(1)
    assert result.record_share == result.importance["record"]
    assert "record" not in result.sensitivities


def test_two_regions_do_not_pass_for_a_large_share():
    study = study_of(lambda x, y, record: np.abs(x) + 0.1 * (y + severity(record)), 2.5)
    (result,) = bs.run(study, MonteCarlo(samples=100_000))
    assert (result.status, result.record_share, result.importance) == ("ok", None, None)


def test_an_estimator_s_own_share_scales_its_factors_and_is_shown(tmp_path):
    class Knows(bs.Estimator):
        knows_records = True

        def estimate(self, problem, rng):
            return bs.Estimate(beta=3, design_point=np.array([2.08, 7, 1.56]), record_share=0.25)

    results = bs.run(study_of(plane(0.25), 3), Knows())
    (result,) = results
    assert result.importance == pytest.approx({"x": 0.48, "y": 0.27, "record": 0.25})
    assert result.design_point.keys() == result.partial_factors.keys() == {"x", "y"}
    bs.write_report(results, page := tmp_path / "report.html")
    for shown in (str(results), page.read_text(encoding="utf-8")):
        assert "record to record makes about 25%" in shown


STORM = """
import numpy as np
def respond(wind, record):
    speed = wind + np.random.default_rng(record).standard_normal(600)
    return {"time": np.arange(600) / 2, "speed": speed, "peak": speed.max(), "modes": [1, 2]}
"""
STUDY = """
model = { provider = "python", function = "m.py:respond" }
variables = { wind = 20, record = { distribution = "seed", value = 2000000011 } }
"""


def test_a_replay_shows_the_storm_of_a_run(tmp_path):
    write(tmp_path, {"m.py": STORM, "s.toml": STUDY})
    study, table, page = (tmp_path / name for name in ("s.toml", "storm.csv", "storm.html"))
    bs.evaluate(bs.load_study(study), workers=0)
    shown = backstay("replay", study, 1, "--output", table, "--report", page).stdout
    speed = 20 + np.random.default_rng(2000000011).standard_normal(600)
    rows = list(csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines()))
    assert list(rows[0]) == ["time", "speed", "step", "modes"]
    assert [float(row["speed"]) for row in rows] == speed.tolist()
    assert f"to {speed.max():.6g} (time {speed.argmax() / 2:g})" in shown
    assert (len(shown) < 400, "modes = [1.0, 2.0]" in shown) == (True, True)
    html = page.read_text(encoding="utf-8")
    assert (html.count("<svg"), "2000000011" in html) == (2, True)


def test_a_seed_is_not_solved_for():
    with pytest.raises(bs.InputError, match="'record' is a seed"):
        bs.solve(study_of(plane(0.2), 3, target=3), "record", between=(1, 9))


def test_a_code_names_the_record_under_which_it_checks_the_model():
    def respond(x, y, record):
        assert np.asarray(record).dtype == np.int64
        return 3 * x + 0.5 * y + 0.5 * severity(record)

    model = {"provider": "python", "function": respond, "vectorised": True}
    variables = {"size": 4, "x": 1, "y": bs.Normal(mean=0, sd=1), "record": bs.Seed()}
    checks = {"g": {"capacity": "size", "demand": "response"}}
    code = {"sizes": {"size": "g"}, "combinations": {"all": {"x": "gamma"}}}
    tables = {
        "target_beta": 1.5,
        "estimator": "lhs:samples=20000",
        "factors": {"gamma": {"start": 1.3}},
        "study": {"model": model, "variables": variables, "limit_states": checks},
        "situations": [{"name": "only"}],
    }
    with pytest.raises(bs.InputError, match=r"code\.characteristic\.record: a seed has no mean"):
        bs.calibrate(tables | {"code": code})
    found = bs.calibrate(tables | {"code": code | {"characteristic": {"record": 2**30}}})
    assert found.factors["gamma"] == pytest.approx(1 + 1.5 * 0.5**0.5 / 3, abs=0.02)
