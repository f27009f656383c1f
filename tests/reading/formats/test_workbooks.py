"""One sheet gives one result, as xlsx, xls or ods."""

import re
import zipfile
from datetime import date, timedelta
from types import SimpleNamespace

import pytest
import xlsxwriter

import relmilp as rm
from tests import spreadsheets
from tests.spreadsheets import ERROR, FORMULA, Cell
from tests.support import questions, refusal
from tests.three_parts import HEADER, ROWS, assert_read, load


@pytest.fixture(params=["xlsx", "xls", "ods"])
def sheet(request, tmp_path):
    return lambda rows, **more: spreadsheets.write(tmp_path / f"parts.{request.param}", rows, **more)


def with_column(index, header, cells):
    return [
        [*row[:index], cell, *row[index + 1 :]] for row, cell in zip([HEADER, *ROWS], [header, *cells], strict=True)
    ]


def per_cent(*values):
    return [Cell(value, "0.0%", f"{value:.1%}") for value in values]


FORMATS = {
    "per cent a year": (2, "Failure rate (%/y)", per_cent(0.365, 0.073, 0.1)),
    "a year": (2, "Annual failure rate", per_cent(0.365, 0.073, 0.1)),
    "a written per cent": (2, "AFR", [Cell(value, '0.0"%"', f"{value:.1f}%") for value in (36.5, 7.3, 10)]),
    "days": (2, "MTBF", [Cell(days, '#,##0" days"', f"{days:,} days") for days in (1000, 5000, 3650)]),
    "mixed": (2, "MTBF", [Cell(1000, r"0\ \d", "1000 d"), Cell(120000, '0"h"', "120000h"), Cell(10, '0" y"', "10 y")]),
    "thousands": (2, "MTBF", [Cell(row[2], '0," kh"', f"{row[2] / 1000:.0f} kh") for row in ROWS]),
    "thousands with decimals": (2, "MTBF (h)", [Cell(r[2], '0.000," kh"', f"{r[2] / 1000:.3f} kh") for r in ROWS]),
    "thousands with no word": (2, "MTBF (h)", [Cell(r[2], "#,##0,", f"{r[2] / 1000:.0f}") for r in ROWS]),
    "thousands of kilograms": (3, "Mass (kg)", [Cell(r[3], '0.0000,"k"', f"{r[3] / 1000:.4f}k") for r in ROWS]),
    "rounded": (3, "Mass", [Cell(row[3], '0" kg"', f"{row[3]:.0f} kg") for row in ROWS]),
    "pieces": (1, "Qty", [Cell(row[1], '0" off"', f"{row[1]} off") for row in ROWS]),
    "a duty": (4, "Duty cycle (%)", per_cent(1, 1, 1)),
}


@pytest.mark.parametrize("form", FORMATS)
def test_formats_count_and_are_written_back(sheet, tmp_path, form):
    problem = load(sheet(with_column(*FORMATS[form])))
    assert_read(problem)
    for name in ("design.csv", "design.xlsx"):
        rm.save(rm.solve(problem), tmp_path / name)
        assert_read(load(tmp_path / name))


@pytest.mark.parametrize(("header", "words"), [("MTBF (kh)", ""), ("MTBF (kh)", " kh"), ("MTBF (1000 h)", "k")])
def test_thousands_in_both_the_header_and_the_format_are_refused(sheet, header, words):
    cells = [Cell(row[2], f'0.0,"{words}"', f"{row[2] / 1000:.1f}{words}") for row in ROWS]
    with refusal(header, "shown in thousands"):
        load(sheet(with_column(2, header, cells)))


@pytest.mark.parametrize(("cell", "word"), [(ERROR, "#DIV/0!"), (FORMULA, "never calculated")])
@pytest.mark.parametrize(("index", "header"), [(1, "Qty"), (4, "K-factor")])
def test_a_cell_with_no_value_is_not_a_blank(sheet, cell, word, index, header):
    with refusal("row 3", header, word):
        load(sheet(with_column(index, header, [1, cell, 1])))


