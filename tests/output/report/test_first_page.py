"""What the report's first page says. The figures are from Poisson and binomial sums, worked out here."""

import html
import itertools
import math
import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

import relmilp as rm
from tests.support import MODELS, model

ROWS = [
    {"Part No": "A-1", "Description": "Pump", "MTBF (h)": 8760, "Price ($)": 1200, "Held": 1},
    {"Part No": "B-2", "Description": "Seal", "MTBF (h)": 4380, "Price ($)": 15.5, "Held": 0},
    {"Part No": "C-3", "Description": "Motor", "MTBF (h)": 87600, "Price ($)": 4000, "Held": 6},
]
FAILURES = [2, 4, 0.2]
PRICES = [1200, 15.5, 4000]
ASK = {"mission": "2 y", "minimize": "price", "target": 0.95, "defaults": {"redundancy": "spares"}}


def chance(spares):
    return math.prod(poisson.cdf(spares, FAILURES))


def cheapest(owned):
    grid = np.array(list(itertools.product(*(range(own, 16) for own in owned))))
    good = grid[poisson.cdf(grid, FAILURES).prod(axis=1) >= 0.95]
    return good[(good @ PRICES).argmin()]


class Page:
    def __init__(self, source):
        self.source = source

    def text(self, name):
        return html.unescape(re.search(rf'id="{name}"[^>]*>(.*?)</', self.source, re.DOTALL)[1])

    def table(self, name):
        rows = re.search(rf'<table id="{name}".*?</table>', self.source, re.DOTALL)[0].split("</tr>")[:-1]
        return [list(map(html.unescape, re.findall(r"<t[dh](?: [^>]*)?>([^<]*)", row))) for row in rows]


@pytest.fixture
def report(tmp_path):
    def of(result, **more):
        rm.save(result, tmp_path / "report.html", **more)
        return Page((tmp_path / "report.html").read_text(encoding="utf-8"))

    return of


def test_the_sentence_the_order_list_and_the_surplus(report):
    page = report(rm.solve(rm.Problem(ROWS, stock="Held", **ASK)))
    best = cheapest([1, 0, 6])
    pumps, seals, motors = best - [1, 0, 6]
    assert (motors, chance([1, 0, 6]) < 0.01) == (0, True)
    said = re.fullmatch(
        rf"Buy {pumps + seals} units for \${1200 * pumps + 15.5 * seals:,.0f} to raise the chance of getting through "
        r"2 years from under 1% to (9\d(\.\d)?)%\.",
        page.text("sentence"),
    )
    assert 0 <= chance(best) - float(said[1]) / 100 < 0.001
    assert page.table("orders") == [
        ["Part No", "Description", "Owned", "Buy", "Each", "Total price"],
        ["A-1", "Pump", "1", str(pumps), "$1,200.00", f"${1200 * pumps:,.2f}"],
        ["B-2", "Seal", "0", str(seals), "$15.50", f"${15.5 * seals:,.2f}"],
        ["Total", "", "", str(pumps + seals), "", f"${1200 * pumps + 15.5 * seals:,.2f}"],
    ]
    needed = next(motors for motors in range(7) if chance([*best[:2], motors]) >= 0.95)
    assert page.table("surplus")[1][:4] == ["C-3", "Motor", "6", str(6 - needed)]
    without = float(re.findall(r"([\d.]+)%", page.text("about-surplus"))[0]) / 100
    assert 0 <= chance([*best[:2], needed]) - without < 0.001


def test_with_the_stock_declined_it_does_not_say_today(report):
    page = report(rm.solve(rm.Problem(ROWS, stock="", **ASK)))
    assert "from under 1% with no spares to" in page.text("sentence")
    assert page.table("side-by-side")[0] == ["", "With no spares", "Proposed", "Asked"]
    assert 'id="surplus"' not in page.source


