"""A fault tree as its author wrote it: named gates over named stages. A name means that the gate or stage fails."""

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
    "With negation, a more reliable part could make the system worse, and the proofs assume that it cannot. "
    'For an upper bound on the risk, rewrite the gate with "and", "or" and "not", and replace each negated event by '
    "true."
)


@dataclass(frozen=True, eq=False)
class Formula:
    """A gate whose inputs are names or nested gates. It fails if at least `need` of its inputs do."""

    need: int
    inputs: tuple["str | Formula | Certain", ...]

    def names(self) -> Iterator[str]:
        """The names of the gates and stages among its inputs, including those of nested gates."""
        for item in self.inputs:
            if isinstance(item, Formula):
                yield from item.names()
            elif isinstance(item, str):
                yield item

    def named_twice(self) -> str | None:
        """A name that occurs more than once among the gate's direct inputs, or None."""
        counts = Counter(item for item in self.inputs if isinstance(item, str))
        return next((name for name, count in counts.items() if count > 1), None)

    def renamed(self, new: Mapping[str, str]) -> "Formula":
        """The same gate, with each name in `new` replaced by its new name, in nested gates too."""

        def rename(item: "str | Formula | Certain") -> "str | Formula | Certain":
            if isinstance(item, Formula):
                return item.renamed(new)
            return new.get(item, item) if isinstance(item, str) else item

        return Formula(self.need, tuple(map(rename, self.inputs)))


@dataclass(frozen=True, eq=False)
class FaultTree:
    """The named gates of a fault tree, and where each is written."""

    gates: Mapping[str, Formula] = field(default_factory=dict)
    #: For messages: where each gate is written.
    places: Mapping[str, str] = field(default_factory=dict)

    def unused_gates(self) -> list[str]:
        """The gates that are not an input of any other gate, and so could be the top event."""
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
            unvisited = path[next(reversed(path))]
            name = next((child for child in unvisited if child in self.gates and child not in height), None)
            if name is None:
                if gate := path.popitem()[0]:
                    below = [height.get(child, 0) for child in self.gates[gate].names()]
                    height[gate] = 1 + max(below, default=0)
                    inputs += len(below)
                    self._require_size(gate, height[gate], inputs)
            elif name in path:
                cycle = list(path)[list(path).index(name) :]
                shown = " -> ".join([*cycle[:20], name])
                text = f'{self.places[name]}: the gate "{name}" feeds itself: {shown}.'
                raise InputError(f"{text} Remove one of these inputs to break the loop.", "bad-structure")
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
        """The name of the top event: the one gate that feeds no other. Raises InputError if there are several."""
        self.gates_under(*self.gates)
        tops = self.unused_gates()
        if len(tops) > 1:
            raise InputError(
                f"{self.places[tops[1]]}: the gates {listing(tops)} feed no other gate, so each could be the top "
                "event. Check the names of the inputs, or choose the top event in a problem file: "
                f'top = "{tops[0]}" under [structure].',
                "bad-structure",
            )
        return tops[0]


class Translator:
    """Turns a fault tree's names and formulas into simplified gates over numbered stages."""

    def __init__(self, tree: FaultTree, find_stage: Callable[[str, str], int]) -> None:
        """Prepare to translate `tree`. `find_stage(name, place)` gives a stage's number, or raises InputError."""
        self._tree = tree
        self._find_stage = find_stage
        self.maker = GateMaker()
        #: The gates and the stages that have been met.
        self.gates: dict[str, Event | Certain] = {}
        self.stages: set[int] = set()

    def event(self, written: str | Formula | Certain, place: str) -> Event | Certain:
        """The event for a name or a formula: a gate, a stage's number or a constant. `place` is cited in errors."""
        if isinstance(written, Certain):
            return written
        if isinstance(written, Formula):
            return self.maker.at_least(written.need, [self.event(item, place) for item in written.inputs])
        if written not in self._tree.gates:
            stage = self._find_stage(written, place)
            self.stages.add(stage)
            return stage
        if written not in self.gates:
            for name in self._tree.gates_under(written):
                if name not in self.gates:
                    self.gates[name] = self.event(self._tree.gates[name], self._tree.places[name])
        return self.gates[written]
