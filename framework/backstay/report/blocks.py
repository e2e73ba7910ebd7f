"""What a page is made of. Blocks hold plain text; only the templates write markup."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tone = Literal["met", "missed", "undecided", "plain", "quiet"]


@dataclass(frozen=True)
class Cell:
    """Words in a table that stand out, or step back."""

    text: str
    tone: Tone


@dataclass(frozen=True)
class Spark:
    """A density small enough for a table: its outline in a unit square, and its ends."""

    outline: Sequence[tuple[float, float]]
    low: str
    high: str


Row = Sequence[str | Cell | Spark]


@dataclass(frozen=True)
class Table:
    """`align` has a letter for each column: n for names, w for words, r for numbers, c for code."""

    headers: Sequence[str]
    rows: Sequence[Row]
    align: str
    _: KW_ONLY
    title: str = ""
    note: str = ""

    def without_blanks(self) -> "Table":
        """Return the table without the columns in which no row has anything to say."""
        kept = [i for i in range(len(self.align)) if any(row[i] for row in self.rows)]
        headers, align = [self.headers[i] for i in kept], "".join(self.align[i] for i in kept)
        rows = [[row[i] for i in kept] for row in self.rows]
        return replace(self, headers=headers, rows=rows, align=align)


@dataclass(frozen=True)
class Plot:
    """A figure that is painted only when it is wanted. Its size is in inches."""

    name: str
    title: str
    caption: str
    paint: "Callable[[Figure], None]"
    height: float = 2.9
    width: float = 4.5


@dataclass(frozen=True)
class Gallery:
    """Plots side by side, or one below the other on a narrow screen."""

    plots: Sequence[Plot]


@dataclass(frozen=True)
class Banner:
    """An answer: its subject, a label such as "Target met", its figures, and a sentence.

    A `reason` not to rely on the figures stands before them.
    """

    subject: str
    label: str
    tone: Tone
    figures: Sequence[tuple[str, str]]
    message: str
    reason: str = ""


@dataclass(frozen=True)
class Warnings:
    """Each warning after the name of what it comes from."""

    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Paragraph:
    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Listing:
    """Text whose lines and spaces matter."""

    text: str
    title: str = ""


Block = Table | Gallery | Banner | Warnings | Paragraph | Heading | Listing


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    """`loose` plots join what the page shows in pieces; they are given only as figures."""

    kind: str
    title: str
    facts: Sequence[str]
    sections: Sequence[Section]
    loose: Sequence[Plot] = ()
    model: str = ""
    signed: bool = True

    def plots(self) -> Iterator[Plot]:
        for section in self.sections:
            for block in section.blocks:
                if isinstance(block, Gallery):
                    yield from block.plots
        yield from self.loose
