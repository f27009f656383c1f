"""The decision diagram of a graph whose edges are stages: two-terminal network reliability.

Its order follows the graph from the source, one biconnected component at a time. That keeps it narrow, and lets it be
cut between components.
"""

from relmilp.model.structure.diagram import Diagram, unfold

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
