"""From a fault tree to a decision diagram for each of its modules.

A diagram's size depends on the order of its layers, by factors of thousands, and no one rule suits every tree. So
several orders race, gate by gate, in the library OxiDD. Their work is counted in nodes, not by the clock.
"""

import heapq
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from relmilp.common.arrays import Ints
from relmilp.common.threads import on_a_deep_stack
from relmilp.model.structure.diagram import MAX_NODES, Diagram, from_reduced, too_many_nodes, unfold
from relmilp.model.structure.gates import Event, Gate, bottom_up
from relmilp.model.structure.modules import modularised, modules_under

if TYPE_CHECKING:
    from oxidd.bdd import BDDFunction, BDDManager

# The nodes that an order may hold at once. One gate of a bad order can take seconds to fill the larger.
_CAPACITIES = (2**20, 2**22)
# An order is given up once its gates have had this many nodes in all.
_MOST_WORK = 10_000_000
# With its skipped layers laid out, a diagram of more nodes than this would hardly be within the limit.
_MOST_REDUCED = MAX_NODES // 3
# When one order has finished, the others may do this many times its work, and this much more.
_GRACE = 2
_FREE_WORK = 50_000
_MOST_COMPARED = 200
_CACHE_FOR_EACH_INPUT = 1000
# In bytes. A layer has been measured at under 140.
_LEAST_STACK = 2**21
_STACK_FOR_A_LAYER = 1000
_STACK_VARIABLE = "OXIDD_STACK_SIZE"
_ENVIRONMENT = threading.Lock()


def diagrams_of(top: Event) -> list[Diagram]:
    """Compile a fault tree into one decision diagram for each of its modules, inner modules first.

    In a later diagram, an inner module is named by the stage of its first layer.
    """
    top = modularised(top)
    if not isinstance(top, Gate):
        return [_voting_diagram(1, [top])]
    names: dict[Event, int] = {}
    diagrams = []
    for gate in modules_under(top):
        diagrams.append(_Module(gate, names).diagram())
        names[gate] = diagrams[-1].stages[0]
    return diagrams


def _voting_diagram(need: int, stages: Sequence[int]) -> Diagram:
    """The diagram of a gate that fails when at least `need` of these distinct stages fail.

    A state is how many stages must still fail, and how many are still to come.
    """

    def decide(state: tuple[int, int], _: int, works: bool) -> tuple[int, int] | bool:
        to_fail = state[0] if works else state[0] - 1
        to_come = state[1] - 1
        return (to_fail, to_come) if 0 < to_fail <= to_come else to_fail > 0

    return unfold((need, len(stages)), stages, decide)


