"""How the stages make up the system: plain stages and networks, all in series.

A network is a group of stages that are not simply in series. It is held as the decision diagrams of its modules.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from relmilp.common.arrays import Flags, Floats, sums_of_the_rest
from relmilp.common.hazards import as_hazard
from relmilp.model.structure.diagram import Diagram


@dataclass(frozen=True, eq=False)
class Network:
    """A group of stages that are not simply in series, as one decision diagram for each of its modules.

    Inner modules come first, and the last is the whole network. In a later diagram, an inner module is named by the
    stage of its first layer. So a table with an entry for each stage can be updated in place: each module's result
    overwrites the entry of its first stage, which nothing else needs any more.
    """

    modules: tuple[Diagram, ...]

    @cached_property
    def stages(self) -> list[int]:
        """All the stages in the network, each once."""
        return list(dict.fromkeys(stage for module in self.modules for stage in module.stages))

    @cached_property
    def _places(self) -> list[list[int]]:
        """For each module, where its layers are in `stages`."""
        place = {stage: index for index, stage in enumerate(self.stages)}
        return [[place[stage] for stage in module.stages] for module in self.modules]

    @property
    def widest(self) -> int:
        """The largest number of nodes in any layer of the network's diagrams."""
        return max(max(module.widths) for module in self.modules)

    @property
    def is_plain_stage(self) -> bool:
        """Whether the network is just one stage in series."""
        return len(self.stages) == 1 and all(module.is_plain_stage for module in self.modules)

    def loss(self, stage_losses: Floats) -> Floats:
        """The network's loss, -ln R, in each design (columns), from the loss of each of its `stages` (rows)."""
        chances = _chances(stage_losses)
        for module, places in zip(self.modules, self._places, strict=True):
            chances[:, places[0]] = module.outcome(*chances[:, places])
        return as_hazard(*chances[:, self._places[-1][0]])

    def conditional_losses(self, stage_losses: Floats) -> tuple[Floats, Floats]:
        """For each of its `stages` in one design, the network's loss if that stage is sure to work, and to fail."""
        chances = _chances(stage_losses)
        within = []
        for module, places in zip(self.modules, self._places, strict=True):
            of_layers = chances[:, places]
            within.append(module.conditional_outcomes(*of_layers))
            chances[:, places[0]] = module.outcome(*of_layers[:, :, None])[:, 0]

        # From the top down. A stage acts only through its module, so the two tables of chances multiply.
        given = np.tile(np.eye(2), (len(self.stages), 1, 1))
        for tables, places in zip(within[::-1], self._places[::-1], strict=True):
            given[places] = tables @ given[places[0]]
        if_fails, if_works = as_hazard(given[:, :, 0], given[:, :, 1]).T
        return if_works, if_fails

    def cheapest_path(self, costs: Floats) -> list[int]:
        """The cheapest set of stages whose working is enough for the network. `costs` has one for each of `stages`."""
        cost = dict(zip(self.stages, costs.tolist(), strict=True))
        members = {stage: [stage] for stage in self.stages}
        for module in self.modules:
            is_on_path = module.cheapest_paths(np.array([[cost[stage]] for stage in module.stages]))[:, 0]
            path = list(compress(module.stages, is_on_path))
            cost[module.stages[0]] = sum(cost[stage] for stage in path)
            members[module.stages[0]] = [member for stage in path for member in members[stage]]
        return members[self.modules[-1].stages[0]]

    def idle_stages(self) -> list[int]:
        """The stages whose failure never affects the network."""
        idle: set[int] = set()
        for module in self.modules[::-1]:
            is_idle = module.stages[0] in idle
            idle |= {layer.stage for layer in module.layers if is_idle or layer.is_idle}
        return sorted(idle)


def _chances(losses: Floats) -> Floats:
    """The chances of failing (first row) and of working (second row), from losses."""
    return np.array([-np.expm1(-losses), np.exp(-losses)])


def in_series(modules: Sequence[Diagram]) -> list[Network]:
    """Split the network with these modules into as many networks in series as possible. Some may be one stage."""
    inner: dict[int, list[Diagram]] = {}
    factors: dict[int, list[list[Diagram]]] = {}
    for module in modules:
        pieces = []
        for factor in module.series_factors():
            if factor.is_plain_stage:
                pieces += factors.get(factor.stages[0], [[factor]])
            else:
                pieces.append([*(nested for stage in factor.stages for nested in inner.get(stage, ())), factor])
        factors[module.stages[0]] = pieces
        inner[module.stages[0]] = [*(nested for stage in module.stages for nested in inner.pop(stage, ())), module]
    return [Network(tuple(diagrams)) for diagrams in factors[modules[-1].stages[0]]]


@dataclass(frozen=True, eq=False)
class Structure:
    """How a system's stages are connected: single stages and networks of stages, all in series."""

    plain: Flags  # the stages whose failure alone fails the system, and that are in no network
    networks: tuple[Network, ...] = ()

    def loss(self, stage_losses: Floats) -> float:
        """The system's loss, from the loss of each stage: the sum over its single stages and its networks."""
        networks = [network.loss(stage_losses[network.stages, None])[0] for network in self.networks]
        return math.fsum([stage_losses[self.plain].sum(), *networks])

    def conditional_unreliability(self, stage_losses: Floats) -> tuple[Floats, Floats]:
        """For each stage, the system's unreliability if that stage is sure to work, and sure to fail."""
        shares = np.where(self.plain, stage_losses, 0.0)
        for network in self.networks:
            shares[network.stages[0]] = network.loss(stage_losses[network.stages, None])[0]
        others = sums_of_the_rest(shares)
        if_works = others.copy()
        if_fails = np.full(len(shares), np.inf)
        for network in self.networks:
            within = network.conditional_losses(stage_losses[network.stages])
            if_works[network.stages], if_fails[network.stages] = others[network.stages[0]] + np.array(within)
        return -np.expm1(-if_works), -np.expm1(-if_fails)


def linked_groups(links: Iterable[Sequence[int]]) -> list[list[int]]:
    """Group the items of `links` into connected components, so that no link spans two. In order of first mention."""
    import networkx

    graph: networkx.Graph[int] = networkx.Graph()
    for link in links:
        networkx.add_path(graph, link)
    position = {item: i for i, item in enumerate(graph)}
    return [sorted(group, key=position.__getitem__) for group in networkx.connected_components(graph)]
