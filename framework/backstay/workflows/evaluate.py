"""One run of the model, at the means."""

from pathlib import Path

from backstay.api.errors import InputError
from backstay.engine.opening import analysis
from backstay.engine.subjects import subjects
from backstay.inputs.points import at_row, plain
from backstay.results.document import Evaluation
from backstay.studies.estimators import check_estimators
from backstay.studies.study import Study, run_options
from backstay.workflows.run.provenance import described


def evaluate(
    study: Study,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    journal: Path | str | None = None,
) -> Evaluation:
    """Run the model once, with every random variable at its mean. The arguments are `run`'s."""
    study, options = study._with_journal(journal, cache), run_options(study, workers=workers)
    check_estimators(study)
    if study.model is None and not study.limit_states and not study.variables:
        raise InputError("the study is empty: `backstay new cable` prints one", study.file)
    with analysis(study, options, scheduler=scheduler, cache=cache) as prepared:
        prepared.begin("the run at the means")
        variables = prepared.space.means()
        batch, values = prepared.first_run(variables, "the means")
        if prepared.evaluator and prepared.evaluator.reused:
            prepared.watcher.say("This run came from the journal.")
        subjects(prepared.margins, study.limit_states, study.systems, values)
    margins, axes = {}, {name: each.axis for name, each in prepared.responses.items()}
    for name, function in prepared.margins.limit_states.items():
        row = values._margins[function.columns, 0]
        margins[name], axes[name] = row.tolist() if function.axis else float(row[0]), function.axis
    return Evaluation(
        responses={name: array[..., 0].tolist() for name, array in batch.responses.items()},
        margins=margins,
        variables=plain(at_row(variables, 0)),
        units=prepared.units,
        axes={name: described(axis) for name, axis in axes.items() if axis},
        warnings=prepared.notes,
    )
