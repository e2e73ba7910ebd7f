"""What went into a run: limit states, variables, correlations and the model's settings."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from backstay.inputs.correlations import MEASURES
from backstay.report.blocks import Block, Row, Spark, Table
from backstay.report.pages.record import portable
from backstay.report.pages.scope import depend_on_each_other, model_blocks
from backstay.report.plots.canvas import floats
from backstay.report.wording import digits_apart, number, setting
from backstay.results.document import Results
from backstay.results.variables import Density, RandomVariable
from backstay.results.wording import fields_in_words
from backstay.words import counted, point_of

_MAX_ROWS = 200
_PLACES = ("instant", "step", "node")
# Each density is about 1 kB of the page.
_MAX_SPARKS = 120


def inputs(results: Results) -> list[Block]:
    """Return the tables of a run's study."""
    study = portable(results.study, results)
    entries, random = study.get("variables", {}), results.random_variables
    judged = study.get("limit_states", {}) | study.get("systems", {})
    others = [
        [name, _definition(entry), results.units.get(name, "")]
        for name, entry in entries.items()
        if name not in random
    ]
    correlations = list(map(_correlation_row, study.get("correlations", ())))
    measures = ["Between", "and", "Pearson", "Spearman", "Kendall", "Copula"]
    pairs = "" if any(row[-1] for row in correlations) else "Joined by a Gaussian copula."
    laws = [
        _random_row(name, entries.get(name, {}), variable, index < _MAX_SPARKS)
        for index, (name, variable) in enumerate(random.items())
    ]
    columns = ["Variable", "Distribution", "Mean", "sd", "cov", "Unit", "Density"]
    related = any(
        entries.get(name, {}).keys() & {"correlation", "correlation_length"} for name in random
    )
    joined = correlations or depend_on_each_other(results)
    independent = "They are independent." if len(random) > 1 and not joined else ""
    independent = independent.replace(".", " of each other.") if related else independent
    independent += "".join(f" {words}" for words in fields_in_words(results))
    if any(each.seed for each in random.values()):
        independent += " A seed picks a random record, a new one in every run."
    if any(each.fit and each.sd is None for each in random.values()):
        independent += " A law from few data may have tails too heavy for a mean or an sd."
    any_of = {result.limit_state: result.any_of for result in results}
    failures = [
        [name, _failure(entry, any_of.get(name)) + _conditions(entry), _target(entry)]
        for name, entry in judged.items()
    ]
    life = ""
    if years := study.get("life", {}).get("years"):
        life = f"Each may fail at any time in a life of {counted(years, 'year')}."
        independent += " One with an interval takes a new value after so many years."
    return [
        *model_blocks(results),
        _table("Limit states", ["Name", "Fails where", "Target"], failures, "ncr", life),
        _table("Random variables", columns, laws, "nwrrrnn", independent),
        _table("Correlations", measures, correlations, "nnrrrn", pairs),
        _table("Constants and formulas", ["Variable", "Value", "Unit"], others, "ncn"),
    ]


def _table(
    title: str, headers: list[str], rows: Sequence[Row], align: str, note: str = ""
) -> Table:
    if len(rows) > _MAX_ROWS:
        note += f" These are the first {_MAX_ROWS} of {len(rows):,}; the study below has all."
    return Table(headers, rows[:_MAX_ROWS], align, title=title, note=note).without_blanks()


def _correlation_row(entry: Mapping[str, Any]) -> Row:
    copula = entry.get("copula", "") + (f", df = {entry['df']:g}" if "df" in entry else "")
    if "file" in entry:
        measure = entry.get("measure", "pearson")
        return [
            "the variables in",
            entry["file"],
            *("matrix" * (m == measure) for m in MEASURES),
            copula,
        ]
    return [*entry["between"], *(number(entry.get(key)) for key in MEASURES), copula]


def _failure(entry: Mapping[str, Any], axis: str | None) -> str:
    noun = point_of(axis or "time")
    instants = f", {'at' if noun in _PLACES else 'in'} any {noun}" * (entry.get("over") == "any")
    if "series" in entry:
        return f"any of {', '.join(entry['series'])} fails{instants}"
    if "parallel" in entry:
        return f"all of {', '.join(entry['parallel'])} fail{instants}"
    if "members" in entry:
        verb = "fails" if entry["at_least"] == 1 else "fail"
        return f"at least {entry['at_least']} of {', '.join(entry['members'])} {verb}{instants}"
    if "margin" in entry:
        return f"{_definition(entry['margin'])} ≤ 0{instants}"
    return f"{_definition(entry.get('demand'))} ≥ {_definition(entry.get('capacity'))}{instants}"


def _conditions(entry: Mapping[str, Any]) -> str:
    words = ", at ages {} to {}".format(*entry["during"]) if "during" in entry else ""
    return words + (f", having survived {', '.join(entry['given'])}" if "given" in entry else "")


def _target(entry: Mapping[str, Any]) -> str:
    forms = {"target": "EN 1990 {}", "target_beta": "β = {:g}", "annual_target_beta": "{:g} a year"}
    return ", ".join(form.format(entry[key]) for key, form in forms.items() if key in entry)


def _definition(entry: Any) -> str:
    """Return a constant with all the digits that it was given, a formula or a curve."""
    return format(entry, ".12g") if isinstance(entry, float) else setting(entry)


def _random_row(name: str, entry: Mapping[str, Any], variable: RandomVariable, drawn: bool) -> Row:
    mean, sd = variable.mean, variable.sd
    # Once a law is cut or repeated, the moments that were given are no longer the variable's.
    altered = entry.keys() & {"lower", "upper", "largest_of", "occurrence"}
    given = [key for key in ("mean", "sd", "cov") if not isinstance(entry.get(key), str)]
    told = {"distribution", "unit", *(() if altered else given)}
    sized = {"size": variable.size} if variable.size else {}
    rest = setting({key: value for key, value in entry.items() if key not in told} | sized)
    law = str(entry.get("distribution", "")) + (rest and f": {rest}")
    cov = number(100 * sd / abs(mean), ".3g") if mean and sd and sd < 10 * abs(mean) else ""
    spark = _spark(variable.density) if drawn else ""
    return [name, law, number(mean), number(sd, ".4g"), cov and f"{cov}%", variable.unit, spark]


def _spark(curve: Density) -> Spark | str:
    x, density = floats(curve.x), floats(curve.density)
    known = np.isfinite(x + density)
    x, density = x[known], density[known]
    if len(x) < 2 or x[-1] <= x[0] or density.max() <= 0:
        return ""
    across, up = (x - x[0]) / (x[-1] - x[0]), density / density.max()
    outline = [(0.0, 0.0), *zip(across.tolist(), up.tolist(), strict=True), (1.0, 0.0)]
    digits = digits_apart(x[0], x[-1], 3)
    return Spark(outline, *(format(float(f"{end:.{digits}g}"), ".8g") for end in x[[0, -1]]))
