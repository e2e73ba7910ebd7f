"""The kinds of input on which benchmarks/fuzz_parsers.py made a reader crash, or never end."""

import pytest

import backstay as bs
from backstay_plugins.providers.external.command.template import Template
from backstay_plugins.providers.external.opensees.draft import study_of
from backstay_plugins.providers.external.opensees.python_outline import python_outline
from backstay_plugins.providers.external.opensees.tcl_outline import tcl_outline

LONG = "n" * 300  # for the name of a file


def outline(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return (tcl_outline if name.endswith(".tcl") else python_outline)(folder / name)


@pytest.mark.parametrize(
    "text",
    [
        pytest.param("if 1 {load 2 \\\n", id="an open brace that ends in a continuation"),
        pytest.param(f"source [{'file join ' * 20_000}$folder]", id="a long source"),
        pytest.param(f"set b [expr{' ' * 20_000}1 [x]]", id="blanks in an expression"),
        pytest.param(f"set b [expr {'-' * 20_000}1]", id="signs in an expression"),
        pytest.param(f"puts [set {'$' * 100_000}", id="dollars"),
        pytest.param(f"timeSeries Path 1 -filePath {LONG}", id="a long history"),
    ],
)
def test_the_rest_of_an_odd_tcl_script_is_read(tmp_path, text):
    found = outline(tmp_path, "model.tcl", f"\nset P 5\nload 1 $P\n{text}")
    assert (found.known["P"], found.assignments["P"][0].line) == (5, 2)
    assert list(found.histories()) == []


def test_text_that_doubles_is_soon_taken_as_unknown(tmp_path):
    lines = [f"set a{n + 1} $a{n}$a{n}" for n in range(20)]
    known = outline(tmp_path, "model.tcl", "\n".join(["set a0 x", *lines])).known
    assert (known["a3"], known["a20"]) == ("x" * 8, None)


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(f"import {LONG}", id="import"),
        pytest.param(f"exec(open('{LONG}').read())", id="exec"),
        pytest.param(f"sys.path.append('{LONG}')\nimport a", id="path"),
        pytest.param(f"ops.timeSeries('Path', 1, '-filePath', '{LONG}')", id="history"),
    ],
)
def test_a_name_that_is_too_long_for_a_file_names_none(tmp_path, text):
    found = outline(tmp_path, "model.py", f"{text}\nP = 5\nprint(P)")
    assert (found.inputs, found.files) == (["P"], [tmp_path / "model.py"])
    assert list(found.histories()) == []


def test_a_python_statement_that_is_too_deep_to_follow_is_refused(tmp_path):
    with pytest.raises(bs.InputError, match=r"model\.py.*(too deeply|cannot be read)"):
        outline(tmp_path, "model.py", "a" + ".b" * 1500)


def test_tcl_that_is_nested_past_all_use_is_refused(tmp_path):
    assert outline(tmp_path, "model.tcl", "if 1 {" * 40 + "set P 5" + "}" * 40).known == {"P": 5}
    with pytest.raises(bs.InputError, match="nested too deeply"):
        outline(tmp_path, "model.tcl", "[" * 60 + "set P 5" + "]" * 60)


def test_a_number_that_is_too_long_to_print_is_no_obstacle(tmp_path):
    assert outline(tmp_path, "model.py", f"P = 5\nif P == 0x{'f' * 5000}: pass").inputs == ["P"]


def test_a_draft_takes_no_comment_from_the_wrong_line(tmp_path):
    text = "span = 2.5 # wide\r\r\nload = 3.5\r\r\nrise = 4.5 # high\r\r\nprint(span, load, rise)"
    lines = study_of(tmp_path / "model.py", outline(tmp_path, "model.py", text), False).split("\n")
    span, load, rise = (line for line in lines if "# model.py" in line)
    assert (span.endswith("wide"), "high" in load, rise[:10]) == (True, False, "rise = 4.5")


def test_a_template_in_broken_utf_16_is_refused_when_it_is_read(tmp_path):
    (file := tmp_path / "input.dat").write_bytes("\ufeff{{p}}".encode("utf-16-le") + b"\x80")
    with pytest.raises(bs.InputError, match=r"input\.dat.*cannot be read"):
        Template.read(file)


@pytest.mark.parametrize("style", ["99999999999999f", ".2000000000f", "5000d"])
def test_a_field_cannot_fill_the_memory(tmp_path, style):
    with pytest.raises(bs.InputError, match=r"line 2.*no valid format"):
        Template(f"*LOAD\n{{{{p:{style}}}}}").places(tmp_path / "input.dat")
