"""Runs the user's function in a clean OpenSees model."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from backstay import RunError
from backstay_plugins.providers.opensees.convergence import monitor
from backstay_plugins.providers.opensees_runtime import load_opensees
from backstay_plugins.providers.python import Python

_STARTER = """\
title = "Two hanging bars, as an OpenSeesPy script (made-up data)"

[model]
provider = "opensees"
# Wrap your script in a function, and name it here as "model.py:respond". This example is:
#     def two_bars(load, area):
#         ops.model("basic", "-ndm", 2, "-ndf", 2)
#         ...
#         return {"sag": -ops.nodeDisp(3, 2)}
function = "backstay_plugins.providers.opensees.demo:two_bars"

[variables]  # the function gets those that it names
load = { distribution = "gumbel", mean = 60, cov = 0.2 }          # kN
area = { distribution = "lognormal", mean = 4e-4, cov = 0.05 }    # m2

[limit_states.deflection]
capacity = 0.009  # m
demand = "sag"

[estimators.form]
"""


class OpenSees(Python):
    """Your own OpenSeesPy script, wrapped in a function. The model is wiped before each run."""

    starter: ClassVar[str] = _STARTER

    vectorised: Literal[False] = False
    """Always false: OpenSees holds one model at a time."""

    check_convergence: bool = True
    """If the script's analysis ends unconverged, repeat the run with smaller steps and other
    algorithms, and failing that count it as failed. Turn it off for a push to collapse."""

    def prepare(self) -> None:
        monitor()  # first, so that the script's own import finds OpenSeesPy loaded
        super().prepare()

    def respond(self, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        ops, analyses = load_opensees(), monitor()
        for persistent in (False, True):
            ops.wipe()
            analyses.reset(persistent)
            try:
                responses = super().respond(inputs)
                if not (self.check_convergence and analyses.diverged):
                    return responses
            except (Exception, SystemExit):
                if not (self.check_convergence and analyses.diverged):
                    raise
            finally:
                analyses.reset(persistent=False)
        raise RunError(
            "OpenSees did not converge, even with smaller steps and other algorithms (if the "
            "script means to end that way, set check_convergence = false)"
        )
