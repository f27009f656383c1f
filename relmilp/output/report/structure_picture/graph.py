"""A network of edges, in ranks from its source to its sink. Each edge is a box between its two nodes.

A line only ever joins two ranks that follow each other, and turns only in the gap between them. So it meets no box but
its own two, and what seems joined is joined.
"""

from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from relmilp.model.structure.written import Edges
from relmilp.output.report.structure_picture.drawing import (
    BOX_HEIGHT,
    MARGIN,
    Box,
    Drawing,
    Label,
    Labeller,
    Point,
    shortened,
)

MOST_EDGES = 200
# A longer network runs down the page.
_WIDEST_ACROSS = 900
_GAP = 14
_SWEEPS = 4


class _Stretch(NamedTuple):
    """Where an edge crosses a rank. Its first stretch has its box, and any others are bare line."""

    edge: int
    number: int


#: A node by its name, or a stretch.
Item = str | _Stretch
#: For each item: where a line enters its rank, its centre, and where a line leaves.
Places = dict[Item, tuple[Point, Point, Point]]


def drawn(network: Edges, labeller: Labeller) -> Drawing:
    """The picture of a network of edges. It runs across the page or, if it is long, down it."""
    rank_of: dict[Item, int] = dict(_ranks_of_nodes(network).items())
    links: list[tuple[Item, Item]] = []
    for edge, (*nodes, _) in enumerate(network.edges):
        first, last = sorted(nodes, key=rank_of.__getitem__)
        stretches = [_Stretch(edge, number) for number in range(max(rank_of[last] - rank_of[first] - 1, 1))]
        rank_of |= {stretch: rank_of[first] + 1 + stretch.number for stretch in stretches}
        # A loop leads nowhere.
        links += pairwise([first, *stretches, last] if first != last else [first, *stretches])

    labels: dict[Item, Label] = {node: _node_label(node, network) for node in rank_of if isinstance(node, str)}
    labels |= {_Stretch(edge, 0): labeller.of(name) for edge, (_, _, name) in enumerate(network.edges)}

    def width(item: Item) -> float:
        return labels[item].width if item in labels else 0

    ranks = _untangled(rank_of, links)
    places = _across(ranks, width)
    if max(end[0] for _, _, end in places.values()) > _WIDEST_ACROSS:
        places = _down(ranks, width)
    boxes = [Box(label, places[item][1][0] - label.width / 2, places[item][1][1]) for item, label in labels.items()]
    return Drawing(boxes, [[*places[before][1:], *places[after][:2]] for before, after in links])


def _node_label(node: str, network: Edges) -> Label:
    return Label(shortened(node), "end" if node in (network.source, network.sink) else "node", node)


def _ranks_of_nodes(network: Edges) -> dict[str, int]:
    """An even rank for each node, different for any two that an edge joins. The sink comes after its neighbours."""
    import networkx

    graph = networkx.Graph(edge[:2] for edge in network.edges)
    from_source = networkx.shortest_path_length(graph, network.source)
    to_sink = networkx.shortest_path_length(graph, network.sink)
    order = sorted(graph, key=lambda node: (node == network.sink, from_source.get(node, 0), -to_sink.get(node, 0)))
    ranks: dict[str, int] = {}
    for node in order:
        ranks[node] = max((ranks[other] + 2 for other in graph[node] if other in ranks), default=0)
    return ranks


def _untangled(rank_of: dict[Item, int], links: list[tuple[Item, Item]]) -> list[list[Item]]:
    """The items of each rank. Back and forth, each is moved to the mean place of its neighbours on one side."""
    ranks: list[list[Item]] = [[] for _ in range(max(rank_of.values()) + 1)]
    for item, rank in rank_of.items():
        ranks[rank].append(item)
    earlier = defaultdict(list)
    later = defaultdict(list)
    for before, after in links:
        earlier[after].append(before)
        later[before].append(after)

    place = {item: (index + 0.5) / len(rank) for rank in ranks for index, item in enumerate(rank)}
    passes = [*((rank, later) for rank in ranks[::-1]), *((rank, earlier) for rank in ranks)]
    for items, guides in passes * _SWEEPS:
        wanted = {item: fmean(place[other] for other in guides[item] or [item]) for item in items}
        items.sort(key=wanted.__getitem__)
        place |= {item: (index + 0.5) / len(items) for index, item in enumerate(items)}
    return ranks


def _across(ranks: list[list[Item]], width: Callable[[Item], float]) -> Places:
    height = max(map(len, ranks)) * (BOX_HEIGHT + _GAP)
    places: Places = {}
    left: float = MARGIN
    for rank in ranks:
        right = left + max(map(width, rank))
        for index, item in enumerate(rank):
            y = MARGIN + height * (index + 0.5) / len(rank)
            places[item] = (left, y), ((left + right) / 2, y), (right, y)
        left = right + 2 * _GAP
    return places


def _down(ranks: list[list[Item]], width: Callable[[Item], float]) -> Places:
    """The places of the items when the ranks run down the page, each centred. Nodes spread out to meet their edges."""
    pitch = max(width(item) for rank in ranks for item in rank) + _GAP / 2

    def room(item: Item) -> float:
        return pitch if width(item) else _GAP

    widest = max(sum(map(room, rank)) for rank in ranks)
    places: Places = {}
    for row, rank in enumerate(ranks):
        needed = sum(map(room, rank))
        spread = min(widest / needed, 1 if row % 2 else 2)
        left = MARGIN + (widest - spread * needed) / 2
        top = MARGIN + row * (BOX_HEIGHT + 1.5 * _GAP)
        for item in rank:
            x = left + spread * room(item) / 2
            places[item] = (x, top), (x, top + BOX_HEIGHT / 2), (x, top + BOX_HEIGHT)
            left += spread * room(item)
    return places
