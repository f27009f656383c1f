"""Seeded parts lists, easy and hard."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammainc

RESOURCES = ("mass", "volume", "cost", "power", "crew", "heat", "water", "data")
KINDS = ("independent", "correlated", "identical")
MISSION = 20_000
MAX_SPARES = 11


def spares_list(
    stages: int, limits: int, kind: str = "independent", seed: int = 0, least_mass: bool = False, nines: int = 3
) -> dict[str, Any]:
    """The keys of a problem. Its limits are what an equal share of the risk for each stage would use.

    independent: MTBFs and resources are log-uniform and unrelated.
    correlated: every resource is nearly proportional to the others, and to the part's failure rate.
    identical: ten kinds of part, each many times over.
    """
    random = np.random.default_rng([seed, stages, limits, KINDS.index(kind)])
    mtbf = np.round(10 ** random.uniform(4.3, 7.3, stages))
    use = 10 ** random.uniform(-1, 1.5, (limits, stages))
    if kind == "correlated":
        use = 2000 * mtbf**-0.5 * random.uniform(0.95, 1.05, (limits, stages))
    if kind == "identical":
        original = random.integers(0, min(10, stages), stages)
        mtbf, use = mtbf[original], use[:, original]
    use = np.round(use, 2)
    names = RESOURCES[:limits]
    parts = pd.DataFrame({"part": [f"p{i}" for i in range(stages)], "mtbf": mtbf, **dict(zip(names, use, strict=True))})

    risks = gammainc(np.arange(1, MAX_SPARES + 2), MISSION / mtbf[:, None])
    spares = np.minimum((risks > 10.0**-nines / stages).sum(axis=1), MAX_SPARES)
    amounts = dict(zip(names, np.round(use @ spares, 2).tolist(), strict=True))
    keys = {"parts": parts, "mission": MISSION, "defaults": {"redundancy": "spares", "max_spares": MAX_SPARES}}
    if "power" in names:
        # The limit on power must bind like the others, though these spares lie on a shelf.
        keys["idle_power"] = True
    keys["name"] = (
        f"{stages}x{limits} {kind}"
        + (f", {nines} nines" if nines != 3 else "")
        + (", least mass" if least_mass else "")
    )
    if least_mass:
        del amounts["mass"]
        return keys | {"limits": amounts, "minimize": "mass", "max_unreliability": 10.0**-nines}
    return keys | {"limits": amounts}


def mixed_parts(stages: int, seed: int = 0) -> dict[str, Any]:
    """Active stages with four parts each to mix, under whole-number limits on cost and weight."""
    random = np.random.default_rng([seed, stages])
    parts = pd.DataFrame(
        {
            "stage": [f"s{i // 4}" for i in range(4 * stages)],
            "part": list("abcd") * stages,
            "reliability": random.integers(80, 99, 4 * stages) / 100,
            "cost": random.integers(1, 7, 4 * stages),
            "weight": random.integers(2, 10, 4 * stages),
        }
    )
    limits = {"cost": 9 * stages, "weight": 14 * stages}
    return {"name": f"{stages}x2 mixed", "parts": parts, "mixing": True, "limits": limits, "defaults": {"max_units": 8}}


def stock_list(parts: int, measure: str, seed: int = 0, under_a_budget: bool = False) -> dict[str, Any]:
    """Resupplied parts for five systems: demands, lead times and prices over two or three decades, and some lumpy."""
    random = np.random.default_rng([seed, parts])
    table = pd.DataFrame(
        {
            "part": [f"p{i}" for i in range(parts)],
            "demand [1/y]": np.round(10 ** random.uniform(-1, 1.5, parts), 3),
            "lead_time [d]": random.choice([14, 30, 60, 120], parts),
            "variance_to_mean": random.choice([1, 1, 1.5, 3], parts),
            "cost": np.round(10 ** random.uniform(1, 4, parts), 2),
        }
    )
    keys = {"name": f"{parts} stocked, {measure}", "parts": table, "measure": measure, "fleet": 5}
    if measure == "fill-rate":
        keys["batches"] = False
    if under_a_budget:
        return keys | {"name": f"{keys['name']}, budget", "limits": {"cost": round(4 * table["cost"].sum())}}
    return keys | {"minimize": "cost", "target": 0.01 * parts if measure == "backorders" else 0.95}


def weibull_list(rows: int, seed: int = 0, is_aged: bool = True) -> dict[str, Any]:
    """Under one budget, with shapes from 0.5 to 10 and missions of up to 10 characteristic lives, all different.

    If not `is_aged`, each stage is one new unit with cold standby, which RePyability can also allocate.
    """
    random = np.random.default_rng([seed, rows])
    lives = 10 ** random.uniform(-1, 1 if is_aged else 0.3, rows)
    table = pd.DataFrame(
        {
            "part": [f"p{i}" for i in range(rows)],
            "weibull_shape": np.round(0.5 * 20 ** random.random(rows), 2),
            "weibull_scale [h]": np.round(MISSION / lives),
            "cost": random.integers(1, 100, rows),
            "redundancy": "spares" if is_aged else "standby",
            "quantity": random.integers(1, 9, rows) if is_aged else 1,
        }
    )
    if is_aged:
        table["age [h]"] = np.round(table["weibull_scale [h]"] * random.random(rows))
    budget = int((table["cost"] * (1.3 * table["quantity"] * (lives + is_aged) + 4)).sum())
    name = f"{rows} Weibull, {'aged' if is_aged else 'new'}"
    return {"name": name, "parts": table, "mission": f"{MISSION} h", "limits": {"cost": budget}}


def grid(side: int, seed: int = 0, limits: int = 1, least_cost: bool = False) -> dict[str, Any]:
    """A square grid of active edges, from corner to corner, with room for twice the units that it needs."""
    random = np.random.default_rng([seed, side])
    nodes = np.arange(side * side).reshape(side, side)
    pairs = [
        *zip(nodes[:, :-1].flat, nodes[:, 1:].flat, strict=True),
        *zip(nodes[:-1].flat, nodes[1:].flat, strict=True),
    ]
    use = dict(zip(("cost", "mass", "volume")[:limits], random.integers(5, 30, (limits, len(pairs))), strict=True))
    names = [f"e{i}" for i in range(len(pairs))]
    keys = {
        "name": f"grid of {len(pairs)}" + f", {limits} limits" * (limits > 1) + ", least cost" * least_cost,
        "parts": pd.DataFrame({"part": names, "reliability": random.integers(800, 980, len(pairs)) / 1000, **use}),
        "defaults": {"max_units": 6},
        "structure": {
            "edges": [[f"n{a}", f"n{b}", name] for (a, b), name in zip(pairs, names, strict=True)],
            "source": "n0",
            "sink": f"n{side * side - 1}",
        },
        "limits": {name: int(1.8 * amounts.sum()) for name, amounts in use.items()},
    }
    if least_cost:
        del keys["limits"]["cost"]
        keys |= {"minimize": "cost", "max_unreliability": 1e-7}
    return keys
