"""Reading a table for repair and resupply, and what is said of it."""

import re

import pytest

import relmilp as rm
from tests import long_run_oracle
from tests.support import MODELS, close, model, questions, refusal, run

STOCKED = {"part": "a", "mtbf": 4380, "lead_time": 1008, "cost": 1}
REPAIRED = {"part": "a", "mtbf": 4380, "mttr": 8, "cost": 1}


def value_with_two_units(problem):
    assert problem.warnings == []
    return rm.evaluate(problem, [2]).value


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("MTBF (h),Lead time (weeks)", "4380,6"),
        ("MTBUR (h),TAT (days)", "4380,42"),
        ("MTBF,Turnaround [d]", "4380,42"),
        ("Annual usage,Lead time in days", "2,42"),
        ("Annual Usage (pcs),lead_time_wks", "2,6"),
        ("Demand per year,Turn-around time", "2,6 weeks"),
        ("Usage (per month),Supplier lead time (d)", f"{1 / 6},42"),
        ("Demand rate [1/y],Leadtime", "2,1008 h"),
        ("Removals/year,Repair TAT (d)", "2,42"),
    ],
)
def test_headers_for_stock(table, headers, cells):
    problem = rm.load(table(f"Part,{headers}\na,{cells}\n"), measure="fill-rate")
    assert value_with_two_units(problem) == close(float(long_run_oracle.stage_value(STOCKED, 2, "fill-rate")))


@pytest.mark.parametrize(
    ("headers", "cells"), [("MTTR,Crews", "8,1"), ("Mean time to repair (min),Repair crews", "480,1")]
)
def test_headers_for_repair(table, headers, cells):
    problem = rm.load(table(f"Part,MTBF,{headers}\na,4380,{cells}\n"), measure="availability")
    assert value_with_two_units(problem) == close(
        float(long_run_oracle.repaired_availability(REPAIRED | {"crews": 1}, 2))
    )


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("Part,MTBF,Lead time\na,4380,6", "time-without-unit", ["Lead time", 'units={"lead_time": "weeks"}']),
        ("Part,MTBF (y),MTTR\na,2,3", "time-without-unit", ["MTTR", 'units={"mttr": "h"}']),
        ("Part,MTBF,MTBUR,TAT (d)\na,4380,3000,6", "unknown-column", ['columns={"mtbf": "MTBUR"}']),
        ("Part,MTBF,MTTR,Crew\na,4380,6,1", "unknown-column", ['columns={"crews": "Crew"}']),
        ("Part,MTBF,MTTR,Deliv. (d)\na,4380,6,30", "unknown-column", ['columns={"lead_time": "Deliv. (d)"}']),
        ("Part,MTBUR (FH),TAT (d)\na,4380,6", "running-time-assumed", ["MTBUR (FH)", "usage="]),
        ("Part,MTBF,MTTR,MLDT (h)\na,4380,6,30", "unknown-column", ["MLDT", "holds times"]),
        ("Part,MTBF (h),MTTR (h),TAT (d)\na,4380,6,30\nb,999,6,", "lead-time-blank", ['"b"', "repaired in place"]),
        ("Part,MTBF,MTTR\na,3,8", "time-without-unit", ["MTBF", "a year"]),
    ],
)
def test_questions(table, text, code, words):
    (question,) = questions(lambda: rm.load(table(text), measure="availability", defaults={"quantity": 1}))
    assert question.code == code and all(word in question.message for word in words), question


def test_a_lead_time_takes_the_unit_that_is_answered(table):
    path = table("Part,MTBF,Lead time\na,4380,6")
    (question,) = questions(lambda: rm.load(path, measure="fill-rate"))
    (in_weeks,) = [answer for answer in question.remedies if "weeks" in answer.label]
    problem = rm.load(path, measure="fill-rate", **in_weeks.keys)
    assert value_with_two_units(problem) == close(float(long_run_oracle.stage_value(STOCKED, 2, "fill-rate")))


def test_a_range_of_lead_times_is_not_passed_over(table):
    with refusal("Lead time", "4-6 weeks"):
        rm.load(table("Part,MTBF (h),MTTR (h),Lead time\na,4380,8,4-6 weeks"), measure="availability")


def test_running_hours_are_not_offered_as_a_demand(table):
    path = table("Part,MTBF,TAT (d),Annual usage (h)\na,4380,6,2000")
    (question,) = questions(lambda: rm.load(path, measure="availability"))
    assert (question.code, question.column) == ("unknown-column", "Annual usage (h)")
    assert not any("demand" in answer.keys.get("columns", {}) for answer in question.remedies)


