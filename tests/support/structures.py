"""Calling a provider directly, as the evaluator would."""

from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"


def with_defaults(provider, inputs):
    declared = provider.declare().inputs
    return {each.name: each.default for each in declared if each.default is not None} | inputs


def respond(provider, inputs):
    responses = provider.respond(with_defaults(provider, inputs))
    return {name: value() if callable(value) else value for name, value in responses.items()}


def review(provider, inputs):
    return " ".join(provider.review(with_defaults(provider, inputs)))
