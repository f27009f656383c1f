"""How the sites and today's stock at each are read, and the plan that comes from that stock."""

import csv
import json
import re

import openpyxl
import pandas as pd
import pytest

import relmilp as rm
from tests.support import MODELS, close, model, questions, refusal, run

SITES = [
    {"site": "Depot"},
    {"site": "North", "supplied_by": "Depot", "ship_time": "5 d", "fleet": 12},
    {"site": "South", "supplied_by": "Depot", "ship_time": "9 d", "fleet": 6, "rate_factor": 1.5},
]
PARTS = [
    {"part": "pump", "P/N": "000123", "mtbf": 9000, "lead_time": "60 d", "cost": 40},
    {"part": "valve", "P/N": "V-7", "mtbf": 30_000, "lead_time": "30 d", "cost": 9},
]
QUESTION = {"measure": "availability", "minimize": "cost", "target": 0.98}
TODAY = {"pump": {"Depot": 0, "North": 0, "South": 3}, "valve": {"Depot": 1, "North": 2, "South": 0}}
SITES_CSV = (
    "Location,Parent,Transit time (days),Aircraft,Rate factor\nDepot,-,-,,\nNorth,depot,5,12,\nSouth,Depot,9,6,1.5\n"
)


def problem(sites=SITES, parts=PARTS, **keys):
    return rm.Problem(parts, sites=sites, **QUESTION | keys)


def changed(index, **cells):
    return [site | cells if place == index else site for place, site in enumerate(SITES)]


def written(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def asked_and_confirmed(stock, **keys):
    """The one question about this stock, and the result once it is taken as it stands."""
    (question,) = questions(lambda: rm.evaluate(problem(**keys), stock))
    result = rm.evaluate(problem(**keys, **question.remedies[-1].keys), stock)
    assert not result.warnings
    return question, result


@pytest.fixture(scope="module")
def best():
    return rm.solve(problem())


def test_sites_from_a_file_a_frame_or_a_sheet(tmp_path, best):
    path = written(tmp_path, "sites.csv", SITES_CSV)
    with pd.ExcelWriter(book := tmp_path / "fleet.xlsx") as writer:
        pd.DataFrame(PARTS).to_excel(writer, sheet_name="Parts", index=False)
        pd.read_csv(path).to_excel(writer, sheet_name="Sites", index=False)
    for own in (problem(path), problem(pd.read_csv(path)), problem({"sheet": "Sites"}, book)):
        assert rm.solve(own).sites == best.sites
        assert not own.warnings
    flags = ["--measure", "availability", "--minimize", "cost", "--target", 0.98]
    assert json.loads(run("solve", book, "--sites", "sheet=Sites", *flags, "--json").stdout)["sites"] == best.sites
    assert not run("init", tmp_path / "new", "--from", book, "--sites", path, *flags).returncode
    assert rm.solve(rm.load(tmp_path / "new/problem.toml")).sites == best.sites


def test_columns_and_units_of_the_sites_can_be_named(tmp_path, best):
    path = written(tmp_path, "sites.csv", SITES_CSV.replace(" (days)", "").replace("Rate factor", "Tempo"))
    doubts = {item.code: item for item in questions(lambda: problem(path))}
    assert set(doubts) == {"time-without-unit", "site-column-not-read"}
    settled = problem(path, columns={"rate_factor": "Tempo"}, **doubts["time-without-unit"].remedies[0].keys)
    assert not settled.warnings
    assert rm.solve(settled).sites == best.sites


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"sites": changed(1, supplied_by=None, ship_time=None)}, ['"Depot", "North"', "no supplier"]),
        ({"sites": changed(0, supplied_by="North", ship_time=1)}, ["circle", "North"]),
        ({"sites": changed(1, supplied_by="Dept")}, ["row 2", "Dept", 'Did you mean "Depot"']),
        ({"sites": changed(1, ship_time=None)}, ["row 2", "no ship_time"]),
        ({"sites": changed(0, ship_time=5)}, ["row 1", "lead_time"]),
        ({"sites": changed(2, site="north")}, ["row 3", "again"]),
        ({"sites": changed(1, fleet=-1)}, ["row 2", "fleet"]),
        ({"sites": changed(1, flet=3)}, ["flet", "fleet"]),
        ({"sites": changed(1, site_target=95)}, ["row 2", "between 0 and 1"]),
        ({"sites": changed(0, site_target=0.9)}, ["row 1", "no fleet"]),
        ({"sites": [{"site": "Depot", "fleet": 0}]}, ["no site has a fleet"]),
        ({"sites": [{"site": f"S{n}", "fleet": 1} for n in range(501)]}, ["limit of 500 sites"]),
        ({"sites": {"shet": "Sites"}}, ["shet", "sheet"]),
        ({"fleet": 20}, ["fleet is 20", "18"]),
        ({"measure": "fill-rate"}, ["fill-rate", "not supported with sites"]),
        ({"batches": True}, ["batches", "sites"]),
        ({"order_quantity": "cost"}, ["order_quantity", "sites"]),
        ({"defaults": {"variance_to_mean": 2}}, ["variance_to_mean", "sites"]),
        ({"defaults": {"error_factor": 3}}, ["error_factor", "sites"]),
        ({"defaults": {"redundancy": "active"}}, ["redundancy", "sites"]),
        ({"defaults": {"local_repair": 0.5}}, ["local_repair_time"]),
        ({"defaults": {"local_repair": 0.5, "nrts": 0.2, "local_repair_time": 9}}, ["nrts", "local_repair"]),
        ({"rate_factor": 3000}, ["row 1", "too many units"]),
    ],
    ids=lambda case: str(case)[:60],
)
def test_what_has_no_meaning_is_refused(keys, words):
    with refusal(*words):
        problem(**keys)


