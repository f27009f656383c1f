"""A fault tree as its author wrote it: named gates over named stages. A name means that its owner fails."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from relmilp.common.errors import InputError, listing
from relmilp.model.structure.gates import Certain, Event, GateMaker

#: The most inputs of all the gates together, and the most gates from the top down to a stage.
MOST_INPUTS = 100_000
MOST_LEVELS = 1000
NEGATING = ("not", "xor", "iff", "nand", "nor", "imply", "cardinality")
WHY_ONLY_COHERENT = (
    "With it, a more reliable part could make the system worse, and every proof rests on the opposite. "
    "For an upper bound on the risk, write it with and, or and not, and put true in place of each negated event."
)


@dataclass(frozen=True, eq=False)
class Formula:
    """A gate in names, or one inside another: it fails if at least `need` of its inputs do."""

    need: int
    inputs: tuple["str | Formula | Certain", ...]

    def names(self) -> Iterator[str]:
        """Those that it and the formulas inside it use."""
        for own in self.inputs:
            if isinstance(own, Formula):
                yield from own.names()
            elif isinstance(own, str):
                yield own

    def named_twice(self) -> str | None:
        """A name that stands more than once among its own inputs."""
        counts = Counter(own for own in self.inputs if isinstance(own, str))
        return next((name for name, count in counts.items() if count > 1), None)

    def renamed(self, new: Mapping[str, str]) -> "Formula":
        def of(own: "str | Formula | Certain") -> "str | Formula | Certain":
            if isinstance(own, Formula):
                return own.renamed(new)
            return new.get(own, own) if isinstance(own, str) else own

        return Formula(self.need, tuple(map(of, self.inputs)))


@dataclass(frozen=True, eq=False)
class FaultTree:
    gates: Mapping[str, Formula] = field(default_factory=dict)
    #: For messages: where each gate is written.
    places: Mapping[str, str] = field(default_factory=dict)

    def unused_gates(self) -> list[str]:
        """Those that feed no other."""
        used = {name for formula in self.gates.values() for name in formula.names()}
        return [name for name in self.gates if name not in used]

    def gates_under(self, *tops: str) -> list[str]:
        """The gates among and under `tops`, each after its inputs.

        Raises:
            InputError: a gate feeds itself, or the tree is too large.
        """
        height: dict[str, int] = {}
        path: dict[str, Iterator[str]] = {"": iter(tops)}
        inputs = 0
        while path:
            name = next((own for own in path[next(reversed(path))] if own in self.gates and own not in height), None)
            if name is None:
                if gate := path.popitem()[0]:
                    below = [height.get(own, 0) for own in self.gates[gate].names()]
                    height[gate] = 1 + max(below, default=0)
                    inputs += len(below)
                    self._require_size(gate, height[gate], inputs)
            elif name in path:
                circle = " -> ".join([*list(path)[list(path).index(name) :][:20], name])
                text = f'{self.places[name]}: the gate "{name}" feeds itself: {circle}.'
                raise InputError(f"{text} Take one of these inputs out.", "bad-structure")
            else:
                path[name] = self.gates[name].names()
        return list(height)

    def _require_size(self, gate: str, height: int, inputs: int) -> None:
        if height > MOST_LEVELS:
            text = f'{self.places[gate]}: the gate "{gate}" has more than the limit of {MOST_LEVELS:,} levels under it.'
            raise InputError(f"{text} Join gates of the same kind into one.", "too-large")
        if inputs > MOST_INPUTS:
            text = f"{self.places[gate]}: the gates have more than the limit of {MOST_INPUTS:,} inputs in all."
            raise InputError(f"{text} Choose a gate further down as top.", "too-large")

    def only_top(self) -> str:
        """Raises InputError unless just one gate feeds no other."""
        self.gates_under(*self.gates)
        tops = self.unused_gates()
        if len(tops) > 1:
            text = f"{self.places[tops[1]]}: the gates {listing(tops)} feed no other, so each could be the top event."
            text += " Check the names of the inputs, or choose one in a problem file:"
            raise InputError(f'{text} top = "{tops[0]}" under [structure].', "bad-structure")
        return tops[0]


class Translator:
    """Turns names and formulas into the events of `gates.py`."""

    def __init__(self, tree: FaultTree, find_stage: Callable[[str, str], int]) -> None:
        """`find_stage(name, place)` gives a stage's number, or raises InputError."""
        self._tree = tree
        self._find_stage = find_stage
        self.maker = GateMaker()
        #: The gates and the stages that have been met.
        self.gates: dict[str, Event | Certain] = {}
        self.stages: set[int] = set()

    def event(self, written: str | Formula | Certain, place: str) -> Event | Certain:
        if isinstance(written, Certain):
            return written
        if isinstance(written, Formula):
            return self.maker.at_least(written.need, [self.event(own, place) for own in written.inputs])
        if written not in self._tree.gates:
            stage = self._find_stage(written, place)
            self.stages.add(stage)
            return stage
        for name in () if written in self.gates else self._tree.gates_under(written):
            if name not in self.gates:
                self.gates[name] = self.event(self._tree.gates[name], self._tree.places[name])
        return self.gates[written]
