"""Constraints across stages, split into what each stage adds alone and what couples several."""

from collections.abc import Iterator
from decimal import Decimal, localcontext

import numpy as np

from relmilp.errors import InputError
from relmilp.expressions.curves import FormulaCurve
from relmilp.expressions.decimals import KEPT, WORKING, on_decimals
from relmilp.expressions.formula import ONE, N, Node, leaves, parse, substitute
from relmilp.system.parts import Parts
from relmilp.system.resource import Coupling, Resource
from relmilp.system.ticks import as_tick_multiples


def read_constraint(name: str, text: object, parts: Parts) -> Resource:
    with localcontext(WORKING):
        return _read(name, text, parts)


def _read(name: str, text: object, parts: Parts) -> Resource:
    place = f'Constraint "{name}"'
    formula = _with_stage_indices(parse(text, place), parts, place)
    if not any(leaves(formula, "units")):
        raise InputError(f"{place} names no stage. Write n['pump'] for the units of stage pump.")
    constant, couplings = Decimal(0), []
    alone: dict[int, list[tuple[Node, Node]]] = {}
    for factor, term in _terms(formula, ONE):
        stages = tuple(sorted(set(map(int, leaves(term, "units")))))
        if not stages:
            constant += _value(Node("*", (factor, term)), place)
        elif len(stages) == 1:
            alone.setdefault(stages[0], []).append((factor, term))
        else:
            couplings.append(Coupling(Node("*", (factor, term)), stages))

    rate, curve_of_stage = np.zeros(parts.stage_count), np.full(parts.stage_count, -1)
    curves: list[FormulaCurve] = []
    for stage, terms in alone.items():
        slope = sum(_value(factor, place) for factor, _ in terms)
        if all(term.op == "units" for _, term in terms) and Decimal(repr(float(slope))) == slope:
            rate[stage] = slope
        else:
            total = Node("+", (Node("number", text="0"), *(Node("*", pair) for pair in terms)))
            curve_of_stage[stage] = len(curves)
            curves.append(FormulaCurve(place, substitute(total, Node("units", text=str(stage)), N), {}))
    rate, tick = (rate, None) if curves or couplings or KEPT.plus(constant) != constant else as_tick_multiples(rate)
    return Resource(
        name,
        "",
        parts,
        rate[parts.stage],
        np.zeros(len(parts), dtype=np.int64),
        tick,
        tuple(curves),
        curve_of_stage[parts.stage] if curves else None,
        constant,
        tuple(couplings),
        is_constraint=True,
    )


def _with_stage_indices(node: Node, parts: Parts, place: str) -> Node:
    if node.op == "name":
        raise InputError(f"{place}: \"{node.text}\" means nothing here. Write n['pump'] for the units of stage pump.")
    if node.op == "units":
        return node._replace(text=str(parts.names.find(node.text, place)))
    return node._replace(args=tuple(_with_stage_indices(arg, parts, place) for arg in node.args))


def _terms(node: Node, factor: Node) -> Iterator[tuple[Node, Node]]:
    """The formula as a sum of constant factors times terms."""
    varies = [any(leaves(arg, "units")) for arg in node.args]
    if node.op == "+":
        for arg in node.args:
            yield from _terms(arg, factor)
    elif node.op == "-":
        yield from _terms(node.args[0], Node("-", (factor,)))
    elif node.op in ("*", "/") and varies == [True, False]:
        yield from _terms(node.args[0], Node(node.op, (factor, node.args[1])))
    elif node.op == "*" and varies == [False, True]:
        yield from _terms(node.args[1], Node("*", (factor, node.args[0])))
    else:
        yield factor, node


def _value(constant: Node, place: str) -> Decimal:
    value = on_decimals(constant, {})
    if not value.is_finite() or abs(value) > Decimal("1e300"):
        raise InputError(f"{place}: a constant in the formula is undefined or overflows. Correct it.")
    return value
