"""`backstay new` and `backstay schema`: help in writing a study."""

import json
from pathlib import Path
from typing import Annotated

import typer

from backstay.authoring import snippets

_SNIPPETS = ", ".join(snippets.NAMES)


def new(
    name: Annotated[
        str | None,
        typer.Argument(help=f"A provider, such as cable, or a snippet of variables: {_SNIPPETS}."),
    ] = None,
    script: Annotated[
        Path | None,
        typer.Option("--from", help="Read your own script, and list its variables and responses."),
    ] = None,
) -> None:
    """Print a commented study to start from, or the published law of a load or a strength."""
    from backstay.api.errors import InputError
    from backstay.api.plugins import registry
    from backstay.authoring.catalogue import drafted, starter_or_snippet

    if script is not None:
        named = [registry().find("provider", name).load()] if name else None
        study = drafted(script, named or (kind for _, kind in registry().working("provider")))
    elif name is not None:
        study = starter_or_snippet(name)
    else:
        names = ", ".join(entry.name for entry in registry().of("provider"))
        raise InputError(f"give --from SCRIPT, or a provider: {names}; or a snippet: {_SNIPPETS}")
    typer.echo(study.encode(), nl=False)


def schema(
    calibration: Annotated[
        bool, typer.Option("--calibration", help="That of calibration files instead.")
    ] = False,
) -> None:
    """Print the JSON Schema of study files, for completion in editors."""
    from backstay.authoring.schema import calibration_schema, study_schema

    print(json.dumps(calibration_schema() if calibration else study_schema(), indent=1))
