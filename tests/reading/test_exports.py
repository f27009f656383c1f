"""Layouts that real systems export. Each gives the clean table's answer, at once or by an answer that it offers."""

import random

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
from tests.support import close, questions, refusal

SPARES = MISSION | {"defaults": {"redundancy": "spares"}}

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")


def offered(path, **keys):
    """The keys of every remedy for what stops the problem."""
    with pytest.raises(rm.InputError) as raised:
        rm.Problem(path, **keys)
    return [remedy.keys for item in raised.value.diagnostics for remedy in item.remedies]


@pytest.mark.parametrize(
    "header", ["No. working", "Duty units (N)", "Pumps per line", "Min. running", "Min qty", "Q.tà"]
)
def test_whole_numbers_under_any_header_may_be_the_quantity(header):
    path = csv([["Part", header, "MTBF (h)", "Cost"], *PARTS])
    assert {"columns": {"quantity": header}} in offered(path, **MISSION)


def test_codes_are_no_counts():
    rows = [["Part", "Plant", "Store", "MTBF (h)", "Cost"], *([row[0], 1000, "0002", *row[2:]] for row in PARTS)]
    assert answer(rm.Problem(csv(rows), **SPARES)) == spares(quantities=(1, 1, 1))


@pytest.mark.parametrize(("header", "hours"), [("Running hrs/day", 12), ("Hours per year", 4380), ("Run (h/week)", 84)])
def test_hours_in_a_day_are_a_duty(header, hours):
    rows = [["Part", "Qty", "MTBF (h)", "Cost", header], *([name, k, m / 2, cost, hours] for name, k, m, cost in PARTS)]
    assert (read := {"columns": {"duty_cycle": header}}) in offered(csv(rows), **SPARES)
    assert answer(rm.Problem("parts.csv", **SPARES, **read)) == spares()


def test_every_hour_of_the_day_is_a_duty_of_1():
    rows = [["Part", "Qty", "MTBF (h)", "Cost", "Duty (h/day)"], *([*row, 24] for row in PARTS)]
    assert answer(rm.Problem(csv(rows), **SPARES)) == spares()


@pytest.mark.parametrize("header", ["Operating time (h)", "Running hours", "Power-on hours"])
def test_a_running_time_is_never_passed_over(header):
    path = csv([["Part", "Qty", "MTBF (h)", "Cost", header], *([*row, 500] for row in PARTS)])
    assert [item.column for item in questions(lambda: rm.Problem(path, **SPARES))] == [header]


@pytest.mark.parametrize("total", ["mtbf", "failure_rate"])
def test_of_a_rate_for_one_unit_and_one_for_all_only_the_first_is_offered(total):
    rows = [["Part", "Qty", "MTBF (h)", "Failure rate (1/h)", "Cost"]]
    for name, k, mtbf, cost in PARTS:
        rows.append([name, k, *((mtbf / k, 1 / mtbf) if total == "mtbf" else (mtbf, k / mtbf)), cost])
    (keys,) = offered(csv(rows), **SPARES)
    assert answer(rm.Problem("parts.csv", **SPARES, **keys)) == spares()


def test_each_column_under_a_heading_has_that_heading():
    rows = [["Part", "Qty", "MTBF (h)", None, "Cost", "Opening", None, "Closing"]]
    rows.append([None, None, "Lower", "Mean", None, "Stock", "Value", "Stock", "Value"])
    rows += [[name, k, mtbf / 4, mtbf, cost, 9, 1.5, 1, 1.5] for name, k, mtbf, cost in PARTS]
    keys = {"columns": {"mtbf": "MTBF Mean (h)"}, "stock": "Closing Stock"}
    assert {"columns": keys["columns"]} in offered(workbook(Parts=rows), **SPARES)
    assert answer(rm.Problem("book.xlsx", **SPARES, **keys)) == spares(stock=(1, 1, 1))


def test_a_footer_is_no_part_and_nil_is_no_stock():
    rows = [["Part", "Qty", "MTBF (h)", "Cost", "Maker", "On hand"]]
    rows += [[*row, "Acme", stock] for row, stock in zip(PARTS, (1, "nil", 3), strict=True)]
    rows += [[], ["Printed on Monday", "", "", "", "", "Page 1 of 1"]]
    assert answer(rm.Problem(csv(rows), **MISSION)) == spares(stock=(1, 0, 3))


