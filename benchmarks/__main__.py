"""Compare formulations, modellers, solvers and rivals: python -m benchmarks [FILE ...]"""

import argparse
import importlib.util
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import relmilp as rm
from benchmarks import summary
from benchmarks.generate import mixed_parts, spares_list, stock_list, weibull_list
from benchmarks.many_limits import many_limits_study
from benchmarks.marginal import overspending, suits_marginal_analysis
from benchmarks.measure import a_million_stages, in_own_process, lp_bounds, measure
from benchmarks.meshes import hard_mesh_study, mesh_study
from benchmarks.rivals import is_plain_series, suits_repyability
from relmilp.api.problem import data_of
from relmilp.solvers import SOLVERS
from relmilp.solvers.contract import Route

MODELS = Path(__file__).parent.parent / "models"
# Longer lists get the default, HiGHS and the rivals alone, with more time.
EVERY_ROUTE_UP_TO = 200
LONG_LIST_FACTOR = 6
MANY_LIMITS = 5
WITH_OTHER_SOLVERS = re.compile(r"(200|1000)x[235] independent")
COLUMNS = [
    "binaries",
    "rows",
    "lp_bound",
    "build_s",
    "solve_s",
    "seconds",
    "peak_mb",
    "status",
    "objective",
    "fits",
    "note",
]


def generated(seed: int, quick: bool) -> Iterator[dict[str, Any]]:
    if quick:
        yield spares_list(10, 2, seed=seed, nines=9)
        return
    yield mixed_parts(14, seed)
    yield from (spares_list(10, 1, seed=seed, nines=nines) for nines in (3, 12))
    yield spares_list(50, 2, seed=seed, nines=6)
    yield spares_list(50, 1, seed=seed, nines=9, least_mass=True)
    yield spares_list(50, 5, seed=seed)
    yield from (spares_list(200, limits, seed=seed) for limits in (3, 5))
    yield from (spares_list(200, 2, kind, seed) for kind in ("correlated", "identical"))
    yield from (spares_list(1000, limits, seed=seed) for limits in (1, 2, 3, 4, 5))
    yield from (spares_list(1000, 3, kind, seed) for kind in ("correlated", "identical"))
    yield spares_list(3000, 5, seed=seed)
    yield from (spares_list(10_000, limits, seed=seed) for limits in (2, 3))
    yield from (
        spares_list(size, 1, seed=seed, least_mass=least) for least in (False, True) for size in (10_000, 100_000)
    )
    yield from (stock_list(5000, measure, seed, True) for measure in ("availability", "fill-rate", "backorders"))
    yield stock_list(5000, "backorders", seed)
    yield from (weibull_list(5, seed, is_aged=False), weibull_list(1000, seed))


def methods(problem: rm.Problem, every_route: bool) -> Iterator[dict[str, Any]]:
    """The default first, since the careful rival is told its answer."""
    yield {}
    if every_route:
        yield {"reduce": False}
        system, question = data_of(problem).system, data_of(problem).question
        routes = [route for solver in SOLVERS.values() for route in solver.routes_to_check(system, question)]
        for reduce in (True, False):
            yield {"solver": "dp", "reduce": reduce}
            for route in (route for route in routes if route.solver.builds_model and route.reduce):
                yield {
                    "solver": route.solver.name,
                    "modeller": route.modeller,
                    "formulation": route.formulation,
                    "reduce": reduce,
                }
    else:
        yield {"solver": "highs"}
    if is_plain_series(data_of(problem)) and len(problem.stages) <= 10_000:
        yield from ({"rival": name} for name in ("textbook", "careful"))
    if WITH_OTHER_SOLVERS.fullmatch(problem.name) or len(data_of(problem).question.limits) > MANY_LIMITS:
        optional = {"careful, SCIP": "pyscipopt", "careful, CP-SAT": "ortools"}
        yield from ({"rival": name} for name, package in optional.items() if importlib.util.find_spec(package))
    if suits_marginal_analysis(data_of(problem)):
        yield {"rival": "marginal analysis"}
    if suits_repyability(data_of(problem)) and importlib.util.find_spec("repyability"):
        yield {"rival": "RePyability"}


