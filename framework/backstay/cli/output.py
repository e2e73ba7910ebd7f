"""Results go to standard output. Progress, messages and chatter never do."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING

from backstay.engine.watcher import Watcher
from backstay.errors import printable

if TYPE_CHECKING:
    from rich.console import RenderableType
    from rich.progress import Progress

    from backstay.results.document import Document

_LOG_EVERY = 30.0  # seconds between lines where standard error is a file
_BAR_AFTER = 0.7  # seconds of work before a bar is worth showing


def complain(message: str) -> None:
    """Write a message to standard error, with no control codes from users' files."""
    print(printable(message), file=sys.stderr)


def show(view: "RenderableType") -> None:
    """Print a view, in colour on a terminal."""
    from rich.console import Console

    from backstay.results.display import as_text

    if sys.stdout.isatty():
        Console(width=min(Console().width, 100)).print(view)
    else:
        print(as_text(view, sys.stdout.encoding or "utf-8"))


def deliver(document: "Document", json: bool, report: Path | None = None) -> None:
    """Print a document as JSON or as tables, and then write its report if one is wanted."""
    if json:
        print(document.to_json())
    else:
        show(document._view())
    if report:
        from backstay.report import write_report

        write_report(document, report)


@contextmanager
def working() -> Iterator[Watcher]:
    """Show progress, and send all that a model prints to standard error."""
    sys.stdout.flush()
    saved, watcher = os.dup(1), _Progress()
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield watcher
    finally:
        watcher.close()
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


class _Progress(Watcher):
    """A bar with the time left on a terminal, and a line now and then in a log."""

    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self._bar: Progress | None = None
        self._due = time.monotonic() + (_BAR_AFTER if self._terminal else _LOG_EVERY)
        self.begin("")

    def begin(self, label: str) -> None:
        self._label, self._started, self._base = label, time.monotonic(), 0
        if self._bar:
            self._bar.reset(self._bar.task_ids[0], description=label, note="")

    def advance(self, done: int, expected: int | None, failed: int) -> None:
        now = time.monotonic()
        if now - self._started < 0.2:
            self._base = done  # runs from the journal come at once, and say nothing of the pace
        if now < self._due:
            return None
        note = f"{done:,} of about {expected:,} runs" if expected else f"{done:,} runs"
        note += f", {failed:,} failed" if failed else ""
        if expected and expected > done > self._base:
            left = (expected - done) * (now - self._started) / (done - self._base)
            note += f", {_duration(left)} left"
        self._due = now + (0.1 if self._terminal else _LOG_EVERY)
        if not self._terminal:
            return complain(f"{self._label}: {note}")
        bar = self._bar = self._bar or _start_bar()
        return bar.update(
            bar.task_ids[0],
            description=self._label,
            completed=done,
            total=expected,
            note=note,
            refresh=True,
        )

    def say(self, message: str) -> None:
        complain(message)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()


def _start_bar() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=24),
        TextColumn("{task.fields[note]}", markup=False),
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,  # a thread of its own would keep the study from forking
    )
    bar.add_task("", note="")
    bar.start()
    return bar


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