def test_a_deep_tree_is_refused_at_once():
    chain = [{"site": f"S{n}", "supplied_by": f"S{n - 1}", "ship_time": 99, "fleet": 3} for n in range(1, 12)]
    with refusal("steps to place", "level"):
        problem([{"site": "S0"}, *chain])


def test_nrts_and_a_demand_say_the_same_in_other_terms():
    by_rate = problem(defaults={"local_repair": 0.25, "local_repair_time": "3 d"})
    demands = [{k: v for k, v in row.items() if k != "mtbf"} | {"demand": f"{21 / row['mtbf']!r}/h"} for row in PARTS]
    by_demand = problem(parts=demands, defaults={"NRTS": "75%", "local_repair_time": "3 d"})
    assert rm.evaluate(by_demand, TODAY).shortfall == close(rm.evaluate(by_rate, TODAY).shortfall)


def test_without_sites_local_repair_is_not_read_and_a_note_says_so():
    rows = [row | {"Local repair": 0.5} for row in PARTS]
    result = rm.solve(problem(None, rows))
    assert result.shortfall == rm.solve(problem(None)).shortfall
    assert '"Local repair" has no effect on the design. It applies only with the key sites.' in result.notes


@pytest.mark.parametrize(
    "text",
    [
        "Part,Depot,North,South\npump,,0,3\nvalve,1,2,\n",
        "Material,On hand Depot,north stock,SOUTH (pcs)\nV-7,1,2,0\n123,0,0,3\n",
        "Plant,Item,Bin,On hand\nSouth,Pump,A1,1\nsouth,pump,A2,2\nDepot,valve,7,1\nNorth,valve,7,2\n",
        "Where,What,Qty\nSouth,000123,3\nDepot,V-7,1\nNorth,V-7,2\n",
    ],
)
def test_todays_stock_in_either_shape(tmp_path, text):
    result = rm.evaluate(problem(), written(tmp_path, "stock.csv", text))
    assert {stage["stage"]: stage["sites"] for stage in result.stages} == TODAY
    assert not result.warnings


