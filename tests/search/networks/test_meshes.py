"""The search on cut sets. A false bound is worse than a wide one, so it is held to brute force at every step."""

import itertools
import math
import random
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relmilp as rm
from benchmarks.generate import grid
from relmilp.api.problem import data_of
from relmilp.common.deadline import Deadline
from relmilp.common.tuning import TUNING
from relmilp.model.question import UNTIL_OPTIMAL
from relmilp.search.networks.cut_sets import likeliest_cuts
from relmilp.search.networks.incumbents import Incumbents
from relmilp.search.networks.mesh.cut_sum import CutSum
from relmilp.search.networks.mesh.local_search import LocalSearch
from relmilp.search.networks.mesh.search import MeshSearch
from relmilp.search.networks.reduction import reduced_tree
from relmilp.search.options.scope import Scope
from tests import oracle
from tests.strategies import problems
from tests.support import SEEDS, as_oracle, assert_best, close

NAMES = [f"e{i}" for i in range(8)]


def random_structure(seed):
    draw = random.Random(seed)
    if seed % 3 == 0:
        paths = [draw.sample(NAMES, draw.randint(2, 4)) for _ in range(6)]
        return {"paths": [*paths, [*{*NAMES}.difference(*paths), draw.choice(NAMES)]]}
    if seed % 3 == 1:
        return {
            "blocks": "series('e0', k_of_n(2, 'e1', parallel('e2', 'e3'), 'e4', k_of_n(2, 'e5', 'e6', 'e7', 'e1')))"
        }
    pairs = [("in", "a"), ("a", "out"), *draw.sample(list(itertools.combinations(["in", "b", "a", "c", "out"], 2)), 6)]
    return {"edges": [[*pair, name] for pair, name in zip(pairs, NAMES, strict=True)]}


def whole_tree(problem):
    system, question = data_of(problem).system, data_of(problem).question
    options = Scope(system, question, 1e-9).options(False, Deadline())
    return reduced_tree(system, question, options, range(system.parts.stage_count), False, Deadline())


def unreliabilities(structure, fails):
    """By listing every state of the stages. `fails` has a row for each of NAMES, and a column for each design."""
    total = 0
    for state in itertools.product((False, True), repeat=len(NAMES)):
        if not oracle.works(structure, set(itertools.compress(NAMES, state))):
            total += math.prod(1 - q if works else q for works, q in zip(state, fails, strict=True))
    return total


@pytest.mark.parametrize("seed", SEEDS)
def test_the_cuts_and_their_sum(seed, monkeypatch):
    monkeypatch.setattr(TUNING, "followed_remainders", 1 + seed % 4)
    structure, generator = random_structure(seed), np.random.default_rng(seed)
    problem = rm.Problem([{"part": name, "reliability": 0.9, "max_units": 1} for name in NAMES], structure=structure)
    diagram, (weakest, strongest) = whole_tree(problem).diagram, np.sort(generator.uniform(0, 5, (2, 8)) ** 1.5, axis=0)
    # Some layers may be left out.
    weakest *= generator.random(8) > seed % 2 / 2
    cuts, names = likeliest_cuts(diagram, weakest, 999), np.array(NAMES)[diagram.stages]

    failing = [
        set(s)
        for size in range(9)
        for s in itertools.combinations(NAMES, size)
        if not oracle.works(structure, set(NAMES) - set(s))
    ]
    minimal = [cut for cut in failing if not any(other < cut for other in failing)]
    assert sorted(sorted(names[cut]) for cut in cuts) == sorted(map(sorted, minimal))
    assert (np.diff(cuts @ weakest) >= -1e-12).all()

    strengths = weakest[:, None] + (strongest - weakest)[:, None] * generator.choice([0, 0.2, 1], (8, 300))
    exact = unreliabilities(structure, np.exp(-strengths)[np.argsort(diagram.stages)])
    worst_wanted = np.median(exact)
    bound = CutSum(generator.permutation(cuts), weakest, strongest, worst_wanted)
    # The tightest box that a design is in is the design itself, and the widest is the first.
    # The others each keep some of the first box's sides.
    is_kept = generator.random((2, 8, 300)) < 0.6
    some = np.where(is_kept, np.array([weakest, strongest])[:, :, None], strengths)
    for box in ((strengths, strengths), (weakest[:, None], strongest[:, None]), some):
        logarithms = bound.shares(bound.log_weights(*box, box[1], math.log(worst_wanted)), strengths)[0]
        assert (np.exp(logarithms) <= exact * (1 + 1e-12))[exact <= worst_wanted].all()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bound_is_true_at_every_step(seed, monkeypatch):
    """The local search finds only the weakest design, so that the bound alone must keep the best design."""
    monkeypatch.setattr(LocalSearch, "improved", lambda search, *_: search.mesh.whole_box[0])
    monkeypatch.setattr(TUNING, "mesh_batch", 16)
    structure, generator = random_structure(seed), np.random.default_rng(seed)
    fails, (cost, mass) = (
        generator.choice([0.02, 0.1, 0.3]) * generator.uniform(0.3, 2, 8),
        generator.integers(1, 20, (2, 8)),
    )
    # Identical edges give the cuts few strengths.
    fails = fails if seed % 4 < 2 else np.full(8, fails[0])
    fewest = int(seed % 5 > 0)
    units = np.array(list(itertools.product(range(fewest, fewest + 3), repeat=8))).T
    exact, most_mass = unreliabilities(structure, fails[:, None] ** units), int(mass.sum() * (fewest + 1.1))
    rows = [
        {"part": n, "unreliability": q, "cost": c, "mass": m}
        for n, q, c, m in zip(NAMES, fails, cost, mass, strict=True)
    ]
    keys = {
        "structure": structure,
        "defaults": {"min_units": fewest, "max_units": fewest + 2},
        "limits": {"mass": most_mass},
    }
    fits = mass @ units <= most_mass
    if seed % 2:
        keys |= {"minimize": "cost", "max_unreliability": float(np.quantile(exact[fits], 0.1) * 1.0001)}
        best = (cost @ units)[fits & (exact <= keys["max_unreliability"])].min() / np.gcd.reduce(cost)
    else:
        keys["limits"]["cost"] = most_cost = int(cost.sum() * (fewest + 0.9))
        best = -math.log1p(-exact[fits & (cost @ units <= most_cost)].min())
    tree = whole_tree(rm.Problem(rows, **keys))
    search = MeshSearch(tree, incumbents := Incumbents(tree, 1, UNTIL_OPTIMAL), Deadline())
    while search.bound <= incumbents.cutoff and search.bound < math.inf:
        assert min(search.bound, incumbents.cutoff) <= best * (1 + 1e-12)
        search.step()
    assert (incumbents.designs.use[incumbents.row] if seed % 2 else incumbents.designs.loss).tolist() == close([best])


