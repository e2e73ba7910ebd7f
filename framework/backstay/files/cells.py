"""Cells of a workbook, which know more than their text."""


class Stored(str):
    """A number that a workbook holds as one, so that its point is surely a decimal point.

    formula: what it was computed by, if anything.
    own_column: that formula reads a range in the cell's own column.
    """

    formula = ""
    own_column = False


class Unusable(str):
    """A cell whose value cannot be known. It is an error only in a column that is read."""

    cause = ""


class Merged(Unusable):
    """An empty cell under a merged one. It shares the `top` cell's label, but not its number."""

    top = ""


def shown(cell: str) -> str:
    """Return the label that a reader of the sheet sees at a cell."""
    return cell.top if isinstance(cell, Merged) else cell