def test_the_modes_of_a_part_may_each_repeat_its_rate():
    rows = [["Part", "Qty", "MTBF (h)", "Cost", "Failure mode"]]
    rows += [[*row, f"{mode} {row[0]}"] for row in PARTS for mode in ("Stuck", "Leaking")]
    assert answer(rm.Problem(csv(rows), **SPARES, **offered("parts.csv", **SPARES)[0])) == spares()


def test_a_long_list_has_no_totals_by_chance():
    draw = random.Random(3)
    rows = [["Part", "Failure rate (FPMH)", "Cost", "Mass", "Max"]]
    for number in range(6000):
        rows.append([f"P{number}", draw.randint(1, 9), f"{draw.uniform(1, 99):.2f}", *draw.choices(range(1, 9), k=2)])
        rows += [[]] * (number % 10 == 9)
    assert len(rm.Problem(csv(rows), **MISSION).stages) == 6000
    rows.insert(11, ["Skid", *(sum(float(row[index]) for row in rows[1:11]) for index in (1, 2, 3)), 1])
    assert [item.rows for item in questions(lambda: rm.Problem(csv(rows), **MISSION))] == [(12,)]


def in_bins(place):
    rows = [[*MASTER[0], place, "On hand", *MONTHS]]
    for row, units in zip(MASTER[1:], [(1, 2), (0,), (2, 2)], strict=True):
        rows += [[*row, f"X{number}", own, *USED[row[0]]] for number, own in enumerate(units)]
    return csv(rows)


def test_a_list_of_bins_adds_up_the_stock_and_counts_the_demand_once():
    assert answer(rm.Problem(in_bins("Bin"), **STORE, **PLAIN)) == from_the_months(stock=(3, 0, 4))


def test_no_answer_drops_a_row_that_has_stock():
    assert not any("skip_rows" in keys for keys in offered(in_bins("Where"), **STORE, **PLAIN))


def test_times_beside_a_demand_are_not_its_units():
    rows = [["Part", "Used per year", "Wait", "Cost", "On hand"]]
    rows += [["A", 9, "6 weeks", 5, 0], ["B", 4, "9 days", 7, 0]]
    assert (read := {"columns": {"lead_time": "Wait"}}) in offered(csv(rows), **STORE)
    rows[0][2] = "Lead time"
    assert answer(rm.Problem("parts.csv", **STORE, **read)) == answer(rm.Problem(csv(rows, "clean.csv"), **STORE))


def test_whole_numbers_may_be_the_lead_time():
    rows = [["Part No", "PDT", "Cost", "On hand", *MONTHS], *([*row, 0, *USED[row[0]]] for row in MASTER[1:])]
    assert offered(csv(rows), **STORE, **PLAIN) == [{"columns": {"lead_time": "PDT"}}]


def test_a_month_that_is_not_understood_is_named():
    headers = [own if own != "2025-07" else "lug-25" for own in MONTHS]
    path = csv([[*MASTER[0], *headers], *([*row, *USED[row[0]]] for row in MASTER[1:])])
    with refusal("lug-25"):
        rm.Problem(path, **STORE, history={"columns": "2025-01:2025-12"})


def test_a_total_among_bare_months_does_not_end_the_history():
    names = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "H1", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
    rows = [[*MASTER[0], "On hand", *names]]
    rows += [[*row, 0, *USED[row[0]][:6], sum(USED[row[0]][:6]), *USED[row[0]][6:]] for row in MASTER[1:]]
    assert answer(rm.Problem(csv(rows), **STORE, **PLAIN)) == from_the_months()
    rows[0][rows[0].index("Aug")] = "Sie"
    with refusal('"Sep" is not the month after "Jul"', "Sie"):
        rm.Problem(csv(rows), **STORE)