def runs_of(problem: rm.Problem, time_limit: float, every_route: bool, quick: bool) -> Iterator[dict[str, Any]]:
    bounds = (every_route and in_own_process(lp_bounds, problem, patience=60)) or {}
    optimum = None
    for method in methods(problem, every_route):
        if "rival" in method and optimum is None:
            continue
        settings = {key: value for key, value in method.items() if key in ("formulation", "modeller")}
        route = Route(SOLVERS[method.get("solver", "auto")], **settings)
        repeats, seconds = (
            1 if quick else 3,
            time_limit * (1 if every_route and "rival" not in method else LONG_LIST_FACTOR),
        )
        row = in_own_process(measure, problem, method, seconds, optimum, repeats, patience=2 * seconds + 10)
        row = row or {"status": "unknown", "seconds": 2 * seconds + 10}
        optimum = row.get("objective") if not method else optimum
        yield {
            "problem": problem.name,
            "stages": len(problem.stages),
            "method": method.get("rival") or route.label.replace("auto", "default"),
            "reduce": method.get("reduce", True),
            "rival": "rival" in method,
            "every_route": every_route,
            **dict.fromkeys(COLUMNS),
            "lp_bound": bounds.get(route.formulation) if route.solver.builds_model else None,
            **row,
        }


def all_studies(seed: int, seconds: float) -> dict[str, pd.DataFrame]:
    return {
        "Marginal analysis spends more by": overspending(seed, 20),
        "Many limits": many_limits_study(seed, seconds),
        "Meshes": mesh_study((4, 5, 6), seed, seconds),
        "Hard meshes": hard_mesh_study((4, 5, 6), seed, 8),
        "A million stages": a_million_stages(seed),
    }


def start_up(repeats: int) -> tuple[float, float]:
    """The whole command on the satellite, and importing pandas and highspy alone."""

    def seconds(*arguments: object) -> float:
        started = time.perf_counter()
        subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)
        return time.perf_counter() - started

    pairs = [
        (seconds("-m", "relmilp", "solve", MODELS / "satellite.toml"), seconds("-c", "import pandas, highspy"))
        for _ in range(repeats)
    ]
    return min(ours for ours, _ in pairs), min(theirs for _, theirs in pairs)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "files", nargs="*", type=Path, help="problem files, in place of models/ and the generated lists"
    )
    parser.add_argument("--quick", action="store_true", help="one small list only")
    parser.add_argument("--default-only", action="store_true", help="the default, HiGHS and the rivals; no other route")
    parser.add_argument(
        "--time-limit",
        type=float,
        default=5,
        help=f"seconds for a run; {LONG_LIST_FACTOR} times that for long lists and rivals",
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "out")
    options = parser.parse_args()
    try:
        files = options.files or ([] if options.quick else sorted(MODELS.glob("*.toml")))
        problems = [rm.load(path, name=path.stem) for path in files]
    except rm.InputError as error:
        parser.error(str(error))
    if len({problem.name for problem in problems}) < len(problems):
        parser.error("two files have the same name; rename one")
    problems += [] if options.files else [rm.Problem(**keys) for keys in generated(options.seed, options.quick)]
    runs = []
    for problem in problems:
        print(problem.name, file=sys.stderr, flush=True)
        every_route = len(problem.stages) <= EVERY_ROUTE_UP_TO and not options.default_only
        runs += runs_of(problem, options.time_limit, every_route, options.quick)
    studies = {} if options.files or options.quick else all_studies(options.seed, LONG_LIST_FACTOR * options.time_limit)
    seconds_to_start = start_up(1 if options.quick else 5)
    print(summary.write(pd.DataFrame(runs), seconds_to_start, studies, options.time_limit, options.out))
    print(f"\nWrote runs.csv, summary.md and times.png in {options.out}")


if __name__ == "__main__":
    main()
