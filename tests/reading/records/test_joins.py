"""A join gives what one table with the same cells would."""

import json
import pickle
import tomllib

import openpyxl
import pandas as pd
import pytest

import relmilp as rm
from tests.support import MODELS, questions, refusal, run

QUESTION = {"measure": "fill-rate", "minimize": "cost", "target": 0.95}
USAGE = "Part No,Annual usage\n000100,9\nAb-7,4\n"
PRICES = "Material,Lead time (d),Cost\n ab-7 ,60,1250\n100,30,2.5\n999,1,1\n"
ON = {"Part No": "Material"}


@pytest.fixture
def joined(tmp_path, table):
    def problem(*others, parts=USAGE, more=(), **keys):
        joins = []
        for number, text in enumerate(others):
            (tmp_path / f"other{number}.csv").write_text(text)
            joins.append({"table": f"other{number}.csv", "on": ON} | dict(dict(more).get(number, {})))
        return rm.Problem(table(parts), join=joins, **QUESTION | keys)

    return problem


def answer(problem):
    result = rm.solve(problem)
    return result.use["cost"], result.shortfall, [stage["spares"] for stage in result.stages]


def as_one_table(*extra, **keys):
    rows = [
        {"part": "a", "demand": "9/y", "lead_time": "30 d", "cost": 2.5},
        {"part": "b", "demand": "4/y", "lead_time": "60 d", "cost": 1250},
    ]
    return answer(rm.Problem([row | own for row, own in zip(rows, extra or ({}, {}), strict=True)], **QUESTION | keys))


@pytest.mark.parametrize(
    "prices",
    [
        PRICES,
        PRICES + "100,30,2.50\n100,,\n999,2,2\n",
        "Price list\n\nMaterial;Lead time (d);Cost\nAB-7;60;1.250\n100.0;30;2,5\n",
        "Material;Lead time;Cost\nAB-7;60 d;1.250 €\n0100;30 d;2,500 €\n7;1,5 d;0,5 €\n",
    ],
)
def test_it_reads_as_one_table(joined, prices):
    problem = joined(prices, parts="Part No,Annual usage\n000100,9.0\nAb-7,4\n")
    assert (answer(problem), problem.warnings) == (as_one_table(), [])


def test_zeros_that_tell_two_parts_apart_are_kept(joined):
    prices = "Material,Lead time (d),Cost\n100,60,1250\n0100,30,2.5\n"
    assert answer(joined(prices, parts="Part No,Annual usage\n0100,9\n100,4\n")) == as_one_table()
    with refusal('no row for "00100"'):
        joined(prices, parts="Part No,Annual usage\n00100,9\n100,4\n")


def test_the_parts_tables_own_cell_comes_first(joined):
    prices = PRICES.replace("2.5", "77") + "100,30,78\n"
    assert answer(joined(prices, parts="Part No,Annual usage,cost\n100,9,2.5\nAb-7,4,\n")) == as_one_table()


def test_a_later_join_matches_on_an_earlier_ones_column(joined):
    others = PRICES, "Material,Class\n100,C\nAB-7,A\n", "class,stage_target\na,0.999\nc,\n"
    assert answer(joined(*others, more={2: {"on": "Class"}})) == as_one_table({}, {"stage_target": 0.999})


def test_a_key_of_two_columns(joined):
    prices = "Material,Site,Lead time (d),Cost\n100,N,30,2.5\n100,S,60,1250\nx,N,1,1\n"
    parts = "Part No,Plant,Annual usage\n100,N,9\n100,S,4\n"
    keys = {"parts": parts, "more": {0: {"on": ON | {"Plant": "Site"}}}}
    (question,) = questions(lambda: joined(prices, **keys))
    assert question.code == "row-for-each-site"
    assert answer(joined(prices, **keys, **question.remedies[1].keys)) == as_one_table()


def test_a_key_of_two_columns_as_a_flag(tmp_path, table):
    (tmp_path / "prices.csv").write_text("Part No,Plant,Lead time (d),Cost\n100,N,30,2.5\n100,S,60,1250\n")
    parts = table("Part No,Plant,Annual usage\n100,N,9\n100,S,4\n")
    flags = [text for key, value in QUESTION.items() for text in (f"--{key}", value)]
    flags += ["--pool", "", "--join", f"table={tmp_path / 'prices.csv'}; on=Part No,Plant"]
    found = run("solve", parts, *flags, "--json")
    assert json.loads(found.stdout)["use"]["cost"] == as_one_table()[0]


