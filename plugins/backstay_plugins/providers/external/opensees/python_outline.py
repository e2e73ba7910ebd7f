"""Reads the outline of a Python script."""

import ast
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from backstay import InputError
from backstay_plugins.providers.external.local_modules import imported_by, is_file, parse
from backstay_plugins.providers.external.opensees.arithmetic import value_of
from backstay_plugins.providers.external.opensees.outline import Assignment, Command, Outline

_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.Lambda)
_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_BRANCHES = (ast.If, ast.For, ast.While, ast.Match, ast.ExceptHandler)
_READ_ANY_NAME = {"eval", "globals", "locals", "vars", "getattr"}


def python_outline(script: Path, responses: Iterable[str] = ()) -> Outline:
    """Return the outline of a script, whose names the `responses` may use too."""
    reader = _Reader(script.parent)
    reader.read(script, main=True)
    outline = reader.outline
    for text in responses:
        outline.used |= _reads(ast.parse(text.strip(), mode="eval"))
    if outline.used & _READ_ANY_NAME:
        outline.used |= outline.assignments.keys()
    return outline


def executed_name(node: ast.AST) -> str | None:
    """Return the file of `exec(open("part.py").read())`, which is how Python says `source`."""
    match node:
        case ast.Call(
            ast.Name("exec"), [ast.Call(ast.Attribute(opened, "read" | "read_text")), *_]
        ):
            match opened:
                case ast.Call(args=[ast.Constant(str(name)), *_]):
                    return name
    return None


def _asks_for_main(test: ast.expr) -> bool:
    match test:
        case ast.Compare(ast.Name("__name__"), [ast.Eq()], [ast.Constant("__main__")]):
            return True
        case ast.Compare(ast.Constant("__main__"), [ast.Eq()], [ast.Name("__name__")]):
            return True
    return False


def _extends_path(function: ast.expr) -> bool:
    match function:
        case ast.Attribute(ast.Attribute(ast.Name("sys"), "path"), "append" | "insert"):
            return True
    return False


class _Reader:
    def __init__(self, folder: Path) -> None:
        self.outline = Outline()
        self._folders = [folder]

    def read(self, file: Path, main: bool) -> None:
        if file not in self.outline.files:
            self.outline.files.append(file)
            tree = parse(file)
            self.outline.used |= _reads(tree)
            try:
                self._visit(tree, file, main, nested=False)
            except RecursionError:
                cause = "a statement is nested too deeply. Split it, if it has hundreds of terms"
                raise InputError(cause, file) from None

    def _visit(self, node: ast.AST, file: Path, main: bool, nested: bool) -> None:
        """Follow the top level of a file, in the order in which it runs."""
        parts = list(ast.iter_child_nodes(node))
        if isinstance(node, ast.If) and _asks_for_main(node.test):
            parts = [*(node.body if main else node.orelse)]
        elif isinstance(node, _SCOPES + _COMPREHENSIONS):
            return self._inner(node, file)
        elif isinstance(node, ast.Assign | ast.AugAssign | ast.AnnAssign):
            if node.value is not None:
                self._visit(node.value, file, main, nested)
                for each in _assignments(node, node.value, file, self.outline):
                    self.outline.add(replace(each, nested=nested))
            return None
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            self.outline.add(Assignment(node.id, file, node.lineno, "rebinds"))
        else:
            nested = nested or isinstance(node, _BRANCHES)
            self._follow(node, file, main, self.outline)
        for part in parts:
            self._visit(part, file, main, nested)
        return None

    def _inner(self, scope: ast.AST, file: Path) -> None:
        nodes = list(ast.walk(scope))
        shared = {name for node in nodes if isinstance(node, ast.Global) for name in node.names}
        updated = {id(node.target) for node in nodes if isinstance(node, ast.AugAssign)}
        for node in nodes:
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                each = Assignment(node.id, file, node.lineno, "local")
                if node.id in shared:
                    each = replace(each, kind="updates" if id(node) in updated else "rebinds")
                self.outline.add(each)
            self._follow(node, file, False, Outline())

    def _follow(self, node: ast.AST, file: Path, main: bool, scope: Outline) -> None:
        """Take note of a call, and read the files that a node runs."""
        others = [(each, False) for each in imported_by(node, file, self._folders)]
        if (name := executed_name(node)) and is_file(self._folders[0] / name):
            others.append((self._folders[0] / name, main))
        for other, as_main in others:
            with suppress(InputError):  # a broken file may never be imported
                self.read(other.resolve(), as_main)
        if isinstance(node, ast.Call):
            values = tuple(value_of(each, scope.known) for each in node.args)
            names = tuple(getattr(each, "id", None) for each in node.args)
            called = getattr(node.func, "attr", None) or getattr(node.func, "id", "")
            self.outline.commands.append(Command(called, values, names))
            if _extends_path(node.func):
                folder = self._folders[0].joinpath(*_texts(node))
                with suppress(OSError):
                    self._folders += [folder] * (folder not in self._folders and folder.is_dir())


def _assignments(
    node: ast.Assign | ast.AugAssign | ast.AnnAssign, value: ast.expr, file: Path, scope: Outline
) -> list[Assignment]:
    found = []
    for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
        for name, own in _pairs(target, value):
            reads = frozenset(_reads(own or value))
            each = Assignment(name, file, node.lineno, "updates", reads=reads)
            if not isinstance(node, ast.AugAssign):
                each = replace(each, value=value_of(own, scope.known) if own else None)
                # `P = gravity.P` hands a value on, and `P = float(P)` keeps it.
                if name not in reads or name not in scope.bound:
                    each = replace(each, kind="sets", span=(node.lineno, node.col_offset))
            found.append(each)
    return found


def _pairs(target: ast.expr, value: ast.expr | None) -> Iterator[tuple[str, ast.expr | None]]:
    """Yield each name in a target with its own expression, as in `b, h = 0.3, 0.5`."""
    match target:
        case ast.Name(name):
            yield name, value
        case ast.Starred(inner):
            yield from _pairs(inner, None)
        case ast.Tuple(parts) | ast.List(parts):
            values = getattr(value, "elts", ())
            starred = any(isinstance(each, ast.Starred) for each in (*parts, *values))
            for index, part in enumerate(parts):
                own = len(values) == len(parts) and not starred
                yield from _pairs(part, values[index] if own else None)


def _reads(tree: ast.AST) -> set[str]:
    found = set()
    for node in ast.walk(tree):
        match node:
            case ast.Name(name, ast.Load()) | ast.Attribute(attr=name, ctx=ast.Load()):
                found.add(name)
            case ast.alias(name, str()):
                found.add(name)
    return found


def _texts(tree: ast.AST) -> Iterator[str]:
    for node in ast.iter_child_nodes(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value
        yield from _texts(node)
