"""`backstay calibrate`: its output, its workers and journal, and mistakes in its file."""

import subprocess
import sys
import textwrap

import pytest

import backstay as bs
from support.calibrations import CABLE, CABLE_CALIBRATION, lognormals
from support.campaigns import write
from support.command import ROOT, backstay, strict_json

TIE = (ROOT / "examples/calibration/tie.toml").read_text("utf-8")


@pytest.fixture
def file(tmp_path):
    write(tmp_path, {"model.py": CABLE, "cable.toml": CABLE_CALIBRATION})
    return tmp_path / "cable.toml"


def runs_made(file):
    return len((file.parent / "calls.log").read_text().splitlines())


def digits(calibration):
    return calibration.factors, [(s.sizes, s.beta, s.before.beta) for s in calibration.situations]


def test_workers_change_no_digit_and_the_journal_serves_the_next_command(file):
    first = bs.calibrate(file, workers=2)
    made = runs_made(file)
    assert first.calls == made
    assert digits(bs.calibrate(file, workers=1)) == digits(first)
    assert runs_made(file) == made
    assert digits(bs.calibrate(file, workers=0, cache=False)) == digits(first)
    assert runs_made(file) == 2 * made
    kept = made - len(first.situations)  # the audit repeats one run of each
    assert len(backstay("export", file).stdout.splitlines()) == 1 + kept
    assert f"Set aside {kept} runs" in backstay("forget", file, "--all").stdout


def test_several_models_share_one_journal_quietly(file):
    spans = ", ".join(f'{{ model.function = "model.py:span_{n}" }}' for n in range(1, 7))
    models = "".join(
        f"\ndef span_{n}(load, pretension, area): return respond(load, pretension, area, {n})\n"
        for n in range(1, 7)
    )
    text = file.read_text().replace("pretension = [2, 5]", f"span = [{spans}]")
    write(file.parent, {"model.py": textwrap.dedent(CABLE) + models, "cable.toml": text})
    command = ("calibrate", file, "--evaluate", "--workers", 0, "--json")
    first, made = backstay(*command), runs_made(file)
    again = backstay(*command)
    areas = [each["sizes"]["area"] for each in strict_json(again.stdout)["situations"]]
    assert areas == sorted(set(areas))
    assert (first.stderr, again.stderr, runs_made(file)) == ("", "", made)
    assert "6 models. Name a situation of one: 'span 1'" in backstay("export", file).stderr
    assert backstay("export", file, "--situation", "span 6").exit_code == 0


def test_ctrl_c_keeps_the_last_trial_and_the_runs(file):
    whole = bs.calibrate(file, workers=0, cache=False)
    needed, log = runs_made(file), file.parent / "calls.log"
    log.write_text("")
    stopping = """
    counted = respond
    def respond(load, pretension, area):
        if len((HERE / "calls.log").read_text().splitlines()) >= float(os.environ["MOST"]):
            raise KeyboardInterrupt
        return counted(load, pretension, area)
    """
    write(file.parent, {"model.py": CABLE + stopping})
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MOST", str(needed - 2))
        stopped = backstay("calibrate", file, "--workers", 0, "--json")
        patch.setenv("MOST", "inf")
        resumed = bs.calibrate(file, workers=0)
    partial = strict_json(stopped.stdout)
    assert (stopped.exit_code, partial["status"]) == (130, "not_converged")
    assert partial["message"].startswith("In doubt, because the calibration was interrupted.")
    assert partial["factors"] == whole.factors
    assert (digits(resumed), runs_made(file)) == (digits(whole), needed)


@pytest.mark.skipif(sys.platform != "linux", reason="situations are forked only on Linux")
def test_forks_change_no_digit(tmp_path):
    text = TIE.replace("[0.5, 0.8]", "[0.3, 0.4, 0.5, 0.6, 0.8]")
    text = text.replace('target = "RC2-50y"', "target_beta = 2").replace("_M = 1.1", "_M = 0.8")
    (tmp_path / "tie.toml").write_text(text.replace('"is"', '"mc:samples=50000"'), "utf-8")
    command = [sys.executable, "-m", "backstay", "calibrate", tmp_path / "tie.toml", "--json"]
    forked = subprocess.run([*command, "--workers", "3"], capture_output=True, check=True)
    alone = bs.calibrate(tmp_path / "tie.toml", workers=1).to_dict()
    for key in ("factors", "factor_intervals", "situations", "calls"):
        assert strict_json(forked.stdout)[key] == alone[key]


def test_a_study_in_another_folder_and_a_table_beside_an_inline_one(tmp_path):
    study = """
        variables.z = 1
        variables.S = { distribution = "normal", mean = 1, sd = 0.2, characteristic = 1.5 }
        variables.R = { at = "z", file = "curve.csv", x = "z", y = "R" }
        limit_states.g = { capacity = "R", demand = "S" }
    """
    head = """
        target_beta = 4
        estimator = "form"
        factors.gamma.start = 1
        code = { sizes.z = "g", combinations.only.S = "gamma" }
    """
    curve = "z,R\n0,0\n10,20\n"
    files = {"inline.toml": f"{head}\n        [study]{study}", "curve.csv": curve}
    files |= {"named.toml": f'{head}\n        study = "parts/s.toml"', "parts/s.toml": study}
    write(tmp_path, files | {"parts/curve.csv": curve})
    for name in ("inline.toml", "named.toml"):
        found = bs.calibrate(tmp_path / name)
        assert found.factors["gamma"] == pytest.approx(1.8 / 1.5, abs=1e-3)
        assert found.situations[0].sizes["z"] == pytest.approx(0.9, abs=1e-3)


