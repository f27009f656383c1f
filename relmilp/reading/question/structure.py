"""Compiling [structure] against the stages: into plain stages in series, and networks as decision diagrams."""

from dataclasses import replace

import numpy as np

from relmilp.common.errors import InputError, listing, suggestion
from relmilp.model.names import Names
from relmilp.model.structure.diagram import Diagram, Layer
from relmilp.model.structure.fault_tree import Translator
from relmilp.model.structure.fault_tree_diagrams import diagrams_of
from relmilp.model.structure.gates import ALWAYS, NEVER, Certain, Event, GateMaker, stages_under
from relmilp.model.structure.network import Network, Structure, in_series
from relmilp.model.structure.network_diagrams import from_edges, from_paths
from relmilp.model.structure.written import Blocks, Edges, Paths, TopGate, WrittenStructure

#: The most nodes of a diagram of paths or edges whose gates share stages. Each node then becomes two gates.
_MOST_NODES_AS_GATES = 3000


def read_structure(written: WrittenStructure | None, names: Names) -> Structure:
    """Compile a structure that is written in names into plain stages and networks. With None, every stage is needed."""
    plain = np.ones(len(names.stages), dtype=np.bool_)
    if written is None:
        return Structure(plain)
    require_no_row_for_a_gate(written, names)

    def find_stage(name: str, place: str) -> int:
        if written.tree.gates and not names.has(name):
            known = [*names.stages[:5000], *written.tree.gates]
            raise InputError(f'{place}: there is no stage or gate "{name}". {suggestion(name, known)}', "unknown-name")
        return names.find(name, place)

    translator = Translator(written.tree, find_stage)
    factors = in_series(_modules(written, translator))
    _require_every_stage(written, names, translator.stages)
    # Simplifying drops a stage that never matters. It is still bought, and still reported.
    dropped = set(range(len(plain))).difference(*(factor.stages for factor in factors))
    factors += [Network((Diagram((Layer.idle(stage),)),)) for stage in sorted(dropped)]
    networks = tuple(factor for factor in factors if not factor.is_plain_stage)
    for network in networks:
        plain[network.stages] = False
    return Structure(plain, networks)


def require_no_row_for_a_gate(written: WrittenStructure, names: Names) -> None:
    """Raise InputError if a gate of the fault tree has the same name as a stage."""
    if both := [name for name in written.tree.gates if name in names.index]:
        text = f'{written.tree.places[both[0]]}: "{both[0]}" names both a gate and a row of the parts table.'
        raise InputError(f"{text} A gate fails through its inputs, and has no units. Rename one.", "bad-structure")


def _require_every_stage(written: WrittenStructure, names: Names, used: set[int]) -> None:
    """Raise InputError for a stage that the structure never uses.

    One under any gate counts, even outside the top's tree.
    """
    elsewhere = {name for formula in written.tree.gates.values() for name in formula.names()}
    if unused := [name for stage, name in enumerate(names.stages) if stage not in used and name not in elsewhere]:
        text = f"[structure] never uses {listing(unused)}."
        raise InputError(f"{text} Put each in the structure, or take it out of the parts table.", "bad-structure")


def _modules(written: WrittenStructure, translator: Translator) -> list[Diagram]:
    """The decision diagrams of the structure's modules, in the order that `Network` holds them."""
    place = f"[structure] {written.key}"
    form = written.form
    match form:
        case TopGate():
            return _modules_of_an_event(translator.event(form.name, place))
        case Blocks():
            return _modules_of_an_event(translator.event(form.formula, place))
    events = {name: translator.event(name, place) for name in form.names()}
    numbers = {event: number for number, event in enumerate(dict.fromkeys(events.values()))}
    diagram = _diagram(form, {name: numbers[event] for name, event in events.items()})
    return _modules_of_a_diagram(diagram, list(numbers), translator.maker)


def _diagram(form: Paths | Edges, number_of: dict[str, int]) -> Diagram:
    if isinstance(form, Paths):
        return from_paths([[number_of[name] for name in path] for path in form.paths])
    return from_edges([(start, end, number_of[name]) for start, end, name in form.edges], form.source, form.sink)


def _modules_of_an_event(top: Event | Certain) -> list[Diagram]:
    if isinstance(top, Certain):
        text = f"[structure]: the top event {'always' if top.happens else 'never'} happens, whatever the stages do."
        raise InputError(f"{text} Check the house events and constants, or choose another top.", "bad-structure")
    return diagrams_of(top)


def _modules_of_a_diagram(diagram: Diagram, events: list[Event | Certain], maker: GateMaker) -> list[Diagram]:
    """The modules of a diagram whose layers are these events, by number."""
    uncertain = [event for event in events if not isinstance(event, Certain)]
    stages = [stage for event in uncertain for stage in stages_under(event)]
    if len(uncertain) < len(events) or len(set(stages)) < len(stages):
        return _modules_of_an_event(_as_gates(diagram, events, maker))
    inner = {number: diagrams_of(event) for number, event in enumerate(uncertain) if not isinstance(event, int)}
    name = {number: event for number, event in enumerate(events) if isinstance(event, int)}
    name |= {number: modules[-1].stages[0] for number, modules in inner.items()}
    outer = Diagram(tuple(replace(layer, stage=name[layer.stage]) for layer in diagram.layers))
    return [*(module for modules in inner.values() for module in modules), outer]


def _as_gates(diagram: Diagram, events: list[Event | Certain], maker: GateMaker) -> Event | Certain:
    """The failure of a decision diagram as a tree of gates.

    A node fails if its "works" branch fails, or if both its event and its "fails" branch do.
    """
    if sum(diagram.widths) > _MOST_NODES_AS_GATES:
        text = f"[structure]: where gates share stages, their diagram may have at most {_MOST_NODES_AS_GATES:,} nodes."
        raise InputError(f"{text} This one has more. Write the shared stages as edges of their own.", "too-large")
    after: list[Event | Certain] = [ALWAYS, NEVER]
    for layer in diagram.layers[::-1]:
        after = [
            after[works]
            if fails == works
            else maker.at_least(1, [maker.at_least(2, [events[layer.stage], after[fails]]), after[works]])
            for fails, works in zip(layer.if_fails.tolist(), layer.if_works.tolist(), strict=True)
        ]
    return after[1]
