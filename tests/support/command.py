"""Calls the command line in this process, which saves starting an interpreter for each test."""

import json
from pathlib import Path

from typer.testing import CliRunner

from backstay.cli.app import app

ROOT = Path(__file__).parents[2]


def backstay(*arguments):
    """Return the command's `exit_code`, `stdout` and `stderr`. A traceback fails the test."""
    return CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)
