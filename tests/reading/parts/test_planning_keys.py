"""A planner's keys: what they mean, what they ask or warn of, and what they refuse."""

import pytest

import relmilp as rm
from tests import oracle
from tests.support import close, questions, refusal, units

SPARES = {"mission": "1 y", "defaults": {"redundancy": "spares"}}
FANS = [{"part": place, "Part No.": "F-120", "mtbf": 20000, "cost": 5} for place in ("mast", "cabin", "rack")]
PUMP = {"part": "pump", "mtbf": 20000, "cost": 5}


def changed(rows, *changes):
    return [row | change for row, change in zip(rows, changes, strict=True)]


def fewest_spares(row, target):
    row = {"redundancy": "spares", **row}
    return next(s for s in range(999) if oracle.stage_reliability(row, row.get("quantity", 1) + s, 8760) >= target)


def warns(problem, *words):
    return any(all(word in text for word in words) for text in problem.warnings)


def test_a_target_alone_takes_the_fewest_spares():
    result = rm.solve(rm.Problem([PUMP], **SPARES, target=0.95, strict=True))
    assert result.use["spares"] == fewest_spares(PUMP, 0.95) and "spares is minimised" in result.notes[0]
    assert list(rm.frontier(rm.Problem([PUMP], **SPARES, target=0.95)).columns[:2]) == ["cost", "reliability"]


def test_minimising_a_column_called_spares_is_asked_about():
    def problem(**keys):
        return rm.Problem([PUMP | {"spares": 10}], **SPARES, target=0.95, **keys)

    (question,) = questions(lambda: problem(minimize="spares"))
    assert question.code == "column-as-resource" and "To count the spares instead" in question.message
    totals = [rm.solve(problem(minimize="spares", **answer.keys)).use["spares"] for answer in question.remedies]
    assert totals == [fewest_spares(PUMP, 0.95), 10 * fewest_spares(PUMP, 0.95)]
    assert rm.solve(problem()).use["number of spares"] == fewest_spares(PUMP, 0.95)


def test_bounds_alone_are_warned_about():
    problem = rm.Problem([PUMP | {"max_spares": 9}], **SPARES, target=0.95)
    assert units(rm.solve(problem)) == [10] and warns(problem, 'minimize="spares"')
    assert not problem.replace(minimize="spares").warnings


def test_a_stage_target_far_beyond_the_systems():
    rows = [PUMP | {"stage_target": "0.999999999999999999999999"}, {"part": "seal", "mtbf": 9000, "cost": 1}]
    result = rm.solve(rm.Problem(rows, **SPARES, minimize="cost", target=0.5))
    assert units(result)[0] == 1 + fewest_spares(PUMP, oracle.exact(rows[0]["stage_target"]))


def test_a_stage_target_out_of_reach():
    problem = rm.Problem([PUMP | {"common_cause": 0.1, "stage_target": 0.99}], **SPARES)
    result = rm.solve(problem)
    assert result.status == "infeasible" and '"pump"' in result.notes[0]
    result = rm.evaluate(problem, [2])
    reliability = oracle.stage_reliability(PUMP | {"common_cause": 0.1, "redundancy": "spares"}, 2, 8760)
    assert (result.status, result.violations) == ("violated", {"stage_target": close(float(0.99 - reliability))})


def test_a_repeated_part_number_is_one_stock():
    problem = rm.Problem(FANS, **SPARES, target=0.99, strict=True)
    assert rm.solve(problem).design == {"F-120": {"F-120": 3 + fewest_spares(PUMP | {"quantity": 3}, 0.99)}}
    assert any('"Part No." are one part' in note and 'pool=""' in note for note in problem.notes)
    for apart in ({"pool": ""}, {"defaults": {"redundancy": "standby"}}):
        assert problem.replace(**apart).stages == ["mast", "cabin", "rack"]


def test_a_placeholder_pools_nothing():
    rows = changed(FANS, {"Part No.": "TBD"}, {"Part No.": "TBD"}, {})
    assert rm.Problem(rows, **SPARES, target=0.99, pool="Part No.").stages == ["mast", "cabin", "F-120"]


