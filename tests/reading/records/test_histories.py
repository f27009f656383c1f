"""Every way to write one history gives the demand and the ratio that the statistics module does."""

import statistics
from datetime import date, datetime, timedelta

import pandas as pd
import pytest

import relmilp as rm
from tests import spreadsheets
from tests.support import close, questions, refusal

USED = {"a": [2, 0, 0, 7, 1, 0, 0, 3], "b": [1, 1, 1, 1, 2, 1, 1, 1], "c": [0] * 8}
MONTHS = [
    date(2024, 9, 1),
    *(date(2024, month, 1) for month in (10, 11, 12)),
    *(date(2025, m, 1) for m in (1, 2, 3, 4)),
]
PARTS = [{"part": name, "lead_time": "90 d"} for name in USED]
ISSUES = [
    (name, MONTHS[month].replace(day=3 + 3 * month), units)
    for name, used in USED.items()
    for month, units in enumerate(used)
    if units
]


def plan(parts=PARTS, more=(), **history):
    return rm.Problem(parts, measure="fill-rate", history={"estimate": "plain"} | history, **dict(more))


def assert_estimated(problem, used=USED, hours=730):
    stages = rm.evaluate(problem, [9] * len(used)).stages
    demands = [(sum(own) or 0.5) * 8760 / (len(own) * hours) for own in used.values()]
    ratios = [max(statistics.variance(own) / statistics.mean(own), 1) if any(own) else 1 for own in used.values()]
    assert [stage["expected_failures"] for stage in stages] == close(demands)
    assert [stage["variance_to_mean"] for stage in stages] == close(ratios)
    assert problem.warnings == []


def wide(headers, cell=lambda units: units):
    return [row | dict(zip(headers, map(cell, USED[row["part"]]), strict=True)) for row in PARTS]


def ledger(rows=ISSUES, parts=PARTS, more=(), **history):
    frame = pd.DataFrame(rows, columns=["Item", "When", "Qty", "Type"][: len(rows[0])])
    return plan(parts, more, table=frame, on={"part": "Item"}, date="When", quantity="Qty", **history)


def ledger_with(rows, *headers, **more):
    frame = pd.DataFrame(rows, columns=["Item", "When", "Qty", *headers])
    return plan(more=more, table=frame, on={"part": "Item"}, date="When", quantity="Qty")


@pytest.mark.parametrize(
    "spelling", ["%b%y", "%b-%y", "%B %Y", "%Y-%m", "%m/%Y", "%Y%m", "%d/%m/%Y", "%m/%d/%Y", "Issued %b %Y", "%F %T"]
)
def test_columns_of_months(spelling):
    headers = [month.strftime(spelling) for month in MONTHS]
    assert_estimated(plan(wide(headers), columns=f"{headers[0]}:{headers[-1]}"))


@pytest.mark.parametrize(
    ("headers", "hours"),
    [
        ([f"Q{quarter % 4 + 1} {2023 + quarter // 4}" for quarter in range(8)], 2190),
        ([f"{date(2024, 12, 2) + timedelta(weeks=week):%G-W%V}" for week in range(8)], 168),
        ([str(date(2024, 12, 1) + timedelta(weeks=week)) for week in range(8)], 168),
        ([str(year) for year in range(2017, 2025)], 8760),
    ],
)
def test_the_headers_tell_the_period(headers, hours):
    assert_estimated(plan(wide(headers), columns=headers), hours=hours)


@pytest.mark.parametrize("cell", [lambda n: n or "", lambda n: n or "-", lambda n: -n, lambda n: f"({n})"])
def test_blanks_dashes_and_negative_issues(cell):
    assert_estimated(plan(wide([f"M{n}" for n in range(8)], cell), columns="M0:M7", period="month"))


