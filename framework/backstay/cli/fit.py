"""`backstay fit`."""

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import backstay as bs
from backstay.api.errors import InputError
from backstay.cli import flags
from backstay.cli.output import deliver


def fit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table of measurements.")],
    column: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which one, if the table has several.")
    ] = None,
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which one, if the workbook has several.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="Convert the values to this unit.")
    ] = None,
    missing: Annotated[
        list[str] | None,
        typer.Option(metavar="MARKER", help='What stands for no measurement. With "" none does.'),
    ] = None,
    annual_maxima: Annotated[
        bool, typer.Option("--annual-maxima", help="Take each year's largest from a dated series.")
    ] = False,
    year_starts: Annotated[
        int | None, typer.Option(metavar="MONTH", help="Such as 7, to keep winters whole.")
    ] = None,
    threshold: Annotated[
        float | None, typer.Option(metavar="VALUE", help="Take the peaks above this instead.")
    ] = None,
    separation: Annotated[
        float | None, typer.Option(metavar="DAYS", help="The lull that ends a storm. Default: 3.")
    ] = None,
    years: Annotated[
        float | None, typer.Option(metavar="N", help="The record's length, for undated peaks.")
    ] = None,
    json: flags.Json = False,
    report: flags.Report = None,
) -> None:
    """Rank laws by how they fit measurements, and print the line for a study."""
    if report and report.exists() and file.exists() and report.samefile(file):
        raise InputError("the report would replace the data; give it another name", report)
    work = partial(
        bs.fit,
        file,
        column,
        sheet=sheet,
        unit=unit,
        missing=[_marker(word) for word in missing if word] if missing else None,
        annual_maxima=annual_maxima,
        year_starts=year_starts,
        threshold=threshold,
        separation=separation,
        years=years,
    )
    try:
        deliver(work, json, report)
    except InputError as error:
        if error.file is None and error.place.isidentifier():  # a key, which is a flag here
            error.place = "" if error.place == "fit" else f"--{error.place.replace('_', '-')}"
        raise


def _marker(word: str) -> float | str:
    with suppress(ValueError):
        return float(word)
    return word
