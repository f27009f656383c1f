"""Each question or warning names its cause and a flag; that flag settles it; and a clean table has none."""

import re

import pytest

import relmilp as rm
from relmilp.common.diagnostics import on_the_command_line
from tests.support import close, questions, refusal
from tests.three_parts import CLEAN, assert_read, keys_of, load

NO_UNIT = CLEAN.replace("MTBF (h)", "MTBF")
IN_YEARS = "Part,Qty,MTBF,Mass\nMotor,2,3,4.5\nSeal,5,14,0.25\n"


def with_column(header, *cells, base=CLEAN):
    return "".join(f"{line},{cell}\n" for line, cell in zip(base.splitlines(), (header, *cells), strict=True))


def with_outline(*numbers, header):
    return with_column(header, *numbers, base=CLEAN.replace("Motor", "Drive,1,50000,20\nMotor"))


# The table, more keys, what the question names, and the flag that it offers. The flag leads to the clean answer.
CURED = {
    "blank quantity": (CLEAN.replace("Blower,1", "Blower,"), {}, 'row 4 ("Blower")', "--default quantity=1"),
    "a sum at the end": (CLEAN + "Whole skid,1,7330,11.75\n", {}, '"Whole skid"', "--skip-rows 5"),
    "a sum at the top": (CLEAN.replace("Motor", "Skid,1,7300,11.8\nMotor"), {}, '"Skid"', "--skip-rows 2"),
    "a group's sum": (CLEAN.replace("Blower", "Drive,1,8000,10.25\nBlower"), {}, '"Drive"', "--skip-rows 4"),
    "nameless": (CLEAN + ",1,9000,2\n", {}, "row 5", "--skip-rows nameless"),
    "levels": (with_outline(0, 1, 1, 0, header="Level"), {}, '"Drive"', "--skip-rows parents"),
    "dotted levels": (with_outline(".1", "..2", "..2", ".1", header="BOM level"), {}, '"Drive"', "--skip-rows parents"),
    "outline numbers": (with_outline("1", "1.1", "1.2", "2", header="WBS"), {}, '"Drive"', "--skip-rows parents"),
    "indented names": (
        CLEAN.replace("Motor", "Drive,1,50000,20\n   Motor").replace("Seal", "   Seal"),
        {},
        '"Drive"',
        "--skip-rows parents",
    ),
    "a lone name": (CLEAN.replace("Seal", "Tank,,,\nSeal"), {}, '"Tank"', "--skip-rows 3"),
    "named like a total": (CLEAN + "Total flow meter,1,9000,2\n", {}, "row 5", "--skip-rows 5"),
    "a table above": ("Name,FIT\nchip,900\n\n" + CLEAN, {}, "row 1", "--header-row 4"),
    "a unit in the title": ("All times in days\n\n" + NO_UNIT, {}, 'row 1 says "days"', "--unit mtbf=h"),
    "a unit in a footnote": (NO_UNIT + "\n# MTBF (years)\n", {}, 'row 6 says "years"', "--unit mtbf=h"),
    "two quantities": (with_column("Total Qty", 4, 9, 1), {"stock": ""}, '"Total Qty"', '--column quantity="Qty"'),
    "a part called total": (CLEAN.replace("Seal", "Chlorine (total),1,9000,2\nSeal"), {}, "Chlorine", "--skip-rows 3"),
    "a unit in a remark": (with_column("Remark", "MTBF in days", "", "", base=NO_UNIT), {}, '"days"', "--unit mtbf=h"),
    "thousands in the title": (
        "MTBF in thousands\n" + CLEAN,
        {},
        "in thousands",
        '--confirm "scale-not-applied:MTBF (h)"',
    ),
    "not fitted": (with_column("DNP", "", "x", ""), {}, "taken as fitted", '--confirm "column-without-a-place:DNP"'),
    "a lookalike": (
        with_column("Service life (h)", 900, 900, 900),
        {},
        "life_limit",
        '--confirm "unknown-column:Service life (h)"',
    ),
    "kinds": (with_column("Scheme", "active", "standby", ""), {}, "redundancy", '--confirm "unknown-column:Scheme"'),
    "a total for a unit": (
        CLEAN.replace("Mass", "Total mass"),
        {"columns": {"mass": "Total mass"}},
        "one unit",
        '--confirm "total-as-unit-amount:Total mass (kg)"',
    ),
}
SETTLED = {
    "thousands": (
        CLEAN.replace("000,", ".000,")
        .replace("600,", ".600,")
        .replace("4.5", "4.500")
        .replace("0.25", "1")
        .replace("1.5", "2"),
        {},
        "24.000 is read as 24",
        '--decimal ","',
    ),
    "not a quantity": ("Part,Zq,MTBF,Mass\na,4,9000,1", {"stock": ""}, '"Zq"', "--default quantity=1"),
    "numbered rows": (
        "Part,MTBF,Mass,Nb\na,9000,1,1\nb,8000,1,2\nc,7000,1,3",
        {"stock": ""},
        '"Nb"',
        "--default quantity=1",
    ),
    "a count in a name": ("Part,MTBF,Mass\n2x Pump,9000,1", {}, "2x Pump", "--default quantity=1"),
    "modes": (
        "Part,Failure mode,FIT,Mass\na,leak,9,1\na,stuck,9,1",
        {"pool": ""},
        "row 3",
        '--confirm "row-for-each-mode:Failure mode"',
    ),
    "a base rate": (
        "Part,λb (FPMH),Pi Q,Mass,Qty\na,9,2.5,1,1",
        {"columns": {"failure_rate": "λb"}},
        "Pi Q",
        '--confirm "base-rate:λb (FPMH)"',
    ),
    "commas": ('Part,MTBF (h),Mass,Slots\na,"500,000",4,"1,2"', {}, "read as 500.", '--decimal "."'),
    "years as hours": (IN_YEARS, {}, 'row 2 ("Motor") expects 2,920 failures', "--unit mtbf=h"),
    "days as hours": ("Part,MTBF,Mass\na,1000,1\nb,1200,1\nc,9000,1", {}, '"MTBF" has no unit', "--unit mtbf=h"),
    "a yearly rate": ("Part,Failure rate,Mass\na,0.02,1", {}, "175 failures", "--unit failure_rate=1/h"),
    "field data": ("Part,Failures,Hours,Mass\na,9,40,1", {}, "2,080 failures", '--confirm "implausible-rate:Hours"'),
    "a life limit": (with_column("Life limit", 5, "", ""), {}, "replacements", "--unit life_limit=h"),
    "a default": ("Part,Mass,Qty\na,1,1", {"defaults": {"mtbf": 4}}, "default mtbf", '--default mtbf="4 y"'),
    "AFR": ("Part,AFR,Mass\na,1.5,1", {}, "not as per cent", "--unit failure_rate=1/y"),
    "a scale": ("Part,k life,Mass\na,9000,1", {"columns": {"mtbf": "k life"}}, 'says "k"', "--unit mtbf=h"),
    "one cell's unit": ("Part,MTBF,Mass\na,9000,1\nb,900 d,1", {}, "other cells are in d", "--unit mtbf=h"),
    "absurd though stated": (
        "Part,MTBF (h),Mass\na,1,1",
        {},
        "8,760 failures",
        '--confirm "implausible-rate:MTBF (h)"',
    ),
    "points in a resource": ("Part\tMTBF\tMass\na\t9000\t1.250", {}, "1.250 is read as 1.25", '--decimal "."'),
    "points in a time": ("Part,MTBF (h),Mass\na,900.000,1", {}, "read as 900", '--decimal "."'),
    "mixed units": (
        "Part,MTBF,Mass,Mass unit\na,9000,1,kg\nb,9000,300,g",
        {"limits": {"mass": 9000}},
        "g are converted to kg",
        "--unit mass=kg",
    ),
    "two units": ("Part,MTBF (h),Unit,Mass\na,9000,days,1", {}, "says days", '--confirm "units-disagree:MTBF (h)"'),
    "a short mission": (CLEAN, {"mission": 2}, "read as 2 h", '--mission "2 h"'),
    "a mission in days": ("Part,MTBF (d),Mass\na,90,1", {"mission": 730}, "is in d", '--mission "730 h"'),
    "kept": (CLEAN + ",1,9000,2\n", {}, "row 5", "--keep-rows nameless"),
    "a kept sum": (CLEAN + "Skid,1,7330,11.75\n", {}, "Skid", "--keep-rows 5"),
}


