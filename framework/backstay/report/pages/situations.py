"""The tables of a calibration's situations and cases."""

from collections.abc import Sequence

from backstay.report.blocks import Block, Cell, Gallery, Paragraph, Plot, Row, Table
from backstay.report.plots.situations import groups, has_rows, labels_of
from backstay.report.wording import number, share, span
from backstay.workflows.calibrate.answers import summary
from backstay.workflows.calibrate.cases_view import deciding, sized_by
from backstay.workflows.calibrate.document import Calibration, Design, Situation, TargetDesign
from backstay.workflows.calibrate.view import standing

_MOST_ROWS = 60
_LOWEST, _HIGHEST = 20, 5  # of more
_MOST_POINTS = 4  # cases whose whole design point is given
_NOTABLE = 0.005  # the least importance at which a variable without a factor is listed
_BELOW = 0.005  # in beta: less is rounding


def summaries(calibration: Calibration) -> Table:
    """Return the figures of all situations, before and after."""
    situations, target = calibration.situations, calibration.target_beta
    after = "After" if calibration.bounds else "With the factors"
    rows: list[Row] = []
    for name, each, designs in (
        ("Before", calibration.before, [each.before for each in situations]),
        (after, calibration.after, situations),
    ):
        if each and situations[1:]:
            pairs = zip(situations, designs, strict=True)
            below = sum(s.weight for s, design in pairs if _below(design, target))
            figures = (f"{x:.3f}" for x in (each.mean, each.spread, each.lowest, each.highest))
            rows.append([name, *figures, share(below), f"{each.penalty:.4f}", each.lowest_in])
    headers = ["", "Mean", "Spread", "Lowest", "Highest", "Below target", "Penalty", "Lowest in"]
    note = (
        "The mean, the spread (a standard deviation) and the share below the target are weighted."
    )
    note += " The penalty is the weighted mean of (β - target)²."
    return Table(headers, rows, "nrrrrrrw", title="β of all situations", note=note)


def _below(design: Design | None, target: float) -> bool:
    return design is not None and design.beta is not None and design.beta < target - _BELOW


def _beta(design: Design | None, target: float) -> str | Cell:
    words = number(design.beta if design else None, ".3f")
    return Cell(words, "missed") if _below(design, target) else words


def _status(design: Design) -> str | Cell:
    return "" if standing(design) == "ok" else Cell(standing(design), "undecided")


def listed(calibration: Calibration, plots: Sequence[Plot]) -> list[Block]:
    """Return the situations: all of a few, and of many the extremes and each list's groups."""
    situations, target = calibration.situations, calibration.target_beta
    if not situations:
        return []
    blocks: list[Block] = [Gallery(plots)]
    note, title = "A β below the target is red.", "As the code sizes them with the factors"
    if len(situations) > _MOST_ROWS:
        blocks += [_grouped(calibration, name) for name in labels_of(situations)]
        ranked = sorted(situations, key=lambda each: (each.beta is not None, each.beta))
        note += f" The result's JSON has all {len(situations):,}."
        title = f"The {_LOWEST} lowest and the {_HIGHEST} highest"
        situations = ranked[:_LOWEST] + ranked[-_HIGHEST:]
    note += " Each has the lowest β of its cases." if calibration.companions else ""
    sizes = list(dict.fromkeys(name for each in situations for name in each.sizes))
    varied = len(calibration.code.get("combinations", ())) > 1
    rows: list[Row] = [
        [
            each.name,
            number(each.before.beta if each.before else None, ".3f"),
            _beta(each, target) or "none",
            span(each.beta_interval),
            _status(each),
            share(each.weight),
            *(number(each.sizes.get(name), ".4g") for name in sizes),
            ", ".join(each.governing.values()) if varied else "",
        ]
        for each in situations
    ]
    headers = ["Situation", "β before", "β", "95% interval", "Status", "Weight", *sizes, "Sized by"]
    table = Table(headers, rows, f"wrrrrr{'r' * len(sizes)}n", title=title, note=note)
    return [*blocks, table.without_blanks()]


def _grouped(calibration: Calibration, name: str) -> Table:
    def row(key: float | str, own: list[Situation]) -> Row:
        weight, target = sum(each.weight for each in own), calibration.target_beta
        own = [each.model_copy(update={"weight": each.weight / (weight or 1)}) for each in own]
        before, after = (
            summary(own, [each.before for each in own], target),
            summary(own, own, target),
        )
        figures = [
            before.mean if before else None,
            *((after.mean, after.lowest) if after else (None, None)),
        ]
        return [number(key, ".4g"), share(weight), *(number(each, ".3f") for each in figures)]

    found = groups(calibration.situations, name)
    rows = [row(*each) for each in found.items()] if has_rows(found) and len(found) > 1 else []
    headers = [name, "Weight", "Mean β before", "Mean β", "Lowest β"]
    return Table(headers, rows, "nrrrr", title=f"By {name}").without_blanks()


def cases(calibration: Calibration) -> list[Block]:
    """Return the cases of the design-value method, and their design points."""
    if not (shown := calibration.cases):
        return []
    lead = f"{sized_by(calibration)}."
    if len(shown) > _MOST_ROWS:
        shown = deciding(calibration)[:_MOST_ROWS]
        lead += " These have the most severe design values, and the result's JSON has all."
    target = calibration.target_beta
    rows: list[Row] = [
        [
            case.name,
            ", ".join(f"{name} = {size:.5g}" for name, size in case.sizes.items()),
            span(case.size_interval, ".5g"),
            number(case.beta, ".3f"),
            _status(case),
            ", ".join(f"{size:.5g}" for size in case.reached.sizes.values())
            if case.reached
            else "",
            _beta(case.reached, target),
        ]
        for case in shown
    ]
    headers = ["Case", "Size", "95% interval", "β", "Status", "Size by the factors", "Its β"]
    table = Table(headers, rows, "wrrrrrr").without_blanks()
    points = shown if len(shown) <= _MOST_POINTS else deciding(calibration)[:_MOST_POINTS]
    return [Paragraph(lead), table, *map(_design_point, points)]


def _design_point(case: TargetDesign) -> Table:
    point, shares = case.design_point or {}, case.importance or {}
    weighty = [name for name, part in shares.items() if part >= _NOTABLE]
    rows: list[Row] = [
        [
            name,
            "a vector" if isinstance(value := point.get(name), list) else number(value),
            number(case.characteristic.get(name)),
            number(case.ratios.get(name), ".3f"),
            number(shares.get(name), ".1%"),
        ]
        for name in list(dict.fromkeys([*case.ratios, *weighty]))[:_MOST_ROWS]
    ]
    headers = ["Variable", "Design value", "Characteristic", "Ratio", "Importance"]
    return Table(headers, rows, "nrrrr", title=f"The design point: {case.name}").without_blanks()
