import pulp
import pyomo.environ as pyo
import pytest

import relmilp as rm
from tests import oracle
from tests.support import FORMULATIONS, model, refusal

every_formulation = pytest.mark.parametrize("formulation", FORMULATIONS)
KEYS = {
    "parts": [
        {"stage": "pump", "part": "good", "unreliability": 0.001, "cost": 2, "mass": 5},
        {"stage": "pump", "part": "dominated", "unreliability": 0.01, "cost": 3, "mass": 1},
        {"stage": "valve", "part": "valve", "unreliability": 0.004, "cost": 1, "mass": 1},
    ],
    "defaults": {"max_units": 5},
    "limits": {"cost": 13},
}


def solved(built):
    if isinstance(built, pulp.LpProblem):
        built.solve(pulp.HiGHS(msg=False, gapRel=0))
    else:
        pyo.SolverFactory("highs").solve(built, options={"mip_rel_gap": 0})
    return built


def with_constraint(zero_one, modeller, rule):
    built = getattr(zero_one, f"to_{modeller}")()
    if modeller == "pulp":
        built += rule(built)
    else:
        built.extra = pyo.Constraint(expr=rule(built))
    return built


@every_formulation
@pytest.mark.parametrize("modeller", ["pyomo", "pulp"])
@pytest.mark.parametrize(
    ("rule", "holds"),
    [
        (lambda m: m.use["mass"] <= 7, lambda d: d.use["mass"] <= 7),
        (
            lambda m: m.units["pump"] + m.units["valve"] <= 3,
            lambda d: sum(sum(p.values()) for p in d.parts.values()) <= 3,
        ),
        (lambda m: m.part_units["pump", "dominated"] >= 2, lambda d: d.parts["pump"].get("dominated", 0) >= 2),
        (
            lambda m: m.uses["pump", "good"] + m.uses["valve", "valve"] <= 1,
            lambda d: "good" not in d.parts["pump"],
        ),
    ],
)
def test_an_added_constraint_finds_options_that_reduction_would_drop(formulation, modeller, rule, holds):
    zero_one = rm.formulate(rm.Problem(**KEYS), formulation)
    result = zero_one.decode(solved(with_constraint(zero_one, modeller, rule)))
    assert result.design == next(filter(holds, oracle.ranking(KEYS, oracle.all_designs(KEYS, ["cost", "mass"])))).parts


def test_variables_are_indexed_by_stage_and_option():
    built = solved(rm.formulate(model("satellite")).to_pyomo())
    assert (round(built.choose["Component 1", 3].value), round(pyo.value(built.use["weight"]))) == (1, 12)
    built = rm.formulate(rm.Problem(**KEYS)).to_pulp()
    assert built.choose["pump", "2 x good"].name == "choose_pump_2_x_good"


def test_sizes():
    sizes = {name: rm.formulate(model("satellite", limits={"weight": 99}), name).binaries for name in FORMULATIONS}
    assert sizes == {"one-of-k": 12, "expansion": 8, "balas": 8}


def test_only_a_solution_decodes():
    zero_one = rm.formulate(model("satellite"), "expansion")
    infeasible = with_constraint(zero_one, "pulp", lambda m: m.units["Component 1"] >= 9)
    for built in (zero_one.to_pyomo(), zero_one.to_pulp(), solved(infeasible), {"other": 1}):
        with refusal("no solution"):
            zero_one.decode(built)


def test_mixes_too_many_to_list_are_cut_with_a_note():
    """Five of the lightest fail with 5e-60, and miss the target. A sixth unit is the least that is left."""
    rows = [
        {"stage": "a", "part": name, "unreliability": q, "mass": mass, "quantity": 2}
        for name, q, mass in (("x", 1e-15, 0.1), ("y", 1e-15, 0.5), ("z", 0.3, 0.4))
    ]
    exported = rm.formulate(rm.Problem(rows, mixing=True, minimize="mass", max_unreliability=4.5e-61))
    built = exported.to_pulp()
    built.solve(pulp.HiGHS(msg=False))
    assert exported.decode(built).design == {"a": {"x": 6}}
    assert any("too many mixes" in note for note in exported.notes)
