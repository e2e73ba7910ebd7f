"""A study's `[life]`, and the rules for the periods and the evidence of its limit states."""

import math
from collections.abc import Mapping

from pydantic import Field
from scipy.special import log_ndtr, ndtri_exp

from backstay.api.errors import InputError, located, suggest
from backstay.api.options import Options
from backstay.studies.limit_states import TARGETS, LimitState, System, period_of
from backstay.words import counted

MOST_YEARS = 1_000

Entries = Mapping[str, LimitState | System]


class ServiceLife(Options):
    """A study's `[life]`. Each pf is then that of failing at any time in it."""

    years: int = Field(ge=1, le=MOST_YEARS)
    """Its length, in whole years."""


def check_periods(entries: Entries, life: ServiceLife | None) -> None:
    """Refuse years that lie outside the life, and a target for another period than its own."""
    for name, entry in entries.items():
        during = entry.during if isinstance(entry, LimitState) else None
        with located(place_of(name, entry)):
            if life is None:
                for key in ("during", "annual_target_beta"):
                    if getattr(entry, key, None) is not None:
                        cause = "it needs a service life: add [life] with years = 50"
                        raise InputError(cause, place=key)
            elif during and not 0 <= during[0] < during[1] <= life.years:
                cause = f"give two rising ages from 0 to {life.years}, not {list(during)}"
                raise InputError(cause, place="during")
    for name, ages in ages_of(entries, life.years).items() if life else ():
        target = entries[name].target
        if target and period_of(target) != len(ages):
            hint = "annual_target_beta" if period_of(target) == 1 else "target_beta"
            cause = (
                f"{target} is for {counted(period_of(target), 'year')}, but this is the "
                f"probability of failing in {len(ages)}. Give a target for that period, or {hint}"
            )
            raise InputError(cause, place=f"{place_of(name, entries[name])}.target")


def ages_of(entries: Entries, years: int) -> dict[str, range]:
    """Return the ages at which each applies: for a system, from its members' first to last."""
    ages: dict[str, range] = {}
    for name, entry in entries.items():
        if isinstance(entry, LimitState):
            ages[name] = range(*(entry.during or (0, years)))
        else:
            ages[name] = spanned([ages.get(member, range(years)) for member in entry.members])
    return ages


def spanned(ages: list[range]) -> range:
    """Return the ages from the first of these to the last."""
    return range(min(each.start for each in ages), max(each.stop for each in ages))


def check_evidence(entries: Entries) -> None:
    """Refuse evidence that is unknown, that is the limit state itself, or that would be lost."""
    for name, entry in entries.items():
        with located(f"{place_of(name, entry)}.given"):
            for other in entry.given or ():
                if other not in entries:
                    raise InputError(f"unknown limit state '{other}'. {suggest(other, entries)}")
                if other == name:
                    raise InputError(
                        "it cannot be given its own survival. For the service so far, add a limit "
                        "state for those years, with during"
                    )
    for name in evidence_in(entries) & {name for name, entry in entries.items() if entry.given}:
        cause = (
            f"'{name}' is only evidence, and gets no result to update. Name all that was survived "
            "where it is used, or give this a target"
        )
        raise InputError(cause, place=f"{place_of(name, entries[name])}.given")


def implied_targets(entries: Entries, life: ServiceLife | None) -> dict[str, float]:
    """Return a target over the life for each that has only an annual one.

    It follows if every year just meets that, so it adds no demand, and gives the audit a goal.
    """
    return {
        name: math.floor(100 * max(ndtri_exp(len(ages) * log_ndtr(annual)), -10)) / 100
        for name, ages in (ages_of(entries, life.years) if life else {}).items()
        if (annual := entries[name].annual_target_beta) is not None
        and entries[name].required_beta is None
    }


def evidence_in(entries: Entries) -> set[str]:
    """Return those that are only evidence, and get no result: they are given, with no target."""
    named = {name for entry in entries.values() for name in entry.given or ()}
    return {name for name in named if entries[name].required_beta is None}


def annual_target(entry: LimitState | System, years: int) -> float | None:
    """Return the beta to set each year beside: the entry's own, its class's for one year, or the
    one that would give its target if the years failed independently."""
    if entry.annual_target_beta is not None or entry.required_beta is None:
        return entry.annual_target_beta
    for name, beta in TARGETS.items():
        if entry.target and name == f"{entry.target.partition('-')[0]}-1y":
            return beta
    return round(float(ndtri_exp(log_ndtr(entry.required_beta) / years)), 2)


def place_of(name: str, entry: LimitState | System) -> str:
    return f"{'systems' if isinstance(entry, System) else 'limit_states'}.{name}"