def test_a_stock_book_is_a_ledger():
    book = [["Date", "Part No", "Qty in", "Qty out", "Signed"]]
    book += [[day, part, None, units, ("AM", "Raj")[units % 2]] for part, day, units in ISSUES]
    book.append(["2025-03-02", "A-2", 50, None, "AM"])
    assert answer(rm.Problem(workbook(Stock_book=book, Master=MASTER), **STORE, **PLAIN)) == from_the_months()


@pytest.mark.parametrize(("year", "period"), [("2025", "{}"), ("FY2025", "P{:02}")])
def test_a_ledger_by_fiscal_periods_may_repeat_the_stock(year, period):
    about = {row[0]: [*row[1:], stock] for row, stock in zip(MASTER[1:], (3, 0, 4), strict=True)}
    rows = [["Part No", "Fiscal year", "Period", "Qty issued", *MASTER[0][1:], "On hand"]]
    rows += [[part, year, period.format(int(day[5:7])), units, *about[part]] for part, day, units in ISSUES]
    assert answer(rm.Problem(csv(rows), **STORE, **PLAIN)) == from_the_months(stock=(3, 0, 4))


HEADERS = ["Part No", "Date", "Qty"]


def test_ledgers_with_no_day_in_common_are_one():
    first, second = ([HEADERS, *(row for row in ISSUES if (row[1] < "2025-07") == early)] for early in (True, False))
    path = workbook(Parts=MASTER, Issues_H1=first, Issues_H2=second)
    assert answer(rm.Problem(path, **STORE, **PLAIN)) == from_the_months()


def test_dated_rows_that_nothing_calls_issues_are_asked_about():
    with refusal("nothing says that its rows are issues"):
        rm.Problem(workbook(Parts=MASTER, Deliveries=[HEADERS, *ISSUES]), **STORE)


@pytest.mark.parametrize(("kind", "units"), [("Core return", 2), ("Adjustment", 90)])
def test_a_kind_that_may_mean_the_opposite_is_asked_about(kind, units):
    ledger = [[*HEADERS, "Type"], *([*row, "Issue"] for row in ISSUES), ["A-1", "2025-06-01", units, kind]]
    assert (keys := {"kinds": {kind: "no demand"}}) in offered(workbook(Parts=MASTER, Log=ledger), **STORE, **PLAIN)
    assert answer(rm.Problem("book.xlsx", **STORE, **PLAIN, **keys)) == from_the_months()


def test_rows_are_chosen_in_one_sheet_and_not_in_its_namesake():
    master = [[*row, status] for row, status in zip(MASTER, ["Status", "Live", "Live", "New"], strict=True)]
    ledger = [[*HEADERS, "Status"], *([*row, "Posted"] for row in ISSUES), ["A-1", "2025-06-01", 70, "Cancelled"]]
    keys = offered(workbook(Parts=master, Issues=ledger), **STORE, **PLAIN)[0]
    assert answer(rm.Problem("book.xlsx", **STORE, **PLAIN, **keys)) == from_the_months()


def store(headers, *cells):
    rows = ([*row, *own, *USED[row[0]]] for row, own in zip(MASTER[1:], cells, strict=True))
    return csv([[*MASTER[0], *headers, *MONTHS], *rows])


def test_a_price_may_be_for_a_hundred_and_nothing_else_is():
    rows = [["Part", "Qty", "MTBF (h)", "Cost", "Price unit", "Slots", "Ordering cost"]]
    rows += [[*row[:3], row[3] * pieces, pieces, 2, 2] for row, pieces in zip(PARTS, (1, 100, 10), strict=True)]
    problem = rm.Problem(csv(rows), **SPARES, stock="")
    assert answer(problem) == spares()
    result = rm.solve(problem)
    assert result.use["slots"] == result.use["ordering_cost"] == 2 * sum(stage["spares"] for stage in result.stages)


@pytest.mark.parametrize("entry", ["column-without-a-place:Price unit", "Price unit"])
def test_a_stored_confirmation_still_takes_each_price_for_one_piece(entry):
    rows = [["Part", "Qty", "MTBF (h)", "Cost", "Price unit"], *([*row, 100] for row in PARTS)]
    assert answer(rm.Problem(csv(rows), **SPARES, confirm=[entry])) == spares()


