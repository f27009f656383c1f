"""Finding the resources among a table's columns and the [resources] formulas."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.diagnostics import doubt, key_text, note, remedy
from relmilp.common.errors import InputError, nearest, suggestion
from relmilp.common.formatting import is_money
from relmilp.model.annual_cost import ANNUAL_COST
from relmilp.model.formulas.curves import Curve, FormulaCurve, FunctionCurve
from relmilp.model.formulas.formula import leaves, parse
from relmilp.model.parts import Parts
from relmilp.model.resource import Resource, as_tick_multiples, without_rounding_noise
from relmilp.model.stages import DEFAULT_REDUNDANCY
from relmilp.notation.column_spec import Certainty, Column
from relmilp.notation.headers import (
    RESOURCE_TRANSLATIONS,
    identifier,
    is_label,
    names_a_resource,
    names_money,
    plain_title,
    rate_in_words,
)
from relmilp.notation.units import folded, is_physical
from relmilp.reading.keys.problem_keys import ProblemKeys
from relmilp.reading.parts.columns import ON_ORDER, PARTS, PRICED_PER, STOCK, column_under_another_measure
from relmilp.reading.parts.resource_column import (
    Amounts,
    adds_up,
    is_drawn_while_running,
    is_only_words,
    never_adds_up,
    read_amounts,
)
from relmilp.reading.table.table import Table

SPARES = "spares"
#: The name of the count of spares, if the user has a resource called "spares".
SPARES_IF_TAKEN = "number of spares"
_OTHER_COST = r"cent(re|er)|downtime|shortage|stock_?out|penalty|order(ing)?|holding|carrying|repair|shipping|freight"
# A price may still mention one, as in "Purchase order price" or "Price incl. freight".
_NO_PRICE = re.compile(rf"^(?!.*(purchase|incl))(.*_)?(cost)?({_OTHER_COST})s?(_|cost|$)")


def spare_count(name: str, parts: Parts) -> Resource:
    """The resource that counts spares: units beyond the quantity, plus scheduled replacements, less the stock."""
    rate = np.where(parts.is_fixed, np.maximum(parts.lowest - parts.quantity, 0), 1).astype(np.float64)
    offset = np.where(parts.is_fixed, 1 - parts.lowest, parts.scheduled - parts.stock - parts.quantity)
    if not parts.mixes.any():
        rate, tick = as_tick_multiples(rate)
        return Resource(name, "", parts, rate, offset, tick, counts_spares=True)
    # An offset would count once for each part in a mix. A formula counts once for the stage.
    place = "The number of spares"
    quantity = parts.quantity.astype(np.float64)
    curve = FormulaCurve(place, parse("max(n - quantity, 0)", place), {"quantity": quantity})
    rate = np.where(parts.mixes, 0, rate)
    curve_of_row = np.where(parts.mixes, 0, -1)
    return Resource(name, "", parts, rate, offset, None, (curve,), curve_of_row, counts_spares=True)


def is_priced_in_lots(table: Table, column: Column, unit: str) -> bool:
    """Whether this column's amounts are for `priced_per` pieces, and so must be divided by that.

    Of several columns of money, it applies first to those in the same table as `priced_per`, and then to unit prices.
    """
    lots = table.origins(PRICED_PER)
    if not lots or not (is_money(unit) or names_money(f"{column.header} {column.name}")):
        return False

    def rank(money: Column) -> tuple[bool, bool]:
        is_in_the_same_table = table.sheet.source_of(money.header) == table.sheet.source_of(lots[0].header)
        return lots[0].is_default or is_in_the_same_table, not _is_a_running_cost(money.header)

    unread = (rival for rival in table.columns if not rival.spec)
    rivals = (rival for rival in unread if names_money(rival.name) and rival.cells.is_mostly_numbers)
    return all(rank(column) >= rank(rival) for rival in rivals)


def _is_a_running_cost(header: str) -> bool:
    return bool(rate_in_words(header).unit or _NO_PRICE.search(identifier(header)))


_RUNNING_UNITS = "min(n, quantity)"


class ResourceFinder:
    """Finds the columns and formulas that are resources, and builds a Resource from each.

    A bad cell is an error in a resource that is limited or minimised. In any other, it only leaves the total unknown.
    """

    def __init__(self, table: Table, parts: Parts, keys: ProblemKeys) -> None:
        self._table = table
        self._parts = parts
        self._formulas = keys.resources
        self._idle_power = keys.idle_power
        #: Whether the problem has limits or formulas, whose figures are in the unit of some column.
        self._has_limits = bool(keys.limits or keys.constraints or keys.resources) or keys.minimize is None
        columns = [column for column in table.columns if column.name and not column.spec]
        self._defaults = {column.name: column for column in table.defaults if not column.spec}
        self._columns: dict[str, list[Column]] = {}
        for column in columns:
            twins = [twin for twin in columns if twin.name == column.name]
            # "W" and "w" are two columns to a formula.
            exact = len(twins) > 1 and all(twin.header.isidentifier() for twin in twins)
            self._columns.setdefault(column.header if exact else column.name, []).append(column)
        for name in self._defaults:
            self._columns.setdefault(name, [])
        self._consulted: set[str] = set()
        self._parsed: dict[str, Amounts] = {}
        #: The columns that the question's resources and the formulas are made of.
        self.decisive: list[Column] = []
        #: Each column that a resource or a formula was made of, as it was understood.
        self.understood: dict[str, Amounts] = {}

    def find(self, wanted: Mapping[str, str]) -> dict[str, Resource]:
        """Build the `wanted` resources, and then all others.

        `wanted` maps each name that the question uses to its key.
        """
        resources: dict[str, Resource] = {}
        taken: dict[str, str] = {}
        for name, place in wanted.items():
            known = [*self._formulas, *self._columns]
            key = self._match(name, known)
            if key is None and identifier(name) == SPARES:
                resources[name] = spare_count(name, self._parts)
            elif key is None and identifier(name) == ANNUAL_COST:
                example = key_text(annual_cost={"price": "Unit price", "holding": 0.2, "shortage": 5000})
                raise InputError(
                    f"{place}: write {ANNUAL_COST}, and give its costs in [{ANNUAL_COST}], such as {example}.",
                    "unknown-name",
                )
            elif key is None:
                known.sort(key=lambda candidate: not names_a_resource(candidate))
                known += [SPARES, self._parts.measure.name] if place == "priorities" else [SPARES]
                raise InputError(f'{place}: there is no resource "{name}". {suggestion(name, known)}', "unknown-name")
            elif taken.setdefault(key, name) != name:
                raise InputError(
                    f'{place}: "{name}" and "{taken[key]}" are the same resource. Use one spelling.', "bad-key"
                )
            else:
                resources[name] = self._build(key, name, is_wanted=True)
        resources |= {key: self._build(key, key) for key in self._formulas if key not in taken}
        self.decisive = [column for key in self._columns if key in self._consulted for column in self._columns[key]]
        for key in self._columns:
            if key not in self._consulted and not self._first(key).cells.is_hidden and self._looks_like_a_resource(key):
                resources[key] = self._unasked_resource(key)
        return resources

    def key_of(self, name: str) -> str | None:
        """The name under which the finder knows the column with this name or header, if there is one."""
        return self._match(name, self._columns)

    def unit_of(self, key: str) -> str:
        """The unit of a resource column's amounts, or "". `key` comes from `key_of`."""
        return self._read(key).unit

    def price_columns(self) -> list[str]:
        """The names of the columns that give one unit's price, judged by their headers and their currency signs."""
        keys = []
        for key in filter(self._holds_amounts, self._columns):
            header = self._first(key).header
            unit = self._read(key).unit
            is_a_price = (is_money(unit) or names_money(header)) and not _is_a_running_cost(header)
            if is_a_price and not never_adds_up(header, unit):
                keys.append(key)
        return keys

    def column_of_amounts(self, header: str, place: str) -> Resource:
        """The column with this header as a Resource, for the key at `place`. It must have a number in every row."""
        key = self.key_of(header)
        if key is None:
            headers = (self._first(key).header for key in self._columns)
            raise InputError(f'{place}: there is no column "{header}". {suggestion(header, headers)}', "unknown-name")
        resource = self._build(key, key, is_wanted=True)
        if resource.curves:
            raise InputError(f'{place}: column "{header}" has a formula. Enter numbers.', "unsupported")
        return resource

    def _unasked_resource(self, key: str) -> Resource:
        """Build a resource that the question does not use.

        Every numeric column has its total in `use`, but it is only shown if it adds up and is not one of relmilp's own
        columns.
        """
        column = self._first(key)
        amounts = self._read(key)
        is_typed_in = self._table.sheet.is_inline or bool(amounts.formulas) or column.is_default
        is_ours = column_under_another_measure(column) or any(
            match.certainty == Certainty.MISSPELT for match in column.matches
        )
        is_summed = adds_up(column.header, amounts.unit, is_typed_in) and not is_ours
        return replace(self._build(key, key, is_shown=is_summed), adds_up=is_summed)

    def _first(self, key: str) -> Column:
        return self._columns[key][0] if self._columns[key] else self._defaults[key]

    def _match(self, name: str, known: Iterable[str]) -> str | None:
        keys = list(known)
        by_header = {column.header: key for key in keys for column in self._columns.get(key, ())}
        spellings = (name, by_header.get(name), identifier(name), plain_title(name))
        if key := next((spelling for spelling in spellings if spelling in keys), None):
            return key
        with_unit = [key for key in keys if re.fullmatch(rf"{identifier(name)}_(kg|g|lbs?|m3|l|w|usd|eur)", key)]
        translations = "" if name in self._formulas else RESOURCE_TRANSLATIONS.get(name.lower(), "")
        alike = with_unit or [key for key in keys if folded(key) in translations.split()]
        return alike[0] if len(alike) == 1 else None

    def _looks_like_a_resource(self, key: str) -> bool:
        column = self._first(key)
        is_a_number = isinstance(column.cells[0], int | float)
        if column.is_default and column_under_another_measure(column):
            return is_a_number
        is_typed_in = self._table.sheet.is_inline or column.is_default
        if (is_typed_in and nearest(key, PARTS.firm, cutoff=0.8)) or (column.is_default and not is_a_number):
            place = "[defaults]" if column.is_default else "parts"
            raise InputError(f'{place}: unknown key "{column.header}". {suggestion(key, PARTS.firm)}', "unknown-name")
        if column.is_default:
            text = f"the default {column.header} is not a known column, so it is taken as a resource with no limit."
            self._table.diagnostics.append(doubt("unknown-default", f"{text} Correct its name, or remove it."))
            return True
        return self._holds_amounts(key)

    def _holds_amounts(self, key: str) -> bool:
        column = self._first(key)
        resembled = [match.spec for match in column.matches if match.certainty > Certainty.GUESSED]
        misspelt = [match.spec for match in column.matches if match.certainty == Certainty.MISSPELT]
        resembles_ours = any(spec.is_firm for spec in resembled) and all(spec.is_firm for spec in misspelt)
        if len(self._columns[key]) > 1 or is_label(key) or resembles_ours:
            return False
        if key not in self._defaults and is_only_words(column):
            return False
        amounts = self._read(key)
        return int((~np.isnan(amounts.values)).sum()) + len(amounts.formulas) > len(amounts.faulty_rows)

    def _build(self, key: str, name: str, is_wanted: bool = False, is_shown: bool = True) -> Resource:
        parts = self._parts
        table = self._table
        if key in self._formulas:
            amounts = Amounts(np.where(table.is_bare, 0, np.nan))
            rows = np.flatnonzero(~table.is_bare).tolist()
            curves = [(self._curve(self._formulas[key], f"[resources] {key}", rows, amounts), rows)]
            shadowed = self._match(key, self._columns)
            if shadowed and shadowed not in self._consulted:
                raise InputError(f'"{key}" is both a column and a formula in [resources]. Rename one.', "bad-key")
        else:
            amounts = self._use(key) if is_shown else self._read(key)
            curves = self._cell_curves(amounts)
            self._check_amounts(key, amounts)
            self.understood.pop(key, None)
            self.understood[name] = amounts
        curve_of_row = np.full(len(parts), -1)
        for index, (curve, rows) in enumerate(curves):
            curve_of_row[rows] = index
            amounts.values[rows] = 0
            self._require_all_counted(curve, rows)
        faulty = amounts.faulty_rows
        amounts.values[faulty] = np.nan
        curve_of_row[faulty] = -1
        header = self._columns[key][0].header if key not in self._formulas and self._columns[key] else ""
        if is_wanted:
            for (column, kind, message), rows in amounts.errors.items():
                table.refuse_cells(column, rows, kind, message)
        if faulty and is_shown and not is_wanted:
            text = f"The total of {name} may be unknown: row {table.numbers_of(faulty)[0]} has no usable value for it."
            table.diagnostics.append(note("total-unknown", text, column=header or None, rows=table.numbers_of(faulty)))
        running = self._without_waiting_units(header, amounts, curve_of_row) if header and is_shown else None
        if running:
            _, standby_rows = running
            curve_of_row[standby_rows] = len(curves)
            curves.append(running)
        offset = np.where(parts.is_fixed, 1 - parts.lowest, parts.paid_offset)
        if curves:
            formulas = tuple(curve for curve, _ in curves)
            return Resource(
                name, amounts.unit, parts, amounts.values, offset, None, formulas, curve_of_row, header=header
            )
        rate, tick = as_tick_multiples(amounts.values)
        if tick is None and not table.sheet.is_inline and is_shown:
            # Otherwise a proof must distinguish all the designs whose totals differ in the 17th digit.
            rounded, tick = as_tick_multiples(without_rounding_noise(amounts.values))
            if tick is not None:
                rate = rounded
                text = f"{name} is read to 15 digits, as a spreadsheet shows it."
                table.diagnostics.append(note("digits-dropped", text, column=header or None))
        return Resource(name, amounts.unit, parts, rate, offset, tick, header=header)

    def _without_waiting_units(
        self, header: str, amounts: Amounts, curve_of_row: Ints
    ) -> tuple[Curve, list[int]] | None:
        """Set the power in `amounts` to 0 for rows whose extra units wait cold or on a shelf.

        Returns the curve of what the running units of the standby rows draw, and those rows; or None if there are none.
        """
        parts = self._parts
        if self._idle_power or self._table.sheet.is_inline or not is_drawn_while_running(header, amounts.unit):
            return None
        waits = parts.where_model(lambda model: model.replaces_units) & (parts.redundancy != DEFAULT_REDUNDANCY)
        waits &= (parts.values["dormant"] == 0) & (parts.values["dormant_rate"] == 0)
        waits &= (amounts.values > 0) & (curve_of_row < 0)
        if not waits.any():
            return None
        text = f'Column "{header}" is not counted for units that wait cold or on a shelf.'
        every_unit = remedy("Count it for those too", idle_power=True)
        self._table.diagnostics.append(note("idle-power", text, every_unit, column=header))
        place = f'column "{header}"'
        columns = {"quantity": parts.quantity.astype(np.float64), "each": np.nan_to_num(amounts.values)}
        rows = np.flatnonzero(waits & ~parts.counts_only_spares).tolist()
        column = self._table.headed(header, "resources")
        amounts.formulas |= {row: (column, f"{_RUNNING_UNITS} * {float(amounts.values[row])}") for row in rows}
        amounts.values[waits] = 0
        if not rows:
            return None
        return FormulaCurve(place, parse(f"{_RUNNING_UNITS} * each", place), columns), rows

    def _use(self, key: str) -> Amounts:
        amounts = self._read(key)
        column = self._first(key)
        if key not in self._consulted:
            self.understood[key] = amounts
        self._consulted.add(key)
        self._table.used.extend(self._columns[key])
        if amounts.converted:
            self._table.diagnostics.append(amounts.about_conversion(column, self._has_limits))
        return amounts

    def _refuse(self, key: str, amounts: Amounts, rows: Flags, message: str) -> None:
        """Record an error for these rows, against the column or the default that supplies each row's value."""
        column = self._first(key)
        default = self._defaults.get(key)
        is_own = column.filled if default else np.ones(len(rows), np.bool_)
        amounts.refuse(column, np.flatnonzero(rows & is_own).tolist(), message)
        if default:
            amounts.refuse(default, np.flatnonzero(rows & ~is_own).tolist(), message)

    def _check_amounts(self, key: str, amounts: Amounts) -> None:
        parts = self._parts
        values = amounts.values
        self._refuse(key, amounts, values < 0, "is negative. Enter 0 or more.")
        self._refuse(key, amounts, values > 1e100, "is too large. Use a larger unit.")
        if key not in self._defaults:
            # Nobody carries a spare for a part that never fails, so what one would weigh does not matter.
            carries_nothing = (
                parts.failure.unrated & parts.counts_only_spares & (parts.scheduled == 0) & ~parts.is_fixed
            )
            carries_nothing &= parts.lowest == parts.quantity + parts.stock
            values[carries_nothing & ~self._first(key).filled] = 0
        is_blank = np.isnan(values)
        is_blank[list(amounts.formulas)] = False
        self._refuse(key, amounts, is_blank, "is blank. Enter a number, or 0 for none.")

    def _require_all_counted(self, curve: Curve, rows: list[int]) -> None:
        """Refuse a formula in n for rows with scheduled replacements or stock, unless the formula names those."""
        parts = self._parts
        for name, counts, key, reason in (
            ("scheduled", parts.scheduled, "life_limit", "n does not include scheduled replacements"),
            ("stock", parts.stock, "stock", "n includes the spares that are already owned"),
        ):
            counts_them = isinstance(curve, FormulaCurve) and name in curve.columns
            if not counts_them and counts[rows].any():
                raise InputError(
                    f"{curve.label} is not supported with {key} in {parts.place(rows[counts[rows].argmax()])}: "
                    f'{reason}. Account for them in a formula that uses the name "{name}".',
                    "unsupported",
                )

    def _read(self, key: str) -> Amounts:
        """The column's amounts, parsed once. The caller may change their values and errors, so those are copies."""
        if key not in self._parsed:
            self._parsed[key] = self._parse(key)
        parsed = self._parsed[key]
        errors = {cause: [*rows] for cause, rows in parsed.errors.items()}
        return replace(parsed, values=parsed.values.copy(), errors=errors)

    def _parse(self, key: str) -> Amounts:
        columns = self._columns[key]
        default = self._defaults.get(key)
        size = self._table.size
        if len(columns) > 1:
            raise self._table.ambiguity(key, columns)
        amounts = read_amounts(self._table, columns[0]) if columns else Amounts(np.full(size, np.nan))
        is_blank = ~columns[0].filled if columns else np.ones(size, np.bool_)
        amounts.values[is_blank & self._table.is_bare] = 0
        if default:
            single = read_amounts(self._table, default, amounts.unit if is_physical(amounts.unit) else "")
            blank = np.flatnonzero(is_blank & ~self._table.is_bare).tolist()
            amounts.values[blank] = single.values[0]
            amounts.formulas |= {row: formula for formula in single.formulas.values() for row in blank}
            amounts.errors |= dict.fromkeys(single.errors, blank) if blank else {}
            amounts.unit = amounts.unit or single.unit
        if is_priced_in_lots(self._table, self._first(key), amounts.unit):
            amounts.values /= self._table.values(PRICED_PER)
        return amounts

    def _cell_curves(self, amounts: Amounts) -> list[tuple[Curve, list[int]]]:
        groups: dict[tuple[Column, Any], list[int]] = {}
        for row, formula in amounts.formulas.items():
            groups.setdefault(formula, []).append(row)
        curves = []
        for (column, formula), rows in groups.items():
            try:
                curves.append((self._curve(formula, f'column "{column.header}"', rows, amounts), rows))
            except InputError as error:
                reason = str(error).split(": ", 1)[-1]
                amounts.refuse(column, rows, f"cannot be used: {reason}")
        return curves

    def _curve(self, formula: Any, place: str, rows: list[int], amounts: Amounts) -> Curve:
        if callable(formula):
            return FunctionCurve(f"The function for {place}", formula)
        node = parse(str(formula) if isinstance(formula, int | float) else formula, place)
        if any(leaves(node, "units")) or any(leaves(node, "uses")):
            raise InputError(
                f"{place}: n['stage'] belongs in [[constraints]]. Write n for this stage's units.", "bad-formula"
            )
        names = [name for name in dict.fromkeys(leaves(node, "name")) if name != "n"]
        columns = {name: self._parameter(name, place, rows, amounts) for name in names}
        return FormulaCurve(f'The formula "{str(formula)[:80]}" for {place}', node, columns)

    def _parameter(self, name: str, place: str, rows: list[int], amounts: Amounts) -> Floats:
        """Each row's value of a name that a formula uses. A row that lacks one gets an error in `amounts`."""
        table = self._table
        parts = self._parts
        built_in = {"quantity": parts.quantity, "scheduled": parts.scheduled}
        built_in |= {STOCK: parts.stock} if table.origins(STOCK, ON_ORDER) else {}
        message = f"is not a number, but {place} needs one. Enter a number."
        if key := self._match(name, self._columns):
            values = self._use(key).values
            self._refuse(key, amounts, np.isnan(values) & np.isin(np.arange(table.size), rows), message)
            return values
        if name in built_in:
            return built_in[name].astype(np.float64)
        if name not in PARTS.firm or PARTS.specs[name].kind in ("text", "list") or not table.given(name).any():
            hint = suggestion(name, [*self._columns, *built_in, "n"])
            raise InputError(f'{place}: there is no column "{name}". {hint}', "unknown-name")
        values = table.numbers(name)
        amounts.refuse(table.origins(name)[0], [row for row in rows if np.isnan(values[row])], message)
        return values
