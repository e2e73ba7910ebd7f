"""The keys that fit a distribution to measurements."""

from dataclasses import fields, replace
from typing import Any, ClassVar, Self

from pydantic import Field, field_validator, model_validator

from backstay.api.arrays import Array
from backstay.api.errors import InputError, located
from backstay.api.options import File
from backstay.inputs.distributions.base import ByMoments, Distribution, Given, Number, bounds_of
from backstay.inputs.fitting.families import FAMILIES
from backstay.inputs.fitting.fit import Fit, FittedLaw
from backstay.inputs.fitting.source import Source
from backstay.inputs.law import Law, Movable, unit_caveat

_BESIDE = (
    *("lower", "upper", "largest_of", "interval", "occurrence"),
    *("characteristic", "correlation", "correlation_length"),
)
_OF_THE_DATA = tuple(each.name for each in fields(Source))


class Fittable(ByMoments):
    """A distribution whose parameters may come from measurements."""

    _family: ClassVar[str]

    fit: tuple[float, ...] | File | None = None
    """Measurements to take the parameters from: a list, or a table."""
    column: str | None = None
    """With `fit`, the column's header, if the table has several."""
    statistical_uncertainty: bool | None = None
    """With `fit`, allow for the uncertainty of the parameters. The default is true."""
    annual_maxima: bool | None = None
    """With `fit`, take the largest value of each year from a dated series."""
    year_starts: int | None = Field(default=None, ge=1, le=12)
    """With `annual_maxima`, the month in which a year begins: 7 keeps northern winters whole."""

    @field_validator("fit", mode="before")
    @classmethod
    def _as_values(cls, fit: Any) -> Any:
        return fit.tolist() if hasattr(fit, "tolist") else fit

    @model_validator(mode="after")
    def _fitted_or_given(self) -> Self:
        if self.fit is None:
            for key in (*_OF_THE_DATA, "statistical_uncertainty"):
                if key not in Distribution.model_fields and getattr(self, key, None) is not None:
                    raise InputError("it is for a fitted law: give fit too", place=key)
            return self
        held = (*_BESIDE, FAMILIES[self._family].end, "shape" * (self._family == "gev"))
        for key in [key for key in self.numbers() if key not in held]:
            raise InputError("with fit it comes from the data: give one or the other", place=key)
        return self

    def _whole(self, given: Given) -> Law:
        if self.fit is None:
            return super()._whole(given)
        fit, uncertain = self._fit(given), self.statistical_uncertainty is not False
        with located("fit"):
            best_given = given.changed(**fit.keys)
        likeliest, parent = super()._whole(best_given), self._law(best_given)
        count = given.positive("largest_of") if "largest_of" in given else 1.0
        law = fit.predictive(count, *bounds_of(given)) if uncertain else likeliest

        def at(mean: float, sd: float) -> Law:
            """Every value moves as it would under the likeliest law."""
            moved, images = self._moved(parent, best_given, mean, sd), parent.inverse
            assert images is not None

            def exact(u: Array) -> Array:
                return moved.exact(images(law.exact(u)))

            return Law(exact) if self._shaped_by else law.stretched(mean, sd, parent)

        caveats = [unit_caveat(given.unit, fit.sample.unit)]
        caveats += [f"is fitted to {fit.sample.counted}."] * bool(fit.sample.notes)
        caveat = " ".join([" It ".join(filter(None, caveats)), *fit.sample.notes])
        movable = None if self._is_vector else Movable(parent, at)  # members would not move alone
        law = replace(law, caveat=caveat, movable=movable if uncertain else law.movable)
        return FittedLaw(**vars(law), fit=fit, likeliest=likeliest if uncertain else None)

    def _fit(self, given: Given) -> Fit:
        keys = {key: getattr(self, key, None) for key in _OF_THE_DATA} | {"unit": given.unit}
        source, family = Source(**keys), FAMILIES[self._family]  # type: ignore[arg-type]
        if family.side < 0 and family.end not in given:
            raise InputError("give location, the greatest value that it can take")
        with located("fit"):
            return Fit(
                self._family, source.sample(), given.get(family.end, 0.0), given.get("shape")
            )


class Located(Fittable):
    location: Number | None = None
    """The law's own location parameter."""
    scale: Number | None = None
    """The law's own scale parameter."""


class Shaped(Located):
    shape: Number | None = None
    """The law's own shape parameter."""


class OfMaxima(Located):
    """A law that may be fitted to the peaks of a series. It is then that of a year's largest."""

    threshold: float | None = None
    """With `fit`, take the peaks above this value."""
    separation: float | None = Field(default=None, ge=0)
    """With `threshold`, the days without a value above it that end a storm. The default is 3."""
    years: float | None = Field(default=None, gt=0)
    """With `threshold`, the length of the record. The values are then peaks, and need no dates."""
