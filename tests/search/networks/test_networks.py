import itertools
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import relmilp as rm
from relmilp.api.problem import data_of
from relmilp.common.tuning import TUNING
from relmilp.search.networks import blocks
from tests import oracle
from tests.support import assert_best, close, model, refusal, units

BRIDGE_EDGES = [(0, "u"), ("u", 1), (0, "v"), ("v", 1), ("u", "v")]


def bridge_paths(a, b, c, d, e):
    return [[a, b], [c, d], [a, e, d], [c, e, b]]


def chain(form, stages, bridges, **defaults):
    """A series with bridges in it, in any of the three forms."""
    numbers = random.Random(0)
    parts = [
        {"part": f"s{i}", "unreliability": numbers.randint(2, 30) / 100, "cost": numbers.randint(10, 90) / 10}
        for i in range(stages)
    ]
    names, links = iter(row["part"] for row in parts), []
    while group := list(itertools.islice(names, 5 if len(links) % 3 == 1 and len(links) < 3 * bridges else 1)):
        links.append(group)
    paths = [bridge_paths(*group) if len(group) == 5 else [group] for group in links]
    edges = [
        [*(at + end if isinstance(end, int) else f"{end}{at}" for end in ends), stage]
        for at, group in enumerate(links)
        for ends, stage in zip(BRIDGE_EDGES if len(group) == 5 else [(0, 1)], group, strict=True)
    ]
    numbers.shuffle(edges)
    parallels = (f"parallel({', '.join(f'series({str(path)[1:-1]})' for path in some)})" for some in paths)
    structures = {
        "paths": {"paths": [list(itertools.chain(*choice)) for choice in itertools.product(*paths)]},
        "edges": {"edges": edges, "source": 0, "sink": len(links)},
        "blocks": {"blocks": f"series({', '.join(parallels)})"},
    }
    return {"parts": parts, "structure": structures[form], "defaults": defaults, "limits": {"cost": 18 * stages}}


@given(st.data())
def test_unreliability_of_random_graphs(data):
    nodes = ["in", "out", *"abcd"]
    pairs = data.draw(st.lists(st.permutations(nodes), min_size=2, max_size=8))
    edges = [["in", "a", "e0"], ["a", "out", "e1"], *([*pair[:2], f"e{i}"] for i, pair in enumerate(pairs, 2))]
    parts = [{"part": edge[2], "unreliability": data.draw(st.sampled_from([0.5, 0.1, 1e-9]))} for edge in edges]
    keys = {"parts": parts, "structure": {"edges": data.draw(st.permutations(edges))}, "defaults": {"max_units": 1}}
    (design,) = oracle.all_designs(keys, [])
    assert rm.evaluate(rm.Problem(**keys), [1] * len(parts)).unreliability == close(float(design.unreliability), 1e-12)


def test_each_form_falls_into_the_same_series_factors():
    answers = []
    for form in ("paths", "edges", "blocks"):
        problem = rm.Problem(**chain(form, 60, 3))
        assert [len(network.stages) for network in data_of(problem).system.structure.networks] == [5, 5, 5]
        answers += [rm.solve(problem, **route).unreliability for route in ({}, {"solver": "cbc", "modeller": "pulp"})]
    assert answers == close([answers[0]] * 6)


@pytest.mark.parametrize("question", [{}, {"limits": {}, "minimize": "cost", "target": 0.99}])
def test_pricing_the_blocks_loses_nothing(monkeypatch, question):
    problem = rm.Problem(**chain("edges", 20, 2, max_units=6) | question)
    whole = [result.unreliability for result in (rm.solve(problem), *rm.rank(problem, 5))]
    monkeypatch.setattr(TUNING, "small_block", 0)
    monkeypatch.setattr(TUNING, "coarse_block", 300)
    assert [result.unreliability for result in (rm.solve(problem), *rm.rank(problem, 5))] == close(whole)


@pytest.mark.parametrize("bounds", [{"max_units": 4}, {}])
def test_a_long_system_with_bridges_exports(bounds):
    import pulp

    problem = rm.Problem(**chain("blocks", 30, 2, **bounds))
    zero_one = rm.formulate(problem)
    built = zero_one.to_pulp()
    built.solve(pulp.HiGHS(msg=False, gapRel=0))
    result = zero_one.decode(built)
    assert result.unreliability == close(rm.solve(problem).unreliability)
    assert [round(expression.value()) for expression in built.units.values()] == units(result)


