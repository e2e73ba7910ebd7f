"""Turns the text of a formula into steps for a stack.

Python's own parser would refuse names that engineers use, such as `yield` and `lambda`, and
would nest a sum of a thousand terms a thousand deep.
"""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache

import numpy as np

from backstay.api.errors import InputError, suggest
from backstay.files.numerals import MINUS_SIGNS
from backstay.inputs.formulas.members import Member
from backstay.inputs.formulas.operations import (
    ANY_NUMBER,
    COMPARISONS,
    FUNCTIONS,
    NEGATE,
    NOT,
    OPERATORS,
    REDUCTIONS,
    Operation,
)

MAX_LENGTH = 200_000
MAX_DEPTH = 40
RESERVED = ("and", "or", "not", "pi")
NAME = re.compile(r"[^\W\d]\w*")

Step = np.float64 | str | Member | Operation

_NUMBER = re.compile(r"(?:[0-9](?:_?[0-9])*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_MEMBER = re.compile(r"""\[\s*(?:(-?[0-9]{1,9})|'([^']{0,200})'|"([^"]{0,200})")\s*\]""")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{NAME.pattern}|{_MEMBER.pattern}|\*\*|[<>=!]=|\S")
_TYPOGRAPHY = str.maketrans(
    {
        **dict.fromkeys(MINUS_SIGNS, "-"),
        **dict.fromkeys("\N{LEFT SINGLE QUOTATION MARK}\N{RIGHT SINGLE QUOTATION MARK}", "'"),
        "\N{MULTIPLICATION SIGN}": "*",
        "\N{MIDDLE DOT}": "*",
        "\N{LESS-THAN OR EQUAL TO}": "<=",
        "\N{GREATER-THAN OR EQUAL TO}": ">=",
    }
)


@lru_cache(maxsize=1024)  # the variants of a study read the same formulas again and again
def parse(text: str) -> tuple[Step, ...]:
    """Return numbers, names and operations in postfix order."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"a formula may have at most {MAX_LENGTH:,} characters")
    parser = _Parser(text.translate(_TYPOGRAPHY))
    parser.expression()
    if parser.token:
        raise parser.unexpected("an operator")
    return tuple(parser.steps)


class _Parser:
    """Recursive descent, with Python's order of operations."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.steps: list[Step] = []
        self.depth = 0
        self.tokens = _TOKEN.finditer(text)
        self.token = ""
        self.advance()

    def advance(self) -> str:
        passed, match = self.token, next(self.tokens, None)
        self.token = "" if match is None else "**" if match[0] == "^" else match[0]
        self.start = len(self.text) if match is None else match.start()
        return passed

    def unexpected(self, wanted: str) -> InputError:
        found = f"'{self.token:.40}' at character {self.start + 1}" if self.token else "the end"
        near = self.text[max(self.start - 30, 0) : self.start + 30]
        hint = " Decimals take a point, as in 1.5." if self.token == "," else ""
        return InputError(f"expected {wanted} but found {found} of the formula {near!r}.{hint}")

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(f"a formula may be nested at most {MAX_DEPTH} deep")
        yield
        self.depth -= 1

    def chain(self, symbols: tuple[str, ...], operand: Callable[[], None]) -> None:
        operand()
        while self.token in symbols:
            symbol = self.advance()
            operand()
            self.steps.append(OPERATORS[symbol])

    def expression(self) -> None:
        with self.nested():
            self.chain(("or",), lambda: self.chain(("and",), self.negation))

    def negation(self) -> None:
        if self.token != "not":
            return self.comparison()
        self.advance()
        with self.nested():
            self.negation()
        return self.steps.append(NOT)

    def comparison(self) -> None:
        self.sum()
        if self.token in COMPARISONS:
            symbol = self.advance()
            self.sum()
            self.steps.append(COMPARISONS[symbol])
            if self.token in COMPARISONS:
                raise self.unexpected("'and' between two comparisons, as in a < b and b < c,")

    def sum(self) -> None:
        self.chain(("+", "-"), lambda: self.chain(("*", "/"), self.signed))

    def signed(self) -> None:
        if self.token in ("+", "-"):
            sign = self.advance()
            with self.nested():
                self.signed()
            self.steps += [NEGATE] if sign == "-" else []
            return
        self.atom()
        if self.token == "**":
            self.advance()
            with self.nested():
                self.signed()
            self.steps.append(OPERATORS["**"])

    def atom(self) -> None:
        if self.token == "(":
            self.advance()
            self.expression()
            self.close()
        elif _NUMBER.fullmatch(self.token):
            if not math.isfinite(float(self.token)):
                raise self.unexpected("a number below 1e308")
            self.steps.append(np.float64(float(self.advance())))
        elif self.token == "pi":
            self.advance()
            self.steps.append(np.float64(math.pi))
        elif NAME.fullmatch(self.token) and self.token not in RESERVED:
            name = self.advance()
            if self.token == "(":
                self.call(name)
            elif self.token.startswith("["):
                self.member(name)
            else:
                self.steps.append(name)
        else:
            raise self.unexpected("a number, a name or '('")

    def member(self, name: str) -> None:
        if (match := _MEMBER.fullmatch(self.token)) is None:
            raise self.unexpected(f"a position or a label, as in {name}[0] or {name}['a'],")
        self.advance()
        self.steps.append(Member(name, int(match[1]) if match[1] else match[2] or match[3] or ""))

    def call(self, name: str) -> None:
        if name not in (known := REDUCTIONS | FUNCTIONS):
            usual = "log" if name == "ln" else name.replace("arc", "a", 1)
            hint = f"Did you mean '{usual}'?" if usual in known else suggest(name, known)
            raise InputError(f"unknown function '{name:.40}'. {hint}")
        given = 0
        while given == 0 or self.token == ",":
            self.advance()
            self.expression()
            given += 1
        self.close()
        function, arity = REDUCTIONS.get(name, known[name]) if given == 1 else known[name]
        if arity not in (ANY_NUMBER, given):
            raise InputError(f"{name} takes {arity} argument{'s' * (arity > 1)}, not {given}")
        if name == "hypot" and given == 1:
            raise InputError("hypot takes 2 or more arguments. For a vector, write sqrt(sum(x**2))")
        self.steps.append(Operation(function, given))

    def close(self) -> None:
        if self.token != ")":
            raise self.unexpected("')'")
        self.advance()
