import math

import pytest

from relmilp.common.bisection import bisect_multiplier


@pytest.mark.parametrize("step", [1e-30, 0.3, 1, 7e25])
def test_the_step_lies_between_two_close_multipliers(step):
    below, above = bisect_multiplier(lambda multiplier: multiplier >= step, 100, 30)
    assert below < step <= above < below * (1 + 1e-6)


def test_with_no_step_an_end_of_the_range_is_returned():
    assert bisect_multiplier(lambda _: True, 100, 30)[0] == math.exp(-100)
    assert bisect_multiplier(lambda _: False, 100, 30)[1] == math.exp(100)
