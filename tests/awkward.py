"""Seeded problems that combine what is hardest to get right, each checked against brute force.

They have rows with no bound, numbers with 17 digits, limits on the edge, and formulas that cancel or step.
`python -m tests.awkward 0 20000` checks those seeds, and prints each that fails.
"""

import copy
import functools
import itertools
import math
import random
import sys

from mpmath import mpf

import relmilp as rm
from tests import oracle
from tests.support import MODEL_ROUTES, close

RESOURCES = ("cost", "mass")
AMOUNTS = [
    [1, 2, 3, 5, 0.5],
    [0.1, 0.2, 0.3, 0.7, 1.5],
    [0.1 * 3, 0.3, 0.1 * 7, 0.1, 0.6, 0.1 * 6, 0.1 + 0.7],
    [5 / 3, 10 / 3, 2.5, 5, 1 / 3, 2 / 3],
    [pounds * 0.45359237 for pounds in (0.7, 1.1, 1.4, 2.1, 3.3)],
    [1e-9, 2e-9, 1e6, 1.5, 1e12],
    [1.0000001, 2.0000001, 2.000000001, 1.0000002],
]
CHANCES = [0.3, 0.1, 0.45, 0.05, 0.2, 0.6, 0.013, 0.002, 0.8]
GROWING = [
    *("n + 20 * ceil(0.1 * n - 0.3)", "5 + floor(0.3 * n - 0.9)", "n / 3", "0.1 * n**2", "(n - 4)**2 / 7 + 1"),
    *("1000.1 * n - 1000 * n", "n + exp(n / 4)", "3 * ceil(n / 2)", "n / 4 + sqrt(n)", "(1e9 + n / 10) - 1e9"),
]
LEVEL = ["log(n + 1) - log(3)", "min(n, 3) * 0.1", "0.7 - 0.1 * n", "2 - 1 / (n + 1)"]
RULES = [
    *("n['{0}'] + n['{1}']", "n['{0}'] - 2 * n['{1}']", "0.1 * n['{0}'] - 0.3 * n['{1}']", "n['{0}'] * n['{1}']"),
    *("1000.1 * n['{0}'] * n['{1}'] - 3000.3 * n['{0}']", "(n['{0}'] - n['{1}'])**2", "n['{0}'] / (n['{1}'] + 1)"),
    *("n['{0}'] / 3 + n['{1}'] / 3 + 1 / 3", "ceil(0.1 * n['{0}'] + 0.2 * n['{1}'] - 0.3)"),
    *("1e9 * n['{0}'] - 1e9 * n['{1}'] + 0.1 * n['{0}']", "log(n['{0}'] + 1) + log(n['{1}'] + 1) - log(6)"),
]
# Every stage has a part "a". Where it has no other, these count the whole stage.
PART_RULES = [
    *("uses['{0}', '{0}a'] - uses['{1}', '{1}a']", "n['{0}', '{0}a'] - 0.5 * n['{0}']", "n['{0}', '{0}a']**2 / 3"),
    *("n['{0}', '{0}a'] + 2 * n['{1}', '{1}a']", "uses['{0}', '{0}a'] * n['{1}']", "uses['{0}', '{0}a']"),
    *("n['{0}', '{0}a'] * (n['{0}'] - n['{0}', '{0}a'])", "(n['{0}', '{0}a'] - n['{1}', '{1}a'])**2"),
]
MODELS = [
    *[{"redundancy": "active"}] * 5,
    *[{"redundancy": "spares"}] * 2,
    {"redundancy": "active", "min_units": 2},
    {"redundancy": "standby", "switch": 0.95},
    {"redundancy": "standby", "switch": 0.99, "dormant": 0.3},
    {"redundancy": "standby", "common_cause": 0.02},
    {"redundancy": "spares", "error_factor": 3},
    {"redundancy": "modes", "fails_if_all": [0.4], "fails_if_any": [0.004]},
    {"redundancy": "modes", "fails_if_all": [0.3, 0.05], "fails_if_any": [0.02]},
]
MOST_DESIGNS = 500
PROMISE = mpf("1e-7")


def _row(draw, amounts, quantity, is_unbounded):
    row = {**draw.choice(MODELS), **{name: draw.choice(amounts[name]) for name in RESOURCES}}
    if row["redundancy"] != "modes":
        row |= {"unreliability": draw.choice(CHANCES), "quantity": quantity}
    if draw.random() < 0.2:
        row[draw.choice(RESOURCES)] = draw.choice(GROWING if is_unbounded else GROWING + LEVEL)
    return row if is_unbounded else row | {"max_spares": draw.randint(1, 4)}


def _structure(draw, names):
    draw.shuffle(names := list(names))
    a, b, *rest = map(repr, names)
    forms = [f"parallel({a}, {b})"]
    if rest:
        c = rest.pop()
        forms = [f"series({forms[0]}, {c})", f"parallel(series({a}, {b}), {c})", f"k_of_n(2, {a}, {b}, {c})"]
    return {"blocks": f"series({', '.join([draw.choice(forms), *rest])})"}


