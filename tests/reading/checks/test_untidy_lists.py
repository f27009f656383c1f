"""Lists as people keep them: by failure mode, by serial number, with gaps, symbols and mixed units."""

import math

import pytest

import relmilp as rm
from tests.support import close, questions, refusal
from tests.three_parts import CLEAN, assert_read, load


def codes_asked(make):
    """Empty for a problem that loads, which must then have no warning."""
    try:
        assert make().warnings == []
    except rm.InputError as error:
        return [item.code for item in error.diagnostics]
    return []


@pytest.mark.parametrize("header", ["Failure mode", "What goes wrong", "Storing", "故障"])
def test_a_row_for_each_failure_mode_under_any_header(table, header):
    rows = "Pump,leaks,1,4,9\nPump,seizes,1,7,9\nValve,sticks,2,3,1\nValve,weeps,2,1,1\n"
    (question,) = questions(lambda: load(table(f"Part,{header},Qty,FPMH,Mass\n{rows}")))
    assert (question.code, question.column, question.rows) == ("row-for-each-mode", header, (3, 5))


def test_like_named_parts_of_different_mass_are_no_failure_modes(table):
    rows = "Pump,bilge,1,4,9\nPump,fuel,1,7,3\nValve,bilge,2,3,1\nValve,fuel,2,1,2\n"
    assert load(table(f"Part,Where,Qty,FPMH,Mass\n{rows}")).warnings == []


def test_a_register_of_serial_numbers_is_offered_a_pool(table):
    kinds = [("Motor", 24000, 4.5)] * 2 + [("Seal", 120000, 0.25)] * 5 + [("Blower", 87600, 1.5)]
    rows = "".join(f"SN{number}X,{kind},{mtbf},{mass}\n" for number, (kind, mtbf, mass) in enumerate(kinds))
    path = table(f"Name,Kind,MTBF (h),Mass\n{rows}")
    (question,) = questions(lambda: load(path))
    assert (question.code, question.column) == ("part-stocked-apart", "Kind")
    assert_read(load(path, **question.remedies[0].keys))


@pytest.mark.parametrize("name", ["Frame", "HVAC"])
def test_a_first_part_with_no_data_is_not_dropped_in_silence(table, name):
    path = table(CLEAN.replace("Motor", f"{name},,,\nMotor"))
    (question,) = questions(lambda: load(path))
    assert question.code == "heading-or-part" and name in question.message
    assert_read(load(path, **question.remedies[0].keys))


@pytest.mark.parametrize("unit", ["mh", "M.H.", "m/h", "man-hours"])
def test_man_hours_are_hours_once_confirmed(table, unit):
    path = table(f"Part,MTBF (h),MTTR ({unit})\na,990,10")
    (question,) = questions(lambda: rm.Problem(path, measure="availability"))
    assert question.code == "man-hours"
    assert rm.evaluate(rm.Problem(path, measure="availability", **question.remedies[0].keys), [1]).value == close(0.99)


@pytest.mark.parametrize(
    ("header", "cell", "reliability"),
    [("Reliability (R)", 0.9, 0.9), ("Failure rate (λ)", 1e-3, math.exp(-0.1)), ("MTBF (θ, h)", 1000, math.exp(-0.1))],
)
def test_a_symbol_in_brackets_is_no_unit(table, header, cell, reliability):
    problem = rm.Problem(table(f'Part,Qty (n),"{header}"\na,2,{cell}'), mission="100 h")
    assert rm.evaluate(problem, [2]).reliability == close(reliability**2)


@pytest.mark.parametrize(
    ("word", "dormant", "second_unit_adds"),
    [("Hot", "", 1 - math.exp(-1)), ("cold standby", "", 1), ("Warm", 0.5, 2 * (1 - math.exp(-0.5)))],
)
def test_hot_warm_and_cold(word, dormant, second_unit_adds):
    problem = rm.Problem([{"part": "a", "mtbf": 100, "redundancy": word, "dormant": dormant}], mission="100 h")
    assert rm.evaluate(problem, [2]).reliability == close(math.exp(-1) * (1 + second_unit_adds))


@pytest.mark.parametrize(("word", "dormant", "remedy"), [("warm", "", "dormant_rate"), ("cold", 0.5, "Write warm")])
def test_a_temperature_needs_its_waiting_rate(word, dormant, remedy):
    with refusal(word, remedy):
        rm.Problem([{"part": "a", "mtbf": 100, "redundancy": word, "dormant": dormant}], mission="100 h")


def test_grams_beside_kilograms_are_converted(table):
    text = CLEAN.replace("0.25", "250 g")
    assert_read(load(table(text)))
    assert rm.solve(load(table(text), limits={"mass": "6200 g"})).status == "infeasible"
    path = table(text.replace("Mass (kg)", "Mass").replace(".5", ".5 kg"))
    (question,) = questions(lambda: load(path, limits={"mass": 9000}))
    assert question.code == "mixed-units"
    masses = [rm.evaluate(load(path, **answer.keys), [3, 6, 2]).use["mass"] for answer in question.remedies]
    assert masses == [6.25, 6250]


