"""The Problem: a parts table and a question about it. Its keys are declared in `reading/keys/problem_keys.py`."""

import copy
import dataclasses
import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar, get_args

from relmilp.analysis.site_stock import owning, spares_of
from relmilp.common.diagnostics import Diagnostic, Remedy, texts
from relmilp.common.errors import InputError
from relmilp.model.typed import Block, Part
from relmilp.output.parts_frame import parts_frame, sites_as_read
from relmilp.reading.checks import checked_problem, unsettled
from relmilp.reading.keys.combining import merged, override
from relmilp.reading.keys.declaration import Topic
from relmilp.reading.keys.inferred import checked_keys, gather_records
from relmilp.reading.keys.old_confirmations import without_old_confirmations
from relmilp.reading.keys.problem_keys import KEYS, Bounds, ProblemKeys, TableSource, require_key
from relmilp.reading.keys.values import as_structure, limit_sides
from relmilp.reading.parts.columns import COLUMNS_WITH_A_KEY
from relmilp.reading.parts.typed_rows import are_parts, declaration_of
from relmilp.reading.problem_data import ProblemData
from relmilp.reading.records.all_tables import Records
from relmilp.reading.sites.read_stock import read_site_stock

if TYPE_CHECKING:
    import pandas

_First = TypeVar("_First")
_Returned = TypeVar("_Returned")
_Parameters = ParamSpec("_Parameters")
_HELP_WIDTH = 116
_OF_A_TABLE = (
    "columns",
    "units",
    "join",
    "history",
    "kinds",
    "only",
    "pool",
    "demand_per",
    "indented",
    *COLUMNS_WITH_A_KEY,
)


@dataclasses.dataclass
class Arguments(ProblemKeys):
    """The arguments of Problem, unchecked. Type checkers and editors read them from this constructor."""

    parts: "Sequence[Part] | TableSource | None" = None


def _takes_the_arguments_of(
    constructor: Callable[_Parameters, object],
) -> Callable[[Callable[..., None]], Callable[Concatenate[Any, _Parameters], None]]:
    """Make `__init__(self, parts, **keys)` show each key as an argument: to type checkers, and to `inspect`."""

    def decorate(init: Callable[..., None]) -> Callable[..., None]:
        self, parts, _ = inspect.signature(init).parameters.values()
        declared = inspect.signature(constructor).parameters
        # Of Key[Given, Checked], users see the first type.
        keys = [declared[name].replace(annotation=get_args(declared[name].annotation)[0]) for name in KEYS]
        init.__signature__ = inspect.Signature([self, parts, *keys], return_annotation=None)  # type: ignore[attr-defined]
        init.__annotations__ = {parameter.name: parameter.annotation for parameter in (parts, *keys)}
        return init

    return decorate


def overrides_the_arguments_of(
    _constructor: Callable[_Parameters, object],
) -> Callable[[Callable[Concatenate[_First, ...], _Returned]], Callable[Concatenate[_First, _Parameters], _Returned]]:
    """Tell type checkers that the keywords of a function, after its first argument, are those of the constructor."""
    return lambda function: function


