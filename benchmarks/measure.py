"""One method on one problem, in a process of its own, so that it can be stopped and its memory read."""

import copy
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

import pandas as pd

import relmilp as rm
from benchmarks.generate import spares_list
from benchmarks.marginal import marginal_analysis
from benchmarks.other_solvers import careful_cp_sat, careful_scip
from benchmarks.rivals import Claim, careful, is_plain_series, repyability, textbook
from relmilp.api.problem import data_of
from relmilp.search.knapsack import dynamic_programme
from relmilp.solvers import branch_and_bound, cbc, enumeration, glpk, highs, scip

RIVALS = {
    "textbook": textbook,
    "careful": careful,
    "careful, SCIP": careful_scip,
    "careful, CP-SAT": careful_cp_sat,
    "RePyability": repyability,
    "marginal analysis": marginal_analysis,
}
# Imports are paid for once, here, and timed separately as start-up.
_PRELOADED = [
    "highspy",
    "moocore",
    "networkx",
    "pandas",
    "pulp",
    "pyomo.environ",
    "scipy.sparse",
    "scipy.special",
    "pyscipopt",
    __name__,
]
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(_PRELOADED)
_REPEAT_UNDER_SECONDS = 0.3


def in_own_process(function: Callable[..., Any], *arguments: Any, patience: float) -> Any:
    """None if it takes longer than `patience` seconds."""
    ours, theirs = _CONTEXT.Pipe()
    process = _CONTEXT.Process(target=_report, args=(theirs, function, arguments))
    process.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(patience) else None
    finally:
        process.kill()
        process.join()


def _report(pipe: Connection, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
    pipe.send(function(*arguments))


def measure(
    problem: rm.Problem, method: dict[str, Any], time_limit: float, optimum: float, repeats: int
) -> dict[str, Any]:
    """Short runs are repeated, and the fastest counts."""
    in_solver = _time_the_solvers()

    def once() -> Claim:
        if "rival" in method:
            return RIVALS[method["rival"]](data_of(problem), time_limit, optimum)
        in_solver.clear()
        # A problem keeps its renewal counts, and working them out is part of the time.
        fresh = copy.deepcopy(problem) if data_of(problem).facts.lives else problem
        started = time.perf_counter()
        result = rm.solve(fresh, time_limit=time_limit, **method)
        seconds = time.perf_counter() - started
        return Claim(result.status, result.design or None, seconds - sum(in_solver), sum(in_solver), result.model_size)

    def duration(claim: Claim) -> float:
        return claim.build_seconds + claim.solve_seconds

    try:
        claim = once()
    except (rm.InputError, rm.SolverError) as error:
        return {"status": "refused" if isinstance(error, rm.InputError) else "failed", "note": str(error)}
    peak = _peak_megabytes()
    # RePyability imports more on its first call, which is no part of its speed.
    more = repeats - 1 if duration(claim) < _REPEAT_UNDER_SECONDS else int(method.get("rival") == "RePyability")
    claim = min([claim, *(once() for _ in range(more))], key=duration)
    row = {
        "status": claim.status,
        "binaries": claim.size[0] or None,
        "rows": claim.size[1] or None,
        "build_s": claim.build_seconds,
        "solve_s": claim.solve_seconds,
        "seconds": duration(claim),
        "peak_mb": peak,
    }
    if claim.design:
        design, first = rm.evaluate(problem, claim.design), data_of(problem).question.objectives[0]
        row["objective"] = design.shortfall if first.is_loss else design.use[first.name]
        row["fits"] = design.status == "feasible" or claim.status == "compromise"
    return row


def _peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss + resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def a_million_stages(seed: int) -> pd.DataFrame:
    """Each is made in its own process, since a copy sent to it would count towards the memory."""
    return pd.DataFrame([in_own_process(_a_million, seed, least_mass, patience=300) for least_mass in (False, True)])


def _a_million(seed: int, least_mass: bool) -> dict[str, str]:
    problem, started = rm.Problem(**spares_list(10**6, 1, seed=seed, least_mass=least_mass)), time.perf_counter()
    status, seconds = rm.solve(problem).status, time.perf_counter() - started
    return {
        "problem": problem.name,
        "status": status,
        "seconds": f"{seconds:.1f}",
        "peak MB": f"{_peak_megabytes():.0f}",
    }


def _time_the_solvers() -> list[float]:
    """All time outside these calls counts as building: options, reduction, the model, verification."""
    seconds: list[float] = []

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **keywords: Any) -> Any:
            started = time.perf_counter()
            try:
                return function(*arguments, **keywords)
            finally:
                seconds.append(time.perf_counter() - started)

        return call

    for owner, name in (
        (highs, "run"),
        (cbc, "run_program"),
        (glpk, "run_program"),
        (scip, "run"),
        (enumeration, "implicit_enumeration"),
        (dynamic_programme, "sweep"),
        (branch_and_bound, "find_best"),
    ):
        setattr(owner, name, timed(getattr(owner, name)))
    return seconds


def lp_bounds(problem: rm.Problem) -> dict[str, float]:
    """Each formulation's linear relaxation, for a series system that has a design."""
    if not is_plain_series(data_of(problem)) or not rm.solve(problem, gap=1e-3).design:
        return {}
    table = rm.compare_formulations(problem, reduce=True, time_limit=30).dropna(subset="lp_bound")
    return dict(zip(table["formulation"], table["lp_bound"], strict=True))
