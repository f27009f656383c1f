"""The same three parts, saved in many ways, must give the same numbers."""

import math

import openpyxl
import pandas as pd
import pytest
import xlwt

import relmilp as rm
from relmilp.reading.formats import grid
from tests.support import close, questions, refusal

PLAIN = "part,mtbf,quantity,mass,duty_cycle\nPompe à eau,12500,2,4.5,1\nValve,40000,1,1250,0.5\nFan,8000,1,0.25,0.1\n"
ROWS = [["Pompe à eau", 12500, 2, 4.5, 1], ["Valve", 40000, 1, 1250, 0.5], ["Fan", 8000, 1, 0.25, 0.1]]
HEADER = PLAIN.split("\n")[0].split(",")


def load(path, **keys):
    return rm.load(path, **{"mission": 1000, "minimize": "mass", "target": 0.5, **keys})


def assert_read(path, **keys):
    result = rm.evaluate(load(path, **keys), {"Pompe à eau": 2, "Valve": 1, "Fan": 1})
    assert (result.reliability, result.use["mass"]) == (close(math.exp(-0.16 - 0.0125 - 0.0125)), 1259.25)
    return result


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize(("separator", "end"), [(",", "\n"), (";", "\r\n"), ("\t", "\r"), ("|", "\n")])
def test_encodings_separators_and_line_ends(table, encoding, separator, end):
    assert_read(table(PLAIN.replace(",", separator).replace("\n", end), encoding))


FORMS = {
    "decimal commas": "Part;MTBF;Qty;Mass;Duty\nPompe à eau;12.500;2;4,5;1\n"
    "Valve;40.000;1;1.250;0,5\nFan;8.000;1;0,25;0,1",
    "thousands": 'Item,MTBF,QPA,Mass,Duty\nPompe à eau,"12,500",2,4.5,100%\n'
    'Valve,40 000,1,"1,250",50 %\nFan,8\'000,1,.25,10%',
    "FIT": "Component,FIT,Qty,Mass (kg),Duty cycle (%)\nPompe à eau,80000,2,4.5,100\n"
    "Valve,25000,1,1250,50\nFan,1.25E5,1,0.25,10",
    "per million": "Description,λ [per 10⁶ h],qty,MASS,K-factor\nPompe à eau,40,2,4.5,2\n"
    "Valve,25,1,1250,0.5\nFan,12.5,1,0.25,",
    "days": "name,MTBF [d],qty,mass\nPompe à eau,12500 h,2,4.5\nValve,3333.33333333333,1,1250\nFan,80000 hours,1,0.25",
    "a units row": "name,failure rate,qty,mass\n,FPMH,-,kg\nPompe à eau,80,2,4.5\nValve,12.5,1,1250\nFan,12.5,1,0.25",
    "two rates that agree": "part,mtbf,FPMH,qty,mass\nPompe à eau,12500,80.1,2,4.5\n"
    "Valve,,12.5,1,1250\nFan,80000,,1,0.25",
    "numbered": "Item,Description,mtbf,qty,mass\n1,Pompe à eau,12500,2,4.5\n2,Valve,80000,1,1250\n3,Fan,80000,1,0.25",
    "title and total": f"Spares list\nMission:,2 y\n\n{PLAIN}\nTotal,60500,4,1254.75,\nChecked in May\n",
    "subtotals": "part,mtbf,qty,mass\nPompe à eau,12500,2,4.5\nValve,80000,1,1250\nTotal wet side,9000,3,1254.5\n"
    "Fan,80000,1,0.25\nSubtotal: air,80000,1,0.25\nSystem,8000,4,1254.75",
    "blank columns": "\n".join(f",{line},," for line in PLAIN.splitlines()),
    "a separator line": "sep=;\n" + PLAIN.replace(",", ";"),
    "padding": PLAIN.replace(",", " , "),
}


@pytest.mark.parametrize("form", FORMS)
def test_as_people_write_them(table, form):
    assert_read(table(FORMS[form]))


def workbook(path, rows, sheets=("Parts",)):
    book = openpyxl.Workbook()
    book.active.append(["Notes on this list"])
    for name in sheets:
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(path)
    return book


@pytest.mark.parametrize("suffix", ["xlsx", "ods", "xls"])
def test_workbooks(tmp_path, suffix):
    path, rows = tmp_path / f"parts.{suffix}", [["Spares"], [], HEADER, *ROWS[:2], ["Fan", "8000", 1, "0.25", "10%"]]
    if suffix == "xls":
        page = (book := xlwt.Workbook()).add_sheet("Parts")
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                page.write(r, c + 1, cell)
        book.save(path)
    else:
        pd.DataFrame([row + [None] * (5 - len(row)) for row in rows]).to_excel(
            path, header=False, index=False, startcol=1
        )
    assert_read(path)


