"""The alternatives at each layer of a diagram: a stage's options or, after series-parallel reduction, a group's.

Two stages that act only in series, or only in parallel, affect the system through the reliability of the pair. So the
pair can be one stage, and only its nondominated combinations are needed.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints, nondominated
from relmilp.common.hazards import as_hazard
from relmilp.common.tolerances import TIE
from relmilp.model.question import SignedResource
from relmilp.model.structure.diagram import Diagram
from relmilp.search.options.option_table import Options

_MOST_PAIRS = 1_000_000
# A pair that takes more than this to confirm is left apart.
_MOST_TRIPLES = 50_000


@dataclass(frozen=True, eq=False)
class Alternatives:
    picks: Ints  # the option of each of its stages (rows) in each alternative (columns)
    criteria: Floats  # the loss, then the signed resources

    @staticmethod
    def of_stage(options: Options, criteria: Floats, stage: int) -> "Alternatives":
        picks = np.arange(options.start[stage], options.start[stage + 1])
        return Alternatives(picks[None], criteria[:, picks])

    @property
    def size(self) -> int:
        return len(self.picks.T)

    @property
    def use(self) -> Floats:
        return self.criteria[1:]

    @property
    def chances(self) -> tuple[Floats, Floats]:
        """Of failing, and of working."""
        return -np.expm1(-self.criteria[0]), np.exp(-self.criteria[0])

    def take(self, kept: Ints) -> "Alternatives":
        return Alternatives(self.picks[:, kept], self.criteria[:, kept])

    def within(self, slack: Floats) -> "Alternatives":
        extra = self.use - self.use.min(axis=1, keepdims=True, initial=np.inf)
        return self.take(np.flatnonzero((extra <= slack[:, None]).all(axis=0)))

    def nondominated(self, options: Options, signed_resources: list[SignedResource]) -> "Alternatives":
        use = options.in_exact_order(signed_resources, self.use, lambda some: self.picks.T[some])
        return self.take(nondominated(np.vstack([self.criteria[0], use])))

    def merged(self, other: "Alternatives", in_series: bool) -> "Alternatives":
        mine, theirs = np.divmod(np.arange(self.size * other.size), other.size)
        criteria = self.criteria[:, mine] + other.criteria[:, theirs]
        if not in_series:
            q1, r1 = self.chances
            q2, r2 = other.chances
            criteria[0] = as_hazard(q1[mine] * q2[theirs], r1[mine] + q1[mine] * r2[theirs])
        return Alternatives(np.vstack([self.picks[:, mine], other.picks[:, theirs]]), criteria)


def merge_pairs(
    diagram: Diagram,
    by_stage: dict[int, Alternatives],
    prune: Callable[[Alternatives], Alternatives],
    keep_apart: Flags,
) -> Diagram:
    """Replace two stages that act only in series, or only in parallel, by their nondominated designs, repeatedly.

    `by_stage` is updated: the first stage of a pair stands for both.
    """
    while len(diagram.layers) > 1 and not keep_apart[diagram.stages].all():
        settled: dict[int, bool] = {}
        touched: set[int] = set()
        for first, second, in_series in _pairs(diagram):
            free = not (keep_apart[[first, second]].any() or touched & {first, second})
            if free and by_stage[first].size * by_stage[second].size <= _MOST_PAIRS:
                by_stage[first] = prune(by_stage[first].merged(by_stage.pop(second), in_series))
                settled[second] = in_series
                touched |= {first, second}
        if not settled:
            break
        diagram = diagram.given(settled)
    return diagram


def _pairs(diagram: Diagram) -> list[tuple[int, int, bool]]:
    """Pairs of stages that act only together, each with whether it is in series.

    A pair is in series if either failure alone leaves the same structure as both, and in parallel if either's working
    does. So the two have the same unreliability given their failure, or given their working. That screens the pairs.
    """
    fails = np.random.default_rng(0).uniform(0.05, 0.5, len(diagram.layers))
    given = diagram.given_each_fate(fails, 1 - fails)
    found = []
    for fate, in_series in ((0, True), (1, False)):
        losses = as_hazard(*given[:, fate].T)
        order = np.argsort(losses, kind="stable")
        is_tie = np.isclose(losses[order[1:]], losses[order[:-1]], rtol=TIE, atol=0)
        for place in np.flatnonzero(is_tie).tolist():
            first, second = sorted(order[place : place + 2].tolist())
            if _act_together(diagram, first, second, in_series):
                found.append((diagram.stages[first], diagram.stages[second], in_series))
    return found


def _act_together(diagram: Diagram, first: int, second: int, in_series: bool) -> bool:
    """Follows every fate of the other stages, with the first's working alone, the second's, and with the pair alike.

    No two nodes of a layer have the same future, so the three leave one structure only if they always end at one node.
    """
    alike = not in_series
    fates = {first: (True, False, alike), second: (False, True, alike)}
    nodes = np.tile(np.arange(diagram.widths[first]), (3, 1))
    for level, layer in enumerate(diagram.layers[first : second + 1], first):
        if level in fates:
            nodes = np.where(np.array(fates[level])[:, None], layer.if_works[nodes], layer.if_fails[nodes])
        else:
            nodes = np.unique(np.hstack([layer.if_fails[nodes], layer.if_works[nodes]]), axis=1)
        if nodes.shape[1] > _MOST_TRIPLES:
            return False
    return bool((nodes == nodes[0]).all())
