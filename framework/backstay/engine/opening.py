"""Opens the analysis of a study: its provider, its variables, its workers and its journal."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from backstay.api.doubts import doubts_among, waived
from backstay.api.errors import located
from backstay.engine.analysis import Analysis, workers_for
from backstay.engine.binding import Binding
from backstay.engine.model import Model
from backstay.engine.spaces import space_of
from backstay.progress.watching import watching
from backstay.studies.study import RunOptions, Study, provider_of


@contextmanager
def analysis(
    study: Study,
    options: RunOptions,
    *,
    scheduler: str | None = None,
    cache: bool = True,
    verify: bool = False,
) -> Iterator[Analysis]:
    """Check a study and keep its workers and journal open."""
    with located(file=study.file), ExitStack() as stack:
        watcher = stack.enter_context(watching())
        chosen = provider_of(study)
        space = space_of(study, chosen)
        model = None
        if chosen:
            binding, evaluator = Binding(chosen.declaration, space), None
            if not chosen.declaration.vectorised:
                # These take long to load, and a vectorised study has no need of them.
                from backstay.engine.journaling import REORDERED, plan_of
                from backstay.execution.evaluator import Evaluator

                evaluator = Evaluator(
                    chosen.provider,
                    chosen.declaration,
                    name=chosen.name,
                    workers=workers_for(options),
                    scheduler=scheduler,
                    timeout=options.timeout,
                    journal=study._journal if cache else None,
                    notify=watcher.say,
                    retries=options.retries,
                    verify=verify,
                    plan=plan_of(study, space, options),
                )
                stack.enter_context(evaluator)
                if (order := evaluator.order()) != list(space.laws):
                    study = study._in_order(order)
                    space = space_of(study, chosen)
                    watcher.say(REORDERED.message)
                    evaluator.notes.append(REORDERED)
            model = Model(chosen, binding, evaluator)
        prepared = Analysis(study, options, space, model, watcher)
        if prepared.inline and scheduler:
            watcher.say("This model is vectorised, so it runs here and not on the cluster.")
        if prepared.inline and study._chosen_journal:
            watcher.say("This study is vectorised, so it keeps no runs and needs no journal.")
        if not prepared.inline:  # the runs may take all night
            for doubt in doubts_among(waived(prepared.notes, options.accept)):
                watcher.say(doubt.message)
        yield prepared
