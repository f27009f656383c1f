"""Open-PSA models, against the formulas of the format's specification."""

import json
import math

import pytest

import relmilp as rm
from tests.support import close, questions, refusal, run, units

YEAR = 8760


def gate(name, formula):
    return f'<define-gate name="{name}">{formula}</define-gate>'


def event(name, law):
    return f'<define-basic-event name="{name}">{number(law) if isinstance(law, float) else law}</define-basic-event>'


def number(value):
    return f'<float value="{value}"/>'


def parameter(name, value, unit=""):
    return f'<define-parameter name="{name}"' + f' unit="{unit}"' * bool(unit) + f">{value}</define-parameter>"


def of(kind, *inputs):
    inside = "".join(own if own.startswith("<") else f'<event name="{own}"/>' for own in inputs)
    return f"<{kind}>{inside}</{kind.split()[0]}>"


A_OR_B = gate("top", of("or", "a", "b"))
DATA = event("a", 0.1) + event("b", 0.2)
MISSION = "<system-mission-time/>"
GROUP = (
    '<define-CCF-group name="pumps" model="beta-factor">'
    '<members><basic-event name="a"/><basic-event name="b"/></members>'
    f'<distribution>{{}}</distribution><factor level="2">{number(0.1)}</factor></define-CCF-group>'
)


@pytest.fixture
def written(tmp_path):
    """Each piece is on a line of its own, from line 2."""

    def write(*pieces, name="tree.xml"):
        (tmp_path / name).write_text("\n".join(["<opsa-mef>", *pieces, "</opsa-mef>"]), encoding="utf-8")
        return tmp_path / name

    return write


def risk(path, **keys):
    return rm.solve(rm.load(path, **keys)).unreliability


def test_nested_formulas_votes_and_remarks(written):
    vote = of('atleast min="2"', "a", "b", of("and", "c", "d"))
    remarks = '<label>Any <b>text</b></label><attributes><attribute name="room" value="3"/></attributes>'
    path = written(gate("top", remarks + vote), DATA, event("c", 0.5), event("d", 0.6))
    assert risk(path) == close(0.1 * 0.2 + (0.1 * 0.8 + 0.9 * 0.2) * 0.3)


@pytest.mark.parametrize(("value", "expected"), [("", 0.1), ("false", 0.1), ("true", 0.28)])
def test_house_events(written, value, expected):
    house = '<define-house-event name="on">' + f'<constant value="{value}"/>' * bool(value) + "</define-house-event>"
    problem = rm.load(written(gate("top", of("or", "a", of("and", "b", "on"))), DATA, house))
    assert rm.solve(problem).unreliability == close(expected)
    assert f'House events that are {value or "false"}: "on".' in problem.notes


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ('<parameter name="same"/>', 0.03),
        (of("exponential", number(1e-5), MISSION), -math.expm1(-1e-5 * YEAR)),
        (of("exponential", number(1e-5), '<int value="24"/>'), -math.expm1(-24e-5)),
        (of("exponential", number(1e-5), number(0)), 0),
        (of("Weibull", number(5e4), number(2), number(0), MISSION), -math.expm1(-((YEAR / 5e4) ** 2))),
        (of("Weibull", number(5e4), number(0.7), number(760), MISSION), -math.expm1(-(0.16**0.7))),
        (of("Weibull", number(500), number(3), number(100), number(350)), -math.expm1(-0.125)),
        (of("Weibull", number(500), number(3), number(9000), MISSION), 0),
    ],
)
def test_laws(written, law, expected):
    parameters = [parameter("p", number(0.03)), parameter("same", '<parameter name="p"/>')]
    parameters.append(parameter("yearly", number(0.02), "years-1"))
    path = written(gate("top", '<basic-event name="a"/>'), event("a", law), *parameters)
    assert risk(path, mission="1 y") == close(expected)


