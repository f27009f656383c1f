"""How shortfall_cost, [annual_cost] and budget are read, and what the outputs say of them."""

import json

import pytest

import relmilp as rm
from tests.support import MODELS, close, questions, refusal, run

STORE = "Part No,Annual usage,Lead time (days),Unit price ($),Downtime per day ($)\nA,12,30,200,4\nB,3,90,1500,25\n"
WITH_RATES = (
    "Part No,Annual usage,Lead time (days),Unit price ($),Downtime per day ($),Carrying rate\n"
    "A,12,30,200,4,20%\nB,3,90,1500,25,10%\n"
)
COSTS = {"price": "Unit price ($)", "holding": 0.2, "shortage": 3650}
PARTS = [{"part": "pump", "reliability": 0.9, "cost": 40}, {"part": "valve", "reliability": 0.95, "cost": 10}]


@pytest.fixture
def store(tmp_path):
    def problem(text=STORE, costs=(), **keys):
        (path := tmp_path / "store.csv").write_text(text)
        goal = {"measure": "backorders", "minimize": "annual_cost", "annual_cost": COSTS | dict(costs)}
        return rm.load(path, **goal | keys)

    return problem


def at_one_spare(problem):
    return rm.evaluate(problem, [2, 2]).breakdown["annual_cost"]


@pytest.mark.parametrize(
    "same",
    [{"holding": "20%"}, {"shortage": "$10/day"}, {"shortage": "10 per day"}, {"shortage": "10 USD/day"}],
    ids=str,
)
def test_a_cost_may_have_its_unit(store, same):
    assert at_one_spare(store(costs=same)) == close(at_one_spare(store()))


def test_columns_of_costs_are_read_in_their_units(store):
    by_columns = store(WITH_RATES, {"holding": "Carrying rate", "shortage": "Downtime per day ($)"})
    stages = rm.evaluate(by_columns, [2, 2]).stages
    owed = [stage["shortfall"] for stage in stages]
    shelf = [1 - away + b for away, b in zip((12 * 30 / 365, 3 * 90 / 365), owed, strict=True)]
    expected = {
        "holding": 40 * shelf[0] + 150 * shelf[1],
        "shortage": 365 * (4 * owed[0] + 25 * owed[1]),
        "ordering": 0,
    }
    assert at_one_spare(by_columns) == close(expected)
    assert not by_columns.warnings


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"costs": {"holding": 20}}, ["holding", "share of the price"]),
        ({"costs": {"shortage": "5k"}}, ["shortage", "5k"]),
        ({"costs": {"shortage": -1}}, ["shortage", "from 0"]),
        ({"costs": {"shortage": "€5"}}, ["shortage", "Convert"]),
        ({"costs": {"ordering": "5/day"}}, ["ordering"]),
        ({"costs": {"price": "Unit prize"}}, ["price", 'Did you mean "Unit price ($)"']),
        ({"costs": {"storage": 1}}, ["storage", "shortage"]),
        ({"annual_cost": {"price": "Unit price ($)"}}, ["needs price and holding"]),
        ({"annual_cost": None}, ["minimize", 'annual_cost={"price"']),
        ({"measure": "reliability"}, ["annual_cost", "backorders"]),
        ({"text": STORE.replace(",1500,", ",,")}, ["row 3", "Unit price"]),
        ({"text": WITH_RATES.replace("Carrying rate", "Annual cost")}, ["annual_cost", "Rename"]),
        ({"text": STORE + "A,1,30,300,4\n", "pool": "Part No"}, ["price", "pool"]),
    ],
    ids=str,
)
def test_a_wrong_annual_cost_is_refused(store, keys, words):
    with refusal(*words):
        store(**keys)


def test_a_part_that_is_not_stocked_has_no_annual_cost():
    with refusal("row", "not a stocked part"):
        rm.Problem(
            [{"part": "fan", "mtbf": 9000, "mttr": 8, "cost": 5}],
            measure="availability",
            minimize="annual_cost",
            annual_cost={"price": "cost", "holding": 0.2},
        )


def test_owned_stock_is_held_at_a_cost(store):
    text = "Part No,Annual usage,Lead time (days),Unit price ($),Owned\nA,0.001,1,200,50\n"
    result = rm.solve(store(text, stock="Owned"))
    assert result.use["unit_price"] == 0
    assert result.objective == close(0.2 * 200 * 50, 1e-6)