def test_newest_first_with_a_years_total_among_the_months():
    rows = [list(row.items()) for row in wide([f"{month:%b %Y}" for month in MONTHS])]
    parts = [dict([*row[:2], *row[:5:-1], ("Total 2024", 99), *row[5:1:-1]]) for row in rows]
    problem = plan(parts, columns="Apr 2025:Sep 2024")
    assert_estimated(problem)
    assert rm.evaluate(problem, [1, 1, 1]).to_dict()["question"]["history"]["first"] == "Sep 2024"


def test_a_workbooks_own_dates_as_headers(tmp_path):
    rows = [["part", "lead time (d)", *MONTHS], *([name, 90, *used] for name, used in USED.items())]
    assert_estimated(plan(spreadsheets.write(tmp_path / "parts.xlsx", rows), columns="2024-09:2025-04"))


@pytest.mark.parametrize(
    ("headers", "history", "words"),
    [
        (["M1", "M2"], {}, "how long a period is"),
        (["Jan 24", "Feb 24", "Apr 24"], {}, '"Apr 24" is not the month after "Feb 24"'),
        (["Jan 24", "Feb 24"], {"period": "week"}, "are months"),
        (["Jan 24", "Feb 24"], {"columns": "Jan 24"}, "the first and last headers"),
        (["Jan 24", "Feb 24"], {"date": "When"}, "for a ledger"),
    ],
)
def test_columns_that_are_no_history(headers, history, words):
    with refusal(words):
        plan([PARTS[0] | dict.fromkeys(headers, 1)], **{"columns": f"{headers[0]}:{headers[-1]}"} | history)