def test_a_parameters_unit_is_converted_once_it_is_confirmed(written):
    law = of("exponential", '<parameter name="yearly"/>', MISSION)
    path = written(gate("top", of("or", "a")), event("a", law), parameter("yearly", number(0.02), "years-1"))
    (question,) = questions(lambda: rm.load(path, mission="1 y"))
    assert question.code == "model-units" and "years-1" in question.message
    assert risk(path, mission="1 y", **question.remedies[0].keys) == close(-math.expm1(-0.02))


@pytest.mark.parametrize("law", [of("exponential", number(1e-5), MISSION), of("Weibull", *[number(2)] * 3, MISSION)])
def test_the_mission_time_is_never_assumed(written, law):
    with refusal("mission"):
        rm.load(written(A_OR_B, event("a", law), event("b", 0.1)))


def test_a_rate_stays_a_rate_so_that_standby_is_exact(written):
    path = written(gate("top", of("or", "a")), event("a", of("exponential", number(1e-4), MISSION)))
    problem = rm.load(path, mission=5000, parts=[{"part": "a", "redundancy": "standby"}])
    assert rm.evaluate(problem, [2]).reliability == close(math.exp(-0.5) * 1.5)
    assert rm.evaluate(problem.replace(mission=10_000), [2]).reliability == close(math.exp(-1) * 2)


@pytest.mark.parametrize("law", [number(-math.expm1(-0.05)), of("exponential", number(5e-4), MISSION)])
def test_a_beta_factor_group(written, law):
    path = written(gate("top", of("and", "a", "b")), GROUP.format(law))
    q = -math.expm1(-0.05)
    assert risk(path, mission=100) == close(1 - (1 - 0.1 * q) * (1 - (0.9 * q) ** 2))
    result = rm.solve(rm.load(path, mission=100, defaults={"cost": 1, "max_units": 2}, limits={"cost": 100}))
    assert {stage["stage"]: stage["units"] for stage in result.stages} == {"a": 2, "b": 2, "pumps": 1}
    assert result.use == {"cost": 4}


@pytest.mark.parametrize(
    "structure",
    [
        {"gates": {"both": {"and": ["a", "b"]}}, "top": "both"},
        {"blocks": "parallel(a, b)"},
        {"paths": [["a"], ["b"]]},
        {"edges": [["in", "out", "a"], ["in", "out", "b"]]},
    ],
)
def test_a_member_brings_its_common_cause_into_the_problem_files_structure(written, structure):
    path = written(A_OR_B, GROUP.format(number(0.02)))
    assert risk(path, structure=structure) == close(1 - (1 - 0.002) * (1 - 0.018**2))


SHIFTED = of("Weibull", number(1000), number(2), number(600), MISSION)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (
            GROUP.format(of("exponential", number(1e-4), MISSION)),
            1 - (1 - 0.1 * (q := 1 - math.exp(-0.15))) * (1 - 0.9 * q) ** 2,
        ),
        (event("a", SHIFTED) + event("b", 0.0), 1 - math.exp(-(0.9**2))),
    ],
)
def test_default_stresses_reach_a_law_in_a_group_or_with_a_shift(written, data, expected):
    problem = rm.load(written(A_OR_B, data), mission=1000, defaults={"k_factor": 3, "duty_cycle": 0.5})
    assert (rm.solve(problem).unreliability, problem.warnings) == (close(expected), [])
    by_the_factor = problem.replace(defaults=None, rate_factor=1.5, parts=[{"part": "a", "k_factor": 1}])
    assert rm.evaluate(by_the_factor, {"a": 1}).unreliability == close(expected)
    with refusal("k_factor", "Include it in the model's law"):
        problem.replace(parts=[{"part": "a", "k_factor": 2}])


@pytest.mark.parametrize("redundancy", ["spares", "standby"])
def test_a_shift_is_not_taken_once_for_several_lives_in_a_row(written, redundancy):
    path = written(A_OR_B, event("a", SHIFTED), event("b", 0.0))
    with refusal(redundancy, "with a shift", "Write active"):
        rm.load(path, mission=1000, parts=[{"part": "a", "redundancy": redundancy}])
    active = rm.load(path, mission=1000, parts=[{"part": "a"}])
    assert rm.evaluate(active, {"a": 2}).unreliability == close(math.expm1(-0.16) ** 2)


