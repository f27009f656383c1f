"""The text, the report and the workbook show the same counts for each stage."""

import io
import re

import pandas as pd
from scipy.stats import poisson

import relmilp as rm


def test_every_output_has_the_same_spares_and_purchases(tmp_path):
    rows = [{"part": "pump", "mtbf": 500, "price": 9, "stock": 1}, {"part": "fan", "mtbf": 900, "price": 2, "stock": 0}]
    defaults = {"redundancy": "spares", "stage_target": 0.99}
    result = rm.solve(rm.Problem(rows, mission=1000, minimize="price", defaults=defaults))
    spares = [int(poisson.ppf(0.99, 1000 / row["mtbf"])) for row in rows]
    expected = [[spares[0], spares[0] - 1], [spares[1], spares[1]]]

    text = re.search(r"(?m)^Stage .*\n.*\n.*", str(result))[0]
    assert (
        pd.read_csv(io.StringIO(text), sep=r"\s\s+", engine="python")[["Spares", "To buy"]].values.tolist() == expected
    )
    rm.save(result, tmp_path / "design.xlsx")
    sheet = pd.read_excel(tmp_path / "design.xlsx", "Design", nrows=2, engine="openpyxl")
    assert sheet[["Recommended spares", "Recommended to buy"]].values.tolist() == expected
    rm.save(result, tmp_path / "report.html")
    for name in ("stages", "stage-risks"):
        table = pd.read_html(tmp_path / "report.html", attrs={"id": name})[0]
        assert table[["Spares", "To buy"]].values.tolist()[:2] == expected
