"""Finds the unit of each column and cell, in a header, a key, a cell's format or a column of units."""

import math
import re
from dataclasses import replace

from relmilp.common.diagnostics import key_text, remedy
from relmilp.common.errors import InputError, suggestion
from relmilp.common.formatting import is_money
from relmilp.notation.cell_types import Formatted, Unreadable
from relmilp.notation.cells import Cells
from relmilp.notation.column_spec import FILLERS, Certainty, Column
from relmilp.notation.headers import (
    identifier,
    names_money,
    plain_title,
    rate_in_words,
    share_in_words,
    span_in_words,
    split_brackets,
    unit_in_words,
    words_of,
)
from relmilp.notation.numbers import CellError
from relmilp.notation.units import (
    NOT_TIME,
    PERCENT,
    SPAN,
    folded,
    hours_in,
    is_a_unit_of_count,
    is_physical,
    rate_of_one_in_span,
    rate_per_hour,
    symbol,
)
from relmilp.reading.keys.read_options import ReadOptions
from relmilp.reading.table.header_matching import Schema, left_out, without_fillers

_EXAMPLES = {
    "time": "h, d, y or one of their spellings",
    "rate": "1/h, 1/y, FIT, FPMH or a form such as per 10^6 h",
    "fraction": "% or no unit",
}
_UNIT_WORD = re.compile(
    r"(^|_)(units?(_of_measure(ment)?)?|uom|u_m|\w*einheit(en)?|unites?|unidad(es)?|basis|currency|wahrung)(_|$)"
)
_SAYS_CURRENCY = re.compile(r"(^|_)(cur(r|rency)?|cr?cy|\w*wae?hrung|waers|devise|moneda)(_|$)")
_MOST_UNITS = 12


class _UnitError(CellError):
    """A cell is a number in a unit that does not suit its column."""

    code = "bad-unit"
    advice = ""


def with_units(source: str, columns: list[Column], schema: Schema, options: ReadOptions) -> list[Column]:
    """Return the columns with their units filled in, and with the defaults last."""
    columns = [replace(c, unit=_header_unit(source, c, schema)) if c.spec and not c.is_default else c for c in columns]
    for key, header in options.columns.items():
        spelt_units = (match.unit for match in schema.matches(key) if match.certainty == Certainty.SPELT)
        unit_in_key = next(spelt_units, split_brackets(key)[1])
        # Brackets that are part of the table's header have been read with it.
        is_verbatim = any(identifier(header) == identifier(column.header) for column in columns)
        unit_after_header = "" if is_verbatim else split_brackets(header)[1]
        headers = [c.header for c in columns if c.name == schema.name_of(key) and not c.is_default]
        for unit in filter(None, (unit_in_key, unit_after_header)):
            columns = [_with_given_unit(c, unit, f"[columns] {key}") if c.header in headers else c for c in columns]
    for key, unit in options.units.items():
        if unit:
            meant = _columns_called(key, columns, schema)
            columns = [_with_given_unit(c, unit, f"[units] {key}") if c in meant else c for c in columns]
    return _with_cell_units([c for c in columns if not c.is_default], schema) + [c for c in columns if c.is_default]


