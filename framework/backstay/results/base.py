"""What all documents share: immutable records that print, and that are saved as JSON."""

import json
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, StrictInt, ValidationError

from backstay.api.errors import InputError
from backstay.files.saved import FORMAT

Numbers = list[float | None]
ByVariable = dict[str, float | Numbers | None]
"""The value of each variable, which for a vector is a list."""
Inputs = dict[str, StrictInt | list[StrictInt] | float | Numbers | None]
"""Those of one run, where a seed is an integer."""
ByMoment = dict[str, dict[str, float | None]]
"""A number for the `mean` and the `sd` of each random variable."""


class Record(BaseModel):
    """An immutable part of a document. NaN and infinity are written as null."""

    model_config = ConfigDict(frozen=True, defer_build=True, ser_json_inf_nan="null")


class Viewable(Record):
    """A record that prints as the command's table, and shows as that in a notebook."""

    def __str__(self) -> str:
        return self._shown(html=False)

    def _repr_html_(self) -> str:
        return self._shown(html=True)

    def _shown(self, html: bool) -> str:
        # Documents hold data. This is the one place where they reach up to their views.
        from backstay.report.views import shown

        return shown(self, html)


class Document(Viewable):
    """What a command prints under `--json`."""

    what: ClassVar[str] = "result"
    format: int = FORMAT

    def to_dict(self) -> dict[str, Any]:
        """Return what the JSON holds, as plain dicts, lists, numbers and strings."""
        return dict(json.loads(self.model_dump_json()))

    def to_json(self) -> str:
        """Return the document as strict JSON."""
        return json.dumps(self.to_dict(), allow_nan=False)

    def save(self, path: Path | str) -> None:
        """Write the document as JSON."""
        Path(path).write_text(self.to_json() + "\n", encoding="utf-8")

    @classmethod
    def from_saved(cls, saved: dict[str, Any], path: Path) -> Self:
        try:
            return cls.model_validate(saved)
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"]))
            raise InputError(f"this is no saved {cls.what}: {first['msg']}", path, place) from None
