"""What a script assigns and which commands it gives, as read without running it."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Literal

from backstay import InputError, suggest
from backstay_plugins.providers.external.local_modules import is_file
from backstay_plugins.providers.opensees_tools.monitor import HISTORY_FLAGS

Value = float | str | None
"""A number, a piece of text, or None for what only a run can tell."""

QUERIES = (
    *("nodeDisp", "nodeVel", "nodeAccel", "nodeReaction", "getLoadFactor"),
    *("eleForce", "eleResponse", "basicForce", "basicDeformation", "sectionForce"),
)
"""The commands whose results are worth a limit state."""


@dataclass(frozen=True)
class Assignment:
    """One place where a name gets a value.

    kind: "sets" at the top level; "updates" from its own value, as `P *= 1000` does; "rebinds"
        as a loop's counter or from within a function; or a function's "local" of the same name.
    reads: the names in the expression.
    nested: it stands under a condition or in a loop.
    span: where it is in the file, in the terms of the language's reader.
    """

    name: str
    file: Path
    line: int
    kind: Literal["sets", "updates", "rebinds", "local"]
    value: Value = None
    reads: frozenset[str] = frozenset()
    nested: bool = False
    span: tuple[int, int] = (0, 0)

    def __str__(self) -> str:
        return f"{self.file.name}, line {self.line}"


@dataclass(frozen=True)
class Command:
    """A call of a command or a function, with its arguments and the names that stand for them."""

    name: str
    values: tuple[Value, ...]
    names: tuple[str | None, ...]


@dataclass
class Outline:
    """A script and the files that it imports or sources, which are `files`, in running order."""

    files: list[Path] = field(default_factory=list)
    assignments: dict[str, list[Assignment]] = field(default_factory=lambda: defaultdict(list))
    commands: list[Command] = field(default_factory=list)
    used: set[str] = field(default_factory=set)
    known: dict[str, Value] = field(default_factory=dict)
    """The value of each name at the point that the reader has got to."""
    bound: set[str] = field(default_factory=set)
    """The names that have been set or rebound by then."""

    def add(self, assignment: Assignment) -> None:
        self.assignments[assignment.name].append(assignment)
        if assignment.kind in ("sets", "rebinds"):
            self.bound.add(assignment.name)
        if assignment.kind != "local":
            sure = not assignment.nested or assignment.name not in self.known
            self.known[assignment.name] = assignment.value if sure else None

    def of_kind(self, name: str, *kinds: str) -> list[Assignment]:
        return [each for each in self.assignments.get(name, ()) if each.kind in kinds]

    @property
    def inputs(self) -> list[str]:
        """The names that a variable of the study would be meant for."""
        return [n for n in self.assignments if self.of_kind(n, "sets") and n in self.used]

    def replaced(self, names: Collection[str]) -> dict[str, Assignment]:
        """Return the assignment that each name takes the place of. Raise if another undoes it."""
        found: dict[str, Assignment] = {}
        for name in names:
            if not self.of_kind(name, "sets"):
                raise InputError(self.unreached(name), place=name)
            first, *others = self.of_kind(name, "sets", "rebinds")
            for second in others:
                raise InputError(
                    f"'{name}' is assigned here and also in {first}, so the study's variable "
                    "cannot take the place of one assignment. Give the other its own name",
                    second.file,
                    f"line {second.line}",
                )
            found[name] = first
        return found

    def unreached(self, name: str) -> str:
        """Say why a variable of this name would have no effect on the script."""
        for each in self.of_kind(name, "sets"):
            return f"the script never uses what it assigns to it in {each}"
        for each in self.assignments.get(name, ()):
            return (
                f"the script sets it only in a function or a loop ({each}). A variable takes the "
                "place of a plain assignment at the top level"
            )
        hint = suggest(name, self.inputs) if self.inputs else ""
        return f"{self.files[0].name} has no top-level assignment to it. {hint}".strip()

    def histories(self) -> Iterator[Path]:
        """Yield the load histories that are named outright, and lie ready."""
        for command in self.commands:
            for flag, name in pairwise(command.values):
                if (
                    command.name == "timeSeries"
                    and flag in HISTORY_FLAGS
                    and is_file(file := self.files[0].parent / str(name))
                ):
                    yield file.resolve()
