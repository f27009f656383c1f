"""The command in a process of its own, with little memory, a small stack, a full disk or an early Ctrl-C."""

import math
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from scipy.stats import binom

from tests.support import MODELS, close, run

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it sets the limits of a process")
SOLVE = [sys.executable, "-m", "relmilp", "solve", MODELS / "satellite.toml"]
# Each tree fails if any two of its events do. Naming them twice puts them all into one decision diagram.
TREES = """
import relmilp as rm
events = {{f"t{{tree}}": [f"e{{tree}}_{{i}}" for i in range({events})] for tree in range({trees})}}
gates = {{"top": {{"or": list(events)}}}}
for tree, names in events.items():
    gates |= {{tree: {{"and": [f"{{tree}} one", f"{{tree}} two"]}}, f"{{tree}} one": {{"or": names}}}}
    gates[f"{{tree}} two"] = {{"at_least": 2, "of": names}}
parts = [{{"part": name, "unreliability": 1e-5, "max_units": 1}} for names in events.values() for name in names]
print(rm.evaluate(rm.Problem(parts, structure={{"gates": gates}}), [1] * len(parts)).unreliability)
"""


@pytest.mark.parametrize(("limit", "events", "trees"), [("-v 2000000", 6, 40), ("-s 512", 9000, 1)])
def test_a_tree_needs_neither_gigabytes_nor_a_deep_stack(limit, events, trees):
    script = TREES.format(events=events, trees=trees)
    command = ["sh", "-c", f'ulimit {limit} && exec "$0" -c "$1"', sys.executable, script]
    # On a machine with many cores, BLAS and malloc would use up the cap by themselves.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "2"}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == close(-math.expm1(trees * math.log1p(-binom.sf(1, events, 1e-5))))


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_full_standard_output_is_said_plainly_and_the_file_is_written(tmp_path, unbuffered):
    with Path("/dev/full").open("w") as full:
        command = [*SOLVE, "--output", tmp_path / "design.csv"]
        environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, env=environment)
    assert (done.returncode, done.stderr.splitlines()[-1]) == (
        2,
        "Error: The output cannot be written: No space left on device.",
    )
    assert "Recommended units" in (tmp_path / "design.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize("library", ["numpy", "typer"])
def test_ctrl_c_during_start_up_is_quiet(library):
    script = f"""
import os, runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(lambda event, about: (event, about[:1]) == ("import", ({library!r},)) and os.kill(os.getpid(), 2))
sys.argv = ["relmilp", "--version"]
runpy.run_module("relmilp", run_name="__main__")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "")


@pytest.mark.parametrize("sign", ["\x01", "\x0b", "\x1b", "\x7f"])
def test_init_writes_valid_toml_whatever_a_header_holds(tmp_path, sign):
    (tmp_path / "parts.csv").write_text(f"Part,MTBF (h),Mass{sign} (kg),No{sign}te\npump,9000,4,x\nfan,8000,1,y\n")
    question = ("--mission", "1 y", "--minimize", "mass", "--target", 0.9)
    assert run("init", tmp_path, "--from", tmp_path / "parts.csv", *question).returncode == 0
    assert tomllib.loads((tmp_path / "problem.toml").read_text())["columns"]["mtbf"] == "MTBF (h)"
    assert run("solve", tmp_path / "problem.toml").returncode == 0
