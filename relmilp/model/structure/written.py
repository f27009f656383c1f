"""A structure as the user wrote it, in names. A name is a gate of its `tree`, or else a stage."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from relmilp.common.errors import InputError
from relmilp.model.structure.fault_tree import FaultTree, Formula


@dataclass(frozen=True)
class Paths:
    paths: list[list[str]]

    @property
    def formula(self) -> Formula:
        """The system fails if some stage of every path does."""
        return Formula(len(self.paths), tuple(Formula(1, tuple(path)) for path in self.paths))

    def names(self) -> list[str]:
        return [name for path in self.paths for name in path]

    def renamed(self, new: Mapping[str, str]) -> "Paths":
        return Paths([[new.get(name, name) for name in path] for path in self.paths])


@dataclass(frozen=True)
class Edges:
    #: Each is two nodes and a name.
    edges: list[tuple[str, str, str]]
    source: str
    sink: str

    def names(self) -> list[str]:
        return [name for _, _, name in self.edges]

    def renamed(self, new: Mapping[str, str]) -> "Edges":
        return replace(self, edges=[(one, other, new.get(name, name)) for one, other, name in self.edges])


@dataclass(frozen=True)
class Blocks:
    #: When they fail: a series if one of its blocks does, and a parallel group if all do.
    formula: Formula

    def names(self) -> list[str]:
        return list(self.formula.names())

    def renamed(self, new: Mapping[str, str]) -> "Blocks":
        return Blocks(self.formula.renamed(new))


@dataclass(frozen=True)
class TopGate:
    name: str

    def names(self) -> list[str]:
        return [self.name]

    def renamed(self, new: Mapping[str, str]) -> "TopGate":
        return TopGate(new.get(self.name, self.name))


Form = Paths | Edges | Blocks | TopGate


@dataclass(frozen=True)
class WrittenStructure:
    form: Form
    tree: FaultTree

    @property
    def key(self) -> str:
        """The key of [structure] that holds the form."""
        return "top" if isinstance(self.form, TopGate) else type(self.form).__name__.lower()

    @cached_property
    def stage_names(self) -> list[str]:
        """Those on which the system rests, each once."""
        gates = self.tree.gates
        below = [name for gate in self.tree.gates_under(*self.form.names()) for name in gates[gate].names()]
        return [name for name in dict.fromkeys([*self.form.names(), *below]) if name not in gates]

    def with_common_causes(self, cause_of: Mapping[str, str]) -> "WrittenStructure":
        """Wherever one of these stages is named, it now fails by itself or by its common cause, another stage."""
        gate_of = {stage: f"{stage}, any cause" for stage in cause_of}
        gates = {name: formula.renamed(gate_of) for name, formula in self.tree.gates.items()}
        places = dict(self.tree.places)
        for stage, gate in gate_of.items():
            if gate in gates:
                raise InputError(f'{places[gate]}: that name is kept for "{stage}". Rename the gate.', "bad-structure")
            gates[gate] = Formula(1, (stage, cause_of[stage]))
            places[gate] = f'the group "{cause_of[stage]}"'
        return WrittenStructure(self.form.renamed(gate_of), FaultTree(gates, places))
