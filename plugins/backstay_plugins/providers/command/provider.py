"""Fills input files in a scratch folder, runs a program there and reads its output."""

import errno
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import Field, field_validator, model_validator

from backstay import Declaration, Input, InputError, Provider, Response, RunError
from backstay_plugins.providers.command import output as readers
from backstay_plugins.providers.command.names import Argument, FileName, Word
from backstay_plugins.providers.command.program import STDOUT, on_path, run_program
from backstay_plugins.providers.command.template import Template
from backstay_plugins.providers.local_modules import imported_files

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

[variables]
load = { distribution = "gumbel", mean = 70, cov = 0.2 }           # kN
diameter = { distribution = "normal", mean = 20, sd = 0.3 }        # mm
strength = { distribution = "lognormal", mean = 400, cov = 0.07 }  # MPa

[limit_states.yielding]
capacity = "strength"
demand = "stress"

[estimators.form]
"""


class Command(Provider):
    """Any program, run in a scratch folder on input files filled in from templates.

    `{{name}}` or `{{name:10.3f}}` in a template or an argument stands for a variable. The output
    is read as JSON, unless `columns` or `patterns` is given. A failed run's folder is kept.
    """

    starter: ClassVar[str] = _STARTER

    command: tuple[Argument, ...] = Field(min_length=1)
    """The program and its arguments. No shell reads them. `python` is Backstay's own Python."""

    templates: tuple[FileName, ...] = ()
    """Input files to fill in. A last suffix .template, .tmpl or .tpl is dropped."""

    files: tuple[FileName, ...] = ()
    """Files to copy as they are. Those that are arguments of the command need no listing."""

    output: str = STDOUT
    """The file to read in the run's folder. The default holds what the program printed."""

    columns: tuple[str, ...] = ()
    """Read these columns of a CSV output: numbers if it has one row, else series."""

    patterns: Mapping[str, str] = Field({})
    """For each response, a regular expression with the number in parentheses. The last match
    counts."""

    @field_validator("command", mode="before")
    @classmethod
    def _as_list(cls, value: object) -> object:
        if isinstance(value, str):
            raise ValueError('no shell is used, so give a list, such as ["solver", "input.dat"]')
        return value

    @model_validator(mode="after")
    def _readable(self) -> Self:
        if not self.output or not Word(self.output, None).inside:
            raise InputError("it must lie in the run's own folder", place="output")
        if self.columns and self.patterns:
            raise InputError("give either columns or patterns, not both", place="columns")
        if self.output.lower().endswith(".csv") and not (self.columns or self.patterns):
            raise InputError("list the columns to read from the CSV output", place="columns")
        for name, pattern in self.patterns.items():
            try:
                if re.compile(pattern).groups > 1:
                    raise re.error("only the number may be in plain parentheses; use (?:...)")
            except re.error as error:
                raise InputError(f"a bad pattern: {error}", place=f"patterns.{name}") from None
        return self

    def declare(self) -> Declaration:
        names = [name for word in self.command[1:] for name in Template(word.text).names()]
        for file in filter(None, (word.file for word in self.templates)):
            names += Template.read(file).names(file)
        if not names:
            cause = "no variable reaches the program. Write {{name}} in a template or an argument"
            raise InputError(cause, place="templates")
        files = [word.file for word in self.templates] + list(self._copies().values())
        version = "1"
        if program := self._own_program():
            files.append(program)
        elif found := on_path(self.command[0].text):
            status = Path(found).stat()  # an upgraded solver may give other answers
            version += f" {status.st_size} {status.st_mtime:.0f}"
        return Declaration(
            [Input(name) for name in dict.fromkeys(names)],
            [Response(name) for name in self.patterns] or None,
            version=version,
            files=list(dict.fromkeys(filter(None, files))),
        )

    def prepare(self) -> None:
        self.__dict__.pop("_contents", None)  # the templates may have been edited
        name, program = self.command[0].text, self._own_program()
        if program and not os.access(program, os.X_OK):
            raise InputError(f"'{name}' is not an executable program", place="command")
        if not (program or on_path(name)):
            cause = f"there is no program '{name}' beside the study or on the PATH"
            raise InputError(cause, place="command")
        for word in self.command[1:]:
            if word.file and not word.inside:
                for file in _with_imports(word.file):
                    # The journal notes the files that a model opens, but cannot see the program's.
                    file.open("rb").close()

    def respond(self, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        folder = Path(tempfile.mkdtemp(prefix="backstay-run-"))
        print(f"The run's folder is {folder}", file=sys.stderr)  # a time-out leaves no last word
        try:
            self._furnish(folder, inputs)
            run_program(self._arguments(inputs), folder)
            responses = self._read(folder / Word(self.output, None).place)
        except Exception:
            if shutil.disk_usage(folder).free < 2**20:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(folder)) from None
            print(f"The run's files are kept in {folder}", file=sys.stderr)
            raise
        if readers.all_finite(responses):
            shutil.rmtree(folder, ignore_errors=True)
        return responses

    def _own_program(self) -> Path | None:
        first = self.command[0]
        return first.file if first.text != first.place.name or not on_path(first.text) else None

    def _copies(self) -> dict[Path, Path]:
        """Map places in a run's folder to the files that are copied there."""
        copies = {}
        for word in (*self.files, *(word for word in self.command[1:] if word.inside)):
            for file in _with_imports(word.file) if word.file else ():
                if word.file and file.is_relative_to(word.file.parent):
                    beside = word.place.parent / file.relative_to(word.file.parent)
                    copies[word.place if file == word.file else beside] = file
        # An output left beside the study by a trial must never pass for a run's own.
        made = {Word(self.output, None).place, *(word.filled_place for word in self.templates)}
        return {place: file for place, file in copies.items() if place not in made}

    @cached_property
    def _contents(self) -> dict[Path, Path | Template]:
        filled = {w.filled_place: Template.read(w.file) for w in self.templates if w.file}
        return {**self._copies(), **filled}

    def _furnish(self, folder: Path, inputs: Mapping[str, float]) -> None:
        (folder / Word(self.output, None).place).parent.mkdir(parents=True, exist_ok=True)
        for place, content in self._contents.items():
            (folder / place).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, Template):
                content.write(folder / place, inputs)
            else:
                shutil.copy(content, folder / place)

    def _arguments(self, inputs: Mapping[str, float]) -> list[str]:
        program = self._own_program() or on_path(self.command[0].text)
        return [str(program)] + [
            str(word.file) if word.file and not word.inside else Template(word.text).filled(inputs)
            for word in self.command[1:]
        ]

    def _read(self, file: Path) -> Mapping[str, Any]:
        if not file.is_file():
            raise ChildProcessError(f"{self.command[0].text} ended without writing {self.output}")
        try:
            if self.patterns:
                return readers.from_patterns(file, self.patterns)
            return (
                readers.from_table(file, self.columns) if self.columns else readers.from_json(file)
            )
        except InputError as error:
            error.file = self.output
            raise RunError(str(error)) from None


def _with_imports(file: Path) -> list[Path]:
    return imported_files(file, [file.parent]) if file.suffix == ".py" else [file]
