"""Checks on parts that have several rows: one for each failure mode, each site or each single unit."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.diagnostics import Diagnostic, Remedy, ask, doubt, remedy
from relmilp.common.errors import listing
from relmilp.common.tolerances import PRINTED_ROUNDING
from relmilp.notation.column_spec import Certainty, Column
from relmilp.notation.headers import names_a_resource, plain_title
from relmilp.notation.names import displayed_names
from relmilp.reading.checks.registry import Findings, TableData, check, table_check
from relmilp.reading.keys.inferred import SAYS_SITE, part_key, repeated_rows, site_column
from relmilp.reading.parts.columns import ALL_SOURCES, is_part_number
from relmilp.reading.parts.pools import STOCK_SEPARATELY, is_a_key
from relmilp.reading.problem_data import ProblemData
from relmilp.reading.table.rows import skip_or_keep
from relmilp.reading.table.table import Table, as_warning_if_inline

_SAYS_MODE = re.compile(r"^modes?$|fail\w*mode")
_SAYS_SERIAL = re.compile(r"serial|serien|^s_?n$|asset_(tag|no|id|number)")
# Where a part is fitted, or who sells it, is neither its kind nor a failure mode.
_SAYS_WHO_OR_WHERE = re.compile(r"manufact|mf[rg]|make|brand|vendor|supplier|hersteller|location|site|area|zone|room")


@check
def row_for_each_mode(problem: ProblemData) -> Findings:
    """Ask about rows that seem to be the failure modes of one part, as in an FMEA.

    Such rows share a name, differ in some text, split a failure rate, and agree in everything else.
    """
    table = problem.table
    parts = problem.listed
    if table.given("stage").any() or not table.named("part"):
        return
    names = table.named("part")[0]
    if names.certainty == Certainty.GUESSED and _SAYS_MODE.search(plain_title(names.header)):
        yield _about_modes_as_parts(table, names, names.filled)
    if not (parts.names.repeated or problem.keys.pool) or table.sheet.is_inline:
        return
    first = _first_with_the_same_cell(names)
    is_later = first != np.arange(table.size)
    if not is_later.any():
        return
    part_numbers = [_first_with_the_same_cell(column) for column in table.columns if is_part_number(column.header)]
    is_one_part = ~_groups_that_differ(first, [parts.quantity, *_amounts(problem), *part_numbers])
    is_suspect = is_one_part & (_groups_that_differ(first, _rates(table)) | _groups_with_shares(table, first))
    # In a long list, a few names may well be shared by parts that differ. Equal amounts make that unlikely.
    enough = min(len(np.unique(first)), is_later.sum() if _amounts(problem) else table.size) / 2
    mode_columns = [column for column in table.columns if not column.spec and _SAYS_MODE.search(column.name)]
    # The rows of a pool may well differ in their rates, by where each is fitted.
    for column in mode_columns or ([] if problem.keys.pool else _descriptions(table)):
        first_with_the_text = _first_with_the_same_cell(column)
        rows = is_later & (first_with_the_text != first_with_the_text[first])
        if not mode_columns:
            rows &= is_suspect
        if rows.sum() >= (1 if mode_columns else enough):
            choices = _ways_to_keep_one_mode(column, first)
            if not _groups_that_differ(first, [parts.quantity, *_rates(table), *_amounts(problem)]).any():
                skip, _ = skip_or_keep(table.numbers_of(is_later))
                choices.append(remedy("If each row has the whole part's rate, count it once", **skip.keys))
            yield _about_modes_as_parts(table, column, rows, *choices)
            return


def _about_modes_as_parts(table: Table, column: Column, rows: Flags, *choices: Remedy) -> Diagnostic:
    text = f'{table.describe(rows)}: column "{column.header}" seems to give a failure mode, not a separate part.'
    text += " Give each part one row, with the total rate of the modes that matter."
    return doubt("row-for-each-mode", text, *choices, column=column.header, rows=table.numbers_of(rows))


def _ways_to_keep_one_mode(column: Column, first: Ints) -> list[Remedy]:
    """A remedy for each mode that every part has exactly once, so that no part is lost. "All modes" comes first."""
    modes = np.array(displayed_names(column.cells))
    parts = np.unique(first)
    whole = [mode for mode in np.unique(modes).tolist() if np.array_equal(np.sort(first[modes == mode]), parts)]
    whole.sort(key=lambda mode: not re.search("(?i)all|total", mode))
    return [remedy(f'Keep only "{mode}"', only={column.header: [mode]}) for mode in whole[:4]]


@check
def part_stocked_apart(problem: ProblemData) -> Findings:
    """Ask whether rows that seem to be one part share their spares.

    The evidence is a repeated part number, a name repeated with the same figures, or a register of single units.
    """
    table = problem.table
    parts = problem.listed
    is_stocked = parts.shares_stock & (np.bincount(parts.stage)[parts.stage] == 1)
    if problem.keys.pool is not None or is_stocked.sum() < 2:
        return
    numbers = part_key(table, problem.records)
    names = table.named("part") if parts.names.repeated else []
    kinds = _descriptions(table) if not numbers and _may_be_a_register(problem) else []
    for column in [numbers] if numbers else [*names, *kinds]:
        if column in table.named("part") and not parts.names.repeated:
            continue
        keys = displayed_names(column.cells)
        if len(set(keys)) == len(keys):
            continue
        first = _first_with_the_key(keys)
        rows = is_stocked & (np.bincount(first, is_stocked)[first] > 1) & np.array([is_a_key(key) for key in keys])
        if site_column(table, column, rows):
            return  # That has a question of its own.
        if not numbers and not _is_a_register(problem, column, first, rows):
            # A name counts as a part number if it comes again with the same figures.
            figures = (np.nan_to_num(values).tolist() for values in (*_rates(table), *_amounts(problem)))
            uses = Counter(zip(keys, *figures, strict=True)) if column in names else Counter()
            rows &= np.isin(keys, [key for (key, *_), count in uses.items() if count > 1])
        if rows.any():
            repeated = listing(dict.fromkeys(keys[row] for row in np.flatnonzero(rows).tolist()))
            text = f'column "{column.header}" repeats {repeated}. Do those rows share their spares?'
            pool = remedy("Give the rows of a part one stock", pool=column.header)
            question = ask(
                "part-stocked-apart", text, pool, STOCK_SEPARATELY, column=column.header, rows=table.numbers_of(rows)
            )
            yield as_warning_if_inline(table, question)
            return


@table_check
def row_for_each_site(data: TableData) -> Findings:
    """Ask whether a part with a row for each site is stocked in one store, or separately at each site."""
    table = data.table
    if data.keys.pool is not None or table.sheet.is_inline or not data.is_spares.any():
        return
    parts = part_key(table, data.records) or next(iter(table.named("part")), None)
    if not parts:
        return
    rows = repeated_rows(parts, data.is_spares)
    sites = site_column(table, parts, rows) if rows.any() else None
    if sites:
        text = f'a part has a row for each "{sites.header}".'
        text += " For a depot and its bases, give each part one row, and add a table of sites."
        shared = remedy("Serve all the sites from one store", pool=parts.header)
        separate = remedy("Give each site its own store", pool="")
        yield ask("row-for-each-site", text, shared, separate, column=sites.header, rows=table.numbers_of(rows))


def _may_be_a_register(problem: ProblemData) -> bool:
    return not problem.table.sheet.is_inline and not (problem.listed.quantity > 1).any()


def _is_a_register(problem: ProblemData, kind: Column, first: Ints, repeats: Flags) -> bool:
    """Whether the table lists single units: most rows repeat a value of `kind`, and such rows otherwise agree."""
    table = problem.table
    parts = problem.listed
    if not _may_be_a_register(problem) or 2 * repeats.sum() <= table.size:
        return False
    has_serials = any(_SAYS_SERIAL.search(plain_title(column.header)) for column in table.columns)
    if has_serials and (kind.name == "part" or re.search("model|type", kind.name)):
        # Each unit may then have a price and a record of its own.
        return True
    # A pump and a motor are two parts, whatever they share. "P-101" and "P-102" may be one.
    are_tags = has_serials or all(re.search(r"\d", name) for name in parts.names.parts)
    # A column that is the same throughout groups nothing.
    is_a_kind = (kind.name == "part" or are_tags) and len(np.unique(first)) > 1
    return is_a_kind and not _groups_that_differ(first, [*_rates(table), *_amounts(problem)])[repeats].any()


def _descriptions(table: Table) -> list[Column]:
    """The unread columns of text that may say what a row is."""
    unread = (c for c in table.columns if not c.spec and not c.units_of and not c.cells.is_mostly_numbers)
    unread = (column for column in unread if not SAYS_SITE.fullmatch(column.name))
    return [c for c in unread if not names_a_resource(c.header) and not _SAYS_WHO_OR_WHERE.search(c.name)]


def _amounts(problem: ProblemData) -> list[Floats]:
    """The amounts per unit, for each resource that is a plain column."""
    resources = problem.listed_resources.values()
    return [resource.rate for resource in resources if resource.header and resource.adds_up and not resource.curves]


def _rates(table: Table) -> list[Floats]:
    return [np.nan_to_num(table.rough_numbers(column)) for column in table.named(*ALL_SOURCES)]


def _first_with_the_same_cell(column: Column) -> Ints:
    """For each row, the first row with the same cell. The rows that share one are a group."""
    return _first_with_the_key(displayed_names(column.cells))


def _first_with_the_key(keys: Sequence[str]) -> Ints:
    first: dict[str, int] = {}
    return np.array([first.setdefault(key, row) for row, key in enumerate(keys)])


def _groups_that_differ(first: Ints, figures: Sequence[Floats | Ints]) -> Flags:
    """For each row, whether some row of its group differs from the group's first in a figure. Blanks are ignored."""
    differs = np.zeros(len(first), np.bool_)
    for values in figures:
        differs |= (values != values[first]) & ~np.isnan(values)
    return np.asarray(np.bincount(first, differs)[first] > 0)


def _groups_with_shares(table: Table, first: Ints) -> Flags:
    """For each row, whether some unread column adds up to 1 or to 100 over its group, as the ratios of modes do."""
    has_shares = np.zeros(len(first), np.bool_)
    for column in (column for column in table.columns if not column.spec and not names_a_resource(column.header)):
        sums = np.bincount(first, table.rough_numbers(column))[first] if column.cells.is_mostly_numbers else 0
        has_shares |= np.isclose(sums, 1, PRINTED_ROUNDING) | np.isclose(sums, 100, PRINTED_ROUNDING)
    return has_shares
