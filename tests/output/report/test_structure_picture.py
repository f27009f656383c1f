"""The picture of a network or a fault tree in the report."""

import itertools
import random
import re
from xml.etree import ElementTree

import numpy as np
import pytest

import relmilp as rm
from benchmarks.fault_trees import plant
from benchmarks.generate import grid


@pytest.fixture
def picture(tmp_path):
    def draw(problem, design=None):
        """Each box as its kind, its text and its corners; and the caption."""
        rm.save(rm.evaluate(problem, design or [1] * len(problem.stages)), tmp_path / "r.html", time_limit=0.01)
        page = (tmp_path / "r.html").read_text(encoding="utf-8")
        figure = ElementTree.fromstring(re.search(r'<figure id="structure">.*?</figure>', page, re.DOTALL)[0])
        boxes = []
        for svg in figure.iter("svg"):
            *_, width, height = map(float, svg.get("viewBox").split())
            corners = [corners_of(box) for box in svg.iter("g")]
            assert all(x0 >= 0 and y0 >= 0 and x1 <= width and y1 <= height for x0, y0, x1, y1 in corners)
            assert not any(overlap(*pair) for pair in itertools.combinations(corners, 2))
            for line in svg.iter("polyline"):
                assert len([box for box in corners if runs_through(line, box)]) <= 2
            boxes += [(box.get("class"), box.find("text").text) for box in svg.iter("g")]
        return boxes, figure.find("figcaption").text

    return draw


def corners_of(box):
    x, y = map(float, re.findall(r"[\d.]+", box.get("transform")))
    rect = box.find("rect")
    return x, y + float(rect.get("y")), x + float(rect.get("width")), y - float(rect.get("y"))


def overlap(one, other):
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]


def runs_through(line, box):
    points = np.array([point.split(",") for point in line.get("points").split()], float)
    along = np.vstack([np.linspace(*ends, 40) for ends in itertools.pairwise(points)])
    return ((along > np.add(box[:2], 0.2)) & (along < np.add(box[2:], -0.2))).all(axis=1).any()


PARTS = [{"part": name, "unreliability": 0.1, "min_units": 0} for name in ("a", "b", "<c>")]


@pytest.mark.parametrize(
    "structure",
    [
        {"paths": [["a", "b"], ["a", "<c>"]]},
        {"edges": [["in", "x", "a"], ["x", "out", "b"], ["x", "out", "<c>"]]},
        {"blocks": "series(a, k_of_n(1, b, '<c>'))"},
        {"gates": {"top": {"or": ["a", "both"]}, "both": {"and": ["b", "<c>"]}}},
        {"gates": {"both": {"and": ["b", "<c>"]}}, "edges": [["in", "x", "a"], ["x", "out", "both"]]},
    ],
)
def test_every_form_shows_the_units_and_the_weakest_stage(picture, structure):
    boxes, _ = picture(rm.Problem(PARTS, structure=structure), [1, 2, 0])
    # The criticality of a is 0.1 * 0.99 / 0.109.
    assert {box for box in boxes if "×" in box[1]} == {("weak", "a ×1 · 91%"), ("stage", "b ×2"), ("absent", "<c> ×0")}


def test_a_grid_has_every_edge(picture):
    boxes, _ = picture(rm.Problem(**grid(5)))
    assert len([text for _, text in boxes if "×" in text]) == 40


@pytest.mark.parametrize("nodes", [4, 9])
def test_no_line_runs_through_another_box_however_the_edges_cross(picture, nodes):
    draw = random.Random(nodes)
    ends = [*itertools.pairwise(range(nodes)), (1, 1), *(draw.sample(range(nodes), 2) for _ in range(nodes))]
    edges = [[f"n{one}", f"n{other}", f"link {number}"] for number, (one, other) in enumerate(ends)]
    parts = [{"part": name, "unreliability": 0.1} for _, _, name in edges]
    boxes, caption = picture(rm.Problem(parts, structure={"edges": edges, "source": "n0", "sink": "n2"}))
    assert len(boxes) == nodes + len(edges)
    assert {text for kind, text in boxes if kind == "end"} == {"n0", "n2"}
    assert '"n0" is joined to "n2"' in caption


def test_a_large_tree_is_cut_down_to_its_most_critical_stages(picture):
    problem = rm.Problem(**plant(12))
    boxes, caption = picture(problem)
    worst = max(rm.evaluate(problem, [1] * len(problem.stages)).stages, key=lambda stage: stage["criticality"])
    assert ("weak", f"{worst['stage']} ×1 · {worst['criticality']:.0%}") in boxes
    assert len(boxes) < 80 and "Only the branches" in caption
