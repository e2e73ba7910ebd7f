"""How far learning goes, and in what batches: what follows from the options of `Active`."""

from dataclasses import dataclass

from backstay import Problem
from backstay_plugins.estimators.active.runs import FEWEST

AIM, EASED_AIM = 0.05, 0.1  # in pf; at beta 3.8 they are 0.012 and 0.024 in beta
WIDEST = 0.2  # an interval that reaches further than this share of pf is not converged
WIDEST_SAMPLED = 0.15  # the same for sampling, whose errors fill their interval: 25% is then 3 sd
MOST_FITTED = 600  # fitting takes time as the cube of the runs
_OWN_SHARE = 0.65  # of a tolerance; sampling and overlooked regions take the rest, in quadrature
_MANY, _WIDE = 25, 150  # variables: from which gradients help, and beyond which they come first
_IN_SUBSPACE = 20  # runs: the first ones there, and half of those that a gradient must leave
_GRADIENTS = 2, 4  # the most: whatever they cost, and with no budget; else they get a quarter of it
_SMOOTH = 10  # runs beyond the first, in which a smooth margin is learnt
_FEW = 24  # runs: too few to be worth saving at the cost of precision
_CHECKED, _USUAL_CHECKS = 0.04, 8  # with tangents: the first aim, and the runs that it holds for
_GROWTH = 8  # a batch is this fraction of the runs so far, so the last wastes no more than that


@dataclass(frozen=True)
class Plan:
    """The numbers of runs and the widths to reach, for a problem of this dimension."""

    dimension: int
    tolerance: float | None
    batch: int | None
    derivatives: bool = False

    @property
    def wide(self) -> bool:
        """Whether the variables are too many to learn in, so that a subspace must be found."""
        return self.dimension > _WIDE

    @property
    def fewest_runs(self) -> int:
        """The runs without which there is no surrogate at all."""
        return self._gradient + 3 * _IN_SUBSPACE if self.wide else FEWEST

    @property
    def _gradient(self) -> int:
        """The runs that a gradient takes."""
        return 1 if self.derivatives else self.dimension

    @property
    def first_runs(self) -> int:
        """Enough for a plane, and three more to show how far it is off."""
        return _IN_SUBSPACE if self.wide else self.dimension + 4

    @property
    def kept(self) -> int:
        """The last runs of a budget, which go to the probes: about as many as those take."""
        return min(self.dimension + 8, 28)

    @property
    def most_runs(self) -> int:
        """The runs after which a surrogate that is not sharp is better corrected than refined."""
        return 200 if self.wide else min(150 + 12 * self.dimension, 500)

    @property
    def overlooked(self) -> float:
        """The share of pf in a failure region that is too small to look for."""
        return min(_OWN_SHARE * (self.tolerance or 1), AIM)

    def aim(self, spent: int) -> float:
        """Return the width to get below. It eases once a smooth margin would have been learnt."""
        usual = max(self.first_runs + _SMOOTH, _FEW)
        eased = min(AIM * max(spent / usual, 1), EASED_AIM)
        return _OWN_SHARE * self.tolerance if self.tolerance else eased

    def checked(self, checks: int) -> float:
        """Return the error to get below with tangents. It eases with the runs at the boundary."""
        eased = min(_CHECKED * max(checks / _USUAL_CHECKS, 1), EASED_AIM)
        return _OWN_SHARE * self.tolerance if self.tolerance else eased

    @property
    def bearable(self) -> float:
        """The error at which the last runs are better spent on probes."""
        return _OWN_SHARE * (self.tolerance or 0) or WIDEST_SAMPLED

    def refining(self, spent: int) -> int:
        """Return the size of a batch at the boundary."""
        return self.batch or max(2, spent // _GROWTH)

    def probing(self, spent: int) -> int:
        """Return the size of a batch of probes, which hardly depend on each other's outcome."""
        return self.batch or max(self.refining(spent), 4, min(self.dimension // 2, 12))

    def gradient_due(self, waited: float, gradients: int, problem: Problem) -> bool:
        """Return whether a surrogate that was rough for `waited` runs should get one more."""
        d, left = self.dimension, problem.remaining
        if d < _MANY or waited < min(max(d / 2, _IN_SUBSPACE), 2 * _IN_SUBSPACE):
            return False
        if left is None:
            return gradients < _GRADIENTS[1] or self.derivatives
        most = max(_GRADIENTS[0], (left + problem.calls) // (4 * self._gradient))
        return gradients < most and left >= self._gradient + 2 * _IN_SUBSPACE
