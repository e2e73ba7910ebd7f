"""Offers the plugins by import path, so that each is loaded only when a study needs it."""

import backstay as bs


@bs.hookimpl
def backstay_providers() -> dict[str, str]:
    return {"catenary": "backstay_extras.catenary:Catenary"}


@bs.hookimpl
def backstay_estimators() -> dict[str, str]:
    return {"lines": "backstay_extras.lines:LineSampling"}
