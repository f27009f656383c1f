"""Long lists under many limits, over five seeds, since their times vary tenfold: python -m benchmarks.many_limits"""

import importlib.util
import statistics

import pandas as pd

import relmilp as rm
from benchmarks import summary
from benchmarks.generate import spares_list
from benchmarks.measure import in_own_process, measure

SEEDS = 5
# For each number of stages and of limits. No rival proves 3,000 stages in the time.
RIVALS = {(200, 5): ("careful", "careful, CP-SAT"), (200, 8): ("careful", "careful, CP-SAT"), (3000, 5): ()}


def many_limits_study(first_seed: int, time_limit: float) -> pd.DataFrame:
    """Each cell is the median and the worst. A rival with no proof counts as the time limit."""
    rows = []
    for (stages, limits), rivals in RIVALS.items():
        installed = [name for name in rivals if "CP-SAT" not in name or importlib.util.find_spec("ortools")]
        seeds = range(first_seed, first_seed + SEEDS)
        runs = pd.DataFrame([_seconds(stages, limits, seed, installed, time_limit) for seed in seeds])
        row = {name: f"{statistics.median(times):.2g}, {max(times):.2g}" for name, times in runs.items()}
        if installed:
            ratios = runs[installed].min(axis=1) / runs["default"]
            row["best rival over default"] = f"{statistics.median(ratios):.0f}, {min(ratios):.0f}"
        rows.append({"problem": f"{stages}x{limits}", **row})
    return pd.DataFrame(rows)


def _seconds(stages: int, limits: int, seed: int, rivals: list[str], time_limit: float) -> dict[str, float]:
    problem = rm.Problem(**spares_list(stages, limits, seed=seed))

    def run(method: dict[str, str], optimum: float | None) -> dict:
        return in_own_process(measure, problem, method, time_limit, optimum, 3, patience=2 * time_limit + 10) or {}

    ours = run({}, None)
    runs = {"default": ours, **{name: run({"rival": name}, ours["objective"]) for name in rivals}}
    return {name: row["seconds"] if row.get("status") == "optimal" else time_limit for name, row in runs.items()}


if __name__ == "__main__":
    print(summary.markdown(many_limits_study(0, 30)))
