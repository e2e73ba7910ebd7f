"""Rows that sum up the measurements, such as a mean or a total, and are none themselves."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from backstay.api.arrays import Array
from backstay.files.cells import Stored, shown
from backstay.files.dates import is_date, month_of
from backstay.files.findings import Action, Finding
from backstay.files.header import Heading
from backstay.files.keys import cells_under, is_year, mostly
from backstay.files.quantities import is_quantity
from backstay.files.rows import SAMPLE, Row

_WORDS = (
    r"(grand |sub ?)?totals?|sum|summe|gesamt|insgesamt|somme|suma|count|anzahl"
    r"|(arithmetic |sample |overall )?mean|averages?|avg|mittel(wert)?|durchschnitt|moyenne"
    r"|promedio|median|std|st(an)?d? ?dev( ?[sp])?|stabw( ?[ns])?|standard ?(deviation|error)"
    r"|standardabweichung|[ée]cart type|variance|varianz|cov|c o v|coef(f|ficient)? of var(iation)?"
    r"|variationskoeffizient|skew(ness)?|kurtosis|minimum|maximum"
    r"|characteristic|(\d+ ?% )?(fractile|quantile|percentile|fraktile?)"
)
# These may also be a person, a specimen or a direction of the wind.
_SHORT = {
    "min": "least",
    "max": "greatest",
    "sd": "standard deviation",
    "cv": "coefficient of variation",
    "var": "variance",
    "media": "mean",
}
_SURE = re.compile(rf"({_WORDS})( values?)?")
_LIKELY = re.compile(
    rf"\b({_WORDS}|{'|'.join(_SHORT)}|s d|c v|range)\b|^(\d\d? ?%|[μσ∑ø⌀]|x\u0304)$"
)
_WITH_VALUE = re.compile(r"([^\d:=,;\t]+)[\s:=,;]+[-+\u2212]?[\d.,]+\s*\S*")
_AGGREGATE = re.compile(
    r"\b(SUM|SUBTOTAL|AVERAGE|MEDIAN|MIN|MAX|COUNT|STDEV|VAR|PERCENTILE|QUARTILE)[\w.]*\("
)
_DIGITS = re.compile(r"[^\d.,]?(?:\d+[\s'.,](?=\d{3}[.,]))*\d*(?:[.,](\d*))?(?:[eE]([-+]?\d\d?))?")
_AFTER_DIGITS = re.compile(r"%|[^\W\d_]{4}")  # `5% fractile` and `30-year mean` are no years
_LONGEST = 12  # rows in a block of statistics
_TELLING = ("total", "mean", "standard deviation", "coefficient of variation", "variance")
# The chance that a real measurement equals a statistic of those above it, to its last digit,
# below which the row is left out, asked about, or kept with a remark.
_CHANCES = {Action.LEAVE_OUT: 1e-5, Action.ASK: 3e-3, Action.SAY: 0.05}
_SET_OFF = 0.01  # the share of last measurements that stand below a table's only blank line


class Summaries:
    """What the labels and the last values of a table show of its rows.

    `others` are the columns besides that of the measurements, and `keys` those of them that hold
    dates, years or numbers of rows. A row that has its keys is always a measurement.
    """

    def __init__(
        self, rows: Sequence[Row], index: int, others: Sequence[Heading], keys: Sequence[Heading]
    ) -> None:
        self._index, self._first, self._last = index, 0, 0
        self._keys = [heading.index for heading in keys if _holds_keys(heading, rows)]
        self._names = next((heading for heading in others if heading.index < index), None)
        years = {each.index for each in keys if mostly(is_year, each, rows)}
        tests = {key: _is_a_year if key in years else _is_key for key in self._keys}
        self._keyed = {
            row.line
            for row in (rows if self._keys else ())
            if all(test(shown(row.cell(key))) for key, test in tests.items())
        }
        self._words = {row.line: self._words_of(row) for row in rows if not self._has_keys(row)}
        self._labels = Counter(map(_tidied, self._words.values()))
        self._count = len(rows)

    def by_label(self, rows: Sequence[Row]) -> list[Finding]:
        """Return the rows whose label or formula says what they are, whatever their value."""
        found = []
        for row in rows:
            if self._has_keys(row):
                continue
            cell, label = row.cell(self._index), self._label(row)
            if isinstance(cell, Stored) and cell.own_column and _AGGREGATE.search(cell.formula):
                found.append(Finding(row.line, Action.LEAVE_OUT, f"={cell.formula:.40}"))
            elif _LIKELY.search(label) if self._keys else _SURE.fullmatch(label):
                what = f"'{self._words[row.line]:.40}'"
                if self._keys or self._labels[label] == 1:
                    found.append(Finding(row.line, Action.LEAVE_OUT, what))
                elif 2 * self._labels[label] <= self._count:  # or else it says what all rows are
                    found.append(Finding(row.line, Action.ASK, what))
        self._last = max((each.line for each in found), default=0)
        self._first = min((each.line for each in found), default=0)
        return found

    def by_value(self, rows: Sequence[Row], values: Array, marked: Array) -> list[Finding]:
        """Judge the rows that `by_label` left. A sum may or may not count the `marked` values."""
        apart = [bool(self._keys) and not self._has_keys(row) for row in rows]
        if not self._keys and self._names:
            apart = [not cell for cell in cells_under(self._names, rows)]
        start = len(rows)
        while start and (apart[start - 1] or self._hints(rows[start - 1])):
            start -= 1
        below = sum(row.line > self._first for row in rows) if self._first else 0
        if not self._keys and below <= min(_LONGEST, len(rows) // 2):
            start = min(start, len(rows) - below)
        # Where labels are often left out, as below the first of a group, that tells nothing.
        if 2 <= start < len(rows) <= start + _LONGEST and 2 * sum(apart[:start]) < start:
            found = self._judge(rows, values, marked, start, sure=not any(apart[:start]))
        else:
            found = [] if self._keys else self._unlabelled(rows, values, marked)
        judged = {each.line for each in found}
        return found + [
            Finding(row.line, Action.SAY, f"'{self._words[row.line]:.40}'")
            for row, odd in zip(rows, apart, strict=True)
            if odd and self._label(row) and row.line not in judged
        ]

    def _judge(
        self, rows: Sequence[Row], values: Array, marked: Array, start: int, sure: bool
    ) -> list[Finding]:
        """Judge the last rows, which lack a key or a name, or have one that hints at a summary."""
        names, chances = zip(*self._matches(rows, values, marked, start), strict=True)
        # A missing year is stronger evidence than a missing name, which may be that of a group.
        telling = set(names) & set(_TELLING) and (
            self._keys or math.prod(chances) < _CHANCES[Action.ASK]
        )
        proven = telling or self._last > rows[start // 2].line
        found = []
        for row, name in zip(rows[start:], names, strict=True):
            label = f"'{self._words[row.line]:.40}'" if self._label(row) else "no label"
            if name and (proven or _SHORT.get(self._label(row).replace(" ", "")) == name):
                found.append(Finding(row.line, Action.LEAVE_OUT, f"the {name} of the rows above"))
            elif sure:
                found.append(Finding(row.line, Action.ASK, label))
        return found

    def _unlabelled(self, rows: Sequence[Row], values: Array, marked: Array) -> list[Finding]:
        """Judge the last rows by how unlikely it is that they equal statistics by chance."""
        blanks = [at for at, (a, b) in enumerate(pairwise(rows), 1) if b.line > a.line + 1]
        best = 1.0
        found: list[tuple[Row, str]] = []
        for start in range(max(len(rows) - _LONGEST // 2, 3), len(rows)):
            names, chances = zip(*self._matches(rows, values, marked, start), strict=True)
            if len(set(names) - {""}) == len(names) and names[0] in _TELLING:
                chance = math.prod(chances) * (_SET_OFF if blanks == [start] else 1)
                if not found or chance < best:
                    best, found = chance, list(zip(rows[start:], names, strict=True))
        action = next((action for action, limit in _CHANCES.items() if best < limit), None)
        if action is None:
            return []
        return [Finding(row.line, action, f"the {name} of the rows above") for row, name in found]

    def _matches(
        self, rows: Sequence[Row], values: Array, marked: Array, start: int
    ) -> list[tuple[str, float]]:
        """Return the statistic that each row from `start` on equals, and the chance of that."""
        body = values[:start]
        plain = body[~np.isin(body, marked)]
        with np.errstate(all="ignore"):
            known = [pair for each in (plain, body) if len(each) > 1 for pair in _statistics(each)]
            centre, spread = (plain.mean(), plain.std(ddof=1)) if len(plain) > 1 else (0, 0)
        centre, spread = float(centre), float(spread)
        steps = [_step(row.cell(self._index)) for row in rows[:start][:SAMPLE]]
        found = []
        for row, value in zip(rows[start:], values[start:].tolist(), strict=True):
            step = max(min(_step(row.cell(self._index)), *steps), 1e-9 * abs(value))
            name = next((name for name, x in known if abs(x - value) <= 0.5001 * step), "")
            name = "" if value in marked else name
            # Cauchy's density, as measurements may have heavy tails.
            distance = math.hypot(spread, value - centre)
            chance = step / distance * spread / distance / math.pi if spread > 0 else 1.0
            chance += np.count_nonzero(body == value) / len(body)
            found.append((name, chance if chance < 1 and name in _TELLING else 1.0))
        return found

    def _hints(self, row: Row) -> bool:
        label = self._label(row)
        return not self._keys and self._labels[label] == 1 and _LIKELY.search(label) is not None

    def _has_keys(self, row: Row) -> bool:
        return row.line in self._keyed

    def _words_of(self, row: Row) -> str:
        """Return the words before a row's value, or in its own cell as in "Mean: 3.2"."""
        if match := _WITH_VALUE.fullmatch(row.cell(self._index)[:100]):
            return match[1].strip()
        before = row.cells[: min(self._index, _LONGEST)]
        before += [row.cell(key) for key in self._keys if key > self._index]
        words = [cell for cell in before if cell and not is_quantity(cell)]
        return next((c for c in words if _LIKELY.search(_tidied(c))), words[0] if words else "")

    def _label(self, row: Row) -> str:
        return _tidied(self._words.get(row.line, ""))


