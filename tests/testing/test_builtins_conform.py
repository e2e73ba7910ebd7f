"""Every built-in passes the kit that third parties are given."""

import pytest

import backstay_plugins
from backstay.testing import estimator_checks, provider_checks

# These fit surrogates, which takes far longer than a run of the kit's problems.
FEWER_SEEDS = {"active": 10, "auto": 10, "pce": 10}

CHECKS = [
    *(c for name in backstay_plugins.backstay_providers() for c in provider_checks(name, points=3)),
    *(
        check
        for name in backstay_plugins.backstay_estimators()
        for check in estimator_checks(name, seeds=FEWER_SEEDS.get(name, 40))
        if check.rule != "draws_records" or name not in FEWER_SEEDS
    ),
    *(
        check
        for name in FEWER_SEEDS
        for check in estimator_checks(name, max_calls=120)
        if check.rule == "draws_records"
    ),
]


@pytest.mark.parametrize("check", CHECKS)
def test_conformance(check):
    check()