FRENCH = dict(
    zip([9, 10, 11, 12, 1, 2, 3, 4], ["sept.", "oct.", "nov.", "déc.", "janv.", "févr.", "mars", "avril"], strict=True)
)
SPELLINGS = [
    *("%F", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%y", "%m/%d/%Y %I:%M %p", "%d-%b-%y", "%d%b%Y", "%A, %B %d, %Y", "%Y%m%d"),
    *("%FT%T+01:00", "%Y年%m月%d日", "%Y-%m", "%d%m%Y", "%Y%m", "%m%d%y"),
    *("%a %b %d %T %Y", "%a %b %d %T CET %Y", "%d%b%Y:%T", "%d-%b-%y 03.56.59.000000 AM"),
    lambda day: day,
    lambda day: datetime.combine(day, datetime.max.time()),
    lambda day: (day - date(1899, 12, 30)).days + 0.5,
    lambda day: int(f"{day:%Y%m%d}"),
    lambda day: f"{day.day} {FRENCH[day.month]} {day.year}",
]


@pytest.mark.parametrize("spelling", SPELLINGS, ids=lambda spelling: getattr(spelling, "__name__", spelling))
def test_a_ledgers_dates(spelling):
    spelt = spelling if callable(spelling) else lambda day: day.strftime(spelling)
    assert_estimated(ledger([(name, spelt(day), units) for name, day, units in ISSUES]))


def test_the_year_first_is_never_taken_for_the_day_in_silence():
    rows = [(name, f"{day:%y/%m/%d}", units) for name, day, units in ISSUES]
    with refusal('history={"date_order": "ymd"}'):
        ledger(rows)
    assert_estimated(ledger(rows, date_order="ymd"))


@pytest.mark.parametrize("day", ["31/02/2025", "12/25/2024", "", "soon", "3/3/1025", "9" * 30])
def test_a_cell_that_is_no_date_like_the_others(day):
    with refusal(f"row {len(ISSUES) + 1}", "is not a date"):
        ledger([*((name, f"{own:%d/%m/%Y}", units) for name, own, units in ISSUES), ("a", day, 1)])


def test_returns_are_netted_in_their_period_alone():
    rows = [*ISSUES, ("a", MONTHS[3], 2), ("a", MONTHS[3], -2), ("a", MONTHS[1], -1)]
    assert_estimated(ledger(rows))
    assert_estimated(ledger([(name, day, f"{units}-" if units > 0 else str(-units)) for name, day, units in rows]))


def test_from_and_to_cut_and_extend_the_span():
    used = {name: [*own[2:], 0] for name, own in USED.items()}
    assert_estimated(ledger(**{"from": date(2024, 11, 30), "to": "2025-05"}), used)


def test_weeks_start_on_monday():
    rows = [("a", "2024-12-29", 4), ("a", "2024-12-30", 1), ("a", "2025-01-05", 1), ("a", "2025-01-13", 9)]
    assert_estimated(ledger(rows, PARTS[:1], period="week"), {"a": [4, 2, 0, 9]}, 168)


def test_receipts_are_left_out():
    rows = [*((name, day, -units, "Issue") for name, day, units in ISSUES), ("b", MONTHS[2], 1, "Goods receipt")]
    assert_estimated(ledger(rows))


def test_a_history_counts_once_in_a_pool_and_own_columns_add_up():
    assert_estimated(ledger(parts=[*PARTS, PARTS[0]], more={"pool": "part"}))
    headers = [f"{month:%b%y}" for month in MONTHS]
    doubled = {name: [2 * units for units in own] for name, own in USED.items()}
    assert_estimated(plan(2 * wide(headers), {"pool": "part"}, columns=headers), doubled)
    keys = {"pool": "part", "join": [{"table": wide(headers), "on": "part"}]}
    assert_estimated(plan(2 * PARTS, keys, columns=headers))


def test_a_skipped_row_takes_no_history_with_it():
    parts = [PARTS[0] | {"quantity": 0}, *(row | {"quantity": 1} for row in PARTS)]
    assert_estimated(ledger(parts=parts, more={"pool": "part"}))


def test_the_history_replaces_a_rate_and_says_so():
    problem = ledger(parts=[row | {"mtbf": "TBD", "Annual usage": 99} for row in PARTS])
    assert_estimated(problem)
    assert 'The history is used in place of "mtbf", "Annual usage".' in problem.notes


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"from": "1950-01-01", "to": "2099-01-01", "period": "day", "parts": 200 * PARTS}, "30,000,000"),
        ({"from": "2026-01-01"}, "before the first"),
        ({"from": "03/04/2025"}, "not a date, or is ambiguous"),
        ({"parts": [{"part": "z", "lead_time": 9}]}, "no row of the table of [history] counts"),
        ({"parts": [row | {"stage": "one"} for row in PARTS]}, "alternatives"),
        ({"only": {"Item": "d"}}, 'has no "d"'),
        ({"rows": [("a", "2024-03", 1)], "period": "week"}, "name only a month"),
        ({"rows": [("a", "2024-03-13", "two")]}, "is not a number"),
    ],
)
def test_a_ledger_that_cannot_be_used(arguments, words):
    with refusal(words):
        ledger(**arguments)


def the_kind_in_doubt(rows, *headers):
    """The one question about a ledger's kinds, and the problem that each of its answers gives, by its meaning."""
    (question,) = questions(lambda: ledger_with(rows, *headers))
    assert question.code == "kind-of-movement"
    answers = {}
    for answer in question.remedies:
        (meaning,) = answer.keys["kinds"].values()
        answers[meaning] = ledger_with(rows, *headers, **answer.keys)
    return question, answers


def with_use(part, month, units):
    return USED | {part: [units if place == month else own for place, own in enumerate(USED[part])]}


@pytest.mark.parametrize(
    ("issue", "other_issue", "no_demand"),
    [
        *((261, 281, 101), ("Entnahme", "WA", "Wareneingang")),
        *(("Issue", "Counter issue", "Cycle count"), ("Issue", "Issue (non-returnable)", "Goods in")),
    ],
)
def test_every_kind_of_issue_counts_and_no_other(issue, other_issue, no_demand):
    rows = [(*row, (issue, other_issue)[place % 2]) for place, row in enumerate(ISSUES)]
    problem = ledger([*rows, ("a", MONTHS[2], 40, no_demand)])
    assert_estimated(problem)
    assert any(f'1 row of another kind ("{no_demand}")' in text for text in problem.notes)