def _header_unit(source: str, column: Column, schema: Schema) -> str:
    """Return the unit that a header gives: the text in brackets if that is a whole unit, or else one in its words."""
    spec = column.spec
    title, in_brackets = split_brackets(column.header)
    assert spec is not None
    if spec.takes_spans and SPAN.search(folded(column.header)) and not rate_per_hour(in_brackets):
        return _unit_beside_a_span(column.header)
    # A title such as "Failures per year" is a unit itself, and the brackets may still multiply it.
    is_multiplied = column.unit == title and in_brackets and rate_per_hour(f"{in_brackets} {title}")
    bracketed = in_brackets if is_multiplied else column.unit
    if spec.kind == "text" or (bracketed and spec.factor(bracketed)):
        return bracketed
    rate = rate_in_words(column.header).unit
    meant = schema.name_of("FIT")
    # "MTBF (FIT)" is a rate under the wrong title.
    if (spec.kind, spec.role) == ("time", "source") and rate and not rate.startswith("1/") and meant in schema.specs:
        text = f'{source}, column "{column.header}": {rate} is a unit of {meant}, not of {spec.name}.'
        fix = remedy(f"Read it as {meant}", columns={spec.name: "", meant: column.header})
        raise InputError(text, "bad-unit", fix, column=column.header)
    if in_title := unit_in_words(spec.kind, title).unit:
        # The brackets may hold a multiplier alone, as in "Failures per year (x10^-3)".
        multiplied = f"{bracketed} {in_title.removeprefix('1')}"
        if bracketed and spec.factor(multiplied):
            return multiplied
    in_words = unit_in_words(spec.kind, column.header)
    has_unread_figure = any(re.search(r"\d", word) and word in folded(bracketed) for word in in_words.other_words)
    if in_words.unit and not (bracketed and (in_words.unexplained_scale or has_unread_figure)):
        return in_words.unit
    if spec.kind == "fraction" and not bracketed and set(words_of(column.header)) & set(PERCENT):
        return "%"
    if spec.kind == "fraction" and not bracketed:
        return share_in_words(title)
    is_renamed = column.certainty == Certainty.GIVEN and schema.name_of(column.header) != spec.name
    is_a_remark = is_renamed and not unit_in_words("time", bracketed).unexplained_scale
    if spec.kind == "count" and (is_a_unit_of_count(bracketed) or is_a_remark):
        return ""
    is_filler = re.search(r"\w\w", bracketed) and not without_fillers(words_of(bracketed), spec.fillers or FILLERS)
    return "" if is_filler else bracketed


def _unit_beside_a_span(header: str) -> str:
    """Return the unit of a header with a span: a total in "Usage (24 months)", a mean in "Monthly usage (24 months)".

    It is empty, so that the user is asked, if it may be either or if another word such as "thousands" scales it.
    """
    total = span_in_words(header)
    in_words = total if total.unit else rate_in_words(SPAN.sub(" ", folded(header)))
    # "Per 100 hours" is by flying hours, and is not a calendar span.
    is_by_the_hour = total.unit and hours_in(total.unit.split()[-1].rstrip(")")) == 1
    return "" if in_words.unexplained_scale or is_by_the_hour else in_words.unit


def _columns_called(key: str, columns: list[Column], schema: Schema) -> list[Column]:
    """Return the columns that a key of [units] means, by their name or their header."""
    by_header = [column for column in columns if identifier(column.header) == identifier(key)]
    by_name = [column for column in columns if column.name in (schema.name_of(key), plain_title(key))]
    meant = by_name if by_name and key == schema.name_of(key) else by_header or by_name
    if not meant:
        known = dict.fromkeys(column.name for column in columns if column.name and column.kind != "text")
        raise InputError(f'[units]: there is no column "{key}". {suggestion(key, known)}', "unknown-name")
    return meant


def _with_given_unit(column: Column, unit: str, place: str) -> Column:
    """Return the column with the unit that the user gave at `place`, unless that unit is invalid or contradicted."""
    if column.kind == "text" or not column.factor(unit):
        advice = f"Use {_EXAMPLES[column.kind]}" if column.kind in _EXAMPLES else "Remove it"
        raise InputError(f'{place}: "{unit}" is not a unit of {column.name}. {advice}.', "bad-unit")
    if not column.unit or not _contradicts(column, unit):
        return replace(column, unit=unit, is_unit_given=True)
    if column.is_default:
        return column
    text = f'{place}: the unit "{unit}" contradicts column "{column.header}", which is in "{column.unit}".'
    advice = "Correct one of them. A unit only says what the numbers are in, and does not convert them."
    raise InputError(f"{text} {advice}", "bad-unit", column=column.header)


def _contradicts(column: Column, given: str) -> bool:
    """Whether the unit that the user gave disagrees with the one in the column's header."""
    stated = column.unit
    if column.kind == "resource":
        # "$/day" only adds to "$".
        return is_physical(stated) and symbol(stated) not in (symbol(given), symbol(given.partition("/")[0]))
    stated_factor = column.factor(stated)
    given_factor = column.factor(given)
    if stated_factor is None or given_factor is None:
        return bool(NOT_TIME.search(stated) or hours_in(stated) or rate_per_hour(stated))
    # "AFR" and "per year" leave open whether the numbers are per cent.
    adds_per_cent = "%" in given and "%" not in stated and math.isclose(stated_factor, 100 * given_factor)
    # Likewise, "h" leaves open whether they are thousands.
    adds_a_multiple = re.match(r"10[0^]", given) and math.log10(given_factor / stated_factor) % 3 == 0
    return not (adds_per_cent or adds_a_multiple) and not math.isclose(stated_factor, given_factor)


