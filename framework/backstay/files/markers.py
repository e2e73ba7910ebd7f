"""Numbers that loggers and archives write for a missing value, such as -9999 and 999.9."""

import re
from collections.abc import Sequence

import numpy as np

from backstay.api.arrays import Array
from backstay.files.findings import Action

# Three nines or more; other repeated digits; the ends of 16-bit integers.
_USUAL = re.compile(r"-?(999+(\.9+)?|99\.9+)|-99|-(777+|888+)(\.[78]+)?|-?3276[78]|65535")
_RARE = re.compile(r"-?(99|9\.99+)|-(1|9|9\.9)|7777+|8888+")
_FILL = 1e20  # From here on lie the fill values of NetCDF, GRIB and 32-bit floats.
_FILLS = re.compile(r"-?(1|9\.99\d*|9\.969\d*|3\.40\d*|1\.70?\d*)e\+\d+")
_FAR = 10  # times the largest other value: no scatter of a load or a strength goes so far
_FEW = 3  # other values, below which their range tells nothing
_MANY = 10  # values of one sign, from which the other sign is not expected
_OFTEN = 5  # times as often as any other value but zero


def markers_among(values: Array) -> dict[float, Action]:
    """Return the values that have a marker's form and stand out, and what to do with each."""
    distinct, counts = np.unique(values, return_counts=True)
    forms = {x: form for x in distinct.tolist() if (form := _form(x))}
    plain = ~np.isin(distinct, list(forms))
    others, count = distinct[plain], int(counts[plain].sum())
    if not count:
        return {x: Action.ASK for x, form in forms.items() if form is _USUAL}
    low, high = float(others[0]), float(others[-1])
    commonest = int(counts[plain & (distinct != 0)].max(initial=1))
    found = {}
    for x, form in forms.items():
        gap, span = max(low - x, x - high), high - low
        far = abs(x) >= _FAR * max(-low, high) > 0
        wrong_sign = x < 0 <= low and count >= _MANY
        often = counts[np.searchsorted(distinct, x)] >= _OFTEN * commonest
        # Beside values that differ little, as strengths of 990 to 996, 999 is no surprise.
        apart = gap > span and gap > abs(x) / _FAR
        if form is _USUAL and count >= _FEW and (far or (wrong_sign and x <= -999)):
            found[x] = Action.LEAVE_OUT
        elif far or (apart or wrong_sign or often if form is _USUAL else apart and count >= _MANY):
            found[x] = Action.ASK
        elif apart or wrong_sign or (form is _USUAL and gap > abs(x) / _FAR):
            found[x] = Action.SAY
    return found


def markers_given(values: Array, markers: Sequence[float]) -> dict[float, Action]:
    """Return the values that are among the user's markers, even if stored in 32 bits."""
    with np.errstate(over="ignore"):
        single = np.array(markers).astype(np.float32).astype(float)
    found = np.isin(values, markers)
    for each in single[single != markers]:
        found |= np.isclose(values, each, rtol=1e-8, atol=0)
    return dict.fromkeys(values[found].tolist(), Action.LEAVE_OUT)


def _form(value: float) -> re.Pattern[str] | None:
    # A marker that was stored in 32 bits comes back as 999.900024.
    text = f"{value:.7g}" if value % 1 or abs(value) >= _FILL else f"{value:.0f}"
    if _USUAL.fullmatch(text) or (abs(value) >= _FILL and _FILLS.fullmatch(text)):
        return _USUAL
    return _RARE if _RARE.fullmatch(text) else None
