"""Checks that every provider and every estimator should pass.

    @pytest.mark.parametrize("check", provider_checks(MyProvider) + estimator_checks(MyMethod))
    def test_conformance(check):
        check()

Nothing here needs pytest: a check is a function that raises `AssertionError`.
"""

from backstay.testing.check import Check
from backstay.testing.estimators import estimator_checks
from backstay.testing.providers import provider_checks

__all__ = ["Check", "estimator_checks", "provider_checks"]
