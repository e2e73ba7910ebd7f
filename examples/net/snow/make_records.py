"""Writes records.xlsx. The records are made up, with the flaws that real ones have.

Each winter's largest load follows a Gumbel law with a mean of 0.3 and an sd of 0.12 kN/m².
"""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
from openpyxl import Workbook

WINTERS, WEEKS = range(1990, 2025), 22
rng = np.random.default_rng(1990)
book = Workbook()
sheet = book.active
sheet.title = "Readings"
sheet.append(["Made-up weekly snow loads, November to March"])
sheet.merge_cells("A1:C1")
sheet.append([])
sheet.append(["Date", "Depth (cm)", "Snow load (kN/m²)"])
loads = []
for winter in WINTERS:
    course = np.sin(np.linspace(0, np.pi, WEEKS)) ** 2 * rng.uniform(0.4, 1, WEEKS)
    course *= rng.gumbel(0.246, 0.0936) / course.max()
    for week, load in enumerate(course[: 6 if winter == 2003 else WEEKS]):  # a gauge broke
        row = [round(float(load) * rng.uniform(40, 55)), round(float(load), 3)]
        lost = winter == 2011 and week in (3, 4)
        loads += [] if lost else [row[1]]
        sheet.append([date(winter, 11, 1) + timedelta(weeks=week), *([-9999] * 2 if lost else row)])
sheet.append(["Mean", None, round(float(np.mean(loads)), 3)])
sheet.append(["Stdev", None, round(float(np.std(loads, ddof=1)), 3)])
for letter in "ABC":
    sheet.column_dimensions[letter].width = 20
book.save(Path(__file__).with_name("records.xlsx"))
