"""How often an estimator is sure and wrong, on made-up problems that are built to mislead it.

    python benchmarks/adversarial.py --first 1000 --count 400
    python benchmarks/adversarial.py -e form --targets --count 50 --each

Each seed gives a black box with 2 to 300 variables, an exact pf, and a budget from 20 runs up.
A confident error is the status ok with pf over 25% off, or a pass of a target that is missed.
The exit code is 1 if more than one problem in 200 has one.
"""

import argparse
import math
import statistics
import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from black_box import with_gradient
from model_runs import WORST_ERROR, row
from scipy.integrate import quad
from scipy.special import ndtr, ndtri

import backstay as bs

KINDS = ("steep mode", "rotated jump", "rare switch")
MOST_WRONG = 1 / 200
MISSED_BY = 0.15  # how far a target lies above the true beta


@dataclass(frozen=True)
class Adversary:
    """A margin of points (n, dimension), with its exact pf."""

    kind: str
    dimension: int
    margin: Callable[[np.ndarray], np.ndarray]
    pf: float
    budget: int

    def study(self, target: float | None = None) -> bs.Study:
        names = [f"x{axis + 1}" for axis in range(self.dimension)]

        def model(**x):
            return {"hidden": self.margin(np.column_stack([x[name] for name in names]))}

        return bs.Study(
            model={"provider": "python", "function": model, "vectorised": True},
            variables=dict.fromkeys(names, bs.Normal(mean=0, sd=1)),
            limit_states={"g": {"margin": "hidden", "target_beta": target}},
            # The audit would doubt a variable with no effect, and so spare a wrong pass.
            run={"accept": ["idle_input"]},
        )


def both(a: np.ndarray, beyond_a: float, b: np.ndarray, beyond_b: float) -> float:
    """Return P(a.u > beyond_a and b.u > beyond_b) for unit vectors that are not parallel."""
    cosine = float(a @ b)
    sine = math.sqrt(1 - cosine**2)

    def density(x: float) -> float:
        return math.exp(-x * x / 2) * ndtr((cosine * x - beyond_b) / sine)

    return quad(density, max(beyond_a, -9), max(beyond_a, 0) + 9, epsabs=0)[0] / math.tau**0.5


def directions(dimension: int, rng: np.random.Generator) -> np.ndarray:
    """Return three unit vectors, each along few variables or all, and none near another."""
    while True:
        vectors = rng.standard_normal((3, dimension))
        for vector in vectors:
            vector[rng.permutation(dimension)[rng.choice([2, 5, dimension, dimension]) :]] = 0
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
        if np.abs(np.triu(vectors @ vectors.T, 1)).max() < 0.8:
            return vectors


def adversary(seed: int) -> Adversary:
    """Return a problem with a plain mode along `a`, and something worse beyond a plane at `b`."""
    rng = np.random.default_rng([13, seed])
    kind, dimension = KINDS[seed % len(KINDS)], round(2 * 150 ** (rng.random() ** 2))
    a, b, c = directions(dimension, rng)
    while kind == "rare switch" and (np.count_nonzero(b) > 1 or abs(a @ b) > 0.95):
        b = -np.eye(dimension)[rng.integers(dimension)]
    edge = rng.uniform(2.5, 4.2)
    beta = edge + (rng.uniform(-0.3, 1.5) if rng.random() < 0.8 else rng.uniform(3, 25))
    steepness, bend = 10 ** rng.uniform(1, 3), rng.choice([0, 0, 0.1, -0.1])
    # What holds beyond the edge: failure, another mode, or the same one with a load added.
    other, left = (c, rng.uniform(-2, 1.5)) if kind == "rotated jump" else (a, rng.uniform(-1, 1.5))

    def margin(u: np.ndarray) -> np.ndarray:
        plain = beta - u @ a
        if kind == "steep mode":
            g = np.minimum(plain, steepness * (edge - u @ b))
        else:
            g = np.where(u @ b > edge, left - u @ other, plain)
        return np.expm1(np.clip(bend * g, -50, 50)) / bend if bend else g  # the signs stay

    beyond = float(ndtr(-edge)) if kind == "steep mode" else both(b, edge, other, left)
    budget = min(max(round((dimension + 30) * 2 ** rng.uniform(-1, 3)), 20), 600)
    return Adversary(kind, dimension, margin, beyond + both(a, beta, -b, -edge), budget)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("-e", "--estimator", default="auto")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=400, help="how many problems")
    parser.add_argument("--targets", action="store_true", help="set a target that each misses")
    parser.add_argument("--cheap", action="store_true", help="give no budget")
    parser.add_argument("--gradient", action="store_true", help="the models give derivatives")
    parser.add_argument("--each", action="store_true", help="a row for every problem")
    options = parser.parse_args()
    row("Seed", "Kind", "Variables", "Budget", "Runs", "Status", "Verdict", "Over the true pf")
    row(*["---"] * 8)
    calls, ok, covered, wrong, passed, faulty = [], 0, 0, 0, 0, 0
    for seed in range(options.first, options.first + options.count):
        problem = adversary(seed)
        target = MISSED_BY - float(ndtri(problem.pf)) if options.targets else None
        budget = None if options.cheap else problem.budget
        study = problem.study(target)
        study = with_gradient(study) if options.gradient else study
        result = bs.run(study, options.estimator, seed=seed, max_calls=budget)[0]
        ratio, (low, high) = (result.pf or 0) / problem.pf, result.pf_interval or (0, 1)
        sure, met = result.status == "ok", result.verdict == "met"
        off = sure and abs(ratio - 1) > WORST_ERROR
        calls.append(result.calls)
        ok, covered = ok + sure, covered + (sure and low <= problem.pf <= high)
        wrong, passed, faulty = wrong + off, passed + met, faulty + (off or met)
        if options.each or off or met:
            what = (problem.kind, problem.dimension, budget, result.calls, result.status)
            row(seed, *what, result.verdict or "", f"{ratio:.3g}")
    print(
        f"\n{len(calls)} problems, a median of {statistics.median(calls):g} runs: {ok} ok, "
        f"{covered} of them covered and {wrong} over {WORST_ERROR:.0%} off; {passed} false passes."
    )
    sys.exit(int(faulty > MOST_WRONG * len(calls)))


if __name__ == "__main__":
    main()
