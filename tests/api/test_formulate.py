import re
import subprocess

import highspy
import pulp
import pyomo.environ as pyo
import pytest

import relmilp as rm
from benchmarks.generate import spares_list
from relmilp.solvers.cbc import find_cbc
from tests import oracle
from tests.support import FORMULATIONS, close, model, refusal, units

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


def by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.setOptionValue("mip_rel_gap", 0)
    highs.run()
    return highs.getInfo().objective_function_value, dict(
        zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True)
    )


def by_cbc(path):
    solution = path.with_suffix(".txt")
    solution.unlink(missing_ok=True)  # Newer versions of CBC append.
    subprocess.run(
        [find_cbc(), path, "-ratio", "0", "-increment", "0", "-solve", "-solution", solution], capture_output=True
    )
    verdict, *lines = solution.read_text().splitlines()
    assert verdict.startswith("Optimal")
    return float(verdict.split()[-1]), {line.split()[1]: float(line.split()[2]) for line in lines}


@every_formulation
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("reader", [by_highs, by_cbc])
def test_files_reach_the_same_optimum(tmp_path, formulation, suffix, reader):
    twelve_nines = rm.Problem(**spares_list(12, 1, nines=12))
    cases = [
        (model("satellite"), 0.229384),
        (model("refrigerant"), 17.6),
        (model("failure-modes"), 10.9314718056),
        (model("bridge-linear"), 1 - 0.993215771875),
        (twelve_nines, rm.solve(twelve_nines).unreliability),
    ]
    for problem, expected in cases:
        zero_one = rm.formulate(problem, formulation)
        zero_one.write(tmp_path / f"model{suffix}")
        objective, values = reader(tmp_path / f"model{suffix}")
        assert zero_one.objective_value(objective) == close(expected, 1e-6)
        assert units(zero_one.decode(values)) == units(rm.solve(problem))


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_any_name_makes_a_sound_file(tmp_path, suffix):
    names = ["end", "a b", "a-b", "1e5", "泵", "阀", "x\n>= 3", "x" * 300]
    parts = [{"part": name, "reliability": 0.9, "st": 1} for name in names]
    zero_one = rm.formulate(rm.Problem(parts, name="Binaries\nend", minimize="st", target=0.9))
    assert all(re.fullmatch(r"[a-z][A-Za-z0-9_]{,98}", name) for name in zero_one.variables)
    assert {meaning["stage"] for meaning in zero_one.variables.values()} >= {"a b", "泵"}
    zero_one.write(tmp_path / f"model{suffix}")
    assert [reader(tmp_path / f"model{suffix}")[0] for reader in (by_highs, by_cbc)] == close([16, 16])