def _system(draw):
    names = [f"s{i}" for i in range(draw.choice([1, 2, 2, 3, 3, 4, 6]))]
    amounts = {name: draw.choice(AMOUNTS) for name in RESOURCES}
    keys = {"parts": [], "mixing": draw.random() < 0.4}
    if len(names) > 1 and draw.random() < 0.35:
        keys["structure"] = _structure(draw, names)
    for stage in names:
        quantity, is_unbounded = draw.choice([1, 1, 2]), draw.random() < (0.4 if len(names) < 4 else 0.1)
        for letter in "ab"[: draw.choice([1, 1, 2]) if len(names) < 6 else 1]:
            row = {"stage": stage, "part": stage + letter, **_row(draw, amounts, quantity, is_unbounded)}
            if "max_spares" in row and len(names) > 3:
                row["max_spares"] = min(row["max_spares"], 2 if len(names) == 4 else 1)
            if "structure" in keys and row["redundancy"] == "active" and draw.random() < 0.15:
                row["min_units"] = 0
            keys["parts"].append(row)
    if len(names) > 1 and draw.random() < 0.35:
        keys["constraints"] = [{"name": "rule", "formula": draw.choice(RULES).format(*draw.sample(names, 2))}]
    elif len(keys["parts"]) > len(names) > 1 and is_bounded(keys) and draw.random() < 0.7:
        keys["constraints"] = [{"name": "rule", "formula": draw.choice(PART_RULES).format(*draw.sample(names, 2))}]
    return keys