def test_enough_stock_needs_no_order(report):
    page = report(rm.solve(rm.Problem([row | {"Held": 9} for row in ROWS], stock="Held", **ASK)))
    assert page.text("sentence").startswith("Buy nothing: the chance of getting through 2 years is 99.1")
    assert round(chance([9, 9, 9]), 4) == 0.9918


@pytest.mark.parametrize(
    ("reliability", "target", "words"),
    [
        (0.9, 0.99, "raise the chance of getting through the mission from 90% with the fewest units to 99%."),
        # Two digits would seem to miss the target, or to be no better than one unit.
        (0.6467, 0.8751, "from 64.67% with the fewest units to 87.51%."),
        (0.999, 0.9999999, "failing within the mission from 1 in 1,000 with the fewest units to 1 in 1,000,000,000."),
    ],
)
def test_no_more_digits_than_are_needed(report, reliability, target, words):
    result = rm.solve(
        rm.Problem([{"part": "a", "reliability": reliability, "cost": 1}], minimize="cost", target=target)
    )
    assert report(result).text("sentence").endswith(words)


def test_a_design_that_misses_is_not_rounded_up_to_its_target(report):
    problem = rm.Problem([{"part": "a", "reliability": 0.94999, "cost": 1}], minimize="cost", target=0.95)
    page = report(rm.evaluate(problem, [1]))
    assert page.text("sentence").endswith("is 94.9%. That misses the target.")
    assert "Proved" not in page.text("assurance")


def test_a_warning_stands_beside_the_sentence(report):
    result = rm.solve(rm.Problem(ROWS, **ASK | {"mission": 2}))
    assert 'mission="2 y"' in result.warnings[0]
    first_page = report(result).source.partition('id="side-by-side"')[0]
    assert "The mission has no unit" in first_page and "mission=" not in first_page and "--mission" not in first_page


def test_with_stock_by_site_the_proposal_is_the_plan(report):
    result = rm.evaluate(model("air-ambulance"), MODELS / "air-ambulance-stock.csv", compare=True)
    bought, moved = (sum(t["units"] for t in result.plan["transfers"] if bool(t["source"]) == m) for m in (False, True))
    page = report(result)
    assert page.text("sentence").startswith(
        f"Buy {bought} units for ${result.plan['use']['cost']:,.0f}, and move {moved}, to raise the availability from "
    )
    assert page.table("orders")[0][-1] == "Then held at"


def test_promised_stands_beside_achieved(report):
    result = rm.solve(model("mill-stores"))
    plan = result.backtest["rows"][0]
    _, (name, promised, achieved), _ = report(result, time_limit=0).table("replayed")
    assert (name, promised, achieved.split()[0]) == ("Plan", f"{plan['promised']:.1%}", f"{plan['achieved']:.1%}")


def test_a_long_list_shows_what_matters_most_and_totals_all(report):
    random = np.random.default_rng(0)
    size = 6000
    prices = random.integers(1, 1000, size)
    names = [f"{i} " + "long name " * 100 * (i % 2) for i in range(size)]
    parts = pd.DataFrame({"part": names, "mtbf": random.integers(10**5, 10**7, size), "Price ($)": prices})
    result = rm.solve(rm.Problem(parts, **ASK))
    page = report(result)
    amounts = sorted(prices * result.to_frame()["spares"], reverse=True)
    _, *lines, totals = page.table("orders")
    assert [line[-1] for line in lines] == [f"${amount:,.2f}" for amount in amounts[:200]]
    assert totals[-1] == page.table("stages")[-1][-1] == f"${sum(amounts):,.2f}"
    assert len(page.table("stage-risks")) == 1001
    assert "The workbook has them all" in page.source and len(page.source) < 1e6