def test_a_stand_in_of_zero_is_no_value(tmp_path):
    def written(result):
        with xlsxwriter.Workbook(tmp_path / "parts.xlsx") as book:
            page = book.add_worksheet()
            for number, row in enumerate([HEADER, *ROWS]):
                page.write_row(number, 0, row)
            page.write_formula("D2", "=9/2", None, result)
        return tmp_path / "parts.xlsx"

    with refusal("row 2", "Mass", "never calculated"):
        load(written(0))
    assert_read(load(written(4.5)))


@pytest.mark.parametrize("look", ["struck", "raised"])
def test_digits_in_another_style_are_not_part_of_the_number(sheet, look):
    with refusal("row 3", "Qty", "partly struck out or raised"):
        load(sheet(with_column(1, "Qty", [2, Cell("54", last_digit=look), 1])))


def test_a_duration(sheet):
    assert_read(load(sheet(with_column(2, "MTBF", [Cell(timedelta(hours=row[2]), "[h]:mm") for row in ROWS]))))


def test_merged_cells(sheet):
    problem = load(sheet(with_column(1, "Qty", [Cell(3, down=2), None, 1])))
    assert ([stage["spares"] for stage in rm.evaluate(problem, [3, 3, 1]).stages], problem.warnings) == ([0, 0, 0], [])


def test_a_header_merged_down(sheet):
    top = [Cell("Part", down=2), Cell("Qty", down=2), "Reliability data", "Physical"]
    assert_read(load(sheet([top, [None, None, *HEADER[2:]], *ROWS])))


@pytest.mark.parametrize("kind", ["hidden", "parents"])
def test_rows_that_look_different_are_asked_about(sheet, kind):
    rows = [[Cell(row[0], indent=int(kind == "parents")), *row[1:]] for row in ROWS]
    path = sheet([HEADER, ["Old drive", 1, 50000, 20], *rows], hidden=[2] * (kind == "hidden"))
    (question,) = questions(lambda: load(path))
    assert 'row 2 ("Old drive")' in question.message and f'skip_rows=["{kind}"]' in question.message
    assert_read(load(path, skip_rows=[kind]))
    assert len(load(path, keep_rows=[kind], strict=True).stages) == 4


def test_a_struck_out_row_is_no_part(sheet):
    path = sheet([HEADER, [Cell("Old drive", struck=True), 1, 50000, 20], *ROWS])
    assert_read(problem := load(path))
    assert any('row 2 ("Old drive")' in note and "struck out" in note for note in problem.notes)
    assert len(load(path, keep_rows=["struck-out"], strict=True).stages) == 4


def test_a_struck_out_remark_says_nothing_about_its_row(sheet):
    assert_read(load(sheet(with_column(4, "Remark", [Cell("ask supplier", struck=True), "a", "b"]))))


def test_part_numbers_stay_as_displayed(sheet, tmp_path):
    numbers = [Cell(123, '00"-"0000', "00-0123"), Cell(date(2024, 3, 12), "d-mmm", "12-Mar"), Cell(7.1, "0.00", "7.10")]
    result = rm.solve(problem := load(sheet(with_column(0, "Part no", numbers))))
    assert problem.stages == ["00-0123", "12-Mar", "7.10"]
    for name in ("design.csv", "design.xlsx"):
        rm.save(result, tmp_path / name)
        assert load(tmp_path / name).stages == problem.stages
        assert rm.evaluate(problem, tmp_path / name).design == result.design
    assert rm.evaluate(problem, {123: 4, "2024-03-12": 6, 7.1: 2}).design["00-0123"] == {"00-0123": 4}


def strict_ooxml(xml):
    xml = xml.replace("schemas.openxmlformats.org/spreadsheetml/2006/main", "purl.oclc.org/ooxml/spreadsheetml/main")
    return xml.replace("schemas.openxmlformats.org/officeDocument/2006/", "purl.oclc.org/ooxml/officeDocument/")


EDITS = {
    "strict": strict_ooxml,
    "an empty fill": lambda xml: xml.replace("</fills>", "<fill/></fills>"),
    "a font family out of range": lambda xml: xml.replace('<family val="2"', '<family val="99"'),
    "no addresses": lambda xml: re.sub(r'<(c|row) r="\w+"', r"<\1", xml),
}