@pytest.mark.parametrize(
    ("owned", "stock", "code"),
    [((4, 0, None), 4, None), ((4, 4, 4), 4, "stock-counted-once"), ((4, 1, 0), 5, "stocks-added")],
)
def test_the_stock_of_a_pool(owned, stock, code):
    problem = rm.Problem(changed(FANS, *({"owned": n} for n in owned)), **SPARES, target=0.5, pool="Part No.")
    if code:
        (question,) = questions(lambda: problem.replace(stock="owned"))
        assert question.code == code and "F-120" in question.message
        assert questions(lambda: rm.evaluate(problem, spares_column="owned")) == [question]
        problem = problem.with_remedy(question.remedies[0])
    with_stock = problem.replace(stock="owned")
    for result in (rm.solve(with_stock), rm.evaluate(with_stock), rm.evaluate(problem, spares_column="owned")):
        assert (result.stages[0]["spares"], result.warnings) == (stock, [])


def test_evaluate_reads_a_blank_stock_as_none():
    problem = rm.Problem(changed(FANS, {"Stock": 2}, {}, {"Stock": None}), **SPARES, pool="")
    result = rm.evaluate(problem, spares_column="Stock")
    assert units(result) == [3, 1, 1] and any('"cabin", "rack"' in note for note in result.notes)


def test_a_design_below_the_stock_buys_nothing():
    result = rm.evaluate(rm.Problem([PUMP | {"owned": 4}], **SPARES, stock="owned"), [2])
    assert (result.status, result.use, result.stages[0]["use"]) == ("violated", {"cost": 0}, {"cost": 0})


def test_a_formula_can_count_the_stock():
    rows = [PUMP | {"owned": 1, "cost": "5 * (n - quantity - stock)"}]
    result = rm.solve(rm.Problem(rows, **SPARES, stock="owned", minimize="cost", target=0.999))
    assert result.use["cost"] == 5 * (fewest_spares(PUMP, 0.999) - 1)


@pytest.mark.parametrize(
    ("rows", "keys", "words"),
    [
        (changed(FANS, {}, {"cost": 6}, {}), {"pool": "Part No."}, ["row 2", "cost", "F-120"]),
        (changed(FANS, {}, {"switch": 0.9}, {}), {"pool": "Part No."}, ["row 2", "switch", "F-120"]),
        (changed(FANS, {"stage": "s"}, {"stage": "s"}, {}), {"pool": "Part No."}, ["alternatives"]),
        (FANS, {"pool": "Part Nr"}, ["pool", 'Did you mean "Part No."']),
        (
            [PUMP | {"owned": 1, "redundancy": "active"}],
            {"stock": "owned"},
            ["owned", 'redundancy is not "spares"', 'columns={"stock": ""}'],
        ),
        ([PUMP | {"owned": 1.5}], {"stock": "owned"}, ["owned", "whole"]),
        ([PUMP | {"owned": 1, "cost": "5 * n"}], {"stock": "owned"}, ['the name "stock"']),
        ([PUMP], {"stock": "mtbf"}, ["stock", "read as mtbf"]),
        ([PUMP], {"fleet": 0}, ["fleet"]),
        ([PUMP], {"fleet": 2.5}, ["fleet"]),
        ([PUMP], {"rate_factor": 0}, ["rate_factor"]),
        (FANS, {"fleet": 2, "structure": {"paths": [["mast"], ["cabin", "rack"]]}}, ["fleet", "network"]),
        ([{"part": "a", "units": 2, "reliability": 0.9, "cost": 1}], {"rate_factor": 2}, ["rate_factor"]),
        ([PUMP | {"stage_target": 95}], {}, ["stage_target", "% sign"]),
        (changed(FANS, *({"stage": "s", "stage_target": r} for r in (0.9, 0.8, None))), {}, ["row 2", "differs"]),
        (changed(FANS, {"mission": "1 y"}, {}, {"mission": "9 d"}), {"mission": None}, ["row 2", "mission"]),
    ],
)
def test_refusals(rows, keys, words):
    with refusal(*words):
        rm.Problem(rows, **SPARES | {"minimize": "cost", "target": 0.9} | keys)


@pytest.mark.parametrize("header", ["mission", "Mission time (d)", "stage_target", "dormant_rate", "emission", "fleet"])
def test_a_limited_column_is_a_resource_whatever_its_header(header):
    result = rm.solve(rm.Problem([PUMP | {header: 2}], **SPARES, limits={header: 5}, strict=True))
    plain = rm.solve(rm.Problem([PUMP], **SPARES, limits={"spares": 2}))
    assert (result.design, result.unreliability) == (plain.design, plain.unreliability)


