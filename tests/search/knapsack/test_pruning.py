"""Every search, with so little room that it must widen and prune at each step, against brute force in NumPy."""

import functools
import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import relmilp as rm
from relmilp.api.problem import data_of
from relmilp.common.deadline import Deadline
from relmilp.common.tuning import TUNING
from relmilp.model.question import UNTIL_FEASIBLE, UNTIL_OPTIMAL
from relmilp.search.knapsack import dynamic_programme, expanding_core, n_best
from relmilp.search.networks.incumbents import Incumbents
from relmilp.search.networks.portfolio import find_best
from relmilp.search.networks.reduction import reduced_tree
from relmilp.search.options.scope import Scope
from relmilp.solvers import dp
from tests import oracle
from tests.support import assert_best, close

BRIDGE = [["s0", "s1"], ["s2", "s3"], ["s0", "s4", "s3"], ["s2", "s4", "s1"]]
STAGES, SIZES = 7, 4
NAMES = [f"s{i}" for i in range(STAGES)]


@pytest.fixture(autouse=True)
def _cramped(monkeypatch):
    for module in (expanding_core, n_best):
        monkeypatch.setattr(module, "first_core_size", lambda _: 1)
    monkeypatch.setattr(TUNING, "first_ranking_width", 1)
    passes = [dynamic_programme.DynamicProgramme(width) for width in (1, 3, 10**5)]
    monkeypatch.setattr(dp, "FULL_PASSES", passes)
    monkeypatch.setattr(TUNING, "first_tree_batch", 4)
    monkeypatch.setattr(TUNING, "small_block", 500)
    monkeypatch.setattr(TUNING, "coarse_block", 100)


