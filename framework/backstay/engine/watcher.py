"""How a running analysis tells of its progress."""

import sys


class Watcher:
    """Hears of progress. This one shows no bar, and writes messages to standard error."""

    def begin(self, label: str) -> None:
        """A new piece of work starts."""

    def advance(self, done: int, expected: int | None, failed: int) -> None:
        """So many runs are done, of about so many."""

    def say(self, message: str) -> None:
        print(message, file=sys.stderr)
