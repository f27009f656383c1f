"""Importance measures and minimal cut sets, against every state of the stages."""

import itertools
import json
import math
import random

import pytest

import relmilp as rm
from tests.support import MODELS, close, model, refusal, run


def evaluated(chances, paths):
    parts = [{"part": name, "unreliability": chance} for name, chance in chances.items()]
    return rm.evaluate(rm.Problem(parts, structure={"paths": paths}), [1] * len(parts))


def drawn(seed):
    """Few distinct chances, so that many cut sets tie."""
    draw = random.Random(seed)
    paths = [draw.sample("abcdefghi", draw.randint(2, 4)) for _ in range(draw.randint(2, 7))]
    return {name: draw.choice([0.5, 0.1, 0.01, 1e-4]) for name in sorted({*itertools.chain(*paths)})}, paths


def cuts_of(chances, paths):
    """Every set of stages whose failure fails the system."""
    sets = (frozenset(own) for size in range(len(chances) + 1) for own in itertools.combinations(chances, size))
    return {failed for failed in sets if all(failed.intersection(path) for path in paths)}


def unreliability(chances, cuts):
    return math.fsum(math.prod(q if name in cut else 1 - q for name, q in chances.items()) for cut in cuts)


@pytest.mark.parametrize("seed", range(25))
def test_importance_by_its_definitions(seed):
    chances, paths = drawn(seed)
    cuts = cuts_of(chances, paths)
    whole = unreliability(chances, cuts)
    for stage in evaluated(chances, paths).stages:
        name = stage["stage"]
        critical = [cut for cut in cuts if name in cut and cut - {name} not in cuts]
        assert stage["criticality"] == pytest.approx(unreliability(chances, critical) / whole, abs=1e-12)
        assert stage["fussell_vesely"] == pytest.approx(1 - unreliability(chances | {name: 0}, cuts) / whole, abs=1e-12)
        assert stage["risk_achievement"] == close(unreliability(chances | {name: 1}, cuts) / whole)
        assert stage["risk_reduction"] == close(whole / unreliability(chances | {name: 0}, cuts))


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("top", [1, 3, 500])
def test_cut_sets_are_minimal_and_the_likeliest(seed, top):
    chances, paths = drawn(seed)
    cuts = cuts_of(chances, paths)
    minimal = {cut: math.prod(map(chances.get, cut)) for cut in cuts if not any(cut - {own} in cuts for own in cut)}
    frame = rm.cut_sets(evaluated(chances, paths), top)
    assert list(frame["probability"]) == close(sorted(minimal.values(), reverse=True)[:top])
    assert list(frame["probability"]) == close([minimal[frozenset(stages)] for stages in frame["stages"]])
    assert list(frame["order"]) == [len(stages) for stages in frame["stages"]]
    assert frame["stages"].is_unique


def test_cut_sets_that_only_look_likely_do_not_crowd_out_the_rest():
    """Each weak stage is in a cut set only with a strong one of its own, yet many sets with them fail the system."""
    chances = {f"weak{i}": 0.9 for i in range(8)} | {"a": 0.1, "b": 0.1} | {f"strong{i}": 1e-6 for i in range(8)}
    pairs = ", ".join(f"parallel(weak{i}, strong{i}, a)" for i in range(8))
    parts = [{"part": name, "unreliability": chance} for name, chance in chances.items()]
    problem = rm.Problem(parts, structure={"blocks": f"series({pairs}, parallel(a, b))"})
    frame = rm.cut_sets(rm.evaluate(problem, [1] * len(parts)), 2)
    assert list(frame["probability"]) == close([0.01, 0.9 * 1e-6 * 0.1])


def test_a_single_point_of_failure_shows_its_whole_part_in_the_risk():
    result = evaluated({"tank": 0.015, "a": 0.1, "b": 0.1}, [["tank", "a"], ["tank", "b"]])
    assert result.stages[0]["criticality"] == close(0.015 * 0.99 / (1 - 0.985 * 0.99))
    assert all(word in str(result) for word in ("Criticality", "59.8%"))
    assert "Risk share" not in str(result)
    assert result.plot().get_xlabel().startswith("criticality")


def test_fussell_vesely_is_about_the_share_of_a_stages_cut_sets():
    result = evaluated({"tank": 1e-3, "operator": 0.3, "sensor": 1e-6}, [["tank", "operator"], ["tank", "sensor"]])
    assert result.stages[1]["fussell_vesely"] == pytest.approx(0.3 * 1e-6 / result.unreliability, rel=2e-3)


def test_a_stage_that_cannot_fail_is_in_no_cut_set_and_no_ratio_is_infinite():
    result = evaluated({"tank": 0.1, "a": 0, "b": 0.1}, [["tank", "a"], ["tank", "b"]])
    assert list(rm.cut_sets(result)["stages"]) == [("tank",)]
    assert result.stages[0]["risk_reduction"] is None
    assert rm.cut_sets(evaluated({"a": 0, "b": 0.1}, [["a"], ["b"]])).empty


def test_what_has_no_cut_sets_is_refused():
    bridge = model("bridge-linear")
    with refusal("top", "1 or more"):
        rm.cut_sets(rm.solve(bridge), 0)
    with refusal("limit of 10,000"):
        rm.cut_sets(rm.solve(bridge), 10_001)
    with refusal("Result"):
        rm.cut_sets(bridge)
    stocked = rm.Problem([{"part": "a", "mtbf": 900, "lead_time": 90}], measure="backorders")
    with refusal("backorders", "reliability"):
        rm.cut_sets(rm.evaluate(stocked, [2]))


def test_the_command_takes_the_optimum_or_a_design_of_yours():
    bridge = model("bridge-linear")
    path = MODELS / "bridge-linear.toml"
    best = json.loads(run("cut-sets", path, "--top", 3, "--json").stdout)
    assert [cut["probability"] for cut in best["cut_sets"]] == list(rm.cut_sets(rm.solve(bridge), 3)["probability"])
    own = json.loads(run("cut-sets", path, *(f"--units={stage}=1" for stage in bridge.stages), "--json").stdout)
    assert own["cut_sets"][0]["probability"] == close(0.3 * 0.25)
    assert "Probability" in run("cut-sets", path).stdout
