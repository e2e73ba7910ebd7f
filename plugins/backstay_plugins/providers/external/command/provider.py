"""Fills input files in a scratch folder, runs a program there and reads its output."""

import errno
import os
import shutil
import sys
import tempfile
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any, ClassVar

from pydantic import Field, field_validator

from backstay import Declaration, Input, InputError, Provider, Response
from backstay_plugins.providers.external import identity
from backstay_plugins.providers.external.command.names import Argument, FileName
from backstay_plugins.providers.external.command.output import all_finite
from backstay_plugins.providers.external.command.reading import Reading
from backstay_plugins.providers.external.command.template import Place, Template, as_read
from backstay_plugins.providers.external.programs import (
    RUN_FOLDER,
    check_startable,
    on_path,
    run_program,
)
from backstay_plugins.providers.external.watching import unconverged, watched

_KEPT_FOLDERS = 3  # of a worker's failed runs; `backstay replay` makes any other again

_STARTER = """\
title = "A steel tie, computed by another program (made-up data)"

[model]
provider = "command"
# The program and its arguments, with no shell. {{name}} stands for a variable.
command = ["python", "-S", "-c", "print('stress =', 1273.24 * {{load}} / ({{diameter}})**2)"]
# templates = ["input.dat"]  # files with {{name}} in them, filled in for each run
# files = ["mesh.dat"]       # copied as they are
# output = "results.json"    # the default is what the program prints
patterns = { stress = 'stress = (\\S+)' }  # leave it out for JSON; for CSV give columns = [...]
# success = "ANALYSIS COMPLETE"  # what only a finished run prints
# retry_on = "licen[cs]e"        # what marks a fault of the machine

[variables]
load = { distribution = "gumbel", mean = 70, cov = 0.2 }           # kN
diameter = { distribution = "normal", mean = 20, sd = 0.3 }        # mm
strength = { distribution = "lognormal", mean = 400, cov = 0.07 }  # MPa

[limit_states.yielding]
capacity = "strength"
demand = "stress"

[estimators.form]
"""


