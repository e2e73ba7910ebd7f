"""Runs a flat Python script in this process, as `python script.py` would in its own."""

import builtins
import os
import sys
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from subprocess import SubprocessError
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from backstay import Array, BackstayError, RunError
from backstay_plugins.providers.external.convergence import Attempt
from backstay_plugins.providers.external.local_modules import is_installed
from backstay_plugins.providers.external.opensees import recorders
from backstay_plugins.providers.external.opensees.outline import Outline
from backstay_plugins.providers.external.opensees.substitution import HOOK, substituted
from backstay_plugins.providers.external.opensees.unattended import unattended
from backstay_plugins.providers.external.patching import set_until
from backstay_plugins.providers.external.python.imports import FreshImports
from backstay_plugins.providers.external.python.mirror import Mirror
from backstay_plugins.providers.external.python.visit import Visit
from backstay_plugins.providers.external.watching import attempted
from backstay_plugins.providers.opensees_tools import importing, monitor

# These keep their kind, by which a fault of the machine is told from one of the model.
_PASSED_ON = (BackstayError, OSError, MemoryError, ImportError, SubprocessError)


class PythonScript:
    """Makes the runs of one script, each in the mirror and with no trace of the one before.

    watch: also watch the OpenSees program, if the script starts it.
    """

    def __init__(
        self, outline: Outline, responses: Mapping[str, str], mirror: Mirror, watch: bool
    ) -> None:
        self.outline, self._responses, self._mirror = outline, responses, mirror
        self._watch = watch
        # The outline's lines are those of these bytes, whatever comment is added in mid-study.
        self._sources = {file: file.read_bytes() for file in outline.files}
        self._script = mirror.copy_of(outline.files[0])
        monitor.search_again()

    def attempt(self, inputs: Mapping[str, float], persistent: bool) -> Attempt:
        hook = _Hook(self.outline, self._sources, inputs, self._mirror)
        with (
            Visit(self._mirror) as visit,
            unattended(self._script),
            self._as_main(hook) as namespace,
            FreshImports(self._mirror.root, hook.code),
            ExitStack() as stack,
        ):
            run, chdir = _Run(persistent, visit), os.chdir
            set_until(stack, os, "chdir", lambda path: chdir(visit.whereabouts(path)))
            try:
                return attempted(run, lambda: self._run(run, hook, namespace), self._watch)
            finally:
                if ops := monitor.unwatched():
                    ops.wipe()

    def _run(self, run: "_Run", hook: "_Hook", namespace: dict[str, Any]) -> dict[str, Any]:
        if ops := monitor.unwatched():
            ops.wipe()
        try:
            exec(hook.code(self._script), namespace)
        except SystemExit as end:
            if end.code not in (None, 0):
                raise RunError(f"{self._where(end)}the script called exit({end.code!r})") from None
        except _PASSED_ON:
            raise
        except Exception as error:
            own = error.__traceback__ and error.__traceback__.tb_next  # without this frame
            traceback.print_exception(error.with_traceback(own), file=sys.stderr)
            raise RunError(f"{self._where(error)}{type(error).__name__}: {error}") from None
        hook.check()
        run.finish(any("nodeReaction" in text for text in self._responses.values()))
        module = importing.loaded()
        commands = {**vars(module), "ops": module} if module else {}
        scope = {**commands, "np": np, **recorders.readers(run.visit.whereabouts), **namespace}
        return {name: _response(name, text, scope) for name, text in self._responses.items()}

    def _where(self, error: BaseException) -> str:
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if Path(frame.filename) in self.outline.files]
        return f"{Path(own[-1].filename).name}, line {own[-1].lineno}: " if own else ""

    @contextmanager
    def _as_main(self, hook: "_Hook") -> Iterator[dict[str, Any]]:
        """Make a new `__main__`, and hide the caller's modules that have a name of the script's."""
        hidden = {"__main__": sys.modules["__main__"]}
        for name in {file.stem for file in self.outline.files} & sys.modules.keys():
            file = getattr(sys.modules[name], "__file__", None)
            if file and not is_installed(Path(file)):
                hidden[name] = sys.modules.pop(name)
        sys.modules["__main__"] = main = ModuleType("__main__")
        main.__file__ = str(self._script)
        setattr(builtins, HOOK, hook)
        try:
            yield vars(main)
        finally:
            delattr(builtins, HOOK)
            sys.modules.update(hidden)
            vars(main).clear()  # which closes the files that the script has left open


