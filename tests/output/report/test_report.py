"""The report, in a real browser."""

import itertools
import math
import re

import pandas as pd
import pytest
from scipy.stats import poisson

import relmilp as rm
from benchmarks.generate import spares_list
from tests.bill_of_materials import PLAN, bill_of_materials
from tests.support import model, questions

A4_WIDTH = 673  # in CSS pixels, inside the margins


@pytest.fixture
def show(browser, tmp_path):
    def opened(result):
        rm.save(result, tmp_path / "report.html")
        page, requests = browser.new_page(viewport={"width": A4_WIDTH, "height": 900}), []
        page.on("request", lambda request: requests.append(request.url))
        page.emulate_media(media="print")
        page.goto((tmp_path / "report.html").as_uri())
        assert requests == [page.url]
        assert page.evaluate("document.documentElement.scrollWidth") <= A4_WIDTH
        return page

    return opened


def test_four_stages(show):
    page = show(rm.solve(model("satellite")))
    assert "optimal" in page.inner_text("#answer") and "0.770616" in page.inner_text("#answer")
    assert page.inner_text("#limits tbody").split("\t") == ["weight", "12 kg", "at most 12 kg", "0 kg"]
    assert page.locator("#curve #design").is_visible()
    assert "Component 4" in page.text_content("#risks")
    assert f"relmilp {rm.__version__}" in page.inner_text("#versions")
    assert page.pdf(format="A4").count(b"/Type /Page\n") <= 4


def test_a_thousand_stages(show):
    page = show(rm.solve(rm.Problem(**spares_list(1000, 1, least_mass=True))))
    assert page.locator("#stages tbody tr").count() == 1000
    assert page.locator("#curve #design").is_visible()
    assert page.locator("#risks").bounding_box()["height"] < 500


def cells(page, selector):
    return [row.split("\t") for row in page.locator(selector).all_inner_texts()]


def test_a_reviewer_can_check_a_line(show, tmp_path):
    result = rm.solve(rm.load(bill_of_materials(tmp_path), **PLAN))
    page = show(result)
    (header,), lines, (totals,) = (cells(page, f"#stages {part} tr") for part in ("thead", "tbody", "tfoot"))
    fan, to_buy = dict(zip(header, lines[0], strict=True)), result.stages[0]["spares"] - 2
    assert fan == {
        **{"Description": "Fan", "Part Number": "000101", "Qty": "2", "MTBF (hrs)": "20,000", "On hand": "2"},
        **{"Expected failures": "2.63", "Spares": str(to_buy + 2), "To buy": str(to_buy)},
        **{"Unit Cost ($)": "$1,250.50", "Total Cost ($)": f"${1250.5 * to_buy:,.2f}"},
        **{"Unit Weight (kg)": "1.5", "Total Weight (kg)": f"{1.5 * to_buy:g}"},
    }
    assert totals[header.index("Total Cost ($)")] == f"${result.use['unit_cost']:,.2f}"
    assert "Lead" not in page.inner_text("#limits") and "at least 0.95" in page.inner_text("#goal")
    assert "If the rates are twice as high, this design gives" in page.inner_text("#sensitivity-words")


def test_a_long_table_sorts_and_filters(show):
    rows = [{"part": f"valve {i}", "mtbf": 1000 * (40 - i), "Cost ($)": 100 * i} for i in range(1, 31)]
    page = show(
        rm.solve(rm.Problem(rows, mission="1 y", minimize="cost", target=0.9, defaults={"redundancy": "spares"}))
    )
    page.emulate_media(media="screen")
    for first in (["$3,000.00", "$2,900.00"], ["$100.00", "$200.00"]):
        page.locator("#stages th", has_text=re.compile(r"^Cost")).click()
        assert [row[-2] for row in cells(page, "#stages tbody tr")[:2]] == first
    page.locator("input[type=search]").first.fill("Valve 3")
    assert [row[0] for row in cells(page, "#stages tbody tr:visible")] == ["valve 3", "valve 30"]


