"""The tables and the plot."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

SHOWN = ("default", "highs, one-of-k", "careful", "careful, SCIP", "careful, CP-SAT", "textbook", "RePyability")
# The least speed-up over a rival that is aimed for, by the start or the end of a problem's name.
TARGETS = [
    (r"(^|-)10{3,4}x1( independent)?$", "careful", 10),
    (r"(^|-)1000x2( independent)?$", "careful", 4),
    (r"(^|-)200x3( independent)?$", "careful", 1),
    (r"^200x5 independent", "careful", 30),
    (r"^1000x5 independent", "careful", 10),
    (r"mixed", "RePyability", 20),
]


# The most seconds that are aimed for.
SECONDS = [(r"^5000 stocked.*budget", 1), (r"^1000 Weibull", 5), (r"^3000x5", 2)]


def judge(runs: pd.DataFrame) -> pd.Series:
    """A claim is wrong if its design breaks a limit, or another run's verified design beats it by 1e-6."""
    valid = runs["objective"].where(runs["fits"].eq(True))
    best = valid.groupby(runs["problem"]).transform("min")
    claims = runs["status"].isin(["optimal", "compromise", "infeasible"])
    right = (valid <= best + 1e-6 * best.abs()) | (best.isna() & (runs["status"] == "infeasible"))
    return pd.Series(
        np.select([claims & right, claims, runs["status"] == "failed"], ["right", "wrong", "failed"], "unproved")
    )


def markdown(table: pd.DataFrame) -> str:
    rows = [table.columns, ["---"] * table.shape[1], *table.astype(object).fillna("").to_numpy()]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def _cell(run: pd.Series) -> str:
    return {"right": f"{run['seconds']:.3g}", "wrong": f"{run['seconds']:.3g}, wrong"}.get(
        run["verdict"], run["verdict"]
    )


def by_problem(runs: pd.DataFrame) -> pd.DataFrame:
    shown = runs[runs["method"].isin(SHOWN) & runs["reduce"]]
    cells = shown.assign(cell=shown.apply(_cell, axis=1)).pivot(index="problem", columns="method", values="cell")
    table = cells.reindex(runs["problem"].unique(), columns=[name for name in SHOWN if name in cells])
    default = shown[shown["method"] == "default"].set_index("problem")
    return table.assign(**{"default, peak MB": default["peak_mb"].map("{:.0f}".format)}).reset_index()


def small_problems(runs: pd.DataFrame) -> pd.DataFrame:
    """The default beside a direct call to HiGHS, where that takes under a tenth of a second."""
    ours = runs[(runs["method"] == "default") & runs["reduce"]].set_index("problem")["seconds"]
    direct = runs[(runs["method"] == "textbook") & (runs["seconds"] < 0.1)].set_index("problem")
    table = {
        "default, ms": (1000 * ours[direct.index]).round(1),
        "HiGHS, ms": (1000 * direct["seconds"]).round(1),
        "ratio": (ours[direct.index] / direct["seconds"]).round(1),
        "HiGHS's claim": direct["verdict"],
    }
    return pd.DataFrame(table).reset_index()


def by_route(runs: pd.DataFrame, time_limit: float) -> pd.DataFrame:
    """Over the problems that every route was given. A run with no proof counts as the time limit."""
    runs = runs[runs["every_route"] & ~runs["rival"]]
    runs = runs.assign(counted=runs["seconds"].where(runs["verdict"] == "right", time_limit))
    rows = {}
    for (method, reduce), own in runs.groupby(["method", "reduce"], sort=False):
        suffix = "" if reduce else ", unreduced"
        rows.setdefault(method, {"route": method}).update(
            {
                f"proved{suffix}": f"{(own['verdict'] == 'right').sum()} of {len(own)}",
                f"mean s{suffix}": f"{np.exp(np.log(own['counted']).mean()):.3f}",
            }
        )
    faults = runs[runs["verdict"].isin(["wrong", "failed"])]["method"].value_counts()
    return pd.DataFrame(rows.values()).assign(**{"wrong or failed": [faults.get(method, 0) for method in rows]})