def _with_cell_units(columns: list[Column], schema: Schema) -> list[Column]:
    """Return the columns with each row's own unit, from the cells' formats or from a column of units."""
    columns = [_with_format_units(column) for column in columns]
    for index, units in enumerate(columns):
        named = _owner_of_units(columns, index, schema)
        owners = set(_prices_in(units, columns))
        if named is not None:
            owners.add(named)
        for owner in owners:
            texts = [str(cell).strip("[]()") for cell in units.cells.values]
            columns[owner] = replace(columns[owner], cell_units=texts, cell_units_from=f'column "{units.header}"')
            columns[index] = replace(left_out(units), units_of=columns[owner].header)
    return columns


def _prices_in(currencies: Column, columns: list[Column]) -> list[int]:
    """Return the indices of the prices to which a column of currencies applies.

    A table's only column of currencies applies to the prices that name no currency. If its header shares a word with
    some of them, as "Supplier currency" may, it applies only to those.
    """
    is_the_only_one = [column for column in columns if _SAYS_CURRENCY.search(folded(column.name))] == [currencies]
    if not is_the_only_one or not any(map(is_money, _few_texts(currencies.cells))):
        return []
    prices = ((index, column) for index, column in enumerate(columns) if not column.spec and names_money(column.header))
    bare = (
        (index, column)
        for index, column in prices
        if not column.unit and not any(map(is_money, words_of(column.header)))
    )
    indices = [index for index, column in bare if column.cells.is_mostly_numbers]
    words = set(words_of(currencies.header))
    return [index for index in indices if words.intersection(words_of(columns[index].header))] or indices


def _with_format_units(column: Column) -> Column:
    """Return the column with the units that its cells' formats show. Other words, such as "approx.", are ignored."""
    if not any(issubclass(kind, Formatted) for kind in column.cells.types):
        return column
    column = _without_cells_of_unclear_scale(column)
    shown = [cell.unit if isinstance(cell, Formatted) else "" for cell in column.cells.values]
    units = {unit for unit in set(shown) if unit and _fits(column, unit)}
    if not units:
        return column
    return replace(column, cell_units=[u if u in units else "" for u in shown], cell_units_from="the cells' format")


def _without_cells_of_unclear_scale(column: Column) -> Column:
    """The column with a cell marked `Unreadable` wherever both its number format and the header give a scale."""
    unit = column.unit.lower()
    is_a_multiple = re.search(r"000|10\^|^k(?!g$)", unit) or unit_in_words("resource", column.header).unexplained_scale

    def checked(cell: object) -> object:
        words = cell.scale if isinstance(cell, Formatted) else None
        # The same goes for grams that are shown as "30 kg", under "Mass (kg)".
        if words is None or not (is_a_multiple or (words.lower() == unit and is_physical(column.unit))):
            return cell
        return Unreadable(f"{cell} (shown in thousands, so its unit is unclear: change the format)")

    cells = list(map(checked, column.cells.values))
    return column if cells == column.cells.values else replace(column, cells=Cells(cells, like=column.cells))


def _fits(column: Column, unit: str) -> bool:
    """Whether a word from a format or a column of units could be a unit of this column."""
    if column.kind in ("time", "rate"):
        is_per_cent = column.kind == "rate" and unit == "%"
        # Thousands of what? The cell is refused, which is better than dropping the k.
        return is_per_cent or unit == "k" or bool(column.factor(unit) or NOT_TIME.search(unit))
    if column.kind == "resource":
        return is_physical(unit) or bool(hours_in(unit))
    return column.kind == "fraction" and unit == "%"


def _few_texts(cells: Cells) -> set[str]:
    """Return the distinct texts of a column if they are few enough to be units, or else an empty set."""
    texts: set[str] = set()
    for line in re.finditer(r".+", cells.text):
        texts.add(line[0].strip("[]()"))
        if len(texts) > _MOST_UNITS:
            return set()
    return texts - {""}


