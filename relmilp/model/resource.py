"""A resource, such as cost or mass: how much of it a stage uses, in floats for the searches and exactly in decimals.

A resource's *tick* is the largest decimal that divides all its rates: 0.05 for masses of 0.25 and 1.1. Searches count a
resource in ticks, since floats add whole numbers exactly. One with no tick is counted as it is.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property

import numpy as np

from relmilp.common.arrays import Decimals, Flags, Floats, Ints
from relmilp.common.errors import InputError
from relmilp.common.tolerances import DUST
from relmilp.model.coupling import Count, Coupling
from relmilp.model.formulas.curves import MOST_UNITS, Curve
from relmilp.model.formulas.evaluation import KEPT, WORKING, on_decimals
from relmilp.model.parts import Parts

_AVOID_THAT_N = "Change the formula, or exclude that n with min_units and max_units."
_FEW_RATES = 100


@dataclass(frozen=True, eq=False)
class Resource:
    """A resource, such as cost or mass, or the left side of a constraint across stages.

    Where `tick` is set, every amount is a whole number of it (see `resource.py`), so that sums in floats are exact.
    """

    name: str
    unit: str
    parts: Parts
    rate: Floats  # for each counted unit, or the total of a fixed row; NaN where unknown
    offset: Ints  # counted units = n + offset
    tick: Decimal | None = None
    curves: tuple[Curve, ...] = ()
    curve_of_row: Ints | None = None  # -1 where `rate` applies
    constant: Decimal = Decimal(0)
    couplings: tuple[Coupling, ...] = ()
    is_constraint: bool = False
    counts_spares: bool = False  # it is not a column, but the number of spares
    header: str = ""  # the user's, if it is a column
    adds_up: bool = True  # false for a column such as a lead time, whose total is not shown

    @cached_property
    def ties(self) -> list[Coupling]:
        """The terms of a constraint that depend on more than one stage."""
        return [term for term in self.couplings if len(term.stages) > 1]

    @cached_property
    def terms_of_stage(self) -> dict[int, list[Coupling]]:
        """The terms that depend on a single stage, by stage. An option table counts them in each option's use."""
        terms: dict[int, list[Coupling]] = {}
        for term in self.couplings:
            if len(term.stages) == 1:
                terms.setdefault(term.stages[0], []).append(term)
        return terms

    def copies(self, rows: Ints) -> Ints:
        """For each row, how many times its stage counts in the total. A constraint counts one system only."""
        return np.ones(len(rows), np.int64) if self.is_constraint else self.parts.copies[rows]

    def _for_the_fleet(self, rows: Ints, amounts: Floats) -> Floats:
        return amounts if self.parts.fleet == 1 else amounts * self.copies(rows)

    def _linear(self, rows: Ints, n: Ints) -> Floats:
        counted = n + self.offset[rows]
        if not self.parts.lowest.all():
            counted[(n == 0) & ~self.parts.is_fixed[rows]] = 0
        return self.rate[rows] * counted

    def _by_curve(self, rows: Ints) -> Iterator[tuple[Curve, Ints]]:
        """Each formula or function that these rows use, with the positions in `rows` that use it."""
        if self.curve_of_row is not None and len(rows):
            which = self.curve_of_row[rows]
            order = np.argsort(which, kind="stable")
            for group in np.split(order, np.flatnonzero(np.diff(which[order])) + 1):
                if which[group[0]] >= 0:
                    yield self.curves[which[group[0]]], group

    def is_curved(self, rows: Ints) -> Flags:
        """Whether each row's use comes from a formula or a function, and not from a constant amount per unit."""
        return np.zeros(len(rows), np.bool_) if self.curve_of_row is None else self.curve_of_row[rows] >= 0

    def use(self, rows: Ints, n: Ints, strict: bool = True) -> Floats:
        """The use of a stage with n units of each row, in ticks. If `strict`, an undefined formula is an InputError."""
        amounts = self._linear(rows, n)
        for curve, group in self._by_curve(rows):
            amounts[group] = curve.values(rows[group], n[group])
            is_defined = np.abs(amounts[group]) < 1e300
            if strict and not is_defined.all():
                first = group[~is_defined][0]
                raise self._undefined(curve, int(rows[first]), int(n[first]))
        return self._for_the_fleet(rows, amounts)

    def least(self, rows: Ints, first: Ints, last: Floats, sign: int) -> Floats:
        """A lower bound on sign * use for each row, over every number of units from `first` to `last`."""
        ends = sign * self._linear(rows, np.minimum(last, MOST_UNITS).astype(np.int64))
        bound = np.minimum(sign * self._linear(rows, first), ends)
        for curve, group in self._by_curve(rows):
            bound[group] = curve.least(rows[group], first[group], last[group], sign)
        return self._for_the_fleet(rows, bound)

    def never_improves(self, rows: Ints, n: Ints, last: Floats, sign: int) -> Flags:
        """For each row, whether it is proved that no size from n + 1 to `last` has a lower sign * use than n."""
        here = sign * self._linear(rows, n)
        ends = (sign * self._linear(rows, end) for end in (n + 1, np.minimum(last, MOST_UNITS).astype(np.int64)))
        proved: Flags = np.minimum(*ends) >= here
        for curve, group in self._by_curve(rows):
            proved[group] = curve.never_improves(rows[group], n[group], last[group], sign)
        return proved

    def _counted(self, rows: Ints, counts: Ints) -> Ints:
        """The units of each row that the whole fleet pays for. A design with less than the stock buys nothing."""
        counted = np.maximum(counts + self.offset[rows], 0) * self.copies(rows)
        return np.where((counts > 0) | self.parts.is_fixed[rows], counted, 0)

    def exact_use(self, rows: Ints, counts: Ints, stage_units: Ints) -> Decimals:
        """What `counts` units of each row use in a stage of `stage_units` units, in decimals and the user's unit."""
        rates, back = np.unique(self.rate[rows], return_inverse=True)
        with localcontext(WORKING):
            exact_rates = np.array([Decimal(repr(rate)) * (self.tick or 1) for rate in rates.tolist()], np.object_)
            amounts: Decimals = exact_rates[back] * self._counted(rows, counts).astype(np.object_)
            for curve, group in self._by_curve(rows):
                values = curve.exact(rows[group], stage_units[group])
                for index, copies, value in zip(group.tolist(), self.copies(rows[group]).tolist(), values, strict=True):
                    count = int(counts[index])
                    n = int(stage_units[index])
                    if not value.is_finite():
                        raise self._undefined(curve, int(rows[index]), n)
                    # In a mix each part pays its share of what a stage of n such parts would use.
                    amounts[index] = copies * (value if count == n else value * count / n)
        return amounts

    def exact_use_of_mixes(self, rows: Ints, counts: Ints) -> Decimals:
        """The use of each mix of parts, in decimals. Each row of `rows` and `counts` is one mix.

        A mix with no units counts as its first part.
        """
        units = counts.sum(axis=1)
        is_present = counts > 0
        is_present[units == 0, 0] = True
        mix, _ = np.nonzero(is_present)
        shares = np.full(counts.shape, Decimal(0))
        shares[is_present] = self.exact_use(rows[is_present], counts[is_present], units[mix])
        with localcontext(WORKING):
            return np.asarray(shares.sum(axis=1))

    def exact_term(self, coupling: Coupling, counts: Mapping[Count, int]) -> Decimal:
        """The value of one term of a constraint at these counts, in decimals. Raises InputError if it is undefined."""
        value = on_decimals(coupling.formula, {count.text: Decimal(n) for count, n in counts.items()})
        if not value.is_finite():
            raise self.undefined_coupling(counts)
        return value

    def completed(self, sum_of_terms: Decimal) -> Decimal:
        """The total that limits are judged by: the sum plus the constant, without its last, uncertain digits."""
        total = WORKING.add(sum_of_terms, self.constant)
        return Decimal(0) if (self.curves or self.couplings) and abs(total) < DUST else KEPT.plus(total)

    def exact_total(self, rows: Ints, counts: Ints, stage_units: Ints) -> Decimal | None:
        """The total of a design, in decimals. None if a blank cell leaves it unknown."""
        rates = self.rate[rows]
        counted = self._counted(rows, counts)
        if np.isnan(rates).any():
            return None
        with localcontext(WORKING):
            if self.tick is not None and np.abs(rates) @ np.abs(counted) < 2**53:
                return self.completed(int(rates @ counted) * self.tick)
            total = self.exact_use(rows, counts, stage_units[self.parts.stage[rows]]).sum()
            start = np.searchsorted(self.parts.stage[rows], np.arange(self.parts.stage_count + 1))
            for term in self.couplings:
                values = {}
                for count in term.counts:
                    in_stage = slice(start[count.stage], start[count.stage + 1])
                    values[count] = int(count.among(rows[in_stage], counts[in_stage]))
                total += self.exact_term(term, values)
            return self.completed(total)

    def in_ticks(self, amount: float) -> float:
        """An amount in the user's unit, converted to the ticks that the searches count in."""
        return amount / float(self.tick or 1)

    def in_user_units(self, ticks: Floats) -> Floats:
        """Amounts in ticks, converted to the user's unit."""
        if self.tick is None:
            return ticks
        numerator, denominator = self.tick.as_integer_ratio()
        return ticks * numerator / denominator if max(numerator, denominator) < 2**53 else ticks * float(self.tick)

    def _undefined(self, curve: Curve, row: int, n: int) -> InputError:
        text = f"{curve.label} is undefined or overflows at n = {n} for {self.parts.place(row)}."
        return InputError(f"{text} {_AVOID_THAT_N}", "bad-formula")

    def undefined_coupling(self, counts: Mapping[Count, int]) -> InputError:
        """The error to raise when a constraint is undefined or overflows at these counts of units."""
        at = ", ".join(f"{count.text} = {n}" for count, n in counts.items())
        return InputError(f'Constraint "{self.name}" is undefined or overflows at {at}. {_AVOID_THAT_N}', "bad-formula")


