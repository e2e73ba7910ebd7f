"""The sheets of an .xlsx workbook as rows of cells.

It uses the parts of openpyxl's reader one by one. `load_workbook` either gives a formula or its
value, hides which rows are hidden unless it loads every sheet, and fails on styles that mean
nothing here.
"""

import re
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from io import BytesIO
from typing import Any
from xml.etree.ElementTree import Element, fromstring, iterparse

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils.cell import get_column_letter, range_boundaries
from openpyxl.worksheet._reader import WorkSheetParser
from openpyxl.xml.constants import ARC_STYLE, SHARED_STRINGS, SHEET_MAIN_NS

from backstay.api.errors import InputError, describe
from backstay.files.cells import Merged, Stored
from backstay.files.formats import Format, as_text, unusable
from backstay.files.package import MAX_PART_MEGABYTES, SAVE, Package
from backstay.files.rows import MAX_COLUMNS, MAX_LINES, Row, is_comment

MAX_CELLS = 10_000_000
"""Of a sheet, counting the empty ones to the left of others and those under merged ones."""
MAX_MERGED = 100_000
_WIDEST = 2**14  # columns of a spreadsheet
_STYLE_MEGABYTES = 16  # Workbooks that are copied into each other gather 60,000 styles.
_NS = f"{{{SHEET_MAIN_NS}}}"
_GENERAL = Format()
_NOT_COMPUTED = (
    "the formula has no stored value. Open the workbook in a spreadsheet program, recalculate "
    "it and save it"
)
_EAST_ASIAN_DATES = {*range(27, 37), *range(50, 59)}  # built-in formats that openpyxl lacks


@dataclass
class Sheet:
    """The rows that are not blank, and the numbers of those that are hidden."""

    rows: list[Row] = field(default_factory=list)
    hidden: list[int] = field(default_factory=list)
    cells: int = 0

    def count(self, cells: int) -> None:
        self.cells += cells
        if self.cells > MAX_CELLS:
            raise InputError(f"the sheet spans more than the limit of {MAX_CELLS:,} cells")


