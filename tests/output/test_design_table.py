import csv

import openpyxl
import pytest

import relmilp as rm
from tests.bill_of_materials import PLAN, ROWS, bill_of_materials
from tests.support import model, refusal

both_formats = pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
TABLE = "Item;MTBF [d];Qty;Mass;Supplier\n=1+1;400;2;4,5;@acme\nValve;900;1;1,25;007\nValve;300;1;0,5;\n"
KEYS = {"mission": "1 y", "minimize": "mass", "target": 0.99, "defaults": {"redundancy": "spares"}}


@pytest.fixture
def problem(tmp_path):
    (tmp_path / "parts.csv").write_text(TABLE)
    return rm.load(tmp_path / "parts.csv", **KEYS)


@both_formats
def test_the_file_reads_back_as_a_design_and_as_a_table(problem, tmp_path, suffix):
    result, path = rm.solve(problem), tmp_path / f"design{suffix}"
    rm.save(result, path)
    for again in (rm.evaluate(problem, path), rm.evaluate(rm.load(path, **KEYS))):
        assert (again.design, again.use, again.unreliability) == (result.design, result.use, result.unreliability)


@both_formats
@pytest.mark.parametrize("name", ["failure-modes", "polar-station", "mixed", "finished"])
def test_every_kind_of_row_reads_back(tmp_path, name, suffix):
    alternatives = [("a", 0.9, 3), ("b", 0.7, 1), ("c", 0.5, 9)]
    mixed = [
        {"stage": "s", "part": part, "reliability": r, "cost": cost, "mass": 4 - cost % 4}
        for part, r, cost in alternatives
    ]
    finished = [{"stage": "s", "units": n, "reliability": r, "cost": n} for n, r in ((1, 0.5), (2, 0.9), (3, 0.8))]
    inline = {"mixed": mixed, "finished": finished}
    problem = rm.Problem(inline[name], mixing=True, limits={"cost": 7}) if name in inline else model(name)
    rm.save(
        result := rm.solve(problem.with_limits(mass=6) if name == "mixed" else problem), tmp_path / f"design{suffix}"
    )
    assert rm.evaluate(problem, tmp_path / f"design{suffix}").design == result.design


def test_a_sorted_file_keeps_repeated_names_apart(problem, tmp_path):
    rm.save(result := rm.solve(problem), path := tmp_path / "design.csv")
    header, *rows = path.read_text().splitlines()
    path.write_text("\n".join([header, *reversed(rows)]))
    assert rm.evaluate(problem, path).design == result.design


def test_names_are_not_formulas(problem, tmp_path):
    result = rm.solve(problem)
    rm.save(result, tmp_path / "design.csv")
    rm.save(result, tmp_path / "design.xlsx")
    first = list(csv.reader((tmp_path / "design.csv").read_text().splitlines(), delimiter=";"))[1]
    assert first[:6] == ["'=1+1", "400", "2", "4,5", "'@acme", str(result.stages[0]["units"])]
    page = openpyxl.load_workbook(tmp_path / "design.xlsx")["Design"]
    assert (page["A2"].value, page["A2"].data_type, page["D2"].value, page["E3"].value) == ("=1+1", "s", 4.5, "007")


def test_an_input_is_never_overwritten(problem, tmp_path):
    (tmp_path / "link.csv").hardlink_to(tmp_path / "parts.csv")
    for name in ("parts.csv", "link.csv"):
        with refusal("never overwritten"):
            rm.save(rm.solve(problem.with_limits(mass=99)), tmp_path / name)
    assert (tmp_path / "parts.csv").read_text() == TABLE


def test_a_failed_write_leaves_the_old_file(problem, tmp_path, monkeypatch):
    def full_disk(path, *_):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("relmilp.output.design_table.write_csv", full_disk)
    (tmp_path / "design.csv").write_text("old")
    with refusal("No space left"):
        rm.save(rm.solve(problem), tmp_path / "design.csv", force=True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"design.csv": "old", "parts.csv": TABLE}


def test_the_workbook_is_ready_to_use(tmp_path):
    result = rm.solve(rm.load(bill_of_materials(tmp_path), **PLAN))
    rm.save(result, tmp_path / "buy.xlsx")
    page = openpyxl.load_workbook(tmp_path / "buy.xlsx", data_only=True)["Design"]
    columns = {cells[0].value: cells[1:] for cells in page.columns}
    assert (page.freeze_panes, page.auto_filter.ref[:3], page.auto_filter.ref[-1]) == ("A2", "A1:", "4")
    assert (page.sheet_properties.pageSetUpPr.fitToPage, page.page_setup.fitToHeight) == (True, 0)
    assert (columns["Quoted"][0].value, columns["Quoted"][0].number_format) == (ROWS[0][-1], "d mmm yyyy")
    to_buy, costs = ([c.value for c in columns[f"Recommended {h}"]] for h in ("to buy", "total: Unit Cost ($)"))
    assert costs[:3] == [row[5] * count for row, count in zip(ROWS, to_buy, strict=False)]
    assert (to_buy[4], costs[4], columns["Lead time (weeks)"][4].value) == (sum(to_buy[:3]), sum(costs[:3]), None)
    assert columns["Recommended total: Unit Cost ($)"][4].number_format == columns["Unit Cost ($)"][0].number_format


@both_formats
def test_a_pooled_design_reads_back(tmp_path, suffix):
    rows = [*ROWS, [101, "Fan, cabin", 4, 30000, 1.5, 1250.5, None, 12, None]]
    keys = {**PLAN, "pool": "Part Number", "strict": True}
    result = rm.solve(problem := rm.load(bill_of_materials(tmp_path, rows), **keys))
    rm.save(result, path := tmp_path / f"buy{suffix}")
    for again in (rm.evaluate(problem, path), rm.evaluate(rm.load(path, **keys)), rm.solve(rm.load(path, **keys))):
        assert (again.design, again.use["unit_cost"]) == (result.design, result.use["unit_cost"])
