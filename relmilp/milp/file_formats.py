"""A 0-1 model as an LP or MPS file that all solvers read alike: minimised, with no constant, in full precision."""

from collections.abc import Iterator, Sequence

import numpy as np

from relmilp.common.arrays import owners, starts_of
from relmilp.milp.labels import Labels
from relmilp.milp.zero_one import ZeroOneModel


def lp_lines(model: ZeroOneModel, labels: Labels, remarks: Sequence[str]) -> Iterator[str]:
    """The lines of the model in CPLEX LP format, with the `remarks` as comments at the top."""
    names = labels.variable_names()
    yield from (f"\\ {remark}" for remark in remarks)
    yield from ("Minimize", " objective:")
    yield from (f"  {cost:+} {name}" for cost, name in zip(model.cost.tolist(), names, strict=True))
    yield "Subject To"
    row_names = labels.row_names(len(model.rows.rhs))
    for name, (variables, coefficients, rhs, equal) in zip(row_names, model.rows, strict=True):
        yield f" {name}:"
        yield from (f"  {a:+} {names[j]}" for j, a in zip(variables, coefficients, strict=True))
        yield f"  {'=' if equal else '<='} {rhs}"
    yield "Bounds"
    first_extra = len(model.binary)
    yield from (f" 0 <= {name} <= 1" for name in names[:first_extra])
    extras = model.extras
    for name, lower, upper in zip(names[first_extra:], extras.lower, extras.upper, strict=True):
        yield f" {lower:+} <= {name} <= {upper:+}"
    if model.binary.any():
        yield "Binaries"
        yield from (f" {names[j]}" for j in np.flatnonzero(model.binary))
    if extras.is_whole.any():
        yield "Generals"
        yield from (f" {names[first_extra + j]}" for j in np.flatnonzero(extras.is_whole))
    yield "End"


def mps_lines(model: ZeroOneModel, labels: Labels, remarks: Sequence[str]) -> Iterator[str]:
    """The lines of the model in free MPS format, with the `remarks` as comments. It must have no added variables."""
    rows = model.rows
    names = labels.variable_names()
    row_names = labels.row_names(len(rows.rhs))
    yield from (f"* {remark}" for remark in remarks)
    # Without FREE, CBC takes short names for fixed columns.
    yield from ("NAME relmilp FREE", "ROWS", " N objective")
    yield from (f" {'E' if equal else 'L'} {name}" for name, equal in zip(row_names, rows.equal, strict=True))
    yield "COLUMNS"
    order = np.argsort(rows.variables, kind="stable")
    row_of = owners(rows.start)[order].tolist()
    values = rows.coefficients[order].tolist()
    start = starts_of(np.bincount(rows.variables, minlength=len(names))).tolist()
    for binary in (False, True):
        if binary:
            yield " first_binary 'MARKER' 'INTORG'"
        for j in np.flatnonzero(model.binary == binary).tolist():
            yield f" {names[j]} objective {float(model.cost[j])}"
            yield from (f" {names[j]} {row_names[row_of[i]]} {values[i]}" for i in range(start[j], start[j + 1]))
    yield from (" last_binary 'MARKER' 'INTEND'", "RHS")
    yield from (f" rhs {name} {rhs}" for name, rhs in zip(row_names, rows.rhs.tolist(), strict=True))
    yield "BOUNDS"
    yield from (f" UP bound {name} 1" for name in names)
    yield "ENDATA"


WRITERS = {".lp": lp_lines, ".mps": mps_lines}