def test_a_usage_in_money_is_no_demand(table):
    problem = rm.load(table("Part,MTBF,TAT (d),Annual usage ($)\na,4380,42,2000"), measure="fill-rate")
    assert value_with_two_units(problem) == close(float(long_run_oracle.stage_value(STOCKED, 2, "fill-rate")))


@pytest.mark.parametrize(
    ("row", "keys", "words"),
    [
        ({"part": "a", "mtbf": 9}, {}, ["mttr", "lead_time"]),
        ({"part": "a", "mtbf": 9}, {"measure": "fill-rate"}, ["lead_time"]),
        ({"part": "a", "demand": 9, "lead_time": 9}, {}, ["demand", "unit"]),
        ({"part": "a", "demand": "9 /y", "lead_time": 9, "duty_cycle": 0.5}, {}, ["demand", "duty_cycle"]),
        ({"part": "a", "demand": "9 /y", "mttr": 9}, {}, ["demand", "repaired"]),
        ({"part": "a", "reliability": 0.9, "mttr": 9}, {}, ["reliability", "repaired"]),
        (STOCKED | {"lead_time": "4-6 weeks"}, {}, ["4-6 weeks"]),
        (STOCKED | {"lead_time": 1e12}, {}, ["lead_time", "pipeline"]),
        (STOCKED | {"redundancy": "active"}, {"measure": "backorders"}, ["active", "backorders"]),
        (STOCKED | {"redundancy": "active", "mttr": 1}, {}, ["lead_time", "repaired"]),
        (STOCKED | {"variance_to_mean": 0.5}, {}, ["variance_to_mean"]),
        (STOCKED | {"variance_to_mean": 2, "error_factor": 2}, {}, ["variance_to_mean", "error_factor"]),
        *((STOCKED | {name: 1}, {}, [name]) for name in ("crews", "dormant", "common_cause", "life_limit", "units")),
        *((REPAIRED | {name: 0.5}, {}, [name]) for name in ("crews", "switch", "common_cause", "dormant")),
        (STOCKED, {"measure": "fillrate"}, ["fill-rate"]),
        (STOCKED, {"target": 2}, ["target", "between"]),
        (STOCKED, {"measure": "backorders", "target": "95%"}, ["target", "backorders"]),
        (STOCKED, {"measure": "backorders", "minimize": "backorders"}, ["minimize", "fewest backorders"]),
    ],
)
def test_refusals(row, keys, words):
    with refusal(*words):
        rm.Problem([row], **{"measure": "availability", **keys})


@pytest.mark.parametrize(
    ("text", "measure", "words"),
    [
        ("Part,Removal rate (per 1000 FH),TAT (d)\na,0.5,30", "fill-rate", ['columns={"failure_rate": "Removal rate']),
        ("Part,Usage since the refit,TAT (d)\na,24,30", "fill-rate", ['columns={"demand": "Usage since']),
        ("Part,Annual usage,Lead time (working days)\na,24,30", "fill-rate", ["calendar days"]),
        ("Part,MTBF,MTTR\na,2400,3", None, ["mission", 'measure="availability"']),
    ],
)
def test_refusals_of_a_file(table, text, measure, words):
    with refusal(*words):
        rm.load(table(text), measure=measure)


def test_a_demand_and_a_lead_time_need_no_measure(table):
    result = rm.evaluate(rm.load(table("Part,Annual usage,TAT (d)\na,2,42")), [2])
    assert result.value == close(float(long_run_oracle.stage_value(STOCKED, 2, "fill-rate")))


def test_the_command_line_writes_the_design(tmp_path):
    assert run("solve", MODELS / "bus-fleet.toml", "--output", tmp_path / "out.csv").returncode == 0
    assert rm.evaluate(model("bus-fleet"), tmp_path / "out.csv").use == {"cost": 53360}


def test_refusals_that_need_two_rows():
    rows = [STOCKED, STOCKED | {"part": "b", "mtbf": 99}]
    with refusal("fill-rate", "network"):
        rm.Problem(rows, measure="fill-rate", structure={"paths": [["a"], ["b"]]})
    with refusal("alternatives", "demand"):
        rm.Problem(rows, measure="fill-rate", defaults={"stage": "s"})
    with refusal("mixing"):
        rm.Problem([REPAIRED, REPAIRED | {"part": "b"}], measure="availability", defaults={"stage": "s"}, mixing=True)


