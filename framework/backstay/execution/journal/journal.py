"""The record of every run of one model, from which a stopped campaign goes on."""

import hashlib
import secrets
import sqlite3
import struct
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from backstay.execution.jacobian import Jacobian
from backstay.execution.journal import catalogue
from backstay.execution.journal.catalogue import Entry
from backstay.execution.journal.database import Damaged, Database
from backstay.execution.journal.fingerprint import ModelKey
from backstay.execution.outcome import Outcome, Point
from backstay.execution.packed import Packed
from backstay.execution.sources.contents import Digests

_PAGE = 500  # rows a query; older SQLite takes 999 parameters at most
_OUTCOME = "status, response_names, responses, message, output, seconds, retry, checksum, command"
_NEW_OUTCOME = ", ".join(f"excluded.{column}" for column in _OUTCOME.split(", "))
_FAILED = "(status != 'ok' OR message != '')"
_INSERT = f"""
    INSERT INTO {{}} (model, key, input_names, inputs, finished, {_OUTCOME})
    VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)
    ON CONFLICT (model, key) DO UPDATE
    SET (finished, {_OUTCOME}) = (excluded.finished, {_NEW_OUTCOME})
    WHERE {_FAILED} OR (excluded.status = 'ok' AND excluded.response_names != response_names)"""
_DERIVED = (
    "derivatives:"  # begins the name of a run's Jacobian, which is stored after its responses
)
_NO_ANSWER = "lost"  # in `retry`, where a command's number makes the run an answer for that command


@dataclass(frozen=True)
class Record:
    """A run in the journal. `finished` is in seconds since 1970."""

    number: int
    inputs: Point
    outcome: Outcome
    finished: float


def run_key(inputs: Point) -> bytes:
    """Return a hash of the names and exact values of a run's inputs."""
    names = sorted(inputs)
    values = Packed.of({name: inputs[name] for name in names}).data
    return hashlib.blake2b("\0".join(names).encode() + values, digest_size=16).digest()


