"""LP and MPS files, solved by each solver as a user would run it."""

import re
import subprocess

import highspy
import numpy as np
import pytest

import relmilp as rm
from benchmarks.generate import spares_list
from relmilp.solvers import SOLVERS, glpk
from relmilp.solvers.cbc import find_cbc
from tests import oracle
from tests.support import FORMULATIONS, close, model, units

every_formulation = pytest.mark.parametrize("formulation", FORMULATIONS)


def by_scip(path):
    scip = pytest.importorskip("pyscipopt").Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    assert scip.getStatus() == "optimal"
    return scip.getObjVal(), {variable.name: scip.getVal(variable) for variable in scip.getVars()}


def by_glpk(path):
    if not SOLVERS["glpk"].is_installed():
        pytest.skip("GLPK is not installed")
    status, values = glpk.solve_file(path, 60)
    assert status == "o"
    return float(re.search(r"(?m)^s mip .* (\S+)$", path.with_name("solution.txt").read_text())[1]), values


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


every_reader = pytest.mark.parametrize("reader", [by_highs, by_cbc, by_scip, by_glpk])


@every_formulation
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@every_reader
def test_files_reach_the_same_optimum(tmp_path, formulation, suffix, reader):
    twelve_nines = rm.Problem(**spares_list(12, 1, nines=12))
    cases = [
        (model("satellite"), 0.229384),
        (model("refrigerant"), 17.6),
        (model("failure-modes"), 10.9314718056),
        (model("bridge-linear"), 1 - 0.993215771875),
    ]
    # This objective misleads GLPK and SCIP, as the model's warning says that it may.
    cases += [(twelve_nines, rm.solve(twelve_nines).unreliability)] if reader in (by_highs, by_cbc) else []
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


@every_formulation
@every_reader
def test_the_cryogenic_system(tmp_path, formulation, reader):
    zero_one = rm.formulate(model("cryogenic"), formulation)
    zero_one.write(tmp_path / "model.lp")
    result = zero_one.decode(reader(tmp_path / "model.lp")[1])
    assert (result.status, result.use) == ("feasible", {"weight": 22.5})


def decoded(tmp_path, keys, formulation, reader):
    zero_one = rm.formulate(rm.Problem(**keys), formulation)
    zero_one.write(tmp_path / "model.mps")
    assert not zero_one.warnings
    return zero_one.decode(reader(tmp_path / "model.mps")[1])


@pytest.fixture(scope="module")
def seven_nines():
    rates = {"a": (0.004, 12.5), "b": (0.03, 1.1), "c": (0.0002, 4.2)}
    parts = [{"part": name, "unreliability": q, "mass": mass, "max_units": 14} for name, (q, mass) in rates.items()]
    keys = {"parts": parts, "minimize": "mass", "max_unreliability": 1e-7}
    return keys, oracle.ranking(keys, oracle.all_designs(keys, ["mass"]))[0]


@every_formulation
@every_reader
def test_a_target_whose_options_span_forty_powers_of_ten(tmp_path, seven_nines, formulation, reader):
    keys, best = seven_nines
    result = decoded(tmp_path, keys, formulation, reader)
    assert (result.status, result.use["mass"]) == ("feasible", close(float(best.use["mass"])))


@every_formulation
@every_reader
def test_amounts_far_from_their_limits(tmp_path, formulation, reader):
    rows = [("a", "a0", 1e-9, 6), ("a", "a1", 1e12, 7), ("a", "a2", 2.5, 1e13), ("b", "b0", 3e-7, 2)]
    parts = [
        {"stage": stage, "part": part, "reliability": 0.9, "mass": mass, "cost": cost, "max_units": 3}
        for stage, part, mass, cost in rows
    ]
    keys = {"parts": parts, "limits": {"cost": {"min": 9}, "mass": 3.02e-7}}
    assert decoded(tmp_path, keys, formulation, reader).design == {"a": {"a0": 2}, "b": {"b0": 1}}


def test_ordinary_rows_keep_the_users_numbers(tmp_path):
    rm.formulate(model("satellite")).write(tmp_path / "model.lp")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "model.lp"))
    assert highs.getLp().row_upper_[0] == close(12)
    assert np.all(np.mod(highs.getLp().a_matrix_.value_, 1) == 0)


def test_what_cannot_be_tightened_is_warned_of():
    keys = spares_list(12, 1, nines=12)
    assert "times the optimum" in rm.formulate(rm.Problem(**keys)).warnings[0]
    assert not rm.formulate(rm.Problem(**keys, max_unreliability=1e-9)).warnings
    masses = {"a": 1e-5, "b": 1e3, "c": 1e3}
    parts = [{"part": name, "reliability": 0.9, "mass": mass, "max_units": 3} for name, mass in masses.items()]
    assert "in mass" in rm.formulate(rm.Problem(parts, limits={"mass": 3000.00002})).warnings[0]


@every_reader
def test_a_model_that_needs_no_row(tmp_path, reader):
    zero_one = rm.formulate(rm.Problem([{"part": "a", "reliability": 0.9, "max_units": 2}]), "expansion")
    zero_one.write(tmp_path / "model.lp")
    assert units(zero_one.decode(reader(tmp_path / "model.lp")[1])) == [2]