class Problem:
    """A system and a question about it.

    The system is its `parts`, with any `structure` or `sites`. The question is the most reliable design within the
    `limits`, or the least of the resource in `minimize` that reaches the `target`.

        parts = [Part("pump", mtbf="2 y", resources={"mass": 4}), Part("fan", reliability=0.9, resources={"mass": 1})]
        problem = Problem(parts, mission="1 y", limits={"mass": 15})

    A Problem never changes: `replace` and `with_limits` give changed copies. Its other arguments are the keys of a
    problem file, and help(Problem) explains each. A table needs no key for what it makes evident, such as stock or
    sheets to join. A key that is given replaces all that would be inferred on its subject, and "", [] or False turns
    that off. Anything in doubt raises one `InputError` with every open question.

    Raises:
        InputError: a key or a cell is wrong, or a question is open. Its `diagnostics` have the place and the remedies.
            For an unknown key it suggests the nearest.

    Args:
        parts: a list of `Part`; or a DataFrame, the path of a table or a list of dicts, with a row for each part. A row
            has a `part` name, a `reliability`, `mtbf` or `failure_rate`, resources such as `mass`, and perhaps a
            `quantity` that must work and a `redundancy`.
    """

    @_takes_the_arguments_of(Arguments)
    def __init__(self, parts: "Sequence[Part] | TableSource | None" = None, **keys: Any) -> None:
        for name in keys:
            require_key(name)
        # Editors that use Jedi find the keywords by following this call.
        given = vars(Arguments(parts, **keys))
        has_a_model = isinstance(given["structure"], Mapping) and "open_psa" in given["structure"]
        if parts is None and not has_a_model:
            raise InputError('The problem has no parts. Set parts = "table.csv", or list rows as [[parts]].', "no-rows")
        self._given: dict[str, Any] = _snapshot({name: given[name] for name in KEYS}, {})
        if isinstance(given["structure"], Block):
            self._given["structure"] = as_structure(given["structure"], "structure")
        #: A life is read against the mission, so Parts are read again whenever a key changes.
        self._typed_parts = list(parts) if are_parts(parts) else None
        keys = without_old_confirmations(self._given)
        records = parts if isinstance(parts, Records) else gather_records(parts, keys)
        self._data = _with_the_stock_by_site(checked_problem(records, checked_keys(records, keys)))

    @property
    def name(self) -> str:
        """The problem's title: as given, or else the name of its file."""
        return self._data.name

    @property
    def parts(self) -> "pandas.DataFrame":
        """The parts table as it was understood, under relmilp's own column names: times in hours and rates per hour.

        Joins, defaults and pools have been applied. A history has a column for each period or, with the plain estimate,
        has become a demand. It is a copy, which `Problem` and `replace` take back.
        """
        return parts_frame(self._data)

    @property
    def mission(self) -> float | None:
        """The mission time in hours. None if there is none."""
        return self._data.keys.mission.hours if self._data.keys.mission else None

    @property
    def measure(self) -> str:
        """What a design is judged by: "reliability", "availability", "fill-rate", "no-shortage" or "backorders"."""
        return self._data.system.measure.name

    @property
    def minimize(self) -> str | None:
        """The resource that is minimised. None if the measure is optimised, or with ranked goals."""
        return self._data.minimised

    @property
    def target(self) -> float | None:
        """The value of the measure that a design has to reach. None with no target."""
        return self._data.target

    @property
    def limits(self) -> dict[str, float | dict[str, float]]:
        """For each limited resource its most, or its "min" and any "max", in the resource's own unit."""
        limits: dict[str, float | dict[str, float]] = {}
        for name, limit in self._data.question.limits.items():
            sides = {"max" if sign > 0 else "min": float(bound) for sign, bound in limit.sides}
            if name not in self._data.keys.constraints:
                limits[name] = sides if "min" in sides else sides["max"]
        return limits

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
        """The notes that say where the answer is limited. Each names the key or the edit that resolves it."""
        return texts(self._data.diagnostics, "warning")

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """The warnings and notes as data, each with its code, its place and its remedies."""
        return list(self._data.diagnostics)

    @overrides_the_arguments_of(Arguments)
    def replace(self, **changes: Any) -> "Problem":
        """A copy with `changes` to some keys; None removes one. `target` replaces `max_unreliability`, and so on.

        Raises:
            InputError: the changed problem is wrong.
        """
        return self._changed(changes, changes)

    def _changed(self, changes: Mapping[str, Any], newest: Mapping[str, Any]) -> "Problem":
        """A copy with `changes`. `newest` are those changes as they were given, before any merging."""
        old = self._data
        of_the_file = {name for name, spec in KEYS.items() if spec.rereads}
        regathers = {KEYS[name].regathers for name in changes.keys() & KEYS.keys()}
        may_infer = (
            old.records.inferred_keys or old.records.periods or old.records.other_sheets or old.table.named("demand")
        )
        parts: object = old.records
        if changes.keys() & of_the_file or "always" in regathers or (may_infer and "if inferred" in regathers):
            parts = old.sheet.path or old.records.parts_as_read
        elif "structure" in changes:
            parts = old.records.with_model(ProblemKeys.read({"structure": changes["structure"]}).open_psa)
        keys = override({"parts": self._typed_parts or parts, **self._given}, changes)
        if are_parts(changes.get("parts")) or declaration_of(changes.get("parts")):
            keys |= _keys_for_typed_parts(old, keys) | dict(changes)
        if "parts" in changes:
            keys |= {name: changes.get(name) for name in of_the_file - {"columns"}}
        return with_inputs(changed_problem(keys, newest), old.inputs)

    def with_limits(self, limits: Mapping[str, Bounds | None] | None = None, /, **more: Bounds | None) -> "Problem":
        """A copy with the `limits` in a dict, or `more` as keywords, changed or added. None removes one.

        Raises:
            InputError: the changed problem is wrong.
        """
        combined = {**self._data.keys.limits, **(limits or {}), **more}
        limits = {name: limit for name, limit in combined.items() if limit is not None}
        # The checked limits already include any budget.
        return self.replace(limits=limits, budget=None)

    def with_remedy(self, remedy: Remedy) -> "Problem":
        """A copy with a diagnostic's `remedy` applied. The remedy's tables and lists are added to the problem's.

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
        if question.objectives[0].has_penalty:
            goal += " plus the price of failure"
        if self._data.priorities:
            goal = f"priorities {', '.join(map(question.name_of, self._data.priorities))}"
        limits = f", limits on {', '.join(question.limits)}" if question.limits else ""
        return f"<Problem {self.name!r}: {self._data.system.parts.stage_count} stages, {goal}{limits}>"


def _keys_for_typed_parts(old: ProblemData, keys: Mapping[str, Any]) -> dict[str, Any]:
    """The changes to a problem's keys when typed parts take the place of its table.

    What was said of that table's columns, rows and other sheets no longer applies. What was inferred from it stays.
    """
    changes: dict[str, Any] = dict.fromkeys(_OF_A_TABLE) | {"measure": old.system.measure.name}
    if old.facts.sites and (keys["sites"] is None or isinstance(keys["sites"], Mapping)):
        changes["sites"] = sites_as_read(old)
    return changes


def _help_on_the_keys() -> str:
    """The part of Problem's docstring that explains each key, by topic."""
    lines = []
    for topic in Topic:
        lines += ["", f"{topic}:"]
        for name, spec in KEYS.items():
            if spec.topic is topic:
                lines.append(f"    {name}: {spec.help}")
                lines += textwrap.wrap(spec.in_python, _HELP_WIDTH, initial_indent=" " * 8, subsequent_indent=" " * 8)
    return "\n".join(lines)


