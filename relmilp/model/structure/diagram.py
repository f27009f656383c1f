"""The structure function of a coherent system, as an ordered binary decision diagram with one layer for each stage.

A node stands for all the fates of the earlier stages that leave the same structure to be decided. Stages fail
independently, so by Shannon's decomposition a node's chance of failing is

    Q(node) = q Q(the node that follows if its stage fails) + (1 - q) Q(the node that follows if it works).

Invariant: every path visits every layer, and no two nodes of a layer have the same future. The reliability is exact,
and takes time in proportion to the number of nodes.

Rauzy, "New Algorithms for Fault Trees Analysis".
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.errors import InputError

#: The most nodes in a diagram that is unfolded node by node, and in one that is made a layer at a time.
MAX_UNFOLDED = 200_000
MAX_NODES = 5_000_000
_NUMBERS_AT_A_TIME = 30_000
# Up to this width a loop over the nodes is quicker than a sparse matrix.
_NARROW = 8
State = TypeVar("State", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Layer:
    """For each node, the node of the next layer that follows if `stage` fails, and if it works."""

    stage: int
    if_fails: Ints
    if_works: Ints

    @staticmethod
    def in_series(stage: int) -> "Layer":
        return Layer(stage, np.array([0, 0]), np.array([0, 1]))

    @staticmethod
    def idle(stage: int) -> "Layer":
        return Layer(stage, np.array([0, 1]), np.array([0, 1]))

    @property
    def is_idle(self) -> bool:
        return np.array_equal(self.if_fails, self.if_works)

    @property
    def width(self) -> int:
        return len(self.if_fails)

    @cached_property
    def _next_width(self) -> int:
        return int(max(self.if_fails.max(), self.if_works.max())) + 1

    @cached_property
    def _arrows(self) -> tuple[Any, Any]:
        """Sparse matrices that add each node's chance to that of the node that follows."""
        from scipy import sparse

        ones = np.ones(self.width)
        fails, works = (
            sparse.csr_array((ones, (following, np.arange(self.width))), (self._next_width, self.width))
            for following in (self.if_fails, self.if_works)
        )
        return fails, works

    def advance(self, reach: Floats, fails: Floats, works: Floats) -> Floats:
        """From the chance of reaching each node (rows) in each design (columns), that of the next layer's."""
        if self.width > _NARROW:
            return np.asarray(self._arrows[0] @ reach * fails + self._arrows[1] @ reach * works)
        after = np.zeros((self._next_width, reach.shape[1]))
        for node, (low, high) in enumerate(zip(self.if_fails.tolist(), self.if_works.tolist(), strict=True)):
            if low == high:
                after[low] += reach[node]
            else:
                after[low] += reach[node] * fails
                after[high] += reach[node] * works
        return after


