"""A Pyomo or PuLP model that its user has added to, as plain numbers.

`read_pyomo.py` and `read_pulp.py` read one back. Each lists what it understands and refuses all else, so that a
feature which a modeller gains later cannot be dropped in silence.
"""

import math
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple

from relmilp.common.errors import InputError
from relmilp.common.tolerances import SOLVER_INFINITY, SUM_ROUNDING

#: The coefficient of each variable, by its column. No coefficient is 0.
Terms = dict[int, float]


class Variable(NamedTuple):
    """One variable of a Pyomo or PuLP model: its name, its bounds, and whether it is an integer."""

    #: Its `str` is the name. Pyomo is slow to make one, and only a message needs it.
    name: object
    lower: float
    upper: float
    is_whole: bool
    #: The modeller's own object.
    handle: Any


class Constraint(NamedTuple):
    """One linear constraint of a Pyomo or PuLP model: low <= the sum of its terms <= high."""

    name: str
    terms: Terms
    low: float
    high: float


@dataclass(frozen=True)
class UserModel:
    """A linear Pyomo or PuLP model in plain numbers. Each system's variables come first, in their exported order."""

    variables: list[Variable]
    constraints: list[Constraint]
    objective: Terms
    constant: float
    is_maximised: bool

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, [self.constant, *self.objective.values()])):
            raise _not_finite("The objective")
        for name, terms, low, high in self.constraints:
            if not (all(map(math.isfinite, terms.values())) and low < math.inf and high > -math.inf):
                raise _not_finite(f'The constraint "{name}"')
        for variable in self.variables:
            if not (variable.lower < math.inf and variable.upper > -math.inf):
                raise _not_finite(f'The variable "{variable.name}"')

    def load(self, values: list[float] | None) -> None:
        """Put a solution into the Pyomo or PuLP variables, as a solver would. With None, clear their values."""
        for variable, value in zip_longest(self.variables, values or ()):
            if getattr(variable.handle, "fixed", None) is True:
                continue
            if hasattr(variable.handle, "set_value"):
                variable.handle.set_value(value, skip_validation=True)
            elif variable.handle is not None:
                variable.handle.varValue = value


def interval(lower: float | None, upper: float | None, scale: float = 1.0) -> tuple[float, float]:
    """Two bounds as floats. One that is missing, or too large for solvers at this `scale`, is infinite."""
    low = -math.inf if lower is None or lower <= -SOLVER_INFINITY * scale else float(lower)
    high = math.inf if upper is None or upper >= SOLVER_INFINITY * scale else float(upper)
    return low, high


def constraint_of(name: str, terms: Terms, lower: float | None, upper: float | None, constant: float = 0) -> Constraint:
    """The constraint lower <= terms + constant <= upper.

    A side counts as infinite only if it is huge beside the row's own coefficients.
    """

    def moved(side: float, outwards: int) -> float:
        # Where the two cancel, what is left has the rounding of both.
        cancelled = min(abs(side), abs(constant)) if side * constant > 0 else 0
        return side - constant + outwards * SUM_ROUNDING * cancelled

    low = None if lower is None else moved(lower, -1)
    high = None if upper is None else moved(upper, 1)
    return Constraint(name, terms, *interval(low, high, scale=max(map(abs, terms.values()), default=1)))


def not_understood(what: str) -> InputError:
    """The error for an unsupported model feature. `what` is a clause, such as 'The objective is not linear'."""
    scope = "solve takes only linear constraints, one linear objective, and continuous or integer variables"
    remedy = "Rewrite the model with only these, or solve it yourself and call decode."
    return InputError(f"{what}, but {scope}. {remedy}", "unsupported")


def _not_finite(what: str) -> InputError:
    return InputError(f"{what} holds a NaN, or an infinity where a number is needed. Correct it.", "unsupported")
