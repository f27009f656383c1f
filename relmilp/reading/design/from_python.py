"""Checking a design to evaluate that is given in Python, as a dict or a list of units."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from relmilp.common.arrays import Ints
from relmilp.common.errors import InputError, listing, suggestion
from relmilp.model.formulas.curves import MOST_UNITS
from relmilp.model.parts import Parts
from relmilp.model.system import Design
from relmilp.notation.names import as_name


def read_design(parts: Parts, design: Any, optional: Iterable[str]) -> Design:
    """Check a design that is given as a dict by stage, or as a list of units, and return it as a Design.

    A stage in `optional` may be left out, and then has just the units that must work.
    """
    names = parts.names
    if not hasattr(design, "items"):
        if not isinstance(design, list | tuple | np.ndarray) or len(design) != parts.stage_count:
            raise InputError(
                f"The design must map stage names to units, or list the units of all {parts.stage_count} stages.",
                "bad-design",
            )
        design = dict(zip(names.stages, design, strict=True))
    chosen: dict[int, list[tuple[int, int]]] = {}
    placements: dict[int, Ints | None] = {}
    for name, content in design.items():
        stage = names.find(name, "The design")
        if stage in chosen:
            raise InputError(f'The design names stage "{name}" twice. Keep one.', "bad-design")
        units, placements[stage] = _units_and_placement(parts, stage, content)
        chosen[stage] = _read_stage(parts, stage, units)
    for stage in (names.index[name] for name in optional):
        row = int(names.lead_rows[stage])
        chosen.setdefault(stage, [(row, int(parts.quantity[row]))])
    if missing := [name for stage, name in enumerate(names.stages) if stage not in chosen]:
        raise InputError(f"The design leaves out {listing(missing)}. Give the units of every stage.", "bad-design")
    rows, counts = np.array([pair for stage in range(parts.stage_count) for pair in chosen[stage]]).T
    by_stage = (placements.get(stage) for stage in range(parts.stage_count))
    placed = [spares for spares in by_stage if spares is not None]
    if 0 < len(placed) < parts.stage_count:
        unplaced = listing(names.stages[stage] for stage, spares in placements.items() if spares is None)
        raise InputError(
            f"The design gives no sites for {unplaced}. Give sites for every stage, or for none.", "bad-design"
        )
    return Design(rows, counts, np.array(placed) if placed else None)


def _units_and_placement(parts: Parts, stage: int, content: object) -> tuple[object, Ints | None]:
    """A stage's units, and its spares at each site if they are given as {site: spares} or {part: {site: spares}}."""
    if parts.sites is None or not isinstance(content, Mapping):
        return content, None
    place = f'The design, stage "{parts.names.stages[stage]}"'
    rows = parts.names.rows_of(stage).tolist()
    part, by_site = next(iter(content.items()), (None, None))
    named = [row for row in rows if len(content) == 1 and parts.names.is_called(row, part)]
    if named and isinstance(by_site, Mapping):
        rows = named
        content = by_site
    elif named or (content and all(any(parts.names.is_called(row, name) for row in rows) for name in content)):
        return content, None
    if len(rows) > 1:
        example = {parts.names.parts[rows[0]]: dict(content)}
        raise InputError(f"{place} has alternatives. Say which is stocked, such as {example}.", "bad-design")

    spares = np.zeros(len(parts.sites), np.int64)
    for name, count in content.items():
        if as_name(name) not in parts.sites.names:
            raise InputError(f'{place}: there is no site "{name}". {suggestion(name, parts.sites.names)}', "bad-design")
        spares[parts.sites.names.index(as_name(name))] += _read_row(parts, rows, count, place)[1]
    return {parts.names.parts[rows[0]]: int(parts.quantity[rows[0]] + spares.sum())}, spares


def _read_stage(parts: Parts, stage: int, content: object) -> list[tuple[int, int]]:
    rows = parts.names.rows_of(stage).tolist()
    place = f'The design, stage "{parts.names.stages[stage]}"'
    if not isinstance(content, Mapping):
        return [_read_row(parts, rows, content, place)]
    pairs = []
    for name, count in content.items():
        named = [row for row in rows if parts.names.is_called(row, name)]
        if not named:
            known = dict.fromkeys(parts.names.parts[row] for row in rows)
            raise InputError(f'{place}: there is no part "{name}". {suggestion(name, known)}', "bad-design")
        if count != 0 or all(units == 0 for units in content.values()):
            pairs.append(_read_row(parts, named, count, place))
    if not pairs:
        raise InputError(f"{place}: no part is given. Name one, with its units.", "bad-design")
    pairs = pairs if pairs[0][1] else pairs[:1]
    if len(pairs) > 1 and not all(parts.mixes[row] for row, _ in pairs):
        raise InputError(
            f"{place}: only active parts can be mixed, and only with mixing = true. Choose one part.", "bad-design"
        )
    return pairs


def _read_row(parts: Parts, rows: list[int], count: Any, place: str) -> tuple[int, int]:
    if isinstance(count, bool) or not isinstance(count, Real) or not 0 <= float(count) <= MOST_UNITS or count % 1:
        raise InputError(f"{place}: {count!r} is not a number of units. Give a whole number, 0 or more.", "bad-design")
    matching = [row for row in rows if not parts.is_fixed[row] or parts.lowest[row] == count]
    if not matching:
        raise InputError(
            f"{place}: no row has units = {count}. Choose from {listing(parts.lowest[rows])}.", "bad-design"
        )
    if len(matching) > 1:
        example = {parts.names.parts[matching[0]]: count}
        alternatives = listing(parts.names.parts[row] for row in matching)
        raise InputError(
            f"{place} has the alternatives {alternatives}. Say which one, such as {example}.", "bad-design"
        )
    return matching[0], int(float(count))
