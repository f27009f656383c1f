"""The problem sizes at which the searches switch methods. They affect speed and memory, and never an answer.

The tests shrink them, so that a problem small enough for brute force takes the paths of a large one.
"""

from dataclasses import dataclass


@dataclass
class Tuning:
    """Size thresholds and batch sizes for the searches. `TUNING` is the one instance."""

    #: From this many limits on, the search tries ever higher ceilings before it expands the core.
    limits_to_deepen: int = 3
    #: The options with a reduced cost that the first of those ceilings lets in.
    options_under_first_ceiling: int = 20
    #: From this many limits and this many states on, the dynamic programme looks for multipliers that suit its states.
    limits_to_climb: int = 3
    states_to_climb: int = 600
    #: The states that the dynamic programme grows at a time.
    sweep_batch: int = 250_000
    #: The priced options that the completion bounds hold at a time.
    priced_options_batch: int = 500_000
    #: The states that a ranking's first pass keeps at a stage.
    first_ranking_width: int = 1000
    #: A list with more options than this is priced in pieces, and never held whole.
    options_to_tabulate: int = 3_000_000
    #: The options in one such piece.
    options_in_a_piece: int = 200_000
    #: On such a list, the options that are best at these multiples of the rough multipliers give the accurate ones.
    near_multipliers: tuple[float, ...] = (0.8, 1.25)
    #: The numbers that are worked on at a time, in placing stock at several sites.
    site_batch: int = 2_000_000
    #: The partial designs of a block that are grown at a time.
    block_batch: int = 1_000_000
    #: A module is listed as one stage if that takes no more partial designs at a time than this.
    designs_of_a_module: int = 20_000
    #: A block with no more combinations than this is listed with no multipliers.
    small_block: int = 100_000
    #: The combinations of a block that are sampled to find its multipliers.
    coarse_block: int = 30_000
    #: The tree search holds one batch of this many numbers for each layer.
    tree_batch: int = 2_000_000
    #: The tree search's first batches are small, to reach a complete design soon.
    first_tree_batch: int = 200
    #: The tree search's tables grow with the diagram, so past this many nodes the mesh search runs alone.
    nodes_for_tree_search: int = 1500
    #: The mesh search's matrices grow with the layers, so past this many it does not run.
    layers_for_mesh_search: int = 400
    #: The boxes that the mesh search bounds at a time.
    mesh_batch: int = 96
    #: Past this many layers in all open boxes the mesh search goes depth first, so that memory stays bounded.
    open_layers: int = 12_000_000
    #: The moves of each local search at the mesh search's root, and the cut sets to keep after each.
    root_rounds: tuple[tuple[int, int], ...] = ((10, 500), (40, 1500), (40, 1500))
    #: For a cut set, the most remainders that are worked out anew in each box.
    followed_remainders: int = 64
    #: The nth likeliest cut set has at most this number divided by n of such remainders.
    cuts_times_remainders: int = 4000
    #: The options, beyond one in each stage, that a solver first gets of a user's model. A smaller model goes whole.
    first_core_of_a_users_model: int = 300


TUNING = Tuning()
