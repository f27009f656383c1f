"""The designs of a block or a module, listed by a dynamic programme over the layers of its diagram.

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
    """One more limit on a block: prices @ its signed resources <= amount."""

    multipliers: Floats
    amount: float


def designs_of(
    tree: Tree,
    most: int,
    deadline: Deadline,
    prune: bool = True,
    max_loss: float = math.inf,
    budget: Budget | None = None,
    most_scenarios: int = _MOST_SCENARIOS,
) -> Batch | None:
    """The tree's designs, without the dominated ones if `prune`. None if over `most` partial ones would be held.

    Partial designs are compared only at the layers that have up to `most_scenarios`.

    Raises:
        NoDesignError: there are none.
    """
    most_unreliable = -math.expm1(-max_loss)
    batch = tree.root()
    at_best = _unreliability_at_best(tree)
    scenarios = _scenarios(tree.diagram, most_scenarios)
    for level, own in enumerate(tree.alternatives, 1):
        if batch.size * own.size > _GROWN_FOR_EACH_KEPT * most:
            return None
        pieces = []
        step = max(1, TUNING.block_batch // own.size)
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
        batch = _nondominated(tree, batch, scenarios[level], deadline) if prune and len(pieces) > 1 else batch
        if batch.size > most:
            return None
        if not batch.size:
            raise NoDesignError
    return batch


def _unreliability_at_best(tree: Tree) -> list[Floats]:
    """For each layer's nodes, the chance of failing when every later stage has its best option."""
    chances = [np.array([1.0, 0.0])]
    for layer, own in zip(reversed(tree.diagram.layers), reversed(tree.alternatives), strict=True):
        fails, works = own.chances
        chances.append(fails.min() * chances[-1][layer.if_fails] + works.max() * chances[-1][layer.if_works])
    return chances[::-1]


def _scenarios(diagram: Diagram, most: int) -> list[Floats | None]:
    """For each layer, the sets of its nodes that fail under some fate of the later stages.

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
    if scenarios is None:
        return batch
    # While a term across stages is incomplete, only designs with the same counts in it are comparable.
    units = np.array(list(tree.pending_counts(batch.picks, batch.level).values())).reshape(-1, batch.size or 1)
    kind = np.unique(units, axis=1, return_inverse=True)[1].ravel() * 1.0 if units.size else np.zeros(batch.size)
    chances = batch.loss if batch.level == len(tree.alternatives) else scenarios @ batch.reach
    return batch.take(nondominated(np.vstack([chances, tree.use_in_exact_order(batch), kind, -kind]), deadline))
