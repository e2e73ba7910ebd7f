"""What a report needs before someone can sign it."""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
from datetime import UTC, datetime
from importlib import metadata

import pytest

import backstay as bs
from backstay.api.doubts import DOUBTS, EITHER_WAY
from backstay.report.pages.record import record
from backstay.report.shells import command_for
from backstay.results.verdicts import conclusions, with_notes
from backstay.studies.study import provider_of
from support.bars import needs_opensees
from support.command import ROOT, backstay, strict_json
from support.reports import linear, listings, rows, words, written

STORED = ROOT / "tests/stored"


@pytest.fixture
def unplotted(monkeypatch):
    """Plots take most of a page's time, and these tests read only its words."""
    monkeypatch.setattr("backstay.report.plots.canvas.svg_of", lambda plot: "<svg></svg>")


pytestmark = pytest.mark.usefixtures("unplotted")


def header(page):
    return words(re.search(r"<header>.*?</header>", page, re.S)[0])


def first_sentence(page):
    """Return what follows the label of the first banner."""
    return words(re.search(r'<p class="lead">.*?</p>\n(<(p|dl).*?</\2>)', page, re.S)[1])


def test_it_says_when_and_on_what_model_and_solver(tmp_path):
    study = bs.load_study(ROOT / "examples/own-model/opensees.toml")
    before = datetime.now(UTC).replace(microsecond=0)
    results = bs.run(study, max_calls=1, workers=1, cache=False)
    when = datetime.fromisoformat(results.date)
    assert before <= when <= datetime.now(UTC)
    page = written(results, tmp_path)
    solver = f"OpenSeesPy {metadata.version('openseespy')}"
    assert f"Analysed {when:%Y-%m-%d %H:%M} UTC" in header(page)
    assert f"Model: opensees, beam_opensees.py:respond, solved by {solver}" in header(page)
    assert ["solver", solver] in rows(page)
    assert ["check_convergence", "true"] in rows(page)
    assert max(map(len, results.versions.values())) < 30
    assert str(ROOT) not in page


def about(study, **model):
    study = bs.load_study(ROOT / "examples" / study)
    study = study.model_copy(update={"model": study.model | model})
    return provider_of(study).provider.about()


def test_only_a_model_that_uses_opensees_names_it():
    named = {"solver": f"OpenSeesPy {metadata.version('openseespy')}"}
    assert about("net/case2-snow.toml") == about("mast/short.toml", stepper="opensees") == named
    assert about("mast/short.toml")["solver"] == f"{named['solver']}, with time steps by Backstay"
    assert about("scripts/truss.toml") == named
    assert about("own-model/opensees.toml", provider="python") == named
    assert about("own-model/python.toml") == about("own-model/command.toml") == {}


@needs_opensees
def test_a_tcl_script_names_the_version_of_the_program(tmp_path):
    (tmp_path / "version.tcl").write_text("set f [open said.txt w]; puts $f [version]; close $f")
    subprocess.run(["OpenSees", "version.tcl"], cwd=tmp_path, capture_output=True, check=True)
    version = (tmp_path / "said.txt").read_text().strip()
    assert about("scripts/hanger.toml") == {"solver": f"OpenSees {version}"}


def test_a_function_in_memory_is_shown(tmp_path):
    def tie(s):
        return {"force": s if s < 1e9 else "<b>"}

    study = linear(model=tie, limit_states={"g": {"capacity": "r", "demand": "force"}})
    page = written(bs.run(study, "form", workers=0), tmp_path)
    assert listings(page)[0] == 'def tie(s):\n    return {"force": s if s < 1e9 else "<b>"}'


def test_the_date_is_that_of_the_analysis_and_not_of_the_page(tmp_path):
    results = bs.run(linear(), "form").model_copy(update={"date": "2019-03-04T23:30:00-08:00"})
    assert "Analysed 2019-03-04 23:30 UTC-08:00" in header(written(results, tmp_path))


