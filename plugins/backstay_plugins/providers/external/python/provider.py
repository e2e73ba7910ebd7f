"""Calls the user's function with the variables that it names."""

import ast
import hashlib
import inspect
import sys
import textwrap
import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from backstay import Declaration, File, InputError, Note, Provider, suggest
from backstay_plugins.providers.external.convergence import Convergence
from backstay_plugins.providers.external.local_modules import parse
from backstay_plugins.providers.external.python import signature, workplace
from backstay_plugins.providers.external.python.caller import Caller
from backstay_plugins.providers.external.python.function import Code, Function, Named, innermost
from backstay_plugins.providers.external.python.hidden import hidden_parameters
from backstay_plugins.providers.opensees_tools.loading import openseespy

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

# Not on the provider, which must pickle and compare the same before and after it has run.
_prepared: dict[int, Any] = {}
_gradients: dict[int, Caller] = {}


class Python(Convergence, Provider):
    """Your own Python function, called once a run with the variables that it names.

    It returns a dict of numbers or lists of numbers. A bare number is the response `response`.
    """

    starter: ClassVar[str] = _STARTER

    function: Function
    """The function: "model.py:respond" beside the study, "package.module:name" or a callable."""

    gradient: Function | None = None
    """A function of the same arguments that returns `{response: {input: derivative}}`."""

    vectorised: bool = False
    """Pass arrays of samples, in the calling process, with no journal and no time-out."""

    files: tuple[File, ...] = ()
    """Data files that the function needs, for the journal's key and for remote workers."""

    scratch: bool | None = None
    """Give each run a clean copy of the model's folder. By default it gets one if the code has
    OpenSees use files, starts other programs, or reads back a file that it has written."""

    def declare(self) -> Declaration:
        function, code, version = self.function, Code.of(self.function), "1"
        if not isinstance(function, Named):
            takes = signature.inspected(function)
        elif self.vectorised:
            self.prepare()
            takes = self._ready().signature
        elif file := code.file:
            takes = signature.parsed(file, function.name)
            if function.folder is None:  # an installed module is none of the `files`
                digest = hashlib.sha256(ast.dump(parse(file)).encode()).hexdigest()
                version += f", code {digest:.12}"
        else:
            takes = signature.Signature()
        slopes = self._gradient_files()
        histories = workplace.solver_inputs(code.every_file, code.folder or Path.cwd())
        return Declaration(
            takes.inputs,
            None,
            vectorised=self.vectorised,
            concurrent=False,
            all_variables=takes.takes_all,
            version=version,
            files=list(dict.fromkeys([*code.sources, *slopes, *self.files, *histories])),
            vectors=True,
            derivatives=self.gradient is not None,
        )

    def _gradient_files(self) -> Sequence[Path]:
        if self.gradient is None:
            return ()
        code = Code.of(self.gradient)
        if isinstance(self.gradient, Named) and code.file:
            try:
                signature.parsed(code.file, self.gradient.name)
            except InputError as error:
                raise InputError(error.cause, error.file, "gradient") from None
        return code.sources

    def prepare(self) -> None:
        prepared = self._prepare()
        if id(self) not in _prepared:
            weakref.finalize(self, _prepared.pop, id(self), None)
            weakref.finalize(self, _gradients.pop, id(self), None)
        _prepared[id(self)] = prepared
        if self.gradient is not None:
            # It may read what the run has left in OpenSees, so nothing is wiped.
            _gradients[id(self)] = Caller(
                self.gradient, self.files, False, wipe=False, watch=False, after=prepared
            )

    def review(self, inputs: Mapping[str, float]) -> Sequence[str | Note]:
        caller: Caller = self._ready()
        for name in caller.signature.required:
            if name not in inputs:
                cause = f"the function needs a variable '{name}'. {suggest(name, inputs)}"
                raise InputError(cause, place="function")
        return hidden_parameters(caller.function, inputs)

    def respond(self, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        return self._converged(partial(self._ready().attempt, inputs))

    def differentiate(self, inputs: Mapping[str, Any]) -> Mapping[str, Mapping[str, Any]]:
        self._ready()
        attempt = _gradients[id(self)].attempt(inputs, persistent=False)
        if attempt.error is not None:
            raise attempt.error
        given = attempt.responses
        # A function that returns a bare number may leave out its name here too.
        bare = given and not any(isinstance(each, Mapping) for each in given.values())
        return {"response": given} if bare and given.keys() <= inputs.keys() else given

    def about(self) -> Mapping[str, str]:
        function, in_memory = self.function, not isinstance(self.function, Named)
        code = Code.of(function)
        files = code.sources if in_memory else code.every_file
        names = workplace.Vocabulary.of(function, files).names
        # A notebook's import stands in another cell, out of the function's sight.
        unseen = "analyze" in names and "openseespy" in sys.modules
        facts = openseespy() if unseen or any(n.startswith("openseespy") for n in names) else {}
        if in_memory:  # where no file's hash stands for its source
            with suppress(OSError, TypeError):  # typed at a prompt, or compiled
                facts["source"] = textwrap.dedent(inspect.getsource(innermost(function))).rstrip()
        return facts

    def _prepare(self) -> Any:
        """Return what makes the runs in this process."""
        scratch = False if self.vectorised else self.scratch
        return Caller(self.function, self.files, scratch, wipe=False, watch=self.check_convergence)

    def _ready(self) -> Any:
        if id(self) not in _prepared:
            self.prepare()
        return _prepared[id(self)]
