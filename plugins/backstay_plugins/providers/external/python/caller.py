"""The user's function at work in one process, where each call starts clean."""

import dis
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, chdir, redirect_stdout
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

from backstay import RunError
from backstay_plugins.providers.external.convergence import Attempt
from backstay_plugins.providers.external.local_modules import is_installed
from backstay_plugins.providers.external.python import signature, workplace
from backstay_plugins.providers.external.python.function import Code, Named, innermost
from backstay_plugins.providers.external.python.imports import FreshImports, forget
from backstay_plugins.providers.external.python.loading import load
from backstay_plugins.providers.external.python.mirror import Mirror
from backstay_plugins.providers.external.python.visit import Visit
from backstay_plugins.providers.external.watching import attempted
from backstay_plugins.providers.opensees_tools import monitor


class Caller:
    """Loads a function and calls it.

    wipe: clear OpenSees' model before each call.
    watch: also watch the OpenSees program, if the function starts it.
    after: the caller of a function that this one follows. In one file, they share its globals.
    """

    def __init__(
        self,
        function: Any,
        files: Sequence[Path],
        scratch: bool | None,
        *,
        wipe: bool,
        watch: bool,
        after: "Caller | None" = None,
    ) -> None:
        code = Code.of(function)
        self._given, self._sources, self._wipe = function, code.sources, wipe
        self._folder, self._home = code.folder, code.folder or Path.cwd()
        words = workplace.Vocabulary.of(function, self._sources)
        if scratch is None:
            scratch = words.exchanges_files or workplace.reads_back(code.every_file)
        named = words.files(self._home) if scratch else []
        self._mirror = Mirror(self._home, [*files, *named]) if scratch else None
        self._for_programs = named if words.starts_programs else []
        self._watch = watch and words.starts_programs
        self._flat = False
        """Whether importing the function's file gives commands to OpenSees, which a wipe undoes."""
        self.function: Callable[..., Any] = function
        if isinstance(function, Named):
            with ExitStack() as stack:
                run = stack.enter_context(self._surroundings(stack, persistent=False))
                module = after.module_of(function) if after else None
                self.function = load(function, self._sources, module)
            self._flat = run.commands > 0
        else:
            _forget_imports_of(function)
        self.signature = signature.inspected(self.function)
        monitor.search_again()

    def module_of(self, other: Named) -> ModuleType | None:
        """Return the module that it has loaded, if another function is in the same one."""
        if not isinstance(own := self._given, Named) or replace(other, name=own.name) != own:
            return None
        module = sys.modules.get(innermost(self.function).__module__)
        return module if hasattr(module, other.name.partition(".")[0]) else None

    def attempt(self, inputs: Mapping[str, Any], persistent: bool) -> Attempt:
        if not (takes := self.signature).takes_all:
            inputs = {n: inputs[n] for n in takes.required + takes.optional if n in inputs}
        with ExitStack() as stack:
            run = self._surroundings(stack, persistent)
            stack.enter_context(FreshImports(self._home))
            attempt = attempted(run, lambda: self._call(inputs), self._watch)
        if self._mirror is not None and attempt.error is None:
            # What another program reads cannot be seen, so all that it may have read counts.
            for file in filter(self._mirror.untouched, self._for_programs):
                file.open("rb").close()
            self._for_programs = []
        return attempt

    def _call(self, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        clears = monitor.unwatched() if self._wipe or self._flat else None
        if clears:
            clears.wipe()
        function = load(self._given, self._sources) if self._flat else self.function
        try:
            answer = function(**inputs)
        finally:
            if clears:
                clears.remove("recorders")  # or they would write into the next run's folder
        if answer is None:
            raise RunError("the function returned nothing; it must return a dict of responses")
        if hasattr(answer, "_asdict"):
            answer = answer._asdict()
        return answer if isinstance(answer, Mapping) else {"response": answer}

    def _surroundings(self, stack: ExitStack, persistent: bool) -> monitor.Run:
        """Go to where the function runs, until `stack` is closed."""
        # Standard output is for results, and a vectorised function shares it.
        stack.enter_context(redirect_stdout(sys.stderr))
        if self._mirror is not None:
            return monitor.Run(persistent, stack.enter_context(Visit(self._mirror)).recording)
        if self._folder is not None:
            stack.enter_context(chdir(self._folder))
        return monitor.Run(persistent)


def _forget_imports_of(function: Any) -> None:
    """Unload the loose modules that a function imports, as a trial by hand will have done."""
    if hasattr(inner := innermost(function), "__code__"):
        for each in dis.get_instructions(inner):
            if each.opname == "IMPORT_NAME" and each.argval != "__main__":
                module = vars(sys.modules.get(each.argval, sys))
                file = Path(module.get("__file__") or "")
                if file.suffix == ".py" and not (module.get("__package__") or is_installed(file)):
                    forget(each.argval)