def test_a_rows_rate_that_drops_the_laws_own_time_is_asked_about(written):
    path = written(A_OR_B, event("a", of("exponential", number(1e-4), number(720))), event("b", 0.0))
    row = {"part": "a", "failure_rate [1/h]": 1e-4}
    (question,) = questions(lambda: rm.load(path, mission="1 y", parts=[row]))
    assert "a time of its own" in question.message
    assert questions(lambda: rm.load(path, defaults={"mission": "1 y"}, parts=[row])) == [question]
    confirmed = rm.load(path, mission="1 y", parts=[row], **question.remedies[0].keys)
    assert rm.evaluate(confirmed, {"a": 1}).reliability == close(math.exp(-1e-4 * YEAR))
    assert not rm.load(path, parts=[row | {"mission [h]": 720}]).warnings
    assert not rm.load(path, mission=720, parts=[row]).warnings


@pytest.mark.parametrize(("slip", "meant"), [("Inner", "inner"), ("pmup", "pump"), ("seal", "tree.seal")])
def test_a_misspelt_name_does_not_become_an_event_in_silence(written, slip, meant):
    private = f'<define-fault-tree name="tree" role="private">{event("seal", 0.1)}</define-fault-tree>'
    path = written(gate("top", of("or", "a", slip)), gate("inner", of("or", "b")), DATA, event("pump", 0.1), private)
    (question,) = questions(lambda: rm.load(path, structure={"top": "top"}, defaults={"unreliability": 0.01}))
    assert f'Is "{slip}" meant to be "{meant}"?' in question.message and "line 2" in question.message
    with refusal(f'Did you mean "{meant}"?'):
        rm.load(path, structure={"top": "top"})


def test_a_name_in_the_problem_file_that_just_misses_a_member_is_not_passed_over(written):
    path = written(f'<define-fault-tree name="t" role="private">{GROUP.format(number(0.02))}</define-fault-tree>')
    whole = rm.load(path, structure={"blocks": "parallel('t.a', 't.b')"})
    assert (rm.solve(whole).unreliability, whole.warnings) == (close(1 - 0.998 * (1 - 0.018**2)), [])
    short = {"blocks": "parallel(a, B)"}
    with refusal('no stage or gate "a"', 'mean "t.a"'):
        rm.load(path, structure=short)
    rows = {"parts": [{"part": "a"}, {"part": "B"}], "defaults": {"unreliability": 0.1}}
    asked = questions(lambda: rm.load(path, structure=short, **rows))
    assert 'Is "a" meant to be "t.a"? Is "B" meant to be "t.b"?' in asked[0].message
    with refusal("no <define-gate>"):
        rm.load(path)


@pytest.mark.parametrize("name", ["pumps", "a"])
def test_a_gate_of_the_problem_file_may_not_hide_an_event(written, name):
    with refusal(f'"{name}"', "has the same name"):
        rm.load(written(A_OR_B, GROUP.format(number(0.02))), structure={"gates": {name: {"or": ["b"]}}, "top": "top"})


def test_a_model_of_gates_alone_takes_the_default_with_no_warning(written):
    assert not rm.load(written(A_OR_B), defaults={"unreliability": 0.01}).warnings


def test_a_house_event_may_be_negated(written):
    path = written(
        gate("top", of("or", "a", of("and", "b", of("not", "off")))), DATA, '<define-house-event name="off"/>'
    )
    assert risk(path) == close(0.28)


def test_a_row_with_a_gates_name_is_refused_as_that(written):
    with refusal("both a gate and a row"):
        rm.load(written(A_OR_B, DATA), parts=[{"part": "top", "cost": 1}])


def test_a_comment_may_speak_of_a_spreadsheet(written):
    assert risk(written("<!-- made from a spreadsheet -->", A_OR_B, DATA)) == close(0.28)