def _with_caps(keys):
    """For brute force: the most units for the rows with no bound that keeps the designs few. None if too few."""
    for cap in (45, 20, 12, 7, 4):
        capped = copy.deepcopy(keys)
        sizes = {}
        for row in capped["parts"]:
            sizes.setdefault(row["stage"], []).append(row.setdefault("max_spares", cap) + 2)
        count = math.prod(
            sum(own) + (math.prod(own) // 2 if keys["mixing"] and own[1:] else 0) for own in sizes.values()
        )
        if count <= 2 * MOST_DESIGNS:
            return capped
    return None


def _on_the_edge(draw, value):
    """A total as a spreadsheet might hold it: the nearest float, its neighbour, or rounded."""
    nearest = float(value) if abs(value) > oracle.EPSILON else 0.0
    neighbour = math.nextafter(nearest, draw.choice([-math.inf, math.inf])) if nearest else 0.0
    return draw.choice([nearest, nearest, neighbour, float(f"{nearest:.12g}"), float(f"{nearest:.12g}")])


def _question(draw, keys, designs):
    def limit(name, needs_max):
        low, high = sorted(_on_the_edge(draw, draw.choice(designs).use[name]) for _ in range(2))
        sides = [{"max": high}, {"max": low}, {"max": low}, {"min": low, "max": high}, {"min": low, "max": low}]
        return draw.choice(sides if needs_max else [*sides, {"min": high}, {"min": low}])

    first, second = draw.sample(RESOURCES, 2)
    kind = draw.choice(["limit", "limit", "minimize", "minimize", "priorities"])
    question = {"minimize": first, "limits": {}} if kind == "minimize" else {"limits": {first: limit(first, True)}}
    if draw.random() < 0.4:
        question["limits"][second] = limit(second, False)
    if "constraints" in keys:
        question["constraints"] = [keys["constraints"][0] | limit("rule", False)]
    if kind == "priorities":
        question["priorities"] = draw.sample(["reliability", first], 2)
    if kind != "limit" or draw.random() < 0.2:
        edge = float(draw.choice(designs).unreliability)
        question["max_unreliability"] = draw.choice([float(f"{edge:.3g}"), edge * 1.0001, edge * (1 + 1e-9)])
    return question


def _must_be_refused(keys, designs):
    """With a rule or a min, rows with no bound can make a problem that only endless options would settle."""
    if is_bounded(keys) or not ("constraints" in keys or any("min" in sides for sides in keys["limits"].values())):
        return False
    # 1e15 units at 1e-9 each cost as much as one other part.
    are_far_apart = any(row[name] in (1e-9, 2e-9, 1e6, 1e12) for row in keys["parts"] for name in RESOURCES)
    has_hard_max = any(
        "max" in keys["limits"][name] for name in keys["limits"].keys() - set(keys.get("priorities", ()))
    )
    # Where reliability comes first and its target is out of reach, more units may be better without end.
    needs_target = keys.get("priorities", [""])[0] == "reliability"
    settling = (
        d for d in _admissible(keys, designs) if not (needs_target and "reliability" in oracle.violations(keys, d))
    )
    return are_far_apart or not (has_hard_max or any(settling))


def _admissible(keys, designs):
    soft = set(keys.get("priorities", ()))
    return [design for design in designs if oracle.violations(keys, design).keys() <= soft]


@functools.lru_cache(maxsize=200)
def problem(seed):
    """The keys, and the designs by brute force. Where a row has no bound, those are only the designs up to a cap."""
    for attempt in range(1000):
        draw = random.Random(f"{seed}/{attempt}")
        keys = _system(draw)
        if (capped := _with_caps(keys)) is None:
            continue
        designs = oracle.all_designs(capped, RESOURCES, merge_ties=False)
        if not designs or min(design.unreliability for design in designs) < 1e-35:
            continue
        keys |= _question(draw, keys, designs)
        if _must_be_refused(keys, designs):
            continue
        allowed = keys.get("max_unreliability", 0.5)
        if 0 < allowed < 1 and not any(oracle.is_near_tie(design.unreliability, allowed) for design in designs):
            return keys, designs
    raise AssertionError("no usable problem")


def is_bounded(keys):
    return all("max_spares" in row for row in keys["parts"])


def _assert_no_worse(keys, mine, rival):
    """Resources are compared exactly. Past a near tie in reliability, later goals may fall either way."""
    for (goal, own), (_, other) in zip(oracle.score(keys, mine), oracle.score(keys, rival), strict=True):
        if goal == "reliability" and abs(own - other) <= PROMISE * rival.unreliability:
            if own != other and abs(own - other) > mpf("1e-14") * rival.unreliability:
                return
        elif own != other:
            assert own < other, f"{rival.parts} beats {mine.parts} on {goal}"
            return


def check_result(keys, designs, result):
    hard = {"reliability", *oracle.limits_of(keys)} - set(keys.get("priorities", ()))
    admissible = _admissible(keys, designs)
    if not result.design:
        assert (result.status, admissible) == ("infeasible", []), f"{result.status}, but {admissible[0].parts} fits"
        return
    mine = oracle.design_of(keys, RESOURCES, result.design)
    missed = oracle.violations(keys, mine).keys()
    assert not hard & missed, f"{mine.parts} misses {missed}"
    assert result.status == ("compromise" if missed else "optimal")
    if mine.unreliability > 1e-45:
        assert result.unreliability == close(float(mine.unreliability))
    if admissible:
        _assert_no_worse(keys, mine, min(admissible, key=lambda design: oracle.score(keys, design)))


def check_rank(keys, designs, top):
    expected, results = oracle.ranking(keys, designs)[:top], rm.rank(rm.Problem(**keys), top)
    assert len({str(result.design) for result in results}) == len(results)
    if results:
        check_result(keys, designs, results[0])
    if "priorities" not in keys:
        assert len(results) == len(expected) or (len(results) > len(expected) and not is_bounded(keys))
        for result, rival in zip(results, expected, strict=False):
            mine = oracle.design_of(keys, RESOURCES, result.design)
            assert not oracle.violations(keys, mine)
            _assert_no_worse(keys, mine, rival)


def check_frontier(keys, designs, traded):
    frame = rm.frontier(rm.Problem(**keys), traded)
    is_plain = len(keys["parts"]) == len({row["stage"] for row in keys["parts"]})
    named = [{s: {f"{s}a": n} for s, n in design.items()} if is_plain else design for design in frame["design"]]
    points = [oracle.design_of(keys, RESOURCES, design) for design in named]

    def covers(one, other, slack):
        uses_no_more = all(one.use[name] <= other.use[name] + oracle.EPSILON for name in traded)
        return uses_no_more and one.unreliability <= other.unreliability * (1 + slack)

    assert all(oracle.violations(keys, point).keys() <= {"reliability"} for point in points)
    for design in designs:
        if oracle.violations(keys, design).keys() <= {"reliability"}:
            assert any(covers(point, design, mpf("1e-9")) for point in points), f"{design.parts} is missing"
    assert not any(covers(one, other, 0) for one, other in itertools.permutations(points, 2))


def check(seed):
    """The default route, and one more: another solver, the ranking or the frontier."""
    keys, designs = problem(seed)
    draw = random.Random(seed)
    check_result(keys, designs, rm.solve(rm.Problem(**keys)))
    other = draw.choice(["own", "own", "model", "model", "rank", "frontier"])
    if other == "frontier" and is_bounded(keys):
        check_frontier(keys, designs, draw.choice([["cost"], ["mass"], ["cost", "mass"]]))
    elif other in ("rank", "frontier"):
        check_rank(keys, designs, draw.choice([1, 3, 12]))
    else:
        route = draw.choice(MODEL_ROUTES if other == "model" else [{"solver": "dp"}, {"solver": "branch-and-bound"}])
        check_result(keys, designs, rm.solve(rm.Problem(**keys), **route, reduce=draw.random() < 0.7))


if __name__ == "__main__":
    seeds, failed = range(*map(int, sys.argv[1:])), 0
    for seed in seeds:
        try:
            check(seed)
        except Exception as error:
            failed += 1
            print(f"seed {seed}: {type(error).__name__}: {error}"[:300], flush=True)
    print(f"{len(seeds) - failed} passed, {failed} failed")
    sys.exit(bool(failed))
