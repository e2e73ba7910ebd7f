"""`backstay export`, `replay` and `forget`: the runs in a study's journal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from backstay.api.errors import AnalysisError, InputError, located, printable
from backstay.cli import flags
from backstay.progress.watcher import complain
from backstay.words import counted

if TYPE_CHECKING:
    from backstay.execution.evaluator import Evaluator
    from backstay.execution.journal.journal import Journal, Record

Situation = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="With a calibration file of several models: whose to take."),
]


def export(
    study: flags.StudyFile,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.csv", help="The default is standard output."),
    ] = None,
    failed: Annotated[bool, typer.Option("--failed", help="Only the runs that failed.")] = False,
    situation: Situation = None,
) -> None:
    """Write the journal's runs of the study's model as CSV: inputs, responses, status, time."""
    from backstay.execution.journal.export import export_runs

    flags.check_writable(output, "--output")
    with _journaled(study, situation) as evaluator:
        export_runs(evaluator.journal, output or sys.stdout, failed)


def replay(
    study: flags.StudyFile,
    run: Annotated[
        int | None,
        typer.Argument(
            min=1, max=2**62, help="A number from `export`. The default is the first failed run."
        ),
    ] = None,
    situation: Situation = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.csv", help="Write the run's series."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a page with plots of them.")
    ] = None,
) -> None:
    """Make one journaled run again, with the solver's output visible, and show its responses."""
    import numpy as np

    from backstay.workflows.replay import Replay

    if output and not report and output.suffix.lower() in (".html", ".htm"):
        output, report = None, output
    flags.check_writable(output, "--output")
    flags.check_writable(report, "--report")
    with _journaled(study, situation) as evaluator:
        record = _chosen(evaluator.journal, run)
        before = record.outcome
        complain(f"Run {record.number} was recorded as: {before.message or before.status}")
        for name, given in record.inputs.items():
            complain(f"  {name} = {np.asarray(given).tolist()!r}")
        outcome = evaluator.replay(record.inputs)
    if outcome.status != "ok":
        raise AnalysisError(f"run {record.number} failed: {outcome.message}")
    replayed = Replay(record.number, record.inputs, outcome.responses, evaluator.declared)
    for line in replayed.lines():
        print(printable(line))
    if report:
        from backstay.report.pages.replay import replay_page
        from backstay.report.report import write_page

        write_page(replay_page(replayed, study), report)
    if output:
        with located("--output"):
            replayed.write_series(output)
    elif replayed.abridged and not report:
        complain("--output FILE.csv has every value, and --report FILE.html plots them.")


def forget(
    study: flags.StudyFile,
    runs: Annotated[
        list[int] | None, typer.Argument(min=1, max=2**62, help="Numbers from `export`.")
    ] = None,
    failed: Annotated[bool, typer.Option("--failed", help="All the runs that failed.")] = False,
    every: Annotated[bool, typer.Option("--all", help="All the runs of the model.")] = False,
    situation: Situation = None,
) -> None:
    """Set journaled runs aside, so that they are made again. The file keeps them."""
    if not (runs or failed or every):
        raise InputError("say which runs: --failed, --all, or their numbers from `backstay export`")
    with _journaled(study, situation, or_earlier=not every) as evaluator:
        journal = evaluator.journal
        count = journal.forget([_chosen(journal, number).number for number in runs or ()])
        count += journal.forget(failed=not every) if failed or every else 0
    if count:
        print(f"Set aside {counted(count, 'run')}, to be made again when needed.")
    else:
        print("No run in the journal failed.")


def _chosen(journal: "Journal", number: int | None) -> "Record":
    if number is not None:
        record = next(journal.records(number), None)
        if record is None or record.number != number:
            raise InputError(f"the journal has no run {number}. `backstay export` lists the runs")
        return record
    if record := next((each for each in journal.records() if each.outcome.failed), None):
        return record
    raise InputError("no run in the journal failed. To replay another, give its number")


@contextmanager
def _journaled(path: Path, situation: str | None, or_earlier: bool = True) -> Iterator["Evaluator"]:
    """Open the runs of the model as it is now, or if it has none, the latest runs."""
    from backstay.execution.evaluator import Evaluator
    from backstay.execution.journal.plan import Plan
    from backstay.studies.study import provider_of, run_options
    from backstay.workflows.calibrate.journaled import journaled_study

    study = journaled_study(path, situation)
    chosen, journal = provider_of(study), study._journal
    with located(file=path):
        if chosen is None or chosen.declaration.vectorised:
            raise InputError("formulas and vectorised models are cheap, and keep no journal")
        with Evaluator(
            chosen.provider,
            chosen.declaration,
            name=chosen.name,
            timeout=run_options(study).timeout,
            journal=journal,
            notify=complain,
            plan=Plan(study.file.name if study.file and not study._chosen_journal else ""),
        ) as evaluator:
            if journal is None or not journal.is_file():
                raise InputError("the study has no journal yet. `backstay run` starts one")
            if next(evaluator.journal.records(), None) is None:
                if not (or_earlier and evaluator.journal.turn_to_latest()):
                    raise InputError("the study's journal holds no runs of this model")
                complain("The model has changed. The recorded runs are of its earlier version.")
            yield evaluator
