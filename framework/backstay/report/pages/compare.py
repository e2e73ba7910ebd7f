"""The report of a comparison."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from backstay.files.toml_out import as_toml
from backstay.report.blocks import (
    Block,
    Cell,
    Gallery,
    Heading,
    Listing,
    Page,
    Paragraph,
    Section,
    Table,
    Warnings,
)
from backstay.report.pages.record import command_line, versions
from backstay.report.pages.run import INTERRUPTED
from backstay.report.plots import errors
from backstay.report.wording import dated, duration, span
from backstay.words import counted, listed
from backstay.workflows.compare.document import Case, Comparison, Rank, Score
from backstay.workflows.compare.scoring import CLOSE, WRONG, at_largest_budget, trials_of
from backstay.workflows.compare.view import cells

_MAX_PLOTTED = 16
_KEY = (
    "Error (median size), bias (mean) and scatter (sd) are shares of the reference pf. "
    f"Wrong: called ok, yet over {WRONG:.0%} off. Covers: the share of ok intervals that hold the "
    "reference, which should be 95%. Runs and time are medians."
)
_INDEX = " An index is no probability: it is scored as if the margin were normal."


def compare_page(comparison: Comparison) -> Page:
    """Return the ranking, if there are several cases, and then each case."""
    cases, ranking = comparison.cases, comparison.ranking
    labels = errors.labels_of(cases)
    key = _KEY + _INDEX * any(score.kind == "index" for case in cases for score in case.scores)
    opening: list[Block] = [INTERRUPTED] if comparison.interrupted else []
    opening.append(
        Warnings([(note.code.replace("_", " "), note.message) for note in comparison.warnings])
    )
    each: list[Block] = []
    for index, case in enumerate(cases):
        each += _case(case, labels, key * (index == 0), plotted=index < _MAX_PLOTTED)
    if len(cases) > 1 and ranking:
        solved = f" Solved: mostly ok, with an error of at most {CLOSE:.0%}."
        opening += [*_ranking(ranking, key + solved), Gallery([errors.overall(ranking, labels)])]
        sections = [Section("Ranking", opening), Section("Each case", each)]
    else:
        sections = [Section("Results", opening + each)]
    sections.append(Section("To repeat this comparison", list(_record(comparison))))
    one = len({case.name for case in cases}) == 1
    title = (one and (cases[0].title or cases[0].name)) or listed(case.name for case in cases)
    facts = [
        dated(comparison.date),
        counted(len(labels), "estimator"),
        f"{counted(comparison.seeds, 'seed')} from {comparison.seed}",
        f"Backstay {comparison.versions.get('backstay', '')}",
    ]
    return Page("Comparison of estimators", title, facts, sections, [errors.panels(cases)])


def _case(case: Case, labels: Sequence[str], key: str, plotted: bool) -> Iterator[Block]:
    yield Heading(f"{case.title or case.name}, limit state {case.limit_state}")
    if truth := case.reference:
        interval = span(truth.pf_interval, ".3e")
        words = f"The reference for {case.name} is pf = {truth.pf:.4e}"
        yield Paragraph(
            words + (interval and f", 95%: {interval}") + f" ({truth.source}).", "quiet"
        )
    else:
        yield Paragraph("There is no reference, so errors are unknown.", "undecided")
    if plotted:
        plots = errors.of_case(case, labels), errors.trials(case, labels)
        yield Gallery([plot for plot in plots if plot])
    yield _table(case.scores, key)
    unsettled = [each for each in at_largest_budget(case) if 2 * each.ok < len(each.trials)]
    yield Warnings([(each.estimator, each.reason) for each in unsettled if each.reason])


def _ranking(ranking: Sequence[Rank], note: str) -> Iterator[Table]:
    budgets = [list(ranks) for _, ranks in groupby(ranking, lambda rank: rank.max_calls)]
    for ranks in budgets:
        limit = f", within {counted(most, 'run')}" if (most := ranks[0].max_calls) else ""
        table = _table(ranks, note if ranks is budgets[-1] else "")
        yield replace(table, title=f"The best first{limit}")


def _table(scores: Sequence[Score | Rank], note: str) -> Table:
    rows = [_row(each) for each in scores]
    headers = [name.title() for name in (rows[0] if rows else ())]
    align = "nn".ljust(len(headers), "r")
    return Table(headers, [[*row.values()] for row in rows], align, note=note).without_blanks()


def _row(each: Score | Rank) -> dict[str, str | Cell]:
    plain = {name: "" if cell == "-" else cell for name, cell in cells(each).items()}
    return {
        **plain,
        "budget": plain["budget"] if isinstance(each, Score) else "",  # a ranking's title has it
        "ok": plain["ok"] if each.ok == trials_of(each) else Cell(plain["ok"], "undecided"),
        "wrong": Cell(plain["wrong"], "missed") if each.wrong else plain["wrong"],
        "time": duration(each.seconds),
    }


def _record(comparison: Comparison) -> Iterator[Block]:
    studies = {case.name: case.study for case in comparison.cases}
    files = [f"study-{count}.toml" for count in range(1, len(studies) + 1)]
    budgets = sorted({s.max_calls or 0 for case in comparison.cases for s in case.scores} - {0})
    words = ["compare", *files, "--seed", str(comparison.seed), "--seeds", str(comparison.seeds)]
    # A budget that a study sets itself is in its file.
    if set(budgets) - {study.get("run", {}).get("max_calls") for study in studies.values()}:
        words += ["--max-calls", ",".join(map(str, budgets))]
    judged = {case.limit_state for case in comparison.cases}
    words += ["--limit-state", *judged] if len(judged) == 1 else []
    yield Paragraph("To get the same trials, save each study below under its name, and run:")
    yield command_line(words, comparison.versions)
    yield versions(comparison.versions)
    for file, (name, study) in zip(files, studies.items(), strict=True):
        yield Listing(as_toml(study), f"{file} ({name})")