def test_stock_that_the_target_needs_is_not_surplus(report):
    """From empty shelves the cheap part would do the work. But the order leans on the dear one, which is owned."""
    rows = [
        {"part": "dear", "demand": 12, "lead_time": 730, "price": 900, "held": 3},
        {"part": "cheap", "demand": 108, "lead_time": 730, "price": 1, "held": 0},
    ]
    ask = {"measure": "fill-rate", "minimize": "price", "target": 0.88, "units": {"demand": "1/year", "lead_time": "h"}}
    result = rm.solve(rm.Problem(rows, stock="held", **ask))
    assert rm.solve(rm.Problem(rows, stock="", **ask)).stages[0]["spares"] == 0
    cheap = result.stages[1]["spares"]
    needed = next(n for n in range(4) if 0.1 * poisson.cdf(n - 1, 1) + 0.9 * poisson.cdf(cheap - 1, 9) >= 0.88)
    assert needed == 3
    assert report(result).text("about-surplus") == "None: the proposal needs all that you own."


def test_the_stock_of_an_alternative_that_is_not_used_is_surplus(report):
    rows = [
        {"stage": "valve", "part": "good", "mtbf": 87600, "price": 10, "held": 1},
        {"stage": "valve", "part": "poor", "mtbf": 876, "price": 10, "held": 2},
    ]
    page = report(rm.solve(rm.Problem(rows, stock="held", **ASK)))
    assert [row[1:4] for row in page.table("surplus")[1:-1]] == [["poor", "2", "2"]]
    assert "There may be more" not in page.text("about-surplus")


def test_targets_of_parts_are_named_since_the_money_may_go_to_them(report):
    ask = ASK | {"defaults": {"redundancy": "spares", "stage_target": 0.999}}
    page = report(rm.solve(rm.Problem(ROWS, stock="Held", **ask)))
    short = int((poisson.cdf([1, 0, 6], FAILURES) < 0.999).sum())
    assert page.text("sentence").endswith(", with every part at its own target.")
    assert ["Parts short of their own target", str(short), "0", "none"] in page.table("side-by-side")


def test_with_lots_the_page_says_what_is_ordered_today(report):
    rows = [{"part": "filter", "demand": 12, "lead_time": 730, "Price ($)": 10, "held": 2, "lot": 500}]
    ask = {"measure": "fill-rate", "minimize": "price", "units": {"demand": "1/year", "lead_time": "h"}}
    page = report(rm.solve(rm.Problem(rows, stock="held", order_quantity="lot", target=0.99999, **ask)))
    assert page.text("detail").endswith("order is 500 units for $5,000, and the rest follows as stock is used.")
    assert "Stock below one lot counts as none" in page.source.partition('id="curve"')[0]


def test_stock_below_a_lot_is_in_use_and_not_surplus(report):
    rows = [
        {"part": "bearing", "demand": 12, "lead_time": 730, "price": 500, "held": 9, "lot": 10},
        {"part": "seal", "demand": 1200, "lead_time": 73, "price": 1, "held": 0, "lot": 1},
    ]
    ask = {"measure": "fill-rate", "minimize": "price", "units": {"demand": "1/year", "lead_time": "h"}}
    page = report(rm.solve(rm.Problem(rows, stock="held", order_quantity="lot", target=0.9, **ask)))
    assert page.text("about-surplus").startswith("None")


def test_surplus_where_parts_may_be_mixed(report):
    rows = [
        {"stage": "valve", "part": "a", "reliability": 0.9, "price": 10, "held": 0, "redundancy": "active"},
        {"stage": "valve", "part": "b", "reliability": 0.8, "price": 6, "held": 0, "redundancy": "active"},
        {"stage": "fan", "part": "c", "mtbf": 87600, "price": 1, "held": 9, "redundancy": "spares"},
    ]
    result = rm.solve(rm.Problem(rows, stock="held", mixing=True, **ASK | {"defaults": {"max_units": 12}}))
    needed = next(n for n in range(10) if result.stages[0]["value"] * poisson.cdf(n, 0.2) >= 0.95)
    assert report(result).table("surplus")[1][1:4] == ["c", "9", str(9 - needed)]


