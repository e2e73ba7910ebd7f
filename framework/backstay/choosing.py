"""Finds and sets up the estimators that a study or a caller names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from backstay.errors import located
from backstay.estimator import Estimator
from backstay.options import fold, relative_to
from backstay.plugins import registry
from backstay.study import Study


@dataclass(frozen=True)
class Method:
    """An estimator with its options, under the `label` that its results carry."""

    label: str
    name: str
    estimator: Estimator

    def table(self) -> dict[str, Any]:
        """Return the study's `[estimators.LABEL]` with every default filled in."""
        options = self.estimator.model_dump(mode="json", exclude_none=True, fallback=repr)
        return options if self.label == self.name else {"use": self.name, **options}


def methods_of(study: Study, asked: Sequence[str | Estimator] = ()) -> list[Method]:
    """Return the estimators that are `asked` for, or else the study's, or else `auto`.

    One that is asked for by name takes its options from the study.
    """
    listed: dict[str, Method] = {}
    for label, table in study.estimators.items():
        with located(f"estimators.{label}", study.file), relative_to(study._folder):
            listed[fold(label)] = _method(label, table)
    methods: dict[str, Method] = {}
    for each in asked or list(listed) or ["auto"]:
        if isinstance(each, str):
            with located(file="--estimator"):
                method = listed.get(fold(each)) or _method(each, {})
        else:
            label = name = registry().name_of("estimator", type(each))
            while label in methods:
                label += "'"
            method = Method(label, name, each)
        methods[method.label] = method
    return list(methods.values())


def _method(label: str, table: Mapping[str, Any]) -> Method:
    options = dict(table)
    use = options.pop("use", None)
    entry = registry().find("estimator", label if use is None else str(use))
    estimator = entry.load().model_validate(options)
    return Method(entry.name if use is None else label, entry.name, estimator)