def test_two_currencies_are_not_added_wherever_their_column_stands():
    path = store(["On hand", "Vendor currency"], (0, "EUR"), (0, "USD"), (0, "EUR"))
    with refusal("Cost", "mixes"):
        rm.Problem(path, **STORE, **PLAIN)
    assert answer(rm.Problem(store(["On hand", "Crcy"], *[(0, "EUR")] * 3), **STORE, **PLAIN)) == from_the_months()


def test_what_is_reserved_available_or_ordered_is_asked_about():
    path = store(["Physical inventory", "Reserved", "Available physical", "Ordered in total"], *[(3, 1, 2, 1)] * 3)
    readings = [keys["columns"] for keys in offered(path, **STORE, **PLAIN) if "columns" in keys]
    assert readings == [{"stock": "Available physical"}, {"on_order": "Ordered in total"}]
    with refusal('"On hand" may include the units in "Reserved"'):
        rm.Problem(store(["On hand", "Reserved"], *[(3, 1)] * 3), **STORE, **PLAIN)


def test_a_sheet_with_the_quantities_is_the_bill_and_the_other_its_catalogue():
    library = [["Type", "MTBF (h)", "Cost"], *([row[0], *row[2:]] for row in PARTS), ["Not fitted here", 100, 1]]
    index = [["Tag", "Type", "Qty"], *([f"T-{row[1]}", *row[:2]] for row in PARTS)]
    choices = offered(workbook(Index=index, Library=library), **SPARES)
    assert {"sheet": "Index"} in choices and not any("quantity" in keys.get("columns", ()) for keys in choices)
    assert answer(rm.Problem("book.xlsx", **SPARES, sheet="Index")) == spares()


def test_the_mtbf_of_a_whole_line_is_not_taken_for_one_units():
    rows = [["Part", "Qty", "MTBF (h)", "Cost", "Item failure rate (FPMH)"]]
    rows += [[name, k, mtbf / k, cost, 1e6 / mtbf] for name, k, mtbf, cost in PARTS]
    keys = offered(csv(rows), **SPARES, confirm=["unknown-column"])[0]
    assert answer(rm.Problem("parts.csv", **SPARES, **keys)) == spares()


def test_whole_numbers_may_be_the_demand():
    path = csv([[*MASTER[0], "On hand", "Verbruik"], *([*row, 0, sum(USED[row[0]])] for row in MASTER[1:])])
    assert offered(path, **STORE, measure="fill-rate") == [{"columns": {"demand": "Verbruik"}}]


def test_a_ledger_by_itself_names_the_row_that_gives_a_part_another_price():
    about = {row[0]: row[1:] for row in MASTER[1:]}
    rows = [[*HEADERS, *MASTER[0][1:]], *([*row, *about[row[0]]] for row in ISSUES)]
    rows[1][-1] = ""
    assert answer(rm.Problem(csv(rows), **STORE, **PLAIN)) == from_the_months()
    rows[4][-1] = 31
    with refusal("Cost", "see row 5"):
        rm.Problem(csv(rows), **STORE, **PLAIN)


def test_a_price_unit_divides_only_the_prices_of_its_own_sheet():
    vendor = [["Part", "Net price", "Price unit"], *([row[0], 100 * row[3], 100] for row in PARTS)]
    path = workbook(Parts=[["Part", "Qty", "MTBF (h)", "Cost"], *PARTS], Vendor=vendor)
    assert answer(rm.Problem(path, **SPARES)) == spares()
    assert rm.solve(rm.Problem(path, **SPARES | {"minimize": "net_price"})).objective == spares()[0]


def test_a_price_under_the_name_of_a_field_is_asked_about():
    rows = [["Part", "Qty", "MTBF (h)", "VERPR", "priced_per"], *([*row[:3], 10 * row[3], 10] for row in PARTS)]
    keys = SPARES | {"minimize": "VERPR"}
    assert rm.solve(rm.Problem(csv(rows), **keys, **offered("parts.csv", **keys)[0])).objective == spares()[0]


