"""A system of planes whose cut sets need not be listed: it is sampled, which costs no run."""

from collections import Counter, deque
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from backstay import Array, Event
from backstay.numerics import Plane, subset_levels
from backstay_plugins.systems.nesting import unscaled
from backstay_plugins.systems.shares import (
    margins_for_shares,
    margins_from,
    named_shares,
    shares_in_failures,
)

_NUMBERS = 4_000_000  # samples of a level times planes: 32 MB, of which a step holds a few copies
_FEWEST_SAMPLES = 5_000  # for an error in pf of about 10%, or 0.03 in beta
_OUT_OF_REACH = 1e3  # sd: the margin of a member that never fails, or always does


class Linearised(NamedTuple):
    """A system's probability and its parts' shares, with planes in the place of its members.

    likeliest: the columns of the fewest members that most often fail it together, if sampled.
    """

    pf: float
    shares: dict[str, float] | None
    likeliest: tuple[int, ...] = ()


def margin_of_cuts(cuts: Iterable[Sequence[Array]], size: int) -> Array:
    """Return the margin (size,) of cut sets, from the distances of the points to their planes."""
    margin = np.full(size, _OUT_OF_REACH)
    for distances in cuts:
        np.minimum(margin, np.max(distances, axis=0, initial=-_OUT_OF_REACH), out=margin)
    return margin


def sampled_system(
    event: Event, members: Mapping[int, Sequence[Sequence[Plane]]], samples: int
) -> Linearised:
    """Apply subset simulation with up to `samples` a level. `members` are cut sets by column."""
    event = unscaled(event)  # the margins are all distances in standard deviations
    own = [members[member.column] for member in event.members]
    planes = [plane for cuts in own for cut in cuts for plane in cut]
    # Only the directions that the planes span matter, however many variables there are.
    alphas = np.array([plane.alpha for plane in planes] or [np.zeros(1)])
    alphas = np.linalg.qr(alphas.T).R.T
    betas = np.array([plane.beta for plane in planes] or [0.0])

    def of_members(u: Array) -> Array:
        distances = iter(betas[:, None] - alphas @ u.T)
        each = ([[next(distances) for _ in cut] for cut in cuts] for cuts in own)
        return np.array([margin_of_cuts(cuts, len(u)) for cuts in each]).T

    def margin(u: Array) -> Array:
        return event.combine(of_members(u))

    samples = min(samples, max(_NUMBERS // len(betas), _FEWEST_SAMPLES))
    levels = subset_levels(margin, alphas.shape[1], samples, np.random.default_rng(0))
    last = deque(levels, maxlen=1)[0]
    if not len(failures := of_members(last.u[last.fails])):
        return Linearised(0.0, None)
    pf = last.probability * float(last.fails.mean())
    parts = margins_for_shares(event, partial(margins_from, event, failures)) <= 0
    # Failures of the system do not show how often a part fails alone, which parallel shares need.
    shares = named_shares(event, parts.mean(axis=0)) if shares_in_failures(event) else None
    counts = Counter(tuple(np.flatnonzero(row).tolist()) for row in failures <= 0)
    likeliest = min(counts, key=lambda failed: (len(failed), -counts[failed]))
    return Linearised(pf, shares, tuple(event.members[index].column for index in likeliest))
