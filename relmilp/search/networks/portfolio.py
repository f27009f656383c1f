"""A portfolio of two branch-and-bound searches, which take turns and share their incumbents.

Each covers every design by itself, so the greater of their bounds holds, and either can end in a proof. Turns are
measured in estimated seconds, not by the clock, so that a run can be repeated exactly.
"""

import math
from collections.abc import Callable

from relmilp.common.deadline import Deadline
from relmilp.common.tuning import TUNING
from relmilp.model.question import Question
from relmilp.model.system import System
from relmilp.search.knapsack.best_choices import RankedChoices
from relmilp.search.networks.incumbents import Incumbents
from relmilp.search.networks.mesh.search import MeshSearch
from relmilp.search.networks.tree import Tree
from relmilp.search.networks.tree_search import TreeSearch

# The tree search settles most small networks in this many seconds, before cut sets would have paid off.
_HEAD_START = 0.25
# The mesh search is slow to fill a long ranking.
_LONGEST_LIST = 2000
# Stages in series and in parallel give a diagram that is no wider than this.
_TANGLED = 4
# A wider one has too many designs to list if it is as wide as this, or as long.
_WIDTH_OF_A_MESH = 24
_LAYERS_OF_A_MESH = 12
_SHARE_OF_THE_ONE_BEHIND = 0.05
_SECONDS_BETWEEN_REPORTS = 0.2


def has_a_mesh(system: System, question: Question) -> bool:
    """Whether some module has too many designs to list, in a system that is small enough to search as a whole."""
    structure = system.structure
    tangles = [module for network in structure.networks for module in network.modules if max(module.widths) > _TANGLED]
    plain = int(structure.plain.sum())
    if plain + sum(len(module.layers) for module in tangles) > TUNING.layers_for_mesh_search:
        return False
    # Under several limits, many plain stages do not merge into one, and are better left to the knapsack.
    is_mostly_networks = len(question.signed_resources) <= 1 or 2 * plain <= len(structure.plain)
    return any(
        max(module.widths) >= _WIDTH_OF_A_MESH or (is_mostly_networks and len(module.layers) >= _LAYERS_OF_A_MESH)
        for module in tangles
    )


def find_best(
    tree: Tree,
    incumbents: Incumbents,
    deadline: Deadline,
    stop_when_full: bool,
    report: Callable[[float], None] | None = None,
) -> RankedChoices:
    """Search the tree until the incumbents are proved to be the best.

    Args:
        tree: the whole system.
        incumbents: how many designs are wanted, and any that are known. It is updated.
        deadline: when to stop with what there is.
        stop_when_full: stop as soon as there are enough designs, however good.
        report: called with the bound now and then.

    Returns:
        The designs, best first, and a bound on the first objective of any other.
    """
    is_mesh_to_come = (
        max(tree.diagram.widths) > 2
        and len(tree.alternatives) <= TUNING.layers_for_mesh_search
        and incumbents.count <= _LONGEST_LIST
    )
    is_too_wide = is_mesh_to_come and sum(tree.diagram.widths) > TUNING.nodes_for_tree_search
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
        if is_mesh_to_come and (not searches or spent[0] > _HEAD_START):
            searches.append(MeshSearch(tree, incumbents, deadline))
            spent = [0.0] * len(searches)
            reported = -math.inf
            is_mesh_to_come = False
        else:
            # The one with the better bound is the likelier to finish.
            shares = [1 if own == bound else _SHARE_OF_THE_ONE_BEHIND for own in bounds]
            turn = min(range(len(searches)), key=lambda index: spent[index] / shares[index])
            spent[turn] += searches[turn].step()