def bins(headers, *extra):
    rows = [[*MASTER[0], "Bin", *headers, *MONTHS]]
    for number, (row, cells) in enumerate(zip([MASTER[1], *MASTER[1:]], extra, strict=True)):
        rows.append([*row, f"X{number}", *cells, *USED[row[0]]])
    return csv(rows)


def test_a_list_of_bins_is_asked_about_where_it_may_be_something_else():
    with refusal("stock-counted-once"):
        rm.Problem(bins(["On hand"], [3], [3], [0], [4]), **STORE, **PLAIN)
    with refusal("demand-repeated"):
        rm.Problem(bins(["On hand", "Turbine"], [1, "Press"], [2, "Saw"], [0, "Saw"], [4, "Saw"]), **STORE, **PLAIN)
    keys = offered(bins(["On hand", "Status"], [3, "OK"], [9, "Blocked"], [0, "OK"], [4, "OK"]), **STORE, **PLAIN)[0]
    assert answer(rm.Problem("parts.csv", **STORE, **PLAIN, **keys)) == from_the_months(stock=(3, 0, 4))


def in_year(year):
    return [HEADERS, *([part, day.replace("2025", year), units] for part, day, units in ISSUES)]


def by_month(year):
    return [["Part No", *(own.replace("2025", year) for own in MONTHS)], *([part, *USED[part]] for part in USED)]


@pytest.mark.parametrize(
    ("sheets", "code"),
    [
        ({"Deliveries_2024": in_year("2024"), "Deliveries_2025": in_year("2025")}, "which-history"),
        ({"Issues_2025": in_year("2025"), "Planned_2026": in_year("2026")}, "which-history"),
        ({"Usage_2025": by_month("2025"), "Forecast_2026": by_month("2026")}, "which-history"),
        ({"Issues_2023": in_year("2023"), "Issues_2025": in_year("2025")}, "gap-in-history"),
    ],
)
def test_sheets_are_one_history_only_if_they_are_alike_and_follow_each_other(sheets, code):
    with refusal(code):
        rm.Problem(workbook(Parts=MASTER, **sheets), **STORE)


def test_months_beyond_other_columns_may_be_a_forecast():
    rows = [[*MASTER[0], "On hand", *MONTHS, "Note", "2026-01", "2026-02"]]
    rows += [[*row, 0, *USED[row[0]], "new", 20, 20] for row in MASTER[1:]]
    history = offered(csv(rows), **STORE)[0]["history"] | PLAIN["history"]
    assert answer(rm.Problem("parts.csv", **STORE, history=history)) == from_the_months()


def test_a_year_in_the_header_with_its_months_below():
    names = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
    rows = [[*MASTER[0], 2025], [None] * 3 + names, *([*row, *USED[row[0]]] for row in MASTER[1:])]
    assert answer(rm.Problem(workbook(Use=rows), **STORE, **PLAIN)) == from_the_months()


def test_a_last_part_with_few_cells_is_no_footer():
    rows = [["Part", "Qty", "MTBF (h)", "Cost", "Maker", "Manual"], *([*row, "Acme", ""] for row in PARTS)]
    with refusal("TBD"):
        rm.Problem(csv([*rows, [], ["Gearbox", "", "TBD", "", "", "Page 12"]]), **SPARES)


def test_a_pivot_table_is_a_history():
    names = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
    rows = [["Sum of Qty", "Column Labels"], [None, 2025, *[None] * 11, "2025 Total"], ["Row Labels", *names]]
    rows += [[part, *USED[part], sum(USED[part])] for part in USED]
    assert answer(rm.Problem(workbook(Pivot=rows, Parts=MASTER), **STORE, **PLAIN)) == from_the_months()


def test_captions_are_no_header_and_a_k_is_a_thousand_hours():
    rows = [["Temperature:", 30, "Mission time (h):", 17520], [], ["Part", "No. required", "MTBF (h)", "Cost"]]
    rows += [[name, k, f"{mtbf // 1000}k", cost] for name, k, mtbf, cost in PARTS]
    rows[2][0], rows[2][2] = "Ref", "Mean life (h)"
    assert answer(rm.Problem(csv(rows), **SPARES, columns={"mtbf": "Mean life (h)"})) == spares()


