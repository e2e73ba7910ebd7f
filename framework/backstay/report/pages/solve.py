"""The report of a search for a constant, or of a sweep."""

from collections.abc import Sequence

from backstay.report.blocks import (
    Banner,
    Block,
    Cell,
    Gallery,
    Page,
    Paragraph,
    Row,
    Section,
    Table,
    Tone,
    Warnings,
)
from backstay.report.pages.record import record
from backstay.report.pages.run import facts, grounds
from backstay.report.pages.scope import left_out, model_name, run_accounts
from backstay.report.pages.structure import pictures
from backstay.report.pages.verdict import explained
from backstay.report.plots import betas
from backstay.report.wording import KINDS, chance, digits_apart, number, span, with_unit
from backstay.results.document import Results
from backstay.results.subjects import reason_in, subjects_of
from backstay.results.verdicts import STUDY_WIDE
from backstay.workflows.solve.document import Solution
from backstay.workflows.solve.view import runs_in_all


def solve_page(solution: Solution) -> Page:
    """Return the answer and the values that were tried, then the whole analysis at one of them."""
    results = solution.results or Results(seed=solution.seed, results=[])
    subjects = [each for each in subjects_of(results) if each.name == solution.limit_state]
    plotted = any(point.beta is not None or point.pf_interval for point in solution.points)
    plot = betas.sweep(solution) if plotted else None
    reason = reason_in(solution.reason, solution.warnings)
    warnings = [
        ("study" if warning.code in STUDY_WIDE else solution.estimator, warning.message)
        for warning in solution.warnings
        if warning != reason
    ]
    banner = _banner(solution, *explained(solution, reason))
    answer: list[Block] = [banner, Warnings(list(dict.fromkeys(warnings)))]
    if solution.results is None:
        sections = [
            Section("Answer", [*answer, Gallery([plot] if plot else []), _points(solution)])
        ]
    else:
        value = number(results.study.get("variables", {}).get(solution.constant), ".6g")
        at = f"The drawing, and all that follows, is for {solution.constant} = {value}."
        answer += [*pictures(results, subjects, plot), _points(solution)]
        answer += [*left_out(results, subjects), Paragraph(at), *run_accounts(results)]
        sections = [
            Section("Answer", answer),
            *grounds(results, subjects),
            Section("To repeat this run", record(results, _command(solution))),
        ]
    title = solution.title or f"Design for {solution.constant}"
    model = model_name(results) if solution.results else ""
    return Page("Design report", title, facts(results), sections, model=model)


def _banner(solution: Solution, reason: str, message: str) -> Banner:
    tone: Tone = "undecided"
    label = "No settled answer"
    if solution.status == "out_of_reach":
        label = "No value in the range gives the target"
    elif solution.status == "ok" and solution.between is None:
        tone, label = "plain", "Sweep"
    elif solution.status == "ok":
        sure = solution.kind == "probability"
        tone, label = ("met", "Value found") if sure else (tone, f"Value from an {solution.kind}")
    name = with_unit(solution.constant, solution.unit)
    low, high = solution.value_interval or (0, 0)
    style = f".{digits_apart(low, high, 4)}g"
    figures = [
        (
            name + ("" if solution.status == "ok" else ", not settled"),
            number(solution.value, style),
        ),
        ("95% interval", span(solution.value_interval, style)),
        ("Target β", number(solution.target_beta, ".4g")),
        ("Model runs", f"{solution.calls:,}"),
    ]
    subject = f"Limit state {solution.limit_state}"
    subject += "" if solution.instant is None else f" at {number(solution.instant)}"
    return Banner(subject, label, tone, [pair for pair in figures if pair[1]], message, reason)


def _points(solution: Solution) -> Table:
    rows: Sequence[Row] = [
        [
            number(point.value, ".6g"),
            number(point.beta, ".3f"),
            span(point.beta_interval, ".3f"),
            chance(solution.kind, point.pf, point.pf_interval),
            number(point.risk, ".3g"),
            f"{point.calls:,}",
            "" if point.status == "ok" else Cell(point.status.replace("_", " "), "undecided"),
        ]
        for point in solution.points
    ]
    name = with_unit(solution.constant, solution.unit)
    quantity = "Index" if solution.kind == "index" else "β"
    note = f"{KINDS[solution.kind]} {runs_in_all(solution)}"
    headers = [name, quantity, "95% interval", "pf", "Risk of the evidence", "Runs", "Status"]
    title = f"The values that were tried, by {solution.estimator}"
    return Table(headers, rows, "nrrrrrr", title=title, note=note).without_blanks()


def _command(solution: Solution) -> list[str]:
    words = ["solve", "study.toml", "--for", solution.constant]
    if solution.between is None:
        words.append(f"--sweep={','.join(repr(point.value) for point in solution.points)}")
    else:
        words += ["--between", *map(repr, solution.between)]
    words += [] if solution.target_beta is None else ["--target", repr(solution.target_beta)]
    words += [] if solution.instant is None else ["--at", str(solution.instant)]
    return [*words, "--limit-state", solution.limit_state]
