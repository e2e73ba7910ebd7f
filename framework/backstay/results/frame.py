"""Results as a table of pandas, which Backstay does not otherwise need."""

import importlib
from typing import Any

from backstay.api.errors import BackstayError

_NUMBERS = ("beta", "beta_low", "beta_high", "pf", "pf_low", "pf_high", "target_beta", "seconds")
_COLUMNS = (
    *("limit_state", "estimator", "kind", "status", "verdict", "conclusion", "instant"),
    *_NUMBERS,
    *("calls", "failed_calls", "collapsed_calls", "reused_calls", "audit_calls", "warnings"),
    "gradient_calls",
)


class MissingPandas(BackstayError, ImportError):
    """An optional library is not installed."""


def frame_of(document: dict[str, Any]) -> Any:
    """Return a row for each result of `Results.to_dict()`."""
    try:
        pandas = importlib.import_module("pandas")
    except ImportError as error:
        raise MissingPandas(
            "to_frame() needs pandas: `pip install pandas`. to_dict() works without it."
        ) from error
    concluded = {(c["limit_state"], c["estimator"]): c["verdict"] for c in document["conclusions"]}
    rows = [
        _row(each) | {"conclusion": concluded.get((each["limit_state"], each["estimator"]))}
        for each in document["results"]
    ]
    return pandas.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_NUMBERS, float))


def _row(row: dict[str, Any]) -> dict[str, Any]:
    row["beta_low"], row["beta_high"] = row["beta_interval"] or (None, None)
    row["pf_low"], row["pf_high"] = row["pf_interval"] or (None, None)
    if row["kind"] == "index":  # its pf would assume a normal margin
        row |= dict.fromkeys(("pf", "pf_low", "pf_high"))
    return row | {"warnings": " ".join(note["message"] for note in row["warnings"])}
