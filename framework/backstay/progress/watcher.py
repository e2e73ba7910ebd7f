"""How a running analysis tells of its progress."""

import sys
from typing import NamedTuple

from backstay.api.errors import printable


def complain(message: str) -> None:
    """Write a message to standard error, with no control codes from users' files."""
    print(printable(message), file=sys.stderr)


class Step(NamedTuple):
    """A piece of work, such as one estimator's.

    planned: its runs, if they are known beforehand.
    waits: other processes make the runs, and this one may hear nothing for minutes.
    noun: what it counts, if not runs.
    """

    label: str
    planned: int | None = None
    max_calls: int | None = None
    waits: bool = False
    noun: str = "run"


class Count(NamedTuple):
    """The runs of a step so far. `expected` is the estimator's guess, which may grow."""

    done: int = 0
    expected: int | None = None
    failed: int = 0
    reused: int = 0


class Watcher:
    """Hears of progress. This one shows no bar, and writes messages to standard error."""

    def begin(self, step: Step) -> None:
        """A new piece of work starts."""

    def advance(self, count: Count) -> None:
        """More of its runs are done."""

    def say(self, message: str) -> None:
        complain(message)
