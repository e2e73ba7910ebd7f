"""The same study from Python, with no study file (made-up data)."""

import backstay as bs


def beam(span, load):
    return {"moment": load * span**2 / 8}


study = bs.Study(
    model=beam,
    variables={
        "span": 6,
        "load": bs.Lognormal(mean=20, cov=0.2),
        "resistance": bs.Lognormal(mean=200, cov=0.08),
    },
    limit_states={"bending": bs.LimitState(capacity="resistance", demand="moment")},
)
print(f"beta = {bs.run(study, 'form')[0].beta:.3f}")