def test_with_no_cost_of_shortage_there_is_still_no_goal(store):
    assert [item.code for item in store(costs={"shortage": 0}).diagnostics if item.severity == "warning"] == [
        "no-target"
    ]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"minimize": None}, ["shortfall_cost", "minimize"]),
        ({"shortfall_cost": 0}, ["shortfall_cost", "above 0"]),
        ({"shortfall_cost": "$400/day"}, ["the amount per day, times the whole time"]),
        ({"shortfall_cost": "2M"}, ["shortfall_cost", "2M"]),
        ({"minimize": "rule", "constraints": [{"name": "rule", "formula": "n['pump']", "max": 3}]}, ["constraint"]),
    ],
    ids=str,
)
def test_a_wrong_price_is_refused(keys, words):
    with refusal(*words):
        rm.Problem(PARTS, **{"minimize": "cost", "shortfall_cost": 5000} | keys)


def test_a_budget_limits_the_one_column_of_money():
    flags = [MODELS / "field-camp.csv", "--mission", "300 d", "--redundancy", "spares", "--json"]
    by_budget = json.loads(run("solve", *flags, "--budget", "$5,000.00").stdout)
    by_limit = json.loads(run("solve", *flags, "--limit", "unit_price=5000").stdout)
    assert by_budget["limits"]["unit_price"]["max"] == 5000
    assert by_budget["stages"] == by_limit["stages"]


def test_a_budget_displaces_the_limit_and_says_so():
    problem = rm.Problem(PARTS, limits={"cost": {"min": 60, "max": 900}}, budget=100)
    assert rm.solve(problem).to_dict()["limits"]["cost"] == {"min": 60, "max": 100, "slack": 0}
    assert "The budget is the limit on cost, in place of 900." in problem.notes
    assert rm.solve(problem.with_limits(cost=70)).use["cost"] == 70


def test_a_budget_needs_exactly_one_column_of_money():
    with refusal("no column of money", "limits="):
        rm.Problem([{"part": "a", "reliability": 0.9, "mass": 1}], budget=5)
    with refusal('"cost", "list_price"', 'limits={"cost": 5}'):
        rm.Problem([row | {"list price": 3} for row in PARTS], budget=5)
    assert (
        rm.solve(rm.Problem([row | {"total cost": 3, "cost centre": 410} for row in PARTS], budget=60)).use["cost"]
        == 60
    )


@pytest.fixture(scope="module")
def priced():
    return rm.Problem(PARTS, minimize="cost", shortfall_cost=5000)


LEAST = min(
    40 * pumps + 10 * valves + 5000 * (1 - (1 - 0.1**pumps) * (1 - 0.05**valves))
    for pumps in range(1, 9)
    for valves in range(1, 9)
)


def test_the_text_splits_the_total(priced):
    text = " ".join(str(rm.solve(priced)).split())
    assert f"Least total {LEAST:.9g} Of that, cost 150 Of that, failure {LEAST - 150:.7g} (" in text


def test_the_frontier_runs_past_the_least_total_and_the_plot_marks_it(priced):
    frontier = rm.frontier(priced)
    assert frontier["objective"].min() == close(LEAST)
    assert 0 < frontier["objective"].argmin() < len(frontier) - 1
    from matplotlib.figure import Figure

    figure = rm.plot_frontier(rm.frontier(priced, points=3), rm.solve(priced), Figure().subplots()).figure
    (mark,) = figure.findobj(lambda artist: artist.get_gid() == "least-total")
    assert mark.get_xydata()[0].tolist() == close([150, LEAST])


def test_the_other_commands_know_the_total(priced, tmp_path):
    check = rm.cross_check(priced, time_limit=None)
    assert check.agree
    assert [route["objective"] for route in check.routes] == close([LEAST] * len(check.routes))
    study = rm.sensitivity(priced).set_index("change")["objective"]
    assert study["price of failure halved"] < study["as given"] < study["price of failure doubled"]
    assert f"The optimum lowers the total from 775 to {LEAST:.9g}." in rm.evaluate(priced, [1, 1], compare=True).notes
    rm.save(rm.solve(priced), report := tmp_path / "report.html")
    assert "least-total" in report.read_text(encoding="utf-8")
    with refusal("rank", "frontier"):
        rm.rank(priced)


def test_a_bound_that_holds_the_total_back_is_named(priced):
    held = rm.solve(priced.replace(defaults={"max_units": 2}))
    assert any(f"would allow a total of {LEAST:.9g}" in note for note in held.notes)
    assert "held-back" not in [item.code for item in rm.solve(priced.replace(defaults={"max_units": 3})).diagnostics]