@pytest.mark.parametrize(("name", "chance"), [("a", 0.1), ("plant.a", 0.7)])
def test_a_name_is_not_looked_for_in_the_containers_between(written, name, chance):
    private = event("a", 0.7).replace('name="a"', 'name="a" role="private"')
    train = f'<define-component name="train">{gate("top", of("and", name, "b"))}</define-component>'
    path = written(f'<define-fault-tree name="plant">{private}{train}</define-fault-tree>', DATA)
    assert risk(path) == close(chance * 0.2)


def test_nor_is_a_parameter(written):
    private = parameter("q", number(0.7)).replace('name="q"', 'name="q" role="private"')
    inside = gate("top", of("or", "c")) + event("c", '<parameter name="q"/>')
    plant = f'<define-fault-tree name="plant">{private}<define-component name="train">{inside}</define-component>'
    assert risk(written(f"{plant}</define-fault-tree>", parameter("q", number(0.1)))) == close(0.1)


def test_the_member_of_a_private_group_is_not_its_public_namesake(written):
    inside = gate("both", of("and", "a", "b")) + GROUP.format(number(0.02))
    tree = f'<define-fault-tree name="t" role="private">{inside}</define-fault-tree>'
    path = written(tree, gate("top", of("or", "t.both", "a")), event("a", 0.1))
    assert risk(path) == close(1 - 0.9 * 0.998 * (1 - 0.018**2))


def test_private_names_stay_apart(written):
    def train(name, chance):
        inside = gate("down", of("or", "pump", "a")) + event("pump", chance)
        return f'<define-component name="{name}" role="private">{inside}</define-component>'

    top = gate("top", of("and", "A.down", "plant.B.down"))
    problem = rm.load(
        written('<define-fault-tree name="plant">', top, train("A", 0.5), train("B", 0.4), "</define-fault-tree>", DATA)
    )
    assert sorted(problem.stages) == ["a", "plant.A.pump", "plant.B.pump"]
    assert rm.solve(problem).unreliability == close(0.1 + 0.9 * 0.2)


def test_several_files(written, tmp_path):
    data = written(f"<model-data>{DATA}</model-data>", name="data.xml")
    assert risk(written(A_OR_B, '<include file="data.xml"/>')) == close(0.28)
    written(A_OR_B)
    (tmp_path / "p.toml").write_text('[structure]\nopen_psa = ["tree.xml", "data.xml"]')
    problem = rm.load(tmp_path / "p.toml")
    data.unlink()
    assert rm.solve(problem.replace(name="not read again")).unreliability == close(0.28)


def test_the_last_definition_holds_once_it_is_confirmed(written):
    path = written(A_OR_B, DATA, event("a", 0.5))
    (question,) = questions(lambda: rm.load(path))
    assert "line 4" in question.message and "line 3" in question.message
    assert risk(path, **question.remedies[0].keys) == close(0.6)


def test_a_row_replaces_the_models_figure_and_a_blank_does_not(written, table):
    parts = table("Name,Reliability (%),cost\na,99,1\nb,,1\n")
    problem = rm.Problem(parts, defaults={"unreliability": 0.5}, structure={"open_psa": written(A_OR_B, DATA)})
    assert rm.evaluate(problem, [1, 1]).reliability == close(0.99 * 0.8)


def test_an_event_with_no_row_takes_no_default(written):
    defaults = {"min_units": 2, "max_units": 3, "common_cause": 0.1}
    keys = {"parts": [{"part": "a", "cost": 2}], "defaults": defaults, "limits": {"cost": 100}}
    result = rm.solve(rm.load(written(A_OR_B, DATA), **keys))
    assert (units(result), result.use, result.stages[1]["unreliability"]) == ([3, 1], {"cost": 6}, close(0.2))
    assert not result.warnings and not [note for note in result.notes if 'holds back "b"' in note]


