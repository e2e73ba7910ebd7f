"""`backstay new` and `backstay schema`: help in writing a study."""

import json
from typing import Annotated

import typer


def new(provider: Annotated[str, typer.Argument(help="A provider's name, such as cable.")]) -> None:
    """Print a commented study to start from."""
    from backstay.authoring.catalogue import starter
    from backstay.plugins import registry

    typer.echo(starter(registry().find("provider", provider)).encode(), nl=False)


def schema() -> None:
    """Print the JSON Schema of study files, for completion in editors."""
    from backstay.authoring.schema import study_schema

    print(json.dumps(study_schema(), indent=1))