@contextmanager
def _damaged() -> Iterator[None]:
    """A damaged file makes zipfile, the XML parser and openpyxl raise errors of any kind."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = f"the workbook is damaged or cut short ({describe(error):.100}). {SAVE} again"
        raise InputError(cause) from None


class Workbook:
    """A workbook's sheets of cells.

    visible: the names of the sheets that are not hidden.
    manual: formulas are not recalculated when their inputs change.
    """

    def __init__(self, data: bytes) -> None:
        with _damaged():
            reader: Any = ExcelReader(BytesIO(data), keep_links=False)
            reader.archive = self._package = Package(data)
            reader.read_manifest()
            reader.read_workbook()
            found = [(s, rel) for s, rel in reader.parser.find_sheets() if "chart" not in rel.Type]
            self.parts: dict[str, str] = {str(sheet.name): rel.target for sheet, rel in found}
            self.visible = [str(s.name) for s, _ in found if s.state in (None, "visible")]
            self._epoch = reader.wb.epoch
            settings = self._package.read(reader.parser.workbook_part_name)
            self.manual = b'calcMode="manual"' in settings
            # Libraries that cannot compute a formula store 0 for it, and set this.
            self._pending = re.search(rb'fullCalcOnLoad="(1|true)"', settings) is not None
            strings = reader.package.find(SHARED_STRINGS)
            self._strings = self._read_strings(strings.PartName[1:]) if strings else []
            self._formats = self._read_formats() if ARC_STYLE in reader.valid_files else {}

    def read(self, name: str, most: int = MAX_LINES) -> Sheet:
        """Return a sheet, or its first `most` rows. The size that it declares is not believed."""
        sheet = Sheet()
        with _damaged():
            data = self._package.part(self.parts[name], MAX_PART_MEGABYTES)
            if data.count(b"mergeCell ") > MAX_MERGED:
                raise InputError(
                    f"the sheet has more than the limit of {MAX_MERGED:,} merged cells"
                )
            source = BytesIO(data)
            parser: Any = WorkSheetParser(source, self._strings, data_only=True)
            shared: dict[str, Stored] = {}
            for _, element in iterparse(source):
                if element.tag == f"{_NS}row":
                    self._add_row(sheet, parser, element, shared)
                    element.clear()
                    if len(sheet.rows) == most != MAX_LINES:
                        break
                elif element.tag == f"{_NS}mergeCell":
                    _merge(sheet, element.attrib["ref"])
        return sheet

    def _add_row(
        self, sheet: Sheet, parser: Any, element: Element, shared: dict[str, Stored]
    ) -> None:
        element[:] = element.findall(f"{_NS}c")
        if len(element) > _WIDEST:
            raise ValueError(f"a row has {len(element):,} cells")
        if parser.row_counter >= MAX_LINES:
            raise InputError(f"the sheet has more than the limit of {MAX_LINES:,} rows")
        line, parsed = parser.parse_row(element)
        parser.row_dimensions.clear()
        cells: list[str] = []
        for node, cell in zip(element, parsed, strict=True):
            form = self._formats.get(cell["style_id"], _GENERAL)
            text, index = as_text(cell["value"], form, self._epoch), cell["column"] - 1
            if (formula := node.find(f"{_NS}f")) is not None:
                if (cell["value"] is None and node.get("t") != "str") or (
                    self._pending and cell["value"] in (0, None)
                ):
                    text = unusable("#FORMULA?", _NOT_COMPUTED)
                elif isinstance(text, Stored):
                    _note_formula(text, formula, index, shared)
            if text:
                if index >= MAX_COLUMNS:
                    cause = f"the row has more than the limit of {MAX_COLUMNS:,} columns"
                    raise InputError(cause, place=f"line {line}")
                cells += [""] * (index + 1 - len(cells))
                cells[index] = text
        if not cells:
            return
        if not (sheet.rows[-1].line if sheet.rows else 0) < line <= MAX_LINES:
            raise ValueError(f"row {line} is out of order")
        sheet.count(len(cells))
        sheet.rows.append(Row(line, cells, is_comment(cells[0] + "\t".join(["", *cells[1:9]]))))
        if element.get("hidden") in ("1", "true"):
            sheet.hidden.append(line)

    def _read_strings(self, name: str) -> list[str]:
        strings = []
        for _, item in iterparse(BytesIO(self._package.part(name, MAX_PART_MEGABYTES))):
            if item.tag == f"{_NS}si":
                runs = [item, *item.findall(f"{_NS}r")]
                text = "".join(run.findtext(f"{_NS}t", "") for run in runs)
                strings.append(text.replace("_x000D_", ""))
                item.clear()
        return strings

    def _read_formats(self) -> dict[int, Format]:
        styles = fromstring(self._package.part(ARC_STYLE, _STYLE_MEGABYTES))
        codes = dict.fromkeys(_EAST_ASIAN_DATES, "yyyy-mm-dd") | dict(BUILTIN_FORMATS)
        for each in styles.iterfind(f"{_NS}numFmts/{_NS}numFmt"):
            codes[int(each.attrib["numFmtId"])] = each.get("formatCode", "")
        used = [int(xf.get("numFmtId", 0)) for xf in styles.iterfind(f"{_NS}cellXfs/{_NS}xf")]
        formats = {number: Format.read(codes.get(number, "")) for number in set(used)}
        return {style: formats[number] for style, number in enumerate(used)}


def _note_formula(cell: Stored, formula: Element, index: int, shared: dict[str, Stored]) -> None:
    """A formula that was filled across a row is stored once, with its first cell."""
    if formula.text:
        letter = get_column_letter(index + 1)
        own = rf"(?<![!\w$])\$?{letter}\$?\d+:\$?{letter}\$?\d|SUBTOTAL\(10\d,\w*\["
        cell.formula = formula.text[:200]
        cell.own_column = re.search(own, cell.formula) is not None
        shared[formula.get("si", "")] = cell
    elif first := shared.get(formula.get("si", "")):
        cell.formula, cell.own_column = first.formula, first.own_column


def _merge(sheet: Sheet, span: str) -> None:
    """Mark the cells under a merged one. Words that only span columns, as titles do, have none."""
    left, top, right, bottom = (int(each or 0) for each in range_boundaries(span))
    first = bisect_left(sheet.rows, top, key=lambda row: row.line)
    rows = sheet.rows[first : bisect_right(sheet.rows, bottom, key=lambda row: row.line)]
    sheet.count(len(rows))
    if not rows or rows[0].line != top or not 0 < left <= len(rows[0].cells):
        return
    covered = Merged()
    covered.top = rows[0].cells[left - 1]
    covered.cause = f"the cell is part of the merged cells {span}. Give each cell its own value"
    right = min(right, MAX_COLUMNS) if isinstance(covered.top, Stored) else left
    for row in rows if covered.top else ():
        sheet.count(right)
        row.cells.extend([""] * (right - len(row.cells)))
        start = left if row.line == top else left - 1
        row.cells[start:right] = [covered] * (right - start)
