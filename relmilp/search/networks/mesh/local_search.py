"""A randomised tabu search for good designs of a mesh. It proves nothing, and only supplies incumbents.

Many chains run side by side. One that fits the limits strengthens the layer with the most Birnbaum importance for the
resources used, and one that does not weakens the layer with the least. So each moves to and fro across the edge of the
limits. A layer that has just changed is tabu for a few moves.
"""

from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.deadline import Deadline
from relmilp.common.tolerances import TINY
from relmilp.search.networks.mesh.boxes import Mesh

# The spread of the logarithm of the random factor on each move's merit.
_NOISE = 0.4
_LONGEST_TABU = 4
# The bonus for a move that ends within the limits: more than any difference of logarithms.
_PRECEDENCE = 10_000
# Moves that cost less than this share of the limits count as free.
_FREE = 1e-9
# For starts along paths: the spread of the logarithm of the random factor on each layer's cost, and the factor on a
# layer that an earlier path has. Paths are added until they would take this share of the limits at their strongest.
_PATH_NOISE = 0.3
_AGAINST_SHARING = 4
_MOST_PATHS = 4
_ENOUGH_FOR_A_START = 0.9


@dataclass(frozen=True)
class LocalSearch:
    """A tabu search that finds good designs of a meshed network, to serve as incumbents."""

    mesh: Mesh
    #: For each signed resource: how much may be used above the least, and the Lagrange multiplier of that whole amount.
    slack: Floats
    multipliers: Floats
    #: If a resource is minimised: its row, and the unreliability that a design must reach.
    row: int | None
    target: float

    def rounded(self, strengths: Floats, random: np.random.Generator) -> Ints:
        """Round relaxed designs at random: each layer takes the option just below or above, the nearer more often."""
        mesh = self.mesh
        below = mesh.round_down(strengths)
        above = np.minimum(below + 1, mesh.whole_box[1])
        threshold = mesh.strength[below] + random.random(below.shape) * (mesh.strength[above] - mesh.strength[below])
        return np.where(strengths > threshold, above, below)

    def along_paths(self, count: int, random: np.random.Generator) -> Floats:
        """Starting points, as layers' strengths, that spend the limits on a few cheap paths and nothing elsewhere.

        Where a layer can be left out, such designs are often the best. Single moves do not lead to them, since a new
        path gains nothing until its last layer is there.
        """
        mesh = self.mesh
        first, last = (ends[:, 0] for ends in mesh.whole_box)
        most_gained = mesh.strength[last] - mesh.strength[first]
        outlay = (mesh.extra[:, last] / self.slack[:, None]).sum(axis=0) + _FREE
        cost_per_strength = outlay / (most_gained + _FREE)
        costs = cost_per_strength[:, None] * np.exp(_PATH_NOISE * random.standard_normal((len(first), count)))
        is_built = np.zeros(costs.shape, np.bool_)
        for _ in range(_MOST_PATHS):
            needs_a_path = outlay @ is_built < _ENOUGH_FOR_A_START
            is_built |= mesh.tree.diagram.cheapest_paths(costs * np.where(is_built, _AGAINST_SHARING, 1)) & needs_a_path
        share = 1 / np.maximum(outlay @ is_built, 1)
        gained = is_built * share * most_gained[:, None]
        return np.asarray(mesh.strength[first, None] + gained)

    def improved(self, designs: Ints, steps: int, random: np.random.Generator, deadline: Deadline) -> Ints:
        """Run one tabu chain from each design (columns) for `steps` moves, and return the best design of each."""
        mesh = self.mesh
        chains = np.arange(designs.shape[1])
        designs = designs.copy()
        best = designs.copy()
        best_score = np.full(len(chains), np.inf)
        tabu_until = np.zeros(designs.shape)
        for step in range(steps):
            unreliability, importance = mesh.tree.diagram.importance(mesh.fails[designs], mesh.works[designs])
            used = mesh.extra_of(designs) / self.slack[:, None]
            fits = (used <= 1).all(axis=0)
            meets_target = unreliability <= self.target
            score = unreliability if self.row is None else np.where(meets_target, used[self.row] - 2, unreliability)
            is_better = fits & (score < best_score)
            best[:, is_better] = designs[:, is_better]
            best_score[is_better] = score[is_better]
            if deadline.expired and np.isfinite(best_score).any():
                break
            merit = self._merits(designs, importance, used, fits & ~meets_target, random)
            merit[tabu_until[mesh.layer] > step] = -np.inf
            move = merit.argmax(axis=0)
            moving = np.flatnonzero(merit[move, chains] > -np.inf)
            changed = mesh.layer[move[moving]]
            designs[changed, moving] = move[moving]
            tabu_until[changed, moving] = step + 1 + random.integers(1, _LONGEST_TABU, len(moving))
        return best

    def _merits(
        self, designs: Ints, importance: Floats, used: Floats, strengthens: Flags, random: np.random.Generator
    ) -> Floats:
        """The merit of changing to each option (rows) in each chain (columns).

        A chain that `strengthens` prefers the most reliability for the resources added. Any other gives up the least
        reliability for the resources saved.
        """
        mesh = self.mesh
        current = designs[mesh.layer]
        loss = np.maximum(importance, TINY)[mesh.layer] * (mesh.fails[:, None] - mesh.fails[current])
        added_use = (mesh.extra[:, :, None] - mesh.extra[:, current]) / self.slack[:, None, None]
        multipliers = self.multipliers[:, None] / (self.multipliers.sum() + TINY) + (used > 1) + _FREE
        cost = (multipliers[:, None] * added_use).sum(axis=0)
        # Half the chains go for the best move that ends within the limits, if there is one.
        ends_within_limits = (used[:, None] + added_use <= 1).all(axis=0) & (random.random(len(strengthens)) < 0.5)
        log_cost = np.log(np.maximum(np.where(strengthens, cost, -cost), _FREE))
        worth = np.log(np.abs(loss) + TINY) - np.where(ends_within_limits, 0, log_cost)
        noise = _NOISE * random.standard_normal(worth.shape)
        merit = np.where(strengthens, worth, -worth) + noise + np.where(ends_within_limits, _PRECEDENCE, 0)
        is_useful = np.where(strengthens, loss < 0, cost < 0)
        return np.where(is_useful, merit, -np.inf)
