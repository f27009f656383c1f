"""Names and expressions for an exported model, in the user's terms.

A stage of the model is one of the user's stages, or a block of several. Its *members* array has a row for each of its
options and a column for each of the user's stages in it, and holds the option that the user's stage then takes.
"""

from collections.abc import Hashable, Iterator, Sequence
from functools import partial

import numpy as np

from relmilp.analysis.solving.site_targets.export import Placements
from relmilp.analysis.stage_rows import units_to_buy
from relmilp.common.arrays import Floats, Ints, starts_of
from relmilp.milp.labels import Expression, Labels, expression, variable_keys
from relmilp.milp.zero_one import ZeroOneModel
from relmilp.model.coupling import Count
from relmilp.model.parts import Parts
from relmilp.model.question import SignedResource
from relmilp.model.system import Design
from relmilp.reading.problem_data import ProblemData
from relmilp.search.networks.blocks import SeriesTable
from relmilp.search.options.option_table import Options, OptionTable


def model_labels(
    problem: ProblemData, table: OptionTable, model: ZeroOneModel, signed_resources: Sequence[SignedResource]
) -> Labels:
    """The names of an exported model's variables and limits, and its expressions such as `units` and `use`."""
    options = _options_of(table)
    parts = problem.system.parts
    names = parts.names.stages
    members = _members(table, options)
    by_stage = partial(_expressions_by_stage, model, options, members)

    def by_name(values: Ints) -> dict[str, Expression]:
        encoded = by_stage(values)
        return {name: encoded[stage] for stage, name in enumerate(names)}

    part_units: dict[tuple[str, str], Expression] = {}
    uses: dict[tuple[str, str], Expression] = {}
    for part_of_stage, counts in _units_by_place(parts, options):
        for expressions, values in ((part_units, counts), (uses, np.minimum(counts, 1))):
            encoded = by_stage(values)
            expressions |= {(names[stage], part): encoded[stage] for stage, part in part_of_stage.items()}

    def total(values: Floats, constant: float = 0.0) -> Expression:
        coefficients, constants = model.encoding.linear(values)
        return expression(coefficients, constants.sum() + constant)

    use = {}
    for name, ticks in table.use.items():
        resource = problem.system.resources[name]
        use[name] = total(resource.in_user_units(ticks), float(resource.constant))
    return Labels(
        title=problem.name,
        keys=variable_keys(model, *option_keys(problem, table)),
        limits=[problem.question.name_of(name) if sign > 0 else f"{name} min" for name, sign in signed_resources],
        units=by_name(options.units),
        spares=by_name(np.maximum(options.units - parts.quantity[_first_rows(options)], 0)),
        to_buy=by_name(_to_buy(parts, options)),
        part_units=part_units,
        uses=uses,
        use=use,
        hazard=total(table.loss),
    )


def _first_rows(options: Options) -> Ints:
    """For each option, the table row of its part. For a mix, the row of its stage's first part."""
    rows = options.row.copy()
    rows[rows < 0] = options.mix_rows[-1 - rows[rows < 0], 0]
    return rows


def _to_buy(parts: Parts, options: Options) -> Ints:
    to_buy = np.zeros(len(options.row), np.int64)
    is_mix = options.row < 0
    to_buy[~is_mix] = units_to_buy(parts, Design(options.row[~is_mix], options.units[~is_mix]))
    mixes = -1 - options.row[is_mix]
    of_each_part = units_to_buy(parts, Design(options.mix_rows[mixes], options.mix_counts[mixes]))
    to_buy[is_mix] = of_each_part.sum(axis=1)
    return to_buy


def _members(table: OptionTable, options: Options) -> list[Ints]:
    """The members array of each stage of the model: see the top of this file."""
    alone = [of_stage[:, None] for of_stage in np.split(np.arange(len(options.loss)), options.start[1:-1])]
    if isinstance(table, SeriesTable):
        return [alone[stage] for stage in np.unique(options.stage[table.plain])] + table.blocks
    return alone


def option_keys(problem: ProblemData, table: OptionTable) -> tuple[list[str], list[Hashable]]:
    """The name of each of the model's stages, and of each of its options. A block's joins those of its stages."""
    options = _options_of(table)
    members = _members(table, options)
    stages = problem.system.parts.names.stages
    stage_names = ["+".join(stages[stage] for stage in options.stage[picks[0]]) for picks in members]
    option_names = _option_names(problem, options)
    named = ([option_names[option] for option in row] for picks in members for row in picks.tolist())
    return stage_names, [names[0] if len(names) == 1 else ", ".join(map(str, names)) for names in named]


def _options_of(table: OptionTable) -> Options:
    """The options of the user's own stages, before any were tied into blocks."""
    options = table.options if isinstance(table, SeriesTable) else table
    assert isinstance(options, Options)
    return options


def _units_by_place(parts: Parts, options: Options) -> Iterator[tuple[dict[int, str], Ints]]:
    """For k = 0, 1 and so on: the name of each stage's kth alternative part, and that part's units in every option."""
    places: list[dict[str, int]] = [{} for _ in range(parts.stage_count)]
    named = zip(parts.stage.tolist(), parts.names.parts, strict=True)
    place_of_row = np.array([places[stage].setdefault(part, len(places[stage])) for stage, part in named])
    for place in range(place_of_row.max() + 1):
        rows = np.flatnonzero(place_of_row == place).tolist()
        units = options.counted(Count("", 0, tuple(rows)), np.arange(len(options.units)))
        yield {int(parts.stage[row]): parts.names.parts[row] for row in rows}, units


def _expressions_by_stage(
    model: ZeroOneModel, options: Options, members: list[Ints], values: Ints
) -> dict[int, Expression]:
    """For each of the user's stages, a linear expression for the `values` entry of its chosen option.

    One pass encodes the first member of every model stage, the next pass the second member, and so on.
    """
    encoding = model.encoding
    expressions = {}
    first_variable = starts_of(np.bincount(encoding.stage[encoding.option], minlength=len(members)))
    for column in range(max(picks.shape[1] for picks in members)):
        # A model stage with fewer members repeats its last, to keep the other stages' places.
        counts = [values[picks[:, min(column, picks.shape[1] - 1)]] for picks in members]
        coefficients, constants = encoding.linear(np.concatenate(counts).astype(np.float64))
        for model_stage, picks in enumerate(members):
            if column < picks.shape[1]:
                first, after = first_variable[model_stage : model_stage + 2]
                user_stage = int(options.stage[picks[0, column]])
                expressions[user_stage] = expression(coefficients[first:after], constants[model_stage], first)
    return expressions


def _option_names(problem: ProblemData, options: Options) -> list[Hashable]:
    """Each option's name: its number of units or, where that is ambiguous, its parts or its placement at sites."""
    parts = problem.system.parts
    if isinstance(options, Placements) and parts.sites:
        sites = parts.sites.names
        placed = [", ".join(map("{} {}".format, sites, units)) for units in options.placement.tolist()]
        if len(parts) > parts.stage_count:
            placed = [f"{parts.names.parts[row]}: {text}" for row, text in zip(options.row, placed, strict=True)]
        return list(placed)
    names: list[Hashable] = list(options.units.tolist())
    for stage in np.flatnonzero(np.bincount(parts.stage) > 1).tolist():
        if len({parts.names.parts[row] for row in parts.names.rows_of(stage)}) > 1:
            for option in range(options.start[stage], options.start[stage + 1]):
                design = options.design(np.array([option]))
                pairs = zip(design.counts, design.rows, strict=True)
                names[option] = " + ".join(f"{count} x {parts.names.parts[row]}" for count, row in pairs)
    return names
