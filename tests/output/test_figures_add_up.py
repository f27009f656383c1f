"""Every output's lines add up to the result's totals."""

import csv
import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import relmilp as rm
from tests.support import MODELS, close, questions, run


def random_plan(seed):
    """Rows with and without life limits, pools and stock, for one system or a fleet."""
    random, rows = np.random.default_rng(seed), []
    for i in range(5):
        is_spares = i < 2 or random.random() < 0.5
        rows.append(
            {"part": f"p{i}", "key": "pooled" if i < 2 else f"k{i}", "quantity": int(random.integers(1, 4))}
            | {"mtbf": int(random.integers(20, 90)) * 1000, "cost": 7 if i < 2 else int(random.integers(1, 99))}
            | {"redundancy": "spares" if is_spares else str(random.choice(["active", "standby"]))}
        )
        if rows[-1]["redundancy"] != "active" and (i == 1 or random.random() < 0.4):
            rows[-1]["life_limit"] = int(random.integers(3, 9)) * 1000
        rows[-1]["shelf"] = int(random.integers(0, 9)) if is_spares and i != 1 else 0
    keys = {
        "fleet": 3 if seed & 1 else None,
        "stock": "shelf" if seed & 2 else None,
        "pool": "key" if seed & 4 else None,
    }
    return rm.Problem(rows, mission="2 y", minimize="cost", target=0.9, **keys)


def number(text):
    return float(text.replace(",", ""))


@pytest.mark.parametrize("seed", range(8))
def test_the_lines_of_every_output(seed, tmp_path):
    result = rm.solve(random_plan(seed))
    total, to_buy = result.use["cost"], sum(stage["to_buy"] for stage in result.stages)
    assert sum(stage["use"]["cost"] for stage in result.to_dict()["stages"]) == close(total)

    rm.save(result, tmp_path / "d.csv")
    lines = pd.read_csv(tmp_path / "d.csv").fillna(0)
    assert lines["Recommended to buy"] @ lines["cost"] == close(total)
    assert lines["Recommended scheduled"].sum() == sum(stage["scheduled"] for stage in result.stages)

    rm.save(result, tmp_path / "d.xlsx")
    header, *cells, _, totals = openpyxl.load_workbook(tmp_path / "d.xlsx", data_only=True)["Design"].values
    for name, expected in (("Recommended total: cost", total), ("Recommended to buy", to_buy)):
        assert sum(row[header.index(name)] or 0 for row in cells) == totals[header.index(name)] == expected

    rm.save(result, tmp_path / "r.html", time_limit=0)
    table = re.search('<table id="stages">.*?</table>', (tmp_path / "r.html").read_text("utf-8"), re.S)[0]
    header, *cells, totals = (re.findall("<t[dh](?: [^>]*)?>(.*?)</t[dh]>", row) for row in table.split("</tr>")[:-1])
    for name, expected in (("Total cost", total), ("To buy", to_buy)):
        assert sum(number(row[header.index(name)]) for row in cells) == number(totals[header.index(name)]) == expected

    header, *cells = (
        re.split(r"\s\s+", line) for line in re.search(r"(?ms)^Stage  .*?^One", str(result))[0].split("\n")
    )
    assert sum(int(row[header.index("To buy")]) for row in cells[:-1]) == to_buy


def test_a_filter_with_a_life_limit(tmp_path):
    """Each of two sockets is renewed at 4,000, 8,000, 12,000 and 16,000 h. Three spares cover 0.7 failures to 99%."""
    row = {"part": "filter", "quantity": 2, "mtbf": 50_000, "life_limit": 4000, "redundancy": "spares"}
    rm.save(rm.solve(rm.Problem([row], mission="2 y", target=0.99)), tmp_path / "d.csv")
    line = pd.read_csv(tmp_path / "d.csv").iloc[0]
    assert [line[f"Recommended {name}"] for name in ("spares", "scheduled", "to buy")] == [3, 8, 11]


