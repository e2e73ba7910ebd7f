"""The answer of a run, its warnings, and the table of all results."""

from collections import Counter
from collections.abc import Sequence

from backstay.api.doubts import DOUBTS
from backstay.api.estimate import Note
from backstay.report.blocks import Banner, Block, Cell, Row, Table, Tone
from backstay.report.wording import KINDS, chance, number, span
from backstay.results.document import Conclusion
from backstay.results.life import risk_in_words
from backstay.results.result import Result, Verdict
from backstay.results.subjects import Subject, by_urgency
from backstay.results.verdicts import STUDY_WIDE
from backstay.results.wording import standing
from backstay.words import listed
from backstay.workflows.solve.document import Solution

_MAX_BANNERS = 4
_LABELS: dict[Verdict, str] = {
    "missed": "Target missed",
    "undecided": "Target not shown to be met",
    "met": "Target met",
}


def answers(subjects: Sequence[Subject], most: int) -> list[Block]:
    """Return a banner for each limit state, or for many a count and the `most` critical.

    Those that only serve a system get a row below it.
    """
    ranked = by_urgency(subjects)
    subjects = [subject for subject in subjects if not subject.minor]
    if len(subjects) <= _MAX_BANNERS:
        shown = _with_banners(subjects)
        reasons = [subject.reason for subject in shown]
        banners = [_banner(s, advise=s.reason not in reasons[:i]) for i, s in enumerate(shown)]
        members = ranked[len(subjects) : most]
        return [*banners, *([conclusions_table(members, "Member")] if members else [])]
    counts = Counter(subject.conclusion.verdict for subject in subjects)
    figures = [(_LABELS[v], f"{counts[v]:,}") for v in _LABELS if counts[v]]
    figures += [("No target", f"{counts[None]:,}")] if counts[None] else []
    verdict = next((each for each in _LABELS if counts[each]), None)
    first = ranked[0]
    reason, said = explained(first.conclusion, first.reason)
    message = f"The most critical is {first.name}. {said}"
    subject = f"{len(subjects):,} limit states and systems"
    label = _LABELS[verdict] if verdict else "No target set"
    banner = Banner(subject, label, verdict or "plain", figures, message, reason)
    return [banner, conclusions_table(ranked[:most])]


def explained(answer: Conclusion | Solution, doubt: Note | None) -> tuple[str, str]:
    """Return an answer's reason, and the rest of its message.

    The rest goes on with the advice of the `doubt`, which then needs no warning of its own.
    """
    advice = doubt.message.partition(". ")[2] if doubt else ""
    return answer.reason, f"{answer.message.removeprefix(answer.reason)} {advice}".strip()


def _with_banners(subjects: Sequence[Subject]) -> list[Subject]:
    """Return those whose conclusion stands in a banner. No pass comes before a miss or a doubt."""
    subjects = [subject for subject in subjects if not subject.minor]
    if len(subjects) > _MAX_BANNERS:
        return [min(subjects, key=lambda subject: subject.urgency)]
    return sorted(subjects, key=lambda subject: subject.urgency[0])


def conclusions_table(subjects: Sequence[Subject], heading: str = "Limit state") -> Table:
    """Return the conclusion of each limit state."""
    rows: list[Row] = [
        [each.limit_state, Cell(each.verdict, each.verdict) if each.verdict else "", each.message]
        for each in (subject.conclusion for subject in subjects)
    ]
    return Table([heading, "Verdict", "Conclusion"], rows, "nnw").without_blanks()


def _banner(subject: Subject, advise: bool) -> Banner:
    best, verdict = subject.best, subject.conclusion.verdict
    name = {"probability": "β", "approximation": "β, approximate", "index": "Index"}[best.kind]
    unsettled = best.status != "ok" and verdict in (None, "undecided")
    doubt = ", in doubt" if subject.reason else ", not converged" if unsettled else ""
    # Rounding must not hide an interval's width, or the side of the target that a value is on.
    values = [best.target_beta, *(best.beta_interval or [best.beta])]
    rounded = [f"{value:.2f}" for value in values if value is not None]
    style = ".3f" if len(set(rounded)) < len(rounded) else ".2f"
    interval = span(best.beta_interval, style)
    figures = [(name + doubt, number(best.beta, style)), ("95% interval", interval)]
    if best.beta is None:
        figures = [("β, with 95% confidence" + ", in doubt" * bool(subject.reason), interval)]
    figures += [
        (f"Target β{subject.target_class}", number(best.target_beta, ".3g")),
        ("Probability of failure" + doubt, chance(best.kind, best.pf, best.pf_interval)),
        (
            "Risk of not surviving the evidence",
            risk_in_words(best.evidence) if best.evidence else "",
        ),
        (f"Model runs, by {best.estimator}", f"{best.calls:,}"),
    ]
    tone: Tone = verdict or ("undecided" if doubt else "plain")
    label = _LABELS[verdict] if verdict else "No settled answer" if doubt else "No target set"
    reason, message = explained(subject.conclusion, subject.reason if advise else None)
    if best.kind == "index" and "no probability" not in message:
        message += f" {KINDS['index']}"
    shown = [figure for figure in figures if figure[1]]
    return Banner(subject.title_at_worst, label, tone, shown, message, reason)


def warnings_of(subjects: Sequence[Subject]) -> list[tuple[str, str]]:
    """Return each warning that no banner gives, once: doubts, then the deciding results'."""
    told = {subject.reason for subject in _with_banners(subjects)}
    results = [subject.best for subject in subjects]
    results += [each for s in subjects for each in s.results if each is not s.best]
    sources: dict[str, list[Result]] = {}
    raised = [(warning, result) for result in results for warning in result.warnings]
    for warning, result in sorted(raised, key=lambda pair: pair[0].code not in DOUBTS):
        if warning not in told:
            own = sources.setdefault(warning.message, [])
            own += [] if warning.code in STUDY_WIDE else [result]
    found = []
    for message, own in sources.items():
        source = listed(each.estimator for each in own) or "study"
        if own and len(subjects) > 1:
            source += f" on {listed(each.limit_state for each in own)}"
        found.append((source, message))
    return found


def results_table(results: Sequence[Result]) -> Table:
    """Return a row for each result, with a note on the kinds of answer among them."""
    several = len({result.limit_state for result in results}) > 1
    rows: list[Row] = []
    for result in results:
        values = [
            number(result.beta, ".3f"),
            span(result.beta_interval, ".3f"),
            chance(result.kind, result.pf, result.pf_interval),
        ]
        rows.append(
            [
                result.limit_state if several else "",
                result.estimator,
                result.kind,
                *(v if result.status == "ok" or not v else Cell(v, "quiet") for v in values),
                f"{result.calls:,}",
                f"{result.failed_calls:,}" if result.failed_calls else "",
                _outcome(result),
            ]
        )
    headers = ["Limit state", "Estimator", "Kind", "β", "95% interval", "pf", "Runs", "Failed"]
    if any(result.kind == "index" for result in results):
        headers[3] = "Index" if all(result.kind == "index" for result in results) else "β, or index"
    note = " ".join(KINDS[kind] for kind in KINDS if any(r.kind == kind for r in results))
    note += " The limit states share each estimator's runs." * several
    return Table([*headers, "Verdict"], rows, "nnnrrrrrr", note=note).without_blanks()


def _outcome(result: Result) -> str | Cell:
    words, verdict = standing(result)
    if words == "ok":
        return ""
    aside = words in ("index passes", "index fails", "not applicable")
    return Cell(words, verdict or ("quiet" if aside else "undecided"))
