"""Shared paths, routes and comparisons."""

import io
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import settings

import relmilp as rm
from relmilp.cli import main
from relmilp.solvers import SOLVERS
from tests import oracle

ROOT = Path(__file__).parent.parent
MODELS = ROOT / "models"
# As many as the Hypothesis profile has examples, so that the deep profile widens the seeded tests too.
SEEDS = range(settings().max_examples)
FORMULATIONS = ("one-of-k", "expansion", "balas")
# Those that `check` runs, which leaves out a solver that is not installed.
MODEL_ROUTES = [
    {"solver": solver.name, "modeller": route.modeller, "formulation": route.formulation}
    for solver in SOLVERS.values()
    if solver.builds_model
    for route in solver.routes_to_check(None, None)
    if route.reduce
]
ROUTES = [
    {"solver": name} for name, solver in SOLVERS.items() if solver.proves and not solver.builds_model
] + MODEL_ROUTES


def route_id(route):
    return "-".join(str(value) for value in route.values() if value) or "default"


def close(value, rel=1e-9):
    """Relative alone: pytest's default absolute tolerance would accept any twelve-nines answer."""
    return pytest.approx(value, rel=rel, abs=1e-40)


def model(name, **overrides):
    return rm.load(MODELS / f"{name}.toml", **overrides)


def units(result):
    return [stage["units"] for stage in result.stages]


def refusal(*words):
    """Expect an InputError whose message has all these words."""
    return pytest.raises(rm.InputError, check=lambda error: all(word in str(error) for word in words))


def questions(make):
    """The open questions that calling `make` raises."""
    with pytest.raises(rm.InputError) as raised:
        make()
    return [item for item in raised.value.diagnostics if item.severity == "question"]


def as_oracle(result, designs):
    return next(design for design in designs if design.parts == result.design)


def assert_best(result, keys, designs, rel=1e-9):
    ranked = oracle.ranking(keys, designs)
    if not ranked:
        assert result.status == "infeasible"
        return
    missed = oracle.violations(keys, ranked[0])
    assert result.status == ("compromise" if missed else "optimal")
    # A violation is a difference, so it is only as precise as the totals that it comes from.
    expected = {goal: float(excess) for goal, excess in missed.items()}
    assert result.violations == pytest.approx(expected, rel=1e-6, abs=1e-12 * result.unreliability)
    mine = as_oracle(result, designs)
    assert result.unreliability == close(float(mine.unreliability))
    assert oracle.order_key(keys, mine) == close(oracle.order_key(keys, ranked[0]), rel)


def run(*arguments):
    """The command line. It runs in this process, since a new one spends a second or two on imports."""
    command = ["relmilp", *map(str, arguments)]
    with (
        mock.patch.object(sys, "argv", command),
        redirect_stdout(io.StringIO()) as out,
        redirect_stderr(io.StringIO()) as errors,
        pytest.raises(SystemExit) as stop,
    ):
        main()
    return subprocess.CompletedProcess(command, stop.value.code, out.getvalue(), errors.getvalue())
