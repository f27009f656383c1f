"""The keys of [structure], read and checked as far as they can be without the parts table."""

import ast
from collections.abc import Mapping, Sequence
from typing import Any

from relmilp.common.errors import InputError, listing, require_known, suggestion
from relmilp.model.formulas.formula import syntax_tree
from relmilp.model.structure.fault_tree import NEGATING, WHY_ONLY_COHERENT, FaultTree, Formula
from relmilp.model.structure.written import Blocks, Edges, Form, Paths, TopGate, WrittenStructure
from relmilp.model.typed import StructureKeys
from relmilp.notation.names import as_name

_DIAGRAMS = ("paths", "edges", "blocks")
_KEYS = tuple(StructureKeys.__annotations__)
_LONGEST_BLOCKS = 2_000_000
_KINDS_OF_GATE = 'Write { or = ["a", "b"] }, { and = ["a", "b"] } or { at_least = 2, of = ["a", "b", "c"] }.'


def read_written_structure(settings: Mapping[str, Any], model_tree: FaultTree | None) -> WrittenStructure:
    """Parse [structure] into paths, edges, blocks or gates, still in names.

    `model_tree` has the gates of any Open-PSA files that `open_psa` names.
    """
    for key in settings:
        require_known("key in [structure]", key, _KEYS)
    tree = _gates(settings.get("gates", {}), model_tree or FaultTree())
    if model_tree is not None and not tree.gates and settings.keys().isdisjoint(_DIAGRAMS):
        text = "The Open-PSA model has no <define-gate>, and so no fault tree."
        raise InputError(f"{text} List every file of the model in open_psa, under [structure].", "bad-model")
    written = WrittenStructure(_form(settings, tree), tree)
    if not isinstance(written.form, TopGate):
        used = set(tree.gates_under(*written.form.names()))
        if unused := [name for name in map(as_name, settings.get("gates", {})) if name not in used]:
            text = f"[structure] {written.key} never use the gate {listing(unused)}."
            raise InputError(f"{text} Name it there, or take it out.", "bad-structure")
    return written


def _form(settings: Mapping[str, Any], tree: FaultTree) -> Form:
    if sum(key in settings for key in (*_DIAGRAMS, "top")) > 1:
        raise InputError("[structure] needs exactly one of paths, edges, blocks and a top gate.", "bad-structure")
    if "edges" in settings:
        return _edges(settings["edges"], as_name(settings.get("source", "in")), as_name(settings.get("sink", "out")))
    if not tree.gates and "paths" not in settings and "blocks" not in settings:
        text = "[structure] needs exactly one of paths, edges and blocks, or a fault tree as gates or open_psa."
        raise InputError(text, "bad-structure")
    if "source" in settings or "sink" in settings:
        raise InputError("[structure]: source and sink go with edges only. Remove them.", "bad-structure")
    if "paths" in settings:
        paths = _lists(settings["paths"], "[structure] paths", '[["a", "b"], ["c"]]')
        return Paths([[as_name(name) for name in path] for path in paths])
    if "blocks" in settings:
        place = "[structure] blocks"
        block = _block(syntax_tree(settings["blocks"], place, _LONGEST_BLOCKS), place)
        return Blocks(block if isinstance(block, Formula) else Formula(1, (block,)))
    if "top" not in settings:
        return TopGate(tree.only_top())
    top = as_name(settings["top"])
    if top not in tree.gates:
        raise InputError(f'[structure] top: there is no gate "{top}". {suggestion(top, tree.gates)}', "unknown-name")
    return TopGate(top)


def _lists(value: object, place: str, example: str) -> list[Sequence[object]]:
    if not isinstance(value, list | tuple) or not value or not all(isinstance(v, list | tuple) and v for v in value):
        raise InputError(f"{place} must be a list of lists, none empty, such as {example}.", "bad-structure")
    return list(value)