Problem.__doc__ = f"{inspect.getdoc(Problem)}\n{_help_on_the_keys()}"


def _with_the_stock_by_site(problem: ProblemData) -> ProblemData:
    """The problem with today's stock at each site counted as owned, if the parts table or its workbook gives that."""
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

    A budget replaces an older limit on its column, and a newer limit replaces the budget. Which column that is only
    shows once the table is read.
    """
    problem = Problem(**keys)
    budgeted = problem._data.budgeted
    limit = (newest.get("limits") or {}).get(budgeted)
    if limit_sides(limit).get("max") is None:
        return problem
    if newest.get("budget") is not None:
        raise InputError(f"budget and the limit on {budgeted} both set the max of that resource. Keep one.", "bad-key")
    return Problem(**override(keys, {"budget": None}))


def data_of(problem: object) -> ProblemData:
    """The ProblemData inside a Problem. Raises InputError if the user passed anything else."""
    if not isinstance(problem, Problem):
        raise InputError(f"Expected a Problem, not {type(problem).__name__}. Make one with load(path) or Problem(...).")
    return problem._data


def given_keys(problem: Problem) -> Mapping[str, Any]:
    """A problem's keys as the user gave them, without `parts`."""
    return problem._given


def with_inputs(problem: Problem, paths: Sequence[Path], diagnostics: Sequence[Diagnostic] = ()) -> Problem:
    """A copy that records more input files, so that no output overwrites them, and any notes from reading them."""
    problem = copy.copy(problem)
    inputs = tuple(dict.fromkeys([*problem._data.inputs, *paths]))
    diagnostics = unsettled(problem._data, [*diagnostics, *problem._data.diagnostics])
    problem._data = dataclasses.replace(problem._data, inputs=inputs, diagnostics=diagnostics)
    return problem


def _snapshot(value: Any, tables: dict[int, Any]) -> Any:
    """A copy of the containers, so that the caller's later changes do not reach into the Problem.

    `tables` is the memo of `deepcopy`, so that a DataFrame which is given twice stays one.
    """
    if hasattr(value, "columns"):
        return copy.deepcopy(value, tables)
    if isinstance(value, Mapping):
        return {key: _snapshot(item, tables) for key, item in value.items()}
    return [_snapshot(item, tables) for item in value] if isinstance(value, list | tuple) else value
