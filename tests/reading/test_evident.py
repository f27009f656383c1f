"""What a table makes evident is read with no key. Each answer must equal that of rows which say it all themselves."""

import random
from pathlib import Path

import openpyxl
import pytest

import relmilp as rm
from tests.small_tables import (
    ISSUES,
    MASTER,
    MISSION,
    MONTHS,
    PARTS,
    PLAIN,
    STORE,
    USED,
    answer,
    csv,
    from_the_months,
    spares,
    workbook,
)
from tests.support import MODELS, questions, refusal, run

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")


@pytest.mark.parametrize("header", ["On hand", "Qty on hand", "Spares in stock", "SOH", "Lagerbestand"])
def test_stock_is_owned_and_makes_spares(header):
    rows = [["Part", "Qty", "MTBF (h)", "Cost", header], *([*row, s] for row, s in zip(PARTS, (1, "", 3), strict=True))]
    assert answer(rm.Problem(csv(rows), **MISSION)) == spares(stock=(1, 0, 3)) != spares()
    assert answer(rm.Problem("parts.csv", **MISSION, stock="", defaults={"redundancy": "spares"})) == spares()


def test_a_part_number_in_several_rows_is_one_stock():
    rows = [["Part No", "Area", "Qty", "MTBF (h)", "Cost"]]
    rows += [[name, area, 1, mtbf, cost] for name, k, mtbf, cost in PARTS for area in range(k)]
    keys = MISSION | {"defaults": {"redundancy": "spares"}, "stock": ""}
    assert answer(rm.Problem(csv(rows), **keys)) == spares()
    assert len(rm.Problem("parts.csv", **keys, pool="").stages) == 6


INDENTED = {
    "numbers": ("Level", ["0", "1", "2", "2", "1"]),
    "letters": ("Level", "ABCCB"),
    "outline": ("WBS", ["1", "1.1", "1.1.1", "1.1.2", "1.2"]),
    "parents": ("Parent", ["", "System", "Skid", "Skid", "System"]),
}


@pytest.mark.parametrize("form", INDENTED)
def test_quantities_multiply_down_the_levels_once(form):
    header, levels = INDENTED[form]
    bill = [("System", 2, "", ""), ("Skid", 3, "", ""), *PARTS]
    rows = [
        [header, "Part", "Qty", "MTBF (h)", "Cost"],
        *([level, *row] for level, row in zip(levels, bill, strict=True)),
    ]
    keys = MISSION | {"defaults": {"redundancy": "spares"}}
    problem = rm.Problem(csv(rows), **keys)
    assert answer(problem) == spares(quantities=(12, 18, 2))
    rm.save(rm.solve(problem), "out.csv")
    assert answer(rm.Problem("out.csv", **keys)) == answer(problem)


def test_a_quantity_for_the_whole_system_is_not_multiplied():
    rows = [
        ["Level", "Part", "Qty per system", "MTBF (h)", "Cost"],
        [1, "Skid", 3, "", ""],
        *([2, *row] for row in PARTS),
    ]
    assert answer(rm.Problem(csv(rows), **MISSION, defaults={"redundancy": "spares"})) == spares()


def test_a_whole_workbook_needs_no_key():
    bins = [["Material", "Bin", "Quantity"], ["A-1", "X", 1], ["A-1", "Y", 2], ["A-3", "X", 4]]
    ledger = [["Material", "Posting date", "Qty", "Movement"], *([*row[:2], -row[2], "Issue"] for row in ISSUES)]
    ledger += [
        ["A-2", "2025-03-02", 50, "Receipt"],
        ["A-3", "2025-01-20", -2, "Issue"],
        ["A-3", "2025-01-21", 2, "Return"],
    ]
    path = workbook(Notes=[["Exported today"]], Movements=ledger, Stock=bins, Items=MASTER)
    assert answer(rm.Problem(path, **STORE, **PLAIN)) == from_the_months(stock=(3, 0, 4))
    assert answer(rm.Problem(path, **STORE, **PLAIN, join=[])) == from_the_months()
    with refusal("no demand, mtbf or failure_rate column"):
        rm.Problem(path, **STORE, measure="fill-rate", history=False)


def test_the_mill_gives_its_problem_files_order_and_init_writes_all_of_it():
    flags = "--minimize", "unit_price", "--target", 0.95
    order = rm.solve(rm.load(MODELS / "mill-stores.toml")).design
    assert rm.solve(rm.load(MODELS / "mill-stores.xlsx", minimize="unit_price", target=0.95)).design == order
    assert run("init", "--from", MODELS / "mill-stores.xlsx", *flags).returncode == 0
    lines = Path("problem.toml").read_text(encoding="utf-8").splitlines()
    assert {'stock = "On hand"', 'pool = "Part No"', 'order_quantity = "MOQ"', 'Receipt = "no demand"'} <= set(lines)
    assert rm.solve(rm.load("problem.toml")).design == order


