"""Runs a Tcl script in the OpenSees program, with script.tcl around it."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from backstay import RunError, read_text, unwatched
from backstay_plugins.providers.external.convergence import Attempt
from backstay_plugins.providers.external.opensees import recorders
from backstay_plugins.providers.external.opensees.outline import Assignment, Outline
from backstay_plugins.providers.external.programs import run_program
from backstay_plugins.providers.external.python.mirror import Mirror
from backstay_plugins.providers.opensees_tools import ladder
from backstay_plugins.providers.opensees_tools.log import Log, watch
from backstay_plugins.providers.opensees_tools.stages import INCREMENT

_PARTS = [Path(__file__).with_name(name) for name in ("surroundings.tcl", "script.tcl")]


class TclScript:
    """Makes the runs of one script, each in a new OpenSees in the mirror."""

    def __init__(
        self, outline: Outline, responses: Mapping[str, str], mirror: Mirror, program: Path
    ) -> None:
        self.outline, self._responses, self._mirror = outline, responses, mirror
        self._program = program
        self._texts = {file: read_text(file) for file in outline.files}

    def attempt(self, inputs: Mapping[str, float], persistent: bool) -> Attempt:
        mirror, root = self._mirror, self._mirror.root
        mirror.renew()
        replaced = self.outline.replaced(inputs)
        self._write_scripts(replaced.values())
        (start := root / "backstay-start.tcl").write_text(self._start(inputs, persistent), "ascii")
        try:
            run_program([str(self._program), *watch(root), str(start)], root)
        except ChildProcessError:
            if not Log(root).said["end"]:  # or else the script has chosen its exit code
                raise
        log = Log(root)
        log.report_reads(mirror.original_of)
        if not log.said["begin"]:
            raise ChildProcessError(f"{self._program.name} did not run the script")
        log.check()
        error = log.first("error")
        for name in replaced.keys() - {words[0] for words in log.said["given"]}:
            never = f"the script never came to its assignment to '{name}' ({replaced[name]})"
            error = error or never
        responses = {} if error else {name: _numbers(text) for name, text in log.said["response"]}
        return Attempt(responses, RunError(error) if error else None, log.unconverged, log.doubtful)

    def _write_scripts(self, replaced: Iterable[Assignment]) -> None:
        """Write the files in UTF-8, with the variables in place and each line where it was."""
        last_first = sorted(replaced, key=lambda each: each.span, reverse=True)
        for file, text in self._texts.items():
            for each in last_first:
                if each.file == file:
                    start, end = each.span
                    lines = "\n" * text.count("\n", start, end)
                    text = f"{text[:start]}[::backstay::given {each.name}{lines}]{text[end:]}"
            with unwatched():
                self._mirror.copy_of(file).write_text(text, "utf-8")

    def _start(self, inputs: Mapping[str, float], persistent: bool) -> str:
        mirror = self._mirror
        settings: dict[str, Iterable[Any]] = {
            "values": [word for name, value in inputs.items() for word in (name, _list(value))],
            "updated": [name for name in inputs if self.outline.of_kind(name, "updates")],
            "responses": [word for pair in self._responses.items() for word in pair],
            "rewritten": map(mirror.copy_of, self._texts),
            "algorithms": ladder.ALGORITHMS if persistent else (),
            "parts": [ladder.PARTS],
            "cuts": [ladder.CUTS],
            "increments": [word for pair in INCREMENT.items() for word in pair],
            "digits": [recorders.DIGITS],
            "take_precision": recorders.TAKE_PRECISION,
        }
        lines = [f"set ::backstay::{name} [list {_words(each)}]" for name, each in settings.items()]
        lines += [f"set ::backstay::root {_words([mirror.root])}"]
        lines += [f"set ::backstay::home {_words([mirror.place])}"]
        lines += [f"source {_words([part])}" for part in _PARTS]
        lines += [
            f"cd {_words([mirror.place])}",
            f"set argv0 {_words([self.outline.files[0].name])}",
        ]
        return "\n".join([*lines, "source $argv0", ""])


def _list(value: Any) -> str:
    """Return a number, or a vector as a Tcl list."""
    return " ".join(map(repr, np.ravel(value).tolist()))


def _words(values: Iterable[Any]) -> str:
    """Return values as Tcl words in ASCII, in which no character has a meaning of its own."""

    def escaped(mark: re.Match[str]) -> str:
        units = mark[0].encode("utf-16-be", "surrogatepass").hex(" ", 2).split()
        return "".join(f"\\u{unit}" for unit in units)

    texts = (each.as_posix() if isinstance(each, Path) else str(each) for each in values)
    return " ".join('"' + re.sub(r"[^A-Za-z0-9_./ -]", escaped, text) + '"' for text in texts)


def _numbers(text: str) -> Any:
    """Return a number or a list of them; anything else as it is, for the run to be refused."""
    try:
        numbers = [float(word) for word in text.split()]
    except ValueError:
        return text
    return numbers[0] if len(numbers) == 1 else numbers
