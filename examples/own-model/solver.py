"""A stand-in for another solver: it reads an input deck and writes a result file."""

import json
import sys
from pathlib import Path

lines = Path(sys.argv[1]).read_text().splitlines()
deck = {key: float(value) for key, value in (each.split() for each in lines if each[0] != "*")}
moment = deck["UDL"] * deck["SPAN"] ** 2 / 8
deflection = moment * deck["SPAN"] ** 2 / (24 * deck["E"] * deck["I"])
Path("results.json").write_text(json.dumps({"moment": moment, "deflection": deflection}))