def test_todays_stock_in_the_parts_table():
    result = rm.evaluate(problem(parts=[row | TODAY[row["part"]] for row in PARTS]))
    assert {stage["stage"]: stage["sites"] for stage in result.stages} == TODAY


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Part,Depot,North,South\npump,1.5,0,0\n", ["row 2", "Depot", "whole"]),
        ("Part,Depot,North,South\npump,-1,0,0\n", ["row 2", "Depot", "0 or more"]),
        ("Part,Site,Qty\npump,North,1\npump,Nord,1\n", ["row 3", "Nord", "North"]),
        ("Part,Site,A,B\npump,North,1,2\n", ["spares_column="]),
        ("Part,Depot,North,South\nfan,1,0,0\n", ["no column that names the parts"]),
    ],
)
def test_a_wrong_table_of_stock_is_refused(tmp_path, text, words):
    with refusal(*words):
        rm.evaluate(problem(), written(tmp_path, "stock.csv", text))


@pytest.mark.parametrize(
    ("text", "word", "south"),
    [
        ("Part,Depot,North\npump,1,1\n", '"South"', 0),
        ("Part,Depot,North,South\npump,1,1,1\nfan,1,1,1\n", "row 3: no single part", 1),
    ],
)
def test_stock_that_has_no_place_is_asked_about(tmp_path, text, word, south):
    question, result = asked_and_confirmed(written(tmp_path, "stock.csv", text))
    assert question.code == "stock-not-placed" and word in question.message
    assert placements(result)["pump"] == {"Depot": 1, "North": 1, "South": south}


def test_the_plan_buys_and_moves_its_way_to_the_optimum():
    plan = rm.evaluate(problem(), TODAY, compare=True).plan
    owned = [row | {"owned": sum(TODAY[row["part"]].values())} for row in PARTS]
    best = rm.solve(problem(parts=owned, stock="owned"))
    after = {part: dict(spares) for part, spares in TODAY.items()}
    for transfer in plan["transfers"]:
        after[transfer["stage"]][transfer["destination"]] += transfer["units"]
        if transfer["source"]:
            after[transfer["stage"]][transfer["source"]] -= transfer["units"]
    assert after == {stage["stage"]: stage["sites"] for stage in best.stages}
    assert (plan["status"], plan["value"], plan["use"]["cost"]) == ("optimal", best.value, best.use["cost"])
    assert plan["value_by_moving_alone"] == rm.evaluate(problem(), [4, 4]).value


def test_with_no_goal_the_plan_only_moves():
    plan = rm.evaluate(problem(minimize=None, target=None), TODAY, compare=True).plan
    assert plan["transfers"]
    assert all(transfer["source"] for transfer in plan["transfers"])
    assert plan["value"] == plan["value_by_moving_alone"]


