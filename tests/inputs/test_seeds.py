"""The seed of a random record: what a study may do with it, and what a model gets."""

import csv
import io

import numpy as np
import pytest

import backstay as bs
from backstay.inputs.space import Space
from backstay_plugins.providers.external.command.template import Template
from support.bars import needs_opensees
from support.campaigns import write
from support.command import backstay
from support.records import STANDARD, plane, study_of

SEED = {"distribution": "seed"}
STUDY = """
[model]
{model}
[variables]
load = {{ distribution = "normal", mean = 1, sd = 0.1 }}
record = {{ distribution = "seed" }}
[limit_states.g]
margin = "3e9 * load - echo"
"""
ECHO = """
def respond(load, record):
    assert type(record) is int
    return {"echo": record + 0 * load}
"""


@pytest.mark.parametrize(
    ("variables", "tables", "words"),
    [
        *(
            ({"record": SEED | {key: 1}}, {}, f"record.{key}: a seed only picks a record")
            for key in (
                "lower",
                "largest_of",
                "occurrence",
                "mean",
                "characteristic",
                "correlation",
            )
        ),
        ({"y": {"distribution": "normal", "mean": "record", "sd": 1}}, {}, "y.mean: 'record' is a"),
        ({"y": "record / 2"}, {}, "variables.y: 'record' is a seed"),
        ({"y": "floor(record + x)"}, {}, "variables.y: 'record' is a seed"),
        (
            {},
            {"correlations": [{"between": ["x", "record"], "pearson": 0.3}]},
            "'record' is a seed",
        ),
        ({"y": "record + 1"}, {"limit_states": {"g": {"margin": "y - 5"}}}, "g.margin: 'y' is a"),
    ],
)
def test_what_makes_no_sense_for_a_seed_is_refused(variables, tables, words):
    given = {"model": plane(0.5), "variables": {"x": STANDARD, "y": 0, "record": SEED} | variables}
    with pytest.raises(bs.InputError, match=words):
        bs.evaluate(bs.Study(**given, **tables), workers=0)


def test_seeds_differ_from_each_other_and_are_even_however_their_axes_are_drawn():
    space = Space({"a": bs.Seed(), "many": bs.Seed(size=3), "b": bs.Seed(), "next": "a + 1"})
    u = np.repeat(4 + 1e-3 * np.random.default_rng(0).standard_normal((4000, 1)), 5, axis=1)
    values = space.values(u)
    table = np.vstack([values["a"], values["many"], values["b"]]) / 2**31
    assert np.abs(np.corrcoef(table) - np.eye(5)).max() < 0.06
    assert np.quantile(table, [0.1, 0.5, 0.9]) == pytest.approx([0.1, 0.5, 0.9], abs=0.02)
    assert values["next"].dtype == values["many"].dtype == np.int64
    assert (values["next"] == values["a"] + 1).all()


def test_a_seed_is_whole_in_a_function_in_its_journal_and_when_it_is_set(tmp_path):
    model = 'provider = "python"\nfunction = "m.py:respond"'
    write(tmp_path, {"m.py": ECHO, "s.toml": STUDY.format(model=model)})
    study = bs.load_study(file := tmp_path / "s.toml")
    seed = bs.evaluate(study, workers=0).variables["record"]
    assert seed != 2**30
    assert f"record = {seed}," in str(bs.evaluate(study, workers=0))
    held = bs.evaluate(study.with_values(record=123456789), workers=0)
    assert held.responses["echo"] == 123456789
    rows = list(csv.DictReader(io.StringIO(backstay("export", file).stdout)))
    assert [row["record"] for row in rows] == [str(seed), "123456789"]
    again = backstay("replay", file, 2)
    assert (again.exit_code, "record = 123456789\n" in again.stderr) == (0, True)
    with pytest.raises(bs.InputError, match="a seed is a whole number"):
        study.with_values(record=1.5)


@pytest.mark.parametrize(
    ("name", "script", "echo"),
    [
        ("m.py", "load = 1.0\nrecord = 1\n", "record * (type(record) is int)"),
        pytest.param(
            "m.tcl", "set load 1.0\nset record 1\n", "expr {$record | 0}", marks=needs_opensees
        ),
    ],
)
def test_a_script_gets_an_integer(tmp_path, name, script, echo):
    model = f'provider = "opensees"\nscript = "{name}"\nresponses = {{ echo = "{echo}" }}'
    write(tmp_path, {name: script, "s.toml": STUDY.format(model=model)})
    found = bs.evaluate(bs.load_study(tmp_path / "s.toml"), workers=1)
    assert found.responses["echo"] == found.variables["record"]


def test_a_template_keeps_every_digit_in_any_format():
    template = Template("{{s}}|{{s:.3e}}|{{s:12.4f}}|{{s:<11g}}|{{v}}|{{x}}")
    filled = template.filled({"s": 123456789, "v": np.array([2**31 - 1, 7]), "x": 5.0})
    assert filled == "123456789|123456789|   123456789|123456789  |2147483647 7|5.0"


def test_a_field_that_is_too_narrow_for_a_seed_is_a_doubt(tmp_path):
    code = "print('echo =', {{load}} + {{record:8d}})"
    model = f"""provider = "command"\ncommand = ["python", "-S", "-c", "{code}"]
        patterns = {{ echo = 'echo = (\\S+)' }}"""
    write(tmp_path, {"s.toml": STUDY.format(model=model)})
    (note,) = bs.evaluate(bs.load_study(tmp_path / "s.toml"), workers=0).warnings
    assert (note.code, "room for 10 digits" in note.message) == ("rounded_input", True)


def test_a_failed_run_names_its_record_in_full():
    def respond(x, y, record):
        assert record.dtype == np.int64
        return np.where(x > 1, np.nan, x + y)

    study = study_of(respond, 3)
    results = bs.run(study, "mc", max_calls=100)
    assert (
        type(results.to_dict()["results"][0]["failed_runs"]["runs"][0]["inputs"]["record"]) is int
    )
    with pytest.raises(bs.AnalysisError, match=r"record = \d+, y"):
        bs.run(study.model_copy(update={"run": {"on_error": "stop"}}), "mc", max_calls=100)


@pytest.mark.parametrize("estimator", ["form", "sorm", "pce"])
def test_a_smooth_method_refuses_only_what_depends_on_the_record(estimator):
    study = study_of(plane(0.3), 3)
    both = {**study.limit_states, "plain": bs.LimitState(margin="2 - x")}
    of_record, plain = bs.run(study.model_copy(update={"limit_states": both}), estimator)
    assert (of_record.status, of_record.warnings[0].code) == ("not_applicable", "unknown_records")
    assert (plain.status, plain.beta) == ("ok", pytest.approx(2, abs=0.03))


def test_a_record_that_outlasts_its_load_draws_a_warning():
    yearly = {"x": bs.Normal(mean=0, sd=1, interval=1)}
    for seed, warned in ((bs.Seed(), True), (bs.Seed(interval=1), False)):
        study = study_of(plane(0.3), 3, variables=yearly | {"record": seed}, life={"years": 5})
        assert any("one record lasts" in w.message for w in bs.evaluate(study).warnings) == warned
