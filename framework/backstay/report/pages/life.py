"""A limit state over a life, year by year, and what evidence has done for it."""

from collections.abc import Iterator

import numpy as np

from backstay.report.blocks import Block, Cell, Paragraph, Row, Table
from backstay.report.plots.betas import beta_of
from backstay.report.wording import chance, credited, number, span
from backstay.results.life import evidence_in_words, years_in_words
from backstay.results.result import Result
from backstay.results.subjects import Subject

_MAX_YEARS = 11


def life_in_words(subjects: list[Subject]) -> Iterator[Block]:
    """Yield when each target is lost, and what the evidence is worth."""
    for subject in subjects:
        if words := " ".join([*evidence_in_words(subject.best), *years_in_words(subject.best)]):
            yield Paragraph(f"{subject.name}: {words}" if subjects[1:] else words)


def by_year(result: Result) -> Table | None:
    """Return some of the years, with those in which a target is lost."""
    if (life := result.life) is None or (history := result.history) is None:
        return None
    count, annual = len(history.values), history.annual_beta or []
    lost = {life.year_below_annual_target: "annual β", life.year_below_target: "β"}
    shown = set(np.linspace(0, count - 1, min(count, _MAX_YEARS)).round().astype(int).tolist())
    rows: list[Row] = []
    for i in sorted(shown | {year - life.first_year for year in lost if year}):
        high, low = beta_of(history.pf_interval[i] or (None, None))
        remark = lost.get(i + life.first_year)
        unsettled = history.status[i] != "ok" and history.pf[i]
        rows.append(
            [
                str(i + life.first_year),
                number(history.beta[i], ".3f"),
                span((low, high), ".3f"),
                chance(result.kind, history.pf[i], history.pf_interval[i]),
                number(annual[i], ".3f"),
                Cell("not converged", "undecided")
                if unsettled
                else f"{remark} below target" * bool(remark),
            ]
        )
    note = "β and pf are for failing by the end of the year. The annual β is for that year alone."
    note += f" {len(rows)} of {count:,} years; the JSON result has all." * (len(rows) < count)
    headers = ["Year", "β", "95% interval", "pf", "Annual β", "Remark"]
    title = credited("Year by year", result)
    return Table(headers, rows, "nrrrrr", title=title, note=note).without_blanks()


def before_and_after(result: Result) -> Table | None:
    """Return the probability without the evidence and with it, and that of the evidence."""
    if (found := result.evidence) is None:
        return None
    high, low = beta_of(found.risk_interval or (None, None))
    (risk,) = beta_of([found.risk])
    figures = [
        ("Before", found.beta_before, found.beta_before_interval, found.pf_before),
        ("After", result.beta, result.beta_interval, result.pf),
        ("Not surviving the evidence", float(risk), (low, high), found.risk),
    ]
    states = found.status_before, result.status, found.risk_status
    rows: list[Row] = [
        [
            name,
            number(beta, ".3f"),
            span(interval, ".3f"),
            number(pf, ".2e"),
            "" if status == "ok" else Cell(status.replace("_", " "), "undecided"),
        ]
        for (name, beta, interval, pf), status in zip(figures, states, strict=True)
    ]
    title = credited(f"Given {', '.join(found.given)}", result)
    note = "The value after holds only once the evidence has been survived, and without damage."
    headers = ["", "β", "95% interval", "Probability", "Status"]
    return Table(headers, rows, "nrrrr", title=title, note=note).without_blanks()
