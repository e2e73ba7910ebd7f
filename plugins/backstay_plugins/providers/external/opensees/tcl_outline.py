"""Reads the outline of a Tcl script."""

import ast
import re
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from backstay import InputError, read_text
from backstay_plugins.providers.external.opensees.arithmetic import LONGEST, value_of
from backstay_plugins.providers.external.opensees.outline import Assignment, Command, Outline, Value
from backstay_plugins.providers.external.opensees.tcl_syntax import Word, commands

_VARIABLE = re.compile(r"\$\{?(?:::)?(\w+)\}?")
_COMMENT = re.compile(r"(?m)(?:^|;)[^\S\n]*#.*")
_NAMED = re.compile(r"\[set\s+(?:::)?(\w+)\s*\]|\bupvar\s+(?:#?\d+\s+)?(\w+)")
_READS_ANY_NAME = re.compile(r"\[set\s+[^\s\]$]*\$[^\s\]]*\s*\]|\bupvar\s+#0\s+\$")
# Searching forwards for what ends a word would start again at each of its characters.
_PATH_BACKWARDS = re.compile(r'[\]"]*([\w.-]+(?:[/ ][\w.-]+)*)')
_EXPRESSION = re.compile(r"\[expr\s++\{?([^][{}]*+)\}?\s*\]")
_DEEPEST = 50  # brackets and blocks within each other. Each level reads all that is in it again
# Commands whose words in braces are scripts that run in the same scope.
_BRANCHES = {"if", "for", "foreach", "while", "switch"}
_BLOCKS = {"catch", "eval", "try", "time", "pattern", "section"}


def tcl_outline(script: Path, responses: Iterable[str] = ()) -> Outline:
    """Return the outline of a script, whose names the `responses` may use too."""
    outline = Outline()
    try:
        _read(script, outline)
    except RecursionError:
        raise InputError("its brackets are nested too deeply", script) from None
    outline.used.update(word for text in responses for word in re.findall(r"\w+", text))
    if "*" in outline.used:
        outline.used |= outline.assignments.keys()
    return outline


def _read(file: Path, outline: Outline) -> None:
    if file not in outline.files:
        outline.files.append(file)
        text = read_text(file)
        code = _COMMENT.sub("", text)
        outline.used |= _reads(code) | ({"*"} if _READS_ANY_NAME.search(code) else set())
        breaks = [match.start() for match in re.finditer("\n", text)]
        _Scope(outline, file, text, breaks).script(0, len(text))


@dataclass(frozen=True)
class _Scope:
    """A part of a file. Within a `proc`, `shared` has the names that it declares global."""

    outline: Outline
    file: Path
    text: str
    breaks: Sequence[int]
    """Where its lines end."""
    nested: bool = False
    shared: set[str] | None = None
    depth: int = 0

    def script(self, start: int, end: int) -> None:
        if self.depth > _DEEPEST:
            raise RecursionError
        inner = replace(self, depth=self.depth + 1)
        for words in commands(self.text, start, end):
            for word in words:
                for span in word.scripts:
                    inner.script(*span)
            inner._command(words[0].text, words[1:])

    def _command(self, name: str, words: Sequence[Word]) -> None:
        if name in ("set", "pset") and len(words) == 2:
            self._assign(words[0], words[0].inside, words[1])
        elif name == "global" and self.shared is not None:
            self.shared.update(word.text for word in words)
        elif name == "proc" and len(words) == 3:
            replace(self, shared=set())._bodies(words[2:])
        elif name == "source" and words:
            self._source(words[-1])
        elif name in _BRANCHES:
            counters = words[:-1:2] if name == "foreach" else ()
            self._rebind(counters)
            if name == "switch" and words and words[-1].braced:
                cases = commands(self.text, words[-1].start + 1, words[-1].end - 1)
                words = [word for case in cases for word in case]
            replace(self, nested=True)._bodies(words)
        elif name == "lassign":
            self._rebind(words[1:])
        elif name == "incr" and words:
            self._assign(words[0], words[0].inside, None, updates=True)
        else:
            values = tuple(self._value(word) for word in words)
            names = tuple(m[1] if (m := _VARIABLE.fullmatch(w.text)) else None for w in words)
            self.outline.commands.append(Command(name, values, names))
            if name in _BLOCKS:
                self._bodies(words)

    def _bodies(self, words: Sequence[Word]) -> None:
        for word in words:
            if word.braced:
                self.script(word.start + 1, word.end - 1)

    def _rebind(self, words: Sequence[Word]) -> None:
        for word in words:
            for name in word.inside.split():
                self._assign(word, name, None)

    def _assign(self, at: Word, name: str, value: Word | None, updates: bool = False) -> None:
        local = self.shared is not None and name not in self.shared and not name.startswith("::")
        name = name.removeprefix("::")
        reads = _reads(value.text) if value else set()
        each = Assignment(name, self.file, bisect_left(self.breaks, at.start) + 1, "rebinds")
        if local:
            each = replace(each, kind="local")
        elif updates or name in reads:
            each = replace(each, kind="updates")
        elif value and self.shared is None:
            reads |= set(re.findall(r"\[(\w+)", value.text)) - {"expr"}
            each = replace(each, kind="sets", value=self._value(value), reads=frozenset(reads))
            each = replace(each, nested=self.nested, span=(value.start, value.end))
        if name.isidentifier():
            self.outline.add(each)

    def _source(self, word: Word) -> None:
        """Read a sourced file. If its folder takes a run to tell, look beside the scripts."""
        tail = _PATH_BACKWARDS.match(word.text[-LONGEST:][::-1])
        parts = re.split("[/ ]", tail[1][::-1]) if tail else []
        value = self._value(word)
        names = [value] if value else ["/".join(parts[skip:]) for skip in range(len(parts))]
        for name in names:
            for folder in (self.outline.files[0].parent, self.file.parent):
                with suppress(InputError, OSError):
                    if (file := folder / str(name)).is_file():
                        return _read(file.resolve(), self.outline)
        return None

    def _value(self, word: Word) -> Value:
        return _value(word, self.outline.known if self.shared is None else {})


def _value(word: Word, known: Mapping[str, Value]) -> Value:
    text = word.inside
    if formula := _EXPRESSION.fullmatch(text):
        with suppress(SyntaxError, ValueError, RecursionError, MemoryError):
            tree = ast.parse(_VARIABLE.sub(r"\1", formula[1]).strip(), mode="eval")
            return value_of(tree.body, known, whole_division=True)
    if not word.braced:
        if word.scripts or any(known.get(name) is None for name in _VARIABLE.findall(text)):
            return None
        text = _VARIABLE.sub(lambda name: str(known[name[1]]), text)
    for number in (int, float):
        with suppress(ValueError):
            return value_of(ast.Constant(number(text)), {})
    return text if len(text) < LONGEST else None  # or each `set b $a$a` could double it


def _reads(text: str) -> set[str]:
    return {*_VARIABLE.findall(text), *("".join(names) for names in _NAMED.findall(text))}
