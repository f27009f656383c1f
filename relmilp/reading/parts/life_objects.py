"""A life distribution from SciPy or another library, as the columns of a part.

Each library names its parameters in its own way, and may add an offset or a share that never fails. So the law is
recognised by its survival function alone, and taken only if it agrees with that everywhere.
"""

import math
from collections.abc import Callable

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.common.errors import InputError
from relmilp.common.tolerances import BOUND_ROUNDING
from relmilp.model.stages.shared_columns.wear import GAMMA_SHAPE, WEIBULL_SCALE, WEIBULL_SHAPE

Survival = Callable[[Floats], Floats]

_EVERY_SCALE = np.geomspace(1e-6, 1e15, 169)
_POINTS_IN_THE_BODY = 65
# Two laws are one if their chances of failing differ by no more than this share, or than rounding.
_SAME_LAW = 1e-9
_DIGITS = 12
_SHAPES = (0.05, 500)


def survival_of(life: object, name: str) -> Survival:
    """The survival function of a distribution or of a fit. Raises InputError if the part called `name` has none."""
    # SciPy's newer distributions call it ccdf.
    method = getattr(life, "sf", None) or getattr(life, "ccdf", None)
    options = {}
    if method is None:
        # The package `reliability` keeps a fit's law in `distribution`, and its SF plots unless it is told not to.
        method = getattr(getattr(life, "distribution", life), "SF", None)
        options = {"show_plot": False}
    # Only a SciPy distribution whose parameters are not yet set has `freeze`.
    if not callable(method) or hasattr(life, "freeze"):
        text = f'The life of "{name}" is not a distribution with its parameters set and a survival function sf.'
        raise InputError(f"{text} Give one such as scipy.stats.weibull_min(2.5, scale=9000).", "bad-cell")

    def survival(hours: Floats) -> Floats:
        try:
            with np.errstate(all="ignore"):
                chances = np.asarray(method(hours, **options), np.float64).reshape(hours.shape)
        except (TypeError, ValueError) as error:
            text = f'The life of "{name}" cannot be evaluated at an array of hours: {error}.'
            raise InputError(f"{text} Give a distribution with its parameters set.", "bad-cell") from error
        if not ((chances >= 0) & (chances <= 1)).all():
            text = f'The survival function of "{name}" gives a value that is not from 0 to 1.'
            raise InputError(f"{text} Check its parameters.", "bad-cell")
        return chances

    return survival


def life_columns(survival: Survival) -> dict[str, float] | None:
    """The columns that describe an exponential, Weibull or gamma life. None if it is none of those."""
    from scipy.special import gammaincc

    coarse = survival(_EVERY_SCALE)
    before = _EVERY_SCALE[coarse > 0.9]
    after = _EVERY_SCALE[coarse < 0.1]
    if not (len(before) and len(after)):
        return None
    body = np.geomspace(before.max(), after.min(), _POINTS_IN_THE_BODY)
    in_the_body = survival(body)
    hours = np.append(body, _EVERY_SCALE)
    chances = np.append(in_the_body, coarse)
    # Two points fix a law of two parameters, and all the others test it.
    pair = [int(np.abs(in_the_body - level).argmin()) for level in (0.8, 0.2)]
    if not 1 > in_the_body[pair[0]] > in_the_body[pair[1]] > 0:
        return None

    shape, scale = _weibull_through(body[pair], in_the_body[pair])
    with np.errstate(over="ignore"):
        if _are_one_law(np.exp(-((hours / scale) ** shape)), chances):
            return {"mtbf": scale} if shape == 1 else {WEIBULL_SHAPE: shape, WEIBULL_SCALE: scale}
    if gamma := _gamma_through(body[pair], in_the_body[pair]):
        shape, scale = gamma
        if _are_one_law(np.asarray(gammaincc(shape, hours / scale), np.float64), chances):
            return {GAMMA_SHAPE: shape, "mtbf": shape * scale}
    return None


def _are_one_law(fitted: Floats, given: Floats) -> bool:
    return np.allclose(1 - fitted, 1 - given, rtol=_SAME_LAW, atol=BOUND_ROUNDING)


def _weibull_through(hours: Floats, chances: Floats) -> tuple[float, float]:
    """The shape and the scale of the Weibull law whose survival function passes through two points."""
    hazards = -np.log(chances)
    shape = _rounded(math.log(hazards[1] / hazards[0]) / math.log(hours[1] / hours[0]))
    return shape, _rounded(hours[1] / hazards[1] ** (1 / shape))


def _gamma_through(hours: Floats, chances: Floats) -> tuple[float, float] | None:
    """The shape and the scale of the gamma law whose survival function passes through two points, if there is one."""
    from scipy.optimize import brentq
    from scipy.special import gammainccinv

    def excess_spread(shape: float) -> float:
        early, late = gammainccinv(shape, chances)
        return math.log(late / early) - math.log(hours[1] / hours[0])

    if excess_spread(_SHAPES[0]) * excess_spread(_SHAPES[1]) > 0:
        return None
    shape = _rounded(brentq(excess_spread, *_SHAPES, xtol=_SAME_LAW**2))
    return shape, _rounded(hours[1] / gammainccinv(shape, chances[1]))


def _rounded(parameter: float) -> float:
    """The parameter without the digits that are only rounding, so that 2.5 comes back as 2.5."""
    return float(f"{parameter:.{_DIGITS}g}")
