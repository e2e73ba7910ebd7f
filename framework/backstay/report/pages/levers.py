"""What would raise a limit state's beta, and what it owes to few data."""

from collections.abc import Iterator

from backstay.report.blocks import Block, Gallery, Paragraph, Row, Table
from backstay.report.plots import fits
from backstay.report.wording import credited, with_unit
from backstay.results.document import Results
from backstay.results.result import Result
from backstay.results.subjects import Subject
from backstay.results.wording import data_in_words, improvement_in_words, slopes_in_words

_MAX_ROWS = 12
_MAX_PLOTS = 6
_SLIGHT = 5e-3  # in beta, for a change of one standard deviation


def levers(subject: Subject, results: Results) -> Iterator[Block]:
    """Yield nothing for an answer that is in doubt: advice would lend it weight."""
    found = subject.source(lambda each: each.status == "ok" and each.sensitivities)
    if found is None or subject.reason:
        return
    if found.improvements:
        note = "Each change alone, from the same runs. A larger one needs a new analysis."
        rows = [[each.variable, improvement_in_words(each)] for each in found.improvements]
        yield Table([], rows, "nw", title=credited("What to improve first", found), note=note)
    if table := _derivatives(found, results):
        yield table


def _derivatives(found: Result, results: Results) -> Table | None:
    def weight(name: str) -> float:
        variable = results.random_variables.get(name)
        sd = variable and (variable.fit.sd if variable.fit else variable.sd)
        return max(abs(slope or 0) for slope in slopes[name].values()) * (sd or 1)

    slopes = found.sensitivities or {}
    names = sorted((name for name in slopes if weight(name) >= _SLIGHT), key=weight, reverse=True)
    rows: list[Row] = [
        [with_unit(name, results.units.get(name)), *slopes_in_words(found, name)]
        for name in names[:_MAX_ROWS]
    ]
    note = (
        "The change of β for each unit, with the other moment held, ± two standard errors. The "
        "moments are those before any bound or largest_of. A dash is what the runs do not tell."
    )
    title = credited("Sensitivities", found)
    headers = ["Variable", "By its mean", "By its sd"]
    return Table(headers, rows, "nrr", title=title, note=note) if rows else None


def from_data(subject: Subject, results: Results) -> Iterator[Block]:
    """Yield where the design point lies beside the data of each fitted variable."""
    found = subject.source(lambda each: each.from_data)
    if found is None or found.from_data is None:
        return
    yield Paragraph(" ".join(data_in_words(found, results)))
    plots = []
    for name in found.from_data.variables:
        if fitted := results.random_variables[name].fit:
            axis, value = (
                with_unit(name, results.units.get(name)),
                found.from_data.design_values.get(name),
            )
            plots.append(fits.probability(name, axis, fitted, value, subject.name))
    yield Gallery(plots[:_MAX_PLOTS])