def test_unless_the_defaults_give_it_resources(written):
    keys = {"parts": [{"part": "a", "cost": 2, "mass": 1}], "defaults": {"cost": 1}, "limits": {"cost": 7}}
    problem = rm.load(written(A_OR_B, DATA), **keys)
    assert units(rm.solve(problem)) == [2, 3]
    with refusal('column "mass"', "is blank", 'no row for the model\'s "b"'):
        problem.with_limits(mass=3)


def test_a_design_table_serves_as_the_design_and_as_the_parts(written, tmp_path):
    path = written(gate("top", of("or", "Total", of("and", "a", "b"))), GROUP.format(number(0.1)), event("Total", 0.01))
    keys = {"defaults": {"max_units": 3}, "limits": {"cost": 4}}
    problem = rm.load(path, parts=[{"part": "a", "cost": 1}, {"part": "b", "cost": 1}], **keys)
    expected = close(1 - 0.99 * 0.99 * (1 - 0.09**4))
    rm.save(rm.solve(problem), design := tmp_path / "design.csv")
    assert rm.evaluate(problem, design).unreliability == expected
    assert rm.evaluate(problem, {"a": 2, "b": 2}).unreliability == expected
    assert risk(path, parts=design, **keys) == expected
    assert rm.evaluate(rm.load(path)).unreliability == close(1 - 0.99 * 0.99 * (1 - 0.09**2))


def test_a_common_cause_with_a_row_stays_one_unit(written):
    path = written(gate("top", of("and", "a", "b")), GROUP.format(number(0.1)))
    parts = [{"part": "pumps", "unreliability": 0.5, "cost": 1}]
    assert risk(path, parts=parts, defaults={"max_units": 3}, limits={"cost": 9}) == close(1 - 0.5 * (1 - 0.09**2))


def test_an_event_with_no_row_and_no_law_takes_the_default_law_once_it_is_confirmed(written):
    path = written(A_OR_B, event("a", 0.1))
    (question,) = questions(lambda: rm.load(path, defaults={"unreliability": 0.2}))
    assert 'nothing defines "b"' in question.message
    assert risk(path, defaults={"unreliability": 0.2}, **question.remedies[0].keys) == close(0.28)


def test_a_default_that_reaches_no_event_is_warned_of(written):
    (warning,) = rm.load(written(A_OR_B, DATA), defaults={"max_units": 3}).warnings
    assert 'defaults={"cost": 1}' in warning


def test_an_event_with_no_row_uses_nothing_of_a_formula(written):
    keys = {"parts": [{"part": "a"}], "resources": {"space": "2 * n"}, "limits": {"space": 4}}
    assert units(rm.solve(rm.load(written(A_OR_B, DATA), **keys))) == [2, 1]


def test_availability(written):
    path = written(A_OR_B, event("a", of("exponential", number(1e-3), MISSION)), event("b", 0.2))
    problem = rm.load(path, measure="availability", parts=[{"part": "a", "mttr": 10}])
    assert rm.evaluate(problem, {"a": 1}).value == close(0.8 / 1.01)
    by_default = rm.load(path, measure="availability", defaults={"mttr": 10}, skip_unrated=True)
    assert rm.evaluate(by_default).value == close(0.8 / 1.01)


def test_a_default_mission_reaches_a_group(written):
    path = written(A_OR_B, GROUP.format(of("exponential", number(1e-4), MISSION)))
    assert risk(path, mission=10, defaults={"mission": 5000}) == risk(path, mission=5000)
    with refusal("must share one mission time"):
        rm.load(path, mission=10, parts=[{"part": "a", "mission": 5000}])


def test_a_fixed_option_of_several_units_needs_its_own_figure(written):
    with refusal("for one unit"):
        rm.load(written(A_OR_B, DATA), parts=[{"part": "a", "units": 2}])


def test_a_saved_design_keeps_an_event_with_no_row_that_was_changed(written, tmp_path):
    problem = rm.load(written(A_OR_B, DATA), parts=[{"part": "a"}])
    rm.save(rm.evaluate(problem, {"a": 1, "b": 2}), tmp_path / "design.csv")
    assert units(rm.evaluate(problem, tmp_path / "design.csv")) == [1, 2]


