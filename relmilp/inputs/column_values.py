"""A known column's values, with a fault for each cell that is out of range."""

import re

import numpy as np

from relmilp.arrays import Floats
from relmilp.reading.cells import is_blank
from relmilp.reading.column import Column
from relmilp.reading.numbers import CellError
from relmilp.reading.table import Table
from relmilp.system.stage_model import StageColumn
from relmilp.tolerances import TINY


def in_range(table: Table, name: str, low: float, high: float, default: float, expected: str) -> Floats:
    if not table.named(name) and name not in table.defaults:
        return constant(table, default)
    values = table.numbers(name)
    table.fault_where((values < low) | (values > high), name, f"is out of range. Enter {expected}.")
    return np.where((values >= low) & (values <= high), values, default)


def fraction(table: Table, name: str, default: float) -> Floats:
    return in_range(table, name, 0, 1, default, "a fraction from 0 to 1, or a percentage with its % sign")


def whole_numbers(table: Table, name: str, least: int, default: float) -> Floats:
    values = in_range(table, name, least, 1e9, np.nan, f"a whole number, {least} or more")
    if np.isnan(values).all():
        return constant(table, default)
    table.fault_where(values - np.floor(values) > 0, name, "is not whole. Enter a whole number.")
    return np.where(np.isnan(values), default, values)


def positive(table: Table, name: str, default: float) -> Floats:
    return in_range(table, name, TINY, np.inf, default, "a number above 0")


def probability_lists(table: Table, name: str) -> Floats:
    """A list of probabilities for each row, padded with zeros."""
    if not table.given(name).any():
        return np.zeros((table.size, 0))
    lists: list[list[float]] = []
    for row, cell in enumerate(table.cells(name)):
        column = table.origin(name, row)
        try:
            lists.append(_probabilities(table, column, cell, row) if column and not is_blank(cell) else [])
        except CellError:
            table.fault(column, row, "is not a list of probabilities. Enter fractions with spaces between.")
            lists.append([])
    width = max(map(len, lists))
    return np.array([modes + [0.0] * (width - len(modes)) for modes in lists]).reshape(table.size, width)


def _probabilities(table: Table, column: Column, cell: object, row: int) -> list[float]:
    items: object = re.split(r"[,;]?\s+|;", cell.strip("[] ").replace(" %", "%")) if isinstance(cell, str) else cell
    values = [
        float(table.scaled(column, item, row)) for item in (items if isinstance(items, list | tuple) else [items])
    ]
    if not all(0 <= value < 1 for value in values):
        raise CellError
    return values


def constant(table: Table, value: float) -> Floats:
    """For a column that the table lacks. It takes no memory, and cannot be written to."""
    return np.broadcast_to(np.float64(value), table.size)


def complement_of(table: Table, column: StageColumn) -> Floats:
    if not table.given(column.name).any():
        return constant(table, 1 - column.if_blank)
    return np.nan_to_num(table.numbers(column.name, complement=True), nan=1 - column.if_blank)


def stage_column(table: Table, column: StageColumn) -> Floats:
    if column.dimension == "list":
        return probability_lists(table, column.name)
    if column.dimension == "count":
        return whole_numbers(table, column.name, int(column.least), column.if_blank)
    return in_range(table, column.name, column.least, column.most, column.if_blank, column.expected)