class _Module:
    """One module of a fault tree. Its *leaves*, which are stages and inner modules, each become one layer."""

    def __init__(self, top: Gate, names: dict[Event, int]) -> None:
        self._top = top
        self._names = names
        events = self._walk(lambda gate: gate.inputs)
        self._gates = [event for event in events if isinstance(event, Gate) and event not in names]
        self._leaves = self._leaves_among(events)

    def diagram(self) -> Diagram:
        """The module's decision diagram. Raises InputError if it needs too many nodes."""
        if len(self._gates) == 1 and len(self._leaves) == len(self._top.inputs):
            return _voting_diagram(self._top.need, self._as_stages(self._leaves))
        for capacity in _CAPACITIES:
            if diagram := on_a_deep_stack(partial(self._race, capacity), self._stack_bytes):
                return diagram
        raise too_many_nodes()

    @property
    def _stack_bytes(self) -> int:
        """The size of the stack that OxiDD needs, since it recurses once for each layer."""
        return _LEAST_STACK + _STACK_FOR_A_LAYER * len(self._leaves)

    def _as_stages(self, leaves: Sequence[Event]) -> list[int]:
        return [self._names[leaf] if isinstance(leaf, Gate) else leaf for leaf in leaves]

    def _walk(self, inputs_of: Callable[[Gate], Iterable[Event]]) -> list[Event]:
        return bottom_up(self._top, lambda gate: () if gate in self._names else inputs_of(gate))

    def _leaves_among(self, events: list[Event]) -> tuple[Event, ...]:
        return tuple(event for event in events if not isinstance(event, Gate) or event in self._names)

    def _orders(self) -> list[tuple[Event, ...]]:
        """Candidate orders for the layers. All are depth first, and differ in which input of a gate comes first.

        Depth first keeps the leaves of a gate together.
        """
        leaves_under = {leaf: 1 << place for place, leaf in enumerate(self._leaves)}
        uses = dict.fromkeys([*self._leaves, *self._gates], 0)
        for gate in self._gates:
            leaves_under[gate] = 0
            for event in gate.inputs:
                leaves_under[gate] |= leaves_under[event]
                uses[event] += 1
        size = {event: leaves.bit_count() for event, leaves in leaves_under.items()}

        def by(key: Callable[[Event], tuple[int, ...]]) -> tuple[Event, ...]:
            return self._leaves_among(self._walk(lambda gate: sorted(gate.inputs, key=key)))

        orders = [
            self._leaves_among(self._walk(_most_overlap_first(leaves_under))),
            self._leaves,
            by(lambda event: (size[event],)),
            by(lambda event: (-size[event],)),
            by(lambda event: (-uses[event], size[event])),
            by(lambda event: (size[event] == 1, size[event])),
        ]
        return list(dict.fromkeys(orders))

    def _race(self, capacity: int, is_abandoned: threading.Event) -> Diagram | None:
        """Build the diagram in several orders by turns, and return the smallest. None if no order finishes."""
        from oxidd.util import DDMemoryError

        orders = self._orders()
        runners = [(0, lane, self._steps(order, capacity)) for lane, order in enumerate(orders)]
        latest: dict[int, BDDFunction] = {}
        finished = []
        most_work: float = _MOST_WORK
        while runners and runners[0][0] <= most_work and not is_abandoned.is_set():
            work, lane, steps = heapq.heappop(runners)
            try:
                latest[lane] = next(steps)
                heapq.heappush(runners, (work + latest[lane].node_count(), lane, steps))
            except StopIteration:
                finished.append((latest[lane].node_count(), lane))
                most_work = min(most_work, _GRACE * work + _FREE_WORK)
            except DDMemoryError:
                latest.pop(lane, None)
        if not finished:
            return None
        size, lane = min(finished)
        if size > _MOST_REDUCED:
            raise too_many_nodes()
        return from_reduced(self._as_stages(orders[lane]), *_nodes_of(latest[lane]))

    def _steps(self, order: Sequence[Event], capacity: int) -> Iterator["BDDFunction"]:
        """Build the module in this order of layers, yielding each gate's diagram. True means that the gate fails."""
        cache = min(_CACHE_FOR_EACH_INPUT * sum(len(gate.inputs) for gate in self._gates), capacity // 4)
        manager = _new_manager(capacity, cache, self._stack_bytes)
        fails = {leaf: manager.var(number) for leaf, number in zip(order, manager.add_vars(len(order)), strict=True)}
        for gate in self._gates:
            # From the deepest input up, so that each new one lies on top of what there is.
            inputs = sorted((fails[event] for event in gate.inputs), key=lambda root: -(root.node_level() or 0))
            at_least = [manager.true(), *[manager.false()] * gate.need]
            for seen, input_fails in enumerate(inputs, 1):
                fewest_of_use = max(gate.need - (len(inputs) - seen), 1)
                for count in range(min(seen, gate.need), fewest_of_use - 1, -1):
                    at_least[count] |= input_fails & at_least[count - 1]
            fails[gate] = at_least[gate.need]
            yield fails[gate]


def _new_manager(capacity: int, cache: int, stack_bytes: int) -> "BDDManager":
    """An OxiDD manager with a stack of this size. By default it reserves a gigabyte, and aborts if it cannot."""
    from oxidd.bdd import BDDManager

    with _ENVIRONMENT:
        is_the_users = _STACK_VARIABLE in os.environ
        os.environ.setdefault(_STACK_VARIABLE, str(stack_bytes))
        try:
            return BDDManager(capacity, cache, 1)
        finally:
            if not is_the_users:
                del os.environ[_STACK_VARIABLE]


def _most_overlap_first(leaves_under: dict[Event, int]) -> Callable[[Gate], Iterator[Event]]:
    """A rule for one depth-first walk: next comes the input with the largest share of its leaves already placed.

    Sets of leaves are bit masks.
    """
    placed = 0

    def merit(event: Event) -> tuple[float, int]:
        size = leaves_under[event].bit_count()
        return (leaves_under[event] & placed).bit_count() / size, -size

    def inputs_of(gate: Gate) -> Iterator[Event]:
        nonlocal placed
        left = list(gate.inputs)
        while left:
            event = max(left[:_MOST_COMPARED], key=merit)
            left.remove(event)
            yield event
            placed |= leaves_under[event]

    return inputs_of


def _nodes_of(root: "BDDFunction") -> tuple[Ints, Ints, Ints]:
    """An OxiDD diagram as the three arrays that `from_reduced` takes: each node's level and its two children."""
    nodes = [root.manager.true(), root.manager.false(), root]
    numbers = {node: number for number, node in enumerate(nodes)}
    rows = [(-1, 0, 0), (-1, 1, 1)]
    while len(rows) < len(nodes):
        node = nodes[len(rows)]
        following = node.cofactors() or ()
        for child in following:
            if numbers.setdefault(child, len(nodes)) == len(nodes):
                nodes.append(child)
        if_fails, if_works = (numbers[child] for child in following)
        rows.append((node.node_level() or 0, if_fails, if_works))
    level, if_fails, if_works = np.array(rows).T
    return level, if_fails, if_works