def test_the_command_line_writes_what_to_buy_and_move(tmp_path):
    flags = ["--design", MODELS / "air-ambulance-stock.csv", "--json", "--report", tmp_path / "report.html"]
    answer = json.loads(
        run("evaluate", MODELS / "air-ambulance.toml", *flags, "--output", tmp_path / "to do.csv").stdout
    )
    rows = list(csv.DictReader((tmp_path / "to do.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [(row["Stage"], int(row["Units"]), row["From"] or None, row["To"]) for row in rows] == [
        (own["stage"], own["units"], own["source"], own["destination"]) for own in answer["plan"]["transfers"]
    ]
    assert all(
        f'id="{name}"' in (tmp_path / "report.html").read_text(encoding="utf-8") for name in ("sites", "transfers")
    )


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_saved_design_keeps_its_placement(tmp_path, suffix):
    stock = placements(rm.evaluate(model("air-ambulance"), MODELS / "air-ambulance-stock.csv"))
    today = rm.evaluate(model("air-ambulance"), stock)
    rm.save(today, path := tmp_path / f"design{suffix}")
    again = rm.evaluate(model("air-ambulance"), path, compare=True)
    assert (again.design, again.plan) == (today.design, None)
    assert again.comparison["cost"]["saving"] > 0
    assert suffix == ".csv" or "Island" in [row[0] for row in openpyxl.load_workbook(path)["Summary"].values]


def test_alternatives_are_placed_like_any_part(tmp_path):
    rows = [row | {"stage": "feed"} for row in PARTS] + [PARTS[0] | {"stage": "drain", "P/N": "D"}]
    result = rm.solve(own := problem(parts=rows))
    rm.save(result, path := tmp_path / "design.csv")
    again = rm.evaluate(own, path)
    assert [(s["parts"], s["sites"]) for s in again.stages] == [(s["parts"], s["sites"]) for s in result.stages]
    assert rm.evaluate(own, again.design).value == close(result.value)
    with refusal("feed", "alternatives"):
        rm.evaluate(own, {"feed": {"Depot": 1}, "drain": {"Depot": 1}})


def placements(result):
    return {stage["stage"]: stage["sites"] for stage in result.stages}


@pytest.mark.parametrize(
    "text",
    [
        "Part,Plant,Quantity,Blocked stock\npump,South,3,9\nvalve,Depot,1,9\nvalve,North,2,9\n",
        "Part,Plant,Quantity,In transit stock\npump,South,3,9\nvalve,Depot,1,9\nvalve,North,2,9\n",
        "Part,Depot,On hand\npump,South,3\nvalve,Depot,1\nvalve,North,2\n",
        "Part,Plant Depot,Plant North,Plant South,Total\npump,0,0,3,3\nvalve,1,2,0,3\n",
    ],
)
def test_other_columns_do_not_mislead(tmp_path, text):
    result = rm.evaluate(problem(), written(tmp_path, "stock.csv", text))
    assert (placements(result), result.warnings) == (TODAY, [])


def test_sites_may_be_numbers(tmp_path):
    sites = [{"site": "1"}, SITES[1] | {"site": "2", "supplied_by": "1"}, SITES[2] | {"site": "3", "supplied_by": "1"}]
    text = "Line,Part,Store,On hand,Bin\n1,pump,3,3,1\n2,valve,1,1,2\n3,valve,2,2,3\n"
    result = rm.evaluate(problem(sites), written(tmp_path, "stock.csv", text))
    assert placements(result) == {"pump": {"1": 0, "2": 0, "3": 3}, "valve": {"1": 1, "2": 2, "3": 0}}
    with refusal("row 2", "Store", "is not a site"):
        rm.evaluate(problem(sites), written(tmp_path, "stock.csv", text.replace("pump,3", "pump,4")))
    with refusal("no design to evaluate"):
        rm.evaluate(problem(sites), written(tmp_path, "stock.csv", text.replace("Store", "Where")))


def test_a_part_number_counts_before_a_description(tmp_path):
    parts = [{"Material" if key == "P/N" else key: cell for key, cell in row.items()} for row in PARTS]
    text = "Material,Description,Site,Qty\n123,pump,South,3\nV-7,valve,Depot,1\nV-7,valve,North,2\n999,pump,North,7\n"
    question, result = asked_and_confirmed(written(tmp_path, "stock.csv", text), parts=parts)
    assert placements(result) == TODAY
    assert "row 5: no single part matches" in question.message


@pytest.mark.parametrize(
    ("text", "word", "spares"),
    [
        ("Part,Depot,North,South,East\npump,1,1,1,5\n", '"East"', 3),
        ("Part,Site,Condition,Qty\npump,North,Good,1\npump,North,Used,5\n", '"Condition"', 6),
    ],
)
def test_stock_that_may_be_miscounted_is_asked_about(tmp_path, text, word, spares):
    question, result = asked_and_confirmed(written(tmp_path, "stock.csv", text))
    assert word in question.message
    assert result.stages[0]["spares"] == spares


def test_parts_sites_and_stock_in_one_workbook(tmp_path):
    stock = [{"Part": part, "Site": site, "On hand": n} for part, own in TODAY.items() for site, n in own.items()]
    with pd.ExcelWriter(book := tmp_path / "fleet.xlsx") as writer:
        for name, rows in {"Parts": PARTS, "Sites": SITES, "Stock": stock}.items():
            pd.DataFrame(rows).to_excel(writer, sheet_name=name, index=False)
    assert placements(rm.evaluate(problem({"sheet": "Sites"}, book, sheet="Parts"), book)) == TODAY


def test_the_plan_does_not_buy_again_what_is_on_order():
    rows = [row | {"here": 3, "due": due} for row, due in zip(PARTS, (9, 0), strict=True)]
    own = problem(parts=rows, stock="here", on_order="due")
    result = rm.evaluate(own, TODAY, compare=True)
    assert result.value == rm.evaluate(problem(), TODAY).value
    assert not any("bounds" in note for note in result.notes)
    assert (result.plan["value"], result.plan["use"]["cost"]) == (rm.solve(own).value, 0)
    assert sum(own["units"] for own in result.plan["transfers"] if own["source"] == "on order") == 9


def test_two_accounts_of_the_stock_that_differ_are_warned_of():
    rows = [row | {"here": here} for row, here in zip(PARTS, (5, 3), strict=True)]
    (warning,) = rm.evaluate(problem(parts=rows, stock="here"), TODAY).warnings
    assert 'less of "pump" than the stock in "here"' in warning


def test_stock_that_meets_the_sites_targets_is_not_added_to_or_made_worse():
    own = model("air-ambulance").replace(defaults={"site_target": 0.97})
    today = rm.evaluate(own, placements(rm.solve(own)), compare=True)
    assert (today.plan["status"], today.plan["use"]["cost"]) == ("optimal", 0)
    assert today.plan["value"] >= today.value


def test_a_plan_says_when_it_gives_up_owned_spares():
    rows = [PARTS[0] | {"stage": "feed", "mtbf": 900}, PARTS[1] | {"stage": "feed"}]
    result = rm.evaluate(problem(parts=rows), {"feed": {"pump": {"Depot": 1}}}, compare=True)
    assert any('no use for your spares of "pump"' in note for note in result.notes)


def test_the_list_to_buy_has_part_numbers_and_amounts(tmp_path):
    result = rm.evaluate(problem(target=0.999), TODAY, compare=True)
    rm.save(result, path := tmp_path / "to do.csv")
    rows = list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))
    assert {(row["Part"], row["P/N"]) for row in rows} == {("pump", "000123"), ("valve", "V-7")}
    assert sum(float(row["cost to buy"]) for row in rows) == result.plan["use"]["cost"] > 0


