"""Tables that `backstay run` prints only when asked."""

from rich.console import Group, RenderableType

from backstay.results.document import Results
from backstay.results.subjects import subjects_of
from backstay.results.view import grid, text
from backstay.results.wording import improvement_in_words, slopes_in_words

_SLIGHT = 5e-5  # an importance below this prints as 0.00%


def members_view(results: Results) -> Group:
    """Return the members of each vector that matter most, for each limit state."""
    parts: list[RenderableType] = []
    for subject in subjects_of(results):
        found = subject.source(lambda each: each.member_importance)
        rows = [
            [f"{name}[{label}]", f"{share:.2%}"]
            for name, members in ((found and found.member_importance) or {}).items()
            for label, share in members.items()
            if share >= _SLIGHT
        ]
        heading = f"members in {subject.name} ({found and found.estimator})"
        parts += ["", grid([heading, "importance"], rows)] if rows else []
    return Group(*parts or ["", text("No result has the importance of a vector's members.")])


def sensitivities_view(results: Results) -> Group:
    """Return the derivatives of beta and what would raise it, for each limit state."""
    parts: list[RenderableType] = []
    for subject in subjects_of(results):
        if found := subject.source(lambda each: each.sensitivities):
            rows = [[name, *slopes_in_words(found, name)] for name in found.sensitivities or {}]
            heading = f"beta of {subject.name} ({found.estimator})"
            parts += ["", grid([heading, "by the mean", "by the sd"], rows)]
            words = [] if subject.reason else list(map(improvement_in_words, found.improvements))
            parts += ["", *map(text, words)] if words else []
    special = any(each.life or each.evidence for each in results)
    why = ": there are none over a life, or with evidence" * special
    return Group(*parts or ["", text(f"No result has sensitivities{why}.")])