class Command(Reading, Provider):
    """Any program, run in a scratch folder on input files filled in from templates.

    `{{name}}` or `{{name:10.3f}}` in a template or an argument stands for a variable. The output
    is read as JSON, unless `columns` or `patterns` is given.
    """

    starter: ClassVar[str] = _STARTER

    command: tuple[Argument, ...] = Field(min_length=1)
    """The program and its arguments. No shell reads them. `python` is Backstay's own Python."""

    templates: tuple[FileName, ...] = ()
    """Input files to fill in. A last suffix .template, .tmpl or .tpl is dropped."""

    files: tuple[FileName, ...] = ()
    """Files to copy as they are. Those that are arguments of the command need no listing."""

    separator: str = Field(default=" ", max_length=80)
    """What stands between the members of a vector, such as ", " or "\\n"."""

    @field_validator("command", mode="before")
    @classmethod
    def _as_list(cls, value: object) -> object:
        if isinstance(value, str):
            raise ValueError('no shell is used, so give a list, such as ["solver", "input.dat"]')
        return value

    def declare(self) -> Declaration:
        if not (places := self._places()):
            cause = "no variable reaches the program. Write {{name}} in a template or an argument"
            raise InputError(cause, place="templates")
        copies, own = list(self._copies().values()), self._own_program()
        files = [word.file for word in self.templates if word.file] + copies
        files += identity.with_imports(own) if own else []
        scripts = [word.file for word in self.command if word.file] + copies
        return Declaration(
            [
                Input(name, as_read=partial(as_read, each) if any(p.style for p in each) else None)
                for name, each in places.items()
            ],
            [Response(name) for name in self.patterns] or None,
            version=identity.version(None if own else self._program(), scripts),
            files=list(dict.fromkeys(files)),
            vectors=True,
        )

    def prepare(self) -> None:
        for cached in ("_contents", "_kept"):  # the templates may have been edited
            self.__dict__.pop(cached, None)
        if not (program := self._program()):
            cause = f"there is no program '{self.command[0].text}' beside the study or on the PATH"
            raise InputError(cause, place="command")
        check_startable(program, [word.text for word in self.command[1:]])
        for word in self.command[1:]:
            if word.file and not word.inside:
                for file in identity.with_imports(word.file):
                    # The journal notes the files that a model opens, but cannot see the program's.
                    file.open("rb").close()

    def review(self, inputs: Mapping[str, float]) -> Sequence[str]:
        return [
            f"'{name}' is too wide for the field {place.style} at {value:.10g}, so it is "
            f"written as {place.text(value).strip()}."
            for name, places in self._places().items()
            for place in places
            for value in [max(place.numbers(inputs[name]), key=abs)]
            if not (place.style.endswith("d") or isinstance(value, int)) and place.overflows(value)
        ]

    def respond(self, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        folder = Path(tempfile.mkdtemp(prefix=RUN_FOLDER))
        print(f"The run's folder is {folder}", file=sys.stderr)  # a time-out leaves no last word
        try:
            self._furnish(folder, inputs)
            responses = self._run(folder, self._arguments(inputs))
        except Exception:
            if shutil.disk_usage(folder).free < 2**20:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(folder)) from None
            self._keep(folder)
            raise
        if all_finite(responses):
            shutil.rmtree(folder, ignore_errors=True)
        else:
            self._keep(folder)
        return responses

    def _run(self, folder: Path, arguments: list[str]) -> Mapping[str, Any]:
        under_watch = watched(arguments, folder) if self.check_convergence else None
        exit_fault, stalled = None, None
        try:
            run_program(under_watch or arguments, folder)
        except ChildProcessError as error:
            exit_fault = error
        if under_watch and not exit_fault:
            stalled = unconverged(folder)
        return self._responses(folder, exit_fault, stalled)

    def _places(self) -> dict[str, list[Place]]:
        """Return the distinct places of each variable, in arguments and templates."""
        places = [place for word in self.command[1:] for place in Template(word.text).places()]
        for file in filter(None, (word.file for word in self.templates)):
            places += Template.read(file).places(file)
        by_name: dict[str, list[Place]] = {}
        for place in dict.fromkeys(places):
            by_name.setdefault(place.name, []).append(place)
        return by_name

    def about(self) -> Mapping[str, str]:
        program = self._program()
        return identity.program(program) if program and program != on_path("python") else {}

    def _program(self) -> Path | None:
        return self._own_program() or on_path(self.command[0].text)

    def _own_program(self) -> Path | None:
        first = self.command[0]
        return first.file if first.text != first.place.name or not on_path(first.text) else None

    def _copies(self) -> dict[Path, Path]:
        """Map places in a run's folder to the files that are copied there."""
        copies = {}
        for word in (*self.files, *(word for word in self.command[1:] if word.inside)):
            for file in identity.with_imports(word.file) if word.file else ():
                if word.file and file.is_relative_to(word.file.parent):
                    beside = word.place.parent / file.relative_to(word.file.parent)
                    copies[word.place if file == word.file else beside] = file
        # An output left beside the study by a trial must never pass for a run's own.
        made = {self._output_place, *(word.filled_place for word in self.templates)}
        return {place: file for place, file in copies.items() if place not in made}

    @cached_property
    def _contents(self) -> dict[Path, Path | Template]:
        filled = {w.filled_place: Template.read(w.file) for w in self.templates if w.file}
        return {**self._copies(), **filled}

    def _furnish(self, folder: Path, inputs: Mapping[str, float]) -> None:
        (folder / self._output_place).parent.mkdir(parents=True, exist_ok=True)
        for place, content in self._contents.items():
            (folder / place).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, Template):
                content.write(folder / place, inputs, self.separator)
            else:
                shutil.copy(content, folder / place)

    def _arguments(self, inputs: Mapping[str, float]) -> list[str]:
        return [str(self._program())] + [
            str(word.file)
            if word.file and not word.inside
            else Template(word.text).filled(inputs, self.separator)
            for word in self.command[1:]
        ]

    @cached_property
    def _kept(self) -> list[Path]:
        return []

    def _keep(self, folder: Path) -> None:
        if len(self._kept) < _KEPT_FOLDERS:
            self._kept.append(folder)
            print(f"The run's files are kept in {folder}", file=sys.stderr)
        else:
            shutil.rmtree(folder, ignore_errors=True)
            print("The run's folder is deleted; `backstay replay` makes it again.", file=sys.stderr)
