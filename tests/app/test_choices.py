"""What becomes of the user's choices with a newer file, and of a proposal's doubts at another point of its curve."""

import datetime
import io
from dataclasses import replace

import openpyxl
import pytest

from relmilp.app.checks import answer_to, checks_of
from relmilp.app.downloads import download
from relmilp.app.newer_file import with_newer_file
from relmilp.app.run import Run
from relmilp.app.sheet_form import menus_of, shown_sheets
from relmilp.app.uploads import first_choices
from relmilp.app.workspace import Workspace
from relmilp.output.report.sentences import Sentences

NAMES = [f"P{number}" for number in range(10)]
PARTS = [("Part", "Cost ($)", "Lead time (days)"), *((name, 100, 45) for name in NAMES)]
KIT = "Part,MTBF (h),Cost ($),Mass (kg)\n" + "".join(f"{name},9000,100,2\n" for name in NAMES)


def book(**sheets):
    workbook = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(content := io.BytesIO())
    return {"stores.xlsx": content.getvalue()}


def issues(*years, times=lambda year: 1):
    days = [datetime.date(year, month, day) for year in years for month in range(1, 13) for day in (1, 28)]
    rows = [
        (day, name, times(day.year) * (1 + place % 2), "Return" if day.month == 6 else "Issue")
        for day in days
        for place, name in enumerate(NAMES)
    ]
    return [("Date", "Part", "Qty", "Type"), *rows]


def each(header, units):
    return [("Part", header), *((name, units) for name in NAMES)]


class User:
    def __init__(self, folder, contents, **typed):
        self.workspace = Workspace(folder, contents, replace(first_choices(*contents), typed=typed))

    @property
    def reading(self):
        return self.workspace.reading

    @property
    def question(self):
        return checks_of(self.reading, self.reading.diagnostics).question

    def total(self, column):
        return self.reading.problem.parts.get(column, 0 * self.reading.problem.parts["cost"]).sum()

    def pick(self, label, option):
        (menu,) = (menu for menu in menus_of(shown_sheets(self.reading)).values() if menu.label == label)
        choices = self.reading.choices
        self.workspace.choose(replace(choices, readings=menu.change(choices.readings, option)))

    def press(self, words):
        answers = (
            answer_to(self.reading, item, remedy)
            for item in self.reading.doubts
            for remedy in item.remedies
            if remedy.label.lower() == words
        )
        self.workspace.choose(self.reading.choices.with_answer(next(answers)))

    def open_newer(self, contents):
        reading, notice = with_newer_file(self.reading, self.workspace.stored(contents))
        self.workspace.go_on_to(reading)
        return notice

    def solve(self):
        run = Run(self.reading.problem, lambda has_an_order: "<nav></nav>")
        run.wait(60)
        return run.briefing

    def heading(self, briefing, stop):
        workbook = openpyxl.load_workbook(io.BytesIO(download("workbook", self.reading, briefing, stop)))
        return workbook.active["A1"].value


def test_a_tick_does_not_shut_out_next_years_sheet(tmp_path):
    years = {f"Issues {year}": issues(year) for year in (2020, 2021)}
    user = User(tmp_path, book(Parts=PARTS, **years))
    user.pick("What Return means", "no demand")
    notice = user.open_newer(book(Parts=PARTS, **years, **{"Issues 2022": issues(2022)}))
    assert "Issues 2022" in notice
    assert user.reading.problem.parts.filter(like="period").to_numpy().sum() == 3 * 11 * 2 * 15


@pytest.mark.parametrize("before", [{}, {"Stock": each("On hand", 1)}])
def test_a_sheet_stays_unused_while_another_is_added_or_renamed(tmp_path, before):
    sheets = {"Parts": PARTS, "Issues": issues(2020, 2021), "Orders": each("On order", 5)}
    user = User(tmp_path, book(**sheets, **before))
    user.pick("What sheet Orders holds", "")
    user.open_newer(book(**sheets, January=each("On hand", 7)))
    assert (user.total("stock"), user.total("on_order")) == (70, 0)