def as_tick_multiples(rates: Floats) -> tuple[Floats, Decimal | None]:
    """The rates as whole multiples of their tick, and the tick: the largest decimal that divides them all.

    If there is no such decimal, the rates come back unchanged, with None.
    """
    is_blank = np.isnan(rates)
    known = rates[~is_blank] if is_blank.any() else rates
    largest = max(known.max(initial=0), -known.min(initial=0))
    for places in range(16):
        factor = 10.0**places
        if np.rint(largest * factor) > 1e15:
            break
        # The first few rule out most numbers of places, without a pass over a long list.
        if all(np.array_equal(np.rint(some * factor) / factor, some) for some in (known[:_FEW_RATES], known)):
            whole = np.abs(np.rint(known * factor)).astype(np.int64)
            divisor = int(np.gcd.reduce(whole)) or 1
            if whole.sum(dtype=np.float64) / divisor < 1e12:
                return np.rint(rates * factor) / divisor, Decimal(divisor).scaleb(-places)
            break
    return _as_multiples_of_a_long_tick(rates)


def _as_multiples_of_a_long_tick(rates: Floats) -> tuple[Floats, Decimal | None]:
    """The rates as multiples of a tick with many digits, as when every part weighs 0.30000000000000004."""
    distinct, back = np.unique(rates, return_inverse=True)
    if len(distinct) > _FEW_RATES or not np.isfinite(distinct).all():
        return rates, None
    fractions = [Fraction(repr(rate)) for rate in distinct.tolist()]
    tick = Fraction(math.gcd(*(f.numerator for f in fractions)), math.lcm(*(f.denominator for f in fractions)))
    if max(map(abs, fractions)) / tick * len(rates) >= 1e12:
        return rates, None
    return np.array([float(f / tick) for f in fractions])[back], WORKING.divide(tick.numerator, tick.denominator)


def without_rounding_noise(rates: Floats) -> Floats:
    """The rates rounded to the 15 digits that a spreadsheet shows, so that 3.5570000000000004 is 3.557."""
    distinct, back = np.unique(rates, return_inverse=True)
    return np.array([float(f"{rate:.15g}") for rate in distinct.tolist()])[back]