@pytest.mark.parametrize(
    ("issue", "unknown", "no_demand"),
    [("GI", "Scrap", "GR"), ("Issue", "Kit", "Return to vendor"), ("Issue", "Transfer issue", "GR reversal")],
)
def test_only_the_unknown_kind_is_asked_about(issue, unknown, no_demand):
    rows = [(*row, (issue, unknown)[place % 2]) for place, row in enumerate(ISSUES)]
    question, answers = the_kind_in_doubt([*rows, ("a", MONTHS[2], 40, no_demand)], "Type")
    assert f'"{unknown}" in 6 rows' in question.message
    assert_estimated(answers["issue"])
    assert any(f'1 row of another kind ("{no_demand}")' in text for text in answers["issue"].notes)


def test_unknown_kinds_of_one_sign_are_asked_about_together():
    rows = [*((*row, "X") for row in ISSUES), ("a", MONTHS[2], 40, "Y")]
    about_x, about_y = questions(lambda: ledger(rows))
    assert '"Type" has "X" in 12 rows' in about_x.message and '"Type" has "Y" in 1 row' in about_y.message
    assert_estimated(ledger_with(rows, "Type", kinds={"X": "issue", "Y": "no demand"}))


@pytest.mark.parametrize("returned", [2, -2])
def test_a_return_hides_no_unknown_kind(returned):
    others = [("a", MONTHS[3], returned, "Return"), ("a", MONTHS[2], 40, "Lorry")]
    question, answers = the_kind_in_doubt([(*row, "Issue") for row in ISSUES] + others, "Type")
    assert '"Lorry"' in question.message
    assert_estimated(answers["no demand"], with_use("a", 3, 5))


@pytest.mark.parametrize("header", ["Material movement type", "Action", "What"])
def test_the_cells_show_a_column_of_kinds(header):
    rows = [(*row, "Issue") for row in ISSUES] + [("a", MONTHS[2], 40, "Receipt")]
    assert_estimated(ledger_with(rows, header))


@pytest.mark.parametrize(
    ("other", "quantity"),
    [
        ("Issue No", "Qty"),
        ("Issued value", "Qty"),
        ("Issue slip", "Qty"),
        ("Qty requested", "Pcs used"),
        ("Qty", "Out"),
    ],
)
def test_the_column_that_is_taken_as_the_quantity(other, quantity):
    frame = pd.DataFrame([(name, day, 700, n) for name, day, n in ISSUES], columns=["Item", "When", other, quantity])
    assert_estimated(plan(table=frame, on={"part": "Item"}, date="When"))


@pytest.mark.parametrize("headers", [("Qty", "Pcs"), ("A", "B")])
def test_two_columns_that_may_be_the_quantity_are_asked_about(headers):
    frame = pd.DataFrame([(name, day, 700, n) for name, day, n in ISSUES], columns=["Item", "When", *headers])
    keys = {"table": frame, "on": {"part": "Item"}, "date": "When"}
    (question,) = questions(lambda: plan(**keys))
    answers = [answer.keys["history"] for answer in question.remedies]
    assert (question.code, answers) == ("ledger-quantity", [{"quantity": header} for header in (*headers, "")])
    assert_estimated(plan(**keys, **answers[1]))
    assert_estimated(plan(**keys, **answers[2]), {name: [min(n, 1) for n in own] for name, own in USED.items()})