def test_years_over_months_and_the_newest_first():
    names = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"][::-1]
    rows = [["", "", "", 2025], [*MASTER[0], *names], *([*row, *USED[row[0]][::-1]] for row in MASTER[1:])]
    assert answer(rm.Problem(workbook(Use=rows), **STORE, **PLAIN)) == from_the_months()


def test_a_ledger_takes_its_dates_from_work_orders():
    used = [["Order", "Part No", "Qty"], *([f"W{row[1]}", row[0], row[2]] for row in ISSUES)]
    orders = [["Order", "Closed"], *([f"W{month}-15", f"{month}-15"] for month in MONTHS)]
    assert answer(rm.Problem(workbook(Parts=MASTER, Used=used, Jobs=orders), **STORE, **PLAIN)) == from_the_months()
    history = {"table": csv(used, "used.csv"), "dates": csv(orders, "orders.csv"), "estimate": "plain"}
    assert answer(rm.Problem(csv(MASTER), **STORE, history=history)) == from_the_months()


def test_a_ledger_stands_with_no_parts_list():
    about = {row[0]: row[1:] for row in MASTER[1:]}
    rows = [["Part No", "Date", "Qty", *MASTER[0][1:]], *([*row, *about[row[0]]] for row in ISSUES)]
    assert answer(rm.Problem(csv(rows), **STORE, **PLAIN)) == from_the_months()


SITES = [["Site", "Supplied by", "Ship time (d)", "Fleet"], ["Depot", "", "", 0], ["North", "Depot", 5, 4]]
SITES += [["South", "Depot", 2, 2]]
FLOWN = [["Part", "MTBF (h)", "Lead time (d)", "Cost"], ["Pump", 3000, 60, 45], ["Fan", 2000, 90, 12]]


def test_solve_plans_from_the_stock_by_site():
    stock = [["Part", "Depot", "North", "South"], ["Pump", 0, 0, 5], ["Fan", 1, 0, 0]]
    problem = rm.Problem(workbook(Parts=FLOWN, Sites=SITES, Stock=stock), **STORE)
    empty = problem.replace(stock="")
    planned = rm.evaluate(empty, csv(stock), compare=True).plan
    result = rm.solve(problem)
    assert result.plan["transfers"] == planned["transfers"] and any(
        transfer["source"] for transfer in planned["transfers"]
    )
    assert result.use["cost"] == planned["use"]["cost"] < rm.solve(empty).use["cost"]
    assert "move" in str(result) and rm.frontier(problem, ["cost"], points=3)["cost"].min() == 0


def test_a_site_has_its_own_usage():
    hours = [[*row, usage] for row, usage in zip(SITES, ["Usage (h/y)", "", 1000, 4000], strict=True)]
    factors = [[*row, factor] for row, factor in zip(SITES, ["Rate factor", "", 0.25, 1], strict=True)]
    by_factors = answer(rm.Problem(workbook(Parts=FLOWN, Sites=factors), usage="4000 h/y", **STORE))
    assert answer(rm.Problem(workbook(Parts=FLOWN, Sites=hours), **STORE)) == by_factors


def reading(path, **keys):
    try:
        result = rm.solve(rm.Problem(path, **keys), gap=0.5)
    except rm.InputError as error:
        return {(item.code, item.column) for item in error.diagnostics}
    return result.to_dict()["columns"]


def long_table(rare):
    header = ["Part", "Reliability", "Mass (kg)", "Mass unit", "Cost", "Mystery"]
    return header, [
        *([f"P{number}", 0.99999, "2.000" if number else "1.5", "", 3, ""] for number in range(1200)),
        ["Odd", 0.99999, *rare],
    ]


@pytest.mark.parametrize("rare", [[400, "g", 3, ""], ['"2,5"', "", 3, ""], [2, "", 3, "6 months"]], ids=str)
def test_neither_the_order_nor_the_number_of_rows_changes_a_reading(rare):
    header, rows = long_table(rare)
    keys = {"limits": {"mass": 1e6}, "defaults": {"max_units": 1}}
    readings = [reading(csv([header, *rows]), **keys), reading(csv([header, *rows[::-1]]), **keys)]
    more = [[f"{row[0]}-{copy}", *row[1:]] for copy in range(10) for row in rows[:-1]] + rows[-1:]
    random.Random(0).shuffle(more)
    assert readings[0] == readings[1] == reading(csv([header, *more]), **keys)
    assert readings[0] != reading(csv([header, *rows[:-1]]), **keys)


def test_a_kind_of_movement_counts_however_far_down():
    rows = [["Part No", "Date", "Qty", "Reason"], *([*row, "Issue"] for row in ISSUES * 50)]
    rows.append(["A-1", "2025-06-01", 900, "Initial load"])
    assert reading(workbook(Parts=MASTER, Log=rows), **STORE) == {("kind-of-movement", "Reason")}


MIGRATIONS = {
    "column-not-read:On hand": {"stock": ""},
    "column-not-read": {"stock": ""},
    "On hand": {"stock": ""},
    "part-stocked-apart:Part No": {"pool": ""},
    "assembly-not-multiplied:Qty": {"indented": False},
    "power-of-waiting-units": {"idle_power": True},
    "sheet-not-joined": {"join": []},
    "struck-out-rows": {"keep_rows": "struck-out"},
    "life-not-read:Beta": {"columns": {"weibull_shape": "", "weibull_scale": ""}},
}


