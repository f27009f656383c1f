"""Coefficient tightening: a resource limit or target as an equivalent row whose coefficients span few powers of ten.

Solvers scale a row by its largest and smallest coefficients. GLPK then calls wrong designs optimal once those are
eleven powers of ten apart. No step here cuts off a choice that meets the limit.
"""

from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Floats, Ints, owners, segment_max, segment_min, spread

#: What a rewritten row's right-hand side is scaled to, far above any solver's tolerances.
SIZE = 1e4
#: As a share of the right-hand side: weights closer than this within a stage are made equal.
FINEST = 1e-7


@dataclass(frozen=True, eq=False)
class Row:
    """A knapsack constraint: the weights of the chosen options, one in each stage, sum to at most the capacity."""

    weights: Floats
    capacity: float
    #: The share of the capacity by which a choice may break the original limit, and still meet this row.
    leeway: float = 0.0


def is_well_scaled(row: Row, start: Ints) -> bool:
    """Whether a solver can take the row as it is: no weight, or step between options, is tiny beside the largest."""
    sizes = np.abs(np.concatenate([row.weights, _steps_up(row.weights, start)[1], [row.capacity]]))
    return bool(sizes.max() * 10 * FINEST <= sizes[sizes > 0].min(initial=np.inf))


def tightened(row: Row, start: Ints) -> Row:
    """The row with a narrow range of weights and a capacity near SIZE. Every choice that fitted still fits."""
    weights, room = _above_the_lightest(row.weights, row.capacity, start)
    if room < 0:
        return Row(np.zeros_like(weights), -SIZE)  # No choice fits.
    # An option that overflows alone still does at twice the room.
    weights = np.minimum(weights, 2 * room) if room else np.sign(weights)
    heaviest = segment_max(weights, start)
    excess = heaviest.sum() - room
    if excess <= 0:
        return Row(np.zeros_like(weights), SIZE)  # Every choice fits.
    # An option that saves the whole excess makes any choice fit, and still does if it saves only twice that.
    weights = np.maximum(weights, spread(heaviest, start) - 2 * excess)
    weights, room = _above_the_lightest(weights, room, start)

    scale = SIZE / max(room, weights.max() / 2)
    merged = _without_fine_steps(weights * scale, start)
    return Row(merged, room * scale, float(segment_max(weights * scale - merged, start).sum() / SIZE))


def _above_the_lightest(weights: Floats, capacity: float, start: Ints) -> tuple[Floats, float]:
    lightest = segment_min(weights, start)
    return weights - spread(lightest, start), capacity - float(lightest.sum())


def _steps_up(weights: Floats, start: Ints) -> tuple[Ints, Floats]:
    """The options from light to heavy within each stage, and the weight that each adds (0 for the lightest)."""
    order = np.lexsort((weights, owners(start)))
    steps = np.diff(weights[order], prepend=0.0)
    steps[start[:-1]] = 0
    return order, steps


def _without_fine_steps(weights: Floats, start: Ints) -> Floats:
    """The weights, with each run of nearly equal ones in a stage lowered to the least of that run."""
    order, steps = _steps_up(weights, start)
    begins_a_run = steps >= FINEST * SIZE
    begins_a_run[start[:-1]] = True
    merged = np.empty_like(weights)
    merged[order] = weights[order][begins_a_run][np.cumsum(begins_a_run) - 1]
    return merged