@pytest.mark.parametrize("returned", [(1, 1), (1, -1), (-1, -1)])
def test_each_kind_of_return_has_its_own_sign(returned):
    issues = [(*row, "Issue") for row in [*ISSUES, ("a", MONTHS[3], 2)]]
    returns = [("a", MONTHS[3], units, kind) for units, kind in zip(returned, ["Return", "Reversal"], strict=True)]
    assert_estimated(ledger(issues + returns))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_return_that_is_reversed(sign):
    issues = [(*row, "Issue") for row in [*ISSUES, ("a", MONTHS[3], 2)]]
    problem = ledger(issues + [("a", MONTHS[3], sign * units, "Return") for units in (2, 1, -1)])
    assert_estimated(problem)
    assert any("reverse a return" in text for text in problem.notes)


def test_returns_with_their_units_in_another_column_are_pointed_out():
    problem = ledger([*((*row, "Issue") for row in ISSUES), ("a", MONTHS[3], "", "Return")])
    assert 'Rows of "Return" have no units, so they cancel no demand.' in problem.notes


@pytest.mark.parametrize("categories", [("Consumables", "Transformers"), ("Issue kits", "Vendor stock")])
def test_the_parts_categories_are_no_kinds_of_movement(categories):
    assert_estimated(ledger_with([(*row, categories[row[0] == "b"]) for row in ISSUES], "Category"))


@pytest.mark.parametrize("words", [("Free issue", "Purchased"), ("Purchased new", "Repair return")])
def test_words_that_may_be_kinds_or_origins_are_asked_about(words):
    rows = [(*row, words[place % 2]) for place, row in enumerate(ISSUES)]
    (question,) = questions(lambda: ledger_with(rows, "Source"))
    assert (question.code, question.column) == ("kind-of-movement", "Source")
    assert_estimated(ledger_with(rows, "Source", **question.remedies[-1].keys))


def test_the_column_with_the_most_known_kinds_is_taken():
    rows = [(*row, "Owned", "Issue" if place else "") for place, row in enumerate(ISSUES)]
    rows += [("a", MONTHS[2], 40, "Vendor stock", "Receipt"), ("a", MONTHS[1], 1, "Owned", "Return")]
    question, answers = the_kind_in_doubt(rows, "Stock type", "Activity")
    assert '"Activity" has "(blank)" in 1 row' in question.message
    assert_estimated(answers["issue"])


@pytest.mark.parametrize(("kind", "units"), [("Delivery", -1), ("Transf. issue", 1), ("Withdrawn - obsolete", 1)])
def test_an_unknown_kind_of_either_sign_is_asked_about(kind, units):
    rows = [*((*row, "Issue") for row in ISSUES), ("a", MONTHS[3], units, kind)]
    question, answers = the_kind_in_doubt(rows, "Type")
    assert f'"{kind}" in 1 row' in question.message
    assert_estimated(answers["no demand"])
    assert_estimated(answers["return"], with_use("a", 3, 6))


def test_remarks_are_no_kinds_of_movement():
    remarks = ["Issued to night shift", "Old unit returned for repair"]
    rows = [(*row, remarks[place % 2], "Issue") for place, row in enumerate(ISSUES)]
    with_a_type = ledger_with([*rows, ("a", MONTHS[2], 40, remarks[0], "Receipt")], "Remarks", "Type")
    assert_estimated(with_a_type)
    assert_estimated(ledger_with([(*row, [*remarks, ""][place % 3]) for place, row in enumerate(ISSUES)], "Remarks"))


def test_receipts_are_noticed_though_the_word_for_an_issue_is_unknown():
    others = [("a", MONTHS[2], 40, "Receipt"), ("a", MONTHS[1], 1, "Return")]
    rows = [(*row, "Pick") for row in ISSUES] + others
    (question,) = questions(lambda: ledger_with(rows, "What"))
    assert '"Pick"' in question.message
    assert_estimated(ledger_with(rows, "What", **question.remedies[0].keys))


