"""What a formula can do. Truth is 1 or 0, and NaN passes through every operation.

NumPy takes `nan > 0` to be false, which would turn an undefined value into a safe one.
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy.special import erf, erfc


class Operation(NamedTuple):
    """A function, and the number of arguments that it takes from the stack."""

    function: Callable[..., Any]
    arity: int


def _undefined_with(result: Any, *operands: Any) -> Any:
    for operand in operands:
        if (missing := np.isnan(operand)).any():
            result = np.where(missing, np.nan, result)
    return np.asarray(result, dtype=np.float64)


def _strict(function: Callable[[Any, Any], Any]) -> Operation:
    return Operation(lambda a, b: _undefined_with(function(a, b), a, b), 2)


def _power(base: Any, exponent: Any) -> Any:
    if np.ndim(exponent) == 0 and abs(exponent) > 0:
        return base**exponent
    return _strict(operator.pow).function(base, exponent)  # nan**0 and 1**nan are both 1


def _where(condition: Any, then: Any, otherwise: Any) -> Any:
    return _undefined_with(np.where(condition != 0, then, otherwise), condition)


def _hypot(*sides: Any) -> Any:
    return _undefined_with(reduce(np.hypot, sides), *sides)  # NumPy's hypot(inf, nan) is inf


def _sum(vector: Any) -> Any:
    """Add in one order for any number of points: a journal knows a run by every digit."""
    return np.ascontiguousarray(vector.T).sum(axis=-1)


NEGATE = Operation(operator.neg, 1)
NOT = Operation(lambda a: _where(a, 0.0, 1.0), 1)
COMPARISONS = {
    "<": _strict(operator.lt),
    "<=": _strict(operator.le),
    ">": _strict(operator.gt),
    ">=": _strict(operator.ge),
    "==": _strict(operator.eq),
    "!=": _strict(operator.ne),
}
OPERATORS = {
    "or": _strict(np.logical_or),
    "and": _strict(np.logical_and),
    "+": Operation(operator.add, 2),
    "-": Operation(operator.sub, 2),
    "*": Operation(operator.mul, 2),
    "/": Operation(operator.truediv, 2),
    "**": Operation(_power, 2),
}
ANY_NUMBER = -1
FUNCTIONS = {
    "sqrt": Operation(np.sqrt, 1),
    "exp": Operation(np.exp, 1),
    "log": Operation(np.log, 1),
    "log10": Operation(np.log10, 1),
    "sin": Operation(np.sin, 1),
    "cos": Operation(np.cos, 1),
    "tan": Operation(np.tan, 1),
    "asin": Operation(np.arcsin, 1),
    "acos": Operation(np.arccos, 1),
    "atan": Operation(np.arctan, 1),
    "atan2": Operation(np.arctan2, 2),
    "sinh": Operation(np.sinh, 1),
    "cosh": Operation(np.cosh, 1),
    "tanh": Operation(np.tanh, 1),
    "asinh": Operation(np.arcsinh, 1),
    "acosh": Operation(np.arccosh, 1),
    "atanh": Operation(np.arctanh, 1),
    "erf": Operation(erf, 1),
    "erfc": Operation(erfc, 1),
    "hypot": Operation(_hypot, ANY_NUMBER),
    "floor": Operation(np.floor, 1),
    "ceil": Operation(np.ceil, 1),
    "sign": Operation(np.sign, 1),
    "abs": Operation(np.abs, 1),
    "min": Operation(lambda *values: reduce(np.minimum, values), ANY_NUMBER),
    "max": Operation(lambda *values: reduce(np.maximum, values), ANY_NUMBER),
    "where": Operation(_where, 3),
}
REDUCTIONS = {
    "sum": Operation(_sum, 1),
    "mean": Operation(lambda vector: _sum(vector) / len(vector), 1),
    "min": Operation(lambda vector: vector.min(axis=0), 1),
    "max": Operation(lambda vector: vector.max(axis=0), 1),
}
"""The functions of one argument that make a number of a vector's members."""
SWITCHES: dict[Callable[..., Any], Callable[..., Any]] = {
    **{each.function: each.function for each in COMPARISONS.values()},
    **{function: function for function in (np.floor, np.ceil, np.sign)},
    np.arctan2: lambda y, x: y < 0,  # it leaps from pi to -pi
}
"""The functions that can jump, each with a function of its arguments that changes when it does."""
BRANCHING = {
    *(FUNCTIONS[name].function for name in ("abs", "min", "max", "where")),
    *(REDUCTIONS[name].function for name in ("min", "max")),
    *SWITCHES,
}
"""The functions that put a kink or a jump in a formula."""