def test_a_placement_beyond_the_stock_costs_what_is_to_be_bought():
    own = problem(parts=[row | {"here": 1} for row in PARTS], stock="here")
    assert rm.evaluate(own, TODAY).use["cost"] == 2 * 40 + 2 * 9


@pytest.mark.parametrize("other", ["Qty in use", "Non-serviceable", "On hand cost", "Damaged stock", "Target stock"])
def test_only_a_plain_header_is_taken_for_the_quantities(tmp_path, other):
    rows = "".join(f"{part},{site},{n},7\n" for part, own in TODAY.items() for site, n in own.items())
    assert placements(rm.evaluate(problem(), written(tmp_path, "s.csv", f"Part,Site,Qty,{other}\n{rows}"))) == TODAY


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Part,Site,Stock type,Qty\npump,North,Unrestricted,1\npump,South,Blocked,4\n", "cannot be used today"),
        ("Part,Site,Storage location,Qty\npump,North,Quarantine,1\n", "cannot be used today"),
        ("Part,Site,Date,Qty\npump,North,2026-01-31,2\npump,North,2026-06-30,0\n", 'differ in "Date"'),
        ("Part,East,Depot,North,South,Birmingham\npump,5,0,2,0,1\n", 'no site matches "East", "Birmingham"'),
        ("P/N,Part,Site,Qty\n000123,pump,North,2\n777,valve,North,9\n", "The name is used"),
    ],
)
def test_doubtful_stock_is_asked_about(tmp_path, text, words):
    question, _ = asked_and_confirmed(written(tmp_path, "s.csv", text))
    assert words in question.message


