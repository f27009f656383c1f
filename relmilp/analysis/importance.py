"""How much each stage matters to the system: the standard importance measures."""

from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.model.structure.network import Structure


@dataclass(frozen=True, eq=False)
class Importance:
    """The importance measures of every stage, with NaN where one would divide by 0.

    Q is the system's chance of failing, and q a stage's. docs/guides/networks.md explains the measures.
    """

    #: The system's chance of failing.
    unreliability: float
    stage_losses: Floats
    #: The system's chance of failing if that stage is sure to work, and sure to fail.
    if_works: Floats
    if_fails: Floats

    @staticmethod
    def of(structure: Structure, stage_losses: Floats) -> "Importance":
        """The importance of each stage of a structure, when the stages have these losses."""
        unreliability = float(-np.expm1(-structure.loss(stage_losses)))
        return Importance(unreliability, stage_losses, *structure.conditional_unreliability(stage_losses))

    def unreliability_at(self, changed_losses: Floats) -> Floats:
        """For each stage, the system's unreliability if that stage alone has its changed loss."""
        return -np.expm1(-changed_losses) * self.if_fails + np.exp(-changed_losses) * self.if_works

    @property
    def birnbaum(self) -> Floats:
        """Birnbaum's importance: Q if the stage fails, less Q if it works."""
        return np.maximum(self.if_fails - self.if_works, 0)

    @property
    def criticality(self) -> Floats:
        """The criticality importance: Birnbaum's, times q / Q."""
        return _ratio(self._stage_unreliability * self.birnbaum, self.unreliability)

    @property
    def fussell_vesely(self) -> Floats:
        """The Fussell-Vesely importance, (Q - Q if the stage works) / Q. It equals the criticality."""
        return self.criticality

    @property
    def risk_achievement(self) -> Floats:
        """The risk achievement worth: Q if the stage fails, over Q."""
        return _ratio(self.if_fails, self.unreliability)

    @property
    def risk_reduction(self) -> Floats:
        """The risk reduction worth: Q, over Q if the stage works."""
        return _ratio(self.unreliability, self.if_works)

    @property
    def _stage_unreliability(self) -> Floats:
        return -np.expm1(-self.stage_losses)


def _ratio(above: Floats | float, below: Floats | float) -> Floats:
    with np.errstate(all="ignore"):
        ratio = np.divide(above, below)
    return np.where(np.isfinite(ratio), ratio, np.nan)
