"""The report of a run."""

from collections.abc import Sequence
from pathlib import PureWindowsPath

from backstay.report.blocks import Block, Page, Paragraph, Plot, Section, Warnings
from backstay.report.pages.evidence import evidence, failed_runs
from backstay.report.pages.inputs import inputs
from backstay.report.pages.life import life_in_words
from backstay.report.pages.record import record
from backstay.report.pages.scope import left_out, model_name, run_accounts
from backstay.report.pages.structure import pictures
from backstay.report.pages.verdict import answers, conclusions_table, results_table, warnings_of
from backstay.report.plots import betas, spread
from backstay.report.wording import dated, number
from backstay.results.document import Results
from backstay.results.subjects import Subject, by_urgency, subjects_of
from backstay.words import counted

# Past these, the rest follows under "All results", so that the verdict stays in view.
_MAX_RESULTS = 16
_MAX_WARNINGS = 10
# The plots of one limit state take about half a second and 60 kB.
_MAX_SUBJECTS = 6

INTERRUPTED = Paragraph("Interrupted: this is only what was known by then.", "undecided")


def run_page(results: Results) -> Page:
    """Return the verdict, then what went in, the evidence, and how to repeat the run."""
    subjects = subjects_of(results)
    warnings = warnings_of(sorted(subjects, key=lambda subject: subject.urgency))
    table = results_table([result for subject in subjects for result in subject.results])
    brief = len(results) <= _MAX_RESULTS
    verdict: list[Block] = [INTERRUPTED] if results.interrupted else []
    critical = [each for each in by_urgency(subjects)[:_MAX_SUBJECTS] if not each.minor]
    verdict += [*answers(subjects, _MAX_RESULTS), *life_in_words(critical)]
    verdict += [Warnings(warnings[:_MAX_WARNINGS])]
    later: list[Block] = [] if brief else [table]
    if len(subjects) > _MAX_RESULTS:
        verdict.insert(-1, Paragraph("These are the most critical. All are listed below.", "quiet"))
        later.insert(0, conclusions_table(subjects))
    if rest := warnings[_MAX_WARNINGS:]:
        verdict.append(Paragraph(f"See {counted(len(rest), 'more warning')} below.", "undecided"))
        later.insert(0, Warnings(rest))
    verdict += [table] if brief else []
    verdict += [*run_accounts(results), *_reference(results)]
    verdict += [*pictures(results, subjects, _overview(subjects)), *left_out(results, subjects)]
    sections = [
        Section("Verdict", verdict),
        *grounds(results, subjects),
        Section("Further warnings" if brief else "All results", later),
        Section("To repeat this run", record(results)),
    ]
    drawn = {name: each for name, each in results.random_variables.items() if not each.seed}
    loose = [spread.variables(drawn)] if drawn else []
    title = results.title or "Reliability analysis"
    return Page("Reliability report", title, facts(results), sections, loose, model_name(results))


def facts(results: Results) -> list[str]:
    """Return what identifies a run."""
    file = [PureWindowsPath(results.study_file).name] if results.study_file else []  # either slash
    program = f"Backstay {results.versions.get('backstay', '')}"
    return [dated(results.date), *file, f"seed {results.seed}", program]


def grounds(results: Results, subjects: Sequence[Subject]) -> list[Section]:
    """Return the sections that an answer rests on."""
    blocks: list[Block] = []
    if len(subjects) > _MAX_SUBJECTS:
        blocks.append(Paragraph(f"For the {_MAX_SUBJECTS} most critical of {len(subjects):,}."))
        subjects = by_urgency(subjects)[:_MAX_SUBJECTS]
    for subject in subjects:
        blocks += evidence(subject, results)
    return [
        Section("What went in", inputs(results)),
        Section("Evidence", blocks),
        Section("Failed runs", failed_runs(results)),
    ]


def _overview(subjects: Sequence[Subject]) -> Plot | None:
    shown = [result for subject in subjects for result in subject.results]
    caption = "Bars are 95% intervals. A narrow one lies hidden behind its marker."
    if len(shown) > _MAX_RESULTS:
        ranked = by_urgency(subjects)
        shown = [subject.best for subject in ranked[:_MAX_RESULTS]]
        caption = f"The deciding results, the most critical first. {caption}"
    shown = [each for each in shown if each.beta is not None or any(each.beta_interval or ())]
    if not any(each.beta_interval for each in shown):
        caption = "None of these results has an interval."
    return betas.overview(shown, len(subjects) > 1, caption) if shown else None


def _reference(results: Results) -> list[Block]:
    reference = results.study.get("reference")
    if not reference:
        return []
    beta = number(betas.beta_of([reference["pf"]])[0], ".3f")
    words = "The study's reference"
    words += f" for {reference['limit_state']}" if reference.get("limit_state") else ""
    words += f" is pf = {reference['pf']:.3e}" + (beta and f", or β = {beta}")
    words += f" ({reference['source']})" if reference.get("source") else ""
    return [Paragraph(f"{words}.", "quiet")]