def test_a_price_in_another_currency_fills_no_blank(joined):
    parts = "Part No,Annual usage,Cost ($)\n100,9,\nAb-7,4,1250\n"
    with refusal("Cost"):
        joined(PRICES.replace("Cost", "Cost (€)"), parts=parts)


def test_bins_are_added_and_count_once_in_a_pool(joined):
    bins = "Material,Bin,On hand\n100,A,1\nAB-7,A,1\n100,B,2\nAB-7,B,\n"
    keys = {
        "parts": "Part No,Annual usage\n100,4\nAb-7,4\n100,5\n",
        "more": {1: {"add": "On hand"}},
    }
    problem = joined(PRICES, bins, **keys)
    assert (answer(problem), problem.warnings) == (as_one_table({"Held": 3}, {"Held": 1}, stock="Held"), [])
    today = rm.evaluate(problem)
    assert ([stage["spares"] for stage in today.stages], today.warnings) == ([3, 1], [])
    assert [item.code for item in questions(lambda: joined(PRICES, bins, pool="", **keys))] == ["counted-twice"]


def test_a_joined_demand_counts_once_in_a_pool(joined):
    usage = "Material,Annual usage\n100,9\nAB-7,4\n"
    problem = joined(PRICES, usage, parts="Part No,Qty\n100,1\nAb-7,1\n100,3\n", pool="Part No")
    assert (answer(problem), problem.warnings) == (as_one_table(), [])


@pytest.mark.parametrize(
    ("prices", "words"),
    [
        (PRICES + "100,30,3\n", ('column "Cost"', "several values", "row 5")),
        (PRICES.replace("2.5", "TBD"), ('"TBD"', "other0.csv, row 3")),
        (PRICES.replace("100,", "101,"), ('no row for "000100"',)),
        ("Material;Lead time (d);Cost\nAB-7;60;1.250\n100;30;2\n", ("ambiguous", "other0.csv, row 2", 'decimal=","')),
        ("Material,Cost\nx,1\n", ('"000100"', '"x"', "Check that on names")),
        ("Article,Cost\n100,1\n", ('no column "Material"',)),
    ],
)
def test_what_is_wrong_in_the_other_table_is_named(joined, prices, words):
    with refusal(*words):
        joined(prices)


@pytest.mark.parametrize(
    ("join", "words"),
    [
        ([{"on": "part"}], "names no table"),
        ([{"sheet": "Prices", "on": "part"}], "not a workbook"),
        ([{"sheet": "Prices", "on": "part", "stock": "On hand"}], "must come before"),
        ([{"table": "missing.csv", "on": "part"}], "cannot be read"),
        (21 * [{"sheet": "Prices", "on": "part"}], "limit of 20"),
    ],
)
def test_a_join_that_is_wrong(join, words):
    with refusal(words):
        rm.Problem([{"part": "a"}], join=join)


def test_a_join_finds_its_key_or_says_that_there_is_none(tmp_path, table):
    (tmp_path / "prices.csv").write_text(PRICES)
    assert answer(rm.Problem(table(USAGE), join=[{"table": "prices.csv"}], **QUESTION)) == as_one_table()
    (tmp_path / "prices.csv").write_text("Material,Cost\nx,1\n")
    with refusal("prices.csv clearly has the keys", "Set on"):
        rm.Problem(table(USAGE), join=[{"table": "prices.csv"}], **QUESTION)


def test_frames_can_be_joined_changed_and_pickled():
    usage = pd.DataFrame({"Part No": ["000100", "Ab-7"], "Annual usage": [9, 4]})
    prices = pd.DataFrame({"Material": [100, "AB-7"], "Lead time (d)": [30, 60], "Cost": [5, 1]})
    problem = rm.Problem(usage, join=[{"table": prices, "on": ON}], **QUESTION)
    changed = problem.replace(join=[{"table": prices.assign(Cost=[2.5, 1250]), "on": ON}])
    assert answer(pickle.loads(pickle.dumps(changed.replace(name="copy")))) == as_one_table()


def test_no_output_overwrites_a_joined_table(joined, tmp_path):
    with pytest.raises(rm.InputError):
        rm.save(rm.solve(joined(PRICES)), tmp_path / "other0.csv")
    assert (tmp_path / "other0.csv").read_text() == PRICES


def test_a_table_is_found_beside_its_problem_file(tmp_path, joined):
    joined(PRICES)
    (tmp_path / "plans").mkdir()
    keys = 'parts = "../parts.csv"\njoin = [{ table = "../other0.csv", on = { "Part No" = "Material" } }]'
    (tmp_path / "plans/p.toml").write_text(keys)
    assert answer(rm.load(tmp_path / "plans/p.toml", **QUESTION)) == as_one_table()


