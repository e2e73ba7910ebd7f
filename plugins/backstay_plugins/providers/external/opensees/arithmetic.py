"""The value of a plain expression in a script, such as `200 * GPa`, found without running it."""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from backstay_plugins.providers.external.opensees.outline import Value

_LARGEST = 1e300
LONGEST = 1000  # characters of text, which is wanted only as a file's name
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sqrt", "pow", "asin", "acos", "atan")},
    **dict.fromkeys(("float", "double"), float),
}


def value_of(node: ast.AST, known: Mapping[str, Value], whole_division: bool = False) -> Value:
    """Return None for all but arithmetic on known names. In Tcl, 1/2 is a `whole_division`."""

    def of(node: ast.AST) -> Any:
        match node:
            case ast.Constant(value) if type(value) in (int, float, str):
                return value
            case ast.Name(name):
                return known.get(name)
            case ast.Attribute(attr="pi"):
                return math.pi
            case ast.Attribute(ast.Name(), name):
                return known.get(name)
            case ast.UnaryOp(sign, operand):
                return _OPERATORS[type(sign)](of(operand))
            case ast.BinOp(left, sign, right):
                a, b = of(left), of(right)
                if isinstance(a, str) or isinstance(b, str):
                    return a + b if isinstance(sign, ast.Add) else None
                if whole_division and isinstance(sign, ast.Div) and type(a) is type(b) is int:
                    return a // b
                return _OPERATORS[type(sign)](a, b)
            case ast.Call(ast.Name(name) | ast.Attribute(attr=name), arguments, []):
                return _FUNCTIONS[name](*map(of, arguments))
        return None

    try:
        found: Value = of(node)
    except (ArithmeticError, KeyError, RecursionError, TypeError, ValueError):
        return None
    if isinstance(found, str):
        return found if len(found) < LONGEST else None
    return found if found is not None and abs(found) < _LARGEST else None
