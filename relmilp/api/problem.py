"""The Problem: a parts table and a question about it."""

import copy
import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from relmilp.analysis.restocking import owning, spares_of
from relmilp.common.diagnostics import Diagnostic, Remedy, texts
from relmilp.common.errors import InputError
from relmilp.reading.checks import checked_problem, unsettled
from relmilp.reading.evident import gathered, keys_with
from relmilp.reading.key_values import limit_sides
from relmilp.reading.keys import merged, override
from relmilp.reading.old_confirmations import migrated
from relmilp.reading.problem_data import ProblemData
from relmilp.reading.problem_keys import KEYS, ProblemKeys, require_key
from relmilp.reading.records.gather import Records
from relmilp.reading.sites.stock import read_site_stock


class Problem:
    """A system and a question about it. The arguments are the keys of a problem file.

    What the tables make evident needs no key: stock, pools, other sheets to join, a history and the like. A key that
    is given is the whole answer for its subject, and "", [] or False declines. What is in doubt raises one
    `InputError` with every open question. A Problem never changes: `replace` and `with_limits` give changed copies.

    Args:
        parts: a DataFrame, the path of a table, or a list of dicts, with a row for each part. A row has a `part`
            name, a `reliability`, `mtbf` or `failure_rate`, resources such as `mass`, and perhaps a `quantity`
            that must work and a `redundancy`.
        name: a title.
        mission: needed with rates or MTBFs: "2 y", "700 d", a timedelta, or a number of hours.
        minimize: a resource, or "spares" for their number. Without it, the measure is maximised; but a target
            with nothing to bound the units is reached with the fewest spares.
        target: the least reliability or other measure, as 0.999 or "99.9%"; or the most backorders.
        max_unreliability: the same as a failure probability, such as 1e-12.
        mixing: whether an active stage may mix its alternative parts.
        priorities: in place of `minimize`, the measure's name and resources as goals, most important first.
        limits: {"cost": 130} for at most, or {"lift": {"min": 120, "max": 200}}.
        defaults: a value for any column, where a row has none: {"redundancy": "spares"}.
        columns: what headers mean: {"quantity": "Number fitted"}. An empty header leaves a column out.
        resources: formulas, or functions, for a stage's total in terms of its units n: {"packing": "w * n**2"}.
        constraints: dicts with a `formula` such as "n['a'] + n['b']", a `min` or a `max`, and perhaps a `name`.
            n['a', 'x'] is the units of part x in stage a, and uses['a', 'x'] is 1 if there are any.
        structure: a network, as {"paths": ...}, {"edges": ...} or {"blocks": ...}; or a fault tree, as {"gates": ...}
            or {"open_psa": "tree.xml"}, which needs no `parts`. Without it every stage is needed.
        sheet: a workbook's sheet, by name or number.
        encoding: a text file's encoding, if the guess is wrong.
        decimal: "." or ",", if nothing in the table settles the decimal mark.
        units: a column's unit, where its header has none: {"mtbf": "d"}.
        header_row: the number of the row that holds the headers.
        skip_unrated: whether a row with no rate never fails at random.
        skip_rows: rows that are no parts: numbers, ranges such as "8-10", or "hidden", "nameless", "parents",
            "repeated" and "unpriced".
        keep_rows: in the same way, rows that are parts whatever they look like; or "struck-out".
        confirm: questions and warnings whose answer is to take things as they stand. Each is a code, or
            "code:header".
        strict: whether each warning is an error.
        rate_factor: multiplies every rate.
        pool: the header of a column, such as "Part Number". Spares rows with the same value in it share one stock.
        fleet: the number of identical systems. They share their spares, and all must get through a mission.
        stock: the header of the column of spares that are already owned.
        measure: what is maximised, and what targets refer to: "reliability" (the default), or with repair and resupply
            "availability", "fill-rate", "no-shortage" or "backorders". The last is minimised.
        join: tables whose columns are added to the parts: [{"sheet": "Prices", "on": {"Part No": "Material"}}]. Each
            has a `sheet` or a `table` (a path or a DataFrame), the key `on`, and perhaps columns to `add` up.
        history: demand from what was used: {"columns": "JAN24:DEC25"}, or a ledger's `sheet` or `table`, `on`, `date`
            and `quantity`. Its `estimate` is "calibrated", which takes a few seconds on a long list, or "plain".
        batches: whether lumpy demand comes in batches, so that the fill rate counts units.
        demand_sd: the header of the column of the demand's standard deviation.
        demand_per: "system" if the demand is one system's, to be multiplied by `fleet`.
        on_order: the header of a column that adds to `stock`.
        order_quantity: the header of the column of the lot in which a part is bought.
        usage: one system's running time, such as "3000 h/y", for the rows with no duty_cycle.
        scrap: the header of the column of the share of failed units that is bought anew.
        replacement_time: the header of the column of the time to buy a unit that is scrapped.
        sites: depots and bases, as a list of dicts, a DataFrame, a path or {"sheet": "Sites"}. Each has a `site` name,
            and perhaps `supplied_by`, `ship_time`, `fleet`, `rate_factor` and a least availability, `site_target`.
        budget: a limit on the table's one column of money, whatever it is called.
        shortfall_cost: the price of a lost mission, or of a shortfall of 1 under another measure. The resource in
            `minimize` plus this times the shortfall is then minimised, and no target is needed.
        annual_cost: makes the resource "annual_cost" for stocked parts: {"price": "Unit price", "holding": 0.2,
            "shortage": 5000, "ordering": 50}. Each is a number or a header. Holding is a share of the price, and it
            and the cost of a unit that is owed are for a year.
        kinds: what a ledger's kinds of movement are: {"S": "issue", "R": "return", "IM": "no demand"}.
        only: the rows to keep, in whichever table has the header: {"Failure mode": ["All modes"]}.
        indented: False if a column of levels does not make the list an indented one.
        idle_power: whether a unit that waits cold, or on a shelf, draws the power in a table's column.
        unknown: any other key is an error that suggests the nearest.

    Raises:
        InputError: a key or a cell is wrong, or a question is open. Its `diagnostics` have the place and the remedies.
    """

    def __init__(
        self,
        parts: object = None,
        *,
        name: str | None = None,
        mission: float | str | None = None,
        minimize: str | None = None,
        target: float | str | None = None,
        max_unreliability: float | str | None = None,
        mixing: bool = False,
        priorities: Sequence[str] | None = None,
        limits: Mapping[str, Any] | None = None,
        defaults: Mapping[str, Any] | None = None,
        columns: Mapping[str, str] | None = None,
        resources: Mapping[str, Any] | None = None,
        constraints: Sequence[Mapping[str, Any]] | None = None,
        structure: Mapping[str, Any] | None = None,
        sheet: str | int | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
        units: Mapping[str, str] | None = None,
        header_row: int | None = None,
        skip_unrated: bool = False,
        skip_rows: Sequence[int | str] | str | None = None,
        keep_rows: Sequence[int | str] | str | None = None,
        confirm: Sequence[str] | None = None,
        strict: bool = False,
        rate_factor: float | None = None,
        pool: str | None = None,
        fleet: int | None = None,
        stock: str | None = None,
        measure: str | None = None,
        join: Sequence[Mapping[str, Any]] | None = None,
        history: Mapping[str, Any] | bool | None = None,
        batches: bool | None = None,
        demand_sd: str | None = None,
        demand_per: str | None = None,
        on_order: str | None = None,
        order_quantity: str | None = None,
        usage: str | None = None,
        scrap: str | None = None,
        replacement_time: str | None = None,
        sites: object = None,
        budget: float | str | None = None,
        shortfall_cost: float | str | None = None,
        annual_cost: Mapping[str, Any] | None = None,
        kinds: Mapping[str, str] | None = None,
        only: Mapping[str, Any] | None = None,
        indented: bool | None = None,
        idle_power: bool | None = None,
        **unknown: object,
    ) -> None:
        given = locals()
        for key in unknown:
            require_key(key)
        if parts is None and not (isinstance(structure, Mapping) and "open_psa" in structure):
            raise InputError('The problem has no parts. Set parts = "table.csv", or list rows as [[parts]].', "no-rows")
        self._given = {key: _snapshot(given[key]) for key in KEYS}
        keys = migrated(self._given)
        records = parts if isinstance(parts, Records) else gathered(parts, keys)
        self._data = _with_the_stock_by_site(checked_problem(records, keys_with(records, keys)))

    @property
    def name(self) -> str:
        """The title: as given, or else that of the file."""
        return self._data.name

    @property
    def stages(self) -> list[str]:
        """The names of the stages, in order."""
        return list(self._data.system.parts.names.stages)

    @property
    def resources(self) -> list[str]:
        """The names that can be limited or traded off, constraints included."""
        return list(self._data.system.resources)

    @property
    def notes(self) -> list[str]:
        """How the input was understood, and any warnings."""
        return texts(self._data.diagnostics)

    @property
    def warnings(self) -> list[str]:
        """The notes that say where the answer is limited. Each names the key or edit that settles it."""
        return texts(self._data.diagnostics, "warning")

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """The warnings and notes as data, each with its code, its place and its remedies."""
        return list(self._data.diagnostics)

    def replace(self, **changes: Any) -> "Problem":
        """A copy with `changes` to some keys; None removes one. `target` displaces `max_unreliability`, and so on.

        Raises:
            InputError: the changed problem is wrong.
        """
        return self._changed(changes, changes)

    def _changed(self, changes: Mapping[str, Any], newest: Mapping[str, Any]) -> "Problem":
        """`newest` are the `changes` as they were given, before any was merged with the problem's own."""
        old = self._data
        of_the_file = {key for key, spec in KEYS.items() if spec.rereads}
        parts: object = old.records
        of_other_tables = {"join", "history", "sites", "kinds", "only"}
        if old.records.found or old.records.periods or old.records.other_sheets or old.table.named("demand"):
            # What was found depends on the question.
            of_other_tables |= {"decimal", "mission", "measure", "demand_sd", "demand_per", "confirm"}
        if changes.keys() & (of_the_file | of_other_tables):
            parts = old.sheet.path or old.records.own
        elif "structure" in changes:
            parts = old.records.with_model(ProblemKeys.read({"structure": changes["structure"]}).open_psa)
        keys = override({"parts": parts, **self._given}, changes)
        if "parts" in changes:
            keys |= {key: changes.get(key) for key in of_the_file - {"columns"}}
        return with_inputs(changed_problem(keys, newest), old.inputs)

    def with_limits(self, limits: Mapping[str, Any] | None = None, /, **more: Any) -> "Problem":
        """A copy with the `limits` in a dict, or `more` as keywords, changed or added. None removes one.

        Raises:
            InputError: the changed problem is wrong.
        """
        every = {**self._data.keys.limits, **(limits or {}), **more}
        limits = {name: limit for name, limit in every.items() if limit is not None}
        # Any budget is among those limits by now.
        return self.replace(limits=limits, budget=None)

    def with_remedy(self, remedy: Remedy) -> "Problem":
        """A copy with the keys of `remedy`, one of a diagnostic's. Its tables and lists are added to those here.

        Raises:
            InputError: the changed problem is wrong.
        """
        changes = merged(self._given, remedy.keys)
        if "resources" in changes:
            changes["resources"] = self._data.keys.resources | changes["resources"]
        return self._changed(changes, remedy.keys)

    def __repr__(self) -> str:
        question = self._data.question
        best = "most reliable" if question.measure.is_reliability else question.measure.best
        goal = best if question.objectives[0].is_loss else f"least {question.objectives[0].name}"
        goal += " plus the price of failure" * question.objectives[0].is_priced
        if self._data.priorities:
            goal = f"priorities {', '.join(map(question.name_of, self._data.priorities))}"
        limits = f", limits on {', '.join(question.limits)}" if question.limits else ""
        return f"<Problem {self.name!r}: {self._data.system.parts.stage_count} stages, {goal}{limits}>"


