"""Renewal counts: the distribution of the failures in one socket or many, when each failed unit is replaced.

The chance of j failures is a convolution: the first unit's density, j - 1 new units' densities, and a new unit's
survival. Each is sampled on a grid. The trapezoid rule is then wrong only near time 0, where a density may be
infinite, so the first few weights are corrected until their moments are exact. Terms are multiplied and added, with no
transform, so a tiny chance keeps its digits.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.common.hazards import as_hazard
from relmilp.common.tolerances import LEAST_RENEWAL_CHANCE
from relmilp.model.stages.probability.lives import Life

#: The range that the grid is fine enough for: shapes, and times in mean lives.
LEAST_SHAPE = 0.5
MOST_SHAPE = 10
MOST_LIVES = 20

_FEWEST_STEPS = 288
_MOMENTS = 9
_CORRECTED = 14
# A window that falls smoothly from 1 to 0, in steps: where it is half, how fast it falls, and where it has ended.
_MIDDLE = 12
_WIDTH = 2
_END = 26
# Lives are added 2 ** _DOUBLINGS at a time.
_DOUBLINGS = 3
# Smaller weights cannot matter, and products that underflow are slow.
_LEAST_WEIGHT = LEAST_RENEWAL_CHANCE**2
# Chances this small stay negligible even when they are summed over a billion sockets.
_NEGLIGIBLE = LEAST_RENEWAL_CHANCE * 1e-20


@dataclass(frozen=True)
class _Corrections:
    """Linear maps that give the corrections to the first weights of the trapezoid rule. Times are in grid steps."""

    nodes: Floats
    #: From a function's values at the nodes, or from those of its integral.
    of_values: Floats
    of_integral: Floats
    #: From the trapezoid rule's own weights, to be taken off.
    of_weights: Floats


@cache
def _corrections() -> _Corrections:
    from scipy.special import erfc

    # Gauss's rule on panels that shrink towards 0.
    edges = np.concatenate([[0], 5.0 ** np.arange(-16, 0), np.arange(1, _END + 2, 2)])
    points, shares = np.polynomial.legendre.leggauss(12)
    half = np.diff(edges)[:, None] / 2
    nodes = (edges[:-1, None] + half * (points + 1)).ravel()
    weights = (half * shares).ravel()
    powers = np.arange(_MOMENTS)[:, None]

    def windowed(times: Floats) -> Floats:
        return np.asarray((times / _CORRECTED) ** powers * erfc((times - _MIDDLE) / _WIDTH) / 2)

    fall = np.exp(-(((nodes - _MIDDLE) / _WIDTH) ** 2)) / (_WIDTH * np.sqrt(np.pi))
    slopes = powers / nodes * windowed(nodes) - (nodes / _CORRECTED) ** powers * fall
    # There are more weights than moments. The smallest corrections, mostly near 0, keep long convolutions stable.
    freedom = 0.6 ** np.arange(_CORRECTED)
    spread = freedom[:, None] * np.linalg.pinv((np.arange(_CORRECTED) / _CORRECTED) ** powers * freedom)
    maps = windowed(nodes) * weights, -slopes * weights, windowed(np.arange(_END + 1.0))
    return _Corrections(nodes, *(spread @ moments for moments in maps))


def _corrected(samples: Floats, exact: Floats) -> Floats:
    """Trapezoid weights from samples on the grid, with the first few corrected to have the `exact` moments."""
    weights = np.append(0, samples)
    weights[:_CORRECTED] += exact - _corrections().of_weights @ weights[: _END + 1]
    return weights


def _density_weights(life: Life, grid: Floats) -> Floats:
    step = grid[0]
    failed = -np.expm1(-life.hazard(step * _corrections().nodes))
    return _corrected(step * life.density(grid), _corrections().of_integral @ failed)


def _survival_weights(life: Life, grid: Floats) -> Floats:
    at_nodes = np.exp(-life.hazard(grid[0] * _corrections().nodes))
    return _corrected(np.exp(-life.hazard(grid)), _corrections().of_values @ at_nodes)


def _convolved(first: Floats, second: Floats) -> Floats:
    """The convolution of two functions on the grid, with negligible weights set to 0."""
    both = np.convolve(first, second)[: len(first)]
    return np.where(np.abs(both) > _LEAST_WEIGHT, both, 0)


def failure_chances(first: Life, time: float) -> Floats:
    """The chances of 0, 1, 2 and so on failures in one socket by `time`, which is in mean lives.

    `first` is the life of the installed unit, and its replacements are new. The last few chances are negligible.
    """
    hazard = first.hazard(np.array([time]))
    if hazard[0] < LEAST_RENEWAL_CHANCE:
        return np.ones(1)
    # A large shape makes a narrow peak, and a long time makes many failures.
    steps = int(_FEWEST_STEPS + time * (12 + 3 * first.shape))
    new = replace(first, age=0.0)
    grid = np.linspace(0, time, steps + 1, dtype=np.float64)[1:]
    one_life = stride = _density_weights(new, grid)
    # The lives that are left over after whole strides, and then the last unit's survival.
    endings = [_survival_weights(new, grid)]
    for _ in range(_DOUBLINGS):
        endings += [_convolved(ending, stride) for ending in endings]
        stride = _convolved(stride, stride)
    backwards = np.array(endings)[:, ::-1]
    beginning = _density_weights(first, grid) if first.age else one_life
    chances = [np.exp(-hazard)]
    # The chances still to come add up to that of the beginning.
    while np.abs(beginning).sum() > LEAST_RENEWAL_CHANCE:
        chances.append(backwards @ beginning)
        beginning = _convolved(beginning, stride)
    return np.asarray(np.maximum(np.concatenate(chances), 0))


@dataclass(frozen=True)
class FailureCount:
    """The distribution of a number of failures: `chances[i]` is the chance of `fewest` + i of them."""

    fewest: int
    chances: Floats

    def plus(self, other: "FailureCount") -> "FailureCount":
        """The distribution of the sum of this count and an independent one."""
        chances = np.convolve(self.chances, other.chances)
        # Rounding in the total would otherwise double with each doubling of the sockets.
        chances /= chances.sum()
        first, last = np.flatnonzero(chances > _NEGLIGIBLE)[[0, -1]]
        return FailureCount(self.fewest + other.fewest + int(first), chances[first : last + 1])

    def times(self, sockets: int) -> "FailureCount":
        """The distribution of the total failures in this many independent sockets, each with this count."""
        if sockets == 1:
            return self
        half = self.times(sockets // 2)
        return half.plus(half).plus(self) if sockets % 2 else half.plus(half)

    def hazards(self) -> Floats:
        """-ln of the chance that the spares suffice, with `fewest` - 1 spares, `fewest`, and so on until it is 0."""
        at_least = np.append(np.cumsum(self.chances[::-1])[::-1], 0)
        return as_hazard(at_least, np.append(0, np.cumsum(self.chances))) + 0.0


NO_FAILURES = FailureCount(0, np.ones(1))


def split_off_switch_failures(chances: Floats, switch_fails: float) -> tuple[FailureCount, float]:
    """One socket's failure count given that every switch-over works, and -ln of the chance that they all do."""
    with np.errstate(divide="ignore"):
        logarithms = np.append(0, np.arange(1, len(chances)) * np.log1p(-switch_fails))
    covered = chances * np.exp(logarithms)
    hazard = float(as_hazard(np.array(chances @ -np.expm1(logarithms)), np.array(covered.sum())))
    return FailureCount(0, covered / covered.sum()) if covered.any() else NO_FAILURES, hazard


def poisson_chances(mean: float) -> Floats:
    """The Poisson chances of 0, 1, 2 and so on failures with this mean, as far as they are not negligible."""
    from scipy.special import gammaln, xlogy

    failures = np.arange(int(mean + 20 * np.sqrt(mean)) + 100)
    return np.asarray(np.exp(xlogy(failures, mean) - mean - gammaln(failures + 1)))
