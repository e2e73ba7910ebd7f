"""The failure regions of all the events of a problem, and one density that covers them."""

import contextlib
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from backstay import Array, BudgetExhausted, Estimate, Event, Note, Problem
from backstay.numerics import DesignPointSearch, FailureRegions, Gaussian
from backstay_plugins.estimators.form.systems import gradient_of
from backstay_plugins.estimators.importance_sampling.records import (
    Records,
    doubted,
    towards_milder_loads,
)
from backstay_plugins.systems.nesting import leaves

_FEWEST_SCOUTS = 40
_SAMPLES_TO_SETTLE = 500
_SAMPLES_OF_RECORDS = 5000  # with fewer, a run is too likely to end before it meets a severe one
_SWEPT = 2000  # points in each level of a sweep: a dozen meet a region that takes three extremes
_AMPLE = 100 * _SWEPT  # a budget with room to sweep


def _ways(event: Event) -> list[Event]:
    """Return the ways in which an event fails. Each member of a series is searched by itself."""
    return leaves(event, lambda each: each.logic == "series")


@dataclass(frozen=True)
class Proposal:
    """Regions by way of failing, and the merged `components` of them all with their `shares`.

    All lie on the axes that are no `records`.
    """

    regions: dict[Event, FailureRegions]
    components: list[Gaussian]
    shares: Array
    scouts: int
    cut_short: bool
    """Whether the budget ended a search for further regions."""
    records: Records

    @property
    def fewest_samples(self) -> int:
        """The samples that it takes to trust the centres, if no gradient has led to some."""
        if self.records:
            return _SAMPLES_OF_RECORDS
        return _SAMPLES_TO_SETTLE if any(each.others for each in self.regions.values()) else 0

    def has(self, event: Event) -> bool:
        """Return whether any failure region of the event was found."""
        return any(each.components for each in self._of(event))

    def complete(self, event: Event) -> bool:
        """Return whether enough probes went out, and all that matters of them was followed up."""
        return self.scouts >= _FEWEST_SCOUTS and all(each.explored for each in self._of(event))

    def describe(self, event: Event) -> str:
        """Return the number of the event's regions in words."""
        count = sum(len(each.components) for each in self._of(event))
        return f"{count} centres of failure" if count != 1 else "one centre of failure"

    def densities(
        self, without: int | None
    ) -> tuple[list[Gaussian], Array, tuple[Gaussian, float]]:
        """Return the mixture and its shares, and a wide component and its, less an axis."""
        components, (wide, share) = self.components, self._guard()
        if without is not None:
            *components, wide = (
                Gaussian(np.delete(b.mean, without), b.rest) for b in [*components, wide]
            )
        if self.records:
            return towards_milder_loads(components, self.shares, wide)
        return components, self.shares, (wide, share)

    def nothing(self, event: Event) -> Estimate:
        """Return the estimate for an event of which no sample has failed."""
        if self.records:
            message = "No failure was found, and a search under one record bounds no other. Use mc."
            return Estimate().unfinished(Note("no_failures", message))
        if (bound := sum(each.bound for each in self._of(event))) < 1:
            message = f"No failure was found, so only a bound is known: pf is below {bound:.1g}."
            bounded = Estimate(None, (0.0, bound), low_if_safe=0.0)
            return bounded.unfinished(Note("no_failures", message))
        return Estimate().unfinished(Note("budget", "The runs allowed gave no failing sample."))

    def qualify(self, event: Event, estimate: Estimate, samples: int) -> Estimate:
        """Add the nearest design point, and say so if some region may have been missed."""
        regions = self._of(event)
        planes = [point.plane for each in regions for point in each.points]
        if planes and not self.records:  # one record's design point is not that of all
            direction, beta = min(planes, key=lambda plane: plane.beta)
            estimate = replace(estimate, design_point=beta * direction, direction=direction)
        effective = estimate.details["effective_sample_size"]
        if self.records:
            estimate = doubted(estimate, effective)
        if self.scouts == 0:
            message = (
                "No other failure region was looked for, so the interval covers this one alone."
            )
            return replace(estimate, warnings=(*estimate.warnings, Note("unexplored", message)))
        # A density that no gradient has placed gives too low a pf until it has settled.
        needed = min(1.5 * len(self.components[0].mean), 150)
        unsettled = samples < _SAMPLES_TO_SETTLE or effective < needed
        rough = unsettled and any(each.others for each in regions)
        if rough or not self.complete(event):
            message = (
                "The search for other failure regions could not be finished, so pf may be too "
                "low. Allow more runs, or use subset."
            )
            return estimate.unfinished(Note("unexplored", message))
        wide, share = self._guard()
        if any(r.crowded and samples * share * ndtr(-r.beta / wide.rest) < 10 for r in regions):
            message = (
                "There are too many failure regions to cover, so pf may be too low. Use subset."
            )
            return estimate.unfinished(Note("unexplored", message))
        return estimate

    def _of(self, event: Event) -> list[FailureRegions]:
        return [self.regions[way] for way in _ways(event)]

    def _guard(self) -> tuple[Gaussian, float]:
        """Return a component at the origin that reaches the failures in every direction."""
        crowded = [each.beta for each in self.regions.values() if each.crowded]
        beta = min(crowded or [math.hypot(*component.mean) for component in self.components])
        origin = np.zeros(len(self.components[0].mean))
        return Gaussian(origin, math.sqrt(1 + beta**2 / len(origin))), 0.4 if crowded else 0.05