def test_small_batches_give_the_same_answer(monkeypatch):
    keys = chain("paths", 7, 1, max_units=3) | {"limits": {"cost": 70}}
    monkeypatch.setattr(TUNING, "tree_batch", 4)
    monkeypatch.setattr(TUNING, "block_batch", 4)
    designs = oracle.all_designs(keys, ["cost"])
    for solver in ("branch-and-bound", "dp"):
        assert_best(rm.solve(rm.Problem(**keys), solver), keys, designs)


def grid(size):
    cells = list(itertools.product(range(size), repeat=2))
    pairs = [(a, b) for a in cells for b in cells if (b[0] - a[0], b[1] - a[1]) in ((0, 1), (1, 0))]
    parts = [{"part": f"e{i}", "unreliability": 0.2 + i % 7 / 50, "cost": 2 + i % 5 / 3} for i in range(len(pairs))]
    edges = [[str(a), str(b), f"e{i}"] for i, (a, b) in enumerate(pairs)]
    structure = {"edges": edges, "source": str(cells[0]), "sink": str(cells[-1])}
    return rm.Problem(parts, structure=structure, limits={"cost": 6 * len(parts)})


def test_a_time_limit_gives_the_incumbent_and_a_gap():
    problem = grid(5)
    early, later = (rm.solve(problem, time_limit=seconds) for seconds in (1.5, 3))
    assert (early.status, 0 < early.gap < 1) == ("feasible", True)
    assert early.unreliability * (1 - early.gap) <= later.unreliability


def test_a_route_that_cannot_list_a_network_names_one_that_can(monkeypatch):
    monkeypatch.setattr(blocks, "MAX_PARTIAL_DESIGNS", 1000)
    with refusal("too many designs", '"branch-and-bound"'):
        rm.solve(grid(3), "highs")


def test_a_stage_can_be_left_out():
    parts = [{"part": "a", "reliability": 0.9, "cost": 1}, {"part": "b", "reliability": 0.5, "cost": 2}]
    problem = rm.Problem(parts, structure={"blocks": "parallel('a', 'b')"}, limits={"cost": 3})
    assert units(rm.solve(problem)) == [1, 1]
    assert units(rm.solve(problem.replace(defaults={"min_units": 0}))) == [3, 0]


def test_birnbaum_importance():
    r1, r2, r3, r4 = 0.7, 0.85, 0.75, 0.8
    expected = (1 - (1 - r1) * (1 - r3)) * (1 - (1 - r2) * (1 - r4)) - (1 - (1 - r1 * r2) * (1 - r3 * r4))
    result = rm.evaluate(model("bridge-linear"), [1] * 5)
    assert result.stages[4]["birnbaum"] == close(expected)
    assert "Birnbaum" in str(result)


@pytest.mark.parametrize(
    ("structure", "words"),
    [
        ({"paths": [["a", "bb"]]}, ["bb", '"b"']),
        ({"paths": [["a"]]}, ["never uses", '"b"']),
        ({"paths": ["a", "b"]}, ["list of lists"]),
        ({"edges": [["in", "x", "a"], ["y", "out", "b"]]}, ["sink", "out", "cannot be reached"]),
        ({"edges": [["s", "t", "a"], ["s", "t", "b"]]}, ["source"]),
        ({"edges": [["in", "out"]]}, ["a node, a node and a stage"]),
        ({"blocks": "k_of_n(3, 'a', 'b')"}, ["3 of 2"]),
        ({"blocks": "either('a', 'b')"}, ["either", "parallel"]),
        ({"blocks": "series('a', 'b')", "paths": [["a", "b"]]}, ["exactly one"]),
        ({"pahts": [["a", "b"]]}, ["paths"]),
    ],
    ids=str,
)
def test_bad_structures(structure, words):
    with refusal(*words):
        rm.Problem([{"part": name, "reliability": 0.9} for name in "ab"], structure=structure)


def test_a_stage_that_never_matters_is_pointed_out():
    problem = rm.Problem(
        [{"part": name, "reliability": 0.9} for name in "ab"], structure={"paths": [["a"], ["a", "b"]]}
    )
    assert 'never matters whether "b" works' in problem.notes[0]


def test_an_undefined_constraint_names_the_units():
    with refusal('"ratio"', "n['s1'] = 2"):
        rm.solve(
            model("bridge-linear", constraints=[{"name": "ratio", "formula": "n['s2'] / (n['s1'] - 2)", "max": 1}])
        )
