"""Notices inputs that lose too much on their way to a solver, before any run is spent."""

from collections.abc import Iterator

import numpy as np

from backstay.api.estimate import Note
from backstay.api.provider import Declaration
from backstay.inputs.space import Space

# Of a random input's standard deviation: at most as much in beta. Two decimals of a variable
# with a standard deviation of 0.1 pass.
_OF_SCATTER = 0.06
_OF_CONSTANT = 0.002  # worth as much in beta where the margin's cov is 3%


def rounded_inputs(declaration: Declaration, space: Space) -> Iterator[Note]:
    """Compare each input, over the values that it takes, with what the solver would read."""
    written = {i.name: i.as_read for i in declaration.inputs if i.as_read}
    names = [name for name in space.all_names if name in written]
    usual, wide = (space.scattered(wide) if names else {} for wide in (False, True))
    for name in names:
        # The members of a vector take turns, so that it needs no more values than a number.
        values, far = (np.atleast_2d(each[name]) for each in (usual, wide))
        steps = np.arange(max(values.shape))
        values, far = (x[steps % len(x), steps % x.shape[1]] for x in (values, far))
        values, far = values[np.isfinite(values)], far[np.isfinite(far)]
        # Short of the outermost, which lie beyond any failure that matters.
        extremes = np.quantile(far, [0.02, 0.98], method="nearest") if len(far) else far
        given = np.unique(np.append(values, extremes))
        read = np.array([written[name](value) for value in given.tolist()])
        if name in space.seeds:
            for value in given[read != given][-1:]:
                yield Note(
                    "rounded_input",
                    f"The seed '{name}' does not reach the solver whole at {value}. Give its field "
                    f"room for {len(str(value))} digits.",
                )
        elif np.isnan(read).any():
            value = min(given[np.isnan(read)], key=abs)
            yield Note(
                "rounded_input",
                f"The input '{name}' is too wide for its field at {value:.6g}, so the solver may "
                "misread it and what follows it. Widen the field, or use an e format.",
            )
        elif len(values):
            scatter, lost = float(values.std()), np.abs(read - given)
            varies = name not in space.constants and np.ptp(values) > 0
            allowed = _OF_SCATTER * scatter if varies else _OF_CONSTANT * np.abs(values).mean()
            # A format of so many significant digits loses more of the large values.
            excess = lost / np.maximum(np.abs(given) / (np.abs(values).mean() or 1), 1) - allowed
            if excess[worst := int(excess.argmax())] > 0:
                against = f", and its standard deviation is {scatter:.3g}" if varies else ""
                yield Note(
                    "rounded_input",
                    f"The input '{name}' reaches the solver rounded: {given[worst]:.6g} is written "
                    f"as {read[worst]:.6g}{against}. Give its format more digits, or use an e "
                    "format.",
                )
