"""What a report says."""

import re
import shlex
import shutil
import tomllib

import numpy as np
import pytest

import backstay as bs
from backstay.files.toml_out import as_toml
from support.command import ROOT, backstay, strict_json
from support.reports import AWKWARD, linear, listings, rows, words, written


def banner(page):
    tone, inside = re.search(r'<div class="banner (\w+)">(.*?</p>)\n</div>', page, re.S).groups()
    return tone, words(inside)


def test_the_numbers_are_the_exact_ones(tmp_path):
    page = written(bs.run(linear(), "form"), tmp_path)
    tone, text = banner(page)
    assert tone == "met"
    assert "β, approximate 3.00 Target β 2.5 Probability of failure 1.35e-03" in text
    assert ["g", "s ≥ r", "β = 2.5"] in rows(page)
    assert ["r", "10", "8.2", "kN", "36.0%", "1.220"] in rows(page)
    assert ["s", "5", "8.2", "kN", "64.0%", "1.640"] in rows(page)


def test_an_index_is_never_a_probability_nor_a_pass(tmp_path):
    results = bs.run(linear(), "cornell")
    page = written(results, tmp_path)
    tone, text = banner(page)
    assert tone == "undecided"
    assert float(re.search(r"Index (\S+)", text)[1]) == pytest.approx(3, abs=0.03)
    assert "no probability" in text
    assert f"{results[0].pf:.2e}" not in page
    assert 'class="met"' not in page


class Stopped(bs.Estimator):
    def estimate(self, problem, rng):
        note = bs.Note("budget", "It ran out of runs.")
        point = np.array([-1.0, 1.0])
        return bs.Estimate(
            1e-6, (5e-7, 2e-6), status="not_converged", warnings=[note], design_point=point
        )


def test_what_did_not_converge_looks_it(tmp_path):
    results = bs.run(linear(), Stopped())
    page = written(results, tmp_path)
    tone, text = banner(page)
    assert tone == "undecided"
    assert "β, not converged 4.75" in text
    assert "Stopped: It ran out of runs." in words(page)
    assert "Design point, by Stopped (not converged)" in words(page)
    (marker,) = (
        line for line in bs.figures(results)["beta"].axes[0].lines if line.get_marker() == "o"
    )
    assert marker.get_markerfacecolor() == "white"


def test_no_failure_is_a_bound_and_not_a_pf_of_zero(tmp_path):
    study = linear(limit_states={"g": {"margin": "r + 100"}}, estimators={"mc": {"samples": 1000}})
    _, text = banner(written(bs.run(study), tmp_path))
    assert "at least 2.68" in text  # 1 - 0.025 ** (1 / 1000) = 3.7e-3
    assert "below 3.7e-03" in text


def test_a_run_with_no_answer_still_has_a_report(tmp_path):
    page = written(bs.run(linear(), "form", max_calls=1), tmp_path)
    assert banner(page)[0] == "undecided"
    assert "No estimator gave an answer." in words(page)


def test_correlations_and_systems_are_shown(tmp_path):
    study = linear(
        correlations=[{"between": ["r", "s"], "spearman": 0.25}],
        limit_states={"a": {"margin": "r - 8"}, "b": {"margin": "9 - s"}},
        systems={"either": {"series": ["a", "b"], "target": "RC2-50y"}},
    )
    page = written(bs.run(study, "form"), tmp_path)
    assert ["r", "s", "0.25"] in rows(page)
    assert ["either", "any of a, b fails", "EN 1990 RC2-50y"] in rows(page)
    assert ["Member", "Share"] in rows(page)
    assert "independent" not in page


def numbers(document):
    """Return every pf of a document, in order."""
    return re.findall(r"'pf': ([^,]+)", str(document))


