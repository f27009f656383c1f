"""Every question under every long-run measure, against brute force."""

import random

import pulp
import pytest

import relmilp as rm
from tests import long_run_oracle, oracle
from tests.support import ROUTES, SEEDS, as_oracle, close

MOST_SPARES = 5
TWO_OF_THREE = {"blocks": "k_of_n(2, 's0', 's1', 's2')"}


def stocked_row(draw):
    row = {"redundancy": "spares", "quantity": draw.randint(1, 3), "lead_time": draw.choice([100, 700, 2500])}
    row |= draw.choice(
        [{"mtbf": draw.randint(3000, 40_000)}, {"demand": draw.uniform(0.1, 9)}, {"failures": 2, "hours": 3e4}]
    )
    row |= {} if "failures" in row else draw.choice([{}, {}, {"variance_to_mean": 2.5}, {"error_factor": 3}])
    return row | draw.choice([{}, {"owned": 1}]) | draw.choice([{}, {"mttr": 6}])


def repaired_row(draw):
    row = {"quantity": draw.randint(1, 3), "mtbf": draw.randint(200, 4000), "mttr": draw.choice([5, 80, 300])}
    waiting = draw.choice([{}, {"dormant": 0.2}, {"dormant_rate": 1e-4}])
    row |= draw.choice([{"redundancy": "active"}, {"redundancy": "standby", **waiting}])
    return row | draw.choice([{}, {"crews": 1}, {"crews": 2}])


def long_run_problem(seed):
    """Its keys, and the same with the bounds that the limit on spares implies."""
    draw = random.Random(seed)
    measure = draw.choice(["availability", *long_run_oracle.STOCK_MEASURES])
    targets = [0.02, 0.3, 1.5] if measure == "backorders" else [0.5, 0.9, 0.99]
    rows = []
    for stage in range(3):
        for part in "ab" if measure != "fill-rate" and draw.random() < 0.25 else "a":
            row = repaired_row(draw) if measure == "availability" and draw.random() < 0.5 else stocked_row(draw)
            rows.append({"stage": f"s{stage}", "part": part, "cost": draw.choice([1, 2.5, 7]), **row})
    if draw.random() < 0.3:
        own_target = draw.choice(targets)
        rows = [row | {"stage_target": own_target} if row["stage"] == "s1" else row for row in rows]
    keys = {"measure": measure, "parts": rows, "batches": False, "rate_factor": draw.choice([1, 2.5])}
    keys["limits"] = {"spares": draw.randint(2, MOST_SPARES)} | draw.choice([{}, {"cost": draw.choice([12, 40.5])}])
    if measure == "availability" and draw.random() < 0.4:
        keys["structure"] = TWO_OF_THREE
    else:
        keys["fleet"] = draw.choice([1, 1, 2, 6])
        if len(rows) == 3 and rows[0]["redundancy"] == "spares" and draw.random() < 0.5:
            rows[0]["code"], keys["pool"] = "P", "code"
            rows.append(rows[0] | {"stage": "s3", "quantity": 2} | ({"owned": 0} if "owned" in rows[0] else {}))
    if keys.get("structure") and any("demand" in row for row in rows):
        keys["fleet"] = 1
    keys |= {"stock": "owned"} if any("owned" in row for row in rows) else {}
    keys |= {"units": {"demand": "1/y"}} if any("demand" in row for row in rows) else {}
    goals = [{}, {"minimize": "cost"}, {"minimize": "spares"}, {"priorities": [measure, "cost"]}]
    if goal := draw.choice(goals):
        keys |= goal | {"target": draw.choice(targets)}
    return keys, keys | {"parts": [row | {"max_spares": row.get("owned", 0) + MOST_SPARES} for row in rows]}


