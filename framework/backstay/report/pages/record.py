"""Enough to repeat a run: versions, the hashes of files, and the study as a study file."""

from collections.abc import Mapping, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any

from backstay.files.toml_out import as_toml
from backstay.report.blocks import Block, Listing, Paragraph, Table
from backstay.report.shells import command_for
from backstay.results.document import Results
from backstay.workflows.run.provenance import readable


def record(results: Results, command: Sequence[str] = ("run", "study.toml")) -> list[Block]:
    """Return what it takes to get the same digits again."""
    files = [[portable(name, results), sha] for name, sha in results.files.items()]
    advice = f"The seed was {results.seed}. To get the same digits, save the study below as "
    advice += "study.toml" + (", beside these files," if files else "") + " and run:"
    if results.study_file is None and "model" in results.study:
        advice = f"This study was built in Python, and may need that program. {advice}"
    return [
        Paragraph(advice),
        command_line(command, results.versions, results.study_file),
        versions(results.versions),
        Table(["File", "SHA-256"], files, "wc", title="Files"),
        Listing(as_toml(portable(results.study, results)), "The study, with its defaults"),
    ]


def command_line(
    arguments: Sequence[str], known: Mapping[str, str], study_file: str | None = None
) -> Listing:
    """Return a command that is safe to paste on the machine that made the runs."""
    # Where the system was not recorded, a drive letter gives it away.
    system = known.get("system", "Windows" if PureWindowsPath(study_file or "").drive else "")
    line, shell = command_for(system.startswith("Windows"), ["backstay", *arguments])
    return Listing(line, shell and f"In {shell}")


def versions(known: Mapping[str, str]) -> Table:
    """Return the version of each program and library."""
    rows = [[name, readable(version)] for name, version in known.items()]
    return Table([], rows, "nc", title="Versions")


def portable(value: Any, results: Results) -> Any:
    """Return a part of a study with its files relative to the study, so that it can be moved."""
    if isinstance(value, dict):
        return {key: portable(each, results) for key, each in value.items()}
    if isinstance(value, list):
        return [portable(each, results) for each in value]
    if isinstance(value, str) and results.study_file and value.startswith(tuple(results.files)):
        kind = PureWindowsPath if PureWindowsPath(results.study_file).drive else Path
        for folder in (kind(results.study_file).parent, Path(results.study_file).parent.resolve()):
            if folder.name and folder in kind(value).parents:
                return kind(value).relative_to(folder).as_posix()
    return value
