"""Estimators whose names carry options, as in `is:samples=20,draws=random`."""

from collections.abc import Sequence

from backstay.choosing import Method, methods_of
from backstay.errors import InputError
from backstay.estimator import Estimator
from backstay.options import fold
from backstay.study import Study


def with_options(study: Study, asked: Sequence[str | Estimator]) -> list[Method]:
    """`methods_of`, where options after a name override the study's."""
    tables = {each: _table(study, each) for each in asked if isinstance(each, str) and ":" in each}
    return methods_of(
        study.model_copy(update={"estimators": {**study.estimators, **tables}}), asked
    )


def _table(study: Study, spec: str) -> dict[str, object]:
    name, _, listed = (part.strip() for part in spec.partition(":"))
    own = next(
        (table for label, table in study.estimators.items() if fold(label) == fold(name)), {}
    )
    table: dict[str, object] = {"use": name, **own}
    for setting in listed.split(","):
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"write NAME:KEY=VALUE,KEY=VALUE, not '{spec}'", place="--estimator")
        table[key] = value
    return table
