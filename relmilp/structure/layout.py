"""How the stages make up the system: plain stages and networks, all in series."""

import math
from dataclasses import dataclass

import numpy as np

from relmilp.arrays import Flags, Floats, sums_of_the_rest
from relmilp.structure.diagram import Diagram


@dataclass(frozen=True, eq=False)
class Structure:
    plain: Flags  # the stages whose failure alone fails the system, and that are in no network
    networks: tuple[Diagram, ...] = ()

    def hazard(self, stage_hazards: Floats) -> float:
        networks = [network.hazard(stage_hazards[network.stages, None])[0] for network in self.networks]
        return math.fsum([stage_hazards[self.plain].sum(), *networks])

    def conditional_unreliability(self, stage_hazards: Floats) -> tuple[Floats, Floats]:
        """For each stage, the system's unreliability if that stage is sure to work, and sure to fail."""
        shares = np.where(self.plain, stage_hazards, 0.0)
        for network in self.networks:
            shares[network.stages[0]] = network.hazard(stage_hazards[network.stages, None])[0]
        others = sums_of_the_rest(shares)
        if_works, if_fails = others.copy(), np.full(len(shares), np.inf)
        for network in self.networks:
            for hazards, certain in ((if_works, 0.0), (if_fails, np.inf)):
                cases = np.tile(stage_hazards[network.stages, None], len(network.stages))
                np.fill_diagonal(cases, certain)
                hazards[network.stages] = others[network.stages[0]] + network.hazard(cases)
        return -np.expm1(-if_works), -np.expm1(-if_fails)
