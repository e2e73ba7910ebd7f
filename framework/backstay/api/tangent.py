"""A run with derivatives, as an estimator sees it."""

from dataclasses import dataclass

from backstay.api.arrays import Array


@dataclass(frozen=True, eq=False)
class Tangent:
    """The responses that the limit states read, as linear functions of the model's inputs.

    inputs: (inputs,) of the run, as `Problem.inputs` gives them.
    responses: (outputs,) of the run, with a place for each value of a series.
    jacobian: (outputs, inputs).
    """

    inputs: Array
    responses: Array
    jacobian: Array

    def __call__(self, inputs: Array) -> Array:
        """Return the responses (n, outputs) that it foretells for `inputs` (n, inputs)."""
        return self.responses + (inputs - self.inputs) @ self.jacobian.T