@pytest.mark.parametrize(
    "law", [of("Weibull", number(1000), number(1), number(100), MISSION), of("exponential", number(7.5e-4), number(9))]
)
def test_a_rows_mission_comes_before_the_laws_time(written, law):
    problem = rm.load(written(gate("top", of("or", "a")), event("a", law)), parts=[{"part": "a", "mission": 400}])
    assert rm.evaluate(problem, [1]).reliability == close(math.exp(-0.3))


def test_the_mission_counts_in_a_group(written):
    problem = rm.load(written(A_OR_B, GROUP.format(of("exponential", number(1e-5), MISSION))), mission="1 y")
    assert not [note for note in problem.notes if "no effect" in note]


def test_the_column_that_names_the_events_is_offered(written, table):
    with refusal("not a basic event", 'columns={"part": "Tag"}'):
        rm.load(written(A_OR_B, DATA), parts=table("Tag,Description,cost\na,Feed pump,1\nb,Check valve,1\n"))


def test_alternatives_for_an_event(written):
    parts = [{"stage": "a", "part": "old", "cost": 1}, {"stage": "a", "part": "new", "cost": 2, "unreliability": 1e-3}]
    assert risk(written(A_OR_B, DATA), parts=parts, limits={"cost": 2}) == close(1 - 0.999 * 0.8)


def test_a_misspelt_row_is_refused(written):
    with refusal('"pmup"', 'mean "pump"'):
        rm.load(written(gate("top", of("or", "pump")), event("pump", 0.1)), parts=[{"part": "pmup", "cost": 1}])


def test_another_top_and_gates_of_the_problem_file(written):
    path = written(A_OR_B, gate("both", of("and", "a", "c")), DATA, event("c", 0.5))
    problem = rm.load(path, structure={"top": "both"})
    assert (problem.stages, rm.solve(problem).unreliability) == (["a", "c"], close(0.05))
    either = problem.replace(structure={"open_psa": path, "gates": {"any": {"or": ["top", "both"]}}})
    assert rm.solve(either).unreliability == close(0.28)


@pytest.mark.parametrize(
    ("piece", "words"),
    [
        *((gate("g", of(kind, "a", "b")), [f"<{kind}>", "more reliable part"]) for kind in ("xor", "nand", "imply")),
        (gate("g", of("or", "a", of("not", "b"))), ["<not>"]),
        (gate("g", of("inhibit", "a", "b")), ["<inhibit>"]),
        (gate("g", of("or")), ["no inputs"]),
        (gate("g", of("or", "a") + of("or", "b")), ["<define-gate>", "has 2"]),
        (gate("g", of('atleast min="3"', "a", "b")), ['min="3"']),
        (gate("g", of('atleast min="2"', "a", "a", "b")), ["two votes"]),
        (gate("g", '<label><event name="a"/></label>' + of("or", "b")), ["<event>", "inside a remark"]),
        (gate("g", of("or", "a")), ['"top", "g" feed no other', 'top = "top"']),
        (
            parameter("p", of("exponential", number(1), number(1)), "years-1") + event("c", '<parameter name="p"/>'),
            ["years-1"],
        ),
        (gate("g", of('or negate="true"', "a", "b")), ['"negate"']),
        (gate("g", '<gate name="nowhere"/>'), ['"nowhere" is not defined']),
        (gate("g", '<gate name="a"/>'), ["is a basic-event"]),
        (gate("g", of("or", "g", "top")), ["g -> g"]),
        (gate("g", of("or", "top", "c")), ['"c" has no probability']),
        (gate("a", of("or", "b")), ["also a basic-event"]),
        (event("c", "0.1"), ['the text "0.1"']),
        *((event("c", number(value)), ["not a probability"]) for value in ("1.5", "-0.1", "nan", "0,1")),
        *(
            (event("c", of(kind, number(1))), [f"<{kind}>"])
            for kind in ("GLM", "periodic-test", "mul", "lognormal-deviate")
        ),
        (event("c", of("exponential", number(1))), ["<exponential>", "takes 2"]),
        (event("c", '<parameter name="p"/>'), ['"p" is not defined']),
        (parameter("p", '<parameter name="p"/>'), ["defined in terms of itself"]),
        (parameter("p", number(0.1), "hours") + event("c", '<parameter name="p"/>'), ["used as a probability"]),
        (GROUP.format(number(0.1)).replace("beta-factor", "MGL"), ['"MGL"']),
        (GROUP.format(number(0.1)).replace('"2"', '"7"'), ['level="7"']),
        (GROUP.format(number(0.1)).replace('<basic-event name="a"/>', ""), ["two basic events"]),
        (GROUP.format(number(0.1)), ['"a"', "Keep one"]),
        *((f'<{tag} name="x"/>', [f"<{tag}>"]) for tag in ("define-event-tree", "define-substitution")),
        ('<include file="tree.xml"/>', ["being included"]),
        ('<include file="none.xml"/>', ["none.xml"]),
        (gate("g", "<or>" * 100 + "</or>" * 100), ["limit of 100"]),
        (gate("g", "<or>" * 5000 + "</or>" * 5000), ["limit of 100"]),
        ("<define-gate name=g/>", ["not valid XML"]),
    ],
)
def test_what_is_not_read_is_an_error_with_its_line(written, piece, words):
    with refusal("tree.xml", "line 4", *words):
        rm.load(written(A_OR_B, DATA, piece))