def test_names_stay_text(show):
    names = ["<img src=x onerror=alert(1)>", "</svg><script>document.title='x'</script>", "泵 & $x$ " + "w" * 200]
    parts = [{"part": name, "reliability": 0.9, "<b>cost": 1} for name in names]
    page = show(rm.solve(rm.Problem(parts, name="</title><i>", limits={"<b>cost": 7})))
    assert page.locator("img, i, b").count() == 0 and page.title().startswith("</title><i>")
    assert page.locator("#orders tbody td:first-child").count() == 3
    page.locator("#slider").evaluate("slider => { slider.value = 0; slider.dispatchEvent(new Event('input')) }")
    assert page.locator("img, i, b").count() == 0
    assert sorted(page.locator("#orders tbody td:first-child").all_inner_texts()) == sorted(names)
    assert page.locator("#stages tbody td:first-child").all_inner_texts() == names


def test_no_design(show):
    page = show(rm.solve(model("satellite", target=0.9)))
    assert "infeasible" in page.inner_text("#answer")
    assert "to 16 kg" in page.inner_text("body")


def test_a_history_beside_rates_is_asked_about_and_the_report_follows_the_answer(tmp_path):
    months = [f"2024-{month:02}" for month in range(1, 13)]
    (table := tmp_path / "parts.csv").write_text(
        f"part,mtbf (h),lead time (d),cost,{','.join(months)}\npump,9e4,9,4{',1' * 12}\n"
    )
    keys = {"measure": "fill-rate", "limits": {"cost": 9}}
    (question,) = questions(lambda: rm.load(table, **keys))
    assert question.code == "which-history"
    for remedy, is_from_the_history in zip(question.remedies, (True, False), strict=True):
        rm.save(rm.solve(rm.load(table, **keys, **remedy.keys)), report := tmp_path / "report.html")
        assert ("12 months from 2024-01 to 2024-12" in report.read_text(encoding="utf-8")) == is_from_the_history


def test_the_slider_moves_along_exact_points_and_the_order_list_follows(show):
    rates = {"pump": 0.9, "valve": 0.3, "fan": 1.7}
    prices = {"pump": 50, "valve": 7, "fan": 19}
    rows = [{"part": name, "failure_rate": rates[name] / 1000, "Cost ($)": prices[name]} for name in rates]
    keys = {"mission": "1000 h", "minimize": "cost", "target": 0.9, "defaults": {"redundancy": "spares"}}
    page = show(rm.solve(rm.Problem(rows, **keys)))
    page.emulate_media(media="screen")
    signed, proposal = page.inner_text("#sentence"), cells(page, "#orders tbody tr")

    def figures(spares):
        chance = math.prod(poisson.cdf(spares.get(name, 0), rate) for name, rate in rates.items())
        return sum(prices[name] * count for name, count in spares.items()), chance

    every = [figures(dict(zip(rates, counts, strict=True))) for counts in itertools.product(range(9), repeat=3)]
    page.locator("#slider").press("Home")
    costs = []
    for _ in range(int(page.get_attribute("#slider", "max")) + 1):
        lines = cells(page, "#orders tbody tr")
        cost, chance = figures({line[0]: int(line[1]) for line in lines})
        assert chance == max(own for other, own in every if other <= cost)
        assert cells(page, "#orders tfoot tr")[0][-1] == f"${cost:,.2f}"
        said = float(re.findall(r"([\d.]+)%", page.text_content("#sentence"))[-1]) / 100
        assert chance - 0.1 * (1 - chance) <= said <= chance or not cost
        is_another = lines != proposal
        assert page.is_visible("#back") == is_another == (page.locator("[id^=stop-]:visible").count() == 1)
        costs.append(cost)
        page.locator("#slider").press("ArrowRight")
    assert costs == sorted(set(costs)) and costs[0] == 0 and len(costs) > 15

    with page.expect_download() as started:
        page.click("#export")
    exported = pd.read_csv(started.value.path())
    assert dict(zip(exported["part"], exported["Buy"], strict=True)) == {line[0]: int(line[1]) for line in lines}
    assert cells(page, "#side-by-side thead tr")[0][2] == "Chosen" and not page.is_visible("#appendix")
    page.click("#back")
    assert (page.inner_text("#sentence"), cells(page, "#orders tbody tr")) == (signed, proposal)


def test_it_prints_with_no_scripts(browser, tmp_path):
    rm.save(rm.solve(model("polar-station")), tmp_path / "report.html")
    page = browser.new_context(java_script_enabled=False).new_page()
    page.goto((tmp_path / "report.html").as_uri())
    assert all(map(page.is_visible, ("#sentence", "#orders tbody tr", "#curve #design", "#curve #today")))
    assert not any(map(page.is_visible, ("#slider", "#chosen", "#stop-0")))