def find_proposal(
    problem: Problem, rng: np.random.Generator, explore: bool, samples: int | None
) -> Proposal:
    """Find the regions, and leave room in the budget for `samples`, or a third of it."""
    scouts, level, patience = (500, 1000, 6) if problem.cheap else (100, 200, 3)
    ample = problem.cheap
    if (budget := problem.remaining) is not None:
        ample = budget >= _AMPLE
        problem = problem.limited(budget - min(samples or budget, budget // 3))
        scouts = max(min(scouts, budget // 5), 1)
        level = max(min(level, budget // 14), 10)
    # The same numbers for every event, so that they share runs.
    key = int(rng.integers(2**63))
    ways = list(dict.fromkeys(way for event in problem.events for way in _ways(event)))
    records = Records(problem)
    regions = {way: _unexplored(problem.only(way), records, scouts // 2 + 1, key) for way in ways}
    start = problem.neighbour.design_point if problem.neighbour and not records else None
    starts, cut_short = [] if start is None else [start], False
    for index, way in enumerate(ways):
        found = regions[way]
        if index:
            follows = ways[index - 1].name == way.name
            starts = [point.u for point in regions[ways[index - 1]].points] if follows else []
        problem.expect(5 * (problem.dimension + 1) + scouts + (samples or 1000))
        with contextlib.suppress(BudgetExhausted):
            found.locate(starts, level, np.random.default_rng(key))
        try:
            if explore:
                found.explore(scouts, np.random.default_rng([key, 1]), patience=patience)
            if explore and ample:
                found.sweep(_SWEPT, np.random.default_rng([key, 2]))
        except BudgetExhausted:
            cut_short = True
    components, shares = _merged(problem.events, regions)
    return Proposal(regions, components, shares, scouts if explore else 0, cut_short, records)


def _unexplored(problem: Problem, records: Records, tries: int, key: int) -> FailureRegions:
    rng = np.random.default_rng([key, 3])
    # A sampling density one deviation wide has no use for a more exact centre.
    search = DesignPointSearch(
        records.held(problem, tries, rng) if records else problem.margin,
        len(records.others),
        gradient=gradient_of(problem),
        tolerance=0.2,
        max_iterations=12,
    )
    return FailureRegions(search, for_sampling=True)


def _merged(
    events: tuple[Event, ...], regions: dict[Event, FailureRegions]
) -> tuple[list[Gaussian], Array]:
    """Return a component and share for each group of nearby regions that matters to an event."""
    components: list[Gaussian] = []
    shares: list[float] = []
    for event in events:
        own = [component for way in _ways(event) for component in regions[way].components]
        tails = ndtr(-np.array([math.hypot(*component.mean) for component in own]))
        for index in np.argsort(-tails):
            if (share := tails[index] / tails.sum()) < 1e-4:
                break
            near = (
                i
                for i, component in enumerate(components)
                if math.dist(component.mean, own[index].mean) < 0.8
            )
            if (twin := next(near, None)) is None:
                components.append(own[index])
                shares.append(share)
            else:
                shares[twin] = max(shares[twin], share)
    # A region's tail probability is a poor guess at its weight, so the shares are evened out.
    roots = np.sqrt(shares)
    return components, roots / roots.sum()
