"""The tables that a study's variables were read from, and what the user should know of them."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from backstay.files.table import Table


class TablesRead:
    """Several variables may share a table, so a column is unread only if all leave it."""

    def __init__(self) -> None:
        self._tables: dict[tuple[Path, str | None], Table] = {}

    def note(self, table: Table | None) -> None:
        if table is not None:
            known = self._tables.get(where := (table.path, table.sheet), table)
            unused = {name: cell for name, cell in known.unused.items() if name in table.unused}
            self._tables[where] = replace(table, unused=unused, notes=known.notes + table.notes)

    def remarks(self) -> Iterator[str]:
        for table in self._tables.values():
            yield from dict.fromkeys([*table.notes, *table.not_used(table.unused)])