@pytest.mark.parametrize("entry", MIGRATIONS)
def test_a_stored_confirmation_keeps_its_meaning(entry):
    rows = [["Level", "Part No", "Area", "Qty", "MTBF (h)", "Beta", "Eta (h)", "Cost", "Power (W)", "On hand"]]
    rows += [[1, "Skid", "A", 2, 90000, "", "", 70, 1, 0], [2, "P-1", "A", 1, 30000, 2, 33851, 45, 5, 1]]
    rows += [[2, "P-1", "B", 1, 30000, 2, 33851, 45, 5, ""], [2, "Old", "B", 1, 9000, "", "", 2, 5, 0]]
    book = openpyxl.load_workbook(
        path := workbook(Parts=rows, More=[["Part No", "Duty"], ["Skid", 1], ["P-1", 0.5], ["Old", 1]])
    )
    book["Parts"]["B5"].font = openpyxl.styles.Font(strike=True)
    book.save(path)
    keys = MISSION | {"defaults": {"redundancy": "spares"}, "keep_rows": ["parents"], "strict": True}

    def figures(**more):
        result = rm.solve(
            rm.load(path, **keys | more | {"keep_rows": ["parents", *filter(None, [more.get("keep_rows")])]})
        )
        return result.use, result.shortfall

    assert figures(confirm=[entry]) == figures(**MIGRATIONS[entry]) != figures()


def test_so_does_one_about_a_ledger_or_sites():
    ledger = [
        ["Part No", "Date", "Qty", "Type"],
        *([*row, "Issue"] for row in ISSUES),
        ["A-1", "2025-06-01", 9, "Receipt"],
    ]
    demands = [[*row, demand] for row, demand in zip(MASTER, ["Demand per year", 4, 5, 6], strict=True)]
    keys = STORE | {"measure": "fill-rate", "sheet": "Parts", "sites": ""}
    path = workbook(Parts=demands, Log=ledger, Sites=SITES)
    history = {"sheet": "Log", "on": "Part No", "date": "Date", "estimate": "plain"}
    usual = answer(rm.Problem(path, **keys, history=history))
    for code, said in (("receipts-in-ledger", {"every_kind": True}), ("ledger-quantity-not-read", {"quantity": ""})):
        confirmed = answer(rm.Problem(path, **keys, history=history, confirm=[code]))
        assert confirmed == answer(rm.Problem(path, **keys, history=history | said)) != usual
    confirmed = rm.Problem(path, **keys | {"sites": None}, confirm=["history-not-read", "sites-not-read"])
    assert answer(confirmed) == answer(rm.Problem(csv(demands), **STORE))


def test_a_sheet_of_counts_is_never_joined_for_nothing():
    held = [[*row, units] for row, units in zip(MASTER, ["On hand", 1, 0, 2], strict=True)]
    orders = [["PO", "Part No", "Open Qty"], ["P1", "A-2", 6], ["P2", "A-3", 1]]
    path = workbook(Parts=held, OPENPO=orders, Issues=[["Part No", "Date", "Qty"], *ISSUES])
    (question,) = questions(lambda: rm.load(path, **STORE, **PLAIN))
    assert answer(rm.load(path, **STORE, **PLAIN, **question.remedies[0].keys)) == from_the_months(stock=(1, 6, 3))


def test_removals_per_flying_hour_are_offered_as_a_rate_and_never_as_a_demand():
    rows = [["Part", "Qty", "Lead time (days)", "Cost", "Removals per 1000 FH"], ["Radio", 2, 45, 900, 0.5]]
    keys = STORE | {"measure": "availability", "fleet": 16, "usage": "500 h/y"}
    (question,) = questions(lambda: rm.load(csv(rows), **keys))
    result = rm.solve(rm.load(csv(rows), **keys, **question.remedies[0].keys))
    assert result.stages[0].expected_failures == pytest.approx(16 * 2 * 500 * 0.5 / 1000)


def test_a_ledger_whose_part_numbers_might_be_row_numbers_is_offered_as_the_history():
    number = {"Part No": "Item No.", "A-1": 410, "A-2": 411, "A-3": 412}
    ledger = [["Part No", "Date", "Qty"], *ISSUES]
    path = workbook(
        **{name: [[number[row[0]], *row[1:]] for row in rows] for name, rows in (("M", MASTER), ("T", ledger))}
    )
    question = questions(lambda: rm.load(path, measure="fill-rate", **STORE))[0]
    history = question.remedies[0].keys["history"] | PLAIN["history"]
    assert answer(rm.load(path, history=history, **STORE)) == from_the_months()


def test_money_with_a_point_and_three_digits_is_not_guessed_at():
    with refusal("ambiguous"):
        rm.Problem([{"part": "a", "reliability": 0.9, "Price (€)": 5}], budget="1.500 €")