def test_odds_name_the_fleet_and_never_round_to_certainty(report):
    ask = ASK | {"target": 0.999999, "mission": "90 d", "fleet": 7, "stock": ""}
    assert 0.99 < 1 - math.exp(-7 * sum(FAILURES) * 90 / 730) < 0.9999
    assert "any of 7 systems failing within 90 days from over 99% " in report(rm.solve(rm.Problem(ROWS, **ask))).text(
        "sentence"
    )


def test_a_limit_is_not_rounded_and_evident_stock_is_on_the_first_page(report):
    rows = [{"Part": "a", "Qty": 1, "MTBF (h)": 8760, "Price ($)": 100.2, "SOH": 3}]
    page = report(rm.solve(rm.Problem(rows, mission="1 y", budget=200.45, defaults={"redundancy": "spares"})))
    assert page.table("side-by-side")[-1][-1] == "at most $200.45"
    assert page.table("side-by-side")[0] == ["", "Today", "Proposed", "Asked"]
    assert f"from {poisson.cdf(3, 1):.1%} to {poisson.cdf(5, 1):.2%}" in page.text("sentence")


def test_the_curve_is_against_the_tightest_limit_and_the_list_totals_it(report):
    rows = [{"Part": "a", "MTBF (h)": 8760, "Mass (kg)": 1, "Volume (L)": 10, "Price ($)": 5}]
    ask = {"mission": "1 y", "limits": {"mass": 9, "volume": 30}, "defaults": {"redundancy": "spares"}}
    page = report(rm.solve(rm.Problem(rows, **ask)))
    assert "(volume 30 L)" in page.text("sentence")
    assert page.table("orders")[0][-2:] == ["Total volume (L)", "Total mass (kg)"]


def test_one_design_has_one_figure(report):
    """Today's stock is the start of the sentence, a column of the table, and the slider's first stop."""
    owned = [2, 4, 1]
    page = report(
        rm.solve(rm.Problem([r | {"Held": n} for r, n in zip(ROWS, owned, strict=True)], stock="Held", **ASK))
    )
    assert round(chance(owned), 3) == 0.418
    assert "from 41% to" in page.text("sentence")
    assert page.table("side-by-side")[1][1] == "41%"
    assert "Buy nothing: the chance of getting through 2 years is 41%." in page.text("stops")


def test_the_appendix_rounds_as_the_first_page_does(report):
    page = report(rm.solve(rm.Problem([{"part": "a", "reliability": 0.9778, "cost": 1}], limits={"cost": 1})))
    assert page.text("sentence").endswith("is 97.7%.")
    assert "97.8%" not in page.source


def test_scheduled_replacements_are_not_surplus(report):
    """Over two years, a life of 4,000 hours takes four replacements."""
    rows = [{"part": "belt", "mtbf": 87600, "life_limit": 4000, "price": 5, "held": 9}]
    needed = next(n for n in range(9) if poisson.cdf(n, 0.2) >= 0.95)
    page = report(rm.solve(rm.Problem(rows, stock="held", **ASK)))
    assert page.table("surplus")[1][:3] == ["belt", "9", str(9 - 4 - needed)]


def test_surplus_beside_an_alternative_that_needs_two_units(report):
    rows = [
        {"stage": "pump", "part": "good", "quantity": 2, "mtbf": 876_000, "price": 5, "held": 0},
        {"stage": "pump", "part": "poor", "quantity": 2, "mtbf": 7000, "price": 9, "held": 0},
        {"stage": "seal", "part": "seal", "quantity": 1, "mtbf": 87600, "price": 2, "held": 6},
    ]
    needed = next(n for n in range(7) if math.exp(-0.04) * poisson.cdf(n, 0.2) >= 0.95)
    page = report(rm.solve(rm.Problem(rows, stock="held", **ASK)))
    assert page.table("surplus")[1][1:4] == ["seal", "6", str(6 - needed)]
