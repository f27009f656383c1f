"""Three parts for a mission and three in a store, with their answers from tables that leave nothing to read."""

from pathlib import Path

import openpyxl

import relmilp as rm
from tests.support import close

MISSION = {"mission": "2 y", "minimize": "cost", "target": 0.99}
STORE = {"minimize": "cost", "target": 0.95}
PLAIN = {"history": {"estimate": "plain"}}
PARTS = [("Pump", 2, 30000, 45), ("Valve", 3, 240000, 8), ("Fan", 1, 48000, 12)]
MASTER = [["Part No", "Lead time (days)", "Cost"], ["A-1", 45, 30], ["A-2", 90, 13], ["A-3", 20, 8]]
MONTHS = [f"2025-{month:02}" for month in range(1, 13)]
USED = {"A-1": [2, 0, 1, 3] * 3, "A-2": [1, 1, 4] * 4, "A-3": [5, 0] * 6}
ISSUES = [
    [part, f"{month}-15", units] for part in USED for month, units in zip(MONTHS, USED[part], strict=True) if units
]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name.replace("_", " "))
        for row in rows:
            sheet.append(list(row))
    book.save("book.xlsx")
    return "book.xlsx"


def csv(rows, name="parts.csv"):
    with Path(name).open("w", encoding="utf-8") as file:
        file.writelines(",".join(map(str, row)) + "\n" for row in rows)
    return name


def answer(problem):
    result = rm.solve(problem)
    assert result.status == "optimal" and not result.warnings
    return result.use["cost"], close(result.shortfall)


def spares(quantities=(2, 3, 1), stock=(0, 0, 0)):
    rows = zip(PARTS, quantities, stock, strict=True)
    typed = [
        {"part": name, "quantity": k, "mtbf": mtbf, "cost": cost, "stock": s} for (name, _, mtbf, cost), k, s in rows
    ]
    return answer(rm.Problem(typed, **MISSION))


def from_the_months(stock=(0, 0, 0)):
    rows = [
        [*MASTER[0], "Held", *MONTHS],
        *([*row, s, *USED[row[0]]] for row, s in zip(MASTER[1:], stock, strict=True)),
    ]
    history = {"columns": f"{MONTHS[0]}:{MONTHS[-1]}", "estimate": "plain"}
    return answer(rm.Problem(csv(rows, "clean.csv"), measure="fill-rate", history=history, stock="Held", **STORE))
