"""The diagram of a graph whose edges are stages.

Its order follows the graph from the source, one biconnected component at a time. That keeps it narrow, and lets it be
cut between components.
"""

from relmilp.model.structure.diagram import Diagram, unfold

# Sets of nodes that working edges join.
Islands = frozenset[frozenset[str]]


def from_edges(edges: list[tuple[str, str, int]], source: str, sink: str) -> Diagram:
    """The system works if working edges join the source to the sink. Each edge is two nodes and a stage."""
    import networkx

    ends: dict[int, list[tuple[str, str]]] = {}
    for one, other, stage in edges:
        ends.setdefault(stage, []).append((one, other))
    graph = networkx.Graph(pair for pairs in ends.values() for pair in pairs)
    visited = [source, *(node for _, node in networkx.bfs_edges(graph, source))]
    position = {node: i for i, node in enumerate(dict.fromkeys([*visited, *graph]))}
    entry: dict[frozenset[str], list[int]] = {}
    for component in networkx.biconnected_component_edges(graph):
        nodes = sorted({position[node] for pair in component for node in pair})
        entry |= {frozenset(pair): nodes[:2] for pair in component}
    order = sorted(
        ends, key=lambda s: (entry.get(frozenset(ends[s][0]), []), sorted(map(position.__getitem__, ends[s][0])))
    )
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
        return {start} not in kept and {end} not in kept and frozenset(i for i in kept if len(i) > 1)

    return unfold(frozenset([frozenset([start, source]), frozenset([end, sink])]), order, decide)
