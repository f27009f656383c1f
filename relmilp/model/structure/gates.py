"""A coherent fault tree as a graph of gates over numbered stages. An *event* is the failure of a stage or of a gate."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True, eq=False)
class Gate:
    """A fault tree's gate, which fails if at least `need` of its inputs do. An input is a gate or a stage's number."""

    need: int
    inputs: tuple["Event", ...] = field(repr=False)

    @property
    def is_or(self) -> bool:
        """Whether this is an OR gate, which fails if any input does."""
        return self.need == 1

    @property
    def is_and(self) -> bool:
        """Whether this is an AND gate, which fails only if all its inputs do."""
        return self.need == len(self.inputs)

    @property
    def is_vote(self) -> bool:
        """Whether this is a voting gate, which needs more than one of its inputs to fail, but not all."""
        return not (self.is_or or self.is_and)

    def is_like(self, other: "Event") -> bool:
        """Whether this gate and `other` are both OR gates, or both AND gates."""
        return isinstance(other, Gate) and ((self.is_or and other.is_or) or (self.is_and and other.is_and))


Event = int | Gate


@dataclass(frozen=True)
class Certain:
    """An event that always happens, or never does. A plain bool would be mistaken for stage 0 or 1."""

    happens: bool


ALWAYS = Certain(True)
NEVER = Certain(False)


class GateMaker:
    """Makes gates in their simplest form. Equal gates are one object, so that what is written twice is shared."""

    def __init__(self) -> None:
        self._made: dict[tuple[int, frozenset[Event] | tuple[Event, ...]], Gate] = {}

    def at_least(self, need: int, inputs: Iterable[Event | Certain]) -> Event | Certain:
        """The simplest event that occurs when at least `need` of the `inputs` do: a gate, one input or a constant."""
        given = list(inputs)
        need -= given.count(ALWAYS)
        events = [event for event in given if not isinstance(event, Certain)]
        if not 0 < need <= len(events):
            return Certain(need <= 0)
        if 1 < need < len(events):
            # In a vote, an input that is named twice counts twice.
            return self._made.setdefault((need, tuple(events)), Gate(need, tuple(events)))
        distinct = tuple(dict.fromkeys(events))
        if len(distinct) == 1:
            return distinct[0]
        need = min(need, len(distinct))
        return self._made.setdefault((need, frozenset(distinct)), Gate(need, distinct))

    def like(self, gate: Gate, inputs: Sequence[Event]) -> Event:
        """An event of the same kind as `gate` (OR, AND or a vote) over other inputs, in its simplest form."""
        made = self.at_least(len(inputs) if gate.is_and else gate.need, inputs)
        assert not isinstance(made, Certain)
        return made


def bottom_up(top: Event, inputs_of: Callable[[Gate], Iterable[Event]] = lambda gate: gate.inputs) -> list[Event]:
    """Every event under `top` once, depth first, with each gate after its inputs. `top` is the last."""
    done: dict[Event, None] = {}
    path = [(top, iter(inputs_of(top) if isinstance(top, Gate) else ()))]
    while path:
        event, inputs = path[-1]
        following = next((child for child in inputs if child not in done), None)
        if following is None:
            done[event] = None
            path.pop()
        else:
            path.append((following, iter(inputs_of(following) if isinstance(following, Gate) else ())))
    return list(done)


def gates_under(top: Event) -> list[Gate]:
    """All the gates of the tree under `top`, itself included, each after its inputs."""
    return [event for event in bottom_up(top) if isinstance(event, Gate)]


def stages_under(top: Event) -> list[int]:
    """The stages that the tree under `top` depends on, each once."""
    return [event for event in bottom_up(top) if not isinstance(event, Gate)]


def parents_under(top: Event) -> dict[Event, list[Gate]]:
    """For each event, the gates that it feeds, once for each time that they name it."""
    parents = defaultdict(list)
    for gate in gates_under(top):
        for event in gate.inputs:
            parents[event].append(gate)
    return parents
