"""The warnings that follow from a design-point search."""

import math
from collections.abc import Iterator

import numpy as np

from backstay import Estimate, Note, Problem
from backstay.numerics import DesignPoint, DesignPointSearch
from backstay_plugins.estimators.form.systems import NOTABLE_FACTOR, Member

BEHIND_JUMP = Note(
    "unexplored",
    "A run failed behind a jump of the margin, where no design point could be found, so pf may be "
    "far too low. Use auto.",
)


def of_curvature(point: DesignPoint, curvature: float) -> list[Note]:
    """Warn if Breitung's (1984) factor on pf is notable, with all curvatures equal to this."""
    log_factor = -(len(point.u) - 1) / 2 * math.log(max(1 + point.beta * curvature, 0.01))
    if point.corner or abs(log_factor) <= math.log(NOTABLE_FACTOR):
        return []
    message = (
        "The limit state is strongly curved at the design point, so the true pf is "
        f"probably {'higher' if curvature < 0 else 'lower'}. Check with sorm, is or auto."
    )
    return [Note("curved", message)]


def of_search(
    search: DesignPointSearch, points: list[DesignPoint], step: float, more: bool
) -> Iterator[Note]:
    """Yield the warnings on the design points found. `more` says that there may be others."""
    nearest = points[0]
    if points[1:]:
        listed = ", ".join(f"{point.beta:.3f}" for point in points)
        advice = "Raise `design_points`, or check" if more else "Check"
        message = (
            f"There are several design points, with betas {listed}. pf is an approximation around "
            f"these alone, and there may be more. {advice} with is or auto."
        )
        yield Note("several_design_points", message)
    elif more or search.nearer_crossing(nearest) is not None:
        message = (
            "The limit state is also crossed in another direction, which this result leaves "
            "out. Set `design_points = 5` to look for more, or use auto."
        )
        yield Note("several_design_points", message)
    if nearest.corner:
        message = "The design point is a corner of the limit state, where a plane fits badly."
        yield Note("corner", f"{message} Use is or auto, or state the faces as a system.")
    if search.distrusted:
        message = (
            "The model's derivatives disagree with a run beside the design point, so differences "
            "were used instead. They may be wrong there, or the output may be noisy."
        )
        yield Note("wrong_gradient", message)
    if search.step > step:
        message = (
            f"The model's output is noisy or rounded, so the step was widened from {step:g} to "
            f"{search.step:g}. Set `step = {search.step:g}` to save runs."
        )
        yield Note("step_widened", message)
    if search.nearest_failed_run < nearest.beta - 0.05:
        message = (
            f"A run failed {search.nearest_failed_run:.2f} standard deviations from the median, "
            "nearer than the design point. Failed runs count as failures, and this leaves them out."
        )
        yield Note("failed_runs_nearer", message)


def no_design_point(problem: Problem, search: DesignPointSearch) -> Member:
    """Say why a search found nothing. A limit state that is out of reach still serves a system."""
    g, distance = problem.margin(np.zeros(problem.dimension))[0], search.nearest_failed_run
    cause = {
        "constant": f"the margin is {g:g} at every point tried. If the model's output is "
        "rounded, write more digits or widen `step`",
        "noise": "the margin is too noisy or too coarsely rounded for a gradient, even with the "
        "widest `step`. Write more digits, or use is or auto",
        "jumps": "the search did not settle. The limit state may have jumps. If the model's output "
        "is noisy or rounded, widen `step`; otherwise use is or auto",
        "failed_runs": f"failed runs stopped the search, the nearest {distance:.2f} standard "
        "deviations from the median. They count as failures: use is or auto",
        "out_of_reach": f"every point tried is {'safe' if g > 0 else 'failed'}, so the limit state "
        "may never be reached",
    }[search.obstacle]
    note = Note("no_design_point", f"No design point was found: {cause}.")
    out_of_reach = search.obstacle in ("constant", "out_of_reach")
    return Member(Estimate().unfinished(note), ([] if g > 0 else [()]) if out_of_reach else None)