@pytest.mark.skipif(sys.platform == "win32", reason="needs a shell script")
def test_another_program_is_named_by_its_date_and_hash(tmp_path):
    solver = tmp_path / "solver"
    solver.write_text('#!/bin/sh\necho "force = $1"\n')
    solver.chmod(0o755)
    os.utime(solver, (0, datetime(2021, 6, 15, 12).timestamp()))
    model = {"provider": "command", "command": [str(solver), "{{s}}"]}
    study = linear(
        model=model | {"patterns": {"force": r"force = (\S+)"}},
        limit_states={"g": {"capacity": "r", "demand": "force"}},
    )
    digest = hashlib.sha256(solver.read_bytes()).hexdigest()[:12]
    page = written(bs.run(study, "form", workers=0), tmp_path)
    assert f"solved by solver of 2021-06-15 (SHA-256 {digest})" in header(page)


class Secretive(bs.Provider):
    def declare(self):
        return bs.Declaration([bs.Input("s")], [bs.Response("force")], vectorised=True)

    def respond(self, inputs):
        return {"force": inputs["s"]}

    def about(self):
        raise OSError("no licence")


def test_a_provider_that_cannot_name_its_solver_costs_no_result():
    study = linear(model=Secretive(), limit_states={"g": {"capacity": "r", "demand": "force"}})
    results = bs.run(study, "form")
    assert results[0].beta == pytest.approx(3, abs=1e-3)
    assert list(results.model.values()) == ["the provider's about() failed: OSError: no licence"]


MODEL = """
import backstay as bs

def respond(s):
    with open("made.txt", "a") as log:
        print(s, file=log)
    if s > 8:
        raise bs.Collapse("it buckled")
    return {"force": s}
"""
STUDY = """
model = { provider = "python", function = "model.py:respond" }
variables.s = { distribution = "normal", mean = 5, sd = 2 }
limit_states.g = { capacity = 9, demand = "force", target_beta = 1 }
estimators.mc = {}
run = { workers = 0, cost = "expensive" }
"""


def test_the_runs_add_up_and_read_alike_everywhere(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "study.toml").write_text(STUDY)
    command = ["run", tmp_path / "study.toml", "--max-calls"]
    backstay(*command, 20)
    (result,) = strict_json(backstay(*command, 300, "--json").stdout)["results"]
    made = [float(line) for line in (tmp_path / "made.txt").read_text().split()]
    audit = len(made) - 300 - 1  # the first is at the median
    collapsed = sum(s > 8 for s in made[1:301])
    counts = [result[f"{kind}calls"] for kind in ("", "reused_", "collapsed_", "audit_")]
    assert counts == [300, 20, collapsed, audit]
    assert min(collapsed, audit) > 0

    terminal = backstay(*command, 300, "--report", tmp_path / "report.html").stdout
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    account = (
        f"mc: Of the 300 runs, 300 came from the journal and {collapsed} ended in collapse. "
        f"Beside the 300 runs, the audit of the model took {audit}."
    )
    assert account in " ".join(terminal.split())
    assert account in words(page)
    assert "Model runs, by mc 300" in words(page)


@pytest.mark.parametrize("estimator", ["auto", "is", "subset", "sorm", "lhs"])
def test_no_text_gives_a_count_of_runs_that_the_table_does_not(estimator, tmp_path):
    study = linear(
        limit_states={"g": {"margin": "r^2 / 10 - s"}}, run={"cost": "expensive", "max_calls": 6000}
    )
    results = bs.run(study, estimator)
    calls, page = f"{results[0].calls:,}", written(results, tmp_path)
    (row,) = (row for row in rows(page) if row[:2] == [estimator, results[0].kind])
    assert calls in row
    for text in (str(results), words(page)):
        assert set(re.findall(r"(\d[\d,]*) (?:[a-z]+ ){0,2}(?:runs|samples)\b", text)) <= {calls}


