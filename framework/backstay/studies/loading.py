"""A study from its file, or from the result that records it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from backstay.api.errors import InputError, located
from backstay.api.options import relative_to
from backstay.files.saved import read_saved
from backstay.files.toml import read_toml
from backstay.studies.study import Study


def study_from(tables: Mapping[str, Any], file: Path | None) -> Study:
    """Return the study of these tables, with file names relative to `file`."""
    folder = file.absolute().parent if file else Path.cwd()
    with located(file=file), relative_to(folder):
        study = Study.model_validate(tables)
    study._file, study._folder = file, folder
    return study


def is_a_calibration(tables: Mapping[str, Any]) -> bool:
    """Tell a calibration file from a study, by keys that only it has."""
    return not tables.keys().isdisjoint({"code", "situations"})


def load_study(path: Path | str) -> Study:
    """Read a study file, or the study that a saved result (.json) records."""
    path = Path(path)
    if path.suffix.lower() != ".json":
        if is_a_calibration(tables := read_toml(path)):
            raise InputError("this is a calibration file: use `backstay calibrate`", path)
        return study_from(tables, path)
    saved = read_saved(path)
    if not isinstance(saved.get("study"), dict):
        raise InputError("this is no saved result of `backstay run`: it records no study", path)
    return study_from(saved["study"], Path(str(saved.get("study_file") or path)))
