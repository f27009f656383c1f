"""The modules of a fault tree: gates that share nothing under them with the rest of the tree.

A module fails independently of all that lies outside it, so the rest of the tree can treat it as one stage. Few trees
are written so that their modules show. These rewrites bring them out, and leave the top event as it is:

1. `_single_points_on_top`: OR(a, X) AND OR(a, Y) is a OR (X AND Y).
2. `_coalesced`: OR(a, OR(b, c)) is OR(a, b, c), and likewise for AND.
3. `_companions_joined`: events that always feed the same OR gates act as their OR, and likewise for AND.
4. `_independent_inputs_joined`: inputs of an OR or AND gate that share nothing with its others become one gate.

Dutuit and Rauzy, "A Linear-Time Algorithm to Find Modules of Fault Trees".
"""

from collections import defaultdict
from collections.abc import Callable, Sequence

from relmilp.model.structure.gates import NEVER, Certain, Event, Gate, GateMaker, bottom_up, gates_under, parents_under
from relmilp.model.structure.network import linked_groups

#: Gives the event that takes a gate's place, from the gate and its inputs as they have been rewritten.
Rule = Callable[[GateMaker, Gate, Sequence[Event]], Event]


def modularised(top: Event) -> Event:
    """An equivalent fault tree, rewritten to have more modules. Stages that never matter may drop out of it."""
    top = _coalesced(_single_points_on_top(top))
    while (joined := _companions_joined(top)) is not top:
        top = joined
    return _independent_inputs_joined(top)


def modules_under(top: Event) -> list[Gate]:
    """The gates under `top` that are modules, sharing no event with the rest of the tree. Inner ones come first."""
    sharing = _Sharing(top)
    return [gate for gate in gates_under(top) if not sharing.leaks[gate]]


class _Sharing:
    """Which events the gates of a fault tree share.

    An event is *shared* if it feeds several gates. It is *confined* to a gate if every path to it passes that gate.
    """

    def __init__(self, top: Event) -> None:
        import networkx

        gates = gates_under(top)
        self._shared = {event for event, parents in parents_under(top).items() if len(parents) > 1}
        #: For each gate, the shared events that are confined to it and to no gate under it.
        self.confined: dict[Event, set[Event]] = defaultdict(set)
        if self._shared:
            graph: networkx.DiGraph[Event] = networkx.DiGraph((gate, event) for gate in gates for event in gate.inputs)
            dominators = networkx.immediate_dominators(graph, top)
            for event in self._shared:
                self.confined[dominators[event]].add(event)
        #: For each gate, the shared events under it that are not confined to it.
        self.leaks: dict[Event, set[Event]] = {}
        for gate in gates:
            self.leaks[gate] = set().union(*map(self.exposed, gate.inputs)) - self.confined[gate]

    def exposed(self, event: Event) -> set[Event]:
        """The shared events through which this event is tied to the rest of the tree, including itself if shared."""
        return self.leaks.get(event, set()) | ({event} if event in self._shared else set())


def _rewritten(top: Event, rule: Rule) -> Event:
    """The tree with `rule` applied to every gate, from the bottom up."""
    maker = GateMaker()
    new: dict[Event, Event] = {}
    for gate in gates_under(top):
        new[gate] = rule(maker, gate, [new.get(event, event) for event in gate.inputs])
    return new.get(top, top)


def _single_points_on_top(top: Event) -> Event:
    """An equivalent tree: the OR of the single points of failure, and of what is left when they all work."""
    fatal: dict[Event, set[int]] = {}
    for event in bottom_up(top):
        fatal[event] = _fatal_to(event, fatal) if isinstance(event, Gate) else {event}
    maker = GateMaker()
    rest: dict[Event, Event | Certain] = dict.fromkeys(fatal[top], NEVER)
    for gate in gates_under(top):
        rest[gate] = maker.at_least(gate.need, [rest.get(event, event) for event in gate.inputs])
    whole = maker.at_least(1, [*sorted(fatal[top]), rest.get(top, top)])
    assert not isinstance(whole, Certain)
    return whole


def _fatal_to(gate: Gate, fatal: dict[Event, set[int]]) -> set[int]:
    """The stages whose failure alone fails this gate, given those that do so for each of its inputs."""
    inputs_failed: dict[int, int] = defaultdict(int)
    for event in gate.inputs:
        for stage in fatal[event]:
            inputs_failed[stage] += 1
    return {stage for stage, count in inputs_failed.items() if count >= gate.need}


def _coalesced(top: Event) -> Event:
    """An equivalent tree, with each OR gate under an OR gate merged into it, and likewise for AND."""

    def rule(maker: GateMaker, gate: Gate, inputs: Sequence[Event]) -> Event:
        opened = [event.inputs if isinstance(event, Gate) and gate.is_like(event) else (event,) for event in inputs]
        return maker.like(gate, [event for events in opened for event in events])

    return _rewritten(top, rule)


def _companions_joined(top: Event) -> Event:
    """An equivalent tree, with events that always feed the same gates joined into one. `top` itself if none do."""
    groups: dict[frozenset[Gate], list[Event]] = defaultdict(list)
    for event, parents in parents_under(top).items():
        if len(parents) > 1 and all(map(parents[0].is_like, parents)):
            groups[frozenset(parents)].append(event)
    # Events that are all the inputs of one of their gates are joined already, but other gates have yet to use that.
    group_of = {event: group[0] for group in groups.values() if len(group) > 1 for event in group}

    def rule(maker: GateMaker, gate: Gate, inputs: Sequence[Event]) -> Event:
        if gate.is_vote:
            return maker.like(gate, inputs)
        members = defaultdict(list)
        for old, new in zip(gate.inputs, inputs, strict=True):
            members[group_of.get(old, old)].append(new)
        return maker.like(gate, [maker.like(gate, companions) for companions in members.values()])

    return _rewritten(top, rule) if group_of else top


def _independent_inputs_joined(top: Event) -> Event:
    """An equivalent tree, with the inputs of a gate that share nothing outside it joined into one gate."""
    sharing = _Sharing(top)

    def rule(maker: GateMaker, gate: Gate, inputs: Sequence[Event]) -> Event:
        if gate.is_vote:
            return maker.like(gate, inputs)
        independent = []
        others = []
        for group in _inputs_that_share(gate, sharing):
            if all(sharing.exposed(gate.inputs[place]) <= sharing.confined[gate] for place in group):
                independent.append(maker.like(gate, [inputs[place] for place in group]))
            else:
                others += group
        joined = [maker.like(gate, independent)] if independent else []
        return maker.like(gate, joined + [inputs[place] for place in sorted(others)])

    return _rewritten(top, rule)


def _inputs_that_share(gate: Gate, sharing: _Sharing) -> list[list[int]]:
    """The positions of the gate's inputs, grouped so that no two groups have an event in common."""
    users = defaultdict(list)
    for place, event in enumerate(gate.inputs):
        for shared in sharing.exposed(event):
            users[shared].append(place)
    alone = [[place] for place in range(len(gate.inputs))]
    return linked_groups([*alone, *users.values()]) if users else alone
