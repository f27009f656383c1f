"""How the stages make up the system: plain stages and networks, all in series."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Flags, Floats, sums_of_the_rest
from relmilp.model.structure.network import Network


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
