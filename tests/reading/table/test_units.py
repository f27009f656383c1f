"""A unit counts, wherever the user has put it."""

import math
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import relmilp as rm
from relmilp.notation.units import hours_in, rate_per_hour
from tests.support import close, questions, refusal
from tests.three_parts import CLEAN, FAILURES_A_YEAR, QUESTION, assert_read, load

HOURS, DAYS = ("24000", "120000", "87600"), ("1000", "5000", "3650")
YEARLY, PER_CENT_YEARLY = ("0.365", "0.073", "0.1"), ("36.5", "7.3", "10")


def scaled(factor):
    return tuple(f"{factor / float(hours):.14g}" for hours in HOURS)


def with_rates(header, rates, top="Part,Qty,{},Mass (kg)"):
    return top.format(header) + "\nMotor,2,{},4.5\nSeal,5,{},0.25\nBlower,1,{},1.5\n".format(*rates)


@pytest.mark.parametrize(
    ("header", "rates"),
    [
        ("Annual failure rate", YEARLY),
        ("annualized_failure_rate", YEARLY),
        ("FailureRatePerYear", YEARLY),
        ("Failures/yr", YEARLY),
        ("Failure rate p.a.", YEARLY),
        ("Yearly failures", YEARLY),
        ("Failure rate (annual)", YEARLY),
        ("Annual failure rate (%)", PER_CENT_YEARLY),
        ("Failure rate % per year", PER_CENT_YEARLY),
        ("AFR %", PER_CENT_YEARLY),
        ("AFR", [f"{rate}%" for rate in PER_CENT_YEARLY]),
        ("Failure rate (%/y)", [f"{rate} %" for rate in PER_CENT_YEARLY]),
        ("Failure rate (%/1000 h)", scaled(1e5)),
        ("Failures per year (x10^-3)", ("365", "73", "100")),
        ("FIT rate", scaled(1e9)),
        ("Predicted FITs", scaled(1e9)),
        ("λp (FPMH)", scaled(1e6)),
        ("Failure rate λ per million hours", scaled(1e6)),
        ("Ausfallrate [FIT]", scaled(1e9)),
        ("Ausfälle pro Jahr", YEARLY),
        ("Ausfallrate (pro Mio. Std.)", scaled(1e6)),
        ("Taux de défaillance (par an)", YEARLY),
        ("Taux de panne annuel", YEARLY),
        ("Tasa de fallos (por millón de horas)", scaled(1e6)),
        ("MTBF in days", DAYS),
        ("Predicted MTBF days", DAYS),
        ("MTBF (predicted days)", DAYS),
        ("MTBF (predicted)", HOURS),
        ("MTBF hours (x1000)", ("24", "120", "87.6")),
        *((f"MTBF ({unit})", ("24", "120", "87.6")) for unit in ("'000 hrs", "000s hours", "1.000 h", "hrs x 1000")),
        ("Ausfallrate (pro 1.000.000 h)", scaled(1e6)),
        ("MTBF（days）", DAYS),
        ("ＭＴＢＦ【日】", DAYS),
        ("MTBF in Tagen", DAYS),
        ("MTBF (jours)", DAYS),
        ("Tiempo medio entre fallos (días)", DAYS),
        ("MTBF", [f"{days} Tage" for days in DAYS]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_in_the_header(table, header, rates):
    assert_read(load(table(with_rates(header, rates))))


@pytest.mark.parametrize(
    "top",
    [
        "Bezeichnung,Stückzahl,{},Masse (kg)",
        "Désignation,Quantité,{},Poids (kg)",
        "Pièce,Nombre,{},Masse",
        "Nombre,Cantidad,{},Peso (kg)",
        "Part,Qty per system,{},Mass",
        "Part,Qty (installed),{},Mass",
    ],
)
def test_other_headers(table, top):
    assert_read(load(table(with_rates("MTBF (h)", HOURS, top))))


@pytest.mark.parametrize("form", ["{} off", "{}x", "x{}", "{} Stk.", "{} pcs", "{} ×", "{} uds"])
def test_a_count_with_a_word(table, form):
    assert_read(load(table(CLEAN.replace(",2,", f",{form.format(2)},").replace(",5,", f",{form.format(5)},"))))


@pytest.mark.parametrize(
    ("top", "rates"),
    [
        (",,days,kg\nPart,Qty,{},Mass", DAYS),
        ("Units:,,(in days),\nPart,Qty,{},Mass", DAYS),
        ("Part,Qty,{},Mass\n,pcs,Tage,kg", DAYS),
        ("Part,Qty,{},Mass\nUnits,-,[d],[kg]", DAYS),
        ("Part,Qty,{},Mass\n,,(1000 h),", ("24", "120", "87.6")),
        (",,{},Mass\nPart,Qty,hours,kg", HOURS),
        ("Part,Qty,Reliability,Physical\n,,{},Mass\n,,d,kg", DAYS),
        ("Part,Qty,,\n,,{} (d),Mass", DAYS),
        (",,Failure rate (per year),Size\nPart,Qty,λ,Mass", YEARLY),
        ("Part,Qty per,Failure,Unit\nname,assembly,rate (1/y),Mass", YEARLY),
        ("Mission,1,y\nPart,Qty,{},Mass", HOURS),
        ("Mission:,,1 y\nPart,Qty,{},Mass", HOURS),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_headers_of_several_rows(table, top, rates):
    assert_read(load(table(with_rates("MTBF", rates, top))))


@pytest.mark.parametrize("header", ["MTBF unit", "Units", "UoM", "Einheit", "Per"])
def test_a_column_of_units(table, header):
    rates = ("1000,days", "120000,h", "10,years")
    problem = load(table(with_rates(f"MTBF,{header}", rates)))
    assert_read(problem)
    assert '"MTBF" as mtbf in days, h, years' in " ".join(problem.notes)


def test_a_column_of_units_elsewhere(table):
    assert_read(load(table(with_rates("Time base,MTBF", ("days,1000", "h,120000", "years,10")))))


@pytest.mark.parametrize("letters", ["AAA", "ABD"])
def test_a_plant_unit_is_no_unit_of_time(table, letters):
    assert_read(load(table(with_rates("MTBF,Unit", map(",".join, zip(HOURS, letters, strict=True))))))


def test_a_column_of_units_belongs_to_its_neighbour(table):
    assert_read(load(table(with_rates("MTBF,Lead time,Unit", [f"{hours},6,weeks" for hours in HOURS]))))


@pytest.mark.parametrize(
    ("header", "rates", "keys"),
    [
        ("Wear", YEARLY, {"columns": {"failure_rate": "Wear [1/y]"}}),
        ("Wear", DAYS, {"columns": {"mtbf (d)": "Wear"}}),
        ("Wear per year", YEARLY, {"columns": {"failure_rate": "Wear per year"}}),
        ("avg_days_between_swaps", DAYS, {"columns": {"mtbf": "avg_days_between_swaps"}}),
        ("MTBF", DAYS, {"units": {"mtbf": "d"}}),
        ("MTTF", DAYS, {"units": {"MTTF": "days"}}),
        ("MTBF (days)", DAYS, {"units": {"mtbf": "d"}}),
        ("MTBF (dagen)", DAYS, {"units": {"mtbf": "d"}}),
        ("Failure rate", YEARLY, {"units": {"failure_rate": "1/y"}}),
        ("Failure rate (x10^6/h)", scaled(1e6), {"units": {"failure_rate": "FPMH"}}),
        ("AFR", PER_CENT_YEARLY, {"units": {"failure_rate": "%/y"}}),
    ],
)
def test_given_by_the_user(table, header, rates, keys):
    assert_read(load(table(with_rates(header, rates)), **keys))


@pytest.mark.parametrize(
    ("header", "rates", "keys", "words"),
    [
        ("MTBF (h)", HOURS, {"units": {"mtbf": "d"}}, ["[units] mtbf", "contradicts"]),
        ("MTBF in days", DAYS, {"columns": {"mtbf": "MTBF in days [y]"}}, ["[columns] mtbf", "contradicts"]),
        ("MTBF (cycles)", HOURS, {"units": {"mtbf": "h"}}, ["contradicts", "cycles"]),
        ("MTBF", HOURS, {"units": {"mtbf": "1/y"}}, ["1/y", "not a unit of mtbf"]),
        ("MTBF", HOURS, {"units": {"mtfb": "d"}}, ["mtfb", '"mtbf"']),
        ("MTBF", HOURS, {"units": {"mass": "lb"}}, ["contradicts", "kg"]),
        ("MTBF (dagen)", DAYS, {}, ["dagen", 'units={"mtbf": ']),
        ("MTBF (millions)", DAYS, {}, ["millions"]),
        ("MTBF (103 h)", DAYS, {}, ["103 h", 'units={"mtbf": ']),
        *(
            (f"Failure rate ({unit})", DAYS, {}, [unit, 'units={"failure_rate": '])
            for unit in ("10E-6/h", "x10^6/h", "‰/1000 h")
        ),
        ("MTBF,Units", [f"{hours},EA" for hours in HOURS], {}, ['columns={"units": ""}']),
        ("MTBF (j)", DAYS, {}, ['"j"']),
        ("MTBF,MTBF unit", ("1,h", "2,cycles", "3,h"), {}, ["row 3", "cycles"]),
        ("Failure rate", ("2%", "3%", "1%"), {}, ["percentage", 'units={"failure_rate": "%/y"}']),
        ("Soft FIT", HOURS, {}, ['columns={"failure_rate": "Soft FIT"}']),
        ("Soft FIT", HOURS, {"columns": {"mtbf": "Soft FIT"}}, ['columns={"mtbf": "", "failure_rate": "Soft FIT"}']),
        ("Endurance (days)", DAYS, {}, ['columns={"mtbf": "Endurance (days)"}']),
        ("Failures,Watched days", ("1,9", "2,9", "3,9"), {}, ['columns={"hours": "Watched days"}']),
    ],
)
def test_refused(table, header, rates, keys, words):
    with refusal(*words):
        load(table(with_rates(header, rates)), **keys)


def test_thousands_are_no_count(table):
    with refusal("2k", "Qty"):
        load(table(CLEAN.replace(",2,", ",2k,")))


@pytest.mark.parametrize("header", ["Failures,drive_days", "Ausfälle,Betriebszeit (Tage)", "Failures,Service days"])
def test_field_data(table, header):
    # Half a failure is added to each count.
    result = rm.solve(load(table(with_rates(header, ("0,500", "1,7500", "2,9125")))))
    assert (result.to_dict()["question"]["expected_failures"], result.warnings) == (close(FAILURES_A_YEAR), [])


def test_a_guess_never_displaces_a_certain_column(table):
    rates = [f"{hours},9,7" for hours in HOURS]
    path = table(with_rates("MTBF,Annual failure rate,Anzahl", rates))
    rate, count = questions(lambda: load(path, stock=""))
    assert (rate.code, rate.column) == ("unknown-column", "Annual failure rate")
    assert 'both "Qty" and "Anzahl" count units' in count.message
    assert_read(load(path, stock="", confirm=["Annual failure rate", "two-quantities"]))


def test_a_column_in_the_question_is_a_resource_whatever_its_header(table):
    path = table("part,reliability,Menge\na,0.9,4\n")
    for keys in ({"limits": {"menge": 9}}, {"resources": {"x": "menge * n"}, "limits": {"x": 9}}):
        assert rm.solve(rm.load(path, **keys)).design == {"a": {"a": 2}}


@pytest.mark.parametrize("resolution", ["ns", "s", "object", "rows"])
def test_lengths_of_time_in_python(resolution):
    spans = pd.Series([timedelta(days=int(days)) for days in DAYS])
    frame = pd.DataFrame({"part": ["Motor", "Seal", "Blower"], "qty": [2, 5, 1], "mass": [4.5, 0.25, 1.5]})
    frame["mtbf"] = spans.astype(f"timedelta64[{resolution}]" if len(resolution) < 3 else object)
    parts = frame.to_dict("records") if resolution == "rows" else frame
    keys = QUESTION | {"mission": np.timedelta64(365, "D"), "defaults": {"redundancy": "spares"}}
    assert_read(rm.Problem(parts, **keys))


@pytest.mark.parametrize(
    ("unit", "hours"),
    [
        ("s", 1 / 3600),
        ("min", 1 / 60),
        ("kh", 1e3),
        ("Mh", 1e6),
        ("weeks", 7 * 24),
        ("months", 365 * 2),
        ("y", 365 * 24),
        ("thousand h", 1e3),
        ("million h", 1e6),
        ("billion h", 1e9),
    ],
)
def test_the_size_of_each_unit_of_time(unit, hours):
    assert hours_in(unit) == hours and rate_per_hour(f"1/{unit}") == 1 / hours


def test_the_size_of_each_named_rate():
    names = ("FIT", "FITs", "FPBH", "FPMH", "pmh", "ppm/h")
    assert [rate_per_hour(name) for name in names] == [1e-9] * 3 + [1e-6] * 3


@pytest.mark.parametrize(("header", "beside"), [("Failure rate (1/y)", "%"), ("Failure rate (1/h)", "1/y")])
def test_a_percentage_takes_its_period_from_beside_it_or_from_the_header(header, beside):
    rows = [{"part": "a", header: "2%", "Failure rate unit": beside}]
    assert rm.evaluate(rm.Problem(rows, mission="1 y"), [1]).reliability == close(math.exp(-0.02))


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Failure rate (1/y)", "%/h"),
        ("Failure rate (per 100 h)", "per 10000 h"),
        ("MTBF (per h)", "h"),
        ("Failure rate (d)", "1/h"),
    ],
)
def test_units_that_contradict_the_header(header, unit):
    with refusal():
        rm.Problem([{"part": "a", header: 2}], mission="1 y", units={header: unit})


def test_a_resource_may_be_given_the_unit_that_it_has():
    problem = rm.Problem([{"part": "a", "reliability": 0.9, "Mass (kg)": 2}], units={"mass": "kg"})
    assert rm.evaluate(problem, [1]).to_dict()["resource_units"] == {"mass": "kg"}


def test_a_positive_power_may_multiply_the_rate_or_its_unit():
    assert (rate_per_hour("10^1/h"), rate_per_hour("10^-1/h")) == (None, 0.1)