def test_kinds_of_redundancy_are_never_passed_over():
    def table(header, *kinds):
        return csv(
            [
                ["Part", "Qty", "MTBF (h)", "Cost", header],
                *([*row, kind] for row, kind in zip(PARTS, kinds, strict=True)),
            ]
        )

    clean = answer(rm.Problem(table("Redundancy", "active", "standby", "standby"), **MISSION))
    keys = offered(table("Type de redondance", "Active", "Passive", "Passive"), **MISSION)[0]
    assert answer(rm.Problem("parts.csv", **MISSION, **keys)) == clean
    with refusal("Arrangement", "write active, standby or spares"):
        rm.Problem(table("Arrangement", "Single", "Duty/standby", "Single"), **MISSION)
    assert answer(rm.Problem(table("Class", "Active", "Passive", "Passive"), **MISSION)) != clean


def test_prices_in_reais_and_a_rate_by_operating_hours():
    rows = [["Part", "Qty", "FAILURES PER 1000 OP HRS", "Cost"]]
    rows += [[name, k, 1000 / mtbf, f"R$ {cost}.00"] for name, k, mtbf, cost in PARTS]
    assert answer(rm.Problem(csv(rows), **SPARES)) == spares()


def test_a_store_may_book_all_its_issues_as_adjustments():
    ledger = [[*HEADERS, "Entry type"], *([*row[:2], -row[2], "Negative Adjmt."] for row in ISSUES)]
    ledger.append(["A-1", "2025-06-01", 70, "Purchase"])
    keys = offered(workbook(Items=MASTER, Item_Ledger_Entries=ledger), **STORE, **PLAIN)[0]
    assert answer(rm.Problem("book.xlsx", **STORE, **PLAIN, **keys)) == from_the_months()


def test_a_part_that_is_no_longer_bought_is_asked_about():
    path = store(["On hand", "Status"], (0, "Active"), (0, "OBSOLETE - do not reorder"), (0, "Active"))
    assert offered(path, **STORE, **PLAIN) == [{"skip_rows": ["3"]}, {"keep_rows": ["3"]}]
    assert answer(rm.Problem(path, **STORE, **PLAIN, keep_rows=["3"])) == from_the_months()


def test_the_units_installed_may_include_those_on_standby():
    rows = [["Part", "Qty installed", "Duty (N)", "Standby", "MTBF (h)", "Cost"]]
    rows += [[name, k + 1, k, 1, mtbf, f"USD {cost}"] for name, k, mtbf, cost in PARTS]
    keys = offered(csv(rows), **SPARES, stock="")[0]
    assert answer(rm.Problem("parts.csv", **SPARES, **keys, stock="")) == spares()
    with refusal('"Qty installed" may include the units in "Standby"'):
        rm.Problem(csv([row[:2] + row[3:] for row in rows]), **SPARES, stock="")


def test_the_rate_that_the_user_names_is_used_before_a_rounded_mtbf():
    rows = [["Part", "Qty", "MTBF (h)", "Cost", "Item FITs"]]
    rows += [[name, k, mtbf + 100, cost, 1e9 / mtbf] for name, k, mtbf, cost in PARTS]
    assert answer(rm.Problem(csv(rows), **SPARES, columns={"failure_rate": "Item FITs"})) == spares()


def test_line_totals_and_mixed_units_with_no_limit_need_no_question():
    rows = [["Part", "Qty", "FIT", "Cost", "Total FITs", "% of system", "Mass"]]
    for (name, k, mtbf, cost), mass in zip(PARTS, ("2 kg", "400 g", "1 kg"), strict=True):
        rows.append([name, k, 1e9 / mtbf, cost, round(k * 1e9 / mtbf), round(k * 1e6 / mtbf, 1), mass])
    assert answer(rm.Problem(csv(rows), **SPARES)) == spares()
    result = rm.solve(rm.Problem("parts.csv", **SPARES | {"minimize": "mass"}))
    assert result.objective == close(
        sum(own["spares"] * kg for own, kg in zip(result.stages, (2, 0.4, 1), strict=True))
    )
    with refusal("mixed-units"):
        rm.Problem("parts.csv", **SPARES, limits={"mass": 9000})


