"""A report can be written of any problem, and its surplus and its figures agree with the result."""

import random
import re

import pytest

import relmilp as rm
from tests import awkward
from tests.analysis.solving.test_measures import long_run_problem
from tests.analysis.solving.test_planning import planning_problem


def stocked_alternatives(seed):
    draw = random.Random(seed)
    rows = []
    for stage in "xyz"[: draw.randint(1, 3)]:
        quantity = draw.randint(1, 3)
        rows += [
            {"stage": stage, "part": stage + letter, "quantity": quantity, "mtbf": draw.randint(4, 40) * 1000}
            | {"cost": draw.randint(1, 9), "held": draw.choice([0, 0, 2, 6])}
            for letter in "abc"[: draw.randint(1, 3)]
        ]
    rows[0]["held"] = 3
    question = draw.choice([{"minimize": "cost", "target": 0.99}, {"limits": {"cost": 20}}])
    return {"parts": rows, "mission": 1000, "stock": "held", "defaults": {"redundancy": "spares"}, **question}


KINDS = {
    "stocked alternatives": stocked_alternatives,
    "planning": lambda seed: planning_problem(seed)[0],
    "long run": lambda seed: long_run_problem(seed)[0],
    "awkward": lambda seed: awkward.problem(seed)[0],
}


def check(kind, seed, path):
    result = rm.solve(rm.Problem(**KINDS[kind](seed)))
    rm.save(result, path)
    page = path.read_text(encoding="utf-8")
    assert ("Proved best" in page) == (result.status == "optimal")
    sentence = re.search(r'id="sentence"[^>]*>(.*?)</', page, re.DOTALL)[1]
    if promised := re.search(r"(?<!under )(?<!over )\b([\d.]+)%(, with every .*)?\.$", sentence):
        value = result.shortfall if "failing" in sentence else result.value
        assert float(promised[1]) / 100 == pytest.approx(value, abs=0.01)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_a_report_of_a_random_problem(kind, seed, tmp_path):
    check(kind, seed, tmp_path / "report.html")
