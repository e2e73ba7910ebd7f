"""Compiles a script's files with the study's variables in place of their assignments."""

import ast
from collections.abc import Collection
from functools import lru_cache
from pathlib import Path
from types import CodeType

from backstay_plugins.providers.external.local_modules import parse_source
from backstay_plugins.providers.external.opensees.python_outline import executed_name

HOOK = "__backstay__"
"""The built-in name by which the code asks for `given(name, globals())` and `code(file)`."""

Places = frozenset[tuple[str, tuple[int, int]]]
"""Names, each with the line and the column of the statement that assigns it."""


@lru_cache(256)
def substituted(source: bytes, file: Path, places: Places) -> CodeType:
    """Return a file's code. Its lines keep their numbers, so that tracebacks are the user's."""
    tree = _Substitution(places).visit(parse_source(source, file))
    return compile(ast.fix_missing_locations(tree), str(file), "exec", dont_inherit=True)


class _Substitution(ast.NodeTransformer):
    def __init__(self, places: Collection[tuple[str, tuple[int, int]]]) -> None:
        self._names: dict[tuple[int, int], list[str]] = {}
        for name, at in sorted(places):
            self._names.setdefault(at, []).append(name)

    def visit_Assign(self, node: ast.Assign | ast.AnnAssign) -> list[ast.stmt]:
        names = self._names.get((node.lineno, node.col_offset), [])
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        # Alone, the old value is not even computed: it may be `float(input("Load?"))`.
        alone = names and len(targets) == 1 and isinstance(targets[0], ast.Name)
        statements: list[ast.stmt] = [] if alone else [node]
        for name in names:
            value = _at(node, f"{HOOK}.given({name!r}, (lambda: 0).__globals__)")
            given = ast.Assign([ast.Name(name, ast.Store())], value)
            statements.append(ast.copy_location(given, node))
        return statements

    def visit_AnnAssign(self, node: ast.AnnAssign) -> list[ast.stmt]:
        return self.visit_Assign(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if name := executed_name(node):
            node.args[0] = _at(node, f"{HOOK}.code({name!r})")
        return node


def _at(place: ast.AST, expression: str) -> ast.expr:
    tree = ast.parse(expression, mode="eval").body
    for node in ast.walk(tree):
        ast.copy_location(node, place)
    return tree
