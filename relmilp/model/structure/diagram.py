"""The structure function of a coherent system, as an ordered binary decision diagram with one layer for each stage.

A node represents all the states of the earlier stages that leave the same structure to be decided. Stages fail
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
    """One stage's layer of a decision diagram: the child of each node if `stage` fails, and if it works."""

    stage: int
    if_fails: Ints
    if_works: Ints

    @staticmethod
    def in_series(stage: int) -> "Layer":
        """The layer of a stage in series, whose failure alone fails the system."""
        return Layer(stage, np.array([0, 0]), np.array([0, 1]))

    @staticmethod
    def idle(stage: int) -> "Layer":
        """The layer of a stage whose failure makes no difference to the system."""
        return Layer(stage, np.array([0, 1]), np.array([0, 1]))

    @property
    def is_idle(self) -> bool:
        """Whether the stage's failure makes no difference at any node of this layer."""
        return np.array_equal(self.if_fails, self.if_works)

    @property
    def width(self) -> int:
        """The number of nodes in this layer."""
        return len(self.if_fails)

    @cached_property
    def _next_width(self) -> int:
        return int(max(self.if_fails.max(), self.if_works.max())) + 1

    @cached_property
    def _arrows(self) -> tuple[Any, Any]:
        """Two sparse matrices that pass each node's chance on to its child: if the stage fails, and if it works."""
        from scipy import sparse

        ones = np.ones(self.width)
        fails, works = (
            sparse.csr_array((ones, (following, np.arange(self.width))), (self._next_width, self.width))
            for following in (self.if_fails, self.if_works)
        )
        return fails, works

    def advance(self, reach: Floats, fails: Floats, works: Floats) -> Floats:
        """The chance of reaching each node of the next layer (rows) in each design (columns), from this layer's."""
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
    """An ordered binary decision diagram of a system, with one layer for each stage.

    In every layer node 0 is "the system has failed". Node 1 is the root, and after the last layer it is "works".

    So diagrams in series are simply their layers end to end. Probabilities are only ever multiplied and added, never
    subtracted, and keep their precision however small they are.
    """

    layers: tuple[Layer, ...]

    @cached_property
    def stages(self) -> list[int]:
        """The stage of each layer, from the root down."""
        return [layer.stage for layer in self.layers]

    @cached_property
    def widths(self) -> list[int]:
        """The number of nodes in each layer, followed by 2 for the terminal nodes."""
        return [*(layer.width for layer in self.layers), 2]

    def outcome(self, fails: Floats, works: Floats) -> Floats:
        """The system's chances of failing and of working (two rows) in each design (columns).

        `fails` and `works` have the chances of each layer's stage in their rows.
        """
        step = max(1, _NUMBERS_AT_A_TIME // max(self.widths))
        starts = range(0, fails.shape[1], step) or [0]
        return np.hstack([self._outcome(fails[:, at : at + step], works[:, at : at + step]) for at in starts])

    def _outcome(self, fails: Floats, works: Floats) -> Floats:
        """The result of `outcome` for one batch of designs, computed from the last layer up."""
        chances = np.eye(2)[:, :, None]
        for layer, fail, work in zip(self.layers[::-1], fails[::-1], works[::-1], strict=True):
            chances = chances[layer.if_fails] * fail + chances[layer.if_works] * work
        return np.asarray(chances[1])

    def _chances_from_each_node(self, at_the_end: Floats, fails: Floats, works: Floats) -> list[Floats]:
        """The chance of an outcome from each node on: first `at_the_end`, then for each layer from the last up."""
        from_here_on = [at_the_end]
        for layer, fail, work in zip(self.layers[::-1], fails[::-1], works[::-1], strict=True):
            from_here_on.append(from_here_on[-1][layer.if_fails] * fail + from_here_on[-1][layer.if_works] * work)
        return from_here_on

    def importance(self, fails: Floats, works: Floats) -> tuple[Floats, Floats]:
        """Each design's unreliability, and the Birnbaum importance of each layer's stage (rows) in each design."""
        from_here_on = self._chances_from_each_node(np.repeat([[1.0], [0.0]], fails.shape[1], axis=1), fails, works)
        unreliability = from_here_on.pop()[1]
        reach = 1 - from_here_on[0]
        importance = np.empty(fails.shape)
        for level, (layer, after) in enumerate(zip(self.layers, from_here_on[::-1], strict=True)):
            importance[level] = np.einsum("nd,nd->d", reach, after[layer.if_fails] - after[layer.if_works])
            reach = layer.advance(reach, fails[level], works[level])
        return unreliability, importance

    def conditional_outcomes(self, fails: Floats, works: Floats) -> Floats:
        """The system's chances of failing and of working, given that each stage fails or works, in one design.

        Each layer has a 2 by 2 table. Its rows are that the stage fails and that it works, and its columns are the
        system's chances of the same.
        """
        from_here_on = self._chances_from_each_node(np.eye(2), fails, works)
        reach = np.array([0.0, 1.0])
        tables = []
        for layer, after, fail, work in zip(self.layers, from_here_on[-2::-1], fails, works, strict=True):
            if_fails = np.bincount(layer.if_fails, reach, len(after))
            if_works = np.bincount(layer.if_works, reach, len(after))
            tables.append([if_fails @ after, if_works @ after])
            reach = if_fails * fail + if_works * work
        return np.array(tables)

    def cheapest_paths(self, costs: Floats) -> Flags:
        """Flag the layers in the cheapest path set, for each column of `costs`, which has a row for each layer.

        A path set is a set of stages whose working is enough for the system to work.
        """
        columns = np.arange(costs.shape[1])
        from_here_on = [np.tile([[np.inf], [0.0]], len(columns))]
        for layer, cost in zip(self.layers[::-1], costs[::-1], strict=True):
            from_here_on.append(np.minimum(from_here_on[-1][layer.if_fails], from_here_on[-1][layer.if_works] + cost))
        node = np.ones(len(columns), np.int64)
        is_on_path = []
        for layer, cost, after in zip(self.layers, costs, from_here_on[-2::-1], strict=True):
            is_on_path.append(after[layer.if_works[node], columns] + cost < after[layer.if_fails[node], columns])
            node = np.where(is_on_path[-1], layer.if_works[node], layer.if_fails[node])
        return np.array(is_on_path)

    def series_factors(self) -> list["Diagram"]:
        """Split the diagram into diagrams that are in series, at each layer that has only one node besides "failed"."""
        cuts = [level for level, width in enumerate(self.widths) if width == 2]
        return [Diagram(self.layers[first:last]) for first, last in pairwise(cuts)]

    def given(self, works: Mapping[int, bool]) -> "Diagram":
        """The diagram that is left when the stages in `works` are known to work or to fail. One layer must remain."""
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
        """The diagram with each layer that represents one of the `inner` modules replaced by that module's layers."""
        layers: list[Layer] = []
        for layer in self.layers:
            layers += _inlined(layer, inner[layer.stage]) if layer.stage in inner else [layer]
            if layer.stage in inner and sum(added.width for added in layers) > MAX_NODES:
                raise too_many_nodes()
        return Diagram(tuple(layers))

    @property
    def is_plain_stage(self) -> bool:
        """Whether the diagram is a single stage in series, whose failure fails the system."""
        return len(self.layers) == 1 and self.layers[0].if_fails[1] == 0


def _inlined(outer: Layer, module: Diagram) -> Iterator[Layer]:
    """The layers of `module`, rewritten to take the place of the `outer` layer that represents it.

    Each new node is a pair of outer nodes, those that follow if the module fails and if it works, with a node of the
    module. Once the module's state is decided or does not matter, it is one outer node twice, with the module's node 0.
    """
    if outer.width * sum(module.widths) > MAX_NODES:
        raise too_many_nodes()
    is_sure = [np.array([False, True])]
    for layer in module.layers[::-1]:
        is_sure.append(is_sure[-1][layer.if_fails])
    nodes = np.array([outer.if_fails, outer.if_works, outer.if_fails != outer.if_works])
    for layer, is_sure_to_work in zip(module.layers, is_sure[-2::-1], strict=True):
        low, high = np.tile(nodes[:2], 2)
        inner = np.concatenate([layer.if_fails[nodes[2]], layer.if_works[nodes[2]]])
        low = np.where(is_sure_to_work[inner], high, low)
        high = np.where(inner == 0, low, high)
        nodes, places = np.unique([low, high, inner * (low != high)], axis=1, return_inverse=True)
        following = nodes[0][places] if layer is module.layers[-1] else places
        yield Layer(layer.stage, *following.reshape(2, -1))


def unfold(start: State, order: Sequence[int], decide: Callable[[State, int, bool], State | bool]) -> Diagram:
    """Build a decision diagram from any description of a structure, by deciding one stage at a time in `order`.

    `decide(state, stage, works)` gives what is left of the description once that stage is known to work or to fail. If
    that decides the whole system, it gives whether the system works.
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
    """A diagram from these levels, with the nodes that have the same children merged, from the last layer up.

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
    """Build a layered diagram from a reduced one, whose paths skip the layers that do not matter to them.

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
    """The error to raise when a structure's decision diagram would have more nodes than `limit`."""
    text = f"[structure] needs more than the limit of {limit:,} decision nodes."
    return InputError(f"{text} Merge stages that always act together into one.", "too-large")
