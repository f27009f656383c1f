"""Time limits and Ctrl-C, while a solver is really at work."""

import os
import re
import signal
import subprocess
import sys
import time

import pytest

import relmilp as rm
from benchmarks.generate import spares_list
from relmilp.solvers import SOLVERS
from tests.support import route_id

ROUTES = [
    {"solver": solver, "modeller": modeller} for solver in ("highs", "cbc") for modeller in (None, "pyomo", "pulp")
]
ROUTES += [{"solver": name} for name in ("scip", "glpk") if SOLVERS[name].is_installed()]
HARD = {"stages": 300, "limits": 5, "seed": 2}


@pytest.fixture(scope="module")
def hard():
    problem = rm.Problem(**spares_list(**HARD))
    return problem, rm.solve(problem, gap=1e-3).unreliability


@pytest.mark.parametrize("route", [*ROUTES, {"solver": "enumeration"}], ids=route_id)
def test_a_time_limit_gives_a_true_gap(hard, route):
    problem, achievable = hard
    result = rm.solve(problem, **route, time_limit=0.5)
    assert result.status == "feasible"
    assert 0 < result.gap < 0.5
    assert result.unreliability * (1 - result.gap) <= achievable


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
@pytest.mark.parametrize("route", ROUTES, ids=route_id)
def test_ctrl_c_stops_and_leaves_nothing(tmp_path, route):
    keys = spares_list(**HARD)
    keys["parts"].to_csv(tmp_path / "parts.csv", index=False)
    (scratch := tmp_path / "scratch").mkdir()
    flags = ["--mission=20000", "--redundancy=spares", "--max-spares=11", "--no-reduce"]
    flags += [f"--limit={name}={amount}" for name, amount in keys["limits"].items()]
    flags += [f"--{name}={value}" for name, value in route.items() if value]
    # The child says when it hands over to the solver, so that the signal finds the solver running.
    script = """
import signal
from relmilp.cli import main
from relmilp.solvers import cbc, glpk, highs, scip
signal.signal(signal.SIGINT, signal.default_int_handler)
def announcing(run):
    return lambda *args, **keys: print("running", flush=True) or run(*args, **keys)
highs.run = announcing(highs.run)
scip.run = announcing(scip.run)
cbc.run_program = glpk.run_program = announcing(cbc.run_program)
main()
"""
    child = subprocess.Popen(
        [sys.executable, "-c", script, "solve", tmp_path / "parts.csv", *flags],
        env={**os.environ, "TMPDIR": str(scratch)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    try:
        assert child.stdout.readline() == "running\n"
        time.sleep(0.3)
        child.send_signal(signal.SIGINT)
        shown, errors = child.communicate(timeout=15)
        assert (child.returncode, "Traceback" in errors, list(scratch.iterdir())) == (130, False, [])
        assert re.search(r"(?s)Status +feasible.*at most .* from the best.*You stopped the search", shown)
        with pytest.raises(ProcessLookupError):
            os.killpg(child.pid, 0)
    finally:
        child.kill()


def test_a_script_waits_for_a_library_call_that_outlasts_its_time_limit():
    """One that came back while Python was shutting down would abort the process."""
    script = """
import time, highspy, relmilp as rm
run = highspy.Highs.run
highspy.Highs.run = lambda self: (time.sleep(2), run(self), print("came back", flush=True))
rows = [{"reliability": r, "cost": c} for r, c in ((0.8, 3), (0.7, 4), (0.9, 7)) * 9]
rm.solve(problem := rm.Problem(rows, limits={"cost": 400}))
print(rm.solve(problem, "highs", reduce=False, time_limit=0.5).status, flush=True)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout.split("\n")[:2]) == (0, ["feasible", "came back"])