@pytest.mark.parametrize(
    ("estimator", "title", "own_error"),
    [("is", "interval", "holds only the estimator's error"), ("form", "answer", "unknown too")],
)
def test_it_says_what_is_left_out(estimator, title, own_error, tmp_path):
    page = written(bs.run(linear(), estimator), tmp_path)
    said = dict(row for row in rows(page) if len(row) == 2)
    assert said.keys() >= {"Model errors", "The chosen laws", "Few data", "Unseen modes"}
    assert "The tail of s (normal) matters most" in said["The chosen laws"]  # with 64%
    assert f"What the {title} leaves out" in words(page)
    assert own_error in words(page)


def doubted(code, count, target=2.5):
    """Return passes, of which the last is in doubt, or all if the doubt is about the study."""
    entry = {"capacity": "r", "demand": "s", "target_beta": target}
    results = bs.run(linear(limit_states={f"g{i}": entry for i in range(count)}), "form", "cornell")
    note = bs.Note(code, "The model limps (at 1.5 m). Mend its leg.")
    noted = [
        with_notes(
            each, [note] if code in EITHER_WAY or each.limit_state == f"g{count - 1}" else []
        )
        for each in results
    ]
    return results.model_copy(update={"results": noted, "conclusions": conclusions(noted)})


@pytest.mark.parametrize("code", DOUBTS)
def test_each_doubt_is_the_first_sentence_and_is_said_once(code, tmp_path):
    page = written(doubted(code, 1), tmp_path)
    assert first_sentence(page).startswith("Not shown to meet the target of 2.5, because the model")
    assert (page.count("limps"), page.count("Mend its leg.")) == (1, 1)
    assert "β, approximate, in doubt 3.00" in words(page)
    assert [row[-1] for row in rows(page) if row[1] == "index"] == ["undecided"]


@pytest.mark.parametrize("count", [3, 6])
@pytest.mark.parametrize("code", ["idle_input", "beyond_data"])
def test_no_pass_stands_before_a_doubt(code, count, tmp_path):
    page = written(doubted(code, count), tmp_path)
    assert first_sentence(page).startswith("Not shown to meet the target of 2.5, because")
    assert page.count("Mend its leg.") == 1


def test_a_reason_stays_whole_whatever_its_cause_holds(tmp_path):
    def respond(s):
        if s > 7:
            raise bs.RunError("stopped :) See step 3. No equilibrium")
        return {"force": s}

    study = linear(
        model=respond,
        limit_states={"g": {"capacity": "r", "demand": "force", "target_beta": 2}},
        run={"workers": 0},
    )
    results = bs.run(study, "mc", max_calls=100)
    reason = results.conclusions[0].reason
    assert reason.endswith("runs had no answer (stopped :) See step 3. No equilibrium).")
    assert first_sentence(written(results, tmp_path)) == reason


def test_a_doubt_with_no_target_leaves_no_settled_answer(tmp_path):
    results = doubted("fixed_margin", 1, target=None)
    page = written(results, tmp_path)
    assert first_sentence(page).startswith("In doubt, because the model limps")
    assert "No settled answer" in words(page)
    assert "in doubt" in bs.figures(results)["beta"].axes[0].get_legend_handles_labels()[1]


def test_a_second_doubt_is_the_first_warning(tmp_path):
    results = doubted("unrepeatable", 1)
    notes = [bs.Note("remark", "It is Tuesday."), bs.Note("idle_input", "Nothing reads 'r'.")]
    results = results.model_copy(update={"results": [with_notes(each, notes) for each in results]})
    shown = [words(each) for each in re.findall(r"<li>.*?</li>", written(results, tmp_path))]
    assert shown == ["study: Nothing reads 'r'.", "form, cornell: It is Tuesday."]