def test_line_numbers_are_not_taken_for_sites(tmp_path):
    sites = [{"site": 1}, *({**site, "site": number, "supplied_by": 1} for number, site in enumerate(SITES[1:], 2))]
    path = written(tmp_path, "s.csv", "Line,Part,Stock\n1,pump,2\n2,valve,5\n")
    assert "no stock by site" in rm.evaluate(problem(sites), path, spares_column="Stock").warnings[0]


def test_a_fault_on_the_sheet_of_stock_does_not_send_it_to_another(tmp_path):
    row = {"Part": "pump", "Site": "North", "Qty": 2}
    with pd.ExcelWriter(book := tmp_path / "fleet.xlsx") as writer:
        for name, own in {"Stock": row | {"On hand": 1}, "Other": row}.items():
            pd.DataFrame([own]).to_excel(writer, sheet_name=name, index=False)
    with refusal("Stock", "spares_column="):
        rm.evaluate(problem(), book)


@pytest.mark.parametrize(("here", "due"), [(9, 0), (0, 2)])
def test_the_units_on_order_are_those_of_their_column(here, due):
    rows = [PARTS[0] | {"here": here, "due": due}, PARTS[1] | {"here": 3, "due": 0}]
    plan = rm.evaluate(problem(parts=rows, stock="here", on_order="due"), TODAY, compare=True).plan
    assert sum(own["units"] for own in plan["transfers"] if own["source"] == "on order") == due


def test_stock_with_no_plan_is_not_written_as_an_order(tmp_path):
    result = rm.evaluate(problem(target=0.99999, budget=1), TODAY, compare=True)
    with refusal("no plan"):
        rm.save(result, tmp_path / "plan.csv")


def workbook(folder, **sheets):
    with pd.ExcelWriter(book := folder / "fleet.xlsx") as writer:
        for name, rows in sheets.items():
            pd.DataFrame(rows).to_excel(writer, sheet_name=name, index=False)
    return book


def stock_rows(more=0):
    return [{"Part": part} | {site: n + more for site, n in own.items()} for part, own in TODAY.items()]


@pytest.mark.parametrize("other", ["Safety stock", "Min stock", "Consignment stock"])
def test_a_sheet_of_other_stock_is_not_preferred(tmp_path, other):
    book = workbook(tmp_path, **{other: stock_rows(5), "SOH": stock_rows()})
    assert placements(rm.evaluate(problem(), book)) == TODAY


def test_todays_stock_from_a_frame():
    assert placements(rm.evaluate(problem(), pd.DataFrame(stock_rows()))) == TODAY
    with refusal("No stock by site", '"Depot"'):
        rm.evaluate(problem(), pd.DataFrame({"Part": ["pump"], "Qty": [1]}))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Part,Key figure,Depot,North,South\npump,On hand,0,1,1\npump,Max level,2,2,2\n", 'differ in "Key figure"'),
        ("Part,Site,Bin,Qty,At\npump,North,A,2,2026-01-31\npump,North,A,2,2026-02-28\n", 'differ in "At"'),
        ("Part,Site,Bin,Qty\npump,North,A,2\npump,North,B,1\npump,North,A,2\n", "no bin or batch tells them apart"),
        ("Part,Site,Qty,Serviceable\npump,North,2,Yes\nvalve,North,2,No\n", "cannot be used today"),
        ("Part,Site,Qty,Unserviceable\npump,North,2,No\nvalve,North,2,Yes\n", 'row 3: "Unserviceable" marks'),
        ("P/N,Part,Site,Qty\n000123,pump,North,2\nV-7,valve,North,1\nV-7,pump,South,1\n", "name different parts"),
        ("Part,Site,Qty,Flag\npump,North,2,\nvalve,North,2,Blocked\n", "cannot be used today"),
    ],
)
def test_rows_that_may_not_be_stock_are_asked_about_under_any_header(tmp_path, text, words):
    question, _ = asked_and_confirmed(written(tmp_path, "s.csv", text))
    assert question.code == "stock-miscounted" and words in question.message