@pytest.mark.parametrize("case", CURED | SETTLED)
def test_a_question_and_its_flag(table, case):
    text, keys, cause, flag = (CURED | SETTLED)[case]
    path = table(text)
    with on_the_command_line():
        (question,) = questions(lambda: load(path, **keys))
    assert cause in question.message and flag in question.message
    added = {key: keys.get(key, {}) | new if isinstance(new, dict) else new for key, new in keys_of(flag).items()}
    settled = load(path, strict=True, **keys | added)
    if case in CURED:
        assert_read(settled)
    if header := re.fullmatch(r'--confirm "[\w-]+:(.*)"', flag):
        assert load(path, **keys, confirm=[header[1]]).warnings == []


@pytest.mark.parametrize(
    "header", ["Aantal", "数量", "No.", "# fitted", "Installed (per rack)", "N", "#", "Population"]
)
def test_a_quantity_under_an_unknown_header_is_asked_about(table, header):
    path = table(CLEAN.replace("Qty", header))
    first = questions(lambda: load(path))[0]
    assert (first.code, first.column) == ("quantity-not-found", header)
    assert f'columns={{"quantity": "{header}"}}' in first.message
    assert_read(load(path, strict=True, **first.remedies[0].keys))


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        (with_column("K-factor", 3, 3, 3), {"defaults": {"k_factor": 1}}, '"K-factor" fills every row'),
        (CLEAN, {"target": None}, "no target"),
        (CLEAN, {"defaults": {"reliability": 0.9}}, "every row has a rate"),
    ],
    ids=["an idle default", "no target", "an idle rate"],
)
def test_a_warning_stops_only_a_strict_problem(table, text, keys, cause):
    problem = load(table(text), **keys)
    (warning,) = problem.warnings
    assert cause in warning and warning in problem.notes
    with refusal("strict", cause):
        problem.replace(strict=True)


