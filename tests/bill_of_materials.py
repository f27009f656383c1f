"""A small formatted workbook, and a planner's question about it."""

from datetime import datetime

import openpyxl

PLAN = {
    **{"mission": "1 y", "defaults": {"redundancy": "spares"}, "fleet": 3, "stock": "On hand"},
    **{"minimize": "unit_cost", "target": 0.95},
}
HEADERS = ["Part Number", "Description", "Qty", "MTBF (hrs)", "Unit Weight (kg)", "Unit Cost ($)", "On hand"]
ROWS = [
    [101, "Fan", 2, 20000, 1.5, 1250.5, 2, 12, datetime(2024, 3, 1)],
    [102, "Pump", 1, 50000, 8, 9000, None, 30, datetime(2024, 4, 1)],
    [103, "Card", 4, 400000, 0.2, 300, 5, 4, datetime(2024, 5, 1)],
]
FORMATS = {"A": "000000", "F": '"$"#,##0.00', "I": "d mmm yyyy"}


def bill_of_materials(folder, rows=ROWS):
    book = openpyxl.Workbook()
    for row in [[*HEADERS, "Lead time (weeks)", "Quoted"], *rows]:
        book.active.append(row)
    for letter, code in FORMATS.items():
        for cell in book.active[letter][1:]:
            cell.number_format = code
    book.save(folder / "bom.xlsx")
    return folder / "bom.xlsx"
