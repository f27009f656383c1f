"""Running the searches of a tree by turns, with the best designs shared, until one has a proof."""

import math
from collections.abc import Callable

from relmilp.clock import Clock
from relmilp.knapsack.best_choices import Listing
from relmilp.networks.leaders import Leaders
from relmilp.networks.mesh_search import MeshSearch
from relmilp.networks.tree import Tree
from relmilp.networks.tree_search import TreeSearch
from relmilp.system.system import System

# The tree search settles most small networks in this many seconds, before cut sets would have paid off.
_HEAD_START = 0.25
# The tree search's tables grow with the diagram. The mesh search's matrices grow with the layers, and it is slow
# to fill a long list.
_MOST_NODES, _MOST_LAYERS, _LONGEST_LIST = 1500, 400, 2000
# A diagram this wide has far too many designs to list.
_WIDTH_OF_A_MESH = 24
_SHARE_OF_THE_ONE_BEHIND = 0.05
_SECONDS_BETWEEN_REPORTS = 0.2


def has_a_mesh(system: System) -> bool:
    widest = max((max(network.widths) for network in system.structure.networks), default=0)
    return widest >= _WIDTH_OF_A_MESH and system.parts.stage_count <= _MOST_LAYERS


def find_best(
    tree: Tree, leaders: Leaders, clock: Clock, stop_when_full: bool, report: Callable[[float], None] | None = None
) -> Listing:
    """`report` hears the bound now and then."""
    is_mesh_to_come = (
        max(tree.diagram.widths) > 2 and len(tree.items) <= _MOST_LAYERS and leaders.count <= _LONGEST_LIST
    )
    is_too_wide = is_mesh_to_come and sum(tree.diagram.widths) > _MOST_NODES
    searches: list[TreeSearch | MeshSearch] = [] if is_too_wide else [TreeSearch(tree, leaders)]
    spent, reported = [0.0] * len(searches), -math.inf
    while True:
        bounds = [search.bound for search in searches]
        bound = max(bounds, default=-math.inf)
        is_finished = bound > leaders.ceiling or bound == math.inf
        if is_finished or clock.expired or (stop_when_full and leaders.is_full):
            return Listing(leaders.choices, min(bound, leaders.ceiling), is_finished)
        if report and searches and abs(sum(spent) - reported) > _SECONDS_BETWEEN_REPORTS:
            reported = sum(spent)
            report(bound)
        if is_mesh_to_come and (not searches or spent[0] > _HEAD_START):
            searches.append(MeshSearch(tree, leaders, clock))
            spent, reported, is_mesh_to_come = [0.0] * len(searches), -math.inf, False
        else:
            # The one with the better bound is the likelier to finish.
            shares = [1 if own == bound else _SHARE_OF_THE_ONE_BEHIND for own in bounds]
            turn = min(range(len(searches)), key=lambda index: spent[index] / shares[index])
            spent[turn] += searches[turn].step()