@pytest.mark.parametrize("edit", EDITS)
def test_xlsx_from_other_programs(tmp_path, edit):
    usual = spreadsheets.write(tmp_path / "usual.xlsx", with_column(*FORMATS["per cent a year"]))
    with zipfile.ZipFile(usual) as old, zipfile.ZipFile(tmp_path / "parts.xlsx", "w") as new:
        members = {name: old.read(name).decode() for name in old.namelist()}
        assert any(EDITS[edit](xml) != xml for xml in members.values())
        for name, xml in members.items():
            new.writestr(name, EDITS[edit](xml))
    assert_read(load(tmp_path / "parts.xlsx"))


def test_formats_that_cannot_be_read_are_asked_about(tmp_path):
    usual = spreadsheets.write(tmp_path / "usual.xlsx", [HEADER, *ROWS])
    with zipfile.ZipFile(usual) as old, zipfile.ZipFile(tmp_path / "parts.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name) + b"<rubbish" * name.endswith("styles.xml"))
    (question,) = questions(lambda: load(tmp_path / "parts.xlsx"))
    assert "only the values" in question.message
    assert_read(load(tmp_path / "parts.xlsx", **question.remedies[0].keys))


@pytest.mark.parametrize("error", [OSError("bad sector"), OverflowError("too large")])
def test_any_error_of_the_library_is_bad_input(error, tmp_path, monkeypatch):
    def fail(_):
        raise error

    monkeypatch.setattr("python_calamine.CalamineWorkbook", SimpleNamespace(from_filelike=fail))
    with refusal("cannot be opened", str(error)):
        load(spreadsheets.write(tmp_path / "parts.xlsx", [HEADER, *ROWS]))


def test_a_stray_far_cell_takes_no_room(tmp_path):
    """Its rectangle would have 17 billion cells."""
    with xlsxwriter.Workbook(tmp_path / "parts.xlsx") as book:
        page = book.add_worksheet()
        for number, row in enumerate([HEADER, *ROWS]):
            page.write_row(number, 0, row)
        page.write("XFD1048576", "x")
    problem = load(tmp_path / "parts.xlsx")
    assert_read(problem)
    assert "Skipped row 1048576: a cell outside the table." in problem.notes


def test_a_stray_far_cell_in_ods(tmp_path):
    with zipfile.ZipFile(spreadsheets.write(tmp_path / "near.ods", [HEADER, *ROWS])) as near:
        members = {name: near.read(name) for name in near.namelist()}
    far = (
        b'<table:table-row table:number-rows-repeated="1000000"><table:table-cell/></table:table-row>'
        b'<table:table-row><table:table-cell table:number-columns-repeated="16000"/>'
        b'<table:table-cell office:value-type="string"><text:p>x</text:p></table:table-cell></table:table-row>'
    )
    members["content.xml"] = members["content.xml"].replace(b"</table:table>", far + b"</table:table>")
    with zipfile.ZipFile(tmp_path / "parts.ods", "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    problem = load(tmp_path / "parts.ods")
    assert_read(problem)
    assert "Skipped row 1000005: a cell outside the table." in problem.notes


def test_a_duration_under_a_day(sheet):
    rows = [["Part", "MTBF (h)", "MTTR"], ["a", 594, Cell(timedelta(hours=6), "[h]:mm", "6:00")]]
    assert rm.evaluate(rm.Problem(sheet(rows), measure="availability"), [1]).value == pytest.approx(0.99)


def test_a_hidden_sheet_gives_way_to_a_visible_one(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "parts.xlsx") as book:
        old, current = book.add_worksheet("Old"), book.add_worksheet("Current")
        for number, row in enumerate([HEADER, *ROWS]):
            old.write_row(number, 0, row if number < 2 else [])
            current.write_row(number, 0, row)
        current.activate()
        old.hide()
    problem = load(tmp_path / "parts.xlsx")
    assert_read(problem)
    assert 'Hidden sheets: "Old"' in problem.notes[0]
    assert load(tmp_path / "parts.xlsx", sheet="Old").stages == ["Motor"]