@pytest.mark.parametrize(
    ("cell", "hours"),
    [
        ({"Mission": "Mars"}, 8760),
        ({"mission_days": 10}, 240),
        ({"Mission": "2 y"}, 17520),
    ],
)
def test_what_counts_as_a_mission(cell, hours):
    assert rm.evaluate(rm.Problem([PUMP | cell], **SPARES), [1]).stages[0]["expected_failures"] == close(hours / 20000)


def with_column(header, cell):
    return f"part,mtbf,cost,{header}\npump,20000,5,{cell}\n"


def test_a_mission_that_is_no_time_can_be_set_aside(table):
    path = table(with_column("Mission (phase)", 2))
    with refusal("Mission (phase)", 'columns={"mission": ""}'):
        rm.load(path, **SPARES)
    problem = rm.load(path, **SPARES, columns={"mission": ""})
    assert rm.evaluate(problem, [1]).stages[0]["expected_failures"] == close(8760 / 20000)


@pytest.mark.parametrize(
    ("header", "cell", "likeliest"),
    [
        ("Mission", 2, {"units": {"mission": "h"}}),
        ("stage_targt", 0.9, {"columns": {"stage_target": "stage_targt"}}),
        ("Confidence", 0.9, {"columns": {"stage_target": "Confidence"}}),
        ("Storage failure rate", 1e-6, {"columns": {"dormant_rate": "Storage failure rate"}}),
    ],
)
def test_doubtful_columns(table, header, cell, likeliest):
    (question,) = questions(lambda: rm.load(table(with_column(header, cell)), **SPARES, target=0.9))
    assert (question.column, question.remedies[0].keys) == (header, likeliest)


@pytest.mark.parametrize("header", ["fleet", "Fleet size"])
def test_a_column_that_gives_the_fleet_is_offered_as_the_key(table, header):
    path = table(with_column(header, 12))
    (question,) = questions(lambda: rm.load(path, **SPARES, target=0.9))
    assert question.column == header and "fleet=" in question.message
    result = rm.solve(rm.load(path, **SPARES, target=0.9, fleet=12))
    assert result.use["spares"] == fewest_spares(PUMP | {"quantity": 12}, 0.9)


def test_a_short_mission_in_a_written_row_is_in_hours():
    problem = rm.Problem([PUMP | {"Mission": 2}], **SPARES, target=0.9)
    assert warns(problem, 'units={"mission": "d"}')
    assert rm.evaluate(problem, [1]).stages[0]["expected_failures"] == close(2 / 20000)


def test_a_mission_under_the_last_row(tmp_path):
    rows = '[[parts]]\npart = "a"\nmtbf = 1000\n[[parts]]\npart = "b"\nmtbf = 1000\nmission = "500 h"\n'
    (path := tmp_path / "p.toml").write_text(rows)
    with refusal("Move it to the top"):
        rm.load(path)
    path.write_text(f"mission = 200\n{rows}")
    assert [stage["expected_failures"] for stage in rm.evaluate(rm.load(path), [1, 1]).stages] == [0.2, 0.5]


def test_stock_in_a_skipped_row_is_not_lost_in_silence():
    rows = changed(FANS, {"quantity": 0, "owned": 5}, {"quantity": 1}, {"quantity": 1})
    (question,) = questions(lambda: rm.Problem(rows, **SPARES, target=0.9, pool="Part No.", stock="owned"))
    assert (
        question.code == "stock-left-out"
        and "row 1" in question.message
        and "not counted in any pool" in question.message
    )


@pytest.mark.parametrize(("owned", "spares", "is_short"), [(3, 1, False), (1, 0, True)])
def test_scheduled_replacements_come_out_of_the_stock(owned, spares, is_short):
    result = rm.evaluate(rm.Problem([PUMP | {"owned": owned, "life_limit": 3000}], **SPARES, stock="owned"))
    assert (result.stages[0]["spares"], warns(result, "does not cover")) == (spares, is_short)


def test_no_saving_is_claimed_in_lead_time_or_in_the_design_itself():
    problem = rm.Problem([PUMP | {"own": 2, "Lead time (weeks)": 9}], **SPARES)
    assert list(rm.evaluate(problem, spares_column="own", compare=True).comparison) == ["cost"]
