"""An estimator that turns two moments into a reliability index."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator
from scipy.special import log_ndtr, ndtri_exp

from backstay import Array, BudgetExhausted, Estimate, Estimator, Note, Problem
from backstay_plugins.estimators.cornell.diagnostics import diagnostics
from backstay_plugins.estimators.cornell.margins import (
    MARGIN,
    Evidence,
    Margins,
    Moments,
    is_single,
)
from backstay_plugins.estimators.cornell.perturbation import (
    FEWEST_RUNS,
    perturbation_moments,
    run_lines,
)
from backstay_plugins.estimators.cornell.response_function import HIGHEST_ORDER
from backstay_plugins.estimators.cornell.sampled import sample_moments
from backstay_plugins.estimators.cornell.systems import system_index
from backstay_plugins.estimators.importance_sampling.records import has_records
from backstay_plugins.estimators.mc.counting import MOST_STRATIFIED, too_many

_NO_FUNCTION = Estimate(
    status="not_applicable",
    warnings=[
        Note(
            "unknown_records",
            "A seed picks a random record, so the response is no smooth function of it, and has no "
            'response function to perturb. Use moments = "lhs", which draws the records.',
        )
    ],
)


class MomentIndex(Estimator):
    """An index for every limit state and instant, from one set of runs."""

    kind: ClassVar[Literal["index"]] = "index"
    knows_at_least = knows_records = True

    moments: Literal["lhs", "perturbation"] = "lhs"
    """Where the moments come from: a Latin hypercube, or a polynomial response function for each
    input and its perturbation series, which also gives each input's own index."""
    samples: int | None = Field(default=None, ge=2, le=MOST_STRATIFIED)
    """The size of the Latin hypercube. Default: `max_calls`; without that 100, or 100,000 for a
    cheap model. At most 1e10."""
    runs_per_input: int = Field(default=11, ge=FEWEST_RUNS, le=101)
    """For perturbation: an odd number of runs, evenly spaced within 3 sd of the median, whose run
    all inputs share."""
    order: int = Field(default=HIGHEST_ORDER, ge=1, le=HIGHEST_ORDER)
    """For perturbation: the last term of the Taylor series that is kept."""

    @field_validator("runs_per_input")
    @classmethod
    def _odd(cls, runs: int) -> int:
        if runs % 2 == 0:
            raise ValueError(f"it must be odd, so that one run is at the median: try {runs + 1}")
        return runs

    @abstractmethod
    def index(self, mean: Array, sd: Array) -> float | Note:
        """Return beta from the moments of (capacity, demand, margin), or why there is none."""

    def cautions(self, sd: Array, samples: float) -> Sequence[Note]:
        """Return warnings that belong to this index's own assumptions."""
        return ()

    def _samples(self, problem: Problem) -> int:
        return self.samples or problem.remaining or (100_000 if problem.cheap else 100)

    def planned_runs(self, problem: Problem) -> int | None:
        return problem.affordable(self._samples(problem)) if self.moments == "lhs" else None

    def estimate_all(self, problem: Problem, rng: np.random.Generator) -> Sequence[Estimate]:
        if refusals := too_many(problem, self.planned_runs(problem) or 0, MOST_STRATIFIED):
            return refusals
        if self.moments == "perturbation" and has_records(problem):
            smooth = tuple(e for e in problem.events if not has_records(problem.only(e)))
            served = self.estimate_all(replace(problem, events=smooth), rng) if smooth else ()
            found = dict(zip(smooth, served, strict=True))
            return [found.get(event, _NO_FUNCTION) for event in problem.events]
        margins = Margins(problem)
        evidence, cut = self._gather(margins, rng)
        singles = {
            event: self._single(evidence, position) for event, position in margins.index.items()
        }
        estimates = [
            singles[replace(event, scale=1.0)]
            if is_single(event)
            else system_index(event, singles, margins, evidence)
            for event in problem.events
        ]
        return [replace(each, warnings=(*each.warnings, *cut)) for each in estimates]

    def _gather(self, margins: Margins, rng: np.random.Generator) -> tuple[Evidence, list[Note]]:
        """Run the model, and say so if the budget allows fewer runs than were asked for."""
        problem = margins.problem
        if self.moments == "lhs":
            wanted = self._samples(problem)
            runs = problem.affordable(wanted)
            if runs < 2:
                raise BudgetExhausted("A standard deviation needs at least 2 model runs.")
            evidence = sample_moments(margins, runs, rng)
        else:
            wanted = self.runs_per_input
            runs, table = run_lines(margins, wanted)
            evidence = perturbation_moments(margins, table, self.order)
        about = "samples" if self.moments == "lhs" else "runs for each input"
        cut = Note("budget", f"The budget allowed {runs:,} {about}, not {wanted:,}.")
        return evidence, [cut] if runs < wanted else []

    def _single(self, evidence: Evidence, position: int) -> Estimate:
        moments = evidence.moments
        known = Estimate(moments=moments.named(position), draws=evidence.draws_of(position))
        notes = []
        if (lost := float(moments.lost[position])) > 0:
            message = (
                f"Runs with no answer make up {100 * lost:.3g}% of the probability. The moments "
                "describe only the rest, and that share is added to pf as failures."
            )
            notes.append(Note("partial_moments", message))
        if not np.isfinite(moments.sd[MARGIN, position]):
            reason = Note("partial_moments", "Too few runs had an answer to give moments.")
            return replace(known, status="not_converged", warnings=[reason])
        beta = self.index(moments.mean[:, position], moments.sd[:, position])
        if isinstance(beta, Note):
            return replace(known, status="not_applicable", warnings=[beta, *notes])

        samples = math.inf if evidence.samples is None else evidence.samples[position]
        notes += [
            *diagnostics(evidence, position, beta),
            *self.cautions(moments.sd[:, position], samples),
        ]
        summary = f"An index from the mean and sd of {evidence.source}."
        details: dict[str, object] = {}
        if evidence.samples is not None:
            error = _standard_error(beta, float(moments.skewness[position]), samples)
            details = {"standard_error": error}
            summary += f" Another seed may move it by up to {1.96 * error:.2g}."
        if own := self._each_input(evidence.alone or {}, position):
            governs = min(own, key=lambda name: abs(own[name]))
            details = {"beta_by_input": own, "governing_input": governs}
            listed = ", ".join(f"{name} {value:.3g}" for name, value in list(own.items())[:5])
            summary += f" One input at a time, {governs} governs (beta: {listed})."
        if lost > 0:
            beta = float(ndtri_exp(log_ndtr(beta) + math.log1p(-lost)))
        return replace(
            known,
            beta=beta,
            status="not_converged" if lost > 0 else "ok",
            warnings=notes,
            summary=summary,
            details=details,
        )

    def _each_input(self, alone: dict[str, Moments], position: int) -> dict[str, float]:
        """Return the index with one input random at a time, the most influential first."""
        betas = {}
        for name, moments in alone.items():
            if moments.sd[MARGIN, position] > 0:
                beta = self.index(moments.mean[:, position], moments.sd[:, position])
                if not isinstance(beta, Note):
                    betas[name] = beta
        return dict(sorted(betas.items(), key=lambda item: abs(item[1])))


def _standard_error(beta: float, skewness: float, samples: float) -> float:
    """Return the sampling error of a mean over an sd, for random samples; strata only lower it.

    This is the delta method, with the kurtosis of a gamma law of the same skewness.
    """
    return math.sqrt((1 - skewness * beta + beta**2 * (2 + 1.5 * skewness**2) / 4) / samples)