def test_sheets(tmp_path):
    path = tmp_path / "parts.xlsx"
    workbook(path, [HEADER, *ROWS])
    assert 'Read sheet "Parts"' in assert_read(path).notes[0]
    workbook(path, [HEADER, *ROWS], sheets=("Old", "New"))
    assert_read(path, sheet="new")
    with refusal("Old", "New", "sheet"):
        load(path)


def test_a_cell_that_shows_a_percentage(tmp_path):
    book = workbook(tmp_path / "parts.xlsx", [[*HEADER[:4], "Duty cycle (%)"], *ROWS])
    with refusal("ambiguous", "%"):
        load(tmp_path / "parts.xlsx")
    for cell in book["Parts"]["E"]:
        cell.number_format = "0%"
    book.save(tmp_path / "parts.xlsx")
    assert_read(tmp_path / "parts.xlsx")


def test_a_merged_stage_cell(tmp_path):
    book = workbook(tmp_path / "parts.xlsx", [["stage", *HEADER], *(["Cooling", *row] for row in ROWS)])
    book["Parts"].merge_cells("A2:A4")
    book.save(tmp_path / "parts.xlsx")
    assert load(tmp_path / "parts.xlsx").stages == ["Cooling"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('part,mtbf,mass\na,5000,"1,250"', ["row 2", "mass", "1,250", "ambiguous", "decimal"]),
        ("part;mtbf;mass\na;1,250;3", ["row 2", "mtbf", "1,250", "ambiguous", "decimal"]),
        ("part;mtbf;mass\na;12.500;3", ["12.500", "ambiguous"]),
        ("part,mtbf,FIT,mass\na,1000,5,3", ["mtbf", "FIT", "disagrees"]),
        ("part,mtbf,qty,QPA,mass\na,1000,1,2,3", ["qty", "QPA", "disagrees"]),
        ("part,reliability,mass\na,98,3", ["98", "%"]),
        ("part,MTBF [cycles],mass\na,1000,3", ["cycles"]),
        ("part,mtbf,mass,mass\na,1000,3,4", ["both give mass"]),
        ("part,mtbf,Mass [kg]\na,1000,3 m", ["3 m", "unit"]),
        ("part,mtbf,mass\na,1000,1,5", ["row 2", "4 cells"]),
        ("part,mtbf,mass\na,1000,1.2.3", ["1.2.3"]),
        ("part,mtbf,mass\na,1000,3/4", ["3/4"]),
        ("part,mtbf,mass\na,nan,3", ["nan"]),
        ('part,mtbf,mass\n"a,1000,3\nb,1000,3\nc,1000,3', ["row 2", "quotation"]),
        ("part,mtbf\na,1000\nb\nc,1000", ["row 3", "blank", "skip_unrated"]),
        ("part,mtbf,mass\na\0,1000,3", ["line 2", "NUL"]),
        ("part,mtbf,mass", ["no rows"]),
        ("part,weight\na,3", ["mtbf"]),
        ("", ["no header"]),
    ],
)
def test_refused(table, text, words):
    with refusal("parts.csv", *words):
        load(table(text), minimize="mass" if "mass" in text.lower() else None)


def test_all_bad_cells_at_once_with_the_editors_row_numbers(table):
    with refusal(
        "3 errors",
        'row 4, column "MTBF": "TBD"',
        'row 6, column "Mass": "-1"',
        'row 7, column "Mass": the cell is blank',
    ):
        load(table("A title\n\nPart,MTBF,Mass\na,TBD,1\n\nb,10,-1\nc,10,\n"))


def test_a_comma_in_a_time_sets_off_thousands_where_commas_separate_the_cells(table):
    assert rm.evaluate(load(table('part,mtbf,mass\na,"1,250",3')), [1]).reliability == close(math.exp(-1000 / 1250))


def test_the_decimal_mark_can_be_given(table):
    path = table('part,mtbf,mass\na,5000,"1,250"')
    assert [rm.evaluate(load(path, decimal=mark), [1]).use["mass"] for mark in ".,"] == [1250, 1.25]


def test_a_blank_in_an_idle_resource_leaves_its_total_unknown(table):
    assert rm.solve(load(table("part,mtbf,mass,volume\na,9000,1,2\nb,9000,1,"))).use == {"mass": 2, "volume": None}


