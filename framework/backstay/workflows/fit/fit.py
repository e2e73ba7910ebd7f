"""Fits the usual laws to one sample, and ranks them."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtri

from backstay.api.errors import InputError
from backstay.api.estimate import Note
from backstay.files.measurements import read_measurements
from backstay.files.toml_out import inline
from backstay.inputs.distributions.extremes import Gumbel
from backstay.inputs.fitting.families import FAMILIES
from backstay.inputs.fitting.fit import Fit
from backstay.inputs.fitting.sample import Sample
from backstay.inputs.fitting.source import Source
from backstay.inputs.formulas.parser import RESERVED
from backstay.words import listed
from backstay.workflows.fit.document import HIGH, LOW, RARE, REJECTED, Candidate, Ranking
from backstay.workflows.fit.goodness import aicc, anderson_darling, p_value
from backstay.workflows.run.densities import finite
from backstay.workflows.run.fitted import beside_data
from backstay.workflows.run.provenance import hashes, libraries, now

_USUAL = ("normal", "lognormal", "gumbel", "gev", "weibull", "gamma")
_OF_PEAKS = ("gumbel", "gev")  # whose excesses are exponential, and generalised Pareto
_RIVAL = 4.0  # in AICc: a law this near the best has real support (Burnham and Anderson, 2002)
_A_YEAR = 4  # values: a dated record with more is a series rather than maxima


def fit(
    data: Path | str | Sequence[float],
    column: str | None = None,
    *,
    sheet: str | None = None,
    unit: str | None = None,
    missing: Sequence[float | str] | None = None,
    annual_maxima: bool = False,
    year_starts: int | None = None,
    threshold: float | None = None,
    separation: float | None = None,
    years: float | None = None,
) -> Ranking:
    """Rank the usual laws by how they fit a column of a file, or a list of values.

    The other arguments are the keys of a fitted variable in a study.
    """
    given = {
        "fit": data,
        "column": column,
        "sheet": sheet,
        "unit": unit,
        "missing": missing,
        "annual_maxima": annual_maxima or None,
        "year_starts": year_starts,
        "threshold": threshold,
        "separation": separation,
        "years": years,
    }
    checked = Gumbel.model_validate(given)
    source = Source(**{key: getattr(checked, key) for key in given})
    sample, path = source.sample(), source.fit if isinstance(source.fit, Path) else None
    keys = {key: getattr(checked, key) for key in given} | {"unit": sample.unit}
    keys["fit"] = Path(str(data)).as_posix() if path else source.fit
    laws, not_fitted = [], {}
    for name in _USUAL if threshold is None else _OF_PEAKS:
        try:
            laws.append(_candidate(Fit(name, sample), keys))
        except InputError as error:
            not_fitted[name] = error.cause.partition(". ")[0]
    if not laws:
        raise InputError(f"no law could be fitted: {'; '.join(not_fitted.values())}", path)
    laws.sort(key=lambda law: -law.log_likelihood if law.aicc is None else law.aicc)
    return Ranking(
        name=sample.name or (path.stem if path else "values"),
        file=path.name if path else None,
        unit=sample.unit or "",
        count=len(sample.values),
        noun=sample.noun,
        mean=float(np.mean(sample.values)),
        sd=float(np.std(sample.values, ddof=1)),
        threshold=sample.threshold,
        years=sample.years or None,
        incomplete_years=list(sample.incomplete),
        laws=laws,
        not_fitted=not_fitted,
        warnings=[Note("variable", words) for words in (*sample.notes, *_as_series(source))],
        message=_conclusion(laws, sample),
        line=laws[0].line,
        date=now(),
        versions=libraries(),
        files=hashes([path] if path else []),
    )


def _candidate(fit: Fit, keys: Mapping[str, Any]) -> Candidate:
    shares = np.array([LOW, HIGH, RARE, 1 - RARE])
    low, high, lowest, highest = map(finite, fit.predictive()(ndtri(shares)))
    if fit.sample.threshold is not None:  # of what lies below it, nothing is known
        low = lowest = None
    table = {"distribution": fit.name} | {k: each for k, each in keys.items() if each is not None}
    return Candidate(
        **dict(beside_data(fit, uncertain=True)),
        log_likelihood=fit.log_likelihood,
        aicc=aicc(fit),
        anderson_darling=finite(anderson_darling(fit)),
        p_value=p_value(fit),
        characteristic={f"{LOW:.0%}": low, f"{HIGH:.0%}": high},
        tails={"below": lowest, "above": highest},
        line=f"{_variable_name(fit.sample.name)} = {inline(table)}",
    )


def _variable_name(heading: str) -> str:
    plain = unicodedata.normalize("NFKD", heading).encode("ascii", "ignore").decode()
    name = "_".join(re.findall(r"[a-z0-9]+", plain.lower())[:3])
    return name if name[:1].isalpha() and name not in RESERVED else "x"


def _as_series(source: Source) -> Iterator[str]:
    """A load's law must be that of its extremes, and a series fitted as it is looks far milder."""
    if source.annual_maxima or source.threshold is not None or not isinstance(source.fit, Path):
        return
    with suppress(InputError):
        keys: dict[str, Any] = {"sheet": source.sheet, "missing": source.missing}
        dates = read_measurements(source.fit, source.column, dates=True, **keys).dates
        years = 0 if dates is None else len(np.unique(dates.astype("datetime64[Y]")))
        if dates is not None and years > 1 and len(dates) > _A_YEAR * years:
            yield (
                f"The file has {len(dates) / years:,.0f} values a year, and all are fitted. For a "
                "load, fit its extremes instead, with --annual-maxima or --threshold."
            )


def _conclusion(laws: Sequence[Candidate], sample: Sample) -> str:
    best = laws[0]
    title = FAMILIES[best.law].title
    if best.aicc is None:
        return f"{sample.counted} cannot tell laws apart. Choose one by what the quantity is."
    if best.p_value is not None and best.p_value < REJECTED:
        return (
            f"The {title} law ranks first, but the data speak against it (p = {best.p_value:.2g}). "
            "Look at the plots: the values may be of two kinds, or hold a mistake."
        )
    near = [each for each in laws[1:] if (each.aicc or 0) - best.aicc <= _RIVAL]
    if not (rivals := [FAMILIES[each.law].title for each in near]):
        return f"The {title} law fits best."
    return (
        f"The {title} law fits best, but the data do not rule out {listed(rivals, 6, ' or ')}. "
        "Their tails differ, so run the study with each."
    )