def test_the_user_says_whether_an_unknown_kind_is_demand(tmp_path):
    others = [("a", MONTHS[2], 40, "Delivery"), ("b", MONTHS[2], 3, "Adjustment")]
    with pd.ExcelWriter(tmp_path / "stores.xlsx") as book:
        pd.DataFrame(PARTS).to_excel(book, sheet_name="Parts", index=False)
        rows = [(*row, "Issue") for row in ISSUES] + others
        pd.DataFrame(rows, columns=["part", "Date", "Qty", "Type"]).to_excel(book, sheet_name="Ledger", index=False)
    (question,) = questions(lambda: plan(tmp_path / "stores.xlsx"))
    assert (question.code, question.sheet, question.column, question.rows) == (
        "kind-of-movement",
        "Ledger",
        "Type",
        (14,),
    )
    an_issue, _, no_demand = question.remedies
    assert_estimated(plan(tmp_path / "stores.xlsx", an_issue.keys), with_use("a", 2, 40))
    assert_estimated(plan(tmp_path / "stores.xlsx", no_demand.keys))


def test_keys_that_are_spelt_differently_are_asked_about():
    rows = [(name.replace("b", "b-01"), day, units) for name, day, units in ISSUES]
    (question,) = questions(lambda: ledger(rows))
    assert "67% of the rows" in question.message and "67% of the parts" in question.message
    assert_estimated(ledger(rows, more=question.remedies[-1].keys), USED | {"b": [0] * 8})


def test_a_last_month_that_has_just_begun_is_left_out():
    problem = ledger([("a", date(2024, 1, 1) + timedelta(day), 1) for day in range(93)], PARTS[:1])
    assert_estimated(problem, {"a": [31, 29, 31]})
    (note,) = [item for item in problem.diagnostics if item.code == "history-read" and item.remedies]
    assert_estimated(problem.with_remedy(note.remedies[0]), {"a": [31, 29, 31, 2]})


@pytest.mark.parametrize("nothing", ["", 0, "-"])
def test_columns_for_months_to_come(nothing):
    headers = [f"{month:%b %y}" for month in MONTHS]
    parts = [row | {f"{date(2025, month, 1):%b %y}": nothing for month in range(5, 13)} for row in wide(headers)]
    (question,) = questions(lambda: plan(parts, columns="Sep 24:Dec 25"))
    assert question.code == "gap-in-history" and '"May 25"' in question.message
    assert_estimated(plan(parts, **question.remedies[0].keys["history"]))


@pytest.mark.parametrize("spelling", ["%b", "%b %y"])
def test_columns_of_months_are_a_history_with_no_key(spelling):
    problem = rm.Problem(pd.DataFrame(wide([month.strftime(spelling) for month in MONTHS])), measure="fill-rate")
    (warning,) = [item for item in problem.diagnostics if item.severity == "warning"]
    assert warning.code == "history-too-short"
    assert_estimated(problem.replace(history={"estimate": "plain"}))


def test_a_ledger_with_lists_in_a_column_that_is_not_used():
    assert_estimated(ledger_with([(*row, ["urgent"]) for row in ISSUES], "Tags"))


@pytest.mark.parametrize("written", ["{}-", "({})", "-{}"])
def test_a_sign_does_not_hide_the_decimal_mark(tmp_path, written):
    def with_amounts(amount, **more):
        rows = [f"{name}\t{day}\t{written.format(f'{units}.000')}\t{amount}" for name, day, units in ISSUES]
        (tmp_path / "issues.csv").write_text("\n".join(["part\tDate\tQty\tAmount", *rows]))
        return plan(more=more, table=str(tmp_path / "issues.csv"), on="part", date="Date", quantity="Qty")

    in_thousands = {name: [1000 * units for units in used] for name, used in USED.items()}
    assert_estimated(with_amounts(written.format("1.234,50")), in_thousands)
    assert_estimated(with_amounts(written.format("1,234.50")))
    with refusal("Qty", "ambiguous"):
        with_amounts("12")
    assert_estimated(with_amounts("12", decimal=","), in_thousands)
