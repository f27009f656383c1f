import json
import re

import pytest

import relmilp as rm
from relmilp.common.formatting import nines
from tests.support import ROOT, close, model, units


@pytest.mark.parametrize(
    ("unreliability", "text"),
    [(0.229384, "0.770616"), (2.2047e-4, "0.9997795"), (2.983e-12, "0.999999999997017"), (0, "1"), (1, "below 1e-300")],
)
def test_enough_digits(unreliability, text):
    assert nines(1 - unreliability, unreliability) == text


@pytest.mark.parametrize("name", ["satellite", "failure-modes", "polar-station", "bridge-coupled"])
def test_one_more_and_one_fewer(name):
    problem = model(name)
    result = rm.solve(problem)
    for index, stage in enumerate(result.stages):
        for key, step in (("one_more", 1), ("one_fewer", -1)):
            changed = [n + step * (i == index) for i, n in enumerate(units(result))]
            possible = stage["spares"] + step >= 0
            assert stage[key] == (close(rm.evaluate(problem, changed).unreliability) if possible else None)
    assert sum(stage["risk_share"] for stage in result.stages) == close(1)


def test_one_more_keeps_its_digits_when_one_stage_is_all_the_risk():
    problem = rm.Problem([{"part": "a", "unreliability": 1e-14}, {"part": "b", "unreliability": 1e-30}])
    assert rm.evaluate(problem, [1, 1]).stages[0]["one_more"] == close(1.01e-28)


def test_the_dict_is_json_and_the_frame_has_the_stages():
    result = rm.solve(model("satellite", limits={"weight": 12.5}))
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert data["limits"] == {"weight": {"min": None, "max": 12.5, "slack": 0.5}}
    assert (
        data["stages"][0].items()
        >= {"stage": "Component 1", "units": 3, "spares": 2, "parts": {"Component 1": 3}}.items()
    )
    assert list(result.to_frame()["units"]) == [3, 2, 2, 1]


def test_names_stay_text_in_the_notebook_and_in_plots():
    names = ["<script>x</script>", r"$\bad$"]
    problem = rm.Problem([{"part": name, "reliability": 0.9, "cost": 1} for name in names], limits={"cost": 5})
    result = rm.solve(problem)
    assert "&lt;script&gt;" in result._repr_html_() and "<script>" not in result._repr_html_()
    bars = result.plot()
    bars.figure.canvas.draw()
    assert sorted(label.get_text() for label in bars.get_yticklabels()) == sorted(names)
    curve = rm.plot_frontier(rm.frontier(problem), result)
    assert list(curve.lines[0].get_xdata()) == [2, 3, 4, 5]
    assert list(curve.lines[-1].get_xydata()[0]) == close([5, 1 - 0.99 * 0.999])


def test_a_tiny_reliability_is_not_zero():
    result = rm.evaluate(rm.Problem([{"part": name, "reliability": 1e-10} for name in "ab"], target=1e-30), [1, 1])
    assert "1.000e-20 (target 1.000e-30)" in str(result) and "1.000e-20" in repr(result)


def test_each_key_of_the_json_is_an_attribute_and_is_in_the_manual():
    result = rm.solve(model("satellite"))
    page = (ROOT / "docs/reference/results.md").read_text(encoding="utf-8")
    table = page[page.index("| key |") : page.index("| in `question` |")]
    documented = {name for row in table.splitlines() if row for name in re.findall(r"`(\w+)`", row.split("|")[1])}
    assert set(result.to_dict()) == documented
    assert [name for name in documented if not hasattr(result, name)] == []


def test_a_change_to_the_stages_does_not_reach_the_outputs():
    result = rm.solve(model("satellite"))
    before = str(result), result.to_dict()
    result.stages[0]["parts"].clear()
    result.stages.pop()
    assert (str(result), result.to_dict()) == before