def test_the_audits_reason_opens_the_page_of_a_run_and_of_a_design(tmp_path):
    measured = bs.Data(values=[3.1, 4.4, 4.9, 5.3, 5.6, 6.8])  # made up
    study = linear(variables={"m": 9, "r": bs.Normal(mean="m", sd=0.5), "s": measured})
    results = bs.run(study, "is")
    sentence = first_sentence(written(results, tmp_path))
    assert sentence.startswith("Not shown to meet the target of 2.5, because failure may need")
    assert sentence in " ".join(str(results).split())
    page = written(bs.solve(study, "m", sweep=[8, 9], estimator="is"), tmp_path)
    assert first_sentence(page).startswith("In doubt, because failure may need")
    assert page.count("Fit a law to the measurements") == 1


@pytest.mark.parametrize(
    ("name", "line", "shell"),
    [
        ("-1.5", "-1.5", ""),
        ("guy 1 & 2", '"guy 1 & 2"', ""),
        ("--sweep=1,2", '"--sweep=1,2"', ""),
        ("Euler's", '"Euler\'s"', ""),
        ("5% of $span", "'5% of $span'", "PowerShell"),
        ("Euler's 12\" pipe", "'Euler''s 12\" pipe'", "PowerShell 7.3 or later"),
    ],
)
def test_a_command_for_windows(name, line, shell):
    assert command_for(True, ["backstay", "--at", name]) == (f"backstay --at {line}", shell)


@pytest.mark.parametrize("shell", ["sh", "pwsh"])
def test_a_real_shell_hands_on_each_name_as_it_is(shell):
    if not shutil.which(shell):
        pytest.skip(f"{shell} is not on the PATH")
    for names in (
        ["guy 1 & 2", "--sweep=0.1,2", "-1e-05", "-1.5", "Euler's (a;b)", "@x", "#1", "橋", "1kb"],
        ["5% of $HOME", "`x`", '12" pipe', "\u2018a\u2019 \u201cb\u201d", "a b\\"],
    ):
        printer = ["python", "-Sc", "import json, sys; print(json.dumps(sys.argv[1:]))"]
        line, _ = command_for(shell == "pwsh", [*printer, *names])
        assert json.loads(subprocess.check_output([shell, "-c", line])) == names


@pytest.mark.parametrize(
    ("origin", "quoted"),
    [
        ({"versions": {"system": "Windows AMD64"}}, '"guy 1"'),
        ({"versions": {"system": "Darwin arm64"}}, "'guy 1'"),
        ({"study_file": "C:\\Mast\\study.toml"}, '"guy 1"'),
    ],
)
def test_the_command_suits_the_machine_that_made_the_runs(origin, quoted):
    _, command, *_ = record(bs.Results(seed=0, results=[], **origin), ["--limit-state", "guy 1"])
    assert command.text == f"backstay --limit-state {quoted}"


def test_a_result_from_windows_names_its_files_from_the_study(tmp_path):
    study = {"model": {"provider": "python", "function": "C:\\Mast\\fe\\mast.py:respond"}}
    origin = {"study_file": "C:\\Mast\\study.toml", "files": {"C:\\Mast\\fe\\mast.py": "0" * 64}}
    page = written(bs.Results(seed=0, results=[], study=study, **origin), tmp_path)
    assert "Model: python, fe/mast.py:respond" in header(page)
    assert "C:" not in "".join(listings(page))


@pytest.mark.parametrize("name", ["run", "own-model", "solve", "compare"])
def test_what_the_first_release_saved_still_makes_a_report(name, tmp_path):
    saved = STORED / f"format-1-{name}.json"
    assert backstay("report", saved, tmp_path / "old.html").exit_code == 0
    page, stored = (tmp_path / "old.html").read_text("utf-8"), json.loads(saved.read_text("utf-8"))
    assert "Date of the analysis not recorded" in header(page)
    assert not re.search("[0-9a-f]{20}", words(page))
    for each in stored.get("conclusions") or ([stored] if name == "solve" else []):
        assert each["message"] in words(page)
