"""Text to rows of cells: which delimiter a table uses, and where its rows begin."""

import csv
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

from backstay.api.errors import InputError
from backstay.files.dates import is_date
from backstay.files.numerals import is_gap, is_number
from backstay.files.units import is_unit

MAX_LINES = 2**20  # as many as a spreadsheet has
MAX_LINE_LENGTH = 100_000
MAX_COLUMNS = 2_000
SAMPLE = 200
"""The rows in which the delimiter and the header are looked for."""

ONE_COLUMN, SPACES, GRID = "", " ", "cells of a sheet"
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*', re.I)
# Spreadsheet errors (#N/A, ####) and labels (#12) also begin with a hash.
_COMMENT = re.compile(r"\s*(#+ |#+[-=]{2}|#$|#[A-Za-z][a-z]+\b(?![^,;\t]*\d))")
_RULE = re.compile(r"(?=.*[-=_`]{3})[-=_`+|:\s]+")
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"([^"]*)"|([(\[][^()\[\]]*[)\]](?!\S)|\S+(?:\s+[(\[][^()\[\]]*[)\]])?)')


class Row(NamedTuple):
    """The trimmed cells of a row, and the line on which it begins."""

    line: int
    cells: list[str]
    comment: bool = False

    def cell(self, index: int) -> str:
        """Return the cell in a column, or "" if the row ends before it."""
        return self.cells[index] if index < len(self.cells) else ""


def tidied(text: str) -> str:
    """Labels must match whether an accent was saved with its letter or after it."""
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text))


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def split_rows(text: str, needed: int) -> tuple[str, Iterator[Row]]:
    """Return the delimiter and the rows that are not blank, for a table of `needed` columns."""
    if text.count("\n") > MAX_LINES:
        raise InputError(f"the table has more than the limit of {MAX_LINES:,} lines")
    lines = tidied(text).split("\n")
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        number = next(n for n, line in enumerate(lines, 1) if len(line) > MAX_LINE_LENGTH)
        cause = f"the line is longer than the limit of {MAX_LINE_LENGTH:,} characters"
        raise InputError(cause, place=f"line {number}")
    if declared := _DECLARED.fullmatch(lines[0]):
        lines[0] = ""
        delimiter = declared[1] if declared[1] in ",;\t| " else _delimiter(lines, needed)
    else:
        delimiter = _delimiter(lines, needed)
    rows = _delimited(lines, delimiter) if delimiter.strip(" ") else _spaced(lines, delimiter)
    # In a table of one column, "" is how CSV writers tell an empty cell from a blank row.
    return delimiter, (row for row in rows if any(row.cells) or lines[row.line - 1] == '""')


def _delimiter(lines: Sequence[str], needed: int) -> str:
    filled = (
        (number, line)
        for number, line in enumerate(lines, 1)
        if line.strip(" \t,;\xa0") and not _COMMENT.match(line) and not _RULE.fullmatch(line)
    )
    sample = dict(islice(filled, SAMPLE))
    bare = [_QUOTED.sub("q", line) for line in sample.values()]
    # Titles may hold any sign, so the lower half decides.
    body = bare[len(bare) // 2 :]

    def common(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in body) >= max(len(body), 1)

    for sign in ";|\t":
        between = any(sign in line.strip().strip(sign) for line in bare)
        if between and common(re.escape(sign)) and not common(r", *\t|\t *,(?!\d)"):
            return sign
    if needed < 2 and _decimal_commas(sample):
        return ONE_COLUMN
    spaced = common(r"[^\s,] +[-+.\d\u2212]")
    # The space in `2020-01-31 14:30,12` parts no cells.
    dated = sum(any(map(is_date, line[:200].split(","))) for line in body if "," in line)
    spaced = spaced and 2 * dated < len(body)
    if common(",") and (common(r"(?<!\d),|,(?!\d)|,\d+[.,]|\.\d+,") or not spaced):
        return ","
    if needed >= 2:
        return SPACES if common(r"\S +\S") else ","
    # Neither a number with its unit nor one with spaces between its thousands is two columns.
    return SPACES if spaced and not common(r"^\s*\S?\d{1,3}( \d{3})+,\d+\s*$") else ONE_COLUMN


def _decimal_commas(sample: dict[int, str]) -> bool:
    """Whether lines like `12,5` are one column of decimals, and not two of whole numbers."""
    lines = {
        number: line.strip().replace('""', "").rstrip(";% ") for number, line in sample.items()
    }
    first = next((number for number, line in lines.items() if is_number(line)), None)
    if first is None:
        return False
    body = [line for number, line in lines.items() if number >= first and not is_gap(line)]
    numbers = [line for line in body if is_number(line)]
    if 2 * len(numbers) <= len(body) or not any("," in line for line in numbers):
        return False
    above = [_QUOTED.sub("q", line) for number, line in lines.items() if number < first]
    if above:
        names = re.sub(r"\(.*?\)|\[.*?\]", "", above[-1][:200]).split(",")
        if len(names) == 1 or (len(names) == 2 and len(names[1]) > 1 and is_unit(names[1])):
            return True
    if any("." in line or line.count(",") > 1 for line in numbers):
        return False
    if 2 * sum("," in line for line in numbers) < len(numbers):
        return True
    if any(re.search(r",0\d", line) for line in numbers):
        return True
    if above:
        return False
    wholes = [line.partition(",")[0] for line in numbers]
    if all(w.isdecimal() and len(w) < 20 for w in wholes) and all(
        int(a) < int(b) for a, b in pairwise(wholes)
    ):
        cause = (
            f"'{lines[first]:.40}' may be one number or two. Add a header that names the columns"
        )
        raise InputError(cause, place=f"line {first}")
    return True


def _delimited(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    # A quotation mark in a comment opens no cell.
    source = (
        (line.replace('"', "") if line[:1] == "#" and _COMMENT.match(line) else line) + "\n"
        for line in lines
    )
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            if reader.line_num > start + 1:
                # Only a properly closed quotation may span lines: a stray one would swallow rows.
                record = lines[start : reader.line_num]
                list(csv.reader(record, delimiter=delimiter, skipinitialspace=True, strict=True))
            line = lines[start]
            if not _RULE.fullmatch(line):
                if delimiter == "," and cells:
                    cells[-1] = cells[-1].rstrip(";\n")
                yield Row(start + 1, [cell.strip() for cell in cells], is_comment(line))
            start = reader.line_num
    except csv.Error:
        raise InputError("a quotation mark is not closed", place=f"line {start + 1}") from None


def _spaced(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    for number, line in enumerate(lines, 1):
        if _RULE.fullmatch(line) and line.strip() != "---":  # that is a missing value
            continue
        comment = is_comment(line)
        text = (line.strip().lstrip("#") if comment else line).strip().rstrip(";,").strip()
        if delimiter == ONE_COLUMN:
            cells = [text[1:-1].strip() if _QUOTED.fullmatch(text) else text]
        elif "  " in text and not re.search(r'\d|"', re.sub(r"[(\[][^()\[\]]*[)\]]", "", text)):
            cells = re.split(
                r"(?<!\s)\s{2,}+(?![(\[])", text
            )  # aligned names may hold single spaces
            cells = text.split() if all(map(is_unit, re.findall(r"[^\s()\[\]]+", text))) else cells
        else:
            cells = [quoted or word for quoted, word in _WORD.findall(text)]
        yield Row(number, cells, comment)