def against_targets(runs: pd.DataFrame, start_up: tuple[float, float]) -> pd.DataFrame:
    default = runs[(runs["method"] == "default") & runs["reduce"]].set_index("problem")
    rows = []
    for pattern, rival, aim in TARGETS:
        for run in runs[
            (runs["method"] == rival) & runs["problem"].map(re.compile(pattern).search).notna()
        ].itertuples():
            ours = default.loc[run.problem]
            ratio = run.seconds / ours["seconds"]
            measured = f"{'over ' * (run.verdict == 'unproved')}{ratio:.0f} times as fast"
            rows.append(
                [run.problem, f"{aim} times as fast as {rival}", measured, ratio >= aim and ours["verdict"] == "right"]
            )
    for pattern, aim in SECONDS:
        for name, run in default.filter(regex=pattern, axis=0).iterrows():
            rows.append(
                [
                    name,
                    f"a proof in {aim} s",
                    f"{run['seconds']:.2f} s",
                    run["seconds"] <= aim and run["verdict"] == "right",
                ]
            )
    for name in default.index[default.index.str.startswith("100000x1")]:
        large, small = default.loc[name], default.loc[name.replace("100000", "10000")]
        ratio = large["seconds"] / small["seconds"]
        met = ratio <= 15 and large["peak_mb"] < 1000 and large["verdict"] == "right"
        rows.append([name, "15 times the time of 10,000; 1 GB", f"{ratio:.1f} times; {large['peak_mb']:.0f} MB", met])
    ours, imports = start_up
    rows.append(
        [
            "relmilp solve, satellite",
            "2 times importing pandas and highspy",
            f"{ours / imports:.2f} times ({ours:.2f} s)",
            ours <= 2 * imports,
        ]
    )
    table = pd.DataFrame(rows, columns=["work", "aim", "measured", "met"])
    return table.assign(met=table["met"].map({True: "yes", False: "NO"}))


def wrong_claims(runs: pd.DataFrame) -> str:
    lines = []
    for rival, own in runs[runs["rival"]].groupby("method", sort=False):
        claims = own["verdict"].isin(["right", "wrong"]).sum()
        lines.append(f"- {rival}: {(own['verdict'] == 'wrong').sum()} of {claims} claims wrong, in {len(own)} runs.")
    ours = runs[~runs["rival"]]["verdict"]
    claims = ours.isin(["right", "wrong"]).sum()
    lines.append(f"- relmilp: {(ours == 'wrong').sum()} of {claims} claims wrong, in {len(ours)} runs.")
    return "\n".join(lines)


def plot(runs: pd.DataFrame, path: Path) -> None:
    runs = runs[runs["method"].isin(SHOWN) & runs["reduce"] & runs["seconds"].notna()]
    runs = runs[runs["stages"] >= min(10, runs["stages"].max())]
    order = list(runs.sort_values("stages", kind="stable")["problem"].unique())
    ax = (figure := Figure(figsize=(8, 1.6 + 0.24 * len(order)), layout="constrained")).subplots()
    for index, method in enumerate(SHOWN):
        for verdict, marker in (("right", "o"), ("wrong", "x"), ("unproved", ">")):
            own = runs[(runs["method"] == method) & (runs["verdict"] == verdict)]
            label = method if verdict == "right" and len(own) else None
            ax.scatter(own["seconds"], own["problem"].map(order.index), marker=marker, color=f"C{index}", label=label)
    ax.set_yticks(range(len(order)), order, parse_math=False)
    ax.set(xscale="log", xlabel="seconds (cross: a wrong claim; triangle: stopped with no proof)")
    ax.invert_yaxis()
    ax.grid(alpha=0.25)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(path, dpi=100)


def write(
    runs: pd.DataFrame, start_up: tuple[float, float], studies: dict[str, pd.DataFrame], time_limit: float, folder: Path
) -> str:
    runs = runs.assign(verdict=judge(runs))
    libraries = ", ".join(f"{name} {version(name)}" for name in ("highspy", "pyomo", "pulp", "numpy"))
    sections = {
        "Machine": f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, {libraries}",
        "Aims": markdown(against_targets(runs, start_up)),
        "Wrong claims": wrong_claims(runs),
        "Seconds by problem": markdown(by_problem(runs)),
        "Small problems": markdown(small_problems(runs)),
        **{title: markdown(table) for title, table in studies.items()},
    }
    if runs["every_route"].any():
        sections["Routes"] = markdown(by_route(runs, time_limit))
    text = "\n\n".join(f"## {title}\n\n{body}" for title, body in sections.items())
    folder.mkdir(parents=True, exist_ok=True)
    runs.to_csv(folder / "runs.csv", index=False)
    (folder / "summary.md").write_text(text + "\n", encoding="utf-8")
    plot(runs, folder / "times.png")
    return text
