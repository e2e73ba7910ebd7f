"""The journal's key for a model: equal from one command to the next unless the model changed."""

import hashlib
import os
import sys
import uuid
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from pydantic import BaseModel

import backstay
from backstay.execution.sources import Digests, digest, is_local, local_file
from backstay.provider import Provider


def model_key(provider: Provider, name: str, version: str, files: Digests, folder: Path) -> str:
    """Hash all that answers depend on. Paths count from `folder`, so a study can be moved."""
    try:
        outline = _Outline(folder).of([backstay.__version__, name, version, provider, files])
    except Exception:
        return uuid.uuid4().hex  # what cannot be described is never taken for something else
    return hashlib.sha256(repr(outline).encode(errors="replace")).hexdigest()


def relative(path: Path, folder: Path) -> str:
    """Return a path from `folder`, with forward slashes."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # another drive
        return path.as_posix()


class _Outline:
    """Reduces objects to plain lists. Pickles will not do: they differ between processes.

    Functions and classes from a script or a notebook have no file to speak for them, so they
    count by their code and by the values that it refers to.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._seen: dict[int, tuple[int, object]] = {}

    def of(self, thing: Any) -> Any:
        if thing is None or type(thing) in (str, bytes, int, float, complex, bool):
            return thing
        if isinstance(thing, Path):
            return relative(thing, self._folder) if thing.is_absolute() else thing.as_posix()
        if type(thing) in (list, tuple):
            return [self.of(each) for each in thing]
        if isinstance(thing, set | frozenset):
            return sorted(repr(_Outline(self._folder).of(each)) for each in thing)
        if isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
            return [str(thing.dtype), thing.shape, hashlib.sha256(thing.tobytes()).hexdigest()]
        if id(thing) in self._seen:
            return ["again", self._seen[id(thing)][0]]
        self._seen[id(thing)] = (len(self._seen), thing)
        return self.of(self._parts(thing))

    def _parts(self, thing: Any) -> Any:
        if type(thing) is dict:
            return list(thing.items())
        if isinstance(thing, BaseModel):
            fields = [(key, getattr(thing, key)) for key in type(thing).model_fields]
            return [type(thing), fields, sorted((thing.model_extra or {}).items())]
        if isinstance(thing, ModuleType):
            return [thing.__name__, _module_parts(thing)]
        if isinstance(thing, CodeType):
            names = (thing.co_names, thing.co_varnames, thing.co_freevars)
            return [thing.co_code, thing.co_consts, thing.co_exceptiontable, names]
        if isinstance(thing, FunctionType):
            return _function_parts(thing)
        if isinstance(thing, type):
            return _class_parts(thing)
        if isinstance(thing, property):
            return thing.fget
        if isinstance(thing, cached_property):
            return thing.func
        if hasattr(type(thing), "__get__") and hasattr(thing, "__wrapped__"):
            return thing.__wrapped__  # staticmethod, classmethod, functools.cache
        if isinstance(thing, np.ufunc):
            return thing.__name__
        if isinstance(thing, Mapping) and not isinstance(thing, dict):
            return list(thing.items())
        reduced = thing.__reduce_ex__(4)
        if isinstance(reduced, str):
            return reduced
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _installed(name: str) -> bool:
    module = sys.modules.get(name)
    return module is not None and name != "__main__" and local_file(module) is None


def _module_parts(module: ModuleType) -> Any:
    if file := local_file(module):
        values = list(vars(module).values())
        homes = {each.__module__ for each in values if isinstance(each, FunctionType | type)}
        used = [each for each in values if isinstance(each, ModuleType)]
        used += [sys.modules[name] for name in sorted(homes) if name in sys.modules]
        return [digest(file), [each for each in used if local_file(each)]]
    return None


def _function_parts(function: FunctionType) -> Any:
    code = function.__code__
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    home = function.__globals__.get("__name__", "")
    if _installed(home) or (home != "__main__" and not is_local(code.co_filename)):
        # A library's decorator holds the user's function in its closure.
        return [home, function.__qualname__, cells]
    scope = function.__globals__
    used = [(name, scope[name]) for name in sorted(set(_names(code))) if name in scope]
    return [code, function.__defaults__, function.__kwdefaults__, cells, used, vars(function)]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _class_parts(kind: type) -> Any:
    if _installed(kind.__module__):
        package = sys.modules[kind.__module__.partition(".")[0]]
        file = vars(sys.modules[kind.__module__]).get("__file__")
        code = digest(Path(file)) if file and issubclass(kind, Provider) else ""
        return [kind.__module__, kind.__qualname__, str(vars(package).get("__version__")), code]
    members = [
        (name, member)
        for name, member in vars(kind).items()
        if isinstance(member, FunctionType)
        or not (name.startswith(("__", "_abc_", "model_")) or _is_slot(member))
    ]
    return [kind.__qualname__, kind.__bases__, members]


def _is_slot(member: object) -> bool:
    return type(member).__name__ in ("member_descriptor", "getset_descriptor", "_tuplegetter")