def test_a_repaired_unit_or_a_repair_kit_is_stock(tmp_path):
    text = "Part,Text,Site,Condition,Qty\npump,Repair kit,North,Repaired,1\nvalve,Scraper,North,New,1\n"
    assert not rm.evaluate(problem(), written(tmp_path, "s.csv", text)).warnings


def test_a_column_serves_one_site(tmp_path):
    path = written(tmp_path, "s.csv", "Part,Depot,North Plant\npump,1,9\nvalve,0,0\n")
    question, result = asked_and_confirmed(path, sites=changed(2, site="North Plant"))
    assert placements(result)["pump"] == {"Depot": 1, "North": 0, "North Plant": 9}
    assert 'no column for "North"' in question.message


def test_stock_under_a_name_that_two_parts_share_goes_to_neither(tmp_path):
    parts = [*PARTS, PARTS[0] | {"P/N": "P-2", "mtbf": 5000}]
    path = written(tmp_path, "s.csv", "Part,Depot,North,South\npump,1,1,1\npump,2,0,0\nvalve,0,1,0\n")
    question, result = asked_and_confirmed(path, parts=parts)
    assert [stage["spares"] for stage in result.stages] == [0, 1, 0]
    assert "rows 2, 3: no single part matches" in question.message


def with_a_column(folder, header, *cells):
    lines = zip(SITES_CSV.splitlines(), [header, *cells], strict=True)
    return problem(written(folder, "sites.csv", "".join(f"{line},{cell}\n" for line, cell in lines)))


def test_no_column_of_the_sites_is_passed_over_in_silence(tmp_path):
    (question,) = questions(lambda: with_a_column(tmp_path, "Required Ao", "n/a", "n/a", "99%"))
    assert question.remedies[0].keys == {"columns": {"site_target": "Required Ao"}}
    (question,) = questions(lambda: with_a_column(tmp_path, "Required Ao", "", "", "99%"))
    answered = problem(tmp_path / "sites.csv", **question.remedies[0].keys)
    assert rm.solve(answered).sites == rm.solve(problem(changed(2, site_target=0.99))).sites
    (question,) = questions(lambda: with_a_column(tmp_path, "Can hold stock", "Yes", "No", "Yes"))
    assert '"Can hold stock" is not read' in question.message
    remarked = with_a_column(tmp_path, "Manager", "", "day shift", "")
    assert not remarked.warnings and any('not used: "Manager"' in note for note in remarked.notes)


def test_supply_between_bases_is_refused_as_that(tmp_path):
    with refusal("Lateral supply", "supply between bases is not supported"):
        with_a_column(tmp_path, "Lateral supply", "", "South", "North")
    with refusal("row 2", "supply between bases is not supported"):
        problem(changed(1, supplied_by="Depot, South"))
    with refusal("row 1", "the site itself"):
        problem(changed(0, supplied_by="Depot"))


def test_a_question_on_the_sites_offers_no_key_that_would_skip_a_part(tmp_path, best):
    path = written(tmp_path, "sites.csv", SITES_CSV.replace("South", "Sum Hill"))
    (question,) = questions(lambda: problem(path))
    assert "Sum Hill" in question.message and "skip" not in question.message
    (answer,) = question.remedies
    assert rm.solve(problem(path, **answer.keys)).value == best.value


