"""Keeps a study drawing the samples that its journal has runs for."""

import hashlib
import json

from backstay.api.estimate import Note
from backstay.execution.journal.plan import Plan
from backstay.inputs.space import Space
from backstay.studies.study import RunOptions, Study

REORDERED = Note(
    "journal",
    "The random variables are taken in the order that they had for the journal's runs, so that "
    "those runs serve. Without the journal, the new order gives other samples.",
)


def plan_of(study: Study, space: Space, options: RunOptions) -> Plan:
    """Return what the journal is to remember of a study."""
    tables = study._tables()
    parts = {f"the variable '{name}'": each for name, each in tables.get("variables", {}).items()}
    parts |= {"a correlation": tables.get("correlations"), "the seed": options.seed}
    named = study.file.name if study.file and study._chosen_journal is None else ""
    return Plan(named, tuple(space.laws), {words: _hash(value) for words, value in parts.items()})


def _hash(value: object) -> str:
    text = json.dumps(value, sort_keys=True, default=lambda each: type(each).__name__)
    return hashlib.sha256(text.encode()).hexdigest()[:12]
