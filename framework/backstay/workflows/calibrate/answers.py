"""What a calibration's betas come to, and the reasons not to rely on its factors."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from backstay.api.doubts import as_clause, doubts_among
from backstay.api.estimate import Note
from backstay.inputs.distributions import Distribution
from backstay.words import counted, listed
from backstay.workflows.calibrate.cases import Case
from backstay.workflows.calibrate.curves import half_width
from backstay.workflows.calibrate.document import Design, Situation, Summary, TargetDesign
from backstay.workflows.calibrate.search import Search

_NOTABLE = 0.1  # in beta: the width that failed runs may add to an interval
_INVOLVED = 0.1  # a factor's share in a change that moves no beta


def summary(
    situations: Sequence[Situation], designs: Sequence[Design | None], target: float
) -> Summary | None:
    """Return the weighted figures of some designs, or None unless all have a beta."""
    counting = [(s, design) for s, design in zip(situations, designs, strict=True) if s.weight]
    betas = np.array([design and design.beta for _, design in counting], dtype=float)
    if not counting or np.isnan(betas).any():
        return None
    weights = np.array([each.weight for each, _ in counting])
    mean = weights @ betas
    return Summary(
        mean=mean,
        spread=np.sqrt(weights @ (betas - mean) ** 2),
        penalty=weights @ (betas - target) ** 2,
        lowest=betas.min(),
        lowest_in=counting[int(betas.argmin())][0].name,
        highest=betas.max(),
    )


def doubts_of_situations(
    situations: Sequence[Situation | TargetDesign], noun: str = "situation"
) -> Iterator[Note]:
    """Yield what keeps the betas from being relied on."""

    def some(found: Sequence[Situation | TargetDesign]) -> str:
        first = f"'{found[0].name}'"
        return f"{counted(len(found), noun)}, such as {first}" if found[1:] else first

    def cause(situation: Design) -> str:
        return f": {as_clause(situation.warnings[0].message)}" if situation.warnings else ""

    if found := [each for each in situations if each.beta is None]:
        yield Note("no_beta", f"There is no beta for {some(found)}{cause(found[0])}.")
    if found := [each for each in situations if doubts_among(each.warnings)]:
        first = as_clause(doubts_among(found[0].warnings)[0].message)
        yield Note("doubted_situation", f"The audit doubts {some(found)}: {first}.")
    unsettled = (e for e in situations if e.status != "ok" and e.beta is not None)
    if found := [each for each in unsettled if not doubts_among(each.warnings)]:
        message = f"The estimator has not converged for {some(found)}{cause(found[0])}."
        yield Note("unsettled_situation", message)
    if found := [each for each in situations if each.status == "ok" and _rests_on_failures(each)]:
        message = f"Beta rests on runs that had no answer in {some(found)}."
        yield Note("failed_situation", f"{message} They count as failures, so it may be too low.")


def _rests_on_failures(design: Design) -> bool:
    failed = any(each.code == "failed_runs" for each in design.warnings)
    return failed and (half_width(design) or math.inf) > _NOTABLE


def doubts_of_estimators(situations: Sequence[Situation]) -> Iterator[Note]:
    """Yield a note for each kind of beta that is no probability."""
    for kind, words in (("index", "an index"), ("approximation", "an approximation")):
        if names := [each.estimator for each in situations if each.kind == kind]:
            message = f"Beta by {listed(names, last=' and ')} is only {words}."
            yield Note(kind, f"{message} Confirm the factors with --estimator auto.")


def doubts_of_search(search: Search) -> Iterator[Note]:
    """Yield what keeps the factors from being the one best set."""
    factors = search.rounds[-1].factors
    cases, designs = search.office.cases, search.rounds[-1].designs
    if names := [f"'{cases[i].name}'" for i in search.blind if designs[i].beta is not None]:
        left = listed(names, 2, " and ")
        yield Note("no_slope", f"The search has left out {left}, with no beta at sizes near by.")
    if not search.converged:
        trials = counted(len({tuple(each.factors.values()) for each in search.rounds}), "trial")
        yield Note(
            "search",
            f"The search has not settled after {trials}. Beta may be too noisy or jump with the "
            "sizes, or the code cannot be met with the factors that it asks for.",
        )
    names = undetermined(search)
    if names and not search.blind:
        words = f"{listed(names, last=' and ')} only in combination. Hold one of them fixed"
        if not names[1:]:
            words = f"nothing of {names[0]}. It hardly bears on a combination that governs"
        yield Note("undetermined", f"The situations determine {words}.")
    for name, (lower, upper) in search.bounds.items():
        if factors[name] in (lower, upper) and name not in names:
            side = "lower" if factors[name] == lower else "upper"
            yield Note(
                "on_bound",
                f"The factor {name} lies on its {side} bound, {factors[name]:.4g}. "
                "Widen that, or hold the factor there.",
            )


def undetermined(search: Search) -> list[str]:
    """Return the factors that can change, alone or together, with next to no change in any beta."""
    if search.slopes is None:
        return []
    shares = np.linalg.norm(search.open_directions(), axis=1)
    return [name for name, share in zip(search.bounds, shares, strict=True) if share > _INVOLVED]


def intervals(search: Search) -> dict[str, tuple[float, float]]:
    """Return how far the factors could move with each beta anywhere in its interval.

    The analyses share their random numbers, so their errors may all lean one way, and are added
    as they are. The step that the search has left untaken is added too.
    """
    last, cases = search.rounds[-1], search.office.cases
    widths = [half_width(d) if c.weight else 0.0 for c, d in zip(cases, last.designs, strict=True)]
    if search.remainder is None or search.slopes is None or None in widths or not search.converged:
        return {}
    names, vague = list(search.bounds), undetermined(search)
    inside = [i for i, name in enumerate(names) if last.factors[name] not in search.bounds[name]]
    errors = np.sqrt([case.weight for case in cases]) * np.array(widths)
    reach = np.abs(np.linalg.pinv(search.slopes[:, inside])) @ errors
    found = {}
    for index, far in zip(inside, reach + np.abs(search.remainder[inside]), strict=True):
        if (name := names[index]) not in vague:
            (lower, upper), value = search.bounds[name], last.factors[name]
            found[name] = (max(value - far, lower), min(value + far, upper))
    return found


def finding(factors: Mapping[str, float], after: Summary | None, target: float) -> str:
    """Return the answer in a sentence or two."""
    values = listed((f"{name} = {value:.3f}" for name, value in factors.items()), 8, " and ")
    lead = f"With {values}" if factors else "As the code stands"
    if after is None:
        return f"{lead}, not every situation has a beta."
    if after.lowest == after.highest:
        return f"{lead}, beta is {after.mean:.2f}, for a target of {target:g}."
    mean = f"{lead}, the mean beta is {after.mean:.2f}, for a target of {target:g}."
    return f"{mean} The lowest is {after.lowest:.2f}, in '{after.lowest_in}'."


def at_their_means(cases: Sequence[Case]) -> Iterator[Note]:
    """A code seldom takes a strength or a variable load at its mean, so that may be a slip."""
    names = [
        name
        for case in cases
        for name in (*case.code.loads, *case.code.resistance)
        if isinstance(variable := case.study.variables[name], Distribution)
        and variable.characteristic is None
        and name not in case.code.characteristic
    ]
    if names:
        yield Note(
            "no_characteristic",
            f"The code takes the mean for {listed(names, last=' and ')}, since no "
            "characteristic value is given.",
        )
