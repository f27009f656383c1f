"""Sets of stages that something links."""

from collections.abc import Iterable, Sequence


def linked_groups(links: Iterable[Sequence[int]]) -> list[list[int]]:
    """The items of `links`, grouped so that no link spans two groups, in order of first mention."""
    import networkx

    graph: networkx.Graph[int] = networkx.Graph()
    for link in links:
        networkx.add_path(graph, link)
    position = {item: i for i, item in enumerate(graph)}
    return [sorted(group, key=position.__getitem__) for group in networkx.connected_components(graph)]
