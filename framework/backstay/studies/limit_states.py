"""The entries of a study's `[limit_states]` and `[systems]`."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, Literal, Self

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from backstay.api.errors import InputError, located
from backstay.api.events import Logic
from backstay.api.options import Options
from backstay.inputs.formulas import Formula

Target = Literal["RC1-1y", "RC2-1y", "RC3-1y", "RC1-50y", "RC2-50y", "RC3-50y"]

# EN 1990's least beta for ultimate limit states, as listed in De Smedt et al. (2019), table 1.
TARGETS: dict[Target, float] = {
    "RC1-1y": 4.2,
    "RC2-1y": 4.7,
    "RC3-1y": 5.2,
    "RC1-50y": 3.3,
    "RC2-50y": 3.8,
    "RC3-50y": 4.3,
}


def period_of(target: Target) -> int:
    """Return a class's reference period, in years."""
    return int(target.partition("-")[2].removesuffix("y"))


class Judged(Options):
    """Something that can be held to a target."""

    target_beta: float | None = Field(default=None, ge=-10, le=30)
    """The reliability index to reach."""
    target: Target | None = None
    """An EN 1990 reliability class and reference period, instead of `target_beta`."""
    annual_target_beta: float | None = Field(default=None, ge=-10, le=30)
    """With `[life]`, a beta that each year must reach as well, given survival until then."""
    given: tuple[str, ...] | None = Field(default=None, min_length=1)
    """Limit states or systems that the structure is known to have survived."""

    @field_validator("given", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given or None

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if self.target is not None and self.target_beta is not None:
            raise InputError("give target or target_beta, not both")
        return self

    @property
    def required_beta(self) -> float | None:
        """The target as a number."""
        return TARGETS[self.target] if self.target else self.target_beta


class LimitState(Judged):
    """Fails where `capacity - demand`, or `margin`, is zero or less."""

    capacity: float | str | None = None
    """A number, or a formula of variables and responses."""
    demand: float | str | None = None
    """A number, or a formula of variables and responses."""
    margin: float | str | None = None
    """A formula that is positive where the structure is safe, instead of the two above."""
    over: Literal["each", "any"] = "each"
    """For a series or a vector: beta at each instant or member, or that of failing at any."""
    during: tuple[int, int] | None = None
    """With `[life]`, the ages from which and until which it applies: [0, 20] is 20 years."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if list(self.formulas()) not in (["margin"], ["capacity", "demand"]):
            raise InputError("give capacity and demand, or margin alone")
        return self

    def formulas(self) -> dict[str, Formula]:
        """Return the capacity and the demand, or the margin, by key."""
        formulas = {}
        for key in ("capacity", "demand", "margin"):
            if (source := getattr(self, key)) is not None:
                with located(key):
                    formulas[key] = Formula(source)
        return formulas


def names_in(limit_states: Iterable[LimitState]) -> set[str]:
    """Return the variables and responses that these limit states' formulas name."""
    return {name for each in limit_states for f in each.formulas().values() for name in f.names}


class System(Judged):
    """Limit states that fail together: in `series` if any does, in `parallel` if all do.

    Between the two, a system fails if `at_least` so many of its `members` do.
    """

    series: tuple[str, ...] | None = Field(default=None, min_length=1)
    """Names of limit states or earlier systems, any one of which fails the system."""
    parallel: tuple[str, ...] | None = Field(default=None, min_length=1)
    """Names of limit states or earlier systems, all of which must fail."""
    members: tuple[str, ...] = Field(default=(), min_length=1)
    """Names of limit states or earlier systems, of which `at_least` must fail."""
    at_least: int | None = None
    """How many of the `members` must fail for the system to fail."""
    over: Literal["each", "any"] = "each"
    """For members that are series: beta at each instant, or failing at any."""

    @model_validator(mode="after")
    def _one_logic(self) -> Self:
        counts = "members" in self.model_fields_set
        if bool(self.series) + bool(self.parallel) + counts != 1:
            raise InputError("give series or parallel, or members with at_least")
        if counts:
            self._check_count()
        elif self.at_least is not None:
            cause = f"it goes with members: write members in the place of {self.logic}"
            raise InputError(cause, place="at_least")
        else:  # so that `members` names those of any system
            object.__setattr__(self, "members", self.series or self.parallel)
        return self

    def _check_count(self) -> None:
        ((name, times),) = Counter(self.members).most_common(1)
        if times > 1:
            cause = f"'{name}' is named {times} times, and can only fail once"
            raise InputError(cause, place="members")
        wanted = f"give how many members must fail, from 1 to {len(self.members)}"
        if self.at_least is None:
            raise InputError(f"this key is required: {wanted}", place="at_least")
        if not 1 <= self.at_least <= len(self.members):
            raise InputError(f"{wanted}, not {self.at_least}", place="at_least")

    @model_serializer(mode="wrap")
    def _as_given(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        unused = () if self.at_least else ("members", "at_least")
        return {key: value for key, value in dump(self).items() if key not in unused}

    @property
    def logic(self) -> Logic:
        """How its members are joined. At least one of them is "series", and all is "parallel"."""
        if self.series or self.at_least == 1:
            return "series"
        return "parallel" if self.parallel or self.at_least == len(self.members) else "at_least"
