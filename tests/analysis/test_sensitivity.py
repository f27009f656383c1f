"""Each row is what brute force gives for the changed problem."""

import relmilp as rm
from tests import oracle
from tests.support import close, model

KEYS = {
    "parts": [{"part": "a", "mtbf": 900, "cost": 3, "mass": 1}, {"part": "b", "mtbf": 2000, "cost": 1, "mass": 2.5}],
    "defaults": {"redundancy": "spares", "max_spares": 9},
    **{"mission": 1000, "minimize": "cost", "target": 0.96, "limits": {"mass": 10}, "rate_factor": 0.8},
}
CHANGES = {
    "as given": {},
    "rates halved": {"rate_factor": 0.4},
    "rates doubled": {"rate_factor": 1.6},
    "mass limit -10%": {"limits": {"mass": 9}},
    "mass limit +10%": {"limits": {"mass": 11}},
    "shortfall of target halved": {"target": 0.98},
    "shortfall of target doubled": {"target": 0.92},
}


def test_every_row():
    rows = rm.sensitivity(rm.Problem(**KEYS)).to_dict("records")
    assert [row["change"] for row in rows] == list(CHANGES)
    first = oracle.ranking(KEYS, oracle.all_designs(KEYS, ["cost", "mass"]))[0]
    for row in rows:
        keys = KEYS | CHANGES[row["change"]]
        fares = oracle.design_of(keys, ["cost", "mass"], first.parts)
        assert row["design_unreliability"] == close(float(fares.unreliability))
        assert row["design_fits"] == (not oracle.violations(keys, fares))
        if ranked := oracle.ranking(keys, oracle.all_designs(keys, ["cost", "mass"])):
            assert (row["cost"], row["unreliability"]) == (ranked[0].use["cost"], close(float(ranked[0].unreliability)))
        assert row["status"] == ("optimal" if ranked else "infeasible")
    assert {row["status"] for row in rows} == {"optimal", "infeasible"}


def test_in_words():
    words = rm.sensitivity(model("satellite")).set_index("change")["in_words"]
    assert words["weight limit -10%"] == "With 10% less weight (10.8 kg), the optimum gives 64%, in place of 77%."


def test_stage_targets_move_too():
    row = {"part": "a", "reliability": 0.5, "stage_target": 0.9}
    assert rm.sensitivity(rm.Problem([row]))["spares"].tolist()[-2:] == [4, 2]


def test_what_is_missing_is_said():
    assert "rates are not varied" in rm.sensitivity(model("failure-modes")).attrs["notes"][0]
    assert "6 of the 6 changes are missing" in rm.sensitivity(rm.Problem(**KEYS), time_limit=0).attrs["notes"][0]
