"""A coherent fault tree as a graph of gates over numbered stages. An *event* is the failure of a stage or of a gate."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True, eq=False)
class Gate:
    """Fails if at least `need` of its inputs do."""

    need: int
    inputs: tuple["Event", ...] = field(repr=False)

    @property
    def is_or(self) -> bool:
        return self.need == 1

    @property
    def is_and(self) -> bool:
        return self.need == len(self.inputs)

    @property
    def is_vote(self) -> bool:
        return not (self.is_or or self.is_and)

    def is_like(self, other: "Event") -> bool:
        """Whether both are OR gates, or both AND gates."""
        return isinstance(other, Gate) and ((self.is_or and other.is_or) or (self.is_and and other.is_and))


Event = int | Gate


@dataclass(frozen=True)
class Certain:
    """An event that always happens, or never does. It is no bool, which would pass for stage 0 or 1."""

    happens: bool


ALWAYS = Certain(True)
NEVER = Certain(False)


class GateMaker:
    """Makes gates in their simplest form. Equal gates are one object, so that what is written twice is shared."""

    def __init__(self) -> None:
        self._made: dict[tuple[int, frozenset[Event] | tuple[Event, ...]], Gate] = {}

    def at_least(self, need: int, inputs: Iterable[Event | Certain]) -> Event | Certain:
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
        """A gate of the same kind over other inputs."""
        made = self.at_least(len(inputs) if gate.is_and else gate.need, inputs)
        assert not isinstance(made, Certain)
        return made


def as_written(gate: Gate) -> Sequence[Event]:
    return gate.inputs


def bottom_up(top: Event, inputs_of: Callable[[Gate], Iterable[Event]] = as_written) -> list[Event]:
    """Every event under `top` once, depth first, with each gate after its inputs. `top` is the last."""
    done: dict[Event, None] = {}
    path = [(top, iter(inputs_of(top) if isinstance(top, Gate) else ()))]
    while path:
        event, inputs = path[-1]
        following = next((own for own in inputs if own not in done), None)
        if following is None:
            done[event] = None
            path.pop()
        else:
            path.append((following, iter(inputs_of(following) if isinstance(following, Gate) else ())))
    return list(done)


def gates_under(top: Event) -> list[Gate]:
    """Bottom up."""
    return [event for event in bottom_up(top) if isinstance(event, Gate)]


def stages_under(top: Event) -> list[int]:
    return [event for event in bottom_up(top) if not isinstance(event, Gate)]


def parents_under(top: Event) -> dict[Event, list[Gate]]:
    """For each event, the gates that it feeds, once for each time that they name it."""
    parents = defaultdict(list)
    for gate in gates_under(top):
        for event in gate.inputs:
            parents[event].append(gate)
    return parents
