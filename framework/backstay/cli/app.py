"""Lists the commands, and turns errors into messages and exit codes."""

import functools
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

import backstay
from backstay.api.errors import BackstayError, InputError
from backstay.cli import (
    authoring,
    calibrate,
    compare,
    evaluate,
    fit,
    plugins,
    report,
    run,
    runs,
    solve,
)
from backstay.progress.watcher import complain

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"backstay {backstay.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Structural reliability in few model runs, with an error bar that holds."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy code page must not lose a result


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(*arguments: Any, **options: Any) -> None:
        try:
            command(*arguments, **options)
        except BackstayError as error:
            complain(f"error: {error}")
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
        except KeyboardInterrupt:
            complain("Interrupted.")
            raise typer.Exit(130) from None

    return guarded


_COMMANDS: dict[str, Callable[..., None]] = {
    "run": run.run,
    "eval": evaluate.evaluate,
    "compare": compare.compare,
    "solve": solve.solve,
    "calibrate": calibrate.calibrate,
    "fit": fit.fit,
    "report": report.report,
    "export": runs.export,
    "replay": runs.replay,
    "forget": runs.forget,
    "new": authoring.new,
    "plugins": plugins.plugins,
    "schema": authoring.schema,
}
for _name, _command in _COMMANDS.items():
    app.command(_name)(_guarded(_command))