@pytest.mark.parametrize("seed", SEEDS)
def test_against_brute_force(seed):
    keys, bounded = long_run_problem(seed)
    problem, asked = rm.Problem(**keys), long_run_oracle.as_for_reliability(bounded)
    designs = long_run_oracle.all_designs(bounded, ["cost", "spares"])
    ranked = oracle.ranking(asked, designs)
    for route in ({}, ROUTES[seed % len(ROUTES)]):
        result = rm.solve(problem, **route)
        if not ranked:
            assert result.status == "infeasible"
            continue
        missed = oracle.violations(asked, ranked[0])
        assert result.status == ("compromise" if missed else "optimal")
        assert list(result.violations) == [keys["measure"] if goal == "reliability" else goal for goal in missed]
        assert result.shortfall == close(float(as_oracle(result, designs).unreliability))
        assert oracle.order_key(asked, as_oracle(result, designs)) == close(oracle.order_key(asked, ranked[0]))
    assert [r.shortfall for r in rm.rank(problem, 3)] == close([float(d.unreliability) for d in ranked[:3]])
    points = rm.frontier(problem, "spares")[["spares", "shortfall"]].to_numpy().tolist()
    assert points == [close(list(point)) for point in oracle.nondominated_points(asked, designs, ["spares"])]


@pytest.mark.parametrize("measure", long_run_oracle.STOCK_MEASURES)
def test_the_stage_table_an_export_and_every_route(measure):
    rows = [
        {"part": "a", "redundancy": "spares", "mtbf": 900, "quantity": 2, "lead_time": 300, "cost": 3},
        {"part": "b", "redundancy": "spares", "mtbf": 5000, "lead_time": 700, "variance_to_mean": 2, "cost": 1},
    ]
    keys = {"measure": measure, "parts": rows, "fleet": 3, "limits": {"cost": 20}, "defaults": {"max_spares": 12}}
    keys["batches"] = False
    exact = {
        (d.parts["a"]["a"], d.parts["b"]["b"]): float(d.unreliability) for d in long_run_oracle.all_designs(keys, [])
    }
    best = rm.solve(problem := rm.Problem(**keys))
    a, b = (stage["units"] for stage in best.stages)
    assert [stage["one_more"] for stage in best.stages] == close([exact[a + 1, b], exact[a, b + 1]])
    assert best.stages[0]["one_fewer"] == close(exact[a - 1, b])
    for stage, row in zip(best.stages, rows, strict=True):
        assert stage["value"] == close(float(long_run_oracle.stage_value(row | {"fleet": 3}, stage["units"], measure)))
    model = rm.formulate(problem, "expansion")
    (built := model.to_pulp()).solve(pulp.HiGHS(msg=False, gapRel=0, gapAbs=0))
    assert model.objective_value(pulp.value(built.objective)) == close(exact[a, b]) == model.decode(built).shortfall
    assert rm.cross_check(problem, None).agree


def test_backorders_past_the_loss_of_certain_failure_are_told_apart():
    rows = [
        {"part": name, "demand": "2000 /y", "lead_time": "1 y", "cost": cost} for name, cost in (("a", 2), ("b", 3))
    ]
    problem = rm.Problem(rows, measure="backorders", limits={"cost": 21})
    assert rm.solve(problem).value == close(3990)
    assert rm.frontier(problem)["value"].tolist() == close(list(range(4000, 3989, -1)))
    assert rm.solve(problem.replace(limits=None, minimize="cost", target=3000.5)).use == {"cost": 2000}


def test_fill_rate_is_not_concave():
    """The first spares of the busy part gain next to nothing, so buying by the best next gain never starts on it."""
    rows = [{"part": "busy", "demand": "30 /y", "cost": 1}, {"part": "quiet", "demand": "1 /y", "cost": 10}]
    problem = rm.Problem(rows, measure="fill-rate", defaults={"lead_time": "1 y"}, limits={"cost": 40})
    assert [stage["spares"] for stage in rm.solve(problem).stages] == [40, 0]


def test_designs_that_are_never_available_are_equally_bad():
    rows = [{"part": name, "mtbf": 100, "lead_time": 1000, "cost": 1} for name in "ab"]
    problem = rm.Problem(rows, measure="availability", limits={"spares": 3})
    assert "one of many" in rm.solve(problem).notes[0]
    result = rm.solve(problem.replace(target=0.9, priorities=["availability", "cost"]))
    assert (result.status, result.value, result.use["cost"]) == ("compromise", 0, 0)
