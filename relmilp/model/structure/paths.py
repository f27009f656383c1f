"""The diagram of a list of paths.

Its order keeps parts in series with one another apart, which keeps it narrow and lets it be cut between them.
"""

from collections.abc import Iterable

import numpy as np

from relmilp.common.tolerances import TIE
from relmilp.model.structure.diagram import Diagram, unfold
from relmilp.model.structure.layout import linked_groups


def from_paths(paths: list[list[int]]) -> Diagram:
    """The system works if every stage of some path does."""
    masks = {sum(1 << stage for stage in set(path)): path for path in sorted(paths, key=len)}
    minimal = _without_supersets(masks, masks)

    mentioned = [[stage] for stage in dict.fromkeys(stage for path in masks.values() for stage in path)]
    groups = linked_groups([*mentioned, *_dependent_pairs([masks[mask] for mask in minimal], 1 + max(map(max, paths)))])
    # Within a factor, from one end of the paths to the other, if they are written in the order of flow.
    places: dict[int, list[float]] = {}
    for path in paths:
        for position, stage in enumerate(path):
            places.setdefault(stage, []).append((position + 0.5) / len(path))
    order = [stage for group in groups for stage in sorted(group, key=lambda s: sum(places[s]) / len(places[s]))]

    def decide(left: frozenset[int], stage: int, works: bool) -> frozenset[int] | bool:
        others = [mask for mask in left if not mask >> stage & 1]
        shortened = [mask ^ 1 << stage for mask in left if mask >> stage & 1] if works else []
        return 0 in shortened or frozenset(shortened + _without_supersets(others, shortened)) or False

    return unfold(frozenset(minimal), order, decide)


def _dependent_pairs(paths: list[list[int]], stages: int) -> list[list[int]]:
    """Draw a minimal path: stages of different series factors are on it independently of each other.

    Uneven weights keep a symmetry, such as a bridge's, from passing for independence.
    """
    member = np.zeros((len(paths), stages))
    for i, path in enumerate(paths):
        member[i, path] = 1
    some = np.flatnonzero(np.ptp(member, axis=0))
    member = member[:, some]
    weights = np.exp(member @ np.random.default_rng(0).uniform(-0.5, 0.5, len(some)))
    weights /= weights.sum()
    together = (member.T * weights) @ member
    alone = weights @ member
    dependent = ~np.isclose(together, np.outer(alone, alone), rtol=100 * TIE, atol=0)
    return list(some[np.argwhere(dependent)].tolist())


def _without_supersets(masks: Iterable[int], of: Iterable[int]) -> list[int]:
    """Only saves work: a path that contains another changes nothing, so long lists may keep theirs."""
    candidates = list(masks)
    smaller = list(of)
    if len(candidates) * len(smaller) > 4_000_000:
        return candidates
    return [mask for mask in candidates if not any(mask & other == other != mask for other in smaller)]