@pytest.mark.parametrize("kind", [{"rich": True}, {"coupled": True}, {"priorities": True}], ids=str)
@settings(max_examples=settings().max_examples // 2)
@given(data=st.data())
def test_alone_on_any_network(kind, data):
    keys, designs = data.draw(problems(network=True, **kind))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(TUNING, "nodes_for_tree_search", 0)
        patch.setattr(TUNING, "root_rounds", ((2, 500),))
        patch.setattr(TUNING, "open_layers", data.draw(st.sampled_from([80, 10**6])))
        assert_best(rm.solve(problem := rm.Problem(**keys), "branch-and-bound", reduce=False), keys, designs)
        found = [oracle.order_key(keys, as_oracle(result, designs)) for result in rm.rank(problem, 3)]
    assert found == [close(oracle.order_key(keys, design)) for design in oracle.ranking(keys, designs)[:3]]


@pytest.mark.parametrize(
    "keys", [grid(3, 1, limits=2), grid(3, 2, limits=2, least_cost=True) | {"max_unreliability": 1e-4}]
)
def test_the_two_searches_agree_on_a_grid(keys, monkeypatch):
    monkeypatch.setattr(TUNING, "layers_for_mesh_search", 0)
    by_layers = rm.solve(rm.Problem(**keys))
    monkeypatch.undo()
    monkeypatch.setattr(TUNING, "nodes_for_tree_search", 0)
    assert (by_layers.status, by_layers.design) == ("optimal", rm.solve(rm.Problem(**keys)).design)


def test_forty_edges_get_a_design_and_a_gap_and_say_so():
    lines = []
    result = rm.solve(rm.Problem(**grid(5)), gap=0.2, progress=lines.append)
    assert (result.status, result.gap <= 0.2 + 1e-6) == ("feasible", True)
    assert re.fullmatch(r"best so far: failure probability \S+, at most \S+% from the best", lines[-1])


@pytest.mark.parametrize("seed", range(6))
def test_among_designs_that_never_fail_it_finds_the_cheapest(seed, monkeypatch):
    """With the loss held at 0, the answer is the cheapest path of perfect edges."""
    monkeypatch.setattr(TUNING, "nodes_for_tree_search", 0)
    ends, draw = {"n0": "in", "n8": "out"}, random.Random(seed)
    structure = {"edges": [[ends.get(name, name) for name in edge] for edge in grid(3)["structure"]["edges"]]}
    extra = {name: draw.randint(1, 29) for *_, name in structure["edges"]}
    kinds = [(name, *kind) for name, more in extra.items() for kind in (("plain", 0.9, 1), ("perfect", 1, 1 + more))]
    parts = [dict(zip(("stage", "part", "reliability", "cost"), kind, strict=True), units=1) for kind in kinds]
    paths = (edges for edges in itertools.combinations(extra, 4) if oracle.works(structure, set(edges)))
    least = len(extra) + min(sum(map(extra.get, edges)) for edges in paths)
    problem = rm.Problem(parts, structure=structure, priorities=["reliability", "cost"], limits={"cost": least + 60})
    result = rm.solve(problem, "branch-and-bound")
    assert (result.status, result.unreliability, result.use["cost"]) == ("optimal", 0, least)
