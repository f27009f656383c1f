"""A portfolio of two branch-and-bound searches, which take turns and share their incumbents.

They are `tree_search.py` and `mesh/search.py`. Each covers every design by itself, so the greater of their bounds
holds, and either can end in a proof. Turns are measured in estimated seconds, not by the clock, so that a run can be
repeated exactly.
"""

import math
from collections.abc import Callable

from relmilp.common.deadline import Deadline
from relmilp.common.tuning import TUNING
from relmilp.model.question import Question
from relmilp.model.system import System
from relmilp.search.knapsack.n_best import RankedChoices
from relmilp.search.networks.incumbents import Incumbents
from relmilp.search.networks.mesh.search import MeshSearch
from relmilp.search.networks.tree import Tree
from relmilp.search.networks.tree_search import TreeSearch

# The tree search solves most small networks in this many seconds, before cut sets would have paid off.
_HEAD_START_SECONDS = 0.25
# The mesh search is slow to fill a long ranking.
_LONGEST_RANKING = 2000
# Stages in series and in parallel give a diagram that is no wider than this.
_SERIES_PARALLEL_WIDTH = 4
# A wider diagram has too many designs to list if it reaches this width, or this number of layers.
_WIDTH_OF_A_MESH = 24
_LAYERS_OF_A_MESH = 12
# The time that the search with the weaker bound gets, as a share of the time of the other.
_TRAILING_SHARE = 0.05
_SECONDS_BETWEEN_REPORTS = 0.2


def has_a_mesh(system: System, question: Question) -> bool:
    """Whether the mesh search suits this system: a module has too many designs to list, and the whole is small."""
    structure = system.structure
    modules = [module for network in structure.networks for module in network.modules]
    wide = [module for module in modules if max(module.widths) > _SERIES_PARALLEL_WIDTH]
    plain = int(structure.plain.sum())
    if plain + sum(len(module.layers) for module in wide) > TUNING.layers_for_mesh_search:
        return False
    # Under several limits, many plain stages do not merge into one, and are better left to the knapsack.
    is_mostly_networks = len(question.signed_resources) <= 1 or 2 * plain <= len(structure.plain)
    return any(
        max(module.widths) >= _WIDTH_OF_A_MESH or (is_mostly_networks and len(module.layers) >= _LAYERS_OF_A_MESH)
        for module in wide
    )


def find_best(
    tree: Tree,
    incumbents: Incumbents,
    deadline: Deadline,
    stop_when_full: bool,
    report: Callable[[float], None] | None = None,
) -> RankedChoices:
    """Find the best designs of a network by branch and bound, and prove them best if the deadline allows.

    Args:
        tree: the search tree of the whole system.
        incumbents: how many designs are wanted, and any that are known. It is updated.
        deadline: when to stop and return the best so far.
        stop_when_full: stop as soon as there are enough designs, however good.
        report: called with the bound now and then.

    Returns:
        The designs, best first, and a bound on the first objective of any other.
    """
    will_add_mesh_search = (
        max(tree.diagram.widths) > 2
        and len(tree.alternatives) <= TUNING.layers_for_mesh_search
        and incumbents.count <= _LONGEST_RANKING
    )
    is_too_wide = will_add_mesh_search and sum(tree.diagram.widths) > TUNING.nodes_for_tree_search
    searches: list[TreeSearch | MeshSearch] = [] if is_too_wide else [TreeSearch(tree, incumbents)]
    spent = [0.0] * len(searches)
    reported = -math.inf
    while True:
        bounds = [search.bound for search in searches]
        bound = max(bounds, default=-math.inf)
        is_finished = bound > incumbents.cutoff or bound == math.inf
        if is_finished or deadline.expired or (stop_when_full and incumbents.is_full):
            return RankedChoices(incumbents.choices, min(bound, incumbents.cutoff), is_finished)
        if report and searches and abs(sum(spent) - reported) > _SECONDS_BETWEEN_REPORTS:
            reported = sum(spent)
            report(bound)
        if will_add_mesh_search and (not searches or spent[0] > _HEAD_START_SECONDS):
            searches.append(MeshSearch(tree, incumbents, deadline))
            spent = [0.0] * len(searches)
            reported = -math.inf
            will_add_mesh_search = False
        else:
            # The search with the better bound is the likelier to finish.
            shares = [1 if search_bound == bound else _TRAILING_SHARE for search_bound in bounds]
            turn = min(range(len(searches)), key=lambda index: spent[index] / shares[index])
            spent[turn] += searches[turn].step()