def _tidied(label: str) -> str:
    if not label:
        return label
    bare = re.sub(r"[(\[][^()\[\]]*[)\]]", " ", label[:100].casefold())
    return " ".join(re.sub(r"[-_.:=*]", " ", bare).split())


def _holds_keys(heading: Heading, rows: Sequence[Row]) -> bool:
    """A column `specimen` may hold names instead. Three specimens may have five statistics."""
    plain = [row for row in rows[:SAMPLE] if not _LIKELY.search(_tidied(row.cell(heading.index)))]
    return mostly(_is_key, heading, plain)


def _is_a_year(cell: str) -> bool:
    """Neither the span 1991-2020 nor the sum or the mean of years is one. `1994a` is."""
    return is_year(cell) or (is_year(cell[:4]) and _is_key(cell) and not re.search(r"\d", cell[4:]))


def _is_key(cell: str) -> bool:
    if cell[:1].isdigit():
        return not _AFTER_DIGITS.search(cell) or is_date(cell)
    return month_of(cell) is not None or is_date(cell)


def _step(cell: str) -> float:
    """Return the size of a number's last digit."""
    match = _DIGITS.match(cell[:60])
    decimals, exponent = match.groups() if match else ("", "")
    return float(10.0 ** (int(exponent or 0) - len(decimals or "")))


def _statistics(values: Array) -> list[tuple[str, float]]:
    mean, spreads = values.mean(), [values.std(ddof=1), values.std()]
    found = [("total", values.sum()), ("mean", mean)]
    found += [("standard deviation", each) for each in spreads]
    found += [("coefficient of variation", k * each / mean) for each in spreads for k in (1, 100)]
    found += [("variance", spreads[0] ** 2), ("median", np.median(values))]
    found += [("least", values.min()), ("greatest", values.max()), ("count", len(values))]
    return [(name, float(value)) for name, value in found]
