"""What the audit keeps with an analysis."""

from dataclasses import dataclass, field

from backstay.api.estimate import Note


@dataclass
class Findings:
    """What the audit has found of a model, for all estimators and variants of its study.

    sought: every result is to be audited as a pass would be.
    """

    notes: list[Note] = field(default_factory=list)
    complete: bool = False
    sought: bool = False