@pytest.mark.parametrize("header", ["Unit cost ($)", "Cost (k$)"])
def test_a_limit_is_asked_for_again_if_its_column_has_changed(tmp_path, header):
    user = User(tmp_path, {"kit.csv": KIT.encode()}, mission="1 y", **{"limit-cost": "3000", "limit-mass": "90"})
    notice = user.open_newer({"kit.csv": KIT.replace("Cost ($)", header).encode()})
    assert 'Give again: the limit on "Cost ($)", which was 3000.' in notice
    assert user.reading.problem.limits == {"mass": 90}


def stores(*more):
    stock = [(name, "Available", 2) for name in NAMES] + [("P3", "Quarantine", 4)]
    return book(Parts=PARTS, Issues=issues(2020, 2021), Stock=[("Part", "Status", "On hand"), *stock, *more])


def test_a_confirmation_does_not_hide_a_new_doubt(tmp_path):
    user = User(tmp_path, stores())
    user.press("take it as it stands")
    user.open_newer(stores())
    assert user.total("stock") == 24
    user.open_newer(stores(*((name, "Available", 2) for name in NAMES[:3])))
    assert "cannot be used" in user.question.finding and "repeat a part" in user.question.finding


def test_the_rest_includes_a_value_that_is_new(tmp_path):
    user = User(tmp_path, stores())
    user.press("count only the rest")
    user.open_newer(stores(("P5", "Quarantine", 1)))
    assert user.total("stock") == 20
    user.open_newer(stores(("P0", "Unrestricted", 50)))
    assert "cannot be used" in user.question.finding


def test_long_names_that_differ_only_at_the_end_are_other_rows(tmp_path):
    pump = "Hydraulic pump assembly with its mounting bracket"
    user = User(tmp_path, {"kit.csv": f"{KIT}{pump} left,,100,2\n".encode()}, mission="1 y")
    user.press("skip it")
    user.open_newer({"kit.csv": f"{KIT}{pump} left,8000,100,2\n{pump} right,,100,2\n".encode()})
    assert user.question.code == "no-rate"


def test_every_point_keeps_a_failed_backtest_and_a_missed_target(tmp_path):
    ledger = issues(2020, 2021, 2022, 2023, times=lambda year: 5 if year == 2023 else 1)
    user = User(tmp_path, book(Parts=PARTS, Issues=[row[:3] for row in ledger if row[3] != "Return"]))
    briefing = user.solve()
    assert all("not assured" in Sentences(briefing.decision).action(stop) for stop in briefing.stops)
    heading = user.heading(briefing, 1)
    assert "not assured" in heading and "misses the target" in heading and "See the warnings" in heading


@pytest.mark.parametrize("received", [0, 3])
def test_an_order_quantity_in_a_list_of_orders_is_no_lot_size(tmp_path, received):
    lines = [(450001, "P1", 5, received), (450002, "P3", 1, 0), (450003, "P3", 2, 0)]
    orders = {"Open POs": [("PO Number", "Part", "Order Qty", "Received Qty"), *lines]}
    user = User(tmp_path, book(Parts=PARTS, Issues=issues(2020, 2021), Stock=each("On hand", 1), **orders))
    user.press("read it as the units on order")
    if received:
        assert "only what is still due" in user.question.finding
    else:
        assert (user.total("on_order"), user.total("order_quantity")) == (8, 0)


def test_a_part_delivery_is_asked_about_again_when_its_figures_change(tmp_path):
    def with_an_order_of(units):
        orders = [("Part", "Order Qty", "Received Qty"), ("P1", units, 3), ("P3", 1, 0)]
        return book(Parts=PARTS, Issues=issues(2020, 2021), Stock=each("On hand", 1), POs=orders)

    user = User(tmp_path, with_an_order_of(2))
    user.press("read it as the units on order")
    user.press("take it as it stands")
    user.open_newer(with_an_order_of(2))
    assert user.total("on_order") == 3
    user.open_newer(with_an_order_of(5))
    assert "only what is still due" in user.question.finding
