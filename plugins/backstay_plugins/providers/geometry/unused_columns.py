"""Columns that the net leaves out, and whether it can still stand for the structure."""

import re
from collections.abc import Iterable

from backstay import Note, Table

# Each is matched against a header's words, in lower case and set apart by single spaces.
_LOAD = (
    r"loads?|loading|snow|wind|ice|dead|live|imposed|udl|pressure|weight|mass|moments?"
    r"|temp(erature)?|[fpmqwg] ?[xyz]"
)
_NODAL_LOAD = r"forces?|[fpqwg]|k?n|kips?|lbf|kg|kpa"  # The units tell, whatever the name.
_SUPPORT = (
    r"(is)?(fix(ed|ity)?|support(s|ed)?|anchor(s|ed|age)?|pin(ned)?)|restrain(ts?|ed)"
    r"|constrain(ts?|ed)|held|roller|boundary|bc|dofs?|springs?|stiffness|settlements?"
    r"|[kdut] ?[xyz]"
)
_PRESTRESS = r"pre ?(stress|tension|strain|load)|(initial|lack of) (strain|force|tension|fit)"
# Results, strengths and labels: `breaking load`, `support reaction`, `anchor id`.
_HARMLESS = (
    r"breaking|break|capacity|strength|resistance|limit|allowable|ultimate|proof|rated|buckling"
    r"|reactions?|residual|r ?[xyz]|name|id|label|notes?|comments?|remarks?|description"
)
_KINDS = {
    "nodes": (
        ("a support condition", _SUPPORT, "Supports are read from 'fixed'"),
        ("a load", f"{_LOAD}|{_NODAL_LOAD}", "Loads are read from fx, fy and fz of nodes or loads"),
    ),
    "cables": (
        (
            "a prestress",
            _PRESTRESS,
            "It is read from pretension, force_density or unstressed_length",
        ),
        ("a load", _LOAD, "Of loads on cables, only mass or weight per metre is read"),
    ),
}


def unused_columns(table: Table, rows: str, also: Iterable[str] = ()) -> list[str | Note]:
    """Name the unused columns of a table whose `rows` are "nodes" or "cables".

    `also` are columns that were read, and then had to give way to others.
    """
    notes: list[str | Note] = [*table.notes]
    plain = []
    for header, cell in table.unused.items():
        words = " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header)))
        kinds = [each for each in _KINDS[rows] if cell and _has(words, each[1])]
        if not kinds or _has(words, _HARMLESS):
            plain.append(header)
            continue
        kind, _, advice = kinds[0]
        sentence = (
            f"The column '{header:.40}' of {table.path.name} looks like {kind}, but is not used."
        )
        notes.append(Note("unsound_model", f"{sentence} {advice}: rename or delete the column."))
    return [*notes, *table.not_used([*plain, *also])]


def _has(words: str, pattern: str) -> bool:
    return re.search(rf"\b({pattern})\b", words.lower()) is not None
