"""The first-order reliability method. Its iteration is in `backstay.numerics.design_point.hlrf`."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from backstay import Array, BudgetExhausted, Estimate, Estimator, Note, Problem
from backstay.numerics import DesignPoint, DesignPointSearch, FailureRegions
from backstay_plugins.estimators.form import diagnostics
from backstay_plugins.estimators.form.systems import Member, combine, from_planes, gradient_of
from backstay_plugins.systems.linear import Cuts

_PROBES_PER_POINT = 12  # about one probe in ten meets a given region
_FEWEST_PROBES = 40  # which then is missed about once in seventy times


class Form(Estimator):
    """First-order reliability method: the limit state as a plane through its design point.

    It takes a few gradients' worth of runs, and gives the design point, importance factors and
    partial factors. It is an approximation with no interval, and blind to failure regions other
    than the one that it finds.
    """

    kind = "approximation"
    knows_at_least = True

    step: float = Field(default=0.01, gt=0, le=1)
    """The finite-difference step, in standard deviations. Widen it for a model with noisy or
    rounded output. The search also widens it by itself when it detects that."""
    tolerance: float = Field(default=0.005, gt=0, lt=1)
    """The accuracy of the design point, in standard deviations. Beta is far more accurate."""
    max_iterations: int = Field(default=50, ge=1)
    """The most gradients to take from one starting point."""
    design_points: int = Field(default=1, ge=1, le=100)
    """The most design points to look for. If several are found, pf counts each."""

    def estimate_all(self, problem: Problem, rng: np.random.Generator) -> list[Estimate]:
        plain = list({m.column: m for event in problem.events for m in event.members}.values())
        members: dict[int, Member] = {}
        for index, event in enumerate(plain):
            start = problem.neighbour.design_point if problem.neighbour and index == 0 else None
            if index and plain[index - 1].name == event.name:
                # The runs at the neighbour's last point give this instant's first gradient too.
                start = next((each.u for each in members[plain[index - 1].column].points), None)
            # A search from cold takes more than an even share of the budget.
            part = problem.only(event, share=min(3 / (len(plain) - index), 1))
            members[event.column] = self._member(part, start)
            part.report(members[event.column].estimate)
        return [
            combine(problem.only(event), members) if event.parts else members[event.column].estimate
            for event in problem.events
        ]

    def _member(self, problem: Problem, start: Array | None) -> Member:
        """Analyse one limit state, and keep the last iterate if the budget runs out."""
        last: list[DesignPoint] = []

        def report(point: DesignPoint) -> None:
            last[:] = [point]
            problem.expect(2 * (1 if options["gradient"] else problem.dimension + 1))
            problem.report(from_planes([point.plane], point.plane)[0])

        options = self.model_dump(include={"step", "tolerance", "max_iterations"})
        try:
            options |= {"gradient": gradient_of(problem), "callback": report}
            search = DesignPointSearch(problem.margin, problem.dimension, **options)
            return self._analyse(problem, search, start)
        except BudgetExhausted as error:
            note = Note("budget", str(error))
            if not last:
                return Member(Estimate().unfinished(note))
            estimate, cuts = from_planes([last[0].plane], last[0].plane)
            return Member(estimate.unfinished(note), cuts, last)

    def _analyse(self, problem: Problem, search: DesignPointSearch, start: Array | None) -> Member:
        # 1. Find the design point u* = beta alpha, by the HL-RF iteration.
        if (point := search.nearest(start)) is None:
            return diagnostics.no_design_point(problem, search)

        # 2. Check, with a few runs, that no other region is nearer and that u* is no saddle.
        regions = FailureRegions(search, [point])
        regions.check()
        regions.check_idle()
        more = len(regions.points) > 1 or not regions.explored
        behind_jump = regions.behind_jump
        point, curvature = search.check_curvature(regions.points[0])

        # 3. If asked, look for further design points.
        regions = FailureRegions(search, [point, *regions.points[1:]])
        if self.design_points > 1:
            probes = max(_PROBES_PER_POINT * self.design_points, _FEWEST_PROBES)
            regions.explore(probes, np.random.default_rng(0), most=self.design_points)
            full = len(regions.points) >= self.design_points
            more = full if regions.points[1:] else more or not regions.explored
        points = regions.points[: self.design_points]

        # 4. Put its tangent plane in the place of the limit state at each: pf = Phi(-beta).
        estimate, cuts = self._approximate(problem, points, curvature, search)
        details = {"design_point_betas": [each.beta for each in points], "step": search.step}
        notes = [*diagnostics.of_search(search, points, self.step, more), *estimate.warnings]
        estimate = replace(estimate, warnings=notes, details={**details, **estimate.details})
        if behind_jump or regions.behind_jump:
            estimate = estimate.unfinished(diagnostics.BEHIND_JUMP)
        elif search.nearer_crossing(points[0]) is not None:
            estimate = replace(estimate, status="not_converged")
        return Member(estimate, cuts, points, search.step)

    def _approximate(
        self,
        problem: Problem,
        points: list[DesignPoint],
        curvature: float,
        search: DesignPointSearch,
    ) -> tuple[Estimate, Cuts]:
        """Return the estimate from the design points. `curvature` is a rough mean at the first."""
        estimate, cuts = from_planes([point.plane for point in points], points[0].plane)
        where = f"{len(points)} design points" if points[1:] else "its design point"
        summary = f"Linearised the limit state at {where}."
        notes = diagnostics.of_curvature(points[0], curvature)
        return replace(estimate, warnings=notes, summary=summary), cuts