def test_columns_of_the_long_run_have_no_effect_on_a_mission(table):
    text = "Part,MTBF,Lead time (weeks),MTTR,Crews,Annual usage,Cost\na,4380,6,8,1,40,1\n"
    problem = rm.load(table(text), mission=1000, defaults={"quantity": 1})
    assert (
        value_with_two_units(problem) == rm.evaluate(rm.Problem([{"part": "a", "mtbf": 4380}], mission=1000), [2]).value
    )
    assert sum("only under the measure availability" in note for note in problem.notes) == 4
    assert rm.solve(problem.with_limits(lead_time=18)).stages[0]["units"] == 3


def test_a_design_under_every_measure_that_its_data_allow():
    row = STOCKED | {"mttr": 8, "stage_target": 1.5}
    expected = {name: float(long_run_oracle.stage_value(row, 2, name)) for name in long_run_oracle.STOCK_MEASURES}
    result = rm.evaluate(rm.Problem([row], measure="backorders"), [2])
    assert (result.measures, result.reliability, result.unreliability) == (close(expected), None, None)
    for_a_mission = rm.evaluate(rm.Problem([STOCKED | {"mttr": 8, "redundancy": "spares"}], mission=4380), [2])
    assert for_a_mission.measures == close(expected | {"reliability": 2 / 2.718281828459045})
    assert rm.evaluate(rm.Problem([row], measure="backorders", mission=4380), [2]).measures == close(
        for_a_mission.measures
    )
    assert list(rm.evaluate(rm.Problem([REPAIRED], measure="availability"), [2]).measures) == ["availability"]


def test_sensitivity_uses_the_measure():
    rows = [STOCKED | {"quantity": 9}, STOCKED | {"part": "b", "cost": 50}]
    problem = rm.Problem(rows, measure="fill-rate", target=0.9, minimize="cost")
    frame = rm.sensitivity(problem).set_index("change")
    for change, changed in (("rates doubled", {"rate_factor": 2}), ("shortfall of target halved", {"target": 0.95})):
        assert frame.loc[change, "value"] == close(rm.solve(problem.replace(**changed)).value)


@pytest.mark.parametrize("measure", long_run_oracle.STOCK_MEASURES)
def test_nothing_says_reliability(measure, tmp_path):
    problem = model("bus-fleet", measure=measure, mission="1 y")
    result, frontier = rm.solve(problem), rm.frontier(problem, points=4)
    texts = [str(result), repr(result), result._repr_html_(), repr(problem), rm.formulate(problem).objective_formula]
    check = rm.cross_check(problem, 0.2)
    texts += [frame.to_csv() for frame in (result.to_frame(), frontier, rm.sensitivity(problem), check.to_frame())]
    texts += [str(check), str(rm.solve(problem.with_limits(cost=10))), rm.plot_frontier(frontier, result).get_ylabel()]
    texts.append(str(rm.evaluate(problem, [stage["units"] + 1 for stage in result.stages], compare=True)))
    rm.save(result, tmp_path / "r.html", time_limit=3)
    texts.append((tmp_path / "r.html").read_text("utf-8"))
    assert not re.findall(r"(?i).{0,30}(?:reliab|failure probability).{0,30}", "\n".join(texts))
    assert re.search(r"(?i)fill rate, P\(X <= s - 1\)", texts[0])
    assert re.search(r"(?i)no-shortage chance, P\(X <= s\)", texts[0])
    assert re.search(r"(?i)down\w* .* a year", texts[0])


@pytest.mark.parametrize("command", [["rank"], ["frontier", "--points", "3"], ["sensitivity"]], ids=lambda c: c[0])
def test_listings_say_which_measure(command, tmp_path):
    arguments = [*command, MODELS / "bus-fleet.toml", "--measure", "fill-rate", "--output", tmp_path / "out.csv"]
    shown = run(*arguments)
    assert shown.returncode == 0
    for text in (shown.stdout, (tmp_path / "out.csv").read_text("utf-8")):
        assert "P(X <= s - 1)" in text
        assert "reliab" not in text.lower()


def test_an_idle_column_keeps_its_total_but_is_not_shown():
    parts = [{"part": "pump", "reliability": 0.9, "mttr": 4, "age": 2, "cost": 1}]
    result = rm.solve(rm.Problem(parts, limits={"cost": 3}))
    assert result.use == {"cost": 3, "mttr": 12, "age": 6}
    assert result.to_dict()["summed"] == ["cost"]