@pytest.mark.parametrize(
    "command",
    [
        "run realistic.toml -e mc --max-calls 2000 --set limit=0.2 --seed 7",
        "solve gaussian.toml --for limit --between 0.17 0.18 --pf 0.07 --at 80 -e form",
        "solve gaussian.toml --for limit --sweep 0.173,0.175 -e form --at 50",
        "compare rp22 rp75 -e mc -e is:samples=50 --seeds 2 --seed 3 --max-calls 500,2000",
    ],
)
def test_the_page_is_enough_to_repeat_the_run(command, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples/truss", tmp_path / "first"))
    first = backstay(*command.split(), "--json", "--report", tmp_path / "report.html")
    line, *studies = listings((tmp_path / "report.html").read_text(encoding="utf-8"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.chdir((tmp_path / "first").rename(tmp_path / "moved"))
    arguments = shlex.split(line)[1:]
    for name, study in zip([a for a in arguments if a.endswith(".toml")], studies, strict=True):
        (tmp_path / "moved" / name).write_text(study, encoding="utf-8")
    again = backstay(*arguments, "--json")
    assert len(numbers(strict_json(first.stdout))) > 1
    assert numbers(strict_json(again.stdout)) == numbers(strict_json(first.stdout))


def test_any_study_is_written_as_valid_toml():
    study = {
        "title": f"{AWKWARD}\n\t\x00\x7f\x85\u2028😀",
        "model": {"a.b": [{"x": 1e-300, "on": True}, {}], "": []},
        "limit_states": {AWKWARD: {"margin": "r"}},
        "correlations": [{"between": ["r", "s"], "pearson": -0.5}] * 2,
    }
    assert tomllib.loads(as_toml(study)) == study


class Roof(bs.Provider):
    def declare(self):
        axis = bs.Axis("time", tuple(map(float, range(600))), "s")
        inputs = [bs.Input(f"x{i}") for i in range(100)]
        return bs.Declaration(inputs, [bs.Response("sway", "mm", axis=axis)], vectorised=True)

    def respond(self, inputs):
        return {"sway": np.outer(sum(inputs.values()) / 10, np.sin(np.arange(600) / 20))}

    def draw(self, inputs):
        x, y = (grid.ravel() for grid in np.mgrid[-36:36, -36:36])
        index = np.arange(72 * 72).reshape(72, 72)
        bars = np.vstack([np.c_[k[:-1].ravel(), k[1:].ravel()] for k in (index, index.T)])
        return bs.Drawing(np.c_[x, y, x * y / 150], bars, x[bars[:, 0]], index[0])


def test_a_large_study_gives_a_modest_page_that_hides_no_verdict(tmp_path):
    limit_states = {
        f"g{i}": {"margin": f"{2 - i / 100} - x{i}", "target_beta": 1} for i in range(40)
    }
    study = bs.Study(
        model=Roof(),
        variables={f"x{i}": bs.Normal(mean=0, sd=1) for i in range(100)},
        limit_states=limit_states | {"drift": {"capacity": 2, "demand": "sway", "target_beta": 3}},
        estimators={"mc": {"samples": 2000}},
    )
    page = written(bs.run(study), tmp_path)
    assert len(page.encode()) < 1_500_000
    tone, text = banner(page)
    assert tone == "missed"
    assert "Target missed 1 Target met 40 The most critical is drift." in text
    assert {'"drift/history"', '"structure"'} <= set(re.findall(r'data-name=("[^"]*")', page))
    assert {row[0] for row in rows(page) if row[1] == "met"} == set(limit_states)


def test_a_systems_verdict_stands_before_its_members(tmp_path):
    members = {f"m{n}": bs.LimitState(capacity=f"r + {n}", demand="s") for n in range(6)}
    systems = {"whole": bs.System(series=list(members), target_beta=2.5)}
    results = bs.run(linear(limit_states=members, systems=systems), "form")
    page = written(results, tmp_path)
    tone, text = banner(page)
    assert tone == "met"
    assert "β, approximate 3.00" in text
    assert page.count('<div class="banner ') == 1
    shown = str(results)
    assert shown.index("whole: Meets the target") < shown.rindex("m0")
    assert "Limit state m0" not in shown


def test_and_before_a_limit_state_with_no_target_that_is_no_member(tmp_path):
    states = {name: bs.LimitState(capacity="r", demand="s") for name in ("aside", "a", "b")}
    systems = {"whole": bs.System(series=["a", "b"], target_beta=2.5)}
    results = bs.run(linear(limit_states=states, systems=systems), "form")
    text = words(written(results, tmp_path))
    assert text.index("Target met") < text.index("No target set")


def test_a_variable_whose_mean_is_near_zero_has_no_partial_factor(tmp_path):
    variables = linear().variables | {"error": bs.Normal(mean=0.01, sd=0.5)}
    limit_states = {"g": bs.LimitState(capacity="r", demand="s + error")}
    results = bs.run(linear(variables=variables, limit_states=limit_states), "form")
    assert [name for name, factor in results[0].partial_factors.items() if not factor] == ["error"]
