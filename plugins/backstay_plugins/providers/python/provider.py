"""Calls the user's function with the variables that it names."""

import hashlib
import sys
import tempfile
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, chdir, contextmanager, nullcontext, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from shutil import rmtree
from typing import Any, ClassVar

from backstay import Declaration, File, InputError, Provider, RunError, suggest
from backstay_plugins.providers.python import signature, workplace
from backstay_plugins.providers.python.function import Function, Named, source_file, sources
from backstay_plugins.providers.python.loading import load

_STARTER = """\
title = "A steel tie, as a Python function (made-up data)"

[model]
provider = "python"
# Name your own file, beside this study, as "model.py:respond". This example is:
#     def tie(load, diameter):
#         return {"stress": 1000 * load / (pi * diameter**2 / 4)}
function = "backstay_plugins.providers.python.demo:tie"

[variables]  # the function gets those that it names
load = { distribution = "gumbel", mean = 70, cov = 0.2 }        # kN
diameter = { distribution = "normal", mean = 20, sd = 0.3 }     # mm
strength = { distribution = "lognormal", mean = 400, cov = 0.07 }  # MPa

[limit_states.yielding]
capacity = "strength"
demand = "stress"

[estimators.form]
"""


@dataclass(frozen=True)
class _Loaded:
    function: Callable[..., Any]
    signature: signature.Signature
    folder: Path | None


# Not on the provider, which must pickle and compare the same before and after it has run.
_loaded: dict[int, _Loaded] = {}


class Python(Provider):
    """Your own Python function, called once a run with the variables that it names.

    It returns a dict of numbers or lists of numbers. A bare number is the response `response`.
    """

    starter: ClassVar[str] = _STARTER

    function: Function
    """The function: "model.py:respond" beside the study, "package.module:name" or a callable."""

    vectorised: bool = False
    """Pass arrays of samples, in the calling process, with no journal and no time-out."""

    files: tuple[File, ...] = ()
    """Data files that the function needs, for the journal's key and for remote workers."""

    scratch: bool | None = None
    """Give each worker a folder of its own to run in. By default it gets one if the code uses
    OpenSees recorders or starts other programs."""

    def declare(self) -> Declaration:
        function, code, version = self.function, sources(self.function), "1"
        if not isinstance(function, Named):
            takes = signature.inspected(function)
        elif self.vectorised:
            self.prepare()
            takes = _loaded[id(self)].signature
        elif file := source_file(function):
            takes = signature.parsed(file, function.name)
            version += hashlib.sha256(file.read_bytes()).hexdigest()  # installed modules too
        else:
            takes = signature.Signature()
        every = list(filter(None, [source_file(function), *code]))
        histories = workplace.solver_inputs(every, self._folder() or Path.cwd())
        return Declaration(
            takes.inputs,
            None,
            vectorised=self.vectorised,
            concurrent=False,
            all_variables=takes.takes_all,
            version=version,
            files=list(dict.fromkeys([*code, *self.files, *histories])),
        )

    def prepare(self) -> None:
        function, code, folder = self.function, sources(self.function), self._folder()
        words = workplace.Vocabulary.of(function, code)
        scratch = words.exchanges_files if self.scratch is None else self.scratch
        if scratch and not self.vectorised:
            root = tempfile.mkdtemp(prefix="backstay-")
            weakref.finalize(self, rmtree, root, ignore_errors=True)
            folder = workplace.furnish(Path(root), folder or Path.cwd(), words, self.files)
        if isinstance(function, Named):
            with self._surroundings(folder):
                function = load(function, code)
        if id(self) not in _loaded:
            weakref.finalize(self, _loaded.pop, id(self), None)
        _loaded[id(self)] = _Loaded(function, signature.inspected(function), folder)

    def review(self, inputs: Mapping[str, float]) -> Sequence[str]:
        for name in self._ready().signature.required:
            if name not in inputs:
                cause = f"the function needs a variable '{name}'. {suggest(name, inputs)}"
                raise InputError(cause, place="function")
        return ()

    def respond(self, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        loaded = self._ready()
        if not (takes := loaded.signature).takes_all:
            inputs = {n: inputs[n] for n in takes.required + takes.optional if n in inputs}
        with self._surroundings(loaded.folder):
            answer = loaded.function(**inputs)
        if answer is None:
            raise RunError("the function returned nothing; it must return a dict of responses")
        if hasattr(answer, "_asdict"):
            answer = answer._asdict()
        return answer if isinstance(answer, Mapping) else {"response": answer}

    def _ready(self) -> _Loaded:
        if id(self) not in _loaded:
            self.prepare()
        return _loaded[id(self)]

    def _folder(self) -> Path | None:
        return self.function.folder if isinstance(self.function, Named) else None

    @contextmanager
    def _surroundings(self, folder: Path | None) -> Iterator[None]:
        place: AbstractContextManager[None] = chdir(folder) if folder else nullcontext()
        # Standard output is for results, and a vectorised function shares it.
        with place, redirect_stdout(sys.stderr):
            yield
