"""A structure as the user wrote it: paths, edges, blocks or a top gate. Each name in it is a gate or a stage."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from relmilp.common.errors import InputError
from relmilp.model.structure.fault_tree import FaultTree, Formula


@dataclass(frozen=True)
class Paths:
    """A structure given as path sets: the system works if everything on at least one path works."""

    paths: list[list[str]]

    @property
    def formula(self) -> Formula:
        """The paths as a fault tree's gate: the system fails if some stage of every path does."""
        return Formula(len(self.paths), tuple(Formula(1, tuple(path)) for path in self.paths))

    def names(self) -> list[str]:
        """The names of the stages and gates on the paths, with repeats."""
        return [name for path in self.paths for name in path]

    def renamed(self, new: Mapping[str, str]) -> "Paths":
        """The same paths, with each name in `new` replaced by its new name."""
        return Paths([[new.get(name, name) for name in path] for path in self.paths])


@dataclass(frozen=True)
class Edges:
    """A structure given as a graph: the system works if working edges join the source to the sink."""

    #: Each is two nodes and a name.
    edges: list[tuple[str, str, str]]
    source: str
    sink: str

    def names(self) -> list[str]:
        """The name of the stage or gate on each edge."""
        return [name for _, _, name in self.edges]

    def renamed(self, new: Mapping[str, str]) -> "Edges":
        """The same graph, with each stage name in `new` replaced by its new name."""
        return replace(self, edges=[(tail, head, new.get(name, name)) for tail, head, name in self.edges])


@dataclass(frozen=True)
class Blocks:
    """A structure given as a reliability block diagram, held as the gate that fails when the blocks do."""

    #: A series fails if one of its blocks does, and a parallel group if all do.
    formula: Formula

    def names(self) -> list[str]:
        """The names of the stages and gates in the block diagram, with repeats."""
        return list(self.formula.names())

    def renamed(self, new: Mapping[str, str]) -> "Blocks":
        """The same block diagram, with each name in `new` replaced by its new name."""
        return Blocks(self.formula.renamed(new))


@dataclass(frozen=True)
class TopGate:
    """A structure given as a fault tree, by the name of its top event."""

    name: str

    def names(self) -> list[str]:
        """The name of the top event, in a list like that of the other forms of structure."""
        return [self.name]

    def renamed(self, new: Mapping[str, str]) -> "TopGate":
        """The same top event, under its new name if `new` has one."""
        return TopGate(new.get(self.name, self.name))


Form = Paths | Edges | Blocks | TopGate


@dataclass(frozen=True)
class WrittenStructure:
    """A system's structure as the user wrote it, with the fault tree whose gates it may name."""

    form: Form
    tree: FaultTree

    @property
    def key(self) -> str:
        """The key under [structure] that gave this structure: "paths", "edges", "blocks" or "top"."""
        return "top" if isinstance(self.form, TopGate) else type(self.form).__name__.lower()

    @cached_property
    def stage_names(self) -> list[str]:
        """The names of the stages that the structure depends on, directly or through gates, each once."""
        gates = self.tree.gates
        below = [name for gate in self.tree.gates_under(*self.form.names()) for name in gates[gate].names()]
        return [name for name in dict.fromkeys([*self.form.names(), *below]) if name not in gates]

    def with_common_causes(self, cause_of: Mapping[str, str]) -> "WrittenStructure":
        """The same structure, in which each stage in `cause_of` also fails when its common cause, a stage, does."""
        gate_of = {stage: f"{stage}, any cause" for stage in cause_of}
        gates = {name: formula.renamed(gate_of) for name, formula in self.tree.gates.items()}
        places = dict(self.tree.places)
        for stage, gate in gate_of.items():
            if gate in gates:
                text = f'{places[gate]}: the name "{gate}" is reserved for the common cause of "{stage}".'
                raise InputError(f"{text} Rename the gate.", "bad-structure")
            gates[gate] = Formula(1, (stage, cause_of[stage]))
            places[gate] = f'the group "{cause_of[stage]}"'
        return WrittenStructure(self.form.renamed(gate_of), FaultTree(gates, places))
