"""Finds the user's own modules that a Python file imports, without running any of them."""

import ast
import sys
import sysconfig
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from backstay import InputError, read_text

_STANDARD = sysconfig.get_path("stdlib")
_DEEPEST = 100  # packages within packages: no file lies deeper
_LIBRARIES = {"site-packages", "dist-packages"}


def is_installed(file: Path) -> bool:
    """Tell a library's file from one of the user's, which may lie in a run's copy of its folder."""
    return file.is_relative_to(_STANDARD) or not _LIBRARIES.isdisjoint(file.parts)


def is_file(path: Path) -> bool:
    """Tell whether there is such a file. A name from a script may be too long to ask for."""
    try:
        return path.is_file()
    except OSError:
        return False


def parse(file: Path) -> ast.Module:
    """Return a file's syntax tree, or raise `InputError` with the line that is wrong."""
    try:
        return parse_source(file.read_bytes(), file)
    except SyntaxError as error:
        raise InputError(error.msg, file, f"line {error.lineno}" if error.lineno else "") from None
    except (OSError, ValueError, RecursionError, MemoryError) as error:
        raise InputError(f"it cannot be read as Python: {error}", file) from None


def parse_source(source: bytes, file: Path) -> ast.Module:
    """Return the tree of a file's bytes, also if a Windows editor has saved them in its own way."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as for the backslash in a plot's label
        try:
            return ast.parse(source, str(file))
        except (SyntaxError, ValueError):
            return ast.parse(read_text(file), str(file))


def syntax_nodes(file: Path) -> Iterator[ast.AST]:
    """Yield every node of a file. One that is broken has none: it may never be imported."""
    try:
        return ast.walk(parse(file))
    except InputError:
        return iter(())


def uses_opensees(file: Path) -> bool:
    """Tell whether a file imports OpenSeesPy, at its top or in a function."""
    for node in syntax_nodes(file):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            names.append(node.module or "")
        if any(name.startswith("opensees") for name in names):
            return True
    return False


def imported_files(file: Path, folders: Sequence[Path]) -> list[Path]:
    """Return `file` and all in `folders` that it imports, in functions and at any remove too."""
    found = [file]
    for source in found:
        for node in syntax_nodes(source):
            for each in imported_by(node, source, folders):
                if each.resolve() not in found:
                    found.append(each.resolve())
    return found


def imported_by(node: ast.AST, source: Path, folders: Sequence[Path]) -> Iterator[Path]:
    """Yield the files in `folders` that one node of `source` imports."""
    if isinstance(node, ast.Import):
        for alias in node.names:
            yield from module_files(alias.name, folders)
    elif isinstance(node, ast.ImportFrom):
        if node.level:
            folders = source.parents[node.level - 1 : node.level]
            yield from module_files("__init__", folders)
        for alias in node.names:
            yield from module_files(".".join(filter(None, (node.module, alias.name))), folders)


def module_files(name: str, folders: Iterable[Path]) -> Iterator[Path]:
    """Yield the files that importing a dotted name runs: each package's, then the module's."""
    if name.partition(".")[0] in sys.builtin_module_names:
        return
    for place in folders:
        for part in name.split(".")[:_DEEPEST]:
            place = place / part
            yield from filter(None, [module_at(place)])


def module_at(place: Path) -> Path | None:
    """Return the file of the package or the module that a path without a suffix stands for."""
    return next(filter(is_file, (place / "__init__.py", Path(f"{place}.py"))), None)
