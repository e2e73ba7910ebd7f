"""The report of a calibration, by least squares or by design values."""

from pathlib import PureWindowsPath

from backstay.report.blocks import (
    Banner,
    Block,
    Gallery,
    Listing,
    Page,
    Paragraph,
    Row,
    Section,
    Table,
    Tone,
    Warnings,
)
from backstay.report.pages import situations
from backstay.report.pages.inputs import inputs
from backstay.report.pages.record import command_line, portable, versions
from backstay.report.pages.scope import model_name
from backstay.report.plots.design_values import ratios
from backstay.report.plots.situations import plots_of
from backstay.report.wording import KINDS, dated, number, setting, shortened, span
from backstay.results.document import Results
from backstay.workflows.calibrate.cases_view import meaning
from backstay.workflows.calibrate.document import Calibration
from backstay.workflows.calibrate.view import heading, runs_in_all, warnings_in_words

_MOST_FIGURES = 8
_MAX_SOURCE = 30_000  # characters, or about ten pages


def calibration_page(calibration: Calibration) -> Page:
    """Return the factors or the doubt, the betas that they lead to, and what went in."""
    plots = plots_of(calibration)
    plots[1:1] = filter(None, [ratios(calibration)])
    kinds = dict.fromkeys(each.kind for each in (*calibration.cases, *calibration.situations))
    accounts = " ".join([*(KINDS[kind] for kind in kinds), runs_in_all(calibration)])
    answer: list[Block] = [
        _banner(calibration),
        Warnings(_warnings(calibration)),
        _factors(calibration),
        situations.summaries(calibration),
        Gallery(plots[:2]),
        Paragraph(accounts, "quiet"),
        _left_out(calibration),
    ]
    sections = [
        Section("Answer", answer),
        Section("The cases, sized to the target", situations.cases(calibration)),
        Section("The situations", situations.listed(calibration, plots[2:])),
        Section("What went in", _inputs(calibration)),
        Section("To repeat this calibration", _record(calibration)),
    ]
    name = [PureWindowsPath(calibration.file).name] if calibration.file else []  # either slash
    program = f"Backstay {calibration.versions.get('backstay', '')}"
    facts = [dated(calibration.date), *name, f"seed {calibration.seed}", program]
    model = model_name(_lowest(calibration)) if calibration.lowest is not None else ""
    title = calibration.title or "Calibration of partial factors"
    return Page("Calibration report", title, facts, sections, model=model)


def _banner(calibration: Calibration) -> Banner:
    """Even sound factors leave some designs below the target, so this never says that it is met."""
    factors, after = calibration.factors, calibration.after
    found = list(calibration.bounds or factors)
    tone: Tone = "plain" if calibration.status == "ok" else "undecided"
    label = {
        "ok": "Factors found" if calibration.bounds or calibration.cases else "Factors as given",
        "in_doubt": "Factors in doubt" if calibration.bounds or calibration.cases else "In doubt",
        "not_converged": "Interrupted" if calibration.interrupted else "No settled answer",
    }[calibration.status]
    figures = [(name, f"{factors[name]:.3f}") for name in found if len(found) <= _MOST_FIGURES]
    figures.append(("Target β", f"{calibration.target_beta:g}"))
    if after:
        figures += [("Mean β", f"{after.mean:.2f}")] if calibration.situations[1:] else []
        figures.append(("Lowest β", f"{after.lowest:.2f}"))
    subject = (
        f"By the {calibration.method} method" if calibration.bounds or calibration.cases else ""
    )
    message = calibration.message.removeprefix(calibration.reason).strip()
    return Banner(subject, label, tone, figures, message, calibration.reason)


def _warnings(calibration: Calibration) -> list[tuple[str, str]]:
    doubts = [("doubt", each.message) for each in calibration.doubts]
    # The banner has the first sentence of the first, and the rest of it says what to do.
    if doubts and ". " not in doubts[0][1]:
        del doubts[0]
    remarks = [("remark", each.message) for each in calibration.warnings]
    return [
        *doubts,
        *remarks,
        *(("situation", w) for w in warnings_in_words(calibration.situations)),
    ]


def _factors(calibration: Calibration) -> Table:
    factors, bounds = calibration.factors, calibration.bounds
    rows: list[Row]
    if calibration.method == "design-value":
        rows = [[name, f"{value:.3f}", meaning(name, value)] for name, value in factors.items()]
        note = "Each is the most severe over the cases."
        if calibration.companions:
            note += (
                " A psi is a load's largest design value as a companion, over that as the leader."
            )
        return Table(["Factor", "Value", "Multiplies"], rows, "nrn", title="Factors", note=note)
    rows = [
        [
            name,
            f"{calibration.start[name]:.3f}" if name in bounds else "",
            f"{value:.3f}",
            span(calibration.factor_intervals.get(name), ".3f"),
            span(bounds[name], ".4g") if name in bounds else "held",
        ]
        for name, value in factors.items()
    ]
    headers = ["Factor", "Before", "After" if bounds else "Value", "95% interval", "Sought within"]
    return Table(headers, rows, "nrrrr", title="Factors").without_blanks()


