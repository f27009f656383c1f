"""Does a promised fill rate come true, and for how much stock? Plan on a history's first months, and replay the rest.

python -m benchmarks.histories                 four invented histories, and the time for long ones
python -m benchmarks.histories FILE MONTHS     a CSV file with a name, a lead time in months, a price and the months,
                                               of which the first MONTHS are planned on

The planner's rule needs statsforecast.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import relmilp as rm
from benchmarks import service_level

PLANNED = 60
SEEDS = range(10)
KINDS = ("steady", "heavy-tailed", "drifting", "busy")


def history(kind: str, parts: int = 1500, months: int = 84, seed: int = 0) -> pd.DataFrame:
    """Orders come at random, in geometric sizes unless they are heavy-tailed, or busy and single."""
    random = np.random.default_rng([seed, KINDS.index(kind)])
    orders = random.lognormal(-1.8, 0.9, (parts, 1)) * np.ones(months)
    size = 1 + random.lognormal(0.5, 1.3, parts)
    lead = random.integers(1, 10, parts)
    if kind == "drifting":
        orders *= np.exp(random.normal(0, 0.06, (parts, months)).cumsum(axis=1))
    if kind == "busy":
        orders, size, lead = 20 * orders, np.ones(parts), random.integers(1, 4, parts)
    part, month = np.divmod(np.repeat(np.arange(parts * months), random.poisson(orders).ravel()), months)
    units = random.geometric(1 / size[part])
    if kind == "heavy-tailed":
        units = np.ceil(size[part] * random.lognormal(-0.6, 1.1, len(part))).astype(int)
    used = np.zeros((parts, months), int)
    np.add.at(used, (part, month), units)
    facts = {"Part": [f"p{row}" for row in range(parts)], "Lead time (months)": lead}
    facts["Price"] = random.lognormal(3.5, 1.5, parts).round(2) + 0.01
    headers = pd.period_range("2019-01", periods=months, freq="M").astype(str)
    return pd.concat([pd.DataFrame(facts), pd.DataFrame(used, columns=headers)], axis=1)


def keys_for(table: pd.DataFrame, target: float = 0.95, estimate: str = "calibrated") -> dict:
    columns = f"{table.columns[3]}:{table.columns[-1]}"
    history = {"columns": columns, "period": "month", "estimate": estimate}
    return {"measure": "fill-rate", "minimize": "price", "target": target, "history": history}


class Replay:
    """The months of a table that follow those that were planned on. It shares no code with relmilp's backtest."""

    def __init__(self, table: pd.DataFrame, planned: int) -> None:
        used = table.iloc[:, 3:].to_numpy()
        before = used.cumsum(axis=1) - used
        ordered_at = np.maximum(np.arange(planned, used.shape[1]) - table.iloc[:, [1]].to_numpy(), 0)
        self.away = before[:, planned:] - np.take_along_axis(before, ordered_at, axis=1)
        self.demanded = used[:, planned:]

    def fill_rate(self, stock: np.ndarray, months: int | None = None) -> float:
        met = np.clip(stock[:, None] - self.away, 0, self.demanded)
        return met[:, :months].sum() / self.demanded[:, :months].sum()


def figures(table: pd.DataFrame, planned: int) -> dict[str, float]:
    """What the plans from the first months achieve in the rest, and what the planner's rule needs to do as well."""
    earlier = table.iloc[:, : 3 + planned]
    replay = Replay(table, planned)
    found = {}
    for name, target, estimate in (
        ("plain 95%", 0.95, "plain"),
        ("90%", 0.9, "calibrated"),
        ("95%", 0.95, "calibrated"),
    ):
        result = rm.solve(rm.Problem(earlier, **keys_for(earlier, target, estimate)))
        stock = np.array([stage.spares for stage in result.stages])
        found[name] = replay.fill_rate(stock)
    found["first year in its range"] = result.promise.low <= replay.fill_rate(stock, 12) <= result.promise.high
    found["stock value"] = stock @ table["Price"]
    rules = service_level.stock_values(earlier, replay.fill_rate, found["95%"])
    return found | {f"over {name}": found["stock value"] / value for name, value in rules.items()}


def report(name: str, runs: list[dict[str, float]]) -> None:
    frame = pd.DataFrame(runs)
    print(f"{name}, {len(runs)} runs", frame.astype(float).agg(["mean", "min", "max"]).T.round(3), sep="\n", flush=True)


def time_long_lists(folder: Path) -> None:
    table = history("heavy-tailed", 5000)
    table.to_csv(folder / "months.csv", index=False)
    start = time.perf_counter()
    result = rm.solve(rm.load(folder / "months.csv", **keys_for(table)))
    print(f"5,000 parts with 84 months: {result.status}, with its backtest, in {time.perf_counter() - start:.1f} s")
    random = np.random.default_rng(0)
    moments = pd.Timestamp("2021-01-01") + pd.to_timedelta(random.integers(0, 1826 * 1440, 10**6), "min")
    ledger = {"Part": random.choice(table["Part"], 10**6), "Date": moments.strftime("%d/%m/%Y %H:%M"), "Qty": 2}
    pd.DataFrame(ledger).to_csv(folder / "issues.csv", index=False)
    keys = {"table": folder / "issues.csv", "on": "Part", "date": "Date", "quantity": "Qty", "estimate": "plain"}
    start = time.perf_counter()
    rm.Problem(table.iloc[:, :3], **keys_for(table) | {"history": keys})
    print(f"A ledger of a million rows: read in {time.perf_counter() - start:.1f} s")


if __name__ == "__main__":
    if sys.argv[1:]:
        report(Path(sys.argv[1]).stem, [figures(pd.read_csv(sys.argv[1]), int(sys.argv[2]))])
    else:
        for kind in KINDS:
            report(kind, [figures(history(kind, seed=seed), PLANNED) for seed in SEEDS])
        with tempfile.TemporaryDirectory() as folder:
            time_long_lists(Path(folder))
