"""A study: what a study file holds, as typed objects."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, SkipValidation

from backstay.api.doubts import Doubt
from backstay.api.errors import InputError, located, suggest
from backstay.api.options import Options, relative_to
from backstay.api.provider import Provider
from backstay.inputs.correlations import Correlation
from backstay.inputs.distributions import Distribution, to_table
from backstay.inputs.distributions.seed import SEEDS, Seed
from backstay.inputs.distributions.unbounded import Normal
from backstay.inputs.life import AGE
from backstay.inputs.variables import Variable, as_variable, check_name, formulas_of
from backstay.studies.life import (
    ServiceLife,
    check_evidence,
    check_periods,
    evidence_in,
    implied_targets,
)
from backstay.studies.limit_states import LimitState, System
from backstay.studies.provider import NamedProvider, named_provider

MAX_VARIABLES = 5_000
MAX_LIMIT_STATES = 1_000

Cost = Literal["cheap", "quick", "expensive"]


class RunOptions(Options):
    """A study's `[run]`. Flags override it."""

    seed: int = Field(default=0, ge=0, lt=2**63)
    """The same study and seed give the same digits."""
    max_calls: int | None = Field(default=None, ge=1)
    """Model runs for each estimator. It is never exceeded."""
    timeout: float | None = Field(default=None, gt=0)
    """Seconds that one model run may take."""
    on_error: Literal["fail", "stop"] = "fail"
    """Whether a failed run counts as a structural failure, or stops the study."""
    retries: int = Field(default=2, ge=0, le=100)
    """Further tries of a run that is lost to the machine, as to a busy licence or a kill."""
    workers: int | None = Field(default=None, ge=0, le=1024)
    """Runs at a time. The default is one for each core; 0 runs the model in this process."""
    cost: Cost | None = None
    """How estimators treat a model run. By default it is measured."""
    gradients: bool = True
    """Whether estimators use the derivatives that a model gives."""
    accept: tuple[Doubt, ...] = ()
    """Doubts about the model that you have examined. They stay as warnings, and allow a pass."""


class Reference(Options):
    """A known answer to show beside the results. No estimator can read it."""

    pf: float = Field(ge=0, le=1)
    """The probability of failure."""
    source: str = ""
    """Where it comes from."""
    limit_state: str | None = None
    """The limit state or system that it is for, if the study has several."""