class Journal:
    """The runs of the model with the given key. Those of other models stay in the file."""

    def __init__(self, path: Path | None, key: ModelKey, notify: Callable[[str], None]) -> None:
        self.key = key
        self.shared = False
        """Whether other models and studies are meant to have runs here, and so are no news."""
        self._command = secrets.randbits(47)
        self._entry: Entry | None = None
        self._database = Database(path, notify, self._opened)

    @property
    def entry(self) -> Entry:
        """The version of the model whose runs are in use. Until it has any, its number is 0."""
        if self._entry is None:
            found = self._database.use(lambda connection: catalogue.fitting(connection, self.key))
            self._entry = found or Entry(0, None)
        return self._entry

    def latest(self) -> Entry | None:
        """Return the version of the model that made the last good run."""
        return self._database.use(lambda connection: catalogue.latest(connection, self.key))

    def count(self, entry: Entry | None = None) -> int:
        """Return the number of runs of a version, by default the one in use."""
        query, model = "SELECT count(*) FROM runs WHERE model = ?", (entry or self.entry).number
        return int(self._database.use(lambda each: each.execute(query, (model,)).fetchone()[0]))

    def start_anew(self) -> None:
        """Leave the runs that were in use, and record new ones apart from them."""
        self._entry = Entry(0, None)

    def retire(self) -> None:
        """Let no later command use the present runs."""
        number = self.entry.number
        self._database.use(lambda connection: catalogue.retire(connection, number))

    def adopt(self) -> None:
        """Take good runs that were in doubt as this model's. Failed ones may now end otherwise."""
        self.forget(failed=True)
        self.forget(self._numbers("response_names = '{}'"))
        self._database.use(lambda connection: catalogue.save(connection, self.entry, self.key))

    def remember(self, facts: dict[str, Any], sources: Digests) -> None:
        """Keep facts about the model, and files that it was seen to use."""
        entry = self.entry
        stale = entry.facts != facts or entry.key != self.key
        entry.facts = facts
        if entry.number and stale:
            self._database.use(lambda connection: catalogue.save(connection, entry, self.key))
        self.add([], sources)

    def forget(self, numbers: Sequence[int] | None = None, failed: bool = False) -> int:
        """Move runs to the table `set_aside`, by default all, and return how many."""
        chosen = self._numbers(_FAILED if failed else "1") if numbers is None else numbers
        rows = [(self.entry.number, number) for number in chosen]

        def delete(connection: sqlite3.Connection) -> int:
            connection.execute("DELETE FROM repeats WHERE model = ?", (self.entry.number,))
            query = "DELETE FROM runs WHERE model = ? AND id = ?"
            return connection.executemany(query, rows).rowcount

        return self._database.use(delete) if rows else 0

    def find(self, keys: Sequence[bytes], table: str = "runs") -> Iterator[Outcome | None]:
        """Yield each run's outcome, or None. A crash counts only in the command that met it."""
        for start in range(0, len(keys), _PAGE):
            page = keys[start : start + _PAGE]
            found = self._find_page(page, table)
            yield from (found.get(key) for key in page)

    def add(
        self,
        runs: Sequence[tuple[bytes, Point, Outcome]],
        sources: Digests,
        table: str = "runs",
        final: bool = True,
    ) -> None:
        """Record runs, and the undeclared files that they were seen to use.

        Runs that are not `final` can be exported and replayed, but `find` does not give them.
        """
        entry, rows = self.entry, [self._row(*run, final) for run in runs]
        if sources:
            entry.sources = {path: each for path, each in (entry.sources | sources).items() if each}

        def write(connection: sqlite3.Connection) -> None:
            if not entry.number:
                catalogue.enter(connection, entry, self.key)
            if sources:
                catalogue.add_sources(connection, entry.number, sources, Path(self.key.folder))
            connection.executemany(_INSERT.format(table), [(entry.number, *row) for row in rows])

        if rows or (sources and entry.number):
            self._database.use(write)

    def blame(self, key: bytes, cause: str) -> None:
        """List a run among the failed ones. Its responses stay, for a study that can use them."""
        query = "UPDATE runs SET message = ? WHERE model = ? AND key = ?"
        values = (cause, self.entry.number, key)
        self._database.use(lambda connection: connection.execute(query, values))

    def records(self, first: int = 1) -> Iterator[Record]:
        """Yield the runs in the order in which they were recorded, from the number `first`."""
        while page := self._records_page(first):
            yield from page
            first = page[-1].number + 1

    def turn_to_latest(self) -> bool:
        """Take up the runs of whichever model ran last, for `records` only. False if none did."""
        query = "SELECT model FROM runs ORDER BY id DESC LIMIT 1"
        if row := self._database.use(lambda connection: connection.execute(query).fetchone()):
            self._entry = Entry(row[0], None)
        return row is not None

    def close(self) -> None:
        self._database.close()

    def _numbers(self, condition: str) -> list[int]:
        query, model = f"SELECT id FROM runs WHERE model = ? AND {condition}", self.entry.number
        return [n for (n,) in self._database.use(lambda c: c.execute(query, (model,)).fetchall())]

    def _find_page(self, keys: Sequence[bytes], table: str) -> dict[bytes, Outcome]:
        entry = self.entry

        def read(connection: sqlite3.Connection) -> dict[bytes, Outcome]:
            rows = connection.execute(
                f"SELECT key, {_OUTCOME} FROM {table} WHERE model = ? "
                f"AND (retry IS NULL OR retry = ?) AND key IN ({','.join('?' * len(keys))})",
                (entry.number, str(self._command), *keys),
            )
            return {row[0]: _outcome(*row[:-1], row[-1] != self._command) for row in rows}

        return self._database.use(read)

    def _records_page(self, first: int) -> list[Record]:
        entry = self.entry

        def read(connection: sqlite3.Connection) -> list[Record]:
            # The plus sign keeps SQLite from sorting the model's whole index for each page.
            rows = connection.execute(
                f"SELECT id, finished, input_names, inputs, key, {_OUTCOME} FROM runs "
                f"WHERE +model = ? AND id >= ? ORDER BY id LIMIT {_PAGE}",
                (entry.number, first),
            )
            return [_record(*row[:-1], row[-1] != self._command) for row in rows]

        return self._database.use(read)

    def _row(self, key: bytes, inputs: Point, outcome: Outcome, final: bool) -> tuple[Any, ...]:
        given, found = Packed.of(inputs, whole=True), Packed.of(outcome.responses)
        if jacobian := outcome.jacobian:
            values = 0.0 if jacobian.values is None else jacobian.values
            found = Packed.of({**found, f"{_DERIVED}{jacobian.key}:{jacobian.fault}": values})
        result = (outcome.status, found.layout, found.data)
        retry = (str(self._command) if outcome.retry else None) if final else _NO_ANSWER
        notes = (outcome.message, outcome.output, outcome.seconds, retry)
        check = (_checksum(key, *result), self._command)
        return key, given.layout, given.data, time.time(), *result, *notes, *check

    def _opened(self, connection: sqlite3.Connection) -> None:
        """The file may be a new one, in place of one that was damaged."""
        if (entry := self._entry) and not catalogue.holds(connection, entry):
            entry.number, entry.key = 0, None


def _checksum(key: bytes, status: str, names: str, responses: bytes) -> int:
    """SQLite notices a broken structure, but not a changed digit."""
    return zlib.crc32(key + (status + names).encode() + responses)


def _outcome(key: bytes, *columns: Any) -> Outcome:
    status, names, responses, message, output, seconds, retry, checksum, reused = columns
    with suppress(TypeError):
        if checksum == _checksum(key, status, names, responses):
            found, jacobian = _apart(Packed(names, responses))
            retried = retry is not None
            return Outcome(status, found, message, output, seconds, retried, reused, jacobian)
    raise Damaged("a run does not match its checksum")


def _apart(stored: Packed) -> tuple[Packed, Jacobian | None]:
    if f'"{_DERIVED}' not in stored.layout:
        return stored, None
    *names, last = stored
    _, key, fault = last.split(":", 2)
    jacobian = Jacobian(key, None if fault else np.asarray(stored[last]), fault)
    return Packed.of({name: stored[name] for name in names}), jacobian


def _record(number: int, finished: float, names: str, data: bytes, *columns: Any) -> Record:
    with suppress(ValueError, TypeError, AttributeError, struct.error):
        inputs = dict(Packed(names, data))
        if run_key(inputs) == columns[0]:
            return Record(number, inputs, _outcome(*columns), finished)
    raise Damaged("a run's inputs do not match its key")