def test_a_fleet_leads_with_what_means_something(tmp_path):
    row = {"part": "pump", "quantity": 2, "mtbf": 50_000, "redundancy": "spares"}
    problem = rm.Problem([row], mission="2 y", target=0.99, fleet=12)
    rm.save(result := rm.solve(problem), tmp_path / "d.csv")
    ours = [header for header in pd.read_csv(tmp_path / "d.csv") if header.startswith("Recommended")]
    assert ours == ["Recommended spares", "Recommended to buy", "Recommended units"]
    assert re.search(r"(?m)^Stage +Spares +To buy ", str(result))
    assert rm.evaluate(problem, tmp_path / "d.csv").design == result.design


@pytest.mark.parametrize("header", ["Power (W)", "Current (A)", "Draw (W)", "Load (A)", "Power (w)", "Current (mA)"])
def test_watts_and_amperes_are_no_weeks_and_years(header, table):
    path = table(f"Part,MTBF (h),{header},Interval (w),Overhaul (a)\nfan,9000,12,4,2\n")
    (question,) = questions(lambda: rm.load(path, mission="1 y"))
    assert 'columns "Interval (w)", "Overhaul (a)" hold times' in question.message
    summary = rm.evaluate(rm.load(path, mission="1 y", **question.remedies[0].keys), [3]).to_dict()
    assert [summary["use"][name] for name in summary["summed"]] == [36]


def test_units_that_wait_draw_no_power(table):
    path = table("Part,Qty,MTBF (h),Mass (kg),Power (W)\nfan,2,9000,1,12\n")
    keys = {"mission": "1 y", "minimize": "mass", "target": 0.99, "defaults": {"redundancy": "standby"}}
    problem = rm.load(path, **keys, limits={"power": 30})
    result = rm.solve(problem)
    assert (result.status, result.use["power"], result.warnings) == ("optimal", 24, [])
    (note,) = [item for item in problem.diagnostics if item.code == "idle-power"]
    assert rm.evaluate(problem.with_remedy(note.remedies[0]), [5]).use["power"] == 60
    active = rm.load(path, **keys | {"defaults": {}})
    assert rm.evaluate(active, [5]).use["power"] == 60
    assert "idle-power" not in [item.code for item in active.diagnostics]


@pytest.mark.parametrize("power", ["200", '"min(n, quantity) * 200"'])
def test_power_where_only_some_units_wait(table, power):
    text = f"Part,Redundancy,Reliability,Power (W)\npump,standby,0.9,{power}\nfan,active,0.9,100\n"
    problem = rm.load(table(text), limits={"power": 500})
    assert (rm.evaluate(problem, [4, 3]).use["power"], problem.warnings) == (500, [])


@pytest.mark.parametrize(
    ("command", "separator", "mark"),
    [("rank", ";", ","), ("frontier", ";", ","), ("sensitivity", "\t", ","), ("rank", ";", ".")],
)
def test_a_csv_has_the_decimal_mark_of_its_input(command, separator, mark, table, tmp_path):
    text = "Part;Reliability;Mass\nfan;0.9;1.5\npump;0.8;2.25\n".replace(".", mark).replace(";", separator)
    assert run(command, table(text), "--limit", "mass=8", "--output", tmp_path / "o.csv").returncode == 0
    rows = list(csv.DictReader(io.StringIO((tmp_path / "o.csv").read_text("utf-8-sig")), delimiter=";"))
    assert f"7{mark}5" in [row["Mass"] for row in rows]
    assert all(row["reliability"].startswith(f"0{mark}") for row in rows)


def test_todays_stock_gets_its_report_with_no_target(tmp_path):
    flags = ["--mission", "2 y", "--redundancy", "spares", "--spares-column", "On hand"]
    assert run("evaluate", MODELS / "pump-station.csv", *flags, "--report", tmp_path / "r.html").returncode == 0
    assert "If the rates are twice as high, this design gives" in (tmp_path / "r.html").read_text("utf-8")
