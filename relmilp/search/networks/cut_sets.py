"""The likeliest minimal cut sets of any structure, read off its decision diagram.

A layer's *strength* is -ln of its chance of failing, so that strengths add up over a cut.
"""

import heapq
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from relmilp.common.arrays import Flags, Floats
from relmilp.common.errors import InputError
from relmilp.common.tolerances import TIE
from relmilp.model.structure.diagram import Diagram
from relmilp.model.structure.network import Network

# Partial cuts that turn out not to be minimal take up places too.
_BEAM_FOR_EACH_CUT = 4
# Partial cuts times layers.
_MOST_IN_THE_BEAM = 20_000_000


def likeliest_cuts(diagram: Diagram, strengths: Floats, count: int) -> Flags:
    """Approximately the `count` likeliest minimal cut sets of a decision diagram, or fewer, by beam search.

    `strengths` are -ln of each layer's chance of failing. The result has a row for each cut set and a column for each
    layer.
    """
    return _beam_search(diagram, strengths, _BEAM_FOR_EACH_CUT * count)[0][:count]


def likeliest_network_cuts(network: Network, strengths: Floats, count: int) -> list[list[int]]:
    """The `count` likeliest minimal cut sets of a network, or all if there are fewer, each as a list of stages.

    `strengths` are -ln of the chance that each of `network.stages` fails. A minimal cut set contains a minimal cut set
    of each inner module in it, and is likeliest with the likeliest of each. So the likeliest cut sets all come from the
    likeliest of the outer diagram.
    """
    cuts_of = {stage: [_Cut(strength, (stage,))] for stage, strength in zip(network.stages, strengths, strict=True)}
    for module in network.modules:
        inner = [cuts_of[stage] for stage in module.stages]
        least = np.array([cuts[0].strength if cuts else np.inf for cuts in inner])
        outer = [[inner[level] for level in np.flatnonzero(cut)] for cut in _proved_likeliest(module, least, count)]
        cuts_of[module.stages[0]] = list(islice(_expanded(outer), count))
    return [sorted(cut.stages) for cut in cuts_of[network.modules[-1].stages[0]]]


class _Cut(NamedTuple):
    strength: float
    stages: tuple[int, ...]


def _expanded(outer: list[list[list[_Cut]]]) -> Iterator[_Cut]:
    """The cut sets made by replacing each member of an `outer` cut set by one of its own, the likeliest first."""

    def entry(index: int, ranks: tuple[int, ...], first_free: int) -> tuple[float, int, tuple[int, ...], int]:
        strength = sum(cuts[rank].strength for cuts, rank in zip(outer[index], ranks, strict=True))
        return strength, index, ranks, first_free

    waiting = sorted(entry(index, (0,) * len(members), 0) for index, members in enumerate(outer))
    while waiting:
        strength, index, ranks, first_free = heapq.heappop(waiting)
        members = outer[index]
        chosen = [cuts[rank] for cuts, rank in zip(members, ranks, strict=True)]
        yield _Cut(strength, tuple(stage for cut in chosen for stage in cut.stages))
        # Ranks rise from left to right, so that each combination is reached once.
        for place in range(first_free, len(ranks)):
            if ranks[place] + 1 < len(members[place]):
                next_ranks = (*ranks[:place], ranks[place] + 1, *ranks[place + 1 :])
                heapq.heappush(waiting, entry(index, next_ranks, place))


def _proved_likeliest(diagram: Diagram, strengths: Floats, count: int) -> Flags:
    """Exactly the `count` likeliest minimal cut sets, or all that can fail if fewer, as in `likeliest_cuts`.

    The beam is widened until nothing that it dropped could have been likelier than the last of them.
    """
    widest = _MOST_IN_THE_BEAM // len(strengths)
    beam = min(_BEAM_FOR_EACH_CUT * count, widest)
    while True:
        cuts, spent, least_dropped = _beam_search(diagram, strengths, beam)
        last = spent[count - 1] if len(spent) >= count else np.inf
        if last <= least_dropped + TIE * (1 + least_dropped):
            return cuts[:count]
        if beam == widest:
            raise InputError(
                f"The {count:,} likeliest cut sets cannot be proved within the search's limit of {widest:,} partial "
                "cut sets. Ask for fewer cut sets.",
                "too-large",
            )
        beam = min(_BEAM_FOR_EACH_CUT * beam, widest)


def _beam_search(diagram: Diagram, strengths: Floats, beam: int) -> tuple[Flags, Floats, float]:
    """Minimal cut sets, the likeliest first; their strengths; and a lower bound on the strength of any missed.

    A partial cut is followed down the diagram together with its *shadows*: for each of its members, the node that it
    would have reached if that member worked. Once a shadow reaches the same node as the cut, that member does not
    matter, and the cut cannot be minimal.
    """
    to_come = _least_to_fail(diagram, strengths)
    node = np.ones(1, np.int64)
    spent = np.zeros(1)
    members = np.zeros((1, len(strengths)), np.bool_)
    shadows = np.zeros((1, 0), np.int64)
    least_dropped = np.inf
    for level, layer in enumerate(diagram.layers):
        # A shadow of -1 is an empty place, and stays so.
        if_fails = np.append(layer.if_fails, -1)
        if_works = np.append(layer.if_works, -1)
        failing = np.flatnonzero(if_fails[node] != if_works[node])
        shadows_if_it_fails = np.column_stack([if_works[node[failing]], if_fails[shadows[failing]]])
        shadows = np.vstack([np.column_stack([if_works[shadows], np.full(len(node), -1)]), shadows_if_it_fails])
        parent = np.append(np.arange(len(node)), failing)
        has_failed = np.arange(len(shadows)) >= len(node)
        node = np.append(if_works[node], if_fails[node[failing]])
        spent = spent[parent] + np.where(has_failed, strengths[level], 0)
        at_least = spent + to_come[level + 1][node]
        kept = np.flatnonzero(np.isfinite(at_least) & (shadows != node[:, None]).all(axis=1))
        if len(kept) > beam:
            kept = kept[np.argpartition(at_least[kept], beam)]
            least_dropped = min(least_dropped, float(at_least[kept[beam]]))
            kept = kept[:beam]
        node = node[kept]
        spent = spent[kept]
        shadows = shadows[kept]
        members = members[parent[kept]]
        members[:, level] = has_failed[kept]
        shadows = shadows[:, (shadows >= 0).any(axis=0)]
    order = np.argsort(spent, kind="stable")
    return members[order], spent[order], least_dropped


def _least_to_fail(diagram: Diagram, strengths: Floats) -> list[Floats]:
    """For each node of each layer, the least total strength of the later layers whose failure fails the system."""
    least = [np.array([0, np.inf])]
    for layer, strength in zip(diagram.layers[::-1], strengths[::-1], strict=True):
        least.append(np.minimum(least[-1][layer.if_fails] + strength, least[-1][layer.if_works]))
    return least[::-1]
