"""A first study of a script, for `backstay new --from`. It invents no scatter and no capacity."""

import json
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from backstay import InputError, read_text
from backstay_plugins.providers.external.opensees.outline import (
    QUERIES,
    Assignment,
    Command,
    Outline,
)

_MOST_RESPONSES = 8
_WIDEST_ENTRY = 60  # characters up to which the comments are lined up
_UNIT = re.compile(
    r"(?:[cmk]?m|[kMG]?N|[kMG]?Pa|kg|kips?|[kp]s[if]|pcf|lbf?|inch(?:es)?|in|ft|foot|feet|sec|s"
    r"|meters?|metres?|tonne|ton|rad|deg)[234]?|kNm|g|pi|PI|Ubig|Usmall"
)
_ALSO_QUANTITIES = ("m", "N", "s")  # a mass, an axial force, a spacing
_NO_QUANTITY = re.compile(
    r"(?i:.*(?:tag|dof|step|iter|tol|incr|flag|type).*|dt.*|ok|num.*|ndm|ndf)|ID.*|.*I[Dd]|n[A-Z_].*"
)
_COUNTS = ("range", "analyze", "eigen", "test", "algorithm", "integrator", "fix", *QUERIES)
_TAGGED = ("node", "mass", "load", "sp")  # their first argument is a tag
_TYPED = ("element", "uniaxialMaterial", "nDMaterial", "section", "timeSeries", "pattern")
# These take tags and counts, as of fibres or integration points, in places that vary.
_MESHED = (
    *("element", "section", "patch", "layer", "beamIntegration", "block2D", "block3D"),
    *("pattern", "recorder", "geomTransf", "equalDOF", "rigidDiaphragm", "eleLoad"),
)
_LARGEST_COUNT = 20
_RESERVED = ("and", "or", "not")  # in formulas


def study_of(script: Path, outline: Outline, tcl: bool) -> str:
    """Return a study in which `backstay eval` runs the script with its own values."""
    if not outline.inputs:
        raise InputError(
            "it has no top-level assignment that a variable could replace. For a model that is a "
            "function, start from `backstay new python` or `backstay new opensees`",
            script,
        )
    taken = list(_candidates(outline))
    responses = _responses(outline, tcl, {each.name for each in taken})
    example = "nodeDisp 2 1" if tcl else "ops.nodeDisp(2, 1)"
    lines = [
        f"title = {_quoted(script.name)}",
        "",
        "[model]",
        'provider = "opensees"',
        f"script = {_quoted(script.as_posix())}",
        '# unconverged = "collapse"  # if no equilibrium means that the structure has failed',
        "",
        "[model.responses]  # read when the script has ended",
        *(f"{_key(name)} = {_quoted(text)}" for name, text in responses.items()),
        *([] if responses else [f'# u = "{example}"']),
        "",
        "# Each takes the place of the script's assignment. Delete those that need not change,",
        '# and make the others random: { distribution = "lognormal", mean = ..., cov = ... }',
        "[variables]",
        *_variables(taken, outline),
        "",
        "# [limit_states.check]",
        "# capacity = ...",
        f'# demand = "abs({next(iter(responses), "u")})"',
        '# target = "RC2-50y"',
    ]
    return "\n".join([*lines, ""])


def _candidates(outline: Outline) -> Iterator[Assignment]:
    """Yield the numbers that the engineer chose: no units, tags, counts or derived values."""
    once = [
        found[0]
        for name in outline.inputs
        if len(found := outline.of_kind(name, "sets", "rebinds")) == 1
    ]
    units = {"math", "np", "numpy", "pi", "float", "double", "pow", "sqrt"}
    units |= {file.stem for file in outline.files}
    whole = _whole_numbers(outline)
    for each in once:
        if not isinstance(each.value, int | float):
            continue
        named_so = _UNIT.fullmatch(each.name) and each.name not in _ALSO_QUANTITIES
        basic = each.name in _ALSO_QUANTITIES and _power_of_ten(each.value)
        if named_so or basic or each.file.stem.lower().endswith("units"):
            units.add(each.name)
        elif each.reads <= units and each.value and not _NO_QUANTITY.fullmatch(each.name):
            counts = isinstance(each.value, int) and each.name in whole
            if not (counts or each.name in _RESERVED):
                yield each


