"""A problem gives back its parts and its question, and saves as a file that has the same answer."""

import pandas as pd
import pytest
from scipy import stats

import relmilp as rm
from tests.support import MODELS, close, model, refusal

# A fault tree's common causes are asked about once its events' figures come from a table.
NAMES = [path.stem for path in sorted(MODELS.glob("*.toml")) if path.stem != "cooling"]
PARTS = [
    rm.Part("pump", mtbf="2 y", quantity=2, redundancy="spares", stock=1, resources={"mass": "4 kg"}),
    rm.Part("belt", life=stats.weibull_min(2.5, scale=9000), resources={"mass": "0.5 kg"}),
    rm.Part("fan", failure_rate=2e-5, resources={"mass": "1 kg"}),
]
TYPED = rm.Problem(PARTS, mission="1 y", limits={"mass": 15}, structure=rm.series("pump", rm.parallel("belt", "fan")))


def saved_and_loaded(problem, folder):
    rm.save(problem, folder / "problem.toml")
    return rm.load(folder / "problem.toml")


def assert_the_same_answer(problem, *others):
    expected = rm.solve(problem)
    for result in map(rm.solve, others):
        assert (result.status, result.shortfall) == (expected.status, close(expected.shortfall))
        assert result.objective == (None if expected.objective is None else close(expected.objective))


@pytest.mark.parametrize("name", NAMES)
def test_every_model_reads_back_and_saves(name, tmp_path):
    problem = model(name)
    assert_the_same_answer(problem, saved_and_loaded(problem.replace(parts=problem.parts), tmp_path))


def test_typed_parts_read_back_in_hours(tmp_path):
    parts = TYPED.parts.set_index("part")
    assert (parts.loc["pump", "mtbf"], parts.loc["belt", "weibull_shape"]) == (17520, 2.5)
    assert list(parts["mass"]) == [4, 0.5, 1]
    assert (TYPED.mission, TYPED.measure, TYPED.minimize, TYPED.target) == (8760, "reliability", None, None)
    assert TYPED.limits == {"mass": 15}
    assert_the_same_answer(TYPED, saved_and_loaded(TYPED, tmp_path), TYPED.replace(parts=TYPED.parts))


def test_what_a_file_would_be_asked_about_is_saved_as_it_was_meant(tmp_path):
    parts = [rm.Part("a", demand="3/y", lead_time=720, resources={"cost": 1, "qty": 2})]
    stocked = rm.Problem(parts, measure="availability", limits={"cost": 3}, fleet=1, strict=True)
    for problem in (stocked, stocked.replace(parts=stocked.parts), TYPED.replace(parts=TYPED.parts)):
        assert_the_same_answer(problem, saved_and_loaded(problem, tmp_path))


def test_later_changes_to_a_dataframe_do_not_reach_the_problem(tmp_path):
    sites = pd.DataFrame(
        {"site": ["depot", "base"], "supplied_by": ["", "depot"], "ship_time (d)": [0, 3], "fleet": [0, 5]}
    )
    radio = rm.Part("radio", mtbf=2000, lead_time="30 d", resources={"cost": 900})
    problem = rm.Problem([radio], sites=sites, measure="availability", minimize="cost", target=0.99)
    sites.loc[1, "fleet"] = 50
    assert_the_same_answer(problem, problem.replace(name="again"), saved_and_loaded(problem, tmp_path))


def test_a_table_in_a_file_is_named_by_its_path(tmp_path):
    problem = rm.load(
        MODELS / "field-camp.csv", mission="300 d", defaults={"redundancy": "spares"}, minimize="mass", target=0.99
    )
    assert_the_same_answer(problem, saved_and_loaded(problem, tmp_path))
    assert [path.name for path in tmp_path.iterdir()] == ["problem.toml"]


def test_a_dataframe_is_saved_beside_the_file(tmp_path):
    table = pd.DataFrame({"Part": ["007", "b"], "MTBF (years)": [3, 5], "Power (W)": [10, 20], "Mass (kg)": [2, 3]})
    problem = rm.Problem(table, mission="1 y", limits={"mass": 14, "power": 30}, defaults={"redundancy": "standby"})
    again = saved_and_loaded(problem, tmp_path)
    assert again.stages == ["007", "b"]
    assert_the_same_answer(problem, again, problem.replace(parts=problem.parts))


def test_a_pool_is_one_row_unless_its_rows_differ():
    table = pd.DataFrame(
        {"Part No": ["a", "a", "b", "b"], "Qty": [1, 2, 1, 3], "MTBF (h)": [900, 900, 500, 700], "Cost": [3, 3, 5, 5]}
    )
    question = {"mission": 1000, "minimize": "cost", "target": 0.99}
    problem = rm.Problem(table, defaults={"redundancy": "spares"}, **question)
    assert problem.parts[["part", "quantity"]].to_numpy().tolist() == [["a", 3], ["b", 1], ["b", 3]]
    assert_the_same_answer(problem, rm.Problem(problem.parts, **question))


def test_what_a_file_cannot_say_is_refused_and_nothing_is_written(tmp_path):
    by_function = rm.Part("a", reliability=lambda n: 1 - 0.1**n, resources={"cost": 1})
    like_a_column = rm.Part("a", reliability=0.9, resources={"cost": 1, "stock": 2})
    for part, words in ((by_function, "Python function"), (like_a_column, "would not be read back the same")):
        with refusal(words):
            rm.save(rm.Problem([part], limits={"cost": 3}), tmp_path / "problem.toml")
    assert not list(tmp_path.iterdir())


def test_a_file_of_the_users_is_not_replaced(tmp_path):
    path = tmp_path / "problem.toml"
    path.write_text("# mine", encoding="utf-8")
    with refusal("force"):
        rm.save(TYPED, path)
    assert path.read_text(encoding="utf-8") == "# mine"
    for _ in range(2):
        rm.save(TYPED, tmp_path / "other.toml")
