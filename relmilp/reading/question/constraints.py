"""Constraints across stages, split into what each stage adds alone and what couples several."""

from collections.abc import Iterator
from decimal import Decimal, localcontext

import numpy as np

from relmilp.common.errors import InputError, suggestion
from relmilp.model.coupling import Count, Coupling
from relmilp.model.formulas.curves import FormulaCurve
from relmilp.model.formulas.evaluation import KEPT, WORKING, on_decimals
from relmilp.model.formulas.formula import ONE, N, Node, leaves, parse, substitute
from relmilp.model.parts import Parts
from relmilp.model.resource import Resource, as_tick_multiples


def read_constraint(name: str, text: object, parts: Parts) -> Resource:
    """Parse a constraint's formula, such as "n['a'] + n['b']", into a Resource that can be limited."""
    with localcontext(WORKING):
        return _read(name, text, parts)


def _read(name: str, text: object, parts: Parts) -> Resource:
    place = f'Constraint "{name}"'
    known: dict[str, Count] = {}
    formula = _with_counts(parse(text, place), parts, place, known)
    if not any(leaves(formula, "units")):
        raise InputError(f"{place} names no stage. Write n['pump'] for the units of stage pump.", "bad-formula")
    constant = Decimal(0)
    couplings = []
    alone: dict[Count, list[tuple[Node, Node]]] = {}
    for factor, term in _terms(formula, ONE):
        counts = tuple(known[text] for text in dict.fromkeys(leaves(term, "units")))
        if not counts:
            constant += _value(Node("*", (factor, term)), place)
        elif len(counts) == 1 and counts[0].counts_all_units:
            alone.setdefault(counts[0], []).append((factor, term))
        else:
            couplings.append(Coupling(Node("*", (factor, term)), counts))

    rate = np.zeros(parts.stage_count)
    curve_of_stage = np.full(parts.stage_count, -1)
    curves: list[FormulaCurve] = []
    for count, terms in alone.items():
        slope = sum(_value(factor, place) for factor, _ in terms)
        if all(term.op == "units" for _, term in terms) and Decimal(repr(float(slope))) == slope:
            rate[count.stage] = slope
        else:
            total = Node("+", (Node("number", text="0"), *(Node("*", pair) for pair in terms)))
            curve_of_stage[count.stage] = len(curves)
            curves.append(FormulaCurve(place, substitute(total, Node("units", text=count.text), N), {}))
    tick = None
    if not curves and not couplings and KEPT.plus(constant) == constant:
        rate, tick = as_tick_multiples(rate)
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


def _with_counts(node: Node, parts: Parts, place: str, known: dict[str, Count]) -> Node:
    """The formula with each n[...] and uses[...] as a "units" leaf in one spelling, which is added to `known`."""
    if node.op == "name":
        text = f'{place}: "{node.text}" is not a name that a constraint can use.'
        raise InputError(f"{text} Write n['pump'] for the units of stage pump.", "bad-formula")
    if node.op in ("units", "uses"):
        count = _count_of(node, parts, place)
        return Node("units", text=known.setdefault(count.text, count).text)
    return node._replace(args=tuple(_with_counts(arg, parts, place, known) for arg in node.args))


def _count_of(node: Node, parts: Parts, place: str) -> Count:
    names = parts.names
    word = "uses" if node.op == "uses" else "n"
    stage = names.find(node.text, place)
    all_rows = names.rows_of(stage).tolist()
    rows = [row for row in all_rows if node.part is None or names.is_called(row, node.part)]
    if not rows:
        hint = suggestion(node.part, dict.fromkeys(names.parts[row] for row in all_rows))
        raise InputError(f'{place}: stage "{names.stages[stage]}" has no part "{node.part}". {hint}', "bad-formula")
    if rows == all_rows:
        return Count(f"{word}[{names.stages[stage]!r}]", stage, None, node.op == "uses")
    return Count(f"{word}[{names.stages[stage]!r}, {names.parts[rows[0]]!r}]", stage, tuple(rows), node.op == "uses")


def _terms(node: Node, factor: Node) -> Iterator[tuple[Node, Node]]:
    """Split the formula into a sum, and yield each constant factor with its term."""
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
        raise InputError(f"{place}: a constant in the formula is undefined or overflows. Correct it.", "bad-formula")
    return value