@functools.cache
def instance(seed):
    """Fixed options in no order, so that nothing is convex; and the figures of all 16,384 designs."""
    random = np.random.default_rng(seed)
    works = random.integers(50, 100, (STAGES, SIZES)) / 100
    amounts = {name: random.integers(0, 9, (STAGES, SIZES)) for name in ("cost", "mass")}
    picks = np.array(list(itertools.product(range(SIZES), repeat=STAGES))).T
    r, n = np.take_along_axis(works, picks, axis=1), picks + 1
    totals = {name: np.take_along_axis(own, picks, axis=1).sum(axis=0) for name, own in amounts.items()}
    parts = [
        {"stage": NAMES[s], "units": i + 1, "reliability": works[s, i], **{k: int(v[s, i]) for k, v in amounts.items()}}
        for s in range(STAGES)
        for i in range(SIZES)
    ]
    keys, reliability = {"parts": parts, "limits": {}}, r.prod(axis=0)
    if seed % 3 == 1:
        keys["structure"] = {"paths": [path + NAMES[5:] for path in BRIDGE]}
        crossed = (1 - (1 - r[0]) * (1 - r[2])) * (1 - (1 - r[1]) * (1 - r[3]))
        reliability = (r[4] * crossed + (1 - r[4]) * (1 - (1 - r[0] * r[1]) * (1 - r[2] * r[3]))) * r[5] * r[6]
    fits = np.ones(len(reliability), bool)
    for name, side in (("mass", "max"), ("cost", "max"), ("mass", "min"))[: 1 + seed // 3 % 3]:
        bound = int(np.quantile(totals[name], 0.2 if side == "max" else 0.15))
        keys["limits"].setdefault(name, {})[side] = bound
        fits &= totals[name] <= bound if side == "max" else totals[name] >= bound
    if seed % 4 == 2:
        keys["constraints"] = [{"formula": "n['s0'] * n['s3'] + n['s3'] * n['s5'] - n['s6']", "min": 4, "max": 7}]
        fits &= np.isin(n[0] * n[3] + n[3] * n[5] - n[6], range(4, 8))
    if seed % 2:
        keys |= {"minimize": "cost", "target": float(np.quantile(reliability[fits], 0.9)) * (1 - 1e-9)}
        fits &= reliability >= keys["target"]
    scores = zip(totals["cost"][fits] * (seed % 2), 1 - reliability[fits], strict=True)
    return rm.Problem(**keys), sorted(scores)


def score(seed, result):
    return result.use["cost"] * (seed % 2), close(result.unreliability)


SEEDS = range(36)


@pytest.mark.parametrize("solver", ["dp", "branch-and-bound"])
def test_solve(solver):
    for seed in SEEDS:
        problem, scores = instance(seed)
        result = rm.solve(problem, solver, reduce=seed % 5 > 0)
        assert (result.status, score(seed, result)) == ("optimal", scores[0]), seed


@pytest.mark.parametrize("solver", ["dp", "branch-and-bound"])
def test_a_gap_is_true(solver):
    for seed in SEEDS:
        problem, scores = instance(seed)
        result = rm.solve(problem, solver, gap=0.3)
        found, best = (result.use["cost"], scores[0][0]) if seed % 2 else (result.unreliability, scores[0][1])
        assert result.gap <= 0.3 + 1e-9 and found * (1 - result.gap) <= best * (1 + 1e-9), seed
        assert result.status == "feasible" or math.isclose(found, best), seed


def test_a_search_that_gives_up_claims_no_more_than_it_proved(monkeypatch):
    monkeypatch.setattr(dp, "FULL_PASSES", [dynamic_programme.DynamicProgramme(1)])
    stopped = 0
    for seed in SEEDS[::2]:
        problem, scores = instance(seed)
        result = rm.solve(problem, "dp")
        stopped += result.status != "optimal"
        assert result.status == "unknown" or result.unreliability * (1 - result.gap) <= scores[0][1] * (1 + 1e-9), seed
    assert stopped


def test_rank():
    for seed in SEEDS:
        problem, scores = instance(seed)
        top = 1 + seed % 5
        assert [score(seed, result) for result in rm.rank(problem, top)] == scores[:top], seed


def test_blocks_that_are_built_in_pieces_keep_their_dominated_designs(monkeypatch):
    monkeypatch.setattr(TUNING, "block_batch", 2)
    rows = [
        {"part": name, "reliability": 0.9 - i / 20, "cost": 1 + i % 2, "max_units": 2}
        for i, name in enumerate("abcdef")
    ]
    keys = {
        "parts": rows,
        "limits": {"cost": 14},
        "structure": {"blocks": "series(parallel('a', 'b'), 'c', 'd', 'e', 'f')"},
    }
    ranked = oracle.ranking(keys, oracle.all_designs(keys, ["cost"]))
    assert [r.unreliability for r in rm.rank(rm.Problem(**keys), None)] == close(
        [float(d.unreliability) for d in ranked]
    )


def test_one_block_may_make_room_for_another():
    rows = [{"part": name, "reliability": 0.5 + i / 10, "max_units": 3} for i, name in enumerate("abcd")]
    keys = {"parts": rows, "constraints": [{"name": "c", "formula": "n['a'] * n['b'] - n['c'] * n['d']", "max": -3}]}
    assert_best(rm.solve(rm.Problem(**keys), "dp"), keys, oracle.all_designs(keys, []))


@pytest.mark.parametrize("solver", ["dp", "branch-and-bound"])
@pytest.mark.parametrize(
    ("reliability", "question"),
    [*itertools.product([1e-12, 0.5, 1], [{}, {"minimize": "cost"}]), (1, {"priorities": ["reliability", "cost"]})],
)
def test_designs_right_on_the_ceiling(solver, reliability, question):
    rows = [{"part": name, "reliability": reliability, "cost": 1, "max_units": 2} for name in "abc"]
    keys = {"parts": rows, "limits": {"cost": 3}, "structure": {"blocks": "k_of_n(2, 'a', 'b', 'c')"}, **question}
    for limit in (3, 4):
        keys["limits"]["cost"] = limit
        designs = oracle.all_designs(keys, ["cost"])
        assert_best(rm.solve(rm.Problem(**keys), solver), keys, designs)
        assert len(rm.rank(rm.Problem(**keys), 9)) == len(oracle.ranking(keys, designs))


def test_free_parts_all_tie():
    rows = [{"part": name, "reliability": 0.9, "cost": 0, "mass": 1, "max_units": 3} for name in "abc"]
    assert len(rm.rank(rm.Problem(rows, minimize="cost", limits={"cost": 0, "mass": 5}), 99)) == 10


def test_a_listing_that_gives_up_is_not_finished():
    data = data_of(instance(0)[0])
    options = Scope(data.system, data.question, 1).options(False, Deadline())
    assert not n_best.BestChoices(options, data.question, 50, Deadline(), widest=2).search().finished


def options_and_question(rows, **keys):
    data = data_of(rm.Problem(rows, **keys))
    options = Scope(data.system, data.question, 1).options(False, Deadline())
    return data.system, data.question, options


@pytest.mark.parametrize("limit", range(4, 10))
def test_a_listing_has_the_designs_that_cost_just_the_limit(limit):
    rows = [{"part": name, "reliability": 0.9, "cost": 1, "max_units": 9} for name in "abc"]
    _, question, options = options_and_question(rows, minimize="cost", limits={"cost": limit})
    assert len(n_best.BestChoices(options, question, 999, Deadline()).search().choices) == math.comb(limit, 3)


def by_branch_and_bound(system, question, options, stopping=UNTIL_OPTIMAL):
    tree = reduced_tree(system, question, options, range(system.parts.stage_count), False, Deadline())
    return [
        options.units[choice].tolist()
        for choice in find_best(tree, Incumbents(tree, 1, stopping), Deadline(), False).choices
    ]


def test_a_target_of_no_risk_at_all():
    """The cheaper start leads to the dearer design."""
    sizes = [
        ("s", 1, 2, 1),
        ("s", 2, 3, 0),
        ("s", 3, 30, 0),
        ("t", 1, 9, 0),
        ("t", 2, 2, 1),
        ("t", 3, 30, 0),
        ("t", 4, 31, 0),
    ]
    rows = [{"stage": s, "units": n, "reliability": 1, "cost": cost, "mass": mass} for s, n, cost, mass in sizes]
    system, question, options = options_and_question(rows, minimize="cost", limits={"mass": 1})
    assert by_branch_and_bound(system, replace(question, max_loss=0), options) == [[2, 2]]


def test_a_search_for_any_design_goes_on_until_it_has_one():
    """Every design of ten units fits in floats, and one does in decimals."""
    rows = [{"part": name, "reliability": 0.9, "mass": 0.1 * 3, "max_units": 9} for name in "abc"]
    rows[2] |= {"mass": 0.3, "reliability": 0.9999}
    limits = {"mass": dict.fromkeys(("min", "max"), "3.00000000000000008")}
    assert by_branch_and_bound(*options_and_question(rows, limits=limits), UNTIL_FEASIBLE) == [[1, 1, 8]]
    for problem, _ in map(instance, SEEDS[1::2]):
        data = data_of(problem)
        options = Scope(data.system, data.question, 1).options(False, Deadline())
        assert by_branch_and_bound(data.system, data.question, options, UNTIL_FEASIBLE)
