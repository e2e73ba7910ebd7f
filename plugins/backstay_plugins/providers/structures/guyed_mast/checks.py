"""Warnings about a study of the mast, from its settings and its median inputs."""

from collections.abc import Iterator, Mapping

from backstay import Note, RunError
from backstay_plugins.providers.structures.guyed_mast.analysis import Analysis

_STEPS_PER_PERIOD = 30  # of the shaft's first mode; docs/benchmarks.md has the errors
BARE_DRAGS = {"shaft_drag_area": 0.7, "guy_drag": 1.2}
"""The defaults of these inputs."""
_SHAFT_MODE = 0.6  # the share of a mode's energy from which it counts as the shaft's


def _seed(mast: Analysis, inputs: Mapping[str, float]) -> Iterator[str]:
    mast.seed_in(inputs)
    if "wind_seed" not in inputs:
        return
    if not (mast.dynamic and mast.turbulence_intensity):
        yield "The input wind_seed changes nothing, since this analysis has no gusts."
    elif not mast.coherence_decay:
        yield (
            "Without a coherence_decay, each gust strikes the whole mast at once, and all "
            "storms have the same standard deviation. Their peaks are then too high on "
            "average, but may scatter too little. A usual coherence_decay is 10."
        )


def _ice(mast: Analysis, inputs: Mapping[str, float]) -> Iterator[str]:
    given = {"ice_density": "ice_density" in inputs, "iced_guys": mast.iced_guys is not None}
    for name in filter(given.get, given):
        if "ice_thickness" not in inputs:
            yield f"The mast has no ice, despite {name}. Give ice_thickness in [variables]."
    # Before the mast knew of ice, a study could allow for it only in these.
    widened = any(inputs.get(name, bare) > bare for name, bare in BARE_DRAGS.items())
    if widened and inputs.get("ice_thickness"):
        yield (
            "The mast widens its members by ice_thickness itself. If shaft_drag_area or guy_drag "
            "already allows for the ice, it counts twice: give the bare value, or rename "
            "ice_thickness."
        )


def _loss(mast: Analysis, inputs: Mapping[str, float]) -> Iterator[str | Note]:
    if (lost := mast.lost_guy) is None:
        return
    yield (
        f"Beta is conditional on the loss of the guy at level {lost.level}, leg {lost.leg}: it "
        "leaves out how rare that loss is. Do not compare it with a usual target, such as 3.8."
    )
    if lost.time is None or not mast.dynamic:
        yield (
            "The guy is gone before the analysis, so the peaks leave out the swing after it "
            "breaks. For that, give lost_guy a time in a dynamic analysis."
        )
        return
    try:
        period = 1 / mast.in_mean_wind(inputs).modes()[0][0]
    except RunError:
        return  # The first run says that it falls.
    if (left := mast.length - lost.time) < period:
        yield Note(
            "unsound_model",
            f"The history ends {left:g} s after the guy breaks, but the damaged mast takes up to "
            f"{period:.1f} s to swing out and back, so its peaks may be missed. Use a longer "
            "duration or an earlier time.",
        )


def _time_step(mast: Analysis, inputs: Mapping[str, float]) -> Iterator[str]:
    if not mast.dynamic:
        return
    frequencies, shaft_shares = mast.erect(inputs).modes()
    # The first mode that is mostly the shaft's lies above those found, if it is not among them.
    first = min([*frequencies[shaft_shares > _SHAFT_MODE], frequencies[-1]])
    if mast.step > (largest := 1 / (_STEPS_PER_PERIOD * first)):
        yield (
            f"The time step of {mast.step:g} s is too coarse for the mast's mode at "
            f"{first:.2f} Hz, so peaks may be too low. Use a time_step under {largest:.2g} s, "
            "and check it by halving."
        )


CHECKS = (_seed, _ice, _loss, _time_step)
