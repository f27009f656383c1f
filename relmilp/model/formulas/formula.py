"""Formulas, parsed into a tree of allowed operations. Nothing here runs the user's text."""

import ast
import warnings
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from functools import reduce
from typing import Any, NamedTuple

from relmilp.common.errors import InputError, suggestion

MAX_LENGTH = 20_000
MAX_DEPTH = 60
MAX_EXPONENT = 1000
_FUNCTIONS = ("exp", "log", "sqrt", "min", "max", "floor", "ceil")
_OPERATORS: dict[type, str] = {ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}


class Node(NamedTuple):
    """A node of a parsed formula: an operation on `args`, or a leaf.

    A leaf is a "number", a "name", or the "units" or "uses" of a stage or a part.
    """

    op: str
    args: tuple["Node", ...] = ()
    text: str = ""
    part: str | None = None


N = Node("name", text="n")
ONE = Node("number", text="1")


#: A function for each operation, and for "number", in one kind of arithmetic.
Operations = Mapping[str, Callable[..., Any]]


def evaluate(node: Node, operations: Operations, values: Mapping[str, Any]) -> Any:
    """The value of a formula in the arithmetic that `operations` defines, with `values` for its names."""
    if node.op == "number":
        return operations["number"](node.text)
    if not node.args:
        return values[node.text]
    args = [evaluate(arg, operations, values) for arg in node.args]
    return reduce(operations[node.op], args) if len(args) > 1 else operations[node.op](args[0])


def leaves(node: Node, op: str) -> Iterator[str]:
    """The text of each leaf of kind `op` in a formula. With "name", these are the names that it uses."""
    if node.op == op:
        yield node.text
    for arg in node.args:
        yield from leaves(arg, op)


def substitute(node: Node, old: Node, new: Node) -> Node:
    """The formula with every occurrence of the node `old` replaced by `new`."""
    return new if node == old else node._replace(args=tuple(substitute(arg, old, new) for arg in node.args))


def parse(text: object, place: str) -> Node:
    """Parse a formula into a tree of allowed operations. Raises InputError, citing `place`, if it is not valid."""
    tree = syntax_tree(text, place, MAX_LENGTH)
    try:
        return _convert(tree, 0)
    except InputError as error:
        raise InputError(f"{place}: {error}", "bad-formula") from None


def syntax_tree(text: object, place: str, max_length: int) -> ast.expr:
    """Parse text as a Python expression, without running it. Raises InputError, citing `place`, if that fails."""
    if not isinstance(text, str):
        raise InputError(f"{place}: {text!r} is not a formula. Write one in quotation marks.", "bad-formula")
    if len(text) > max_length:
        raise InputError(
            f"{place}: the formula is longer than the limit of {max_length:,} characters. Shorten it.", "bad-formula"
        )
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(" ".join(text.splitlines()).strip(), mode="eval").body
    except (SyntaxError, ValueError) as error:
        reason = getattr(error, "msg", error)
        raise InputError(
            f'{place}: "{text[:80]}" is not a formula ({reason}). Check its brackets and signs.', "bad-formula"
        ) from None
    except (RecursionError, MemoryError):
        raise InputError(
            f"{place}: the formula is too long or nested too deeply. Simplify it.", "bad-formula"
        ) from None


def _convert(tree: ast.expr, depth: int) -> Node:
    """A Python syntax tree as a Node. Raises InputError for anything that a formula may not contain."""
    if depth > MAX_DEPTH:
        raise InputError(f"the formula is nested more than {MAX_DEPTH} deep. Simplify it.", "bad-formula")
    match tree:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            if not abs(value) < 1e300:
                raise InputError("a number in the formula overflows. Use a larger unit.", "bad-formula")
            return Node("number", text=repr(value))
        case ast.Name(id=name):
            return Node("name", text=name)
        case ast.Subscript(value=ast.Name(id="n" | "uses" as name), slice=index):
            return _convert_count("units" if name == "n" else "uses", index, name)
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return _convert(operand, depth + 1)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return Node("-", (_convert(operand, depth + 1),))
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            return _convert_sum(tree, depth)
        case ast.BinOp(op=ast.BitXor()):
            raise InputError("^ is not allowed in a formula. Write ** for a power.", "bad-formula")
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            node = Node(_OPERATORS[type(op)], (_convert(left, depth + 1), _convert(right, depth + 1)))
            exponent = node.args[1].args[0] if node.args[1].op == "-" else node.args[1]
            if node.op == "**" and exponent.op == "number" and Decimal(exponent.text) > MAX_EXPONENT:
                raise InputError(
                    f"the exponent {exponent.text} is past the limit of {MAX_EXPONENT}. Lower it.", "bad-formula"
                )
            return node
        case ast.Call(func=ast.Name(id=name), args=args, keywords=[]):
            if name not in _FUNCTIONS:
                raise InputError(f'there is no function "{name}". {suggestion(name, _FUNCTIONS)}', "bad-formula")
            takes_several = name in ("min", "max")
            if takes_several and len(args) < 2:
                raise InputError(f"give {name}() two or more arguments.", "bad-formula")
            if not takes_several and len(args) != 1:
                raise InputError(f"give {name}() exactly one argument.", "bad-formula")
            return Node(name, tuple(_convert(arg, depth + 1) for arg in args))
    raise InputError(
        f"the formula has something that is not allowed (character {tree.col_offset + 1}). "
        f"Use numbers, names, + - * / ** and {', '.join(_FUNCTIONS)}.",
        "bad-formula",
    )


def _convert_count(op: str, index: ast.expr, name: str) -> Node:
    """The leaf for a count such as n['stage'] or uses['stage', 'part']."""
    match index:
        case ast.Constant(value=str() | int() as stage):
            return Node(op, text=str(stage))
        case ast.Tuple(elts=[ast.Constant(value=str() | int() as stage), ast.Constant(value=str() | int() as part)]):
            return Node(op, text=str(stage), part=str(part))
    raise InputError(
        f"the index in {name}[...] is not allowed. Write {name}['stage'] or {name}['stage', 'part'], with the quotes.",
        "bad-formula",
    )


def _convert_sum(tree: ast.expr, depth: int) -> Node:
    """A chain of additions and subtractions as one node, so that its length does not count as depth."""
    terms = []
    while isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.Add | ast.Sub):
        term = _convert(tree.right, depth + 1)
        terms.append(Node("-", (term,)) if isinstance(tree.op, ast.Sub) else term)
        tree = tree.left
    return Node("+", (_convert(tree, depth + 1), *reversed(terms)))
