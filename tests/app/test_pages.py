"""The app, in a real browser."""

import html
import json
import shutil
import tomllib

import numpy as np
import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

import relmilp as rm
from tests.support import MODELS, ROOT, run

PHONE = 360


@pytest.fixture
def page(browser, server):
    page = browser.new_page(viewport={"width": PHONE, "height": 740})
    strays = []
    page.on("request", lambda request: request.url.startswith(server.address) or strays.append(request.url))
    page.on("pageerror", strays.append)
    page.goto(server.address)
    yield page
    page.close()
    assert not strays


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name, exact=True).first.click()
    # The page of progress may give way to the answer at any moment, and this waits for that.
    expect(page.locator("html")).to_have_js_property("scrollWidth", PHONE)


def solve(page):
    """Past any doubts that the last changes raise."""
    press(page, "Solve")
    if page.is_visible("text=raise something new"):
        press(page, "Solve")


def choose(page, path):
    with page.expect_file_chooser() as chooser:
        page.get_by_text("Drop your workbook here").click()
    with page.expect_navigation():
        chooser.value.set_files(path)


def read_as(page, header, choice, what="How {} is read"):
    with page.expect_navigation():
        page.get_by_label(what.format(header)).select_option(choice)


def sentence(page):
    return page.frame_locator("#report").locator("#sentence").inner_text(timeout=60_000)


def download(page, name, folder):
    with page.expect_download() as started:
        page.get_by_role("link", name=name).click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def cells(path):
    return list(openpyxl.load_workbook(path)["Design"].values)


def test_from_the_messy_workbook_to_the_order_list_with_clicks_alone(page, tmp_path):
    choose(page, MODELS / "mill-stores.xlsx")
    assert page.locator(".card.error, .card.question, .card.warning").count() == 0
    assert page.is_visible("[data-code=pooled] >> text=Stock each row separately")
    press(page, "Solve")

    answer = json.loads(run("solve", MODELS / "mill-stores.toml", "--json", "--output", tmp_path / "own.xlsx").stdout)
    units = sum(stage["to_buy"] for stage in answer["stages"])
    assert sentence(page).startswith(f"Buy {units:,} units for ${answer['use']['unit_price']:,.0f} to raise the fill")
    assert cells(download(page, "order list", tmp_path)) == cells(tmp_path / "own.xlsx")
    assert sentence(page) in html.unescape(download(page, "Download the report", tmp_path).read_text(encoding="utf-8"))
    shutil.copy(MODELS / "mill-stores.xlsx", tmp_path)
    assert (
        json.loads(run("solve", download(page, "problem file", tmp_path), "--json").stdout)["stages"]
        == answer["stages"]
    )
    assert page.frame_locator("#report").locator("html").evaluate("page => page.scrollWidth <= innerWidth")


def test_readings_are_changed_from_their_lists(page, tmp_path):
    name = "<img src=x onerror=alert(1)>"
    table = tmp_path / "泵 list.csv"
    table.write_text(f"Item,Qty,<b>Life,Outlay,Bin\n{name},7,400,30,2\nfan,9,900,5,0\n")
    choose(page, table)
    assert page.is_visible(".card.error")
    read_as(page, "<b>Life", "mtbf")
    read_as(page, "<b>Life", "days", "The unit of {}")
    read_as(page, "Qty", "")
    read_as(page, "Bin", "stock")
    read_as(page, "Outlay", "quantity")
    press(page, "Undo the last change")
    assert page.locator("img, b").count() == 0 and page.is_visible(f"td:text-is('{name}')")
    page.get_by_label("How long is the mission?").fill("2 years")
    page.get_by_label("The best that a budget").check()
    page.get_by_label("Limit on total Outlay").fill("100")
    solve(page)

    rows = [
        {"part": name, "mtbf": 400 * 24, "cost": 30, "held": 2},
        {"part": "fan", "mtbf": 900 * 24, "cost": 5, "held": 0},
    ]
    plain = rm.Problem(rows, mission="2 y", stock="held", budget=100, defaults={"redundancy": "spares"})
    assert sentence(page).startswith("Buy ")
    assert (
        rm.solve(rm.load(download(page, "problem file", tmp_path))).stages[0]["value"]
        == rm.solve(plain).stages[0]["value"]
    )
    assert page.frame_locator("#report").locator("img, b").count() == 0


