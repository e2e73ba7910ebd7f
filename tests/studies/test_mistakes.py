"""A mistaken study exits with 2, and names the file, the key and the nearest valid choice."""

import pytest

from support.command import backstay, strict_json

STUDY = """
[model]
provider = "cable"

[variables]
span = 100
axial_stiffness = 75000
mass = 4
sag = { distribution = "normal", mean = 2, cov = 0.05 }
load = { distribution = "normal", mean = 0.5, sd = 0.05 }

[limit_states.strength]
capacity = 239
demand = "tension"
target = "RC2-50y"

[estimators.form]

[estimators.mc]
samples = 1000

[run]
seed = 1
"""
PAIR = '[[correlations]]\nbetween = ["sag", "{}"]\npearson = {}\n[run]'


@pytest.fixture
def edited(tmp_path):
    def write(*replacements):
        text = STUDY
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        return tmp_path / "study.toml"

    return write


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("[variables]", "[varaibles]", ["varaibles", "'variables'"]),
        ('"cable"', '"cabel"', ["model.provider", "'cable'"]),
        ("provider =", "provder =", ["model.provder", "'provider'"]),
        ('"cable"', '"cable-truss"\nshap = "biconvex"', ["model.shap", "'shape'"]),
        ('"cable"', '"cable-truss"\nshape = "biconvx"', ["model.shape", "'biconvex'"]),
        ('"normal"', '"nromal"', ["variables.sag.distribution", "'normal'"]),
        ("distribution", "distrbution", ["variables.sag.distrbution", "'distribution'"]),
        ("mean = 2", "maen = 2", ["variables.sag.maen", "'mean'"]),
        ("mean = 2, ", "mean = 2, sd = 1, ", ["variables.sag.cov", "not both"]),
        (", sd = 0.05", "", ["variables.load", "mean and sd (or cov)"]),
        ("sd = 0.05", "sd = -0.05", ["variables.load.sd", "-0.05"]),
        ("sd = 0.05", "sd = true", ["variables.load.sd", "a number"]),
        ("sd = 0.05", "sd = nan", ["variables.load.sd"]),
        ("sd = 0.05", 'sd = "-sag/10"', ["variables.load.sd", "it cannot be -0.2"]),
        ("sd = 0.05", "sd = 0.05, lower = 9, upper = 10", ["variables.load", "no probability"]),
        ("sd = 0.05", 'sd = 0.05, unit = "N/m"', ["variables.load.unit", "kN/m"]),
        ('"normal", mean = 2', '"lognormal", mean = -2', ["variables.sag.mean", "greater than 0"]),
        ('"normal", mean = 2', '"t", dof = 3, mean = 2', ["variables.sag.dof", "'df'"]),
        ("span = 100", "spann = 100", ["variables.spann", "'span'"]),
        ("span = 100", "", ["variables", "'span'"]),
        ("span = 100", "span = -100", ["variables.span", "greater than 0"]),
        ("span = 100", "span = [100]", ["variables.span", "a number"]),
        ("span = 100", "span = inf", ["variables.span", "finite"]),
        ("span = 100", 'span = "25*mas"', ["variables.span", "'mass'"]),
        ("span = 100", 'span = "2*half"\nhalf = "span/2"', ["depends on itself"]),
        ("span = 100", "span = 100\nload_strat = 20", ["variables.load_strat", "'load_start'"]),
        ("span = 100", 'span = 100\n"my var" = 1', ["variables.my var", "letters"]),
        ("span = 100", "span = 100 m", ["line 6"]),
        ("load =", "laod =", ["variables.laod", "'load'"]),
        ('"tension"', '"tensoin"', ["limit_states.strength.demand", "'tension'"]),
        ('"tension"', '"tension +"', ["limit_states.strength.demand", "the end"]),
        ("capacity", "capacty", ["limit_states.strength.capacty", "'capacity'"]),
        ("capacity = 239", "", ["limit_states.strength", "capacity and demand"]),
        ("RC2-50y", "RC2-5y", ["limit_states.strength.target", "'RC2-50y'"]),
        ("estimators.form", "estimators.from", ["estimators.from", "'form'"]),
        ("samples =", "sampels =", ["estimators.mc.sampels", "'samples'"]),
        ("samples = 1000", "samples = 10.5", ["estimators.mc.samples", "integer"]),
        ("samples = 1000", "samples = -1", ["estimators.mc.samples", "-1"]),
        ("seed = 1", "sed = 1", ["run.sed", "'seed'"]),
        ("seed = 1", 'on_error = "stpo"', ["run.on_error", "'stop'"]),
        ("[run]", PAIR.format("lod", 0.3), ["correlations[1].between", "'load'"]),
        ("[run]", PAIR.format("load", 1.3), ["correlations[1].pearson", "1.3"]),
        ("[run]", PAIR.format("load", 1), ["correlations[1].pearson", "a formula"]),
        ("[run]", '[systems.s]\nseries = ["strenght"]\n[run]', ["systems.s.series", "'strength'"]),
    ],
)
def test_a_mistake_is_named(edited, old, new, expected):
    done = backstay("run", edited((old, new)))
    assert (done.exit_code, done.stdout) == (2, "")
    for part in ["study.toml", *expected]:
        assert part in done.stderr


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["-e", "from"], "'form'"),
        (["--set", "spam=3"], "'span'"),
        (["--set", "span"], "NAME=VALUE"),
        (["--max-calls", "0"], "max_calls"),
        (["--max-calls", "many"], "whole number"),
        (["--report", "nowhere/report.html"], "folder does not exist"),
    ],
)
def test_a_mistaken_flag_is_named(edited, flags, expected):
    done = backstay("run", edited(), *flags)
    assert done.exit_code == 2
    assert expected in done.stderr


def test_a_missing_study_is_named(tmp_path):
    done = backstay("run", tmp_path / "absent.toml")
    assert done.exit_code == 2
    assert "absent.toml" in done.stderr


def test_an_empty_study_is_refused(tmp_path):
    (tmp_path / "empty.toml").touch()
    assert [backstay(verb, tmp_path / "empty.toml").exit_code for verb in ("run", "eval")] == [2, 2]


def test_too_many_variables_are_refused(edited):
    many = "\n".join(f"x{i} = 1" for i in range(5001))
    assert "at most 5,000" in backstay("run", edited(("mass = 4", many))).stderr


def test_an_unused_random_variable_is_reported(edited):
    study = edited(("mass = 4", 'mass = 4\nwind = { distribution = "normal", mean = 1, sd = 1 }'))
    assert "Nothing uses the random variable 'wind'" in backstay("run", study, "-e", "form").stdout


def test_a_study_as_people_type_it_gives_the_same_digits(edited):
    def digits(study):
        results = strict_json(backstay("run", study, "--json").stdout)["results"]
        return [(each["estimator"], each["pf"], each["calls"], each["verdict"]) for each in results]

    clean = digits(edited())
    typed = edited(
        ('"cable"', '"Cable"'),
        ('"normal", mean = 2, cov = 0.05', '"Gaussian", mean = "2", cov = "5 %"'),
        ('"normal", mean = 0.5, sd', '"NORMAL", mean = 0.5, std'),
        ("estimators.form", "estimators.FORM"),
        ("samples = 1000", "samples = 1e3"),
        ("RC2-50y", "rc2-50Y"),
        ("capacity = 239", 'capacity = "240 \N{MINUS SIGN} 1"'),
    )
    assert digits(typed) == clean
