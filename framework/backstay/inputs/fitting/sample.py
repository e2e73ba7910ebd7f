"""The values that a law is fitted to."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from backstay.api.arrays import Array
from backstay.api.errors import InputError
from backstay.files.table import Table
from backstay.words import counted

FEWEST = 3
"""With two values the predictive law has no mean. EN 1990, Annex D, begins at three too."""
MOST = 100_000
_ALIKE = 1e-9  # of their size: values that scatter less differ by rounding
_RANGE = 1e100  # beyond it, or its inverse, squares lose their digits


@dataclass(frozen=True)
class Sample:
    """Measurements, annual maxima, or the peaks above a `threshold` in a record of some `years`.

    noun: what one value is called.
    notes: what the user should know of how the values were chosen.
    """

    values: tuple[float, ...]
    threshold: float | None = None
    years: float = 0.0
    noun: str = field(default="value", compare=False)
    name: str = field(default="", compare=False)
    unit: str | None = field(default=None, compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)
    incomplete: tuple[str, ...] = field(default=(), compare=False)
    table: Table | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        file, size = self.table.path if self.table else None, len(self.values)
        if not FEWEST <= size <= MOST:
            limit = f"at least {FEWEST}" if size < FEWEST else f"at most {MOST:,}"
            cause = f"a law can be fitted to {limit} values, and this gives {self.counted}"
            raise InputError(" ".join([f"{cause}.", *self.notes]).removesuffix("."), file)
        low, high = min(self.values), max(self.values)
        if high - low <= _ALIKE * (largest := max(abs(low), abs(high))):
            raise InputError(
                f"all {size:,} values are {low:g}, which shows no scatter to fit. Give a constant, "
                "or a law with the scatter that you expect",
                file,
            )
        if not 1 / _RANGE < largest < _RANGE:
            raise InputError(f"values as extreme as {largest:g} cannot be fitted", file)

    @property
    def counted(self) -> str:
        return counted(len(self.values), self.noun)

    def as_law(self, u: Array) -> Array:
        """Return the normal images under the law, of values with the images u among their kind.

        They differ for peaks, whose law is that of a year's largest.
        """
        if self.threshold is None:
            return u
        return special.ndtri_exp(-self._rate * special.ndtr(-u))

    def as_values(self, u: Array) -> Array:
        """The inverse of `as_law`."""
        if self.threshold is None:
            return u
        return -special.ndtri(np.minimum(-special.log_ndtr(u) / self._rate, 1))

    @property
    def positions(self) -> Array:
        """The median normal image, under the law, of each value in rising order."""
        ranks: Array = np.arange(1.0, len(self.values) + 1, dtype=np.float64)
        shares = np.asarray(special.betaincinv(ranks, ranks[::-1], 0.5), dtype=np.float64)
        return self.as_law(special.ndtri(shares))

    @property
    def _rate(self) -> float:
        return len(self.values) / self.years
