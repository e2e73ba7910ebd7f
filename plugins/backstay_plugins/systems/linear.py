"""First-order system reliability, by cut sets of planes (Hohenbichler and Rackwitz, 1983)."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from backstay import AnalysisError, Event
from backstay.numerics import Plane, cut_set_probability
from backstay_plugins.systems.nesting import fold
from backstay_plugins.systems.sampled import Linearised, sampled_system
from backstay_plugins.systems.shares import events_for_shares, shares_from

Cuts = list[tuple[Plane, ...]]
"""An event that occurs if all the planes of any one tuple fail."""

_MOST_CUTS = 100_000  # each is sampled, and tested against all the others
_MOST_LISTED = 500  # cut sets times members, which take about a second, with at_least
_FOR_PF, _FOR_LIKELIEST = 100_000, 5_000  # samples in a level: for an error of 3%, and 500 failures


def system_probability(event: Event, members: Mapping[int, Cuts]) -> Linearised:
    """Return an event's probability and its parts' shares. `members` is keyed by column.

    Five failures among 40 members come about in 658,008 ways. Such a system is sampled instead.
    """
    likeliest: tuple[int, ...] = ()
    if fold(event, lambda _: False, lambda each, parts: bool(each.at_least) or any(parts)):
        ways = fold(event, lambda m: float(max(len(members[m.column]), 1)), _ways)
        if ways * len(event.members) > _MOST_LISTED:
            return sampled_system(event, members, _FOR_PF)
        likeliest = sampled_system(event, members, _FOR_LIKELIEST).likeliest
    events = event, *events_for_shares(event)
    cuts = (fold(each, lambda m: members[m.column], _joined) for each in events)
    pf, *parts = map(cut_set_probability, cuts)
    return Linearised(pf, shares_from(event, pf, np.array(parts)), likeliest)


def _ways(event: Event, parts: list[float]) -> float:
    """Return the number of an event's cut sets, or one that is too many to list."""
    needed = 1 if event.logic == "series" else event.at_least or len(parts)
    counts = np.eye(1, needed + 1)[0]  # of the ways for none, one, two... of the parts to fail
    for part in parts:
        counts[1:] = np.minimum(counts[1:] + part * counts[:-1], _MOST_LISTED)
    return float(counts[-1])


def _joined(event: Event, parts: list[Cuts]) -> Cuts:
    if event.logic == "series":
        return _distinct(cut for part in parts for cut in part)
    if event.at_least:
        choices = itertools.combinations(parts, event.at_least)
        return _distinct(cut for choice in choices for cut in _together(event, choice))
    return _together(event, parts)


def _together(event: Event, parts: Sequence[Cuts]) -> Cuts:
    if math.prod(map(len, parts)) > _MOST_CUTS:
        raise AnalysisError(
            f"'{event.name}' can fail in more than {_MOST_CUTS:,} ways, too many to combine. "
            "Use a sampling estimator."
        )
    return _distinct(sum(choice, ()) for choice in itertools.product(*parts))


def _distinct(cuts: Iterable[tuple[Plane, ...]]) -> Cuts:
    """Drop the planes and cuts that come again where parts of a system share a member."""
    planes = ({id(plane): plane for plane in cut} for cut in cuts)
    return list({frozenset(cut): tuple(cut.values()) for cut in planes}.values())