def _owner_of_units(columns: list[Column], index: int, schema: Schema) -> int | None:
    """Return the index of the column whose units the column at `index` holds, or None.

    That is the column which its header names, or the one on its left, or the only column of times or rates.
    """
    units = columns[index]
    name = identifier(folded(columns[index].header))
    is_free = (units.kind == "resource" and bool(units.name or not units.header)) or units.name == "units"
    if not is_free or not all(issubclass(kind, str) for kind in units.cells.types):
        return None
    texts = _few_texts(units.cells)
    if not texts:
        return None

    def takes(column: Column, share: float) -> bool:
        fitting = sum(_fits(column, text) for text in texts)
        return fitting >= share * len(texts) and column.cells.is_mostly_numbers

    says_unit = bool(_UNIT_WORD.search(name))
    subject = re.sub(r"^(of|de|der|du)_", "", _UNIT_WORD.sub("_", name).strip("_")) if says_unit else ""
    named = [
        place
        for place, column in enumerate(columns)
        if subject and place != index and column.name
        if subject == plain_title(folded(column.header)) or schema.name_of(subject) == column.name
    ]
    if len(named) == 1:
        return named[0] if takes(columns[named[0]], 0.1) else None
    # Plant units or grades A and D must not pass for years and days.
    if any(len(text) == 1 and text not in "hdyg$€£" for text in texts):
        return None
    # "6 weeks" beside a demand is more often its lead time than the span in which it was counted.
    if not says_unit and any(rate_of_one_in_span(text) and not rate_per_hour(text) for text in texts):
        return None
    left = columns[index - 1] if index else units
    if left.kind == "resource" and left.name and not left.unit and takes(left, 1):
        return index - 1 if says_unit else None
    timed = [i for i, c in enumerate(columns) if c.kind in ("time", "rate") and takes(c, 0.5 if says_unit else 1)]
    if index - 1 in timed:
        return index - 1
    return timed[0] if len(timed) == 1 and subject in ("", "time", "rate") and not columns[timed[0]].unit else None


def cell_factor(source: str, column: Column, beside: str, suffix: str) -> float:
    """Return the factor that turns a cell's number into its column's base unit.

    `suffix` is what the cell has after its number, and `beside` its entry in `column.cell_units`.
    """
    if column.kind == "count" and suffix:
        if not is_a_unit_of_count(suffix):
            raise CellError("is not a count")
        return 1.0
    if column.kind == "rate" and "%" in (suffix, beside):
        return _per_cent_rate(column, beside if beside != "%" else "")
    if not suffix and beside and not column.factor(beside):
        raise _UnitError(
            f'is in "{beside}" ({column.cell_units_from}), which is not a unit of {column.name}. Convert it'
        )
    if factor := column.factor(suffix or beside or column.unit):
        return factor
    if suffix in ("k", "K") and column.kind == "time" and not beside and hours_in(column.unit) == 1:
        return 1000.0
    if suffix:
        raise CellError(f"is not a number in a unit of {column.name}")
    if column.name == "duty_cycle" and column.unit.lower() == "n":
        text = f'{source}, column "{column.header}" looks like a count of the units on duty, not a share of the time.'
        fix = remedy("Read it as the quantity", columns={"quantity": column.header})
        raise InputError(text, "bad-unit", fix, column=column.header)
    advice = f"Use {_EXAMPLES[column.kind]}" if column.kind in _EXAMPLES else "Remove it from the header"
    if column.kind in ("time", "rate") and not NOT_TIME.search(column.unit):
        advice += f", in the header or as {key_text(units={column.name: 'UNIT'})}"
    text = f'{source}, column "{column.header}": "{column.unit}" is not a unit of {column.name}. {advice}.'
    may_be_another = column.spec and not column.spec.is_firm and not column.is_default
    aside = [remedy("If it means something else, leave it out", columns={column.name: ""})] if may_be_another else []
    raise InputError(text, "bad-unit", *aside, column=column.header)


def _per_cent_rate(column: Column, beside: str) -> float:
    """Return the factor for a rate in per cent, whose period must come from its column. A second % is ignored."""
    unit = beside or column.unit
    per_hour = rate_per_hour(unit) if re.search(r"/|per|pro|par|por", unit.lower()) else None
    if per_hour is None:
        raise _UnitError(
            f"is a percentage with no period of time. Give one, such as {key_text(units={column.name: '%/y'})}"
        )
    return per_hour if "%" in unit else per_hour / 100
