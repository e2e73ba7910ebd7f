import os
import signal
import subprocess
import sys

import pytest

import backstay as bs
from support.command import ROOT, backstay, strict_json
from support.terminal import shown_until

CABLE = ROOT / "examples/cable/uniform.toml"


def test_run_prints_the_documented_fields():
    document = strict_json(backstay("run", CABLE, "-e", "form", "--seed", 7, "--json").stdout)
    (result,) = document["results"]
    assert (document["format"], document["seed"]) == (1, 7)
    assert result["beta"] == pytest.approx(3.80618, abs=2e-4)
    expected = {"limit_state": "strength", "estimator": "form", "kind": "approximation"}
    assert result.items() >= (expected | {"status": "ok", "pf_interval": None}).items()
    assert result.keys() >= {"pf", "calls", "failed_calls", "seconds", "warnings", "design_point"}


def test_a_saved_result_repeats_its_run(tmp_path):
    flags = ["-e", "mc", "--max-calls", "2e4", "--seed", 5, "--set", "mass=40", "--json"]
    (tmp_path / "saved.json").write_text(backstay("run", CABLE, *flags).stdout)
    saved = bs.load_results(tmp_path / "saved.json")
    again = strict_json(backstay("run", tmp_path / "saved.json", "--json").stdout)
    assert again["study"] == saved.study
    assert again["results"][0]["moments"] == saved[0].moments


def test_a_result_of_a_newer_format_is_refused(tmp_path):
    (tmp_path / "new.json").write_text('{"format": 2}')
    with pytest.raises(bs.InputError, match="newer release"):
        bs.load_results(tmp_path / "new.json")


def test_eval_needs_no_limit_state_and_no_random_variable(tmp_path):
    study = tmp_path / "fixed.toml"
    study.write_text(
        'model.provider = "cable"\n[variables]\nspan=100\nsag=2\nmass=4\naxial_stiffness=75e3'
    )
    document = strict_json(backstay("eval", study, "--set", "load=0.5", "--json").stdout)
    assert document["responses"]["tension"] == pytest.approx(191.577, abs=5e-4)
    assert document["margins"] == {}
    assert "47.42" in backstay("eval", CABLE).stdout


def test_exit_codes(tmp_path):
    study = tmp_path / "s.toml"
    study.write_text(
        '[variables]\nc = 4\nx = { distribution = "normal", mean = 0, sd = 1 }\n'
        '[limit_states.g]\nmargin = "c - x"\ntarget_beta = 3.8\n[estimators.form]'
    )
    assert backstay("run", study, "--check").exit_code == 0
    assert backstay("run", study, "--set", "c=3").exit_code == 0
    assert backstay("run", study, "--set", "c=3", "--check").exit_code == 3
    assert backstay("run", study, "--set", "c=1 + x + x^2").exit_code == 1
    assert backstay("run", study, "--set", "c=sqrt(x - 1)").exit_code == 1


def test_users_text_is_not_markup(tmp_path):
    study = tmp_path / "s.toml"
    title = 'title = "[bold]Roof[/x] :smile: \\u001b[2J"\n'
    study.write_text(title + CABLE.read_text().replace("title =", "# title ="))
    assert backstay("run", study, "-e", "form").stdout.startswith("[bold]Roof[/x] :smile: ?[2J")


def chatty_study(folder, body):
    (folder / "model.py").write_text(
        f"import os, time\ndef respond(x):\n    {body}\n    return {{'y': x}}"
    )
    (folder / "s.toml").write_text(
        '[model]\nprovider = "python"\nfunction = "model.py:respond"\nvectorised = true\n'
        '[variables]\nx = { distribution = "normal", mean = 0, sd = 1 }\n'
        '[limit_states.g]\nmargin = "2 - y"'
    )
    return [sys.executable, "-m", "backstay", "run", folder / "s.toml", "-e", "mc", "--json"]


def test_chatter_never_reaches_standard_output(tmp_path):
    command = chatty_study(tmp_path, "print('from Python'); os.write(1, b'from C')")
    done = subprocess.run(
        [*command, "--max-calls", "999"], capture_output=True, text=True, check=True
    )
    assert strict_json(done.stdout)["results"][0]["calls"] == 999
    assert "from C" in done.stderr


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_long_work_shows_a_bar_with_the_time_left(tmp_path):
    command = [*chatty_study(tmp_path, "time.sleep(0.1)"), "--max-calls", "1e7"]
    shown, _ = shown_until(command, lambda shown: b" left" in shown, signal.SIGKILL)
    assert b"of 10,000,000 runs" in shown


def test_the_common_path_imports_nothing_heavy():
    code = (
        f"import sys, backstay as bs; bs.run(bs.load_study({str(CABLE)!r}), 'form')\n"
        "heavy = 'scipy.stats scipy.optimize chaospy matplotlib openseespy distributed'.split()\n"
        "print([name for name in heavy if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_the_leading_members_of_a_vector_are_shown_on_request(tmp_path):
    (study := tmp_path / "study.toml").write_text(
        "variables.a = [3, 0, 4]\n"
        'variables.x = { distribution = "normal", mean = 0, sd = 1, size = 3 }\n'
        'limit_states.g.margin = "15 - sum(a * x)"\n'
    )
    plain, shown = (backstay("run", study, "-e", "form", *f).stdout for f in ([], ["--members"]))
    assert shown.removeprefix(plain).split()[-4:] == ["x[2]", "64.00%", "x[0]", "36.00%"]
    assert "x[2]" not in plain
