"""Fault trees, against every state of their stages and every design."""

import functools
import itertools
import math
import random
import re

import numpy as np
import pytest

import relmilp as rm
from relmilp.common.tuning import TUNING
from tests.support import SEEDS, close, model, refusal, units

STAGES = "abcdefgh"


def drawn_gates(draw, stages=STAGES, count=6):
    """A tree in which every gate and stage is used, and some several times."""
    gates = {}
    unused = list(stages)
    for number in range(count):
        draw.shuffle(unused)
        taken = len(unused) if number == count - 1 else draw.randint(1, 3)
        shared = draw.sample([*stages, *gates], draw.choice([0, 0, 1, 2]))
        inputs = list(dict.fromkeys(unused[:taken] + shared))
        unused = [*unused[taken:], f"g{number}"]
        vote = {"at_least": draw.randint(1, len(inputs)), "of": inputs}
        gates[f"g{number}"] = draw.choice([{"or": inputs}, {"and": inputs}, vote])
    return gates


def happens(name, gates, failed):
    if name not in gates:
        return name in failed
    gate = gates[name]
    count = sum(happens(own, gates, failed) for own in gate.get("or") or gate.get("and") or gate["of"])
    return count >= (1 if "or" in gate else len(gate["and"]) if "and" in gate else gate["at_least"])


def cuts_where(fails):
    sets = (frozenset(own) for size in range(len(STAGES) + 1) for own in itertools.combinations(STAGES, size))
    return set(filter(fails, sets))


def unreliability(chances, cuts):
    """`chances` has each stage's, or an array with one for each design."""
    return sum(math.prod(q if name in cut else 1 - q for name, q in chances.items()) for cut in cuts)


def drawn_parts(draw):
    return [
        {
            "part": name,
            "unreliability": draw.choice([0.4, 0.1, 0.02, 1e-4]),
            "cost": draw.randint(1, 6),
            "mass": draw.randint(1, 4),
        }
        for name in STAGES
    ]


@functools.cache
def drawn(seed):
    draw = random.Random(seed)
    gates = drawn_gates(draw)
    return drawn_parts(draw), gates, cuts_where(lambda failed: happens("g5", gates, failed))


def as_built(parts, **structure):
    return rm.evaluate(rm.Problem(parts, structure=structure), [1] * len(parts))


def chances_of(parts):
    return {part["part"]: part["unreliability"] for part in parts}


def every_design(parts, cuts, fewest=1):
    counts = np.array(list(itertools.product(range(fewest, fewest + 3), repeat=len(parts)))).T
    risk = unreliability(
        {part["part"]: part["unreliability"] ** n for part, n in zip(parts, counts, strict=True)}, cuts
    )
    return risk, *(np.array([part[name] for part in parts]) @ counts for name in ("cost", "mass"))


@pytest.mark.parametrize("seed", range(60))
def test_the_top_event_its_cut_sets_and_its_importance(seed):
    parts, gates, cuts = drawn(seed)
    chances = chances_of(parts)
    whole = unreliability(chances, cuts)
    result = as_built(parts, gates=gates)
    assert result.unreliability == close(whole)
    for stage in result.stages:
        assert stage["risk_achievement"] == close(unreliability(chances | {stage["stage"]: 1}, cuts) / whole)

    minimal = {cut for cut in cuts if not any(cut - {name} in cuts for name in cut)}
    assert set(map(frozenset, rm.cut_sets(result, top=100)["stages"])) == minimal
    likeliest = sorted((math.prod(map(chances.get, cut)) for cut in minimal), reverse=True)
    assert list(rm.cut_sets(result, top=3)["probability"]) == close(likeliest[:3])

    idle = sorted(set(STAGES).difference(*minimal))
    warned = [text for text in result.warnings if "never matters" in text]
    assert re.findall(r'"(\w)"', "".join(warned)) == idle


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("designs_of_a_module", [0, 20_000], ids=["open", "listed"])
def test_the_best_design_under_limits_and_for_a_target(seed, designs_of_a_module, monkeypatch):
    monkeypatch.setattr(TUNING, "designs_of_a_module", designs_of_a_module)
    parts, gates, cuts = drawn(seed)
    fewest = seed % 2
    risk, cost, mass = every_design(parts, cuts, fewest)
    limits = {"cost": int(np.quantile(cost, 0.3)), "mass": int(np.quantile(mass, 0.4))}
    keys = {"defaults": {"min_units": fewest, "max_units": fewest + 2}, "structure": {"gates": gates}}
    solver = ("auto", "branch-and-bound", "highs")[seed % 3]

    result = rm.solve(rm.Problem(parts, limits=limits, **keys), solver=solver)
    best = risk[(cost <= limits["cost"]) & (mass <= limits["mass"])].min()
    assert (result.status, result.unreliability) == ("optimal", close(best, 1e-7))

    target = min(best, 0.9) * 1.0001
    result = rm.solve(rm.Problem(parts, minimize="cost", max_unreliability=target, **keys), solver=solver)
    assert (result.status, result.use["cost"]) == ("optimal", cost[risk <= target].min())


