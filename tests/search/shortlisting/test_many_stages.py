"""The rule for very long lists, turned on for lists short enough to solve whole."""

import pytest

import relmilp as rm
from benchmarks.generate import spares_list
from relmilp.analysis.solving import optimise
from relmilp.common.tuning import TUNING


@pytest.mark.parametrize("seed", range(12))
def test_a_list_that_is_priced_in_pieces(seed, monkeypatch):
    keys = spares_list(300, 1 + seed % 3, seed=seed, least_mass=bool(seed % 2))
    problem = rm.Problem(**keys | ({"defaults": {"redundancy": "spares"}} if seed > 7 else {}))
    whole, sizes, thinned = rm.solve(problem), [], optimise.shortlist_many_stages
    monkeypatch.setattr(TUNING, "options_to_tabulate", 1000)
    monkeypatch.setattr(TUNING, "options_in_a_piece", 2000)
    monkeypatch.setattr(TUNING, "near_multipliers", (0.3, 3) if seed % 4 else (0.9, 1.1))
    monkeypatch.setattr(optimise, "shortlist_many_stages", lambda *a: sizes.append(len((o := thinned(*a)).loss)) or o)
    result = rm.solve(problem)
    assert (result.status, result.design) == ("optimal", whole.design)
    assert sizes[0] < 1500 or seed not in (3, 6, 9)
