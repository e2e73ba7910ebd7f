"""Imports the user's function as its files are now, whatever was imported before."""

import importlib
import importlib.util
import sys
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.machinery import SourceFileLoader
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any

from backstay import BackstayError, InputError
from backstay_plugins.providers.external.python.function import Named
from backstay_plugins.providers.external.python.signature import missing

# Of every model loaded in this process: two studies may each have a `helpers.py`.
_folders: set[Path] = set()
_files: set[Path] = set()


def load(
    function: Named, sources: Sequence[Path], module: ModuleType | None = None
) -> Callable[..., Any]:
    """Return the function, from its `module` if that is loaded already.

    A fault in its file is an `InputError` that gives the line.
    """
    if function.folder is not None and module is None:
        _forget_earlier(function.folder, sources)
    try:
        module = module or _import(function)
    except BackstayError:
        raise
    except (Exception, SystemExit) as error:
        raise _import_fault(error, function, sources) from None
    try:
        found: Callable[..., Any] = attrgetter(function.name)(module)
    except AttributeError:
        found = None  # type: ignore[assignment]
    if not callable(found):
        choices = [name for name, each in vars(module).items() if callable(each)]
        raise missing(function.name, choices, function.file or function.module)
    return found


def _forget_earlier(folder: Path, sources: Sequence[Path]) -> None:
    _files.update(sources)
    known = set(map(str, _files))
    for name, module in list(sys.modules.items()):
        if name != "__main__" and getattr(module, "__dict__", {}).get("__file__") in known:
            del sys.modules[name]
    for file in sources:
        # Bytecode is taken as current if the size and the second of the last edit match.
        with suppress(OSError):
            Path(importlib.util.cache_from_source(str(file))).unlink()
    sys.path[:] = [str(folder), *(each for each in sys.path if Path(each) not in _folders)]
    if sys.path.count(str(folder)) == 1:
        _folders.add(folder)
    importlib.invalidate_caches()


def _import(function: Named) -> ModuleType:
    if function.module or function.file is None:
        return importlib.import_module(function.module)
    name = function.file.stem
    if name in sys.modules or name in sys.stdlib_module_names or not name.isidentifier():
        name = "backstay_model"
    loader = SourceFileLoader(name, str(function.file))
    spec = importlib.util.spec_from_file_location(name, function.file, loader=loader)
    assert spec is not None
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    loader.exec_module(module)
    return module


def _import_fault(error: BaseException, function: Named, sources: Sequence[Path]) -> InputError:
    if isinstance(error, SyntaxError):
        return InputError(error.msg, error.filename, f"line {error.lineno}")
    cause = f"{type(error).__name__}: {error}"
    if isinstance(error, SystemExit):
        cause = "it exits when it is imported. Move that code under `if __name__ == '__main__':`"
    frames = traceback.extract_tb(error.__traceback__)
    if own := [frame for frame in frames if Path(frame.filename) in sources]:
        return InputError(cause, own[-1].filename, f"line {own[-1].lineno}")
    return InputError(f"{function} cannot be imported: {cause}", place="function")