def test_the_bare_workbook_gives_the_shipped_problems_design():
    problem = rm.Problem(MODELS / "mill-stores.xlsx", minimize="unit_price", target=0.95)
    assert problem.warnings == []
    assert rm.solve(problem).design == rm.solve(rm.load(MODELS / "mill-stores.toml")).design


def test_init_writes_what_the_shipped_problem_says(tmp_path):
    flags = ["--minimize", "unit_price", "--target", "0.95"]
    assert run("init", tmp_path, "--from", MODELS / "mill-stores.xlsx", *flags).returncode == 0
    written = tomllib.loads((tmp_path / "problem.toml").read_text())
    assert written.keys() >= {"sheet", "pool", "stock", "on_order", "order_quantity", "join", "history", "kinds"}
    problem = rm.load(tmp_path / "problem.toml")
    assert (problem.warnings, rm.evaluate(problem).value) == (
        [],
        rm.evaluate(rm.load(MODELS / "mill-stores.toml")).value,
    )


def test_the_flags_in_a_message_work(joined, tmp_path):
    joined(PRICES)
    (tmp_path / "other1.csv").write_text("Material,On hand\n100,1\n100,2\nAB-7,1\n")
    flags = [f"--{key}={value}" for key, value in QUESTION.items()]
    flags += [f"--join=table=other{number}.csv; on=Part No=Material" for number in (0, 1)]
    remedy = "table=other1.csv; on=Part No=Material; add=On hand"
    assert f'--join "{remedy}"' in run("solve", tmp_path / "parts.csv", *flags).stderr
    found = run("solve", tmp_path / "parts.csv", *flags, "--join", remedy, "--json")
    assert json.loads(found.stdout)["use"]["cost"] == as_one_table({"Held": 3}, {"Held": 1}, stock="Held")[0]


def test_sheets_that_share_only_small_numbers_or_a_layout_are_not_joined(tmp_path):
    book = openpyxl.Workbook()
    parts = [["Part", "Qty", "MTBF (h)", "Unit"], ["pump", 1, 9e4, "EA"], ["fan", 2, 8e4, "EA"], ["belt", 3, 1e4, "M"]]
    others = {"Last year": parts, "Shifts": [["Shift", "Staff"], [1, 20], [2, 18], [3, 9]]}
    for page, rows in [(book.active, parts), *((book.create_sheet(name), rows) for name, rows in others.items())]:
        for row in rows:
            page.append(row)
    book.save(tmp_path / "plant.xlsx")
    problem = rm.Problem(tmp_path / "plant.xlsx", sheet=1, mission="1 y", target=0.9)
    assert "joined" not in [item.code for item in problem.diagnostics]
    assert (problem.stages, problem.warnings) == (["pump", "fan", "belt"], [])


def written_by_init(tmp_path, sheets, *flags):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(tmp_path / "stores.xlsx")
    assert run("init", tmp_path, "--from", tmp_path / "stores.xlsx", *flags).returncode == 0
    return tomllib.loads((tmp_path / "problem.toml").read_text())


def test_init_does_not_take_the_ledger_for_the_parts(tmp_path):
    issues = [(part, f"2024-0{month}-15", month) for part in ("A1", "B2") for month in (1, 2, 3)]
    sheets = {
        "Parts": [("Material", "Lead time (d)"), ("A1", 30), ("B2", 60)],
        "Ledger": [("Part No", "Date", "Qty"), *issues],
    }
    written = written_by_init(tmp_path, sheets)
    assert (written["sheet"], written["history"]["sheet"]) == ("Parts", "Ledger")


@pytest.mark.parametrize(
    ("described", "flags"),
    [(["A1", "B2", "C3", "D4"], ["--confirm", "no-match:Part"]), (["A1", "B2", "A1"], ["--sheet", "Prices"])],
)
def test_init_loses_no_part_by_its_choice_of_sheet(tmp_path, described, flags):
    priced = [(part, 5, 9000, 30) for part in ("A1", "B2", "C3")]
    sheets = {
        "Parts": [("Part", "Description"), *((part, "seal") for part in described)],
        "Prices": [("Part", "Price", "MTBF (h)", "Lead time (d)"), *priced],
    }
    written_by_init(tmp_path, sheets, *flags)
    problem = rm.load(tmp_path / "problem.toml", measure="fill-rate", skip_unrated=True)
    for part in {*described, *(row[0] for row in priced)}:
        assert part in problem.stages or any(f'"{part}"' in text for text in problem.notes)
