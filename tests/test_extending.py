"""What CONTRIBUTING.md says is enough, tried on a copy of the package: one new file, and one line."""

import json
import math
import shutil
import subprocess
import sys

from scipy.stats import poisson

from tests.support import MODELS, ROOT, close


def extended(tmp_path, folder, name, source):
    """A function that runs the command line of the extended copy."""
    shutil.copytree(ROOT / "relmilp", tmp_path / "relmilp")
    (tmp_path / "relmilp" / folder / f"{name}.py").write_text(source, encoding="utf-8")
    registry = tmp_path / "relmilp" / folder / "__init__.py"
    registry.write_text(registry.read_text().replace('",\n)', f'",\n    "{name}",\n)', 1))
    command = [sys.executable, "-m", "relmilp"]
    return lambda *arguments: subprocess.run([*command, *arguments], cwd=tmp_path, capture_output=True, text=True)


def test_a_stage_model_in_which_more_units_can_be_worse(tmp_path):
    run = extended(tmp_path, "model/stages", "crowded", (ROOT / "tests/model/stages/crowded.py").read_text())
    table = "Part,Redundancy,MTBF (h),Heating,Cost\nrack,crowded,10000,0.5,1\npump,active,9000,,20\n"
    (tmp_path / "parts.csv").write_text(table)

    def unreliability(racks, pumps):
        rack_fails = (1 - math.exp(-0.1 * (1 + 0.5 * (racks - 1)))) ** racks
        return 1 - (1 - rack_fails) * (1 - (1 - math.exp(-1 / 9)) ** pumps)

    designs = [(racks, pumps) for racks in range(1, 300) for pumps in range(1, 15) if racks + 20 * pumps <= 300]
    best = min(designs, key=lambda design: unreliability(*design))
    assert best[0] + 20 * best[1] < 300
    # Only sizes near the peak reach this target, so a search that took more units for better would find none.
    question = ["parts.csv", "--mission", "1000 h", "--limit", "cost=300"]
    question += ["--max-unreliability", str(1.001 * unreliability(*best))]
    found = json.loads(run("solve", *question, "--json", "--report", "r.html").stdout)
    assert (found["status"], found["unreliability"], found["warnings"]) == ("optimal", close(unreliability(*best)), [])
    assert "1 of 2 rows are crowded" in (tmp_path / "r.html").read_text(encoding="utf-8")
    (tmp_path / "parts.csv").write_text(table.replace(",,", ",2,"))
    assert '"heating" is not supported with redundancy "active"' in run("solve", *question).stderr


SHORTAGES = """
SHORTAGES = Total(
    name="shortages",
    noun="shortages",
    shortfall_noun="shortages",
    shortfall_header="shortages",
    definition="the mean number of failures in the mission that find no spare",
    is_long_run=False,
)
MEASURES[SHORTAGES.name] = SHORTAGES
"""


def test_a_measure_of_a_mission_that_is_not_a_reliability(tmp_path):
    run = extended(tmp_path, "model/stages", "shortages", (ROOT / "tests/model/stages/shortages.py").read_text())
    with (tmp_path / "relmilp/model/measures.py").open("a") as file:
        file.write(SHORTAGES)
    (tmp_path / "parts.csv").write_text("Part,MTBF (h),Cost\npump,100,3\nfan,250,1\n")

    def shortages(mean, spares):
        return sum((count - spares) * poisson.pmf(count, mean) for count in range(spares, 99))

    least = min(shortages(10, pumps) + shortages(4, 15 - 3 * pumps) for pumps in range(6))
    question = ["parts.csv", "--measure", "shortages", "--mission", "1000 h", "--limit", "cost=15"]
    found = json.loads(run("solve", *question, "--json", "--report", "r.html").stdout)
    assert (found["status"], found["value"], found["warnings"]) == ("optimal", close(least), [])
    assert {found["reliability"], found["unreliability"], found["stages"][0]["unreliability"]} == {None}
    assert found["question"]["mission_hours"] == 1000
    assert "confidence" not in (tmp_path / "r.html").read_text(encoding="utf-8")
    point = json.loads(run("frontier", *question, "--json").stdout)[-1]
    assert set(point) == {"cost", "value", "shortfall", "design"} and point["value"] == close(least)


def test_a_measure_given_to_one_model_reaches_neither_its_subclass_nor_a_mix(tmp_path):
    shutil.copytree(ROOT / "relmilp", tmp_path / "relmilp")
    with (tmp_path / "relmilp/model/measures.py").open("a") as file:
        file.write(SHORTAGES)
    active = tmp_path / "relmilp/model/stages/active.py"
    source = active.read_text().replace("import MISSION_RELIABILITY", "import MISSION_RELIABILITY, SHORTAGES")
    active.write_text(source.replace("(MISSION_RELIABILITY,)", "(MISSION_RELIABILITY, SHORTAGES)"))
    question = ["--measure", "shortages", "--mission", "1000 h", "--limit", "cost=5", "--mixing"]
    for table, refused in (
        ("Part,MTBF (h),Weibull shape,Cost\npump,900,3,1\n", '"weibull_shape" is not supported'),
        ("Stage,Part,MTBF (h),Cost\ns,pump,900,1\ns,fan,800,1\n", 'measure "shortages" is not supported with mixing'),
    ):
        (tmp_path / "parts.csv").write_text(table)
        command = [sys.executable, "-m", "relmilp", "solve", "parts.csv", *question]
        assert refused in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr


SCIPY_SOLVER = """
import numpy as np
from scipy import optimize, sparse

from relmilp.milp.zero_one import Answer
from relmilp.solvers.core_solver import ZeroOneSolver


class Scipy(ZeroOneSolver):
    name = "scipy"

    def solve(self, model, effort, modeller):
        rows = model.rows
        matrix = sparse.csr_array((rows.coefficients, rows.variables, rows.start), (len(rows.rhs), len(model.cost)))
        limits = matrix, np.where(rows.equal, rows.rhs, -np.inf), rows.rhs
        exactly = {"mip_rel_gap": 0}
        found = optimize.milp(model.cost, integrality=model.binary, bounds=(0, 1), constraints=limits, options=exactly)
        return Answer(found.x, np.inf if found.x is None else found.fun, finished=True)


SOLVER = Scipy()
"""


def test_a_solver(tmp_path):
    run = extended(tmp_path, "solvers", "by_scipy", SCIPY_SOLVER)
    found = json.loads(run("solve", MODELS / "refrigerant.toml", "--solver", "scipy", "--json").stdout)
    assert (found["status"], found["method"], found["use"]) == ("optimal", "scipy, one-of-k", {"weight": 17.6})
    routes = json.loads(run("check", MODELS / "satellite.toml", "--json", "--time-limit", "60").stdout)["routes"]
    assert [route["verdict"] for route in routes if route["solver"] == "scipy"] == ["agrees"] * 3