def _edges(value: object, source: str, sink: str) -> Edges:
    import networkx

    place = "[structure] edges"
    example = '[["in", "out", "pump"]]'
    edges = []
    for edge in _lists(value, place, example):
        if len(edge) != 3:
            text = f"{place}: {list(edge)} must be a node, a node and a stage, such as {example}."
            raise InputError(text, "bad-structure")
        start, end, name = map(as_name, edge)
        edges.append((start, end, name))
    graph = networkx.Graph(edge[:2] for edge in edges)
    for role, node in (("source", source), ("sink", sink)):
        if node not in graph:
            text = f'{place}: no edge touches the {role} "{node}". Set {role}. {suggestion(node, graph)}'
            raise InputError(text, "bad-structure")
    if source == sink:
        text = f'[structure]: source and sink are both "{source}". Name two different nodes.'
        raise InputError(text, "bad-structure")
    if not networkx.has_path(graph, source, sink):
        text = f'{place}: the sink "{sink}" cannot be reached from the source "{source}". Add the missing edge.'
        raise InputError(text, "bad-structure")
    return Edges(edges, source, sink)


def _block(tree: ast.expr, place: str) -> str | Formula:
    match tree:
        case ast.Constant(value=name) | ast.Name(id=name):
            return as_name(name)
        case ast.Call(func=ast.Name(id="series" | "parallel" as kind), args=[_, *_] as args, keywords=[]):
            return Formula(1 if kind == "series" else len(args), tuple(_block(arg, place) for arg in args))
        case ast.Call(func=ast.Name(id="k_of_n"), args=[ast.Constant(value=int() as k), *args], keywords=[]):
            if not 1 <= k <= len(args):
                text = f"{place}: k_of_n asks for {k} of {len(args)} blocks. Give k from 1 to {len(args)}."
                raise InputError(text, "bad-structure")
            return Formula(len(args) - k + 1, tuple(_block(arg, place) for arg in args))
    text = f'{place}: "{ast.unparse(tree)[:60]}" is not a block.'
    raise InputError(f"{text} Write 'stage', series(...), parallel(...) or k_of_n(k, ...).", "bad-structure")


def _gates(value: object, model_tree: FaultTree) -> FaultTree:
    if not isinstance(value, Mapping):
        raise InputError(
            f"[structure.gates] must be a table with a key for each gate. {_KINDS_OF_GATE}", "bad-structure"
        )
    gates = dict(model_tree.gates)
    places = dict(model_tree.places)
    for key, gate in value.items():
        name = as_name(key)
        place = f'[structure.gates] "{name}"'
        if name in gates or not name:
            reason = f"{places[name]} has that name too" if name else "a gate needs a name"
            raise InputError(f"{place}: {reason}. Rename it.", "bad-structure")
        if name in _KEYS and not isinstance(gate, Mapping):
            text = f"{name} comes after [structure.gates], so it is read as a gate. Move it under [structure]."
            raise InputError(text, "bad-structure")
        gates[name] = _gate(gate, place)
        places[name] = place
    return FaultTree(gates, places)


def _gate(gate: object, place: str) -> Formula:
    match dict(gate) if isinstance(gate, Mapping) else None:
        case {"or": inputs, **rest} if not rest:
            return Formula(1, _inputs(inputs, place))
        case {"and": inputs, **rest} if not rest:
            names = _inputs(inputs, place)
            return Formula(len(names), names)
        case {"at_least": need, "of": inputs, **rest} if not rest:
            names = _inputs(inputs, place)
            if type(need) is not int or not 1 <= need <= len(names):
                text = f"{place}: at_least is {need!r}, of {len(names)} inputs."
                raise InputError(f"{text} Give a whole number from 1 to {len(names)}.", "bad-structure")
            if twice := Formula(need, names).named_twice():
                text = f'{place}: "{twice}" is among the inputs twice, so it would have two votes. Name it once.'
                raise InputError(text, "bad-structure")
            return Formula(need, names)
        case dict() as keys if keys.keys() & NEGATING:
            negating = min(keys.keys() & NEGATING)
            raise InputError(f"{place}: {negating} is not supported. {WHY_ONLY_COHERENT}", "unsupported")
    raise InputError(f"{place} is not a gate. {_KINDS_OF_GATE}", "bad-structure")


def _inputs(value: object, place: str) -> tuple[str, ...]:
    if not isinstance(value, list | tuple) or not value or any(isinstance(v, list | tuple | Mapping) for v in value):
        text = f'{place}: its inputs must be a list of names, such as ["a", "b"].'
        raise InputError(f"{text} Give each nested gate a name and a line of its own.", "bad-structure")
    return tuple(map(as_name, value))