@pytest.mark.parametrize("header", ["Repair cost", "Annual contract price"])
def test_a_price_unit_divides_the_only_money_there_is(header):
    rows = [["Part", "Qty", "MTBF (h)", header], *([*row[:3], 10 * row[3]] for row in PARTS)]
    path = workbook(Parts=rows, More=[["Part", "PEINH"], *([row[0], 10] for row in PARTS)])
    assert rm.solve(rm.Problem(path, **SPARES | {"minimize": header})).objective == spares()[0]


def test_a_ledger_by_itself_may_have_a_price_unit_and_a_blank_price():
    about = {row[0]: [row[1], 100 * row[2], 100] for row in MASTER[1:]}
    rows = [[*HEADERS, *MASTER[0][1:], "Price unit"], *([*row, *about[row[0]]] for row in ISSUES)]
    rows[2][-2] = ""
    assert answer(rm.Problem(csv(rows), **STORE, **PLAIN)) == from_the_months()


def test_months_under_another_heading_than_a_year_are_asked_about():
    names = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
    rows = [[*MASTER[0], "On hand", 2025, *[None] * 11, "Forecast"], [None] * 4 + names + names[:6]]
    rows += [[*row, 0, *USED[row[0]], *[20] * 6] for row in MASTER[1:]]
    history = offered(workbook(Use=rows), **STORE)[0]["history"] | PLAIN["history"]
    assert answer(rm.Problem("book.xlsx", **STORE, history=history)) == from_the_months()


def test_ledgers_with_unlike_names_are_offered_together():
    first, second = ([HEADERS, *(row for row in ISSUES if (row[1] < "2025-07") == early)] for early in (True, False))
    choices = offered(workbook(Parts=MASTER, Issues_spring=first, Issues_autumn=second), **STORE)
    assert (
        answer(rm.Problem("book.xlsx", **STORE, history=choices[2]["history"] | PLAIN["history"])) == from_the_months()
    )


@pytest.mark.parametrize("periods", [4, 16])
def test_periods_that_may_be_quarters_or_weeks_are_refused(periods):
    rows = [["Part No", "Year", "Period", "Qty issued", *MASTER[0][1:]]]
    rows += [[row[0], 2025, period + 1, 3, *row[1:]] for row in MASTER[1:] for period in range(periods)]
    with refusal('"Period" may not be months'):
        rm.Problem(csv(rows), **STORE)


def test_an_answer_about_one_sheet_in_doubt_passes_over_no_other():
    parts = [["Item", "Part", "MTBF (h)", "Cost"], *([n, row[0], *row[2:]] for n, row in enumerate(PARTS, 1))]
    held = [["Item", "On hand"], [1, 1], [2, 0], [3, 3]]
    due = [["Item", "On order"], [1, 1], [2, 1], [3, 0]]
    (question,) = questions(lambda: rm.Problem(workbook(Parts=parts, Held=held, Due=due), **SPARES))
    assert '"Held"' in question.message and '"Due"' in question.message
    answers = [answer(rm.Problem("book.xlsx", **SPARES, **remedy.keys)) for remedy in question.remedies]
    assert answers == [spares((1, 1, 1), stock) for stock in [(2, 1, 3), (1, 0, 3), (1, 1, 0), (0, 0, 0)]]


@pytest.mark.parametrize("header", ["Stock No", "Stock No.", "Stock #"])
def test_a_stock_number_is_no_stock_and_an_empty_shelf_drops_no_part(header):
    path = store([header, "Qty"], (410093, 3), (410107, 0), (410180, 4))
    assert offered(path, **STORE, **PLAIN)[0] == {"stock": "Qty"}
    assert answer(rm.Problem(path, **STORE, **PLAIN, stock="Qty")) == from_the_months(stock=(3, 0, 4))
    with refusal('"Qty" is 0', "there is a demand"):
        rm.Problem(path, **STORE, **PLAIN, stock="")
    assert answer(rm.Problem(path, **STORE, **PLAIN, stock="", columns={"quantity": ""})) == from_the_months()
