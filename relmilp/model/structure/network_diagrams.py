"""The decision diagram of a network that is given by its edges (two-terminal reliability) or by its path sets.

The order of the stages keeps the diagram narrow, and lets it be cut into modules. For edges it follows the graph from
the source, one biconnected component at a time. For paths it keeps apart the groups that are in series.
"""

from collections.abc import Iterable

import numpy as np

from relmilp.common.tolerances import TIE
from relmilp.model.structure.diagram import Diagram, unfold
from relmilp.model.structure.network import linked_groups

# Sets of nodes that working edges join.
Islands = frozenset[frozenset[str]]


def from_edges(edges: list[tuple[str, str, int]], source: str, sink: str) -> Diagram:
    """The diagram of a system that works if working edges join `source` to `sink`. An edge is two nodes and a stage."""
    import networkx

    ends: dict[int, list[tuple[str, str]]] = {}
    for tail, head, stage in edges:
        ends.setdefault(stage, []).append((tail, head))
    graph = networkx.Graph(pair for pairs in ends.values() for pair in pairs)
    visited = [source, *(node for _, node in networkx.bfs_edges(graph, source))]
    position = {node: i for i, node in enumerate(dict.fromkeys([*visited, *graph]))}
    entry: dict[frozenset[str], list[int]] = {}
    for component in networkx.biconnected_component_edges(graph):
        nodes = sorted({position[node] for pair in component for node in pair})
        entry |= {frozenset(pair): nodes[:2] for pair in component}

    def place_in_order(stage: int) -> tuple[list[int], list[int]]:
        first_edge = ends[stage][0]
        return entry.get(frozenset(first_edge), []), sorted(position[node] for node in first_edge)

    order = sorted(ends, key=place_in_order)
    last_use = {node: level for level, stage in enumerate(order) for pair in ends[stage] for node in pair}
    level_of = {stage: level for level, stage in enumerate(order)}
    # Unlike the terminals themselves, these marks stay in their islands after the terminals' last edges.
    start = "\0source"
    end = "\0sink"

    def decide(islands: Islands, stage: int, works: bool) -> Islands | bool:
        for pair in ends[stage] if works else ():
            touched = {island for island in islands if not island.isdisjoint(pair)}
            islands = islands - touched | {frozenset(pair).union(*touched)}
        if any(start in island and end in island for island in islands):
            return True
        kept = [frozenset(n for n in island if last_use.get(n, len(order)) > level_of[stage]) for island in islands]
        if {start} in kept or {end} in kept:
            # No later edge touches that terminal's island.
            return False
        return frozenset(island for island in kept if len(island) > 1)

    return unfold(frozenset([frozenset([start, source]), frozenset([end, sink])]), order, decide)


def from_paths(paths: list[list[int]]) -> Diagram:
    """The decision diagram of a system that works if every stage of at least one of these paths works."""
    masks = {sum(1 << stage for stage in set(path)): path for path in sorted(paths, key=len)}
    minimal = _without_supersets(masks, masks)

    mentioned = [[stage] for stage in dict.fromkeys(stage for path in masks.values() for stage in path)]
    stage_count = 1 + max(map(max, paths))
    pairs = _dependent_pairs([masks[mask] for mask in minimal], stage_count)
    groups = linked_groups([*mentioned, *pairs])
    # Within a factor, from one end of the paths to the other, if they are written in the order of flow.
    places: dict[int, list[float]] = {}
    for path in paths:
        for position, stage in enumerate(path):
            places.setdefault(stage, []).append((position + 0.5) / len(path))
    order = [stage for group in groups for stage in sorted(group, key=lambda s: sum(places[s]) / len(places[s]))]

    def decide(left: frozenset[int], stage: int, works: bool) -> frozenset[int] | bool:
        others = [mask for mask in left if not mask >> stage & 1]
        shortened = [mask ^ 1 << stage for mask in left if mask >> stage & 1] if works else []
        if 0 in shortened:
            # Every stage of some path works.
            return True
        still_open = frozenset(shortened + _without_supersets(others, shortened))
        return still_open or False

    return unfold(frozenset(minimal), order, decide)


def _dependent_pairs(paths: list[list[int]], stages: int) -> list[list[int]]:
    """The pairs of stages whose presence on a random minimal path is correlated, so that they share a series factor.

    Stages of different series factors are on such a path independently of each other.

    Uneven weights keep a symmetry, such as a bridge's, from passing for independence.
    """
    member = np.zeros((len(paths), stages))
    for i, path in enumerate(paths):
        member[i, path] = 1
    varying = np.flatnonzero(np.ptp(member, axis=0))
    member = member[:, varying]
    weights = np.exp(member @ np.random.default_rng(0).uniform(-0.5, 0.5, len(varying)))
    weights /= weights.sum()
    together = (member.T * weights) @ member
    alone = weights @ member
    dependent = ~np.isclose(together, np.outer(alone, alone), rtol=100 * TIE, atol=0)
    return list(varying[np.argwhere(dependent)].tolist())


def _without_supersets(masks: Iterable[int], of: Iterable[int]) -> list[int]:
    """The `masks` that strictly contain none of the masks in `of`. Very long lists are returned unfiltered.

    This only saves work, since a path that contains another changes nothing.
    """
    candidates = list(masks)
    smaller = list(of)
    if len(candidates) * len(smaller) > 4_000_000:
        return candidates
    return [mask for mask in candidates if not any(mask & subset == subset != mask for subset in smaller)]