def _left_out(calibration: Calibration) -> Table:
    rows: list[Row] = [
        [
            "Other structures",
            "The factors hold for these situations and this code format only. They are no rule of "
            "a design code.",
        ],
        [
            "The chosen laws",
            "The distributions and characteristic values are taken as given, and so is the model, "
            "unless a variable stands for its error. No interval allows for errors in these.",
        ],
    ]
    if calibration.companions:
        words = "Each load leads in turn, by Turkstra's rule. A structure can fail in any of these "
        rows.append(["Loads together", f"{words}cases, so its β can lie below the lowest."])
    if calibration.bounds:
        words = "Least squares bring the betas near the target from both sides. "
        rows.append(["Single designs", f"{words}They promise no least β to any one design."])
    return Table([], rows if calibration.factors else [], "nw", title="What the answer leaves out")


def _lowest(calibration: Calibration) -> Results:
    """A study that stands in the calibration file has its own files beside that."""
    assert calibration.lowest is not None
    file = calibration.lowest.study_file or calibration.file
    return calibration.lowest.model_copy(update={"study_file": file})


def _bracketed(term: float | str) -> str:
    return f"({term})" if isinstance(term, str) and not term.isidentifier() else setting(term)


def _inputs(calibration: Calibration) -> list[Block]:
    code = calibration.code
    rows: list[Row] = [
        [f"{size} is sized by", ", ".join(map(setting, checks))]
        for size, checks in code.get("sizes", {}).items()
    ]
    for name, loads in code.get("combinations", {}).items():
        terms = (f"{_bracketed(factor)} * {load}" for load, factor in loads.items())
        rows.append([f"Combination: {name}", ", ".join(terms)])
    if divided := [f"{n} / {_bracketed(x)}" for n, x in code.get("resistance", {}).items()]:
        rows.append(["Design resistance", ", ".join(divided)])
    rows += [
        [words, setting(code[key])]
        for key, words in (
            ("characteristic", "Characteristic values"),
            ("prestress", "Never absent"),
        )
        if code.get(key)
    ]
    rows.append(
        ["Load factors go on", " or ".join(f"the {each}" for each in calibration.factors_on)]
    )
    note = (
        "That of the first situation. Others may change it." if calibration.situations[1:] else ""
    )
    companions = [[name, setting(law)] for name, law in calibration.companions.items()]
    blocks: list[Block] = [Paragraph(f"{heading(calibration)}.")] if calibration.situations else []
    blocks += [
        Table([], rows, "nc", title="The code format", note=note),
        Table(["Variable", "Law"], companions, "nc", title="While another load leads"),
    ]
    if calibration.lowest is None:
        return blocks
    weighted = (each for each in calibration.situations if each.weight)
    lowest = min(weighted, key=lambda each: (each.beta is not None, each.beta))
    if calibration.situations[1:]:
        blocks.append(Paragraph(f"What follows is for '{lowest.name}', which has the lowest β."))
    values = [
        [name, setting(value) if isinstance(value, list) else number(value)]
        for name, value in lowest.characteristic.items()
    ]
    title = "The values that the code takes, before its factors"
    return [
        *blocks,
        Table(["Variable", "Value"], values, "nr", title=title),
        *inputs(_lowest(calibration)),
    ]


def _record(calibration: Calibration) -> list[Block]:
    lowest, overrides = calibration.lowest, calibration.overrides
    files, known = calibration.files, calibration.versions
    if lowest is not None:
        files, known = files | lowest.files, known | lowest.versions
    where = Results(seed=0, results=[], study_file=calibration.file, files=files)
    hashes = [[portable(name, where), sha] for name, sha in files.items()]
    tables = [versions(known), Table(["File", "SHA-256"], hashes, "wc", title="Files")]
    if calibration.file is None:
        advice = "This calibration was built in Python, and needs that program."
        return [
            Paragraph(advice + (f" It was given {setting(overrides)}." if overrides else "")),
            *tables,
        ]
    words = ["calibrate", PureWindowsPath(calibration.file).name]
    for key, given in overrides.items():
        if key == "values":
            words += [word for name, x in given.items() for word in ("--set", f"{name}={x}")]
        else:
            words += [f"--{key.replace('_', '-')}", *([] if given is True else [str(given)])]
    source = shortened(calibration.source or "", _MAX_SOURCE)
    return [
        Paragraph("To get the same digits, run this in the folder of the calibration file:"),
        command_line(words, known, calibration.file),
        *tables,
        *([Listing(source, "The calibration file")] if source else []),
    ]
