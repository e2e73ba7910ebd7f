"""Splits Tcl into commands and words, by the rules of its manual page `Tcl(n)`.

Tcl's own parser cannot be called from a script, and Python may come without Tcl. A mistake in the
syntax ends the reading in silence: the run then gives Tcl's own message for it.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

_BETWEEN_COMMANDS = re.compile(r"(?:[\s;]|\\\n|#(?:\\.|[^\n\\])*)*", re.DOTALL)
_BETWEEN_WORDS = re.compile(r"(?:[^\S\n]|\\\n)*")
_BRACE = re.compile(r"\\.|[{}]", re.DOTALL)


class Word(NamedTuple):
    """A word with its quotes or braces, and where it lies in the file's text.

    scripts: the spans of the commands that it has in square brackets.
    """

    text: str
    start: int
    end: int
    scripts: tuple[tuple[int, int], ...] = ()

    @property
    def braced(self) -> bool:
        return self.text.startswith("{")

    @property
    def inside(self) -> str:
        return self.text[1:-1] if self.text[0] in '{"' else self.text


def commands(text: str, start: int = 0, end: int | None = None) -> Iterator[list[Word]]:
    """Yield the words of each command in a part of the text."""
    end = len(text) if end is None else end
    while start < end:
        words, start = _command(text, start, end, bracketed=False)
        if words:
            yield words


def _command(text: str, at: int, end: int, bracketed: bool) -> tuple[list[Word], int]:
    words, ends = [], "\n;]" if bracketed else "\n;"
    at = _after(_BETWEEN_COMMANDS, text, at, end)
    while at < end and text[at] not in ends:
        words.append(word := _word(text, at, end, ends))
        at = _after(_BETWEEN_WORDS, text, word.end, end)
    return words, at


def _word(text: str, start: int, end: int, ends: str) -> Word:
    if text[start] == "{":
        depth = 0
        for mark in _BRACE.finditer(text, start, end):
            depth += {"{": 1, "}": -1}.get(mark[0], 0)
            if not depth:
                return Word(text[start : mark.end()], start, mark.end())
        return Word(text[start:end], start, end)
    quoted, scripts = text[start] == '"', []
    at = start + quoted
    while at < end:
        if quoted and text[at] == '"':
            at += 1
            break
        blank = text[at].isspace() or text.startswith("\\\n", at, end)
        if not quoted and (text[at] in ends or blank):
            break
        if text[at] == "[":
            at = opening = at + 1
            while at < end and text[at] != "]":
                _, at = _command(text, at, end, bracketed=True)
            scripts.append((opening, at))
        at += 2 if text.startswith("\\", at) else 1
    at = min(at, end)
    return Word(text[start:at], start, at, tuple(scripts))


def _after(blank: re.Pattern[str], text: str, at: int, end: int) -> int:
    match = blank.match(text, at, end)
    return match.end() if match else at
