"""The app, in a real browser at a phone's width."""

import html
import json
import re
import tomllib
from dataclasses import replace
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.stats import poisson

import relmilp as rm
from relmilp.app.uploads import first_choices
from relmilp.app.workspace import Workspace
from tests.support import MODELS, ROOT, run

PHONE = 360
KIT = "Part,Qty,MTBF (h),Mass (kg),Price ($),On hand\nfan,1,9000,2,50,1\npump,2,20000,9,700,0\n"
# A flag, a key with its value, a name with underscores, a table of keys, or Markdown.
JARGON = re.compile(r"--\w|\w ?= ?\S|[a-z]_[a-z]|\[\w+[]-]|`")


@pytest.fixture
def page(browser, server):
    page = browser.new_page(viewport={"width": PHONE, "height": 740})
    page.set_default_timeout(15_000)
    strays = []
    page.on("request", lambda request: request.url.startswith(server.address) or strays.append(request.url))
    page.on("pageerror", strays.append)
    page.goto(server.address)
    yield page
    page.close()
    assert not strays


def check_the_page(page):
    """Nothing lies off the screen, and nothing is in the words of a problem file."""
    page.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE
    assert not JARGON.findall(page.inner_text("body"))


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name, exact=True).first.click()
    if page.is_visible("#problem"):
        check_the_page(page)


def solve(page, waits=True):
    """Past any doubts that the last changes raise."""
    press(page, "Solve")
    if page.is_visible("text=raise something new"):
        press(page, "Solve")
    assert not page.is_visible("#problem"), page.inner_text("#problem")
    if waits:
        sentence(page)


def sentence(page):
    text = page.inner_text("#sentence", timeout=60_000)
    check_the_page(page)
    return text


def choose(page, path, text=None):
    if text is not None:
        path.write_text(text, encoding="utf-8")
    with page.expect_navigation():
        page.set_input_files("#file", path)
    check_the_page(page)


def open_example(page, server, name):
    page.goto(server.address)
    with page.expect_navigation():
        page.click(f"[value={name}]")


def pick(page, label, option):
    with page.expect_navigation():
        page.get_by_label(label, exact=True).select_option(option)
    check_the_page(page)


def reading_of(page, header):
    return page.get_by_label(f"How {header} is read").input_value()


def totals(page):
    headers, figures = (page.locator(f"#understood thead tr:nth-child({row}) th").all_inner_texts() for row in (1, 2))
    return dict(zip(headers, figures, strict=True))


def download(page, name, folder):
    with page.expect_download() as started:
        page.get_by_role("link", name=name).click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def order_list(path):
    """The heading and the lines of the sheet that the workbook opens on."""
    (heading, *_), headers, *lines = openpyxl.load_workbook(path).active.values
    return heading, pd.DataFrame(lines[:-2], columns=headers)


def test_from_the_messy_workbook_to_the_order_list_with_clicks_alone(page, tmp_path):
    choose(page, MODELS / "mill-stores.xlsx")
    bins = pd.read_excel(MODELS / "mill-stores.xlsx", "Bins", engine="openpyxl").iloc[-1]
    assert (totals(page)["In stock"], totals(page)["On order"]) == (f"{bins['On hand']:,}", f"{bins['On order']:.0f}")
    solve(page)

    answer = json.loads(run("solve", MODELS / "mill-stores.toml", "--json").stdout)
    to_buy = {stage["stage"]: stage["to_buy"] for stage in answer["stages"] if stage["to_buy"]}
    assert sentence(page).startswith(f"Buy {sum(to_buy.values()):,} units for ${answer['use']['unit_price']:,.0f} to")
    heading, lines = order_list(workbook := download(page, "order list", tmp_path))
    bought = lines.dropna(subset="Buy")
    assert heading.startswith(sentence(page)) and dict(zip(bought["Part No"], bought["Buy"], strict=True)) == to_buy
    assert bought["Total price"].is_monotonic_decreasing
    assert rm.evaluate(rm.load(MODELS / "mill-stores.toml"), workbook).value == answer["value"]
    page.emulate_media(media="print")
    assert not page.is_visible("nav") and page.is_visible("#orders")


