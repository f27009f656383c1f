"""The keys that make money the goal: `shortfall_cost`, `[annual_cost]` and `budget`."""

import re
from collections.abc import Mapping
from decimal import Decimal

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.common.diagnostics import Diagnostic, doubt, key_text, note, remedy
from relmilp.common.errors import InputError, listing
from relmilp.common.formatting import is_money
from relmilp.model.annual_cost import ANNUAL_COST, COMPONENTS, AnnualCost
from relmilp.model.part_data import HOURS_A_YEAR
from relmilp.model.parts import Parts
from relmilp.model.resource import Resource
from relmilp.notation.headers import names_money, plain_title
from relmilp.notation.numbers import rough_amount
from relmilp.notation.units import PERCENT, conversion, folded, hours_in
from relmilp.reading.keys.problem_keys import ProblemKeys
from relmilp.reading.keys.values import as_amount, limit_sides
from relmilp.reading.parts.pools import Pools
from relmilp.reading.parts.resources import ResourceFinder
from relmilp.reading.question.money_units import Denomination, period_in, unit_and_period
from relmilp.reading.table.table import Table, as_warning_if_inline

_LARGEST_AMOUNT = 1e100
_FOR_A_YEAR = ("holding", "shortage")
_SAYS_PRICE = re.compile(r"cost|kost|price|preis|prix|precio|cout|val(ue|eur|or)|wert|amount|msrp|each|capex")
_SAYS_PER_CENT = re.compile(r"(?i)%|\bpct\b|per ?cent")


def counts_money(resource: Resource) -> bool:
    """Whether a resource is money, judged by its unit, its header or its name."""
    return is_money(resource.unit) or names_money(resource.header or resource.name)


def read_shortfall_cost(keys: ProblemKeys, resources: Mapping[str, Resource]) -> float:
    """The penalty that `shortfall_cost` gives, in the unit of the minimised resource. 0 without that key."""
    if keys.shortfall_cost is None or keys.minimize is None:
        return 0.0
    resource = resources[keys.minimize]
    if resource.is_constraint:
        raise InputError(f'shortfall_cost is not supported with the constraint "{resource.name}".', "unsupported")
    penalty = _in_the_unit_of(resource.name, resource.unit, keys.shortfall_cost, "shortfall_cost")
    if not 0 < float(penalty) <= _LARGEST_AMOUNT:
        text = f'shortfall_cost is "{keys.shortfall_cost}". Give an amount above 0, up to {_LARGEST_AMOUNT:g}.'
        raise InputError(text, "bad-key")
    return float(penalty)


def _in_the_unit_of(name: str, unit: str, value: object, key: str) -> Decimal:
    amount = as_amount(value, key)
    factor = conversion(amount.suffix or unit, unit)
    if factor is None:
        advice = "Write the number out, in the unit of that resource."
        if period := unit_and_period(amount.suffix)[1]:
            advice = f"Give the whole sum: the amount per {period}, times the whole time that the spares serve."
        raise InputError(f'{key}: "{value}" is not an amount of {name}. {advice}', "bad-key")
    return amount.value * factor


def with_the_budget_as_a_limit(keys: ProblemKeys, finder: ResourceFinder, table: Table) -> tuple[ProblemKeys, str]:
    """The keys with `budget` turned into a limit on the table's one column of money, and that limit's name."""
    if keys.budget is None:
        return keys, ""
    running_costs = {finder.key_of(str(keys.annual_cost.get(entry))) for entry in COMPONENTS}
    columns = [key for key in finder.price_columns() if key not in running_costs]
    if not columns:
        text = f"budget: {table.sheet.source} has no column of money, such as Cost or Price."
        raise InputError(f"{text} Limit another column instead: {key_text(limits={'NAME': keys.budget})}.", "bad-key")
    if len(columns) > 1:
        text = f"budget: {table.sheet.source} has several columns of money: {listing(columns)}."
        raise InputError(f"{text} Limit one instead: {key_text(limits={columns[0]: keys.budget})}.", "ambiguous-column")

    most = _in_the_unit_of(columns[0], finder.unit_of(columns[0]), keys.budget, "budget")
    # One resource must keep one spelling.
    asked = (*keys.limits, keys.minimize or "", *keys.priorities)
    name = next((name for name in asked if finder.key_of(name) == columns[0]), columns[0])
    sides = limit_sides(keys.limits[name]) if name in keys.limits else {}
    displaced = f", in place of {sides['max']}" if "max" in sides else ""
    table.diagnostics.append(note("budget", f"The budget is the limit on {name}{displaced}."))
    if not _SAYS_PRICE.search(folded(columns[0])):
        text = f"the budget limits {name}, which is money, but is not called a cost or a price."
        table.diagnostics.append(
            doubt("budget", f"{text} To limit another column, give {key_text(limits={'NAME': keys.budget})}.")
        )
    return keys.with_checked(budget=None, limits=keys.limits | {name: sides | {"max": most}}), name


