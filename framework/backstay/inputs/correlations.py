"""The entries of a study's `[[correlations]]`."""

from typing import Self

from pydantic import Field, model_validator

from backstay.api.errors import InputError
from backstay.api.options import Options


class Correlation(Options):
    """The dependence of two random variables, through a Gaussian copula."""

    between: tuple[str, str]
    """The names of the two variables."""
    pearson: float | None = Field(default=None, ge=-1, le=1)
    """The linear correlation of the variables themselves."""
    spearman: float | None = Field(default=None, ge=-1, le=1)
    """Their rank correlation."""

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        if (self.pearson is None) == (self.spearman is None):
            raise InputError("give pearson or spearman")
        return self
