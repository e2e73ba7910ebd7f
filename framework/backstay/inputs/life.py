"""Variables over a service life: the age, and the steps at which they are renewed."""

import math
from collections.abc import Collection

from backstay.api.errors import InputError
from backstay.api.life import Life, age_at
from backstay.inputs.distributions.base import Distribution, Given
from backstay.inputs.intervals import check_nesting
from backstay.inputs.law import Law
from backstay.inputs.space import Space

AGE = "age"
MOST_STEPS = 100_000
"""In one life: days, for over two centuries. The time of a sum grows in proportion."""
_MOST_NUMBERS = 20_000_000  # in the states of one life, which are held at once: 160 MB


class Age(Distribution):
    """The whole years completed. A single load state is at any age of the life alike."""

    years: int

    def _law(self, given: Given) -> Law:
        years = self.years
        return Law(
            lambda u: age_at(u, years),
            exact_mean=0.0,  # `backstay eval` shows the new structure
            exact_sd=math.sqrt((years**2 - 1) / 12),
            discrete=True,
        )


def check_intervals(space: Space, years: int | None) -> None:
    """Refuse intervals with no life, too many of them, and those that do not nest."""
    for name, interval in space.intervals.items():
        place = f"variables.{name}.interval"
        if years is None:
            raise InputError("it needs a service life: add [life] with years = 50", place=place)
        count = round(years / interval)
        if count > MOST_STEPS or count * space.dimension > _MOST_NUMBERS:
            most = min(MOST_STEPS, _MOST_NUMBERS // space.dimension)
            cause = (
                f"the life has {count:,} such intervals, and the limit is {most:,}. Take a longer "
                "interval, with largest_of for the short ones in it"
            )
            raise InputError(cause, place=place)
    check_nesting(space.intervals)


def varying(space: Space, years: int | None) -> set[str]:
    """Return the variables that may change in the course of a life, not counting formulas."""
    if years is None:
        return set()
    renewed = {name for name, interval in space.intervals.items() if interval < years}
    return renewed | ({AGE} & space.laws.keys())


def life_of(space: Space, years: int, variables: Collection[str]) -> Life:
    """Return the life of some variables. Others that are renewed faster add no steps to it."""
    by_interval: dict[float, set[int]] = {}
    for name in varying(space, years) & space.intervals.keys() & {*variables}:
        by_interval.setdefault(space.intervals[name], set()).update(space.renewed_axes(name))
    per_year = round(1 / min([1.0, *by_interval]))
    renewals = tuple(
        (round(interval * per_year), tuple(sorted(by_interval[interval])))
        for interval in sorted(by_interval, reverse=True)
    )
    return Life(years, per_year, renewals, space.names.index(AGE) if AGE in variables else None)