def test_a_top_event_that_is_certain_is_refused(written):
    with refusal("always happens"):
        rm.load(written(gate("top", of("or", "a", '<constant value="true"/>')), DATA))


@pytest.mark.parametrize("doctype", ['[<!ENTITY more "0.1">]', '[<!ENTITY more SYSTEM "data.xml">]', 'SYSTEM "x.dtd"'])
def test_entities_are_not_expanded(written, doctype):
    path = written(A_OR_B, DATA, event("c", number("0.&more;1")))
    path.write_text(f"<!DOCTYPE opsa-mef {doctype}>{path.read_text()}")
    with refusal("entities are not expanded"):
        rm.load(path)


def test_a_declared_default_is_not_ignored(written):
    path = written(A_OR_B, DATA)
    path.write_text(f'<!DOCTYPE opsa-mef [<!ATTLIST define-parameter unit CDATA "years">]>{path.read_text()}')
    with refusal("declarations are not read"):
        rm.load(path)


def test_namespaces_and_comments_make_no_difference(written):
    path = written("<!-- a remark -->", A_OR_B, "<?editor fold?>", DATA)
    schema = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="urn:mef mef.xsd"'
    path.write_text(path.read_text().replace("<opsa-mef>", f'<opsa-mef xmlns="urn:mef" {schema}>'))
    assert risk(path) == close(0.28)


def test_a_model_past_the_limits_is_refused(written):
    written(name="empty.xml")
    with refusal("200 files"):
        rm.load(written(A_OR_B, DATA, *['<include file="empty.xml"/>'] * 200))
    with refusal("20 MB"):
        rm.load(written(A_OR_B, DATA, " " * 20_000_000))


def test_other_encodings_and_a_bare_doctype(written):
    path = written(gate("top", of("or", "pompe-à-eau")), event("pompe-à-eau", 0.1))
    text = path.read_text(encoding="utf-8")
    for encoding in ("utf-16", "iso-8859-1"):
        path.write_text(f'<?xml version="1.0" encoding="{encoding}"?><!DOCTYPE opsa-mef>{text}', encoding=encoding)
        assert rm.load(path).stages == ["pompe-à-eau"]


def test_commands_take_the_model_itself(written):
    path = written(A_OR_B, DATA)
    solved = json.loads(run("solve", path, "--default", "cost=1", "--limit", "cost=3", "--json").stdout)
    assert [stage["units"] for stage in solved["stages"]] == [1, 2]
    assert "0.200000      1  b" in run("cut-sets", path).stdout
