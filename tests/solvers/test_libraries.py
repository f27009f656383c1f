"""relmilp beside the user's own threads and solvers. Each runs in a process of its own, which starts clean."""

import subprocess
import sys

from tests.support import ROOT


def output_of(script):
    process = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert process.returncode == 0, process.stderr
    return process.stdout.strip()


def test_threads_on_the_pyomo_route():
    script = """
from concurrent.futures import ThreadPoolExecutor
import relmilp as rm
problem = rm.load("models/refrigerant.toml")
with ThreadPoolExecutor(4) as pool:
    print(set(pool.map(lambda _: rm.solve(problem, "highs", modeller="pyomo").use["weight"], range(12))))
"""
    assert output_of(script) == "{17.6}"


def test_the_user_can_still_choose_the_threads_of_highs():
    script = """
import highspy
import relmilp as rm
from benchmarks.generate import spares_list
problem = rm.Problem(**spares_list(20, 3))
for _ in range(2):
    rm.formulate(problem), rm.solve(problem, "highs")
    own = highspy.Highs()
    own.silent()
    own.setOptionValue("threads", 4)
    own.minimize(own.addIntegral(lb=0.5))
    print(own.modelStatusToString(own.getModelStatus()))
"""
    assert output_of(script).split() == ["Optimal", "Optimal"]
