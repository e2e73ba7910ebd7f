"""What a calibration file holds, as typed objects. docs/reference/calibration.md has the keys."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, SkipValidation, model_validator

from backstay.api.errors import InputError, located, suggest
from backstay.api.options import Options, relative_to
from backstay.files.text import read_text
from backstay.files.toml import read_toml
from backstay.inputs.variables import Variable, as_variable, check_name
from backstay.studies.limit_states import TARGETS, Target
from backstay.studies.study import MAX_VARIABLES, Study
from backstay.workflows.calibrate.code import Code, Factor, named
from backstay.workflows.calibrate.roles import DesignValues

MOST_SITUATIONS = 20_000


class Steps(Options):
    """Evenly spaced values."""

    first: float
    """The first value."""
    last: float
    """The last value."""
    count: int = Field(ge=2, le=MOST_SITUATIONS)
    """How many values, with both ends."""

    def values(self) -> list[float]:
        """Return them as a person would type them: 0.3, not 0.30000000000000004."""
        return [float(f"{each:.12g}") for each in np.linspace(self.first, self.last, self.count)]


class Setting(Options):
    """What the file may say for all situations, and a situation for itself."""

    study: SkipValidation[Study | Path | str | Mapping[str, Any] | None] = None
    """An ordinary study: the name of its file, or its tables."""
    limit_state: str | None = None
    """The limit state or system whose beta counts, if the study has several."""
    estimator: str | None = None
    """The default is the study's most trusted, or `auto`."""
    code: Code | None = None
    """The code format. In a situation, each key that is given replaces the file's."""


class Entry(Setting):
    """A design situation, or with `vary` a family of them."""

    name: str = ""
    """What to call it in the results."""
    weight: float = Field(default=1, ge=0, le=1e100)
    """Its share beside the others of its list. With 0 it is shown, and moves no factor."""
    values: SkipValidation[Mapping[str, Variable]] = Field(default={})
    """Variables to set in the study, and terms that only the code names."""
    model: Mapping[str, Any] = Field(default={})
    """Settings to change in the study's `[model]`."""
    vary: SkipValidation[Mapping[str, Sequence["Entry"]]] = Field(default={})
    """Lists to combine in every way: a variable's values, or under any label further situations."""

    @classmethod
    def _tidy(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        for key in (str(key) for key in data if key not in cls.model_fields):
            value = data.get(key)
            misspelt = suggest(key, cls.model_fields).startswith("Did")
            if isinstance(value, int | float) and not misspelt:
                cause = f"unknown key '{key}'. To set a variable, write values.{key} = {value}"
                raise InputError(cause, place=key)
        tidied = super()._tidy(data)
        with located("values"):
            tidied["values"] = named(data.get("values", {}), as_variable, MAX_VARIABLES)
        with located("vary"):
            lists = named(data.get("vary", {}), lambda each: each)
            tidied["vary"] = {label: _varied(label, each) for label, each in lists.items()}
        return tidied


class CalibrationFile(Setting):
    """A code format, weighted design situations and a target."""

    title: str = ""
    """A heading for the results."""
    target: Target | None = None
    """An EN 1990 reliability class and reference period, instead of `target_beta`."""
    target_beta: float | None = Field(default=None, ge=-10, le=30)
    """The reliability index to come near."""
    method: Literal["least-squares", "design-value"] = "least-squares"
    """How the factors are found."""
    design_values: DesignValues | None = None
    """For the design-value method, in place of `factors` and the code's combinations."""
    factors: SkipValidation[Mapping[str, float | Factor]] = Field(default={})
    """The partial factors by name: a table for one that is to be found, or a number to hold it."""
    situations: SkipValidation[Sequence[Entry]] = Field(default=())
    """The design situations. With none, the study as it stands is the only one."""

    _file: Path | None = PrivateAttr(None)
    _text: str | None = PrivateAttr(None)
    _folder: Path = PrivateAttr(default_factory=Path.cwd)

    @classmethod
    def _tidy(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        if "limit_states" in data or "variables" in data:
            raise InputError(
                "this is a study. A calibration file names its study, as study = "
                '"FILE.toml", or holds its tables as [study.variables] and so on'
            )
        tidied = super()._tidy(data)
        with located("factors"):
            tidied["factors"] = named(data.get("factors", {}), read_factor)
            named({name: name for name in tidied["factors"]}, check_name)
        listed = data.get("situations", [{}])
        tidied["situations"] = _entries(
            "situations", [listed] if isinstance(listed, Mapping) else listed
        )
        return tidied

    @model_validator(mode="after")
    def _has_a_target(self) -> Self:
        if (self.target is None) == (self.target_beta is None):
            raise InputError(
                'give one target: either target = "RC2-50y", say, or target_beta = 3.8'
            )
        return self

    @model_validator(mode="after")
    def _suits_its_method(self) -> Self:
        if (self.method == "design-value") != (self.design_values is not None):
            raise InputError('method = "design-value" and a table [design_values] need each other')
        if self.design_values and self.factors:
            raise InputError("the design-value method names and finds its own", place="factors")
        return self

    @property
    def beta(self) -> float:
        """The target as a number."""
        return TARGETS[self.target] if self.target else self.target_beta or 0.0


def read_calibration(source: Path | str | Mapping[str, Any]) -> CalibrationFile:
    """Read a calibration file, or the tables that one would hold."""
    file = None if isinstance(source, Mapping) else Path(source)
    tables = source if file is None else read_toml(file)
    folder = file.absolute().parent if file else Path.cwd()
    with located(file=file), relative_to(folder):
        read = CalibrationFile.model_validate(tables)
    read._file, read._folder = file, folder
    read._text = read_text(file) if file else None
    return read


def read_factor(entry: Any) -> float | Factor:
    if isinstance(entry, Mapping):
        return Factor.model_validate(entry)
    with suppress(ValueError):
        entry = float(entry) if isinstance(entry, str) else entry
    if isinstance(entry, bool) or not isinstance(entry, int | float) or not 0 <= entry < 1e100:
        raise InputError(
            "give a number of at least 0 to hold the factor, or a table such as { start = 1.5 } "
            f"to find it, not {entry!r:.80}"
        )
    return float(entry)


def _varied(label: str, given: Any) -> list[Entry]:
    """Return a list of `vary` as situations. A number or a formula is a value of `label`."""
    with located(label):
        listed = Steps.model_validate(given).values() if isinstance(given, Mapping) else given
    if isinstance(listed, list | tuple):
        listed = [each if _is_entry(each) else {"values": {label: each}} for each in listed]
    return _entries(label, listed)


def _is_entry(given: Any) -> bool:
    return isinstance(given, Mapping) and "distribution" not in given


def _entries(key: str, listed: Any) -> list[Entry]:
    if not isinstance(listed, list | tuple) or not 0 < len(listed) <= MOST_SITUATIONS:
        cause = f"a list of 1 to {MOST_SITUATIONS:,} entries is needed here, not {listed!r:.80}"
        raise InputError(cause, place=key)
    entries = []
    for number, each in enumerate(listed, start=1):
        with located(f"{key}[{number}]"):
            entries.append(Entry.model_validate(each))
    if not any(each.weight for each in entries):
        raise InputError("at least one weight must be above 0", place=key)
    return entries