class _Run(monitor.Run):
    """Puts off each `wipe` until the next command, so that the last leaves the model to be read."""

    def __init__(self, persistent: bool, visit: Visit) -> None:
        super().__init__(persistent, visit.recording)
        self.visit = visit
        self._wipe_due = self._reactions_known = False

    def carry_out(self, name: str, arguments: Sequence[Any]) -> Any:
        ops = monitor.unwatched()
        if name == "wipe":
            self.stages.command(name, arguments)
            self._wipe_due = True
            return ops.remove("recorders")  # the script may go on to read their files
        if self._wipe_due and name != "wipeAnalysis":
            self._wipe_due = False
            ops.wipe()
        if name in ("analyze", "reactions"):
            self._reactions_known = name == "reactions"
        elif name == "recorder":
            arguments = recorders.with_every_digit(list(arguments))
            for place, flag in enumerate(arguments[:-1]):
                if isinstance(flag, str) and flag in monitor.RECORDER_FLAGS:
                    arguments[place + 1] = self.visit.divert(str(arguments[place + 1]))
        return super().carry_out(name, arguments)

    def finish(self, reactions: bool) -> None:
        """Make the model ready to be read. OpenSees gives reactions as 0 until it is asked."""
        self._wipe_due = False
        if ops := monitor.unwatched():
            ops.remove("recorders")
            if reactions and not self._reactions_known:
                ops.reactions()


class _Hook:
    """Hands the script its variables, and sees that they stay in place."""

    def __init__(
        self,
        outline: Outline,
        sources: Mapping[Path, bytes],
        inputs: Mapping[str, float],
        mirror: Mirror,
    ) -> None:
        self._outline, self._inputs, self._mirror = outline, inputs, mirror
        self._sources, self._replaced = sources, outline.replaced(inputs)
        self._homes: dict[str, dict[str, Any]] = {}

    def given(self, name: str, namespace: dict[str, Any]) -> float | Array:
        self._homes[name] = namespace
        return np.array(value) if np.ndim(value := self._inputs[name]) else value

    def code(self, name: Path | str) -> CodeType:
        source, file = Path(name).read_bytes(), Path(name).resolve()
        file = self._mirror.original_of(file) or file
        if file in self._sources and self._mirror.untouched(file):
            source = self._sources[file]
        places = [(each.name, each.span) for each in self._replaced.values() if each.file == file]
        return substituted(source, file, frozenset(places))

    def check(self) -> None:
        for name, assignment in self._replaced.items():
            if name not in self._homes:
                raise RunError(
                    f"the script never came to its assignment to '{name}' ({assignment})"
                )
            last = self._homes[name].get(name, given := self._inputs[name])
            kept = isinstance(last, (type(given), float, np.ndarray)) and np.array_equal(
                last, given
            )
            if not (kept or self._outline.of_kind(name, "updates")):
                raise RunError(f"the script overwrote '{name}' after {assignment}")


def _response(name: str, text: str, scope: dict[str, Any]) -> Any:
    try:
        value = eval(text.strip(), scope)
    except Exception as error:
        raise RunError(f"the response '{name}', {text}: {type(error).__name__}: {error}") from None
    # OpenSees gives a truss's force, say, as a list of one.
    return value[0] if isinstance(value, list) and len(value) == 1 else value