@pytest.mark.parametrize("seed", range(10))
def test_a_ranking_has_the_dominated_designs_too(seed):
    parts, gates, cuts = drawn(seed)
    risk, cost, _ = every_design(parts, cuts)
    budget = int(np.quantile(cost, 0.05))
    problem = rm.Problem(parts, defaults={"max_units": 3}, limits={"cost": budget}, structure={"gates": gates})
    assert [result.unreliability for result in rm.rank(problem, 8)] == close(
        list(np.sort(risk[cost <= budget])[:8]), 1e-7
    )


@pytest.mark.parametrize("seed", range(10))
def test_a_constraint_across_modules(seed):
    parts, gates, cuts = drawn(seed)
    risk, cost, _ = every_design(parts, cuts)
    a, *_, h = np.array(list(itertools.product((1, 2, 3), repeat=len(parts)))).T
    budget = int(np.quantile(cost, 0.5))
    constraints = [{"formula": "n['a'] * n['h']", "min": 3, "max": 4}]
    keys = {"defaults": {"max_units": 3}, "limits": {"cost": budget}, "constraints": constraints}
    result = rm.solve(rm.Problem(parts, structure={"gates": gates}, **keys))
    assert result.unreliability == close(risk[(cost <= budget) & (a * h >= 3) & (a * h <= 4)].min(), 1e-7)


BRIDGE = {
    "paths": [["a", "b"], ["c", "g2"], ["a", "h", "g2"], ["c", "h", "b"]],
    "edges": [["in", "x", "a"], ["x", "out", "b"], ["in", "y", "c"], ["y", "out", "g2"], ["x", "y", "h"]],
    "blocks": "parallel(series(a, b), series(c, g2), series(a, h, g2), series(c, h, b))",
}


@pytest.mark.parametrize("form", BRIDGE)
@pytest.mark.parametrize("under_the_gate", ["defg", "adefgh"], ids=["apart", "shared"])
@pytest.mark.parametrize("seed", range(4))
def test_gates_inside_a_diagram(form, under_the_gate, seed):
    draw = random.Random(seed)
    gates = drawn_gates(draw, under_the_gate, 3)
    parts = drawn_parts(draw)
    cuts = cuts_where(lambda failed: all(any(happens(n, gates, failed) for n in path) for path in BRIDGE["paths"]))
    risk, cost, _ = every_design(parts, cuts)
    budget = int(np.quantile(cost, 0.2))
    structure = {form: BRIDGE[form], "gates": gates}
    result = rm.solve(rm.Problem(parts, defaults={"max_units": 3}, limits={"cost": budget}, structure=structure))
    assert (result.status, result.unreliability) == ("optimal", close(risk[cost <= budget].min(), 1e-7))


def test_modules_at_any_depth_are_proved():
    """Each level is a pair in series or in parallel, so a dynamic programme over the budget gives the optimum."""
    draw = random.Random(0)
    parts = [
        {"part": f"e{n}", "unreliability": draw.uniform(0.01, 0.3), "cost": draw.randint(1, 5)} for n in range(128)
    ]
    budget = 2 * sum(part["cost"] for part in parts)
    level = [(p["part"], {n * p["cost"]: p["unreliability"] ** n for n in (1, 2, 3)}) for p in parts]
    gates = {}
    for kind in ("or", "and") * 3 + ("or",):
        joined = []
        for (one, first), (other, second) in zip(level[::2], level[1::2], strict=True):
            least = {}
            for (x, p), (y, q) in itertools.product(first.items(), second.items()):
                least[x + y] = min(least.get(x + y, 1), p * q if kind == "and" else p + q - p * q)
            gates[f"g{len(gates)}"] = {kind: [one, other]}
            joined.append((f"g{len(gates) - 1}", least))
        level = joined
    result = rm.solve(rm.Problem(parts, defaults={"max_units": 3}, limits={"cost": budget}, structure={"gates": gates}))
    best = min(risk for cost, risk in level[0][1].items() if cost <= budget)
    assert (result.status, result.unreliability) == ("optimal", close(best, 1e-7))


