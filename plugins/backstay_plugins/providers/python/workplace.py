"""The folder that a function runs in, and the data files that its code names."""

import ast
import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from pathlib import Path
from types import CodeType, FunctionType, MethodType

from backstay_plugins.providers.local_modules import syntax_nodes

_SOLVER_READS = {"-filePath", "-fileTime"}


@dataclass
class Vocabulary:
    """The names and the pieces of text that occur in a model's code."""

    names: set[str] = field(default_factory=set)
    texts: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, function: object, sources: Sequence[Path]) -> "Vocabulary":
        words = cls()
        words._read(function, {}, set())
        for node in (node for source in sources for node in syntax_nodes(source)):
            words.texts.add(_text(node))
            words.names.update(getattr(node, key, None) or "" for key in ("id", "attr", "module"))
        return words

    @property
    def exchanges_files(self) -> bool:
        """Whether the code uses OpenSees recorders or starts programs.

        Such code writes files and reads them back. In a shared folder, one worker would read
        another's results.
        """
        return bool(self.names & {"recorder", "subprocess"}) or self.names >= {"os", "system"}

    def _read(self, thing: object, scope: dict[str, object], seen: set[int]) -> None:
        """Follow a function in memory, which may have no file, as in a notebook."""
        if id(thing) in seen:
            return
        seen.add(id(thing))
        parts: list[object] = []
        if isinstance(thing, str | Path):
            self.texts.add(str(thing))
        elif isinstance(thing, tuple):
            parts += thing
        elif isinstance(thing, partial):
            parts += [thing.func, *thing.args, *thing.keywords.values()]
        elif isinstance(thing, MethodType):
            parts.append(thing.__func__)
        elif isinstance(thing, CodeType):
            self.names.update(thing.co_names)
            parts += [*thing.co_consts, *(scope.get(name) for name in thing.co_names)]
        elif isinstance(thing, FunctionType) and (not scope or scope is thing.__globals__):
            scope = thing.__globals__
            parts += [thing.__code__, thing.__defaults__]
        for part in parts:
            self._read(part, scope, seen)


def solver_inputs(sources: Sequence[Path], folder: Path) -> Iterator[Path]:
    """Yield the load histories that OpenSees opens itself, where Python does not see it."""
    nodes = [node for source in sources for node in syntax_nodes(source)]
    constants = {
        ast.unparse(node.targets[0]): _text(node.value)
        for node in nodes
        if isinstance(node, ast.Assign)
    }
    for call in (node for node in nodes if isinstance(node, ast.Call)):
        for flag, value in pairwise(call.args):
            if _text(flag) in _SOLVER_READS:
                name = _text(value) or constants.get(ast.unparse(value))
                if name and (folder / name).is_file():
                    yield (folder / name).resolve()


def furnish(scratch: Path, folder: Path, words: Vocabulary, files: Sequence[Path]) -> Path:
    """Return a stand-in for `folder` in `scratch`, with `files` and all that the code names."""
    wanted = [*files, *(folder / text for text in words.texts if not Path(text).is_absolute())]

    def stand_in(path: Path) -> Path:
        # The whole path is repeated, so that "../data" leads to a copy too.
        return scratch.joinpath(*path.resolve().parts[1:])

    stand_in(folder).mkdir(parents=True)
    for path in dict.fromkeys(wanted):
        with suppress(OSError, ValueError):  # most text is no file name
            if (parent := path if path.is_dir() else path.parent).is_dir():
                stand_in(parent).mkdir(parents=True, exist_ok=True)
            if path.is_file():
                shutil.copy(path, stand_in(path.parent) / path.name)
    return stand_in(folder)


def _text(node: ast.AST) -> str:
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ""