def test_a_bare_default_beside_a_column_in_days(table):
    path = table("Part,MTBF (d),Mass\na,900,1\nb,,1")
    keys = {"defaults": {"mtbf": 9000}}
    (question,) = questions(lambda: load(path, **keys))
    assert "default mtbf" in question.message and "is in d" in question.message
    in_hours = load(path, **keys | question.remedies[0].keys)
    assert [stage["expected_failures"] for stage in rm.evaluate(in_hours, [1, 1]).stages] == close(
        [365 / 900, 8760 / 9000]
    )


def test_a_column_may_give_way_to_its_default(table):
    problem = load(table(with_column("K-factor", 3, 3, 3)), defaults={"k_factor": 1})
    assert 'columns={"k_factor": ""}' in problem.warnings[0]
    assert_read(problem.replace(columns={"k_factor": ""}))


def test_quantities_multiply_down_the_levels(table):
    rows = "1,Drive,2,,\n2,Motor,1,24000,4.5\n1,Seal,5,120000,0.25\n1,Blower,1,87600,1.5\n"
    problem = load(table(f"Level,Part,Qty,MTBF (h),Mass (kg)\n{rows}"))
    assert_read(problem)
    assert 'quantities multiply down its levels: row 3 ("Motor")' in " ".join(problem.notes)


NO_QUANTITY = re.sub(r"(?m)^(\w+),\w+,", r"\1,", CLEAN)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        NO_UNIT,
        "Spares for a 2 year mission\nAnnual review\n" + NO_UNIT,
        with_column("Failure mode,Failure effect,Rate source", *["stuck,no flow,handbook"] * 3),
        with_column("Qty on hand", 3, 0, 7),
        with_column("Total cost,Life cycle cost,Annual usage", "20,9,400", "30,9,5", "40,9,6"),
        with_column("Quality level,Grade,Unit", "1,A,EA", "2,D,EA", "2,A,EA"),
        with_column("Status", *["Active"] * 3),
        pytest.param(with_column("End of life", 2031, 2029, 2035), id="a year"),
        with_column("Unit", "pcs", "m", "pcs"),
        pytest.param(with_column("TRL,Qty per pack", "6,10", "9,50", "7,5", base=NO_QUANTITY), id="a pack size"),
        "Part,Qty,FIT,Mass\na,1,1000,1\nb,1,1000,1\nc,1,2000,2\nd,1,700,0.4",
        CLEAN + "Drive total,8,7330,11.75\n",
        CLEAN + "Filter,1,200,0.1\n",
        with_column("No.,Find no,Part number", "1,30,4100", "2,10,4007", "3,20,4200", base=NO_QUANTITY),
        with_column("Power (W),Cost,Lead time,Year,On hand", *["5,20,6,2019,3"] * 3, base=NO_QUANTITY),
        "Part,MTBF,Mass\na,9000,4.355\nb,9000,28.668",
        "Part,MTBF,Mass\na,9000,1\nb,9000,1\nc,9000,2\nd,4500,1",
    ],
)
def test_a_clean_table_is_quiet(table, text):
    assert load(table(text)).warnings == []


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Failure mode ratio", 0.5), ("Total failure rate", 9), ("Shelf life (months)", 24), ("Duty rate (%)", 4)],
)
def test_an_unread_time_rate_or_share_is_asked_about(table, header, cell):
    path = table(with_column(header, cell, cell, cell))
    (question,) = questions(lambda: load(path))
    assert (question.code, question.column) == ("unknown-column", header)
    assert_read(load(path, **question.remedies[-1].keys))


def test_a_column_of_ones_may_be_the_stock(table):
    path = table(with_column("Shelf", 1, 1, 1, base=NO_QUANTITY))
    (question,) = questions(lambda: load(path))
    assert (question.code, question.column) == ("stock-not-found", "Shelf")
    masses = [rm.evaluate(load(path, **answer.keys), [2, 2, 2]).use["mass"] for answer in question.remedies]
    assert masses == [0, 6.25]