def test_an_order_that_suits_the_tree_is_found():
    """In the order in which the events are first named, the diagram would have 2^40 nodes."""
    left, right = ([f"{side}{n}" for n in range(40)] for side in "xy")
    gates = {f"pair{n}": {"and": pair} for n, pair in enumerate(zip(left, right, strict=True))}
    gates |= {"all left": {"and": [*left, "z"]}, "top": {"or": ["all left", *gates]}}
    result = as_built([{"part": name, "unreliability": 0.5} for name in [*left, *right, "z"]], gates=gates)
    assert result.reliability == close(0.75**40 - 0.5**81)


PARTS = [{"part": name, "unreliability": 0.1} for name in "abc"]
TWO_TREES = {"one": {"or": ["a", "b"]}, "other": {"and": ["b", "c"]}}


def test_top_chooses_among_trees():
    with refusal('"one", "other"', "top ="):
        as_built(PARTS, gates=TWO_TREES)
    result = as_built(PARTS, gates=TWO_TREES, top="other")
    assert result.unreliability == close(0.01)
    assert 'never matters whether "a"' in result.warnings[0]


@pytest.mark.parametrize(
    ("structure", "words"),
    [
        ({"gates": {"g": {"or": ["a", "h"]}, "h": {"and": ["b", "c", "g"]}}}, ["g -> h -> g"]),
        ({"gates": {"g": {"or": ["a", "b", "c", "hh"]}, "h": {"or": ["a"]}}, "top": "g"}, ['"hh"', 'mean "h"']),
        ({"gates": {"g": {"xor": ["a", "b"]}}}, ['"g"', "xor", "more reliable part"]),
        ({"gates": {"g": {"at_least": 4, "of": ["a", "b", "c"]}}}, ["from 1 to 3"]),
        ({"gates": {"g": {"at_least": 2, "of": ["a", "a", "b", "c"]}}}, ['"a"', "two votes"]),
        ({"gates": {"g": {"or": ["a"], "and": ["b", "c"]}}}, ["is not a gate"]),
        ({"gates": {"g": {"or": []}}}, ["list of names"]),
        ({"gates": {"g": {"or": ["a", {"and": ["b", "c"]}]}}}, ["a line of its own"]),
        ({"gates": {"a": {"or": ["b", "c"]}}}, ["both a gate and a row"]),
        ({"gates": {"g": {"or": ["a", "b"]}}}, ['never uses "c"']),
        ({"gates": TWO_TREES, "top": "ohter"}, ['mean "other"']),
        ({"gates": TWO_TREES | {"top": "one"}}, ["Move it under [structure]"]),
        ({"gates": TWO_TREES, "paths": [["one", "c"]]}, ['never use the gate "other"']),
        ({"gates": TWO_TREES, "paths": [["one", "other"]], "top": "one"}, ["exactly one"]),
        ({"gates": {f"g{n}": {"or": [f"g{n + 1}", "a"]} for n in range(1002)}}, ["1,000 levels"]),
        ({"gates": {"g": {"or": ["a"] * 100_001}}}, ["100,000 inputs"]),
    ],
)
def test_a_bad_tree_is_refused(structure, words):
    with refusal(*words):
        rm.Problem(PARTS, structure=structure)


def test_the_worked_example():
    costs = {"pump-A": 30, "pump-B": 30, "turbine-pump": 55, "steam-valve": 6, "diesel": 80, "sensor": 2, "relay": 1}
    chances = np.array([0.0198, 0.0198, 0.04, 0.01, -math.expm1(-0.072), 0.02, 0.005])

    def risk(counts):
        a, b, turbine, valve, diesel, sensor, relay = chances**counts
        both = 1 - (1 - 0.05 * diesel) * (1 - 0.0002)
        third = 1 - (1 - turbine) * (1 - valve)
        no_flow = both + (1 - both) * (a * b + (a + b - 2 * a * b) * third)
        return 1 - (1 - 1e-4) * (1 - no_flow) * (1 - 0.1 * (1 - (1 - sensor) * (1 - relay)))

    designs = [own for own in itertools.product((1, 2, 3), repeat=7) if np.dot(own, [*costs.values()]) <= 330]
    result = rm.solve(model("cooling"))
    assert result.unreliability == close(min(map(risk, designs))) == risk(units(result)[:7])
