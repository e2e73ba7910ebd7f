"""Finds the study behind a journal's runs, for the commands that take a study or a calibration."""

from pathlib import Path

from backstay.api.errors import InputError, suggest
from backstay.files.toml import read_toml
from backstay.studies.loading import is_a_calibration, load_study
from backstay.studies.study import Study
from backstay.words import listed
from backstay.workflows.calibrate.calibrate import journal_of
from backstay.workflows.calibrate.cases import cases_of
from backstay.workflows.calibrate.file import read_calibration


def journaled_study(path: Path, situation: str | None) -> Study:
    """Return the study of a file, or that of a calibration's situation with its journal."""
    if path.suffix.lower() == ".json" or not is_a_calibration(read_toml(path)):
        if situation is not None:
            raise InputError("a study has no situations", path, "--situation")
        return load_study(path)
    read = read_calibration(path)
    cases = cases_of(read, {})
    if situation is not None:
        names = [case.name for case in cases]
        if situation not in names:
            cause = f"unknown situation '{situation}'. {suggest(situation, names)}"
            raise InputError(cause, path, "--situation")
        cases = [cases[names.index(situation)]]
    models = {case.family.model: case for case in cases[::-1] if case.family.journaled}
    if len(models) > 1:
        examples = listed((f"'{case.name}'" for case in list(models.values())[::-1]), 8)
        cause = f"the situations have {len(models)} models. Name a situation of one: {examples}"
        raise InputError(cause, path, "--situation")
    study = next(iter(models.values()), cases[0]).study.model_copy()
    study._chosen_journal = journal_of(read, None, cache=True)
    return study