def test_the_table_is_explained(table):
    path = table("Item,MTBF [d],No. of units,Supplier,Mass (lb),Part no\nTotal pressure sensor,400,3,Acme,2,1007")
    name, quantity = questions(lambda: load(path))
    assert name.code == "named-like-a-total" and 'columns={"quantity": "No. of units"}' in quantity.message
    result = rm.solve(load(path, keep_rows=[2], defaults={"quantity": 1}))
    notes = " ".join(result.notes)
    assert '"MTBF [d]" as mtbf in d' in notes
    assert 'not used in the model: "No. of units", "Supplier", "Part no"' in notes
    assert "2 lb" in str(result)
    assert rm.solve(load(path, keep_rows=[2], columns={"quantity": "no. of units"})).use == {"mass": 6}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("part,mtbf,Number,mass\na,9000,6,1", 'column "Number" holds whole numbers'),
        ("part,mtbf,Service life (h),mass\na,9000,600,1", "Read it as life_limit"),
        ("part,mtbf,qty,Mass (total)\na,9000,6,6", "the amount for one unit"),
        ("part,failure rate,mass\na,30,1", "30,000 failures"),
        ("stage,part,mtbf,mass\nPump,a,9000,1\npump,b,9000,1", "separate stages"),
        ("part,mtbf,mass\na,9000,1\n# b,9000,1", 'row 3 ("# b"): it has the figures of a part'),
        ("part,mtbf,mass\na,9000,1\nb,9000,1\nTotal pressure sensor,9000,5", 'sensor"): it has the figures of a part'),
    ],
)
def test_likely_slips_are_asked_about(table, text, cause):
    (question,) = questions(lambda: load(table(text)))
    assert cause in question.message


def test_a_heading_merged_across(tmp_path):
    book = workbook(tmp_path / "parts.xlsx", [HEADER, ["Wet side"], *ROWS])
    book["Parts"].merge_cells("A2:E2")
    book.save(tmp_path / "parts.xlsx")
    assert_read(tmp_path / "parts.xlsx")


def test_damaged_and_foreign_encodings(table):
    path = table("part,mtbf,mass\nНасос высокого давления,9000,1\nДатчик температуры воды,9000,1", "cp1251")
    assert "Warning: parts.csv is not UTF-8" in load(path).notes[0]
    assert load(path, encoding="cp1251").stages[0] == "Насос высокого давления"
    path.write_bytes("part,mtbf,mass\nRégulé,9000,1\n".encode() + b"\xeb,9000,1")
    with refusal("line 3", "0xeb"):
        load(path)
    assert load(table("part,mtbf,mass\nKühler,9000,1\n\x1a", "cp1252")).stages == ["Kühler"]
    path.write_bytes(b"part,mtbf,mass\nK\x81,9000,1\n\xff\x8d,9000,1")
    assert "parts.csv is not UTF-8" in load(path).warnings[0]
    with refusal("line 2", "0x81", "encoding"):
        load(path, encoding="cp1252")


@pytest.mark.parametrize("rows", [0, 100, 20_000])
@pytest.mark.parametrize("name", ["Kühler", "Pompe à eau", "Filter 5 µm", "Bolt Ø12", "Spare at £12"])
def test_a_lone_western_letter_is_read_and_shown_wherever_it_is(table, name, rows):
    lines = ["part,mtbf,mass", *(f"P{row},9000,3" for row in range(rows)), f"{name},9000,3"]
    problem = load(table("\n".join(lines), "cp1252"))
    assert problem.stages[-1] == name
    assert next(word for word in name.split() if not word.isascii()) in problem.notes[0]


@pytest.mark.parametrize(
    ("name", "encoding"), [("圧力センサー", "cp932"), ("压力传感器", "gb18030"), ("압력 센서", "cp949")]
)
def test_east_asian_code_pages(table, name, encoding):
    assert load(table(f"part,mtbf,mass\n{name},9000,1\nValve,9000,1", encoding)).stages[0] == name


def test_commas_in_a_title_do_not_choose_the_separator(table):
    text = "Spares list, rev 2, May 2024\nPlant A, unit 3, by JS\n\npart;mtbf;mass\na;9000;1\n"
    assert load(table(text)).stages == ["a"]


def test_a_cell_past_the_limit_of_the_csv_module(table):
    with refusal("row 3", "a cell is longer than the limit"):
        load(table(f"part,mtbf,mass\na,9000,1\n{'b' * 200_000},9000,1"))


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_CELLS"])
def test_size_limits(table, monkeypatch, limit):
    monkeypatch.setattr(grid, limit, 10)
    with refusal("limit"):
        load(table(PLAIN))


def test_a_hundred_thousand_rows(table):
    rows = "".join(f"p{i},{10**7 + 97 * i},{1 + i % 89 / 10:.1f}\n" for i in range(100_000))
    result = rm.solve(load(table("part,mtbf,mass\n" + rows), target=0.99, defaults={"redundancy": "spares"}))
    assert (result.status, len(result.design), result.reliability >= 0.99) == ("optimal", 100_000, True)


def test_a_long_file_whose_last_rows_alone_fill_a_column(table):
    rows = [f"p{i},0.9,1" for i in range(40_000)]
    problem = rm.Problem(table("\n".join(["part,reliability,cost", *rows, "last,0.9,2,,"])), limits={"cost": 1e6})
    assert (len(problem.stages), problem.stages[-1]) == (40_001, "last")
    with refusal("row 40002"):
        rm.Problem(table("\n".join(["part,reliability,cost", *rows, "last,0.9,2,7"])), limits={"cost": 1e6})
