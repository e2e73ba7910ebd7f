"""Pictures of the structure: its forces, each member's beta, and vectors at the design point."""

from collections.abc import Iterator, Sequence

import numpy as np

from backstay.api.provider import Drawing
from backstay.report.blocks import Block, Gallery, Paragraph, Plot
from backstay.report.drawing import drawing_of
from backstay.report.plots.betas import beta_of
from backstay.report.plots.canvas import floats
from backstay.report.plots.members import by_beta, by_vector
from backstay.report.plots.structure import structure
from backstay.results.document import Results
from backstay.results.result import Result
from backstay.results.subjects import Subject, by_urgency
from backstay.results.wording import member_names
from backstay.words import listed

_MAX_VECTORS = 6


def pictures(results: Results, subjects: Sequence[Subject], first: Plot | None) -> list[Block]:
    """Return a plot beside the structure at the most critical design point that was found."""
    plots = [first] if first else []
    design, where = None, "the medians, as no design point was found"
    for subject in by_urgency(subjects):
        if (found := subject.design) and found.status == "ok":
            design = found
            where = "the design point" + (f" of {subject.name}" if len(subjects) > 1 else "")
            break
    drawing = drawing_of(results, design.design_point if design else None)
    if isinstance(drawing, str):
        excuse = f"The structure is not drawn: {drawing.rstrip('.')}."
        return [Gallery(plots), Paragraph(excuse, "quiet")]
    if drawing:
        plots += [structure(drawing, where), *_members(drawing, subjects)]
        plots += list(_vectors(drawing, results, design, where))[:_MAX_VECTORS] if design else []
    return [Gallery(plots)]


def _members(drawing: Drawing, subjects: Sequence[Subject]) -> Iterator[Plot]:
    """A member that several limit states judge is shown with the least of its betas."""
    betas: dict[str, float] = {}
    sources, drawn = list[Result](), set(drawing.members)
    for subject in subjects:
        if found := subject.source(lambda each: each.kind != "index" and _betas_of(each)):
            own = {name: beta for name, beta in _betas_of(found).items() if name in drawn}
            betas |= {name: min(beta, betas.get(name, beta)) for name, beta in own.items()}
            sources += [found] * bool(own)
    if betas:
        nouns = {_noun(each) for each in sources}
        noun = nouns.pop() if len(nouns) == 1 else "member"
        yield by_beta(drawing, betas, noun, listed(each.estimator for each in sources))


def _noun(result: Result) -> str:
    return result.history.axis if result.history else result.any_of or ""


def _betas_of(result: Result) -> dict[str, float]:
    """Return the settled beta of each named member of a limit state."""
    if _noun(result) in ("", "node"):
        return {}
    if history := result.history:
        rows = zip(history.values, floats(history.beta).tolist(), history.status, strict=True)
        found = {
            name: beta for name, beta, status in rows if isinstance(name, str) and status == "ok"
        }
    else:
        shares = dict(member_names(result)[1]) if result.status == "ok" else {}
        betas = beta_of([(share or 0) * (result.pf or 0) for share in shares.values()])
        found = dict(zip(shares, betas.tolist(), strict=True))
    return {name: beta for name, beta in found.items() if np.isfinite(beta)}


def _vectors(drawing: Drawing, results: Results, design: Result, where: str) -> Iterator[Plot]:
    """Yield the vectors over nodes or members: the derived ones, then the rest by importance."""
    point, importance = design.design_point or {}, design.importance or {}
    for name in sorted(results.axes, key=lambda name: -importance.get(name, 1)):
        axis, given, unit = results.axes[name], point.get(name), results.units.get(name, "")
        if not isinstance(given, list) or not np.ptp(values := floats(given)) > 0:
            continue
        sd = (random.sd or 0.0) if (random := results.random_variables.get(name)) else 0.0
        if axis["name"] == "node" and len(values) == len(drawing.nodes):
            yield by_vector(drawing, name, unit, values, sd, where)
        elif axis["name"] != "node" and set(axis["values"]) <= set(drawing.members):
            yield by_vector(
                drawing, name, unit, dict(zip(axis["values"], values, strict=True)), sd, where
            )
