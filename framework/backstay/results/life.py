"""What the terminal and the report both say of a life, and of evidence."""

from collections.abc import Iterator

from backstay.results.result import Evidence, Result
from backstay.words import counted, listed

_LEVEL = 0.03  # in beta: among years that differ by less, the lowest may be chance


def scope(result: Result) -> str:
    """Return what a beta is for, such as " over 50 years, given proof"; "" if nothing special."""
    parts = []
    if life := result.life:
        whole = f"over {counted(life.last_year, 'year')}"
        parts += [
            whole if life.first_year == 1 else f"in years {life.first_year} to {life.last_year}"
        ]
    if result.evidence:
        parts.append(f"given {listed(result.evidence.given, last=' and ')}")
    return f" {', '.join(parts)}" if parts else ""


def years_in_words(result: Result) -> Iterator[str]:
    """Say when beta falls below its target, and how low a single year's is."""
    if (life := result.life) is None:
        return
    if life.year_below_target or (result.pf and result.verdict == "met"):
        year, target = life.year_below_target, f"{result.target_beta:g}"
        yield (
            f"Beta falls below {target} in year {year}." if year else f"Beta stays above {target}."
        )
    annual = enumerate(result.annual_beta or (), start=life.first_year)
    if len(known := [(beta, year) for year, beta in annual if beta is not None]) < 2:
        return
    words = "The annual beta is lowest in year {1}, at {0:.2f}".format(*min(known))
    if max(known)[0] - min(known)[0] < _LEVEL and len(known) == len(result.annual_beta or ()):
        words = f"The annual beta is {min(known)[0]:.2f} or little more in every year"
    if life.annual_target_beta is None:
        yield f"{words}."
        return
    year, target = life.year_below_annual_target, f"{life.annual_target_beta:g}"
    course = (
        f"is below {target} from the start" if year == life.first_year else f"stays above {target}"
    )
    course = f"falls below {target} in year {year}" if (year or 0) > life.first_year else course
    aside = " That one-year target has no part in the verdict." * (life.annual_verdict is None)
    yield f"{words}, and {course}.{aside}"


def evidence_in_words(result: Result) -> Iterator[str]:
    """Say what the evidence is worth, and how likely it was not to be survived."""
    if (found := result.evidence) is None or not (result.pf or result.pf_interval):
        return
    before = _beta(found.beta_before, found.beta_before_interval)
    before += " (not converged)" * (found.status_before != "ok" and found.beta_before is not None)
    yield (
        f"Beta is {before} before, and {_beta(result.beta, result.beta_interval)} after surviving "
        f"{listed(found.given, last=' and ')}. The risk of not surviving is {risk_in_words(found)}."
    )


def risk_in_words(evidence: Evidence) -> str:
    """Return the probability that the evidence is not survived, or its bound."""
    if evidence.risk:
        return f"{evidence.risk:.1%}" if evidence.risk > 0.005 else f"{evidence.risk:.2g}"
    return f"below {evidence.risk_interval[1]:.2g}" if evidence.risk_interval else "unknown"


def _beta(beta: float | None, interval: tuple[float | None, float | None] | None) -> str:
    if beta is not None:
        return f"{beta:.2f}"
    return f"at least {interval[0]:.2f}" if interval and interval[0] is not None else "unknown"
