"""Hides a study's formulas in a Python model, as a user's mechanics would be hidden.

Backstay reads formulas, and evaluates them at no cost. Only a black box shows what runs it takes.
"""

import numpy as np

import backstay as bs
from backstay.engine.spaces import space_of

STEP = 1e-6  # of each input, or of its unit


def hidden(study: bs.Study, target: float | None = None) -> bs.Study:
    """Return a study of one limit state whose model gives the margin and nothing else."""
    if study.model is not None:
        return _using_gradients(study, False)
    ((name, state),) = study.limit_states.items()
    formulas, space = state.formulas(), space_of(study, None)

    def model(**random):
        values = space.complete(random)
        if "margin" in formulas:
            return {"hidden": formulas["margin"](values)}
        return {"hidden": formulas["capacity"](values) - formulas["demand"](values)}

    return bs.Study(
        title=study.title,
        model={"provider": "python", "function": model, "vectorised": True},
        variables={key: study.variables[key] for key in (*space.constants, *space.names)},
        correlations=study.correlations,
        limit_states={name: {"margin": "hidden", "target_beta": target or state.required_beta}},
        run=study.run,
        reference=study.reference,
    )


def with_gradient(study: bs.Study) -> bs.Study:
    """Return a black box that gives its derivatives too, as a solver with an adjoint would."""
    if (model := study.model.get("function")) is None:
        return _using_gradients(study, True)

    def gradient(**inputs):
        names = [name for name, value in inputs.items() if np.ndim(value)]
        x = np.concatenate([inputs[name] for name in names])
        steps = STEP * np.where(x != 0, np.abs(x), 1)
        points = x + np.vstack([np.diag(steps), -np.diag(steps)])
        margins = model(**inputs | dict(zip(names, points.T, strict=True)))["hidden"]
        ahead, behind = np.split(np.broadcast_to(margins, len(points)), 2)
        return {"hidden": dict(zip(names, (ahead - behind) / (2 * steps), strict=True))}

    study = study.model_copy(update={"model": {**study.model, "gradient": gradient}})
    return _using_gradients(study, True)


def _using_gradients(study: bs.Study, gradients: bool) -> bs.Study:
    return study.model_copy(update={"run": dict(study.run) | {"gradients": gradients}})
