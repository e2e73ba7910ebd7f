"""A propped cantilever under a uniform load, in closed form."""


def respond(span, load, modulus, inertia):
    return {
        "moment": load * span**2 / 8,  # kNm, at the fixed end
        "deflection": load * span**4 / (192 * modulus * inertia),  # m, at midspan
    }
