"""A script that runs the example provider with every estimator, and the example estimator
with every provider. It prints {provider: {estimator: [kind, status, beta]}}.
"""

import json
import tomllib
from pkgutil import resolve_name

import backstay as bs
import backstay_plugins


def outcomes(provider, estimators):
    """Return the results for the first limit state of the provider's starter."""
    tables = tomllib.loads(resolve_name(provider).starter) | {"estimators": estimators}
    if tables["variables"].pop("wind_seed", None):  # FORM and lines cannot follow random storms
        tables["model"]["analysis"] = "static"
    results = bs.run(bs.Study(**tables), workers=0, max_calls=100_000)
    first = results[0].limit_state
    return {r.estimator: [r.kind, r.status, r.beta] for r in results if r.limit_state == first}


if __name__ == "__main__":
    pairs = {
        name: outcomes(path, {"form": {}, "lines": {"lines": 20}})
        for name, path in backstay_plugins.backstay_providers().items()
    }
    every = {name: {} for name in ("lines", *backstay_plugins.backstay_estimators())}
    pairs["catenary"] = outcomes("backstay_extras.catenary:Catenary", every)
    print(json.dumps(pairs))