class Study(Options):
    """A reliability problem: a model, its variables, and what counts as failure."""

    title: str = ""
    """A heading for the results."""
    model: SkipValidation[Provider | Callable[..., Any] | Mapping[str, Any] | str | None] = None
    """A provider's name and settings. In Python also a provider, or a plain function."""
    life: ServiceLife | Mapping[str, Any] | None = None
    """A service life, over which loads are renewed and the structure ages."""
    variables: SkipValidation[Mapping[str, Variable | Mapping[str, Any]]] = Field(default={})
    """Constants, formulas and random variables. The model's inputs are taken by name."""
    correlations: SkipValidation[Sequence[Correlation]] = ()
    """Dependence between random variables."""
    limit_states: SkipValidation[Mapping[str, LimitState]] = Field(default={})
    """What counts as failure, by name."""
    systems: SkipValidation[Mapping[str, System]] = Field(default={})
    """Series, parallel and k-out-of-n systems of limit states, by name."""
    estimators: SkipValidation[Mapping[str, Mapping[str, Any]]] = Field(default={})
    """The estimators to run, each with its options. With none, `auto` runs."""
    run: RunOptions | Mapping[str, Any] = Field(default={})
    """Seed, budget and the handling of failed runs."""
    reference: Reference | Mapping[str, Any] | None = None
    """A known answer, shown beside the results."""

    _file: Path | None = PrivateAttr(None)
    _folder: Path = PrivateAttr(default_factory=Path.cwd)
    _set_aside: frozenset[str] = PrivateAttr(frozenset())
    """Variables behind the formulas that `with_values` replaced: they may be unused now."""
    _chosen_journal: Path | None = PrivateAttr(None)

    @classmethod
    def _tidy(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        tidied = super()._tidy(data)
        for key, limit, read in (
            ("variables", MAX_VARIABLES, as_variable),
            ("limit_states", MAX_LIMIT_STATES, LimitState.model_validate),
            ("systems", MAX_LIMIT_STATES, System.model_validate),
            ("estimators", 100, _as_table),
        ):
            with located(key):
                tidied[key] = _entries(data.get(key, {}), limit, read)
        for name in tidied["variables"]:
            with located(f"variables.{name}"):
                check_name(name)
        listed = data.get("correlations", ())
        if not isinstance(listed, list | tuple):
            raise InputError("write each as [[correlations]]", place="correlations")
        tidied["correlations"] = []
        for number, entry in enumerate(listed, start=1):
            with located(f"correlations[{number}]"):
                tidied["correlations"].append(Correlation.model_validate(entry))
        for key, kind in (("run", RunOptions), ("reference", Reference), ("life", ServiceLife)):
            if data.get(key) is not None:
                with located(key):
                    tidied[key] = kind.model_validate(data[key])
        if tidied.get("life") and AGE in tidied["variables"]:
            cause = "with [life] this name is the whole years completed; rename the variable"
            raise InputError(cause, place=f"variables.{AGE}")
        check_periods(judged := tidied["limit_states"] | tidied["systems"], tidied.get("life"))
        for name, target in implied_targets(judged, tidied.get("life")).items():
            entries = tidied["limit_states" if name in tidied["limit_states"] else "systems"]
            entries[name] = judged[name] = judged[name].model_copy(update={"target_beta": target})
        check_evidence(judged)
        return tidied

    @property
    def file(self) -> Path | None:
        """The file that the study was loaded from."""
        return self._file

    @property
    def _years(self) -> int | None:
        return None if self.life is None else ServiceLife.model_validate(self.life).years

    @property
    def _journal(self) -> Path | None:
        beside = self._file and self._folder / self._file.with_suffix(".journal").name
        return self._chosen_journal or beside

    def _with_journal(self, journal: Path | str | None, cache: bool) -> Self:
        """Return the study with the caller's journal, if one is asked for."""
        if journal is None:
            return self
        if not isinstance(journal, str | os.PathLike) or not str(journal).strip():
            cause = f'give the name of a file, such as "runs.journal", not {journal!r:.80}'
        elif not cache:
            cause = "cache=False keeps no runs, so give one or the other"
        elif (path := Path(journal).expanduser()).is_dir():
            cause = f"'{journal}' is a folder: give the name of a file"
        elif not path.parent.is_dir():
            cause = f"there is no folder '{path.parent}'"
        else:
            study = self.model_copy()
            study._chosen_journal = path.absolute()
            return study
        raise InputError(cause, place="journal")

    def with_values(self, /, **values: float | str) -> Self:
        """Return the study with the named variables or model inputs fixed, as `--set` does."""
        variables, set_aside = dict(self.variables), set(self._set_aside)
        for name, value in values.items():
            with located(f"--set {name}"):
                self._check_settable(name)
                replaced = formulas_of(as_variable(variables.get(name, 0.0)))
                set_aside.update(*(formula.names for formula in replaced.values()))
                variables[name] = _fixed(variables.get(name), as_variable(value))
        study = self.model_copy(update={"variables": variables})
        study._set_aside = frozenset(set_aside)
        return study

    def _check_settable(self, name: str) -> None:
        """Refuse a name that is neither a variable nor an input of the model."""
        if name not in self.variables and not (name == AGE and self.life):
            chosen = provider_of(self)
            inputs = chosen.declaration.inputs if chosen else ()
            if name not in (known := [*self.variables, *(each.name for each in inputs)]):
                raise InputError(f"unknown variable '{name}'. {suggest(name, known)}")

    def _in_order(self, order: Sequence[str]) -> Self:
        """Return the study with those variables that `order` names in that order."""
        moved, named = iter([name for name in order if name in self.variables]), set(order)
        names = [next(moved) if name in named else name for name in self.variables]
        return self.model_copy(update={"variables": {name: self.variables[name] for name in names}})

    @property
    def _judged(self) -> dict[str, LimitState | System]:
        return {**self.limit_states, **self.systems}

    @property
    def _reported(self) -> list[str]:
        """The limit states and systems that get a result."""
        evidence = evidence_in(self._judged)
        return [name for name in self._judged if name not in evidence]

    @property
    def _survived(self) -> list[str]:
        """The limit states that any evidence is made of."""
        names = {name for entry in self._judged.values() for name in entry.given or ()}
        for name, system in reversed(list(self.systems.items())):
            names |= set(system.members) if name in names else set()
        return [name for name in self.limit_states if name in names]

    def _check_judged(self, name: str, place: str = "--limit-state") -> None:
        if name not in self._judged:
            cause = f"unknown limit state '{name}'. {suggest(name, self._judged)}"
            raise InputError(cause, place=place)
        if name not in self._reported:
            cause = f"'{name}' is evidence, with no result of its own. Give it a target for that"
            raise InputError(cause, place=place)

    def _tables(self) -> dict[str, Any]:
        """Return all but the model, as a study file would hold it."""

        def plain(entry: Any) -> Any:
            if isinstance(entry, Distribution):
                return to_table(entry)
            if isinstance(entry, Options):
                return entry.model_dump(mode="json", exclude_none=True)
            if isinstance(entry, Mapping):
                return {key: plain(value) for key, value in entry.items()}
            return [plain(item) for item in entry] if isinstance(entry, list | tuple) else entry

        return {key: plain(value) for key, value in self if value and key != "model"}


def provider_of(study: Study) -> NamedProvider | None:
    """Return the study's provider; None if its limit states are formulas of the variables."""
    with located("model", study.file), relative_to(study._folder):
        return None if study.model is None else named_provider(study.model)


def run_options(study: Study, **flags: int | None) -> RunOptions:
    """Return the study's `[run]`, overridden by the flags that are given."""
    given = {key: flag for key, flag in flags.items() if flag is not None}
    return RunOptions.model_validate(RunOptions.model_validate(study.run).model_dump() | given)


def _fixed(before: object, value: Variable) -> Variable:
    """A random vector that is set to one value keeps its members, for formulas that sum them.

    A seed stays a seed, so that the model still gets a whole number.
    """
    if isinstance(before, Seed) and isinstance(value, float):
        if not (value.is_integer() and 0 <= value < SEEDS):
            raise InputError(f"a seed is a whole number from 0 to {SEEDS - 1}, not {value:.12g}")
        return Seed(value=int(value), size=before.size, each=before.each)
    if isinstance(before, Distribution) and before._is_vector and isinstance(value, float):
        size = len(before.positions) if isinstance(before.positions, tuple) else before.size
        return Normal(mean=value, sd=0, size=size, each=before.each)
    return value


def _as_table(entry: Any) -> dict[str, Any]:
    if not isinstance(entry, Mapping):
        raise InputError(f"a table of keys is needed here, not {entry!r:.80}")
    return dict(entry)


def _entries(table: Any, limit: int, read: Callable[[Any], Any]) -> dict[str, Any]:
    entries = _as_table(table)
    if len(entries) > limit:
        raise InputError(f"a study may have at most {limit:,}, not {len(entries):,}")
    for name, entry in entries.items():
        with located(str(name)):
            entries[name] = read(entry)
    return entries
