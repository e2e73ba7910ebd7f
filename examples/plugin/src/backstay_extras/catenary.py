import numpy as np

from backstay import Declaration, Input, Provider, Response

INPUTS = [
    Input("span", "m", "Horizontal distance between the supports", positive=True),
    Input("rise", "m", "Height of the second support above the first", default=0.0),
    Input("length", "m", "Unstressed length", positive=True),
    Input("axial_stiffness", "kN", "EA of the cable", positive=True),
    Input("weight", "kN/m", "Load per metre of unstressed cable, ice included", positive=True),
]
RESPONSES = [
    Response("tension", "kN", "Horizontal component of the cable force"),
    Response("max_tension", "kN", "Cable force at the higher support"),
    Response("sag", "m", "Largest depth below the chord"),
]


class Catenary(Provider):
    """An elastic catenary: exact for any sag, between supports at any two levels."""

    starter = """\
[model]
provider = "catenary"

[variables]               # an iced guy, with made-up figures
span = 120                # m
rise = 120                # m
axial_stiffness = 91000   # kN
strength = { distribution = "lognormal", mean = 230, cov = 0.08 }   # kN
length = { distribution = "normal", mean = 169.5, sd = 0.02 }   # m, as cut
weight = { distribution = "gumbel", mean = 0.12, cov = 0.3 }    # kN/m

[limit_states.rupture]
capacity = "strength"
demand = "max_tension"
"""

    def declare(self):
        return Declaration(INPUTS, RESPONSES, vectorised=True)

    def respond(self, inputs):
        span, rise, length, ea, w = (inputs[each.name] for each in INPUTS)
        # The slope is sinh(t), with t from m - a to m + a. The span then gives H for any a, the
        # weight gives H cosh m and the rise H sinh m. Bisect on ln a until the three agree.
        log_a = -10.0
        for step in 15 * 0.5 ** np.arange(1, 56):
            a = np.exp(log_a)
            h = span / (length / ea + 2 * a / w)
            h_sinh_m = rise / (length * np.cosh(a) / ea + 2 * np.sinh(a) / w)
            log_a = log_a + step * np.sign(w * length / (2 * np.sinh(a)) - np.hypot(h, h_sinh_m))
        m = np.arcsinh(h_sinh_m / h)
        start, deepest = m - a, np.arcsinh(rise / span)
        s = h / w * (np.sinh(deepest) - np.sinh(start))
        x = h * s / ea + h / w * (deepest - start)
        z = s * (h * np.sinh(start) + w * s / 2) / ea + h / w * (np.cosh(deepest) - np.cosh(start))
        return {"tension": h, "max_tension": h * np.cosh(abs(m) + a), "sag": x * rise / span - z}
