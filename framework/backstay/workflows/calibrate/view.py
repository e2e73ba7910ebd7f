"""A calibration as text for a terminal."""

from collections import Counter
from collections.abc import Sequence

from rich.console import Group, RenderableType
from rich.table import Table

from backstay.api.doubts import doubts_among
from backstay.results.view import grid, interval_words, number, text
from backstay.words import counted, listed
from backstay.workflows.calibrate.cases_view import cases_view
from backstay.workflows.calibrate.document import Calibration, Design, Situation

_MOST_ROWS = 24
_AT_EACH_END = 4
_MOST_WARNINGS = 5


def calibration_view(calibration: Calibration) -> Group:
    """Return the situations, the figures before and after, the factors, and the answer."""
    parts: list[RenderableType] = [text(calibration.title, "bold"), ""] if calibration.title else []
    parts += cases_view(calibration)
    if situations := calibration.situations:
        parts += [text(heading(calibration), "bold"), _situations(situations)]
        if len(situations) > _MOST_ROWS:
            parts.append(
                text("These have the lowest and the highest betas; --json has all.", "dim")
            )
        for table in (_summaries(calibration), _factors(calibration)):
            parts += ["", table] if table else []
        parts.append("")
    remarks = [*warnings_in_words(situations), *(each.message for each in calibration.warnings)]
    remarks += [each.message for each in calibration.doubts if each.code != "interrupted"]
    parts += [text(f"! {each}", "yellow") for each in remarks]
    parts.append(text(runs_in_all(calibration), "dim"))
    style = "bold" if calibration.status == "ok" else "bold yellow"
    return Group(*parts, text(calibration.message, style))


def heading(calibration: Calibration) -> str:
    """Return what was calibrated, how, and for which target."""
    situations = calibration.situations
    target = f" (EN 1990 {calibration.target})" if calibration.target else ""
    return (
        f"{counted(len(situations), 'situation')} by "
        f"{listed((each.estimator for each in situations), last=' and ')}, factors on the "
        f"{' or '.join(calibration.factors_on)}, target beta {calibration.target_beta:g}{target}"
    )


def runs_in_all(calibration: Calibration) -> str:
    analyses = f"{calibration.analyses:,} analys{'i' if calibration.analyses == 1 else 'e'}s"
    return f"{analyses} and {counted(calibration.calls, 'model run')}."


def warnings_in_words(situations: Sequence[Situation]) -> list[str]:
    """Return one warning of each kind that the situations carry, with how many do."""
    counts = Counter(code for each in situations for code in {w.code: 0 for w in each.warnings})
    words = []
    for code, count in counts.most_common(_MOST_WARNINGS):
        name, message = next(
            (each.name, w.message) for each in situations for w in each.warnings if w.code == code
        )
        words.append(f"{name}{f' (and {count - 1:,} more)' if count > 1 else ''}: {message}")
    if len(counts) > _MOST_WARNINGS:
        words.append(f"--json has {counted(len(counts) - _MOST_WARNINGS, 'more kind')} of warning.")
    return words


def standing(situation: Design) -> str:
    return "in doubt" if doubts_among(situation.warnings) else situation.status.replace("_", " ")


def _situations(situations: Sequence[Situation]) -> Table:
    if len(situations) > _MOST_ROWS:
        ranked = sorted(situations, key=lambda each: (each.beta is not None, each.beta))
        situations = ranked[:_AT_EACH_END] + ranked[-_AT_EACH_END:]
    sizes = list(dict.fromkeys(name for each in situations for name in each.sizes))
    columns = {
        "weight": [f"{100 * each.weight:.2g}%".replace("1e+02", "100") for each in situations],
        "before": [number(each.before.beta if each.before else None, ".3f") for each in situations],
        "beta": [number(each.beta, ".3f") for each in situations],
        "95% interval": [interval_words(each.beta_interval) for each in situations],
        "status": [standing(each) for each in situations],
    }
    kept = {key: cells for key, cells in columns.items() if key == "beta" or {*cells} - {"-", "ok"}}
    rows = [
        [each.name, *(number(each.sizes.get(name), ".4g") for name in sizes), *cells]
        for each, *cells in zip(situations, *kept.values(), strict=True)
    ]
    return grid(["situation", *sizes, *kept], rows)


def _summaries(calibration: Calibration) -> Table | None:
    if calibration.cases and not calibration.situations[1:]:
        return None
    after = "after" if calibration.cases or calibration.bounds else "as given"
    keys = ("mean", "spread", "lowest", "highest")
    rows = [
        [name, *(f"{getattr(each, key):.3f}" for key in keys), f"{each.penalty:.4f}"]
        for name, each in (("before", calibration.before), (after, calibration.after))
        if each
    ]
    return grid(["beta", *keys, "penalty"], rows) if rows else None


def _factors(calibration: Calibration) -> Table | None:
    if calibration.cases:
        return None
    rows = [
        [
            name,
            f"{calibration.start[name]:.3f}" if name in calibration.bounds else "held",
            f"{value:.3f}",
            interval_words(calibration.factor_intervals.get(name)),
        ]
        for name, value in calibration.factors.items()
    ]
    width = 4 if calibration.factor_intervals else 3
    headers = ["factor", "start", "value", "95% interval"]
    return grid(headers[:width], [row[:width] for row in rows]) if rows else None
