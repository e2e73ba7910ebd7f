"""`backstay calibrate`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import backstay as bs
from backstay.cli import flags
from backstay.cli.output import deliver


def calibrate(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A calibration file (TOML).")],
    values: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="Hold a factor, or fix a variable. Repeatable."
        ),
    ] = None,
    evaluate: Annotated[
        bool, typer.Option("--evaluate", help="Seek no factor: give the betas as the code stands.")
    ] = False,
    factors_on: Annotated[
        str | None, typer.Option(metavar="loads|effects", help="Default: the file's, or loads.")
    ] = None,
    estimator: Annotated[
        str | None,
        typer.Option(
            "--estimator", "-e", metavar="NAME", help="Default: the file's, the study's, or auto."
        ),
    ] = None,
    seed: flags.Seed = None,
    max_calls: Annotated[
        int | None,
        typer.Option(parser=flags.count, metavar="N", help="Model runs for each analysis."),
    ] = None,
    workers: flags.Workers = None,
    scheduler: flags.Scheduler = None,
    no_cache: flags.NoCache = False,
    json: flags.Json = False,
    report: flags.Report = None,
) -> None:
    """Find the partial factors that bring weighted design situations nearest to a target beta."""
    chosen: Any = factors_on and factors_on.strip().lower()
    work = partial(
        bs.calibrate,
        file,
        values=flags.fixed(values),
        evaluate=evaluate,
        factors_on=chosen,
        estimator=estimator,
        seed=seed,
        max_calls=max_calls,
        workers=workers,
        scheduler=scheduler,
        cache=not no_cache,
    )
    calibration = deliver(work, json, report)
    if calibration.interrupted:
        raise KeyboardInterrupt
    if all(each.beta is None for each in calibration.situations):
        raise typer.Exit(1)