def _whole_numbers(outline: Outline) -> set[str | None]:
    """Return the names that stand where OpenSees or Python needs a count or a tag."""
    found: set[str | None] = set()
    for command in outline.commands:
        if command.name in _COUNTS:
            found.update(command.names)
        elif command.name in _TAGGED:
            found.update(command.names[:1])
        elif command.name in _TYPED:
            found.update(command.names[: 4 if command.name == "element" else 2])
    return found


def _power_of_ten(value: float) -> bool:
    return f"{value:e}".startswith("1.000000e")


def _unsure(assignment: Assignment, meshed: set[str | None]) -> bool:
    """Tell whether a variable might break the script: by not being reached, or as a float."""
    name, value = assignment.name, assignment.value
    few = isinstance(value, int) and 0 < value <= _LARGEST_COUNT
    return assignment.nested or (few and (name in meshed or name[0] in "nN"))


def _variables(taken: list[Assignment], outline: Outline) -> Iterator[str]:
    texts = {file: read_text(file).split("\n") for file in {each.file for each in taken}}
    meshed = {name for each in outline.commands if each.name in _MESHED for name in each.names}
    entries = [f"{'# ' * _unsure(e, meshed)}{_key(e.name)} = {e.value!r}" for e in taken]
    width = min(max(map(len, entries), default=0), _WIDEST_ENTRY)
    for each, entry in zip(taken, entries, strict=True):
        # Python may count lines otherwise, as where each ends in two carriage returns.
        code, _, remark = "".join(texts[each.file][each.line - 1 : each.line]).partition("#")
        remark = remark.strip() if each.name in code else ""
        about = f"{each}" + (f": {remark:.60}" if remark else "")
        yield f"{entry:{width}}  # {''.join(filter(str.isprintable, about))}"


def _responses(outline: Outline, tcl: bool, taken: set[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for name, text in _suggestions(outline, tcl):
        name = re.sub(r"\W+|^(?=\d)", "_", name)
        if name not in taken and text not in found.values() and len(found) < _MOST_RESPONSES:
            found.setdefault(name, text)
    return found


def _suggestions(outline: Outline, tcl: bool) -> Iterator[tuple[str, str]]:
    """Yield what the script reads itself, then what it records, then what moves under its loads."""

    def call(command: str, *arguments: object) -> str:
        if tcl:
            words = (f"{{{a}}}" if re.search(r"[^\w./-]", str(a)) else str(a) for a in arguments)
            return " ".join([command, *words])
        return f"{'ops.' * (command in QUERIES)}{command}({', '.join(map(repr, arguments))})"

    for name, assignments in outline.assignments.items():
        last = assignments[-1]
        read = last.kind == "sets" and not last.nested and last.reads & {*QUERIES}
        if read and last.file == outline.files[0]:
            yield name, f"${name}" if tcl else name
    for command in outline.commands:
        if command.name in QUERIES and command.values and None not in command.values:
            name = "_".join(map(str, (command.name, *command.values)))
            yield name, call(command.name, *command.values)
    for command in outline.commands:
        if command.name == "recorder" and (file := _recorded_file(command)):
            yield f"peak_{Path(file).stem}", call("peak", file)
    for command in outline.commands:
        if command.name == "load" and command.values and isinstance(node := command.values[0], int):
            for dof, force in enumerate(command.values[1:], 1):
                if force != 0 and not isinstance(force, str):
                    yield f"nodeDisp_{node}_{dof}", call("nodeDisp", node, dof)


def _recorded_file(recorder: Command) -> str | None:
    names = [name for flag, name in pairwise(recorder.values) if flag == "-file"]
    return names[0] if names and isinstance(names[0], str) else None


def _key(name: str) -> str:
    return name if name.isascii() else _quoted(name)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())
