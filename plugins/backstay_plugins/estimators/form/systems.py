"""What FORM and SORM know of a limit state, and how that adds up to a system."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from backstay import AnalysisError, Array, BudgetExhausted, Estimate, Event, Note, Problem
from backstay.numerics import DesignPoint, Plane, cut_set_probability, joint_design_point
from backstay_plugins.failures import of_planes
from backstay_plugins.systems.linear import Cuts, system_probability
from backstay_plugins.systems.sampled import margin_of_cuts

NOTABLE_FACTOR = 1.25  # on pf: the error that a result may not have in silence
_MOST_POINTS = 40  # design points about which a system's planes are sampled


@dataclass(frozen=True)
class Member:
    """The outcome for one plain event. `cuts` is None if nothing can stand in for it."""

    estimate: Estimate
    cuts: Cuts | None = None
    points: list[DesignPoint] = field(default_factory=list)
    step: float = 0.01


def gradient_of(problem: Problem) -> Callable[[Array], Array | None] | None:
    """Return the gradient for a design-point search, if the model gives derivatives."""
    return problem.gradient if problem.differentiable() else None


def from_planes(planes: list[Plane], nearest: Plane) -> tuple[Estimate, Cuts]:
    """Return the estimate for a limit state that is replaced by one plane per design point."""
    # If the origin fails, it is the safe regions that lie beyond the planes.
    cuts: Cuts = [(plane,) for plane in planes] if nearest.beta > 0 else [tuple(planes)]
    design_point = nearest.beta * nearest.alpha
    pf, beta = (cut_set_probability(cuts), None) if planes[1:] else (None, planes[0].beta)
    failures = of_planes(partial(_margin, cuts), _points(planes)) if planes[1:] else None
    return Estimate(
        pf, beta=beta, design_point=design_point, direction=nearest.alpha, failures=failures
    ), cuts


def _margin(cuts: Cuts, u: Array) -> Array:
    """Return the margin that planes stand for. With no cut set it never fails."""
    return margin_of_cuts(([plane.beta - u @ plane.alpha for plane in cut] for cut in cuts), len(u))


def _points(planes: list[Plane]) -> Array:
    nearest = sorted(planes, key=lambda plane: plane.beta)[:_MOST_POINTS]
    return np.array([plane.beta * plane.alpha for plane in nearest])


def combine(problem: Problem, members: Mapping[int, Member]) -> Estimate:
    """Return the estimate for the problem's only event, a system, from those of its members."""
    event = problem.event
    own = {part: members[part.column] for part in event.members}
    notes = _gathered(own)
    # A member whose limit state is out of reach has stand-in cuts, and does no harm.
    lost = [part for part, member in own.items() if member.cuts is None]
    doubtful = any(m.points and m.estimate.status != "ok" for m in own.values())
    cuts = {part.column: member.cuts or [] for part, member in own.items()}
    try:
        pf, shares, likeliest = system_probability(event, cuts)
        failing = {part: member for part, member in own.items() if part.column in likeliest}
        plain = event.logic == "parallel" and not any(part.parts for part in event.parts)
        joint = _joint(problem, own if plain else failing) if not lost else None
    except (AnalysisError, BudgetExhausted) as error:
        code = "budget" if isinstance(error, BudgetExhausted) else "system_too_large"
        return Estimate(status="not_converged", warnings=[*notes, Note(code, str(error))])
    summary = f"Combined the design points of {len(own)} member{'s' * (len(own) > 1)}."
    planes = [m.points[0].plane for m in own.values() if m.points]
    governing = min(planes, key=lambda plane: plane.beta, default=None)

    def margin(u: Array) -> Array:
        if joint and not failing:
            return _margin([tuple(joint[1])], u)
        return event.combine(np.column_stack([_margin(cuts[part.column], u) for part in own]))

    if failing:
        governing, doubts = _of_likeliest(failing, joint)
        notes += doubts
    elif joint:
        u, tangent_planes = joint
        scale = (together := cut_set_probability([tangent_planes])) / pf if pf else 0.0
        pf, shares = together, shares and {k: min(v * scale, 1.0) for k, v in shares.items()}
        governing = Plane(u / math.hypot(*u), math.hypot(*u))
        summary = f"Linearised {len(own)} members at their joint design point."
    elif event.logic == "parallel":
        governing = max(planes, key=lambda plane: plane.beta, default=None)
    if pf == 0 and not lost:
        notes.append(Note("no_design_point", "The linearised members never fail the system."))
    return Estimate(
        pf or None,
        status="not_converged" if lost or doubtful or pf == 0 else "ok",
        warnings=notes,
        summary=summary,
        shares=shares,
        design_point=governing.beta * governing.alpha if governing and pf else None,
        direction=governing.alpha if governing and pf else None,
        failures=of_planes(margin, _points(planes)) if planes and len(own) > 1 else None,
    )


def _gathered(members: Mapping[Event, Member]) -> list[Note]:
    """Return one note for each kind that the members have, in the words of the first of them."""
    by_code: dict[str, list[tuple[Event, Note]]] = {}
    for part, member in members.items():
        for note in member.estimate.warnings:
            by_code.setdefault(note.code, []).append((part, note))
    notes = []
    for (part, note), *others in by_code.values():
        more = f" and {len(others)} more" if others else ""
        notes.append(replace(note, message=f"{part.label}{more}: {note.message}"))
    return notes


def _of_likeliest(
    members: Mapping[Event, Member], joint: tuple[Array, list[Plane]] | None
) -> tuple[Plane | None, list[Note]]:
    """Return the plane through the point where members fail together, and any warning.

    A system with many cut sets keeps the planes at its members' own design points. Those at the
    joint point of its likeliest cut set show how far that can be trusted.
    """
    planes = [member.points[0].plane for member in members.values() if member.points]
    if joint is None:
        return max(planes, key=lambda plane: plane.beta, default=None), []
    u, tangent_planes = joint
    apart, together = (cut_set_probability([each]) for each in (planes, tangent_planes))
    governing = Plane(u / math.hypot(*u), math.hypot(*u))
    if together <= NOTABLE_FACTOR * apart and apart <= NOTABLE_FACTOR * together:
        return governing, []
    message = (
        "The members curve between their own design points and where they fail together, so the "
        f"true pf is probably {'higher' if together > apart else 'lower'}. Check with is or auto."
    )
    return governing, [Note("curved", message)]


def _joint(problem: Problem, members: Mapping[Event, Member]) -> tuple[Array, list[Plane]] | None:
    """Linearise members where they all fail, not at their own points."""
    if not members or any(len(member.points) != 1 for member in members.values()):
        return None
    return joint_design_point(
        [problem.only(part).margin for part in members],
        [member.points[0].plane for member in members.values()],
        max(member.step for member in members.values()),
        [gradient_of(problem.only(part)) for part in members],
    )