def test_only_a_target_on_money_implies_a_price():
    problem = rm.Problem([row | {"mass": 1} for row in PARTS], minimize="cost", target=0.99)
    assert "The target implies" in str(rm.solve(problem))
    assert rm.solve(problem.replace(target=0.5)).implied_shortfall_cost == 0
    for other in ({"minimize": "mass"}, {"limits": {"mass": 9}}, {"shortfall_cost": 10}):
        assert rm.solve(problem.replace(**other)).implied_shortfall_cost is None


def with_column(header, cell):
    return f"Part No,Annual usage,Lead time (days),Unit price ($),{header}\nA,12,30,200,{cell}\nB,3,90,1500,{cell}\n"


@pytest.mark.parametrize(
    ("entry", "header", "cell"),
    [
        ("shortage", "Shortage cost", "$10/day"),
        ("shortage", "Shortage cost", "10 per day"),
        ("shortage", "Shortage cost ($/day)", 10),
        ("shortage", "Daily shortage cost", 10),
        ("shortage", "Shortage cost per unit per day", 10),
        ("shortage", "Downtime USD/day", 10),
        ("shortage", "Downtime $/day", 10),
        ("shortage", "Downtime US$/day", 10),
        ("shortage", "Downtime $/unit-day", 10),
        ("shortage", "Downtime ($/unit-day)", 10),
        ("shortage", "Downtime cost (daily)", 10),
        ("shortage", "Downtime 2025/26 ($/day)", 10),
        ("holding", "Holding % of $ value", 20),
        ("holding", "Holding %", 20),
        ("holding", "Carrying % per year", 20),
    ],
)
def test_a_unit_counts_wherever_the_column_has_it(store, entry, header, cell):
    assert at_one_spare(store(with_column(header, cell), {entry: header})) == close(at_one_spare(store()))


@pytest.mark.parametrize(
    ("entry", "header"),
    [
        ("shortage", "Shortage cost (k$)"),
        ("shortage", "Shortage cost (€/day)"),
        ("shortage", "Shortage cost per shift"),
        ("shortage", "Downtime k$/day"),
        ("shortage", "Downtime $k per day"),
        ("shortage", "Downtime €/day"),
        ("shortage", "Downtime EUR per day"),
        ("shortage", "downtime_keur"),
        ("shortage", "Downtime in thousands"),
        ("shortage", "Downtime in thousands ($/day)"),
        ("shortage", "Downtime per day, $ in thousands"),
        ("shortage", "Downtime $ x1000 per day"),
        ("shortage", "Downtime $MM/yr"),
        ("shortage", "Downtime TUSD"),
        ("shortage", "Downtime cents per day"),
        ("shortage", "Downtime euros per day"),
        ("price", "Price/100"),
        ("ordering", "Order cost per year"),
        ("price", "Price per 100"),
        ("holding", "Holding cost ($/yr)"),
    ],
)
def test_a_column_in_a_unit_that_does_not_fit_is_refused(store, entry, header):
    with refusal(entry, header):
        store(with_column(header, 0.5), {entry: header})


def test_init_keeps_the_annual_cost(tmp_path):
    (table := tmp_path / "store.csv").write_text(STORE)
    costs = [flag for entry, value in COSTS.items() for flag in ("--annual-cost", f"{entry}={value}")]
    question = ["--measure", "backorders", "--minimize", "annual_cost", *costs]
    assert not run("init", tmp_path / "new", "--from", table, *question).returncode
    written = rm.solve(rm.load(tmp_path / "new/problem.toml"))
    assert written.objective == json.loads(run("solve", table, *question, "--json").stdout)["objective"]


@pytest.mark.parametrize("header", ["Purchase order price", "Price incl. freight", "Repairable unit cost"])
def test_a_price_may_mention_another_cost(header):
    rows = [{"part": "pump", "reliability": 0.5, header: 40, "Repair cost": 1}]
    assert rm.solve(rm.Problem(rows, budget=100)).stages[0]["units"] == 2


def test_other_ways_to_say_a_period(store):
    spelt = store(STORE.replace("Downtime per day ($)", "Downtime $ a day"), {"shortage": "Downtime $ a day"})
    assert at_one_spare(spelt) == close(at_one_spare(store(costs={"shortage": "Downtime per day ($)"})))
    assert at_one_spare(store(costs={"holding": "20% p.a."})) == close(at_one_spare(store()))


