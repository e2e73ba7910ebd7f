"""Journals that the first release wrote, for the studies beside them, as SQL dumps."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import backstay as bs
from backstay.engine.opening import analysis
from backstay.studies.study import run_options


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(Path(__file__).with_name("format-1-journals"), tmp_path, dirs_exist_ok=True)
    for dump in tmp_path.glob("*.sql"):
        with closing(sqlite3.connect(dump.with_suffix(".journal"))) as journal:
            journal.executescript(dump.read_text("utf-8"))
    return tmp_path


def ask_again(file):
    """Return each stored run with the outcome that its inputs now get, and the notes."""
    study = bs.load_study(file)
    with analysis(study, run_options(study, workers=0, retries=0)) as prepared:
        evaluator = prepared.model.evaluator
        evaluator.journal.turn_to_latest()
        records = list(evaluator.journal.records())
    with analysis(study, run_options(study, workers=0, retries=0)) as prepared:
        evaluator = prepared.model.evaluator
        found = dict(evaluator.run([record.inputs for record in records]))
    notes = " ".join(note.message for note in evaluator.notes)
    return [(record, found[index]) for index, record in enumerate(records)], notes


@pytest.mark.parametrize(("name", "good"), [("python", 16), ("command", 16), ("net", 9)])
def test_good_runs_are_kept_after_a_check_that_is_made_once(folder, name, good):
    if name == "net":
        pytest.importorskip("openseespy")
    runs, notes = ask_again(folder / f"{name}.toml")
    assert "gave the same responses" in notes
    assert sum(outcome.reused for _, outcome in runs) == good
    for record, outcome in runs:
        if record.inputs["load"] > 95:  # the program's error was stored as a good run
            assert (outcome.status, outcome.reused) == ("error", False)
        else:
            assert dict(outcome.responses).keys() == dict(record.outcome.responses).keys()
    assert ask_again(folder / f"{name}.toml")[1] == ""


EDITS = {
    "a data file": ("python", "area.txt", "250", "500", lambda load: 2 * load),
    "the upper tail alone": (
        "python",
        "tie.py",
        "1000 * load",
        "1000 * max(load, 2 * load - 85)",
        lambda load: 4 * max(load, 2 * load - 85),
    ),
    "the lower tail alone": (
        "command",
        "solver.py",
        "4 * load",
        "4 * max(load, 60)",
        lambda load: 4 * max(load, 60),
    ),
}


@pytest.mark.parametrize("edit", EDITS)
def test_runs_of_a_model_that_was_edited_since_are_not_used(folder, edit):
    name, file, old, new, stress = EDITS[edit]
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    runs, notes = ask_again(folder / f"{name}.toml")
    assert "17 runs are not used" in notes
    for record, outcome in runs:
        assert not outcome.reused
        if record.inputs["load"] <= 95:
            assert outcome.responses["stress"] == pytest.approx(stress(record.inputs["load"]))
    with closing(sqlite3.connect(folder / f"{name}.journal")) as journal:
        assert journal.execute("SELECT count(*) FROM runs WHERE model = 1").fetchone() == (17,)
