"""Writes the tables of a made-up saddle roof, 40 m square on a rigid edge.

python saddle.py 30    # nodes.csv and cables.csv for 30 cables
"""

import csv
import sys
from itertools import pairwise, product
from pathlib import Path

SPAN, SAG = 40.0, 3.0  # m
FORCE_DENSITY = 25.0  # kN/m, which is in balance on this surface


def write_tables(folder: Path, cables: int) -> None:
    """Half of the cables hang along x and carry the snow. The others arch along y."""
    bays = cables // 2 + 1
    steps, bay = range(bays + 1), SPAN / bays
    grid = [(i, j) for i, j in product(steps, steps) if not {i, j} <= {0, bays}]
    names = {place: f"n{number}" for number, place in enumerate(grid, start=1)}
    with (folder / "nodes.csv").open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["node", "x", "y", "z", "fixed", "area"])
        for place, name in names.items():
            x, y = (step * bay - SPAN / 2 for step in place)
            z = SAG * (x * x - y * y) / (SPAN / 2) ** 2
            fixed = "yes" if {0, bays} & {*place} else "no"
            table.writerow([name, *(round(each, 12) for each in (x, y, z)), fixed, bay * bay])
    with (folder / "cables.csv").open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["name", "start", "end", "group", "force_density"])
        for (group, turn), line in product((("carrying", 1), ("stabilising", -1)), steps[1:-1]):
            for start, end in pairwise(names[(step, line)[::turn]] for step in steps):
                table.writerow([f"{group[0]}{line}", start, end, group, FORCE_DENSITY])


if __name__ == "__main__":
    write_tables(Path(), int(sys.argv[1]))
