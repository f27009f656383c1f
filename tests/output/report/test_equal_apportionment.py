"""The report's saving, against the cheapest equal confidence that brute force finds."""

import math
import re

import numpy as np
import pytest

import relmilp as rm
from tests import long_run_oracle, oracle

MOST_SPARES = 14


def cheapest_equal_confidence(rows, measure, target):
    """Tries every level at which some stage's number of spares changes."""

    def value(row, spares):
        if measure == "reliability":
            return oracle.stage_reliability(row, 1 + spares, 1000)
        return long_run_oracle.stage_value(row, 1 + spares, measure)

    tables = [[value(row, spares) for spares in range(MOST_SPARES + 1)] for row in rows]
    demands = [1 / row["mtbf"] for row in rows]
    for level in sorted(own for table in tables for own in table):
        spares = [next(s for s, own in enumerate(table) if own >= level) for table in tables]
        values = [table[s] for table, s in zip(tables, spares, strict=True)]
        if (np.dot(values, demands) / sum(demands) if measure == "fill-rate" else math.prod(values)) >= target:
            return sum(row["cost"] * s for row, s in zip(rows, spares, strict=True))
    raise AssertionError("no level reaches the target")


@pytest.mark.parametrize("measure", ["reliability", "fill-rate", "no-shortage"])
@pytest.mark.parametrize("seed", range(2))
def test_the_rule_gets_its_best_case(measure, seed, tmp_path):
    random = np.random.default_rng(seed)
    rows = [
        {"part": f"p{i}", "mtbf": int(random.integers(500, 9000)), "cost": int(random.integers(1, 200))}
        | {"redundancy": "spares"}
        | ({} if measure == "reliability" else {"lead_time": 900})
        for i in range(6)
    ]
    result = rm.solve(rm.Problem(rows, measure=measure, mission=1000, minimize="cost", target=0.95))
    rm.save(result, tmp_path / "r.html")
    text = re.search('id="saving">(.*?)<', (tmp_path / "r.html").read_text("utf-8"))[1]
    rule, best = cheapest_equal_confidence(rows, measure, 0.95), int(result.use["cost"])
    assert f"cost is {rule}." in text
    assert (f"saves {rule - best}, or {1 - best / rule:.1%}" if rule > best else "uses no less") in text
