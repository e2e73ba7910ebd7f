"""Reads responses from what a program wrote: JSON, a table, or text searched by patterns."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import backstay
from backstay import RunError

# Fortran writes 1.5D+03, and drops the letter before an exponent of three digits.
_FORTRAN = re.compile(r"(?<=[\d.])(?:[dD]|(?=[-+]\d{3}$))")


def from_json(file: Path) -> dict[str, Any]:
    """Return the numbers and lists of a JSON object. Nested names are joined by `_`."""
    text = backstay.read_text(file)
    # Solvers print a banner and their progress too, so the last object on a new line counts.
    starts = [match.end() - 1 for match in re.finditer(r"^[ \t]*\{", text, re.MULTILINE)]
    found, end = None, 0
    for start in starts:
        if start >= end:
            try:
                found, end = json.JSONDecoder().raw_decode(text, start)
            except json.JSONDecodeError as error:
                # What came before an object that is cut short is no final result.
                found, end = (None, error.pos + 1) if error.pos > start + 1 else (found, end)
    if found is None:
        raise RunError(f"{file.name} does not end with a whole JSON object")
    return dict(_flattened(found, ""))


def _flattened(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}_")
        elif isinstance(value, int | float) or (isinstance(value, list) and _is_series(value)):
            yield prefix + name, value


def _is_series(values: list[Any]) -> bool:
    return bool(values) and all(isinstance(each, int | float | None) for each in values)


def from_table(file: Path, columns: Sequence[str]) -> dict[str, Any]:
    """Return a number for each column of a table with one row, and otherwise a series."""
    table = backstay.read_table(file, [backstay.Column(name) for name in columns])
    return {name: table[name][0] if len(table) == 1 else table[name] for name in columns}


def from_patterns(file: Path, patterns: Mapping[str, str]) -> dict[str, float]:
    """Return the number in each pattern's last match: earlier ones are usually iterations."""
    text, responses = backstay.read_text(file), {}
    for name, pattern in patterns.items():
        if not (matches := re.findall(pattern, text, re.MULTILINE)):
            raise RunError(f"the pattern for '{name}' matches nothing in {file.name}")
        try:
            responses[name] = float(_FORTRAN.sub("e", matches[-1].strip()))
        except ValueError:
            raise RunError(
                f"the pattern for '{name}' found {matches[-1]!r:.40}, which is no number"
            ) from None
    return responses


def all_finite(responses: Mapping[str, Any]) -> bool:
    """Tell whether the run will count as a good one."""
    return all(np.isfinite(np.asarray(value, dtype=float)).all() for value in responses.values())
