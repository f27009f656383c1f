import pandas as pd
import pytest

import relmilp as rm
from tests.support import close, model, refusal, units

ROW = {"part": "pump", "mtbf": 9000, "cost": 1}
SPARES, MODES = {"redundancy": "spares"}, {"redundancy": "modes", "mtbf": None}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"limtis": {}}, ["limtis", "limits"]),
        ({"limits": {"cots": 3}}, ["cots", "cost"]),
        ({"limits": {"cost": "a lot"}}, ["cost", "a lot"]),
        ({"limits": {"cost": {"maxx": 3}}}, ["maxx", "max"]),
        ({"limits": {"cost": {"min": 3, "max": 2}}}, ["min", "max"]),
        ({"limits": {"cost": float("nan")}}, ["cost"]),
        ({"limits": 12}, ["limits"]),
        ({"mission": None}, ["mission"]),
        ({"mission": "2 fortnights"}, ["mission", "fortnights"]),
        ({"mission": -1}, ["mission"]),
        ({"target": 99}, ["target", "99"]),
        ({"target": 0.9, "max_unreliability": 0.1}, ["target", "max_unreliability"]),
        ({"minimize": "cost", "priorities": ["cost"]}, ["priorities", "minimize"]),
        ({"priorities": ["cost", "cost"]}, ["twice"]),
        ({"priorities": ["reliabilty"]}, ["reliabilty", "reliability"]),
        ({"mixing": "no"}, ["mixing"]),
        ({"defaults": {"max_unit": 3}}, ["max_unit", "max_units"]),
        ({"defaults": {"redundancy": "sparse"}}, ["[defaults]", "sparse", "spares"]),
        ({"columns": {"quantity": "Fitted"}}, ["Fitted"]),
        ({"columns": {"quanity": "cost"}}, ["quanity", "quantity"]),
        ({"resources": {"cost": "2 * n"}}, ["cost", "both"]),
        ({"constraints": [{"formula": "n['pmup']", "max": 1}]}, ["pmup", "pump"]),
        ({"constraints": [{"formula": "n['pump']"}]}, ["min", "max"]),
        ({"constraints": [{"formula": "n", "max": 1}]}, ["n['pump']"]),
        ({"parts": []}, ["no rows"]),
        ({"parts": 3}, ["DataFrame"]),
    ],
    ids=str,
)
def test_bad_keys(keys, words):
    with refusal(*words):
        rm.Problem(**{"parts": [ROW], "mission": 100, **keys})


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"switch": 0.9}, ["switch", "redundancy", "active"]),
        ({"dormant": 0.1}, ["dormant", "active"]),
        ({"error_factor": 3}, ["error_factor", "active"]),
        ({"life_limit": 10}, ["life_limit", "active"]),
        ({"fails_if_any": [0.1]}, ["fails_if_any", "redundancy"]),
        ({**SPARES, "dormant": 0.1, "error_factor": 3}, ["dormant", "error_factor"]),
        ({**SPARES, "mtbf": None, "failures": 1, "hours": 9, "error_factor": 3}, ["failures", "error_factor"]),
        ({**SPARES, "mtbf": None, "failures": 1}, ["failures", "hours"]),
        ({**SPARES, "units": 2, "switch": 0.9}, ["units", "switch"]),
        ({**SPARES, "life_limit": 10, "cost": "n**2"}, ["life_limit", "scheduled"]),
        ({**MODES, "fails_if_any": [0.1], "quantity": 2}, ["quantity", "modes"]),
        ({**MODES, "fails_if_any": [0.1], "reliability": 0.9}, ["reliability", "modes"]),
        ({**MODES, "fails_if_any": "0.1 two"}, ["fails_if_any", "two"]),
        (MODES, ["fails_if_all"]),
        ({"mtbf": None, "reliability": 0.9, "duty_cycle": 0.5}, ["duty_cycle", "reliability"]),
        ({**SPARES, "mtbf": None, "reliability": 0}, ["certain failure"]),
        ({"mtbf": 0}, ["mtbf", '"0"']),
        ({"mtbf": True}, ["mtbf", "True"]),
        ({"quantity": 1.5}, ["quantity", "1.5"]),
        ({"quantity": 3, "max_units": 2}, ["quantity", "max_units"]),
        ({"quantty": 3}, ["quantty", "quantity"]),
        ({"cost": "2 * m * n"}, ["cost", '"m"']),
    ],
    ids=str,
)
def test_bad_rows(row, words):
    with refusal(*words):
        rm.Problem([ROW | row], mission=100, minimize="cost")


@pytest.mark.parametrize(
    "mission", [17520, "17520", "17520 h", "730 d", "2 y", "2 Years", "2yr", "24 months", "17,520.0 hrs"]
)
def test_spellings_of_the_mission(mission):
    assert rm.evaluate(rm.Problem([ROW | {"mtbf": "2 y"}], mission=mission), [1]).reliability == close(
        0.36787944117144233
    )


def test_a_rows_own_rate_beats_a_default_of_another_kind():
    problem = rm.Problem([{"part": "a", "unreliability": 0.5}, {"part": "b"}], defaults={"reliability": 0.9})
    assert rm.evaluate(problem, [1, 1]).reliability == close(0.45)


def test_a_data_frame():
    frame = pd.DataFrame(
        {"R": [0.7, 0.8, 0.75, 0.88], "Weight": [1, 2, 1, 3], "max_units": [3, None, 3, 3]}, index=list("abcd")
    )
    result = rm.solve(rm.Problem(frame.astype({"R": "float32"}), limits={"Weight": 12}, columns={"reliability": "R"}))
    assert (list(result.design), result.reliability, result.use) == (list("abcd"), close(0.770616), {"Weight": 12})


def test_copies_leave_the_original_alone():
    limits = {"weight": 12}
    problem = model("satellite", limits=limits)
    limits["weight"] = 7
    assert units(rm.solve(problem.with_limits(weight=11))) == [2, 2, 2, 1]
    assert rm.solve(problem.replace(minimize="weight", target=0.6)).use == {"weight": 9}
    assert rm.solve(problem.replace(name="same")).use == {"weight": 12}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("parts = parts.csv", ["line 1"]),
        ('parts = "gone.csv"', ["gone.csv"]),
        ('parts = "gone.csv"\n[limits]\nmass = 1\ntarget = 0.9', ["target", "top of the file"]),
        ("", ["no parts"]),
    ],
)
def test_bad_files(tmp_path, text, words):
    (tmp_path / "p.toml").write_text(text)
    with refusal(*words):
        rm.load(tmp_path / "p.toml")


def test_a_file_keeps_more_nines_than_a_float(tmp_path):
    (tmp_path / "p.toml").write_text(
        "parts = [{ part = 'a', reliability = 0.99999999999999999999 }]", encoding="utf-16"
    )
    assert rm.evaluate(rm.load(tmp_path / "p.toml"), [1]).unreliability == close(1e-20)
