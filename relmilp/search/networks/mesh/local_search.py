"""A randomised tabu search for good designs of a mesh. It proves nothing, and only supplies incumbents.

Many chains run side by side. One that fits the limits strengthens the layer with the most Birnbaum importance for the
price, and one that does not weakens the layer with the least. So each moves to and fro across the edge of the limits.
A layer that has just changed is tabu for a few moves.
"""

from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.deadline import Deadline
from relmilp.common.tolerances import TINY
from relmilp.search.networks.mesh.boxes import Mesh

# The spread of the logarithm of the random factor on each move's merit.
_NOISE = 0.4
_LONGEST_REST = 4
# More than any difference of logarithms.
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
    mesh: Mesh
    #: For each sense: how much may be used above the least, and what all of that is worth.
    slack: Floats
    multipliers: Floats
    #: With a resource to minimise: its row, and the unreliability that is enough.
    row: int | None
    enough: float

    def rounded(self, strengths: Floats, random: np.random.Generator) -> Ints:
        """Each layer takes one of the two options round its strength, the nearer more often."""
        mesh = self.mesh
        below = mesh.last_up_to(strengths)
        above = np.minimum(below + 1, mesh.whole_box[1])
        threshold = mesh.strength[below] + random.random(below.shape) * (mesh.strength[above] - mesh.strength[below])
        return np.where(strengths > threshold, above, below)

    def along_paths(self, count: int, random: np.random.Generator) -> Floats:
        """The strengths of designs that spend all they may on a few cheap paths, and nothing on the other layers.

        Where a layer can be left out, such designs are often the best. Single moves do not lead to them, since a new
        path gains nothing until its last layer is there.
        """
        mesh = self.mesh
        first, last = (ends[:, 0] for ends in mesh.whole_box)
        outlay = (mesh.extra[:, last] / self.slack[:, None]).sum(axis=0) + _FREE
        for_a_strength = outlay / (mesh.strength[last] - mesh.strength[first] + _FREE)
        costs = for_a_strength[:, None] * np.exp(_PATH_NOISE * random.standard_normal((len(first), count)))
        is_built = np.zeros(costs.shape, np.bool_)
        for _ in range(_MOST_PATHS):
            is_wanted = outlay @ is_built < _ENOUGH_FOR_A_START
            is_built |= mesh.tree.diagram.cheapest_paths(costs * np.where(is_built, _AGAINST_SHARING, 1)) & is_wanted
        share = 1 / np.maximum(outlay @ is_built, 1)
        gained = is_built * share * (mesh.strength[last] - mesh.strength[first])[:, None]
        return np.asarray(mesh.strength[first, None] + gained)

    def improved(self, designs: Ints, steps: int, random: np.random.Generator, deadline: Deadline) -> Ints:
        """The best design that each chain passes."""
        mesh = self.mesh
        chains = np.arange(designs.shape[1])
        designs = designs.copy()
        best = designs.copy()
        best_score = np.full(len(chains), np.inf)
        rests_until = np.zeros(designs.shape)
        for step in range(steps):
            value, importance = mesh.tree.diagram.importance(mesh.fails[designs], mesh.works[designs])
            used = mesh.extra_of(designs) / self.slack[:, None]
            fits = (used <= 1).all(axis=0)
            is_enough = value <= self.enough
            score = value if self.row is None else np.where(is_enough, used[self.row] - 2, value)
            is_better = fits & (score < best_score)
            best[:, is_better] = designs[:, is_better]
            best_score[is_better] = score[is_better]
            if deadline.expired and np.isfinite(best_score).any():
                break
            merit = self._merits(designs, importance, used, fits & ~is_enough, random)
            merit[rests_until[mesh.layer] > step] = -np.inf
            move = merit.argmax(axis=0)
            moving = np.flatnonzero(merit[move, chains] > -np.inf)
            designs[mesh.layer[move[moving]], moving] = move[moving]
            rests_until[mesh.layer[move[moving]], moving] = step + 1 + random.integers(1, _LONGEST_REST, len(moving))
        return best

    def _merits(
        self, designs: Ints, importance: Floats, used: Floats, buys: Flags, random: np.random.Generator
    ) -> Floats:
        """Of changing to each option (rows). A chain buys the most for the price, or sells what it misses least."""
        mesh = self.mesh
        now = designs[self.mesh.layer]
        loss = np.maximum(importance, TINY)[mesh.layer] * (mesh.fails[:, None] - mesh.fails[now])
        more = (mesh.extra[:, :, None] - mesh.extra[:, now]) / self.slack[:, None, None]
        multipliers = self.multipliers[:, None] / (self.multipliers.sum() + TINY) + (used > 1) + _FREE
        cost = (multipliers[:, None] * more).sum(axis=0)
        # Half the chains go for the best move that ends within the limits, if there is one.
        lands = (used[:, None] + more <= 1).all(axis=0) & (random.random(len(buys)) < 0.5)
        worth = np.log(np.abs(loss) + TINY) - np.where(lands, 0, np.log(np.maximum(np.where(buys, cost, -cost), _FREE)))
        merit = np.where(buys, worth, -worth) + _NOISE * random.standard_normal(worth.shape) + lands * _PRECEDENCE
        return np.where(np.where(buys, loss < 0, cost < 0), merit, -np.inf)
