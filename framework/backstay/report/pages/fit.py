"""The report of a ranking of laws."""

from pathlib import PureWindowsPath

from backstay.inputs.fitting.families import FAMILIES
from backstay.report.blocks import (
    Banner,
    Block,
    Gallery,
    Heading,
    Listing,
    Page,
    Paragraph,
    Section,
    Table,
    Tone,
    Warnings,
)
from backstay.report.pages.record import versions
from backstay.report.plots import fits
from backstay.report.wording import dated, number, setting, with_unit
from backstay.words import counted
from backstay.workflows.fit.document import REJECTED, Ranking
from backstay.workflows.fit.view import LEGEND, columns, heading


def fit_page(ranking: Ranking) -> Page:
    """Return the ranking and the tails of all laws, and then each law beside the data."""
    name, axis = ranking.name, with_unit(ranking.name, ranking.unit)
    headers, rows = columns(ranking)
    sides = (True,) if ranking._of_maxima else (True, False)
    answer: list[Block] = [
        _banner(ranking),
        Warnings([("data", warning.message) for warning in ranking.warnings]),
        Listing(ranking.line, "For the study's [variables]"),
        Table(["Law", *headers[1:]], rows, "n" + "r" * (len(headers) - 1), note=LEGEND),
        *(Paragraph(f"{law}: {why}.", "quiet") for law, why in ranking.not_fitted.items()),
        Gallery([fits.tails(name, axis, ranking.laws, upper) for upper in sides]),
    ]
    each: list[Block] = []
    for law in ranking.laws:
        title = FAMILIES[law.law].title
        each += [
            Heading(title[0].upper() + title[1:]),
            Paragraph(f"The likeliest parameters: {setting(law.parameters)}."),
            Gallery([fits.probability(name, axis, law), fits.return_levels(name, axis, law)]),
            Listing(law.line),
        ]
    files = [[PureWindowsPath(file).name, sha] for file, sha in ranking.files.items()]
    record = [versions(ranking.versions), Table(["File", "SHA-256"], files, "wc", title="Files")]
    sections = [Section("Ranking", answer), Section("Each law", each), Section("Record", record)]
    program = f"Backstay {ranking.versions.get('backstay', '')}"
    facts = [dated(ranking.date), *filter(None, [ranking.file]), program]
    return Page("Fit report", f"Laws for {name}", facts, sections)


def _banner(ranking: Ranking) -> Banner:
    best = ranking.laws[0]
    doubted = best.aicc is None or (best.p_value is not None and best.p_value < REJECTED)
    tone: Tone = "undecided" if doubted else "plain"
    label = "No law is shown to fit" if doubted else f"First: {FAMILIES[best.law].title}"
    shares = ["98%"] if ranking._of_maxima else list(best.characteristic)
    figures = [("Data", counted(ranking.count, ranking.noun))]
    figures += [
        (with_unit(f"Value at {share}", ranking.unit), number(best.characteristic[share], ".4g"))
        for share in shares
    ]
    return Banner(heading(ranking), label, tone, figures, ranking.message)
