"""Figures for the first page. Failure data are seldom good to more than two digits, so that is how many they get.

Every design is rounded towards the worse, so that none promises more than was proved, and each has one figure.
"""

from dataclasses import dataclass
from decimal import ROUND_FLOOR, Context, Decimal

from relmilp.analysis.decision.proposal import FEWEST_DIGITS, MOST_DIGITS, Decision
from relmilp.common.formatting import amount, is_money, per_cent, rounded_up
from relmilp.model.measures import Measure

# Past five nines, nobody can count them.
_LEAST_IN_PER_CENT = 1e-5
_ALL_BUT_A_PER_CENT = Decimal("0.99")
_LEAST_IN_ODDS = 1e-15
_CENTS_MATTER_BELOW = 100


@dataclass(frozen=True)
class Rounding:
    """How the values of one page are written, so that they can be compared."""

    measure: Measure
    #: Whether they are given by their shortfall, as "1 in 40,000".
    is_by_shortfall: bool
    digits: int

    @staticmethod
    def of(decision: Decision) -> "Rounding":
        """The rounding that suits a decision's proposal."""
        measure = decision.measure
        is_by_shortfall = not measure.is_a_share or 0 < decision.shortfall < _LEAST_IN_PER_CENT
        return Rounding(measure, is_by_shortfall, decision.digits)

    @property
    def noun(self) -> str:
        """What the figures are called, such as "fill rate" or "chance of failure"."""
        return self.measure.shortfall_noun if self.is_by_shortfall else self.measure.noun

    def of_a_design(self, shortfall: float) -> str:
        """A design's figure as text, rounded towards the worse."""
        return self._written(rounded_up(shortfall, self.digits), self.digits)

    def of_a_target(self, shortfall: float) -> str:
        """A target's figure as text, with the digits that the user gave it."""
        return self._written(rounded_up(shortfall, MOST_DIGITS), MOST_DIGITS)

    def _written(self, shortfall: Decimal, digits: int) -> str:
        if not self.measure.is_a_share:
            return f"{shortfall.normalize():,f}" if shortfall > _LEAST_IN_PER_CENT else f"{float(shortfall):g}"
        if self.is_by_shortfall:
            return _odds(shortfall, digits)
        if shortfall > _ALL_BUT_A_PER_CENT:
            return "under 1%"
        return "over 99.9999999%" if 0 < shortfall < _LEAST_IN_PER_CENT**2 else per_cent(1 - shortfall)


def _odds(chance: Decimal, digits: int) -> str:
    if chance > _ALL_BUT_A_PER_CENT:
        return "over 99%"
    if not chance or chance > Decimal("0.1"):
        return per_cent(chance)
    if chance < _LEAST_IN_ODDS:
        return "under 1 in a million billion"
    return f"1 in {Context(digits, ROUND_FLOOR).divide(1, chance).normalize():,f}"


def total_in_brief(total: Decimal | float | None, unit: str) -> str:
    """A resource's total: in whole dollars, or to four digits."""
    if total is None:
        return "unknown"
    value = float(total)
    if is_money(unit) and 0 < abs(value) < _CENTS_MATTER_BELOW:
        return amount(value, unit)
    if is_money(unit):
        return amount(round(value), unit).replace(".00", "")
    return f"{value:,.0f} {unit}".rstrip() if abs(value) >= 1000 else amount(float(f"{value:.4g}"), unit)


def limit_in_full(bound: Decimal, unit: str) -> str:
    """A limit as text, with all its digits. Rounded, it could seem to be broken by a total that keeps to it."""
    digits = f"{bound.normalize():,f}"
    if is_money(unit):
        return total_in_brief(bound, unit) if bound == round(bound) else amount(float(bound), unit)
    return f"{digits} {unit}".rstrip()


def per_cent_at_most(share: float) -> str:
    """A share as a percentage, rounded up to two digits."""
    return per_cent(rounded_up(share, FEWEST_DIGITS))