def test_columns_of_whole_numbers_are_asked_about_together(table):
    path = table("Part,MTBF (h),Mass,Aa,Bb,Cc\na,9000,1,3,7,2\nb,8000,2,2,4,9\n")
    quantity, stock = questions(lambda: load(path))
    assert (quantity.code, stock.code) == ("quantity-not-found", "stock-not-found")
    assert all('"Aa", "Bb", "Cc"' in question.message for question in (quantity, stock))
    problem = load(path, **quantity.remedies[-1].keys, **stock.remedies[-1].keys)
    assert rm.evaluate(problem, [2, 2]).use["mass"] == 3


@pytest.mark.parametrize("rest", ["\nMotor,24000,4.5", "\n\nMotor,24000,4.5", ",2024\nMotor,24000,4.5,1"])
def test_a_header_of_unknown_words_is_still_a_header(table, rest):
    with pytest.raises(rm.InputError, match=r"Onderdeel.*Uren") as raised:
        load(table(f"Onderdeel,Uren,Gewigt{rest}"))
    assert [item.code for item in raised.value.diagnostics if item.severity == "error"] == ["no-rate-column"]


@pytest.mark.parametrize(("header", "cell"), [("age", 500), ("dormant_rate", 1e-6), ("FPMH", 100)])
def test_a_column_with_no_effect_is_not_listed_as_read(table, header, cell):
    problem = rm.Problem(table(f"Part,MTBF (h),{header}\na,10000,{cell}"), mission="1 y")
    readings = {item["header"]: item["column"] for item in rm.evaluate(problem, [1]).to_dict()["columns"]}
    assert readings == {"Part": "part", "MTBF (h)": "mtbf", header: None}


@pytest.mark.parametrize("default", [{"mass": "250 g"}, {"mass (g)": 250}, {"mass": 0.25}])
def test_a_default_is_converted_too(table, default):
    assert_read(load(table(CLEAN.replace("0.25", "")), defaults=default))


def test_milli_is_not_guessed_for_mega(table):
    with refusal('"2 Mg"', "Convert it"):
        load(table(CLEAN.replace("0.25", "2 Mg")))


@pytest.mark.parametrize("title", ["List", '"List"'])
def test_a_stray_far_cell_in_a_text_file(table, title):
    rows = "".join(f"p{number},1,{9000 + number},1\n" for number in range(2500))
    problem = load(table(f"{title}{',' * 16_000}x\n{CLEAN}{rows}"))
    assert len(problem.stages) == 2503


@pytest.mark.parametrize(("header", "codes"), [("Standby type", ["unknown-column"]), ("Water", [])])
def test_hot_and_cold_under_another_header(table, header, codes):
    assert codes_asked(lambda: rm.Problem(table(f"Part,Reliability,{header}\na,0.9,hot\nb,0.8,cold"))) == codes


def test_one_part_with_two_modes(table):
    rows = "Pump,leaks,4,9\nPump,seizes,7,9\nValve,sticks,3,1\nFan,stalls,2,4\n"
    assert codes_asked(lambda: load(table(f"Part,Cause,FPMH,Mass\n{rows}"))) == ["row-for-each-mode"]


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        ("Part,Effect,FIT,Mass\nPump,leak,9000,4\nPump,seize,3000,\nFan,stall,2000,1", ["row-for-each-mode"]),
        (
            "Part,Fault,Share,FIT\nPump,leak,0.75,9000\nPump,seize,0.25,9000",
            ["unknown-column", "row-for-each-mode", "part-stocked-apart"],
        ),
        ("Asset,Failure mode,FIT\nPump,leak,9000\nPump,seize,3000", ["row-for-each-mode"]),
        ("Part,Qty,Failure mode,FIT\nPump,1,11,9000\nPump,1,12,3000", ["row-for-each-mode"]),
        ("Part,Manufacturer,FIT\nPump,North,9000\nPump,South,3000", []),
        ("Part,Operating mode,Qty,FIT\nPump,auto,1,9000\nPump,manual,2,3000", []),
        ("Serial number,Description,FIT,Price\nS1,Pump,9000,400\nS2,Pump,9000,420", ["part-stocked-apart"]),
        ("Part,Colour,FIT\nPump,red,900\nMotor,red,900\nPLC,grey,100\nHMI,grey,100", []),
    ],
)
def test_rows_that_may_be_one_part(table, text, codes):
    assert codes_asked(lambda: load(table(text), minimize="spares")) == codes


def test_a_total_that_fits_either_decimal_mark(table):
    problem = load(table("Part;FPMH;Mass\nPump;12,5;0,4\nFan;7;1,125\nRelay;25;2\n;44,5;3,525"))
    assert problem.stages == ["Pump", "Fan", "Relay"]