@dataclass(frozen=True, eq=False)
class Diagram:
    """In every layer node 0 is "the system has failed". Node 1 is the root, and after the last layer it is "works".

    So diagrams in series are simply their layers end to end. Probabilities are only ever
    multiplied and added, never subtracted, and keep their precision however small they are.
    """

    layers: tuple[Layer, ...]

    @cached_property
    def stages(self) -> list[int]:
        return [layer.stage for layer in self.layers]

    @cached_property
    def widths(self) -> list[int]:
        return [*(layer.width for layer in self.layers), 2]

    def outcome(self, fails: Floats, works: Floats) -> Floats:
        """The chances of failing and of working, from those of each layer's stage (rows) in each design."""
        pieces = range(0, fails.shape[1], step := max(1, _NUMBERS_AT_A_TIME // max(self.widths)))
        return np.hstack([self._outcome(fails[:, at : at + step], works[:, at : at + step]) for at in pieces or [0]])

    def _outcome(self, fails: Floats, works: Floats) -> Floats:
        """From the last layer up: for each node, the two chances from there on."""
        chances = np.eye(2)[:, :, None]
        for layer, fail, work in zip(self.layers[::-1], fails[::-1], works[::-1], strict=True):
            chances = chances[layer.if_fails] * fail + chances[layer.if_works] * work
        return np.asarray(chances[1])

    def importance(self, fails: Floats, works: Floats) -> tuple[Floats, Floats]:
        """Each design's unreliability, and how fast that grows with each layer's (Birnbaum)."""
        from_here_on = [np.repeat([[1.0], [0.0]], fails.shape[1], axis=1)]
        for layer, fail, work in zip(self.layers[::-1], fails[::-1], works[::-1], strict=True):
            from_here_on.append(from_here_on[-1][layer.if_fails] * fail + from_here_on[-1][layer.if_works] * work)
        unreliability = from_here_on.pop()[1]
        reach = 1 - from_here_on[0]
        importance = np.empty(fails.shape)
        for level, (layer, after) in enumerate(zip(self.layers, from_here_on[::-1], strict=True)):
            importance[level] = np.einsum("nd,nd->d", reach, after[layer.if_fails] - after[layer.if_works])
            reach = layer.advance(reach, fails[level], works[level])
        return unreliability, importance

    def given_each_fate(self, fails: Floats, works: Floats) -> Floats:
        """For one design, a 2 by 2 table for each layer.

        Its rows are that the layer's stage fails, and that it works. Its columns are the system's chances of the same.
        """
        from_here_on = [np.eye(2)]
        for layer, fail, work in zip(self.layers[::-1], fails[::-1], works[::-1], strict=True):
            from_here_on.append(from_here_on[-1][layer.if_fails] * fail + from_here_on[-1][layer.if_works] * work)
        reach = np.array([0.0, 1.0])
        tables = []
        for layer, after, fail, work in zip(self.layers, from_here_on[-2::-1], fails, works, strict=True):
            if_fails = np.bincount(layer.if_fails, reach, len(after))
            if_works = np.bincount(layer.if_works, reach, len(after))
            tables.append([if_fails @ after, if_works @ after])
            reach = if_fails * fail + if_works * work
        return np.array(tables)

    def cheapest_paths(self, costs: Floats) -> Flags:
        """For each column of costs, which has a row for each layer: the cheapest layers whose working is enough."""
        columns = np.arange(costs.shape[1])
        from_here_on = [np.tile([[np.inf], [0.0]], len(columns))]
        for layer, cost in zip(self.layers[::-1], costs[::-1], strict=True):
            from_here_on.append(np.minimum(from_here_on[-1][layer.if_fails], from_here_on[-1][layer.if_works] + cost))
        node = np.ones(len(columns), np.int64)
        is_on_it = []
        for layer, cost, after in zip(self.layers, costs, from_here_on[-2::-1], strict=True):
            is_on_it.append(after[layer.if_works[node], columns] + cost < after[layer.if_fails[node], columns])
            node = np.where(is_on_it[-1], layer.if_works[node], layer.if_fails[node])
        return np.array(is_on_it)

    def series_factors(self) -> list["Diagram"]:
        """Cut wherever one live node is all that the layers before hand on."""
        cuts = [level for level, width in enumerate(self.widths) if width == 2]
        return [Diagram(self.layers[first:last]) for first, last in pairwise(cuts)]

    def given(self, works: Mapping[int, bool]) -> "Diagram":
        """Without the layers of the stages whose fate is known. One layer at least must be left."""
        kept: list[tuple[int, Ints]] = []
        nodes = np.array([0, 1])
        for layer in self.layers:
            following = np.array([layer.if_fails, layer.if_works])
            if layer.stage not in works:
                kept.append((layer.stage, following[:, nodes]))
                nodes, places = np.unique(kept[-1][1], return_inverse=True)
                kept[-1] = layer.stage, places.reshape(2, -1)
            else:
                nodes = following[int(works[layer.stage]), nodes]
        return _reduced(kept, nodes)

    def with_inlined(self, inner: Mapping[int, "Diagram"]) -> "Diagram":
        """With each of these modules' own layers in place of the layer that stands for it."""
        layers: list[Layer] = []
        for layer in self.layers:
            layers += _inlined(layer, inner[layer.stage]) if layer.stage in inner else [layer]
            if layer.stage in inner and sum(own.width for own in layers) > MAX_NODES:
                raise too_many_nodes()
        return Diagram(tuple(layers))

    @property
    def is_plain_stage(self) -> bool:
        return len(self.layers) == 1 and self.layers[0].if_fails[1] == 0


def _inlined(outer: Layer, module: Diagram) -> Iterator[Layer]:
    """A node is a pair: the outer node to come if the module fails, and if it works, with a node of the module.

    Once the module's fate is settled or does not matter, the pair is one outer node twice, with the module's node 0.
    """
    if outer.width * sum(module.widths) > MAX_NODES:
        raise too_many_nodes()
    is_sure = [np.array([False, True])]
    for layer in module.layers[::-1]:
        is_sure.append(is_sure[-1][layer.if_fails])
    nodes = np.array([outer.if_fails, outer.if_works, outer.if_fails != outer.if_works])
    for layer, is_sure_to_work in zip(module.layers, is_sure[-2::-1], strict=True):
        low, high = np.tile(nodes[:2], 2)
        own = np.concatenate([layer.if_fails[nodes[2]], layer.if_works[nodes[2]]])
        low = np.where(is_sure_to_work[own], high, low)
        high = np.where(own == 0, low, high)
        nodes, places = np.unique([low, high, own * (low != high)], axis=1, return_inverse=True)
        following = nodes[0][places] if layer is module.layers[-1] else places
        yield Layer(layer.stage, *following.reshape(2, -1))


def unfold(start: State, order: Sequence[int], decide: Callable[[State, int, bool], State | bool]) -> Diagram:
    """Compile any description of a structure.

    `decide(state, stage, works)` gives what is left of the description once that stage's fate is
    known, or the system's fate if that settles it.
    """
    levels: list[list[tuple[int, int]]] = []
    states: dict[State | bool, int] = {False: 0, start: 1}
    nodes = 0
    for stage in order:
        following: dict[State | bool, int] = {False: 0}
        level = []
        for state in states:
            low, high = (state if isinstance(state, bool) else decide(state, stage, works) for works in (False, True))
            level.append((following.setdefault(low, len(following)), following.setdefault(high, len(following))))
        levels.append(level)
        states = following
        nodes = nodes + len(following)
        if nodes > MAX_UNFOLDED:
            raise too_many_nodes(MAX_UNFOLDED)
    fates = np.array([int(state is True) for state in states])
    return _reduced([(stage, np.array(level).T) for stage, level in zip(order, levels, strict=True)], fates)


def _reduced(levels: list[tuple[int, Ints]], fates: Ints) -> Diagram:
    """Merge the nodes that have the same future, from the last layer up.

    Each level is a stage and two rows: the node that follows each of its own if it fails, and if it works.
    """
    renumbered = fates
    layers = []
    for stage, following in reversed(levels):
        count = len(renumbered)
        if_fails, if_works = renumbered[following]
        distinct, renumbered = np.unique(if_fails * count + if_works, return_inverse=True)
        layers.append(Layer(stage, *np.divmod(distinct, count)))
    return Diagram(tuple(reversed(layers)))


def from_reduced(order: Sequence[int], level: Ints, if_fails: Ints, if_works: Ints) -> Diagram:
    """Lay out a diagram whose paths skip the layers that do not matter to them.

    Each node has its `level` in `order`, and the two nodes that follow. Node 0 is "failed", 1 "works" and 2 the root.
    """
    layers = []
    nodes = np.array([0, 2])
    count = 0
    for here, stage in enumerate(order):
        following = np.where(level[nodes] == here, [if_fails[nodes], if_works[nodes]], nodes)
        nodes, places = np.unique(following, return_inverse=True)
        layers.append(Layer(stage, *places.reshape(2, -1)))
        count += len(nodes)
        if count > MAX_NODES:
            raise too_many_nodes()
    return Diagram(tuple(layers))


def too_many_nodes(limit: int = MAX_NODES) -> InputError:
    text = f"[structure] needs more than the limit of {limit:,} decision nodes."
    return InputError(f"{text} Merge stages that always act together into one.", "too-large")
