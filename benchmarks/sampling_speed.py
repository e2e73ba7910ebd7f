"""Closed-form studies against the peers and against the limit."""

import json
import math
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import peers
from bare_truss import bare_truss
from timing import EXAMPLES, Cost, Row, backstay, best_costs, best_seconds, python, speed_up

import backstay as bs

SAMPLES = 50_000_000
CABLE_PF = 7.0170e-5  # by quadrature


def _cable(samples: int, workers: int = 1) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "cable.toml")
        text = (EXAMPLES / "cable/uniform.toml").read_text(encoding="utf-8")
        study.write_text(text.replace("1_000_000", str(samples)), encoding="utf-8")
        return backstay("run", study, "-e", "mc", "--workers", workers, "--json")


def _peer(call: str) -> Cost:
    folder = str(Path(peers.__file__).parent)
    return python("-c", f"import sys; sys.path[0] = {folder!r}; import peers; print(peers.{call})")


def _check(name: str, pf: float, expected: float, samples: int) -> None:
    """A quick wrong answer is no result."""
    if abs(pf - expected) > 5 * math.sqrt(expected / samples):
        sys.exit(f"{name} gave pf = {pf}, not {expected}")


def monte_carlo() -> Iterator[Row]:
    """Every entry is a whole command, start-up included."""
    few = SAMPLES // 250
    calls = {
        "OpenTURNS, symbolic function": (f"openturns({SAMPLES}, True)", SAMPLES),
        "OpenTURNS, vectorised Python": (f"openturns({SAMPLES}, False)", SAMPLES),
        "Pystra (2e5 samples)": (f"pystra({few})", few),
        "hand-written NumPy loop": (f"bare_numpy({SAMPLES})", SAMPLES),
    }
    one, two, numbers, *others = best_costs(
        [
            partial(_cable, SAMPLES),
            partial(_cable, SAMPLES, 2),
            partial(_peer, f"random_numbers({SAMPLES})"),
            *(partial(_peer, call) for call, _ in calls.values()),
        ]
    )
    answers = [json.loads(cost.output)["results"][0] | {"seconds": 0} for cost in (one, two)]
    _check("Backstay", answers[0]["pf"], CABLE_PF, SAMPLES)
    yield Row("MC on the cable, 5e7 samples, one core", f"{SAMPLES / one.seconds / 1e6:.1f} M/s")
    for (name, (_, samples)), cost in zip(calls.items(), others, strict=True):
        _check(name, float(cost.output), CABLE_PF, samples)
        yield Row(f"the same: {name}", f"{samples / cost.seconds / 1e6:.3g} M/s")
    lead = min(others[:2]).seconds / one.seconds
    yield Row("speed over OpenTURNS's best", f"{lead:.2f}", "at least 5", lead >= 5)
    lag = one.seconds / numbers.seconds
    yield Row("time over NumPy's normal numbers alone", f"{lag:.2f}", "at most 2.5", lag <= 2.5)
    gain, same = one.seconds / two.seconds, answers[0] == answers[1]
    measured = f"{speed_up(one, two)}, {'identical' if same else 'DIFFERENT'} digits"
    yield Row("speed on 2 workers over one", measured, "at least 1.6", gain >= 1.6 and same)


def memory() -> Iterator[Row]:
    small, large = _cable(20_000_000), _cable(200_000_000)
    measured = f"{large.megabytes:.0f} MB (2e7: {small.megabytes:.0f} MB)"
    met = large.megabytes < min(300, 1.02 * small.megabytes)
    yield Row("peak memory, 2e8 samples", measured, "under 300 MB, as for 2e7", met)


def truss() -> Iterator[Row]:
    samples, study = 2_500_000, bs.load_study(EXAMPLES / "truss/realistic.toml")
    study = study.model_copy(update={"estimators": {"mc": {"samples": samples}}})
    ours = partial(bs.run, study, workers=1)
    by_hand = partial(bare_truss, samples, study.variables["limit"])
    _check("Backstay", ours()[0].pf or 0, by_hand().max(), samples // 2)
    own, bare = best_seconds([ours, by_hand])
    work = "truss, 2.5e6 samples at ten times, time over a hand-written loop"
    yield Row(work, f"{own / bare:.2f}", "at most 2", own <= 2 * bare)


def transforms() -> Iterator[Row]:
    """OpenTURNS is timed by each of its ways from u to x, and the quickest counts."""
    import openturns as ot

    ot.TBB.Disable()
    pairs = {
        "lognormal": (bs.Lognormal(log_mean=1, log_sd=0.3), ot.LogNormal(1, 0.3)),
        "Gumbel": (bs.Gumbel(location=10, scale=2), ot.Gumbel(2, 10)),
        "Weibull": (bs.Weibull(shape=2.6, scale=20), ot.WeibullMin(20, 2.6)),
        "gamma": (bs.Gamma(shape=3, scale=2), ot.Gamma(3, 0.5)),
        "beta": (bs.Beta(a=2.5, b=4, lower=310, upper=450), ot.Beta(2.5, 4, 310, 450)),
        "truncated normal": (
            bs.Normal(mean=5, sd=1, lower=3, upper=9),
            ot.TruncatedNormal(5, 1, 3, 9),
        ),
    }
    blocks = np.random.default_rng(1).standard_normal((16, peers.BLOCK))
    points = ot.Sample(blocks.reshape(-1, 1))

    def ours(distribution):
        law = distribution.law({})  # made afresh, so that its table is part of the time
        return np.concatenate([law(block) for block in blocks])

    def by_quantiles(theirs):
        return theirs.computeQuantile(ot.Normal().computeCDF(points).asPoint())

    for name, (distribution, theirs) in pairs.items():
        mapped = partial(theirs.getInverseIsoProbabilisticTransformation(), points)
        np.testing.assert_allclose(ours(distribution), np.ravel(mapped()), rtol=1e-6)
        own, *ways = best_seconds(
            [partial(ours, distribution), mapped, partial(by_quantiles, theirs)]
        )
        lead = min(ways) / own
        yield Row(
            f"{name} transform, speed over OpenTURNS's", f"{lead:.1f}", "at least 1", lead >= 1
        )


def start_up() -> Iterator[Row]:
    form = partial(backstay, "run", EXAMPLES / "cable/uniform.toml", "-e", "form")
    ours, imports = best_costs([form, partial(python, "-c", "import numpy, scipy.special")], 9)
    ratio = ours.seconds / imports.seconds
    work = "FORM on the cable, whole command, over importing NumPy and scipy.special"
    yield Row(work, f"{ratio:.2f} ({ours.seconds:.2f} s)", "at most 3", ratio <= 3)
