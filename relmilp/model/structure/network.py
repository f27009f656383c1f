"""A network: stages that cannot be valued one by one, as the decision diagrams of its modules."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.common.hazards import as_hazard
from relmilp.model.structure.diagram import Diagram


@dataclass(frozen=True, eq=False)
class Network:
    """Inner modules come first, and the last is the whole. In a later one, a module goes by its first layer's stage.

    So a table with an entry for each stage is worked through in place: each module's result overwrites the entry of its
    first stage, which nothing else needs any more.
    """

    modules: tuple[Diagram, ...]

    @cached_property
    def stages(self) -> list[int]:
        return list(dict.fromkeys(stage for module in self.modules for stage in module.stages))

    @cached_property
    def _places(self) -> list[list[int]]:
        """For each module, where its layers are in `stages`."""
        place = {stage: index for index, stage in enumerate(self.stages)}
        return [[place[stage] for stage in module.stages] for module in self.modules]

    @property
    def widest(self) -> int:
        return max(max(module.widths) for module in self.modules)

    @property
    def is_plain_stage(self) -> bool:
        return len(self.stages) == 1 and all(module.is_plain_stage for module in self.modules)

    def loss(self, stage_losses: Floats) -> Floats:
        """Of each design (columns), from the loss of each of `stages` (rows)."""
        chances = _chances(stage_losses)
        for module, places in zip(self.modules, self._places, strict=True):
            chances[:, places[0]] = module.outcome(*chances[:, places])
        return as_hazard(*chances[:, self._places[-1][0]])

    def conditional_losses(self, stage_losses: Floats) -> tuple[Floats, Floats]:
        """For each of `stages` in one design, the loss if that stage is sure to work, and sure to fail."""
        chances = _chances(stage_losses)
        within = []
        for module, places in zip(self.modules, self._places, strict=True):
            own = chances[:, places]
            within.append(module.given_each_fate(*own))
            chances[:, places[0]] = module.outcome(*own[:, :, None])[:, 0]

        # From the top down. A stage acts only through its module, so the two tables of chances multiply.
        given = np.tile(np.eye(2), (len(self.stages), 1, 1))
        for own, places in zip(within[::-1], self._places[::-1], strict=True):
            given[places] = own @ given[places[0]]
        if_fails, if_works = as_hazard(given[:, :, 0], given[:, :, 1]).T
        return if_works, if_fails

    def cheapest_path(self, costs: Floats) -> list[int]:
        """The stages whose working is enough, at the least sum of these costs, one for each of `stages`."""
        cost = dict(zip(self.stages, costs.tolist(), strict=True))
        members = {stage: [stage] for stage in self.stages}
        for module in self.modules:
            is_on_it = module.cheapest_paths(np.array([[cost[stage]] for stage in module.stages]))[:, 0]
            path = list(compress(module.stages, is_on_it))
            cost[module.stages[0]] = sum(cost[stage] for stage in path)
            members[module.stages[0]] = [member for stage in path for member in members[stage]]
        return members[self.modules[-1].stages[0]]

    def idle_stages(self) -> list[int]:
        """Those whose failure never matters."""
        idle: set[int] = set()
        for module in self.modules[::-1]:
            is_idle = module.stages[0] in idle
            idle |= {layer.stage for layer in module.layers if is_idle or layer.is_idle}
        return sorted(idle)


def _chances(losses: Floats) -> Floats:
    """Of failing, and of working."""
    return np.array([-np.expm1(-losses), np.exp(-losses)])


def in_series(modules: Sequence[Diagram]) -> list[Network]:
    """The network with these modules, cut into as many as are in series. Some may be one plain stage."""
    inner: dict[int, list[Diagram]] = {}
    factors: dict[int, list[list[Diagram]]] = {}
    for module in modules:
        own = []
        for factor in module.series_factors():
            if factor.is_plain_stage:
                own += factors.get(factor.stages[0], [[factor]])
            else:
                own.append([*(each for stage in factor.stages for each in inner.get(stage, ())), factor])
        factors[module.stages[0]] = own
        inner[module.stages[0]] = [*(each for stage in module.stages for each in inner.pop(stage, ())), module]
    return [Network(tuple(own)) for own in factors[modules[-1].stages[0]]]
