"""List the designs of a block or a module, by a dynamic programme over the layers of its decision diagram.

It drops a partial design for one of three reasons:

- It breaks a limit or its `Budget`, with every later stage at its least use.
- It misses the target, with every later stage at its most reliable.
- Another uses no more of any resource, and is no likelier to fail whatever the later stages do: see `_scenarios`.
"""

import math
from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Floats, nondominated
from relmilp.common.deadline import Deadline
from relmilp.common.tolerances import BOUND_ROUNDING
from relmilp.common.tuning import TUNING
from relmilp.model.structure.diagram import Diagram
from relmilp.search.networks.tree import Batch, Tree
from relmilp.search.options.option_table import NoDesignError

_GROWN_FOR_EACH_KEPT = 40
_MOST_SCENARIOS = 12


@dataclass(frozen=True)
class Budget:
    """An extra limit on a block: the sum of each multiplier times its signed resource may be at most `amount`."""

    multipliers: Floats
    amount: float


def list_block_designs(
    tree: Tree,
    most: int,
    deadline: Deadline,
    prune: bool = True,
    max_loss: float = math.inf,
    budget: Budget | None = None,
    most_scenarios: int = _MOST_SCENARIOS,
) -> Batch | None:
    """List the feasible designs of a block, or return None if that takes over `most` partial designs at a time.

    `prune` drops dominated designs. Partial designs are compared only at layers with up to `most_scenarios` scenarios.

    Raises:
        NoDesignError: the block has no feasible design.
    """
    most_unreliable = -math.expm1(-max_loss)
    batch = tree.root()
    at_best = _unreliability_at_best(tree)
    scenarios = _scenarios(tree.diagram, most_scenarios)
    for level, alternatives in enumerate(tree.alternatives, 1):
        if batch.size * alternatives.size > _GROWN_FOR_EACH_KEPT * most:
            return None
        pieces = []
        step = max(1, TUNING.block_batch // alternatives.size)
        for first in range(0, batch.size, step):
            deadline.check()
            grown = tree.grow(batch.take(slice(first, first + step)), tree.room)
            wanted = at_best[level] @ grown.reach <= most_unreliable * (1 + BOUND_ROUNDING)
            if budget:
                wanted &= budget.multipliers @ grown.least <= budget.amount
            grown = grown.take(np.flatnonzero(wanted))
            pieces.append(_nondominated(tree, grown, scenarios[level], deadline) if prune else grown)
            if sum(piece.size for piece in pieces) > 3 * most:
                return None
        batch = Batch.joined(pieces)
        if prune and len(pieces) > 1:
            batch = _nondominated(tree, batch, scenarios[level], deadline)
        if batch.size > most:
            return None
        if not batch.size:
            raise NoDesignError
    return batch


def _unreliability_at_best(tree: Tree) -> list[Floats]:
    """Return, for each layer's nodes, the chance of failure if every later stage has its most reliable option."""
    chances = [np.array([1.0, 0.0])]
    for layer, alternatives in zip(reversed(tree.diagram.layers), reversed(tree.alternatives), strict=True):
        fails, works = alternatives.chances
        chances.append(fails.min() * chances[-1][layer.if_fails] + works.max() * chances[-1][layer.if_works])
    return chances[::-1]


def _scenarios(diagram: Diagram, most: int) -> list[Floats | None]:
    """Return, for each layer, the sets of its nodes that lead to failure under some outcome of the later stages.

    A partial design that is less likely than another to be in every one of these sets is the
    more reliable, however both are completed. None where there are over `most` sets.
    """
    sets: list[Floats | None] = [np.array([[1.0, 0.0]])]
    doomed = np.array([[1.0, 0.0]])
    for layer in reversed(diagram.layers):
        doomed = np.unique(np.vstack([doomed[:, layer.if_fails], doomed[:, layer.if_works]]), axis=0)
        doomed = doomed[~doomed.all(axis=1)]
        if len(doomed) > 1000:
            return [None] * (len(diagram.layers) + 1 - len(sets)) + sets[::-1]
        sets.append(doomed if len(doomed) <= most else None)
    return sets[::-1]


def _nondominated(tree: Tree, batch: Batch, scenarios: Floats | None, deadline: Deadline) -> Batch:
    """Return the batch without its dominated designs, or whole if the layer has too many scenarios to compare."""
    if scenarios is None:
        return batch
    # While a term across stages is incomplete, only designs with the same counts in it are comparable.
    units = np.array(list(tree.pending_counts(batch.picks, batch.level).values())).reshape(-1, batch.size or 1)
    kind = np.zeros(batch.size)
    if units.size:
        kind[:] = np.unique(units, axis=1, return_inverse=True)[1].ravel()
    chances = batch.loss if batch.level == len(tree.alternatives) else scenarios @ batch.reach
    return batch.take(nondominated(np.vstack([chances, tree.use_in_exact_order(batch), kind, -kind]), deadline))
