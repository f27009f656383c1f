"""Types for the objects that come from Pyomo and PuLP, which have no usable types of their own."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol


class PyomoModel(Protocol):
    """A Pyomo model or block."""

    @property
    def component_data_objects(self) -> Callable[..., object]:
        """The method that a Pyomo block is recognised by."""


class PulpProblem(Protocol):
    """A PuLP LpProblem."""

    @property
    def writeLP(self) -> Callable[..., object]:
        """The method that a PuLP problem is recognised by."""


class SolverObject(Protocol):
    """A solver from Pyomo's SolverFactory, or one of PuLP's."""

    @property
    def available(self) -> Callable[..., object]:
        """The method that both libraries' solvers have."""


class Expressions(Protocol):
    """A system inside a model of your own, as linear expressions of Pyomo or PuLP."""

    #: By stage: its units, those beyond the ones that must work, and those that are paid for.
    units: Mapping[str, Any]
    spares: Mapping[str, Any]
    to_buy: Mapping[str, Any]
    #: By stage and part: its units, and 1 if it has any.
    part_units: Mapping[tuple[str, str], Any]
    uses: Mapping[tuple[str, str], Any]
    #: By resource: the total.
    use: Mapping[str, Any]
    #: -ln of the reliability, availability or no-shortage chance, and otherwise the shortfall itself.
    hazard: Any