def test_a_fraction_under_a_per_cent_header_is_refused(store):
    text = WITH_RATES.replace("20%", "0.2").replace("10%", "0.1").replace("Carrying rate", "Holding %")
    with refusal("Holding %", "20% or 0.2%"):
        store(text, {"holding": "Holding %"})


@pytest.mark.parametrize("header", ["Day rate ($)", "Stockout cost"])
def test_a_column_of_shortage_costs_with_no_time_is_asked_about(store, header):
    text, costs = with_column(header, 10), {"shortage": header}
    (question,) = questions(lambda: store(text, costs))
    assert (question.code, question.column) == ("cost-without-time", header)
    assert at_one_spare(store(text, costs, **question.remedies[0].keys)) == close(at_one_spare(store()))


def test_an_unused_column_of_holding_rates_is_asked_about(store):
    (question,) = questions(lambda: store(WITH_RATES))
    assert (question.code, question.column) == ("unknown-column", "Carrying rate")
    assert at_one_spare(store(WITH_RATES, **question.remedies[-1].keys)) == close(at_one_spare(store()))


def test_an_annual_cost_that_is_no_goal_is_warned_of(store):
    (warning,) = store(minimize=None, target=0.01).warnings
    assert 'minimize="annual_cost"' in warning


def test_the_later_of_a_budget_and_a_limit_holds(store, tmp_path):
    def most(problem):
        return rm.solve(problem).to_dict()["limits"]["unit_price"]["max"]

    by_budget = store(budget=2000)
    assert most(by_budget.replace(limits={"unit_price": 400})) == 400
    (path := tmp_path / "p.toml").write_text('parts = "store.csv"\nmeasure = "backorders"\nbudget = 2000')
    assert [most(rm.load(path, limits={"unit_price": limit})) for limit in (400, 4000)] == [400, 4000]
    assert most(rm.load(path, limits={"spares": 3, "unit_price": {"min": 1}})) == 2000
    with refusal("budget", "Keep one"):
        rm.load(path, budget=3000, limits={"unit_price": 400})
    path.write_text('parts = "store.csv"\nmeasure = "backorders"\nlimits = { unit_price = 400 }')
    assert most(raised := rm.load(path, budget=3000, limits={"spares": 3})) == 3000
    assert most(raised.replace(limits={"unit_price": 400})) == 400
    assert most(raised.with_remedy(rm.Remedy("", {"limits": {"spares": 4}}))) == 3000


def test_a_budget_on_money_that_is_no_price_is_asked_about():
    def problem(header, **keys):
        return rm.Problem([{"part": "a", "reliability": 0.9, header: 40}], budget=100, **keys)

    for header in ("Lost production ($)", "Lost production USD"):
        (question,) = questions(lambda header=header: problem(header))
        assert "not called a cost or a price" in question.message
        assert rm.solve(problem(header, **question.remedies[0].keys)).stages[0]["units"] == 2
    assert not any(problem(header).warnings for header in ("Unit value ($)", "UnitPrice ($)", "Einzelpreis (€)"))


def test_the_implied_price_of_an_hour_is_for_one_system():
    result = rm.solve(rm.load(MODELS / "bus-fleet.toml"))
    hourly = result.implied_shortfall_cost / 40 / 8760
    assert f"${float(f'{hourly:.2g}'):.2f} for each hour that one of the 40 systems" in " ".join(str(result).split())


def test_with_a_target_the_plot_marks_the_least_total_that_meets_it(priced):
    from matplotlib.figure import Figure

    result = rm.solve(priced.replace(target=0.99995))
    figure = rm.plot_frontier(rm.frontier(priced), result, Figure().subplots()).figure
    (mark,) = figure.findobj(lambda artist: artist.get_gid() == "least-total")
    assert result.objective > LEAST
    assert mark.get_xydata()[0].tolist() == close([result.use["cost"], result.objective])


@pytest.mark.parametrize(
    ("price", "shortage"), [("CAD", "$"), ("k$", "kUSD"), ("A$", "A$"), ("euros", "€"), ("list", "$")]
)
def test_one_currency_may_have_two_spellings(store, price, shortage):
    header = f"Downtime {shortage}/day"
    text = with_column(header, 10).replace("($)", f"({price})")
    spelt = store(text, {"price": f"Unit price ({price})", "shortage": header})
    assert at_one_spare(spelt) == close(at_one_spare(store()))


def test_a_scale_in_the_header_counts_beside_a_sign_in_the_cells(store):
    with refusal("thousands"):
        store(with_column("Downtime k$/day", "$2"), {"shortage": "Downtime k$/day"})
