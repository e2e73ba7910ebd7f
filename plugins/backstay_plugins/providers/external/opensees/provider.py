"""Runs the user's OpenSees script as it is, or a function in a clean OpenSees model."""

import ast
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

from pydantic import field_validator, model_validator

from backstay import Declaration, File, Input, InputError, Note, find_file
from backstay_plugins.providers.external import identity
from backstay_plugins.providers.external.local_modules import uses_opensees
from backstay_plugins.providers.external.opensees.draft import study_of
from backstay_plugins.providers.external.opensees.outline import Outline
from backstay_plugins.providers.external.opensees.python_outline import python_outline
from backstay_plugins.providers.external.opensees.python_script import PythonScript
from backstay_plugins.providers.external.opensees.tcl_outline import tcl_outline
from backstay_plugins.providers.external.opensees.tcl_script import TclScript
from backstay_plugins.providers.external.programs import check_startable, on_path
from backstay_plugins.providers.external.python import Python, workplace
from backstay_plugins.providers.external.python.caller import Caller
from backstay_plugins.providers.external.python.function import Function
from backstay_plugins.providers.external.python.mirror import Mirror
from backstay_plugins.providers.opensees_tools.loading import load_opensees, openseespy

_OUTLINES = {".py": python_outline, ".tcl": tcl_outline, ".ops": tcl_outline}

_STARTER = """\
title = "Two hanging bars, as an OpenSeesPy script (made-up data)"

[model]
provider = "opensees"
# For a script of your own, in Python or Tcl, `backstay new --from SCRIPT` prints its study:
#     script = "frame.py"
#     responses = { sway = "ops.nodeDisp(3, 1)" }
# A function is named as "model.py:respond". This example is:
#     def two_bars(load, area):
#         ops.model("basic", "-ndm", 2, "-ndf", 2)
#         ...
#         return {"sag": -ops.nodeDisp(3, 2)}
function = "backstay_plugins.providers.opensees.demo:two_bars"

[variables]  # the function gets those that it names
load = { distribution = "gumbel", mean = 60, cov = 0.2 }          # kN
area = { distribution = "lognormal", mean = 4e-4, cov = 0.05 }    # m2

[limit_states.deflection]
capacity = 0.009  # m
demand = "sag"

[estimators.form]
"""


class OpenSees(Python):
    """Your own OpenSees model: a script as it is, in Python or Tcl, or a Python function.

    A variable of the study takes the place of the script's top-level assignment to that name.
    """

    starter: ClassVar[str] = _STARTER

    function: Function | None = None
    """In place of `script`, a function: "model.py:respond", "package.module:name" or a callable."""

    script: File | None = None
    """A flat script, unchanged: "frame.py" or "frame.tcl"."""

    responses: Mapping[str, str] | None = None
    """For each response, an expression in the script's language, evaluated when it has ended."""

    executable: str | None = None
    """The OpenSees program for a Tcl script. By default it is `OpenSees` on the PATH."""

    vectorised: Literal[False] = False
    """Always false: OpenSees holds one model at a time."""

    @field_validator("executable")
    @classmethod
    def _located(cls, name: str | None) -> str | None:
        if name is None or (Path(name).name == name and on_path(name)):
            return name
        return str(find_file(name))

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if (self.script is None) == (self.function is None):
            raise InputError(
                'give either a script, such as "frame.py", or a function', place="script"
            )
        if self.executable is not None and not self._is_tcl:
            raise InputError("only a Tcl script is run by a program", place="executable")
        if self.script is None:
            if self.responses is not None:
                raise InputError("a function returns its own responses", place="responses")
            return self
        if self.script.suffix.lower() not in _OUTLINES:
            raise InputError(f"its name must end in {', '.join(_OUTLINES)}", place="script")
        if self.gradient is not None:
            raise InputError("only a function can have one, not a script", place="gradient")
        if self.scratch is False:
            raise InputError("a script always runs in a copy of its folder", place="scratch")
        if not self.responses:
            example = "nodeDisp 2 1" if self._is_tcl else "ops.nodeDisp(2, 1)"
            cause = f'say what to read when the script has ended, such as {{ u = "{example}" }}'
            raise InputError(cause, place="responses")
        for name, text in self.responses.items():
            _check_response(name, text, self._is_tcl)
        return self

    @classmethod
    def draft(cls, file: Path) -> str | None:
        read = _OUTLINES.get(file.suffix.lower())
        return study_of(file, read(file.resolve()), read is tcl_outline) if read else None

    def declare(self) -> Declaration:
        if self.script is None:
            return super().declare()
        outline = self._outline(self.script)
        return Declaration(
            [Input(name, optional=True) for name in outline.inputs],
            None,
            version=identity.version(self._program() if self._is_tcl else None),
            files=list(dict.fromkeys([*outline.files, *self.files, *outline.histories()])),
            unreached=outline.unreached,
            vectors=True,
        )

    def review(self, inputs: Mapping[str, float]) -> Sequence[str | Note]:
        if self.script is None:
            return super().review(inputs)
        self._ready().outline.replaced(inputs)
        return ()

    def about(self) -> Mapping[str, str]:
        if self._is_tcl:
            return identity.opensees(program) if (program := self._program()) else {}
        return {**openseespy(), **({} if self.script else super().about())}

    def _prepare(self) -> Any:
        if self.script is None:
            load_opensees()  # first, for its message if it is missing
            return Caller(
                self.function, self.files, self.scratch, wipe=True, watch=self.check_convergence
            )
        outline, folder = self._outline(self.script), self.script.parent
        if not self._is_tcl:
            if any(map(uses_opensees, outline.files)):
                load_opensees()
            words = workplace.Vocabulary.of(None, outline.files)
            mirror = Mirror(folder, [*outline.files, *self.files, *words.files(folder)])
            watch = self.check_convergence and words.starts_programs
            return PythonScript(outline, self.responses or {}, mirror, watch)
        if (program := self._program()) is None:
            raise InputError(
                "a Tcl script needs the OpenSees program, which is not on the PATH. Install it "
                "(conda-forge has it as `opensees`), or give its place as `executable`",
                self.script,
            )
        check_startable(program, [])
        mirror = Mirror(folder, [*outline.files, *self.files])
        return TclScript(outline, self.responses or {}, mirror, program)

    @property
    def _is_tcl(self) -> bool:
        return self.script is not None and _OUTLINES.get(self.script.suffix.lower()) is tcl_outline

    def _outline(self, script: Path) -> Outline:
        return _OUTLINES[script.suffix.lower()](script, (self.responses or {}).values())

    def _program(self) -> Path | None:
        name = self.executable or "OpenSees"
        return Path(name) if Path(name).is_absolute() else on_path(name)


def _check_response(name: str, text: str, tcl: bool) -> None:
    place = f"responses.{name}"
    if not name.isidentifier():
        raise InputError("a name is letters, digits and _, with no digit first", place=place)
    if not text.strip():
        raise InputError("the expression is empty", place=place)
    try:
        if not tcl:
            ast.parse(text.strip(), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"{text!r:.80} is no Python expression", place=place) from None