def test_a_bad_cell_is_marked_and_the_corrected_file_keeps_the_choices(page, tmp_path):
    def stores(last_price):
        prices = [*[5] * 19, last_price]
        rows = "".join(f"p{i},1,9000,4,{price},1\n" for i, price in enumerate(prices))
        path = tmp_path / "stores.csv"
        path.write_text(f"Part,Qty,MTBF (h),Lead time (wks),Price,SOH\n{rows}")
        return path

    choose(page, stores("TBC"))
    assert page.is_checked("#measure-fill-rate")
    assert page.inner_text("td.faulty") == "TBC" and page.is_visible("th:text-is('21')")
    page.get_by_label("The target, such as 95%").fill("99%")
    press(page, "Check this question")
    with page.expect_navigation():
        page.set_input_files("#corrected", stores(7))
    assert page.input_value("[name=target]") == "99%"
    assert page.get_by_label("How SOH is read").input_value() == "stock"
    assert page.is_visible("text=Nothing is in doubt") and not page.is_visible("td.faulty")


def test_solve_stops_at_an_open_question_until_it_is_answered(page, tmp_path):
    table = tmp_path / "kit.csv"
    table.write_text("Part,Qty,MTBF (h),Price,Zq\nfan,1,9000,5,3\n")
    choose(page, table)
    page.get_by_label("How long is the mission?").fill("1 year")
    for _ in range(2):
        press(page, "Solve")
        assert "Please answer" in page.inner_text("[data-code=stock-not-found]")
    press(page, 'Read "Zq" as the stock')
    press(page, "Solve")
    assert sentence(page).startswith("Buy nothing")
    assert download(page, "order list", tmp_path).name == "kit-order.xlsx"


def test_solve_stops_at_a_doubt_that_has_not_been_shown(page, tmp_path):
    table = tmp_path / "kit.csv"
    table.write_text("Part,Qty,MTBF (h),Price,Power (W),SOH\nfan,1,9000,5,12,3\n")
    choose(page, table)
    page.get_by_label("How long is the mission?").fill("1 year")
    press(page, "Solve")
    assert page.is_visible("text=raise something new")
    press(page, "Solve")
    assert sentence(page).startswith("Buy nothing")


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
    tab_to("#column-3")
    page.keyboard.press("Home")
    enter()
    assert page.evaluate("document.activeElement.id") == "column-3"
    assert "duty_cycle is not used" in page.inner_text("#settings")
    tab_to("[value=solve]")
    enter()
    assert "getting through 300 days" in sentence(page)


def test_a_dropped_file_and_a_stop(page, server):
    random = np.random.default_rng(1)
    amounts = {f"mass_{letter}": random.integers(100, 1000, 2000) for letter in "abcdefgh"}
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
    solve(page)
    page.wait_for_selector("#progress:has-text('Solving: ')")
    page.get_by_role("button", name="Stop").click()
    assert sentence(page).startswith("Provide ")
    assert "not proved best" in page.frame_locator("#report").locator("#assurance").inner_text()

    # A stop must not reach the next search.
    page.goto(server.address)
    with page.expect_navigation():
        page.click("[value=cooling]")
    press(page, "Solve")
    assert sentence(page).startswith("Provide 14 units (cost 326)")
    assert "Proved best" in page.frame_locator("#report").locator("#assurance").inner_text()


def test_every_example_opens_with_no_doubt_and_is_in_the_wheel(page, server):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    shipped = project["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    for name in page.locator("[name=example]").evaluate_all("buttons => buttons.map(button => button.value)"):
        page.goto(server.address)
        with page.expect_navigation():
            page.click(f"[value={name}]")
        assert page.is_visible("text=Nothing is in doubt")
        inputs = {path.name for path in server.scratch.glob("relmilp-*/*.*")} - {"problem.toml"}
        assert inputs and {f"models/{file}" for file in inputs} <= shipped.keys()
