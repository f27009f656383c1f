"""Fleets, pools, stock and stage targets, combined at random and set against brute force."""

import random

import pulp
import pytest

import relmilp as rm
from relmilp.api.problem import data_of
from relmilp.common.deadline import Deadline
from relmilp.search.direct_search import direct_search
from tests import oracle
from tests.support import ROUTES, SEEDS, as_oracle, assert_best, close

MOST_TO_BUY = 5


def stage_rows(draw, name):
    def sometimes(**columns):
        return {column: draw.choice(values) for column, values in columns.items() if draw.random() < 0.25}

    def row(part, **more):
        own = sometimes(mission=[300, 2500], duty_cycle=[0.5], k_factor=[2])
        return {"part": part, "mtbf": draw.randint(8, 90) * 1000, "quantity": draw.randint(1, 2), **own, **more}

    kind = draw.choice(["active", "mix", "standby", "spares", "spares", "pool"])
    common = {"cost": draw.choice([0.1, 1.5, 7, 1 / 3]), **sometimes(stage_target=[0.9, 0.995, 0.99999])}
    if kind == "active":
        return [row(name, **common | sometimes(common_cause=[0.01], cost=["2 * n**2"]))]
    if kind == "mix":
        return [
            row(part, **common | {"stage": name, "quantity": 2, "cost": cost}) for part, cost in (("a", 1), ("b", 2))
        ]
    model = draw.choice([{}, {}, {"error_factor": 3}, {"dormant_rate": 2e-5, "mission": 1000}])
    common |= model | sometimes(switch=[0.999], common_cause=[0.001], life_limit=[900])
    if kind == "standby":
        return [row(name, redundancy="standby", **common)]
    first = row(name, redundancy="spares", **common, **sometimes(owned=[1, 3, 9]))
    others = [row(f"{name} too", redundancy="spares", code=f"#{name}", **common)] if kind == "pool" else []
    return [first | {"code": f"#{name}"} if others else first, *others]


def planning_problem(seed):
    """Its keys; and the same for brute force, with bounds that cut off no design within the limit on spares."""
    draw = random.Random(seed)
    rows = [row for name in "xyz"[: draw.randint(1, 3)] for row in stage_rows(draw, name)]
    keys = {"parts": rows, "mission": 1000, "mixing": True, "fleet": draw.choice([1, 1, 2, 3])}
    keys |= {"rate_factor": draw.choice([1, 0.5, 2.5]), "limits": {"spares": draw.randint(2, MOST_TO_BUY)}}
    keys |= {key: column for key, column in (("pool", "code"), ("stock", "owned")) if any(column in r for r in rows)}
    keys |= draw.choice(
        [{"minimize": name, "target": draw.choice([0.5, 0.9, 0.98])} for name in ("cost", "spares")] + [{}]
    )
    if draw.random() < 0.3:
        keys["limits"]["cost"] = draw.choice([12, 40.5, 90])
    return keys, keys | {"parts": [row | {"max_spares": row.get("owned", 0) + MOST_TO_BUY} for row in rows]}


@pytest.mark.parametrize("seed", SEEDS)
def test_against_brute_force(seed):
    keys, bounded = planning_problem(seed)
    problem, designs = rm.Problem(**keys), oracle.all_designs(bounded, ["cost", "spares"])
    for route in ({}, ROUTES[seed % len(ROUTES)]):
        assert_best(result := rm.solve(problem, **route), bounded, designs)
    ranked = oracle.ranking(bounded, designs)
    assert [r.unreliability for r in rm.rank(problem, 3)] == close([float(d.unreliability) for d in ranked[:3]])
    points = rm.frontier(problem, "spares")[["spares", "unreliability"]].to_numpy().tolist()
    assert points == [close(list(point)) for point in oracle.nondominated_points(bounded, designs, ["spares"])]
    if ranked:
        for name, total in as_oracle(result, designs).use.items():
            assert result.use[name] == close(float(total)) == sum(stage["use"][name] for stage in result.stages)


@pytest.mark.parametrize("seed", range(12))
def test_the_direct_search_and_an_exported_model_agree(seed):
    problem = rm.Problem(**planning_problem(seed)[0])
    best, data = rm.solve(problem), data_of(problem)
    direct = direct_search(data.system, data.question, (), None, Deadline()).best
    assert (direct and direct.shortfall) == (best.unreliability and close(best.unreliability))
    if best.design:
        model = rm.formulate(problem)
        lp = model.to_pulp()
        lp.solve(pulp.HiGHS(msg=False, gapRel=0, gapAbs=0))
        decoded, name = model.decode(lp), best.to_dict()["minimize"]
        assert not decoded.violations
        assert decoded.use[name] == best.use[name] if name else decoded.unreliability == close(best.unreliability)