class AnnualCostReader:
    """Reads [annual_cost] for the rows as they are listed, and makes the resource once they are pooled."""

    def __init__(self, entries: Mapping[str, object], finder: ResourceFinder, table: Table) -> None:
        self._entries = entries
        self._finder = finder
        self._table = table
        #: The resource that the prices come from, if they are a column.
        self.prices: Resource | None = None
        self._currency = ""
        self._denomination = Denomination("", "")
        self._values = {entry: self._read(entry) for entry in ("price", *COMPONENTS)}

    def _read(self, entry: str) -> Floats:
        """Each row's value of one entry of [annual_cost].

        Holding and shortage are per year, and holding is a share of the price.
        """
        place = f"[{ANNUAL_COST}] {entry}"
        given = self._entries.get(entry, 0)
        if isinstance(given, str) and (self._finder.key_of(given) or rough_amount(given) is None):
            column = self._finder.column_of_amounts(given, place)
            values = column.in_user_units(column.rate)
            header = column.header
            unit, period = unit_and_period(column.unit)
            period = period or period_in(header)
            if entry == "shortage" and header and not period:
                self._table.diagnostics.append(_period_assumed(self._table, header, unit or self._currency))
            if entry == "price":
                self.prices = column
        else:
            amount = as_amount(given, place)
            values = np.full(self._table.size, float(amount.value))
            header = ""
            unit, period = unit_and_period(amount.suffix)
            if not 0 <= amount.value <= _LARGEST_AMOUNT:
                raise InputError(f'{place} is "{given}". Give an amount from 0 to {_LARGEST_AMOUNT:g}.', "bad-key")

        subject = f'{place}: "{given}"'
        if entry == "holding":
            says_per_cent = bool(_SAYS_PER_CENT.search(header))
            if says_per_cent and 0 < values.max() <= 1 and not _has_per_cent_cells(self._table, header):
                text = f"{subject} says per cent, and no value is above 1, so 0.2 may be 20% or 0.2%."
                raise InputError(f"{text} Write the % sign in the cells, or take it out of the header.", "bad-unit")
            if says_per_cent and not unit:
                unit = "%"
            values = _as_shares(values, unit, subject)
        else:
            self._require_one_denomination(unit, header, subject, is_the_price=entry == "price")
        return values * self._times_a_year(period, subject, entry)

    def _require_one_denomination(self, unit: str, header: str, subject: str, is_the_price: bool) -> None:
        """Refuse a cost in another currency or scale than the price. A cost with no unit is in that of the others."""
        stated = Denomination.of(f"{header} {unit}")
        if is_the_price or (is_money(unit) and not self._currency):
            self._currency = unit
        if is_the_price or not (self._denomination.is_stated or stated.scale):
            self._denomination = stated
        fits = stated.agrees_with(self._denomination) if stated.is_stated else unit in ("", self._currency)
        if not fits:
            others = f"the price is in {self._denomination}" if self._denomination.is_stated else "the price is not"
            text = f"{subject} is in {stated if stated.is_stated else unit}, and {others}."
            raise InputError(f"{text} Convert it, and write the number out.", "bad-unit")

    def _times_a_year(self, period: str, subject: str, entry: str) -> float:
        """The factor that makes a cost per `period` a cost per year, such as 365 for a day. With no period it is 1."""
        if not period:
            return 1.0
        hours = hours_in(period)
        if entry not in _FOR_A_YEAR or not hours:
            wanted = "for a year, a day or an hour" if entry in _FOR_A_YEAR else "for one unit or one order"
            raise InputError(f'{subject} is per "{period}". Give it {wanted}.', "bad-unit")
        if hours != HOURS_A_YEAR:
            text = f"{subject} is per {period}, so it counts {HOURS_A_YEAR / hours:g} times a year."
            self._table.diagnostics.append(note("units-converted", text))
        return HOURS_A_YEAR / hours

    def resource(self, listed: Parts, pools: Pools, parts: Parts) -> Resource:
        """Build the resource "annual_cost".

        `listed` has a row for each of the table's, and `parts` one for each pool.
        """
        text = f"is not a stocked part, so it has no {ANNUAL_COST}. Give it a lead_time, or minimize another resource."
        self._table.refuse("unsupported", ~listed.shares_stock, None, text)
        for entry, values in self._values.items():
            pools.require_agreement(f"[{ANNUAL_COST}] {entry}", values)

        costs = {entry: values[pools.kept] for entry, values in self._values.items()}
        curve = AnnualCost(parts, costs["holding"] * costs["price"], costs["shortage"], costs["ordering"])
        zeros = np.zeros(len(parts), np.int64)
        return Resource(ANNUAL_COST, self._currency, parts, zeros.astype(np.float64), zeros, None, (curve,), zeros)


def _period_assumed(table: Table, header: str, currency: str) -> Diagnostic:
    text = f'column "{header}" names no time, so it is taken as the cost of one unit that is owed for a whole year.'
    by_the_day = remedy("Read it as a cost per day", units={plain_title(header): f"{currency or 1}/day"})
    return as_warning_if_inline(table, doubt("cost-without-time", text, by_the_day, column=header))


def _has_per_cent_cells(table: Table, header: str) -> bool:
    cells = table.sheet.columns[table.sheet.headers.index(header)]
    return bool(cells.where(lambda cell: "%" in str(cell)).any())


def _as_shares(values: Floats, unit: str, subject: str) -> Floats:
    if unit.lower() in PERCENT:
        return values / 100
    if unit or (values > 1).any():
        text = f'{subject} must be a share of the price, such as 0.2 or "20%". If it is a percentage, write the % sign.'
        raise InputError(f"{text} If it is money, give it as the price, with holding = 1.", "bad-key")
    return values
