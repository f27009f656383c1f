import pytest
from hypothesis import given
from hypothesis import strategies as st

import relmilp as rm
from tests import oracle
from tests.strategies import RESOURCES, problems
from tests.support import MODEL_ROUTES, as_oracle, assert_best, close

KINDS = {
    "series": problems(),
    "every stage model": problems(rich=True),
    "network": problems(network=True),
    "network of every stage model": problems(network=True, rich=True),
    "coupled series": problems(coupled=True),
    "coupled network": problems(coupled=True, network=True),
    "goals": problems(priorities=True),
    "goals with min limits": problems(priorities=True, rich=True),
    "goals on a network": problems(priorities=True, network=True),
}
every_kind = pytest.mark.parametrize("kind", KINDS)


@every_kind
@given(data=st.data())
def test_solve(kind, data):
    keys, designs = data.draw(KINDS[kind])
    problem = rm.Problem(**keys)
    assert_best(rm.solve(problem), keys, designs)
    route = data.draw(st.sampled_from([{"solver": "dp"}, {"solver": "branch-and-bound"}] * 5 + MODEL_ROUTES))
    assert_best(rm.solve(problem, **route, reduce=data.draw(st.booleans())), keys, designs, rel=1e-7)


@every_kind
@given(data=st.data())
def test_rank(kind, data):
    keys, designs = data.draw(KINDS[kind])
    top = data.draw(st.sampled_from([None, 1, 3, 12]))
    expected, results = oracle.ranking(keys, designs)[:top], rm.rank(rm.Problem(**keys), top)
    assert len({str(result.design) for result in results}) == len(results) == len(expected)
    for result, design in zip(results, expected, strict=True):
        assert oracle.order_key(keys, as_oracle(result, designs)) == close(oracle.order_key(keys, design))
    for design in expected:
        for stage, parts in design.parts.items():
            low, high = results[0].bounds[stage]
            assert low <= sum(parts.values()) <= high


@pytest.mark.parametrize("kind", [kind for kind in KINDS if "goals" not in kind])
@given(data=st.data())
def test_frontier(kind, data):
    keys, designs = data.draw(KINDS[kind])
    traded = data.draw(st.lists(st.sampled_from(RESOURCES), min_size=1, unique=True))
    problem, expected = rm.Problem(**keys), oracle.nondominated_points(keys, designs, traded)
    frame = rm.frontier(problem, traded)
    found = sorted(
        (*(round(x, 10) for x in point[:-1]), point[-1]) for point in frame[[*traded, "unreliability"]].to_numpy()
    )
    assert found == [close(point) for point in expected]
    for row in frame.head(3).to_dict("records"):
        assert rm.evaluate(problem, row["design"]).unreliability == close(row["unreliability"])