def test_leaving_out_a_key_is_no_blank():
    rows = [{"part": "a", "reliability": 0.9, "quantity": 2}, {"part": "b", "reliability": 0.9}]
    assert rm.Problem(rows).warnings == []
    (question,) = questions(lambda: rm.Problem([rows[0], rows[1] | {"quantity": None}]))
    assert question.code == "quantity-blank" and '"b"' in question.message


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (CLEAN.replace("Motor", "Drive,,,\nMotor").replace("Blower", "Air,,,\nBlower"), '2 ("Drive"), 5 ("Air")'),
        (CLEAN.replace("Blower", "AIR SIDE\nBlower"), "a section heading"),
        (CLEAN.replace("Blower", "Heater,0,,\nBlower"), '4 ("Heater"): the quantity is 0'),
        (CLEAN + "Heater,0 off,9000,1\n", "the quantity is 0"),
        (
            CLEAN.replace("Part", "Baugruppe")
            .replace("Qty", "Qty,Site")
            .replace(",2,", ",2,A,")
            .replace(",5,", ",5,A,")
            .replace(",1,", ",1,B,"),
            '"Baugruppe" is used',
        ),
    ],
)
def test_a_note_is_enough(table, text, note):
    problem = load(table(text))
    assert_read(problem)
    assert note in " ".join(problem.notes)


def test_a_name_alone_is_a_part_where_a_default_gives_its_rate(table):
    path = table("Part,Qty,Reliability\nA,,\nb,1,0.8")
    (question,) = questions(lambda: rm.load(path, defaults={"reliability": 0.9}))
    assert (question.code, question.rows) == ("quantity-blank", (2,))
    assert rm.load(path, defaults={"reliability": 0.9, "quantity": 1}).stages == ["A", "b"]


@pytest.mark.parametrize("marker", ["", "0", "-1", "-", "n/a"])
def test_unrated_rows(table, marker):
    path = table(
        with_column("Life limit (d)", "", "", "", 100, "", base=CLEAN + f"Tank,2,{marker},40\nFrame,1,{marker},\n")
    )
    with refusal("row 5", "skip_unrated"):
        load(path)
    problem = load(path, skip_unrated=True)
    result, without = rm.solve(problem), rm.solve(load(table(CLEAN)))
    # Each of the two tanks is replaced on days 100, 200 and 300.
    assert (result.unreliability, result.use["mass"]) == (close(without.unreliability), without.use["mass"] + 240)
    assert 'never to fail at random: rows 5 ("Tank"), 6 ("Frame")' in " ".join(problem.notes)
    assert result.warnings == []


def test_a_rate_that_is_not_known_yet_is_not_unrated(table):
    with refusal("TBD"):
        load(table(CLEAN + "Tank,1,TBD,40\n"), skip_unrated=True)


def test_header_row(table):
    path = table(CLEAN + "\nName,FIT,Cost\nchip,900,3\n")
    with refusal("row 6", "header_row"):
        load(path)
    assert_read(load(path, header_row=1))
    assert rm.load(path, mission="1 h", header_row=6).stages == ["chip"]
    assert load(path, header_row=1).replace(header_row=6, minimize="cost").stages == ["chip"]
    path = table("preamble\n" * 70 + CLEAN.replace(",", ";"))
    with refusal("header_row"):
        load(path)
    assert_read(load(path, header_row=71))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"header_row": 9}, ["header_row", "9"]),
        ({"header_row": "two"}, ["header_row", "two"]),
        ({"skip_rows": [9]}, ["skip_rows", "no row 9"]),
        ({"skip_rows": "hiden"}, ["hiden", "hidden"]),
        ({"skip_rows": "2-4"}, ["no rows left"]),
        ({"skip_rows": [2], "keep_rows": "2-3"}, ["both", "2"]),
        ({"confirm": ["Weight"]}, ["confirm", "Weight"]),
        ({"strict": "yes"}, ["strict", "true or false"]),
    ],
    ids=str,
)
def test_bad_keys(table, keys, words):
    with refusal(*words):
        load(table(CLEAN), **keys)


def test_a_kept_row_is_a_part_whatever_its_name(table):
    assert load(table(CLEAN + "Total,1,9000,2\n"), keep_rows=[5]).stages[-1] == "Total"


def test_files_may_name_rows_by_number_where_the_name_column_is_a_guess(table, tmp_path):
    path = table("Thing,mtbf,mass\nMotor,9000,1\nSeal,9000,2\n")
    problem = load(path, constraints=[{"formula": "n['row 2']", "max": 9}])
    (tmp_path / "design.csv").write_text(
        "Thing,mtbf,mass,Recommended units,Recommended for stage\nSeal,9000,2,4,row 3\nMotor,9000,1,6,row 2\n"
    )
    assert rm.evaluate(problem, tmp_path / "design.csv").design == {"Motor": {"Motor": 6}, "Seal": {"Seal": 4}}
