"""The entries of a study's `[[correlations]]`."""

from typing import Literal, Self

from pydantic import Field, model_validator

from backstay.api.errors import InputError
from backstay.api.options import File, Options

MEASURES = ("pearson", "spearman", "kendall")


class Correlation(Options):
    """The dependence of two random variables, or of all those in a matrix."""

    between: tuple[str, str] | None = None
    """The names of the two variables."""
    pearson: float | None = Field(default=None, ge=-1, le=1)
    """The linear correlation of the variables themselves."""
    spearman: float | None = Field(default=None, ge=-1, le=1)
    """Their rank correlation."""
    kendall: float | None = Field(default=None, ge=-1, le=1)
    """Kendall's tau, the one measure that serves every copula."""
    copula: Literal["gaussian", "gumbel", "clayton", "frank", "t"] | None = None
    """Gaussian by default. Large values come together in gumbel, small in clayton, both in t."""
    df: float | None = Field(default=None, ge=1, le=1e6)
    """The degrees of freedom of a t copula. With fewer, extremes come together more often."""
    file: File | None = None
    """Instead of `between`: a matrix, with the names in its first row and column."""
    sheet: str | None = None
    """The sheet to read, if `file` is a workbook with several."""
    measure: Literal["pearson", "spearman", "kendall"] | None = None
    """What the matrix holds. The default is pearson."""

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        given = [key for key in MEASURES if getattr(self, key) is not None]
        if (self.between is None) == (self.file is None):
            raise InputError("give between, the names of two variables, or file", place="between")
        if self.file is None and len(given) != 1:
            raise InputError("give pearson or spearman, or kendall")
        for key in given if self.file else ():
            raise InputError(f'the file gives the values: write measure = "{key}"', place=key)
        for key in ("sheet", "measure") if self.file is None else ():
            if getattr(self, key) is not None:
                raise InputError("it is for a matrix: give file too", place=key)
        if (self.df is None) == (self.copula == "t"):
            raise InputError('copula = "t" and df, its degrees of freedom, go together', place="df")
        if self._family != "gaussian" and self._measure != "kendall":
            wanted = 'measure = "kendall"' if self.file else "kendall"
            cause = f"a {self.copula} copula is given by Kendall's tau: write {wanted}"
            raise InputError(cause, place="measure" if self.file else self._measure)
        return self

    @property
    def _family(self) -> str:
        return self.copula or "gaussian"

    @property
    def _measure(self) -> str:
        given = (key for key in MEASURES if getattr(self, key) is not None)
        return next(given, self.measure or "pearson")
