"""A study's `[[correlations]]` as pairs of variables, each with its copula's own parameter."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from backstay.api.errors import InputError, located, suggest
from backstay.files.matrix import read_matrix
from backstay.files.table import Table
from backstay.inputs.copulas.nataf import Nataf
from backstay.inputs.correlations import Correlation
from backstay.inputs.law import Law

ELLIPTICAL = ("gaussian", "t")
_FULL = 1 - 1e-9  # a correlation of normal images from which their matrix is singular
_TIGHTEST = 0.99  # Kendall's tau of an Archimedean copula: beyond it the exponentials overflow


class Link(NamedTuple):
    """`strength` is the correlation in an elliptical copula, and Kendall's tau in another."""

    first: str
    second: str
    strength: float
    entry: Correlation


def links_of(
    correlations: Sequence[Correlation],
    laws: Mapping[str, Law],
    fixed: Collection[str],
    refused: Mapping[str, str],
    note_read: Callable[[Table], None],
) -> list[Link]:
    """Return the pairs that depend on each other. `refused` says why a variable cannot be in one.

    A correlation with one of the `fixed` variables, which have no scatter, has no effect.
    """
    links, seen, nataf = list[Link](), set[frozenset[str]](), Nataf(laws)
    for number, entry in enumerate(correlations, start=1):
        naming, valuing = ("file", "file") if entry.file else ("between", entry._measure)
        with located(f"correlations[{number}].{naming}"):
            names, values = _read(entry, note_read)
            for name in names:
                if name in refused:
                    raise InputError(f"'{name}' {refused[name]}")
                if name not in laws and name not in fixed:
                    raise InputError(f"'{name}' is no random variable. {suggest(name, laws)}")
            pairs = [each for each in values if each[0] not in fixed and each[1] not in fixed]
            for first, second, _ in pairs:
                if first == second or (pair := frozenset((first, second))) in seen:
                    cause = f"give '{first}' and '{second}' once, as two different variables"
                    raise InputError(cause)
                seen.add(pair)
        with located(f"correlations[{number}].{valuing}"):
            links += _linked(entry, [each for each in pairs if each[2]], nataf)
    return links


Pairs = list[tuple[str, str, float]]


def _read(entry: Correlation, note_read: Callable[[Table], None]) -> tuple[Sequence[str], Pairs]:
    if entry.between:
        return entry.between, [(*entry.between, getattr(entry, entry._measure))]
    assert entry.file is not None
    matrix = read_matrix(entry.file, entry.sheet)
    note_read(matrix.table)
    names, places = matrix.names, np.argwhere(np.triu(matrix.values, 1)).tolist()
    return names, [(names[i], names[j], float(matrix.values[i, j])) for i, j in places]


def _linked(entry: Correlation, pairs: Pairs, nataf: Nataf) -> Iterator[Link]:
    family, strengths = entry._family, [value for _, _, value in pairs]
    if entry._measure == "pearson":
        strengths = nataf.many(pairs) if entry.file else [nataf.one(*pair) for pair in pairs]
    elif entry._measure == "spearman":
        strengths = [2 * math.sin(math.pi * value / 6) for value in strengths]
    elif family in ELLIPTICAL:
        strengths = [math.sin(math.pi * value / 2) for value in strengths]
    for (first, second, _), strength in zip(pairs, strengths, strict=True):
        if abs(strength) > (_FULL if family in ELLIPTICAL else _TIGHTEST):
            raise InputError(f"for full dependence, write '{second}' as a formula of '{first}'")
        if strength < 0 and family in ("gumbel", "clayton"):
            raise InputError(f"a {family} copula has no negative dependence: use frank or t")
        yield Link(first, second, strength, entry)
