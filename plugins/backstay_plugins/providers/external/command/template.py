"""Text with places for variables: `{{load}}`, or `{{load:10.3f}}` with a Python format.

A vector fills its place with all its members, and `{{load[0]}}` is the first of them.
"""

import codecs
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from backstay import InputError, RunError

# Single braces are common in solvers' own languages, such as Tcl and JSON.
_PLACE = re.compile(r"\{\{ *([^\W\d]\w*)(?:\[([0-9]{1,9})\])? *(?::([^{}\r\n]{0,20}))?\}\}")
_STYLE = re.compile(r"((?:.?[<>=^])?[-+ ]?z?)#?(0?)(\d*)([_,]?)(?:\.(\d+))?([a-zA-Z%]?)")
_ALL_DIGITS = 17
_WIDEST = 1000  # characters or decimals of a field: a slip of the keys could fill the memory


@dataclass(frozen=True)
class Place:
    """A place for a variable, and its format. With no format it takes every digit.

    An integer, as a seed is, keeps every digit in any format, and takes only the width from it.
    """

    name: str
    style: str
    member: int | None = None

    def numbers(self, value: Any) -> list[float]:
        """Return the numbers that go in it, of a variable that may be a vector."""
        numbers: list[float] = np.ravel(value).tolist()
        if self.member is None:
            return numbers
        if not np.ndim(value) or self.member >= len(numbers):
            has = f"has members 0 to {len(numbers) - 1}" if np.ndim(value) else "is no vector"
            raise InputError(
                f"'{self.name}' {has}, so {{{{{self.name}[{self.member}]}}}} is unknown"
            )
        return [numbers[self.member]]

    def check(self) -> None:
        """Raise `ValueError` unless the format can write a number."""
        if any(int(count) > _WIDEST for count in re.findall(r"\d+", self.style)):
            raise ValueError("too many digits")
        self.text(1.0)

    def text(self, value: float) -> str:
        """Return the value as it is written, with fewer decimals if the field needs that."""
        plain = self._plain(value)
        if len(plain) <= self._width or isinstance(value, int):
            return plain
        return self._narrowed(value) or plain

    def overflows(self, value: float) -> bool:
        return len(self._plain(value)) > self._width

    def as_read(self, value: float) -> float:
        """Return what the solver reads, or NaN if the value cannot be made to fit."""
        try:
            text = self.text(value)
        except RunError:
            return value  # the run says so itself
        if len(text) > self._width:
            return math.nan
        if isinstance(value, int):
            return value
        if (number := re.search(r"\d[\d_,]*\.?\d*(?:[eE][-+]?\d+)?", text)) is None:
            return value
        size = float(re.sub("[_,]", "", number[0])) / (100 if self.style.endswith("%") else 1)
        return math.copysign(size, value)

    @property
    def _width(self) -> float:
        """A width with no room for its own decimals, as in `1.6f`, marks no field."""
        parts = _STYLE.fullmatch(self.style)
        width, decimals = (int(parts[3] or 0), int(parts[5] or 0)) if parts else (0, 0)
        return width if width >= decimals + 2 else math.inf

    def _plain(self, value: float) -> str:
        if isinstance(value, int):
            parts = _STYLE.fullmatch(self.style)
            return format(
                value, f"{parts[1].removesuffix('z')}{parts[2]}{parts[3]}d" if parts else "d"
            )
        if not self.style.endswith("d"):
            return format(float(value), self.style)
        if not float(value).is_integer():
            raise RunError(f"{{{{{self.name}:{self.style}}}}} needs a whole number, not {value}")
        return format(int(value), self.style)

    def _narrowed(self, value: float) -> str | None:
        parts = _STYLE.fullmatch(self.style)
        assert parts is not None
        lead, zero, width, grouping, decimals, kind = parts.groups()
        for fewer in range(int(decimals or _ALL_DIGITS), -1, -1) if kind != "d" else ():
            # The point stays: without one, Fortran takes the last digits for decimals.
            text = format(value, f"{lead}#{zero}{width}{grouping}.{fewer}{kind or 'g'}")
            if len(text) <= self._width:
                return text
        return None


def as_read(places: Iterable[Place], value: float) -> float:
    """Return what the worst of a variable's places makes of a value."""
    read = [place.as_read(value) for place in places]
    return max(read, key=lambda each: math.inf if math.isnan(each) else abs(each - value))


@dataclass(frozen=True)
class Template:
    """Its text, and the encoding that gives a file back byte for byte."""

    text: str
    encoding: str = "utf-8"

    @classmethod
    def read(cls, file: Path) -> "Template":
        try:
            data = file.read_bytes()
            marks = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
            encoding = marks.get(data[:2], "utf-8")
            # Only UTF-8 can give stray bytes back.
            errors = "surrogateescape" if encoding == "utf-8" else "strict"
            return cls(data.decode(encoding, errors), encoding)
        except (OSError, UnicodeError) as error:
            raise InputError(f"the file cannot be read: {error}", file) from None

    def places(self, file: Path | None = None) -> list[Place]:
        """Return its places for variables, having checked their formats."""
        for match in _PLACE.finditer(self.text):
            try:
                _place(match).check()
            except ValueError:
                line = self.text.count("\n", 0, match.start()) + 1
                cause = f"'{match[0]}' has no valid format. Examples are .6e, 10.3f and d"
                raise InputError(cause, file, f"line {line}" if file else "command") from None
        return [_place(match) for match in _PLACE.finditer(self.text)]

    def filled(self, values: Mapping[str, Any], separator: str = " ") -> str:
        @cache
        def text(place: Place) -> str:
            return separator.join(map(place.text, place.numbers(values[place.name])))

        return _PLACE.sub(lambda match: text(_place(match)), self.text)

    def write(self, file: Path, values: Mapping[str, Any], separator: str = " ") -> None:
        separator = re.sub(r"\r?\n", "\r\n", separator) if "\r\n" in self.text else separator
        file.write_bytes(self.filled(values, separator).encode(self.encoding, "surrogateescape"))


def _place(match: re.Match[str]) -> Place:
    return Place(match[1], (match[3] or "").strip(), int(match[2]) if match[2] else None)