def test_a_sheet_of_sites_is_read_unless_it_is_declined(tmp_path, best):
    book = workbook(tmp_path, Parts=PARTS, Sites=SITES)
    assert rm.solve(rm.load(book, **QUESTION)).sites == best.sites
    assert rm.solve(rm.load(book, sites="", **QUESTION)).value == rm.solve(problem(None)).value
    assert not run("init", tmp_path / "new", "--from", book).returncode
    assert 'sites = { sheet = "Sites" }' in (tmp_path / "new/problem.toml").read_text().splitlines()


def test_the_report_on_todays_stock_counts_costs_as_its_plan_does(tmp_path):
    own = problem(parts=[row | {"here": 3, "due": 1} for row in PARTS], stock="here", on_order="due", target=0.999)
    result = rm.evaluate(own, TODAY, compare=True)
    rm.save(result, report := tmp_path / "report.html")
    table = re.search(r'id="sensitivity".*?</table>', report.read_text(encoding="utf-8"), re.DOTALL)[0]
    last_cells = [re.findall(r"<td[^>]*>([^<]*)", row)[-1] for row in table.split("</tr>")[1:-1]]
    assert [float(cell) for cell in last_cells] == list(rm.sensitivity(own)["cost"])
    assert float(last_cells[0]) == result.plan["use"]["cost"] > 0
    assert "To buy" not in str(result).replace("To buy and", "")


@pytest.mark.parametrize("question", [{}, {"minimize": None, "budget": 0}], ids=str)
def test_with_site_targets_nothing_is_bought_where_moving_is_enough(question):
    own = model("air-ambulance").replace(target=None, defaults={"site_target": 0.97})
    enough = placements(rm.solve(own))
    all_at_the_depot = {part: {"Depot": sum(spares.values())} for part, spares in enough.items()}
    plan = rm.evaluate(own.replace(**question), all_at_the_depot, compare=True).plan
    assert plan["use"]["cost"] == 0 and (question or plan["status"] == "optimal")
    assert all(site["measures"]["availability"] >= 0.97 for site in plan["sites"] if site["fleet"])


@pytest.mark.parametrize(
    "text",
    [
        "Part,Site,Qty,Serialized,Batch managed,Category,Blocked\npump,North,2,No,N,Repairable,No\n",
        "Part,Site,BINNUM,CURBAL,Last count date\npump,North,A,1,2026-03-02\npump,North,B,1,2026-05-09\n",
        "Part,Plant,LGORT,LABST\npump,North,A,1\npump,North,B,1\n",
        "Part,Depot,North,South,Bin,ROP,Lead time (days),All sites\npump,0,2,0,7,1,60,2\n",
    ],
)
def test_an_ordinary_export_gets_no_warning(tmp_path, text):
    result = rm.evaluate(problem(), written(tmp_path, "s.csv", text))
    assert (placements(result)["pump"]["North"], result.warnings) == (2, [])


def test_a_sheet_that_nothing_shows_to_be_stock_is_read_last_and_asked_about(tmp_path):
    orders = [{"Part": "pump", "Site": "North", "Qty": 9}]
    stock = [{"Part": "pump", "Site": "North", "On hand": 2}]
    result = rm.evaluate(problem(), workbook(tmp_path, **{"Open POs": orders, "Export": stock}))
    assert (result.stages[0]["spares"], result.warnings) == (2, [])
    for sheets, taken, spares in (
        ({"Open POs": orders, "Notes": [{"a": 1}]}, "Open POs", 9),
        ({"Transfers": orders, "Stock and orders": stock}, "Stock and orders", 2),
    ):
        question, result = asked_and_confirmed(workbook(tmp_path, **sheets))
        assert f'"{taken}" is taken as today' in question.message
        assert result.stages[0]["spares"] == spares


def test_a_repeated_header_does_not_hide_the_column_that_names_the_parts(tmp_path):
    text = "Text,Text,Site,Qty\npump,main,South,3\nvalve,inlet,Depot,1\nvalve,inlet,North,2\n"
    assert placements(rm.evaluate(problem(), written(tmp_path, "s.csv", text))) == TODAY
