"""What a signature covers: the model and the runs behind an answer, and what it leaves out."""

from collections.abc import Iterator, Sequence

from backstay.report.blocks import Block, Listing, Paragraph, Row, Table
from backstay.report.pages.record import portable
from backstay.report.wording import setting, shortened
from backstay.results.document import Results
from backstay.results.subjects import Subject
from backstay.results.wording import runs_in_words
from backstay.words import listed

_MAX_SOURCE = 6_000  # characters, or about two pages
_NAMING = ("script", "function", "command", "geometry", "nodes")
"""Settings that say which model this is, where a provider has many."""
_OVER_TIME = (
    "A load is constant within its interval and independent from one to the next, with no seasons "
    "or trend but those of the formulas. Earlier loads leave no damage, and nothing is repaired."
)
_OF_RECORDS = (
    "The model's records are taken to stand for all. A kind of record that is too rare for these "
    "runs to have met, and far more severe than the rest, is left out."
)
_OF_EVIDENCE = (
    "It is taken to be survived without damage. It shows the strength only as far as its limit "
    "state shares variables with the one that is judged."
)


def model_name(results: Results) -> str:
    """Return the provider, its file or function, and the solver, in a line."""
    settings = portable(results.study.get("model") or {}, results)
    if not settings:
        return "the limit states' own formulas"
    named = next((settings[key] for key in _NAMING if settings.get(key)), "")
    named = " ".join(map(str, named)) if isinstance(named, list) else setting(named)
    name = f"{settings.get('provider')}{named and ', '}{shortened(named, 80)}"
    return name + (f", solved by {solver}" if (solver := results.model.get("solver")) else "")


def model_blocks(results: Results) -> Iterator[Block]:
    """Yield what the model is, with all its settings."""
    settings = portable(results.study.get("model") or {}, results)
    if not settings:
        return
    about = dict(results.model)
    description, source = about.pop("description", ""), about.pop("source", "")
    first = {key: settings[key] for key in ("provider", *_NAMING) if key in settings}
    facts = first | about | settings
    rows = [[key, setting(value)] for key, value in facts.items() if value not in ([], {}, "")]
    yield Table(["Setting", "Value"], rows, "nc", title="Model", note=description)
    if source:
        yield Listing(shortened(source, _MAX_SOURCE), "The model's function")


def run_accounts(results: Results) -> Iterator[Block]:
    """Yield what there is to say of each estimator's runs, which its limit states share."""
    for estimator, result in {each.estimator: each for each in results}.items():
        if words := runs_in_words(result):
            yield Paragraph(f"{estimator}: {words}", "quiet")


def left_out(results: Results, subjects: Sequence[Subject]) -> list[Block]:
    """Return the uncertainties that no interval holds."""
    if not subjects:
        return []
    bounded = any(subject.best.pf_interval for subject in subjects)
    note = (
        "The 95% interval holds only the estimator's error, from a finite number of runs. "
        "Each of these may be far larger."
        if bounded
        else "There is no interval, so the estimator's own error is unknown too."
    )
    title = f"What the {'interval' if bounded else 'answer'} leaves out"
    rows: list[Row] = [
        [
            "Model errors",
            "Its idealisation, mesh and tolerances are taken as exact, unless a random variable "
            "stands for their error.",
        ],
        ["The chosen laws", _laws(results, subjects)],
        ["Few data", _few_data(results)],
        [
            "Unseen modes",
            f"The study judges only {listed(subject.name for subject in subjects)}. Other "
            "ways to fail and human error are left out, and so is a region of failure that no run "
            "came near.",
        ],
    ]
    if any(each.seed for each in results.random_variables.values()):
        rows.append(["Rare records", _OF_RECORDS])
    if "life" in results.study:
        rows.append(["Time", _OVER_TIME])
    if any(subject.best.evidence for subject in subjects):
        rows.append(["The evidence", _OF_EVIDENCE])
    return [Table([], rows, "nw", title=title, note=note)]


def depend_on_each_other(results: Results) -> bool:
    return any(each.conditional for each in results.random_variables.values())


def _few_data(results: Results) -> str:
    variables = results.random_variables.items()
    allowed = [name for name, each in variables if each.fit and each.fit.statistical_uncertainty]
    lead = (
        f"The uncertain parameters of {listed(allowed, last=' and ')} are allowed for. Every other"
        if allowed
        else "Each"
    )
    return (
        f"{lead} law's parameters, or its measurements, are taken as known. If they come from a "
        "short record or a few tests, β is likely to be too high."
    )


def _laws(results: Results, subjects: Sequence[Subject]) -> str:
    correlated = results.study.get("correlations") or depend_on_each_other(results)
    words = f"The distributions and their {'correlations' if correlated else 'independence'} are "
    words += "taken as given. Another law with the same mean and sd can change pf many times over."
    critical = min(subjects, key=lambda subject: subject.urgency)
    weighed = critical.source(lambda each: each.status == "ok" and each.importance)
    if weighed and weighed.importance and not critical.reason:
        name = max(weighed.importance, key=weighed.importance.__getitem__)
        law = results.study.get("variables", {}).get(name, {}).get("distribution")
        if weighed.importance[name] == weighed.record_share:
            return f"{words} The scatter between the model's records matters most here."
        words += f" The tail of {name}{f' ({law})' if law else ''} matters most here."
    return words