def test_a_long_table_shows_its_ends_and_names_stay_text():
    many = {"name": "[red]x\x1b[2J", "vary": {"cov": {"first": 0.11, "last": 0.4, "count": 30}}}
    shown = str(bs.calibrate(lognormals(situations=many), evaluate=True))
    assert [f"cov = {cov} " in shown for cov in (0.11, 0.25, 0.4)] == [True, False, True]
    assert "[red]x?[2J" in shown


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('target = "RC2-50y"', "", "give one target"),
        ('target = "RC2-50y"', 'target = "RC2"', "target: 'RC2' is not a valid choice"),
        ('estimator = "is"', 'estimator = "fom"', "tie.toml: estimator: unknown estimator 'fom'"),
        ('estimator = "is"', 'limit_state = "x"', "limit_state: unknown limit state 'x'"),
        ("[study.variables]", "[variables]", "this is a study"),
        ("start = 1.5", "strat = 1.5", "factors.gamma_Q.strat: unknown key 'strat'. Did you"),
        ("start = 1.5", "start = 1.5, upper = 1", "factors.gamma_Q.start: it must lie between"),
        ("gamma_M = 1.1 ", 'gamma_M = "x" ', "factors.gamma_M: give a number"),
        ("gamma_M = 1.1 ", "gamma_M = 1.1\nidle = 1 ", "factors.idle: no formula of the code"),
        ("gamma_M = 1.1 ", "gamma_M = 1.1\nshare = 1 ", "factors.share: the study has a variable"),
        ('sizes = { area = "yielding" }', "", "code.sizes: this key is required"),
        ('area = "yielding"', 'area = "yield"', "code.sizes.area: unknown limit state 'yield'"),
        ('area = "yielding"', 'aera = "yielding"', "code.sizes: the study has no variable 'aera'"),
        ('area = "yielding"', 'G = "yielding"', "code.sizes.G: in the study a size must be a"),
        ('area = "yielding"', 'area = { capacity = "f", demand = 1 }', "area.capacity: unknown"),
        ('Q = "gamma_Q"', 'Q = "gamma_q"', "code.combinations.snow.Q: unknown name 'gamma_q'"),
        ('Q = "gamma_Q"', 'q = "gamma_Q"', "code.combinations.snow: the study has no variable"),
        ('Q = "gamma_Q"', 'Q = "gamma_Q", fy = 1', "code.resistance.fy: a combination has this"),
        ("[code]", "[code]\ncharacteristic.share.fractile = 0.9", "only a random variable has"),
        ("weight = 2", "weight = -2", "situations[1].weight: it should be greater than or equal"),
        ("values = { share = 0.2 }", "share = 0.2", "write values.share = 0.2"),
        ("{ share = 0.2 }", "{ shar = 0.2 }", "values.shar: unknown variable 'shar'. Did you"),
        ("{ share = 0.2 }", "{ area = -1 }", "That is in the situation 'heavy roof'."),
        ("values = { share = 0.2 }", "model.height = 1", "the study has no [model] table"),
        ("values = { share = 0.2 }", 'study = "none.toml"', "study: there is no file 'none.toml'"),
        ("[0.5, 0.8]", "[]", "situations[2].vary.share: a list of 1 to 20,000 entries"),
        ("[0.5, 0.8]", "[1]\nvary.b = [{ values.share = 1 }]", "'share' is set by an earlier"),
        ("cov = 0.07", "cov = -1", "study.variables.fy.cov"),
        ('capacity = "fy * area / 1000"           # kN\ndemand', "margin", "is a margin"),
        (
            "[0.5, 0.8]",
            "{ first = 0, last = 1, count = 900 }\nvary.G = { first = 0, last = 1, count = 900 }",
            "the lists make 810,001 situations, and the limit is 20,000",
        ),
    ],
)
def test_mistakes(tmp_path, old, new, words):
    assert old in TIE
    (tmp_path / "tie.toml").write_text(TIE.replace(old, new), "utf-8")
    result = backstay("calibrate", tmp_path / "tie.toml")
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr
    assert "tie.toml: " in result.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("calibrate", "--factors-on", "both"), "--factors-on: 'both' is not a valid choice"),
        (("calibrate", "--set", "gamma_Q=-1"), "--set gamma_Q: give a number of at least 0"),
        (("calibrate", "--set", "gamma_q=1"), "Did you mean 'gamma_Q'?"),
        (("run",), "this is a calibration file: use `backstay calibrate`"),
    ],
)
def test_mistaken_flags(arguments, words):
    result = backstay(*arguments, ROOT / "examples/calibration/tie.toml")
    assert (result.exit_code, words in result.stderr) == (2, True)