def _with_the_stock_by_site(problem: ProblemData) -> ProblemData:
    """Where the parts' table or workbook says what each site holds today, that is owned."""
    sheet = problem.sheet
    if not problem.system.parts.sites or "stock" in problem.keys.columns:
        return problem
    stock = read_site_stock(problem, sheet.path if problem.records.other_sheets else None, None)
    if stock is None or not stock.is_todays:
        return problem
    owned = owning(problem, spares_of(problem.system.parts, stock.design) + problem.on_order)
    diagnostics = unsettled(problem, [*problem.diagnostics, *stock.diagnostics])
    return dataclasses.replace(owned, today=(stock.design, problem), diagnostics=diagnostics)


def changed_problem(keys: Mapping[str, Any], newest: Mapping[str, Any]) -> Problem:
    """The Problem with these `keys`, of which the `newest` were given last.

    A budget displaces an older limit on its column, and a newer limit displaces the budget. Only the table tells which
    column that is.
    """
    problem = Problem(**keys)
    budgeted = problem._data.budgeted
    limit = (newest.get("limits") or {}).get(budgeted)
    if limit_sides(limit).get("max") is None:
        return problem
    if newest.get("budget") is not None:
        raise InputError(f"budget and the limit on {budgeted} both give its max. Keep one.", "bad-key")
    return Problem(**override(keys, {"budget": None}))


def data_of(problem: Problem) -> ProblemData:
    if not isinstance(problem, Problem):
        raise InputError(f"Expected a Problem, not {type(problem).__name__}. Make one with load(path) or Problem(...).")
    return problem._data


def with_inputs(problem: Problem, paths: Sequence[Path], diagnostics: Sequence[Diagnostic] = ()) -> Problem:
    """Record more files that the problem came from, so that no output overwrites them."""
    problem = copy.copy(problem)
    inputs = tuple(dict.fromkeys([*problem._data.inputs, *paths]))
    diagnostics = unsettled(problem._data, [*diagnostics, *problem._data.diagnostics])
    problem._data = dataclasses.replace(problem._data, inputs=inputs, diagnostics=diagnostics)
    return problem


def _snapshot(value: Any) -> Any:
    """A copy of the containers, so that the caller's later changes do not reach into the Problem."""
    if isinstance(value, Mapping):
        return {key: _snapshot(item) for key, item in value.items()}
    return [_snapshot(item) for item in value] if isinstance(value, list | tuple) else value