def test_a_ledger_is_corrected_by_clicks(page, tmp_path):
    moves = [("A-1", "S", 3), ("B-2", "S", 1), ("A-1", "P", 9), ("A-1", "R", 1)]
    ledger = [[date(2023 + month // 12, month % 12 + 1, 15), *move, 70] for month in range(24) for move in moves]
    with pd.ExcelWriter(path := tmp_path / "erp.xlsx") as book:
        items = [["A-1", 30, 5.0], ["B-2", 60, 80.0]]
        pd.DataFrame(items, columns=["Part", "Lead time (days)", "Price"]).to_excel(
            book, sheet_name="Items", index=False
        )
        pd.DataFrame({"Part": ["A-1", "B-2"], "On hand": [4, 1]}).to_excel(book, sheet_name="Stock", index=False)
        pd.DataFrame(ledger, columns=["Date", "Part", "Zc", "Zn", "Qty"]).to_excel(
            book, sheet_name="Usage", index=False
        )
    choose(page, path)
    assert page.locator(".card.question").count() == 1
    pick(page, "How Zn is read", "quantity")
    press(page, "Say what each one is")
    assert "3 open" in page.inner_text(".card.question") and reading_of(page, "Qty") == ""
    press(page, "Leave it out")
    for kind, meaning in (("S", "Issue"), ("R", "Return")):
        with page.expect_navigation():
            page.get_by_label(f"What {kind} means").get_by_label(meaning).check()
    assert (totals(page)["Used a year"], totals(page)["In stock"]) == (f"{12 * (3 + 1 - 1)}.0", "5")

    pick(page, "What sheet Stock holds", "")
    assert totals(page)["In stock"] == "0"
    pick(page, "What sheet Stock holds", "joined")
    assert totals(page)["Value of the stock"] == "100"


def test_a_reading_that_is_shown_is_the_one_in_force(page, tmp_path):
    name = "<img src onerror>"
    choose(page, tmp_path / "泵 list.csv", f"Item,Qty,<b>Life,Outlay,Bin\n{name},7,400,30,2\nfan,9,900,5,0\n")
    pick(page, "How <b>Life is read", "mtbf")
    pick(page, "The unit of <b>Life", "days")
    pick(page, "How Qty is read", "amount")
    pick(page, "How Bin is read", "stock")
    assert reading_of(page, "Qty") == "amount" and page.locator("[name=minimize] option:text-is('Qty')").count()
    pick(page, "How Outlay is read", "amount")
    pick(page, "How Outlay is read", "local_repair")
    assert reading_of(page, "Outlay") == "amount" and "cannot be changed" in page.inner_text("#refusal")
    pick(page, "How Outlay is read", "quantity")
    press(page, "Undo the last change")
    page.get_by_label("How long is the mission?").fill("2 years")
    page.get_by_label("The best that a budget").check()
    page.get_by_label("Limit on total Outlay").fill("100")
    press(page, "Check this question")
    while page.is_visible(".card.question"):
        press(page, page.locator(".card.question button").last.inner_text())
    assert page.locator("img, b").count() == 0 and page.is_visible(f"td:text-is('{name}')")
    solve(page)

    rows = [
        {"part": name, "mtbf": 400 * 24, "cost": 30, "held": 2},
        {"part": "fan", "mtbf": 900 * 24, "cost": 5, "held": 0},
    ]
    plain = rm.Problem(rows, mission="2 y", stock="held", budget=100, defaults={"redundancy": "spares"})
    assert rm.solve(rm.load(download(page, "problem file", tmp_path))).value == rm.solve(plain).value
    assert page.locator("img, b").count() == 0


def test_a_choice_goes_with_what_it_was_about(page, tmp_path):
    def kit(*rates):
        return "Part,Qty,Failure rate,Price\n" + "".join(f"{name},1,{rate},5\n" for name, rate in rates)

    good = [("a", 10), ("b", 20), ("c", 30)]
    choose(page, tmp_path / "kit.csv", kit(good[0], ("blank", ""), *good[1:]))
    page.get_by_label("How long is the mission?").fill("1 year")
    press(page, "Check this question")
    assert page.inner_text("td.faulty") == "" and page.is_visible(".card td:text-is('blank')")
    press(page, "Skip it")
    press(page, "Read it in failures per million hours")

    # The row has moved; and a target has just been typed.
    page.get_by_label("The target, such as 95%").fill("99%")
    choose(page, tmp_path / "moved.csv", kit(*good, ("blank", "")))
    assert (totals(page)["Fitted"], page.input_value("#target"), page.inner_text("h1")) == ("3", "99%", "moved")
    # The row has gone, and a good part is in its place.
    choose(page, tmp_path / "deleted.csv", kit(*good, ("d", 40)))
    assert totals(page)["Failures in the mission"] == f"{100e-6 * 8760:.2f}"

    choose(page, tmp_path / "broken.xlsx", "PK\x03\x04 and no more")
    assert "still open" in page.inner_text("#refusal") and totals(page)["Fitted"] == "4"
    choose(page, tmp_path / "other.csv", kit(("x", 10), ("y", 20)))
    assert (page.inner_text("h1"), page.input_value("#mission")) == ("other", "")
    page.get_by_label("How long is the mission?").fill("1 year")
    press(page, "Check this question")
    assert page.is_visible("text=Read it in failures per million hours")
    for _ in range(2):
        press(page, "Undo the last change")
    press(page, "Take back")
    assert page.inner_text("h1") == "deleted" and page.is_visible(".card.question")


def test_two_tabs_keep_their_own_problems_and_the_form_forgets_nothing(page, browser, server, tmp_path):
    choose(page, tmp_path / "kit.csv", KIT)
    second = browser.new_page(viewport=page.viewport_size)
    second.goto(server.address)
    choose(second, tmp_path / "unreadable.csv", "\n")
    second.close()

    page.get_by_label("How long is the mission?").fill("2 years")
    page.get_by_label("For the least total").select_option("mass")
    page.get_by_label("The best that a budget").check()
    page.get_by_label("Limit on total Price").fill("5")
    page.check("#measure-availability")
    press(page, "Check this question")
    page.check("#measure-reliability")
    page.get_by_label("with a price on failure").check()
    page.fill("#shortfall_cost", "200000")
    page.fill("#limit-price", "$10,000")
    solve(page)
    keys = tomllib.loads(download(page, "problem file", tmp_path).read_text(encoding="utf-8"))
    assert (keys["parts"], keys["mission"], keys["minimize"]) == ("kit.csv", "2 years", "price")
    assert rm.load(tmp_path / "kit-problem.toml").limits == {"price": 10_000}
    page.get_by_role("link", name="Change the table").click()
    assert (page.input_value("[name=minimize]"), page.input_value("#budget-price")) == ("mass", "5")


@pytest.mark.parametrize(
    ("header", "typed", "meant"),
    [
        ("Price", "$10,000", 10_000),
        ("Preis (€)", "1.500 €", 1500),
        ("Preis", "1.500,50", 1500.5),
        ("Price £", "£1.5k", 1500),
        ("Price (k€)", "1.500", 1.5),
        ("Mass (kg)", "1.500", 1.5),
        ("Mass (kg)", "1,500 g", 1.5),
        ("Price (€)", "$500", None),
    ],
)
def test_an_amount_is_read_as_people_write_it(tmp_path, header, typed, meant):
    contents = {"kit.csv": f"Part,Reliability,{header}\nfan,0.9,0.25\n".encode()}
    workspace = Workspace(tmp_path, contents, first_choices("kit.csv"))
    name = next(iter(workspace.reading.form.resources))
    workspace.choose(replace(workspace.reading.choices, typed={"goal": "limits", f"budget-{name}": typed}))
    problem = workspace.reading.problem
    assert (problem and problem.limits[name]) == meant


def test_the_point_that_is_chosen_is_what_is_printed_and_downloaded(page, server, tmp_path):
    open_example(page, server, "air-ambulance")
    assert totals(page)["In stock"] == "21"
    solve(page)
    proposal = sentence(page)
    assert re.match(r"Buy 17 units for \$144,250, and move \d", proposal)
    for _ in range(3):
        page.press("#slider", "ArrowLeft")
    chosen = sentence(page).removesuffix(" That misses the target.")
    units, cost, moved = (int(number.replace(",", "")) for number in re.findall(r"\d[\d,]*", chosen)[:3])
    assert cost < 144_250
    assert page.evaluate("[...document.querySelectorAll('.scroll')].every(box => box.scrollWidth <= box.clientWidth)")

    heading, lines = order_list(workbook := download(page, "order list", tmp_path))
    assert heading.startswith(chosen)
    assert lines[["Buy", "Total cost", "Move"]].sum().tolist() == [units, cost, moved]
    assert lines.filter(like="At ").sum(axis=1).tolist() == lines["Spares in all"].fillna(0).tolist()
    report = html.unescape(download(page, "whole report", tmp_path).read_text(encoding="utf-8"))
    assert f'id="sentence">{chosen}' in report and "Today, availability" in report
    download(page, "your file", tmp_path)
    problem = rm.load(download(page, "problem file", tmp_path))
    assert rm.solve(problem).value == pytest.approx(rm.evaluate(problem, workbook).value, rel=1e-12)
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.inner_text("#sentence").startswith(chosen)


def test_a_target_out_of_reach_is_drawn_where_it_is(page, tmp_path):
    choose(page, tmp_path / "kit.csv", "Part,Reliability,Max units,Price\nfan,0.8,2,5\npump,0.9,2,7\n")
    page.get_by_label("The target, such as 95%").fill("99.9")
    solve(page)
    assert sentence(page).startswith("No design")
    line, label = (page.locator(part).bounding_box() for part in ("#target", "#curve text:text-is('99.9%')"))
    assert label["y"] < line["y"] + line["height"] / 2 < label["y"] + label["height"]


def test_a_fault_tree_says_what_to_add_and_where_the_risk_lies(page, server):
    open_example(page, server, "cooling")
    solve(page)
    result = rm.solve(rm.load(MODELS / "cooling.toml"))
    added = [f"{stage.spares} to {stage.stage}" for stage in result.stages if stage.spares]
    assert page.inner_text("#detail") == f"Units to add: {', '.join(added)}."
    likeliest = rm.cut_sets(result).iloc[0]
    assert page.locator("#cut-sets td").first.inner_text() == " and ".join(likeliest["stages"])
    assert page.locator("#riskiest td").first.inner_text() in likeliest["stages"]


def test_solve_stops_at_an_open_question_and_at_a_doubt_that_has_not_been_shown(page, tmp_path):
    choose(page, tmp_path / "kit.csv", "Part,Qty,MTBF (h),Price,Power (W),Zq\nfan,1,9000,5,12,8\n")
    press(page, "Solve")
    assert "Please answer" in page.inner_text("[data-code=stock-not-found]")
    press(page, 'Read "Zq" as the stock')
    page.get_by_label("How long is the mission?").fill("1 year")
    press(page, "Solve")
    assert page.is_visible("text=raise something new")
    solve(page)
    assert sentence(page).startswith("Buy nothing")
    needed = poisson.ppf(0.95, 8760 / 9000)
    _, lines = order_list(download(page, "order list", tmp_path))
    assert lines[["Surplus", "Surplus price"]].to_numpy().tolist() == [[8 - needed, 5 * (8 - needed)]]


def test_the_keyboard_is_enough(page):
    def tab_to(selector):
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        raise AssertionError(f"Tab never reaches {selector}")

    def enter():
        with page.expect_navigation():
            page.keyboard.press("Enter")

    tab_to("[value=field-camp]")
    enter()
    tab_to("[aria-label^='How Duty']")
    page.keyboard.press("Home")
    enter()
    assert page.evaluate("[document.activeElement.ariaLabel.slice(0, 8), document.activeElement.value]") == [
        "How Duty",
        "",
    ]
    tab_to("[value=solve]")
    enter()
    assert "getting through 300 days" in sentence(page)


def test_a_dropped_file_and_a_stop(page, server):
    random = np.random.default_rng(1)
    amounts = {f"Mass {letter}": random.integers(100, 1000, 2000) for letter in "abcdefgh"}
    table = pd.DataFrame(
        {"part": [f"p{i}" for i in range(2000)], "reliability": random.uniform(0.7, 0.9, 2000), **amounts}
    )
    drop = """text => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], "hard.csv"));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
    }"""
    with page.expect_navigation():
        page.evaluate(drop, table.to_csv(index=False))
    page.get_by_label("The best that a budget").check()
    page.get_by_label("Fitted, and all running").check()
    for name, per_unit in amounts.items():
        page.get_by_label(f"Limit on total {name}").fill(str(int(4.5 * per_unit.sum())))
    solve(page, waits=False)
    page.wait_for_selector("#progress:has-text('Solving: ')")
    page.get_by_role("button", name="Stop").click()
    assert sentence(page).startswith("Provide ")
    assert "not proved best" in page.inner_text("#assurance")

    # A stop must not reach the next search.
    open_example(page, server, "cooling")
    solve(page)
    assert "Proved best" in page.inner_text("#assurance")


def test_what_the_examples_need_is_in_the_wheel():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    shipped = project["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    source = (ROOT / "relmilp/app/examples.py").read_text(encoding="utf-8")
    needed = {f"models/{path.name}" for path in MODELS.iterdir() if f'"{path.name}"' in source}
    assert len(needed) > 4 and needed <= shipped.keys()
