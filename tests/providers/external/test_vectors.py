"""Vectors and gradients on their way into the user's own models, and into the journal."""

import csv

import numpy as np
import pytest

import backstay as bs
from support.bars import PY_BAR, TCL_BAR, answer, needs_opensees
from support.campaigns import write
from support.command import backstay

MODEL = """
    import numpy as np

    def respond(x, k):
        assert isinstance(x, np.ndarray) and x.shape == (3,)
        global last
        last = np.cumsum(x)
        return {"forces": k * last}

    def slopes(x, k):
        return {"forces": {"x": k * np.tri(3), "k": last}}
"""
STUDY = """
    [model]
    provider = "python"
    function = "model.py:respond"
    gradient = "model.py:slopes"
    [variables]
    x = { distribution = "normal", mean = 1, sd = 1, size = 3 }
    k = 2
    limit = [20, 20, 18]
    [limit_states.g]
    capacity = "limit"
    demand = "forces"
"""


def test_a_function_and_its_gradient_in_workers_and_from_the_journal(tmp_path):
    write(tmp_path, {"model.py": MODEL, "study.toml": STUDY})
    study = bs.load_study(tmp_path / "study.toml")
    result, again = (bs.run(study, "form", workers=1)[0] for _ in range(2))
    assert result.history.beta == pytest.approx(np.array([9, 8, 6]) / np.sqrt([1, 2, 3]), abs=1e-3)
    assert again.gradient_calls == result.gradient_calls > 0
    assert again.reused_calls == again.calls

    assert backstay("export", tmp_path / "study.toml", "-o", tmp_path / "runs.csv").exit_code == 0
    with (tmp_path / "runs.csv").open(encoding="utf-8-sig") as file:
        *_, row = csv.DictReader(file)
    assert float(row["forces[1]"]) == pytest.approx(2 * (float(row["x[0]"]) + float(row["x[1]"])))


def test_runs_that_were_kept_without_derivatives_are_made_again_for_them(tmp_path):
    write(tmp_path, {"model.py": MODEL, "study.toml": STUDY})
    study = bs.load_study(tmp_path / "study.toml")
    plain = bs.run(study.model_copy(update={"run": {"gradients": False}}), "form", workers=0)[0]
    result = bs.run(study, "form", workers=0)[0]
    assert result.gradient_calls > plain.gradient_calls == 0
    assert result.beta == pytest.approx(6 / np.sqrt(3), abs=1e-3)


def program(folder, template, **settings):
    """Return the input file that a program was given."""
    solver = f"import shutil; shutil.copy('in.txt', {str(folder / 'seen')!r}); print('y = 1')"
    write(folder, {"solver.py": solver, "in.txt": template})
    model = {
        "provider": "command",
        "command": ["python", "-S", str(folder / "solver.py")],
        "templates": [folder / "in.txt"],
        "patterns": {"y": r"y = (\S+)"},
    }
    bs.evaluate(bs.Study(model=model | settings, variables={"x": [0.5, 2, -3]}), workers=0)
    return (folder / "seen").read_text()


def test_a_template_takes_a_whole_vector_or_one_member(tmp_path):
    assert program(tmp_path, "{{x}}|{{x[1]:d}}") == "0.5 2.0 -3.0|2"
    assert program(tmp_path, "{{x:5.1f}}", separator=",\n") == "  0.5,\n  2.0,\n -3.0"
    with pytest.raises(bs.InputError, match="'x' has members 0 to 2"):
        program(tmp_path, "{{x[3]}}")


def test_a_python_script_gets_an_array(tmp_path):
    script = PY_BAR.replace("P = 10.0", "loads = [1, 1]; P = float(sum(loads))") + "analyze(10)"
    write(tmp_path, {"bar.py": script})
    assert answer(tmp_path, "bar.py", {"loads": [1, 0.5, 2]})["u"] == pytest.approx(0.035)


@needs_opensees
def test_a_tcl_script_gets_a_list(tmp_path):
    script = TCL_BAR.replace("set P 10.0", "set loads {1 1}\nset P [tcl::mathop::+ {*}$loads]")
    write(tmp_path, {"bar.tcl": script + "analyze 10\n"})
    assert answer(tmp_path, "bar.tcl", {"loads": [1, 0.5, 2]})["u"] == pytest.approx(0.035)
