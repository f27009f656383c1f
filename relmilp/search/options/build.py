"""Build the option table from each row's range of units."""

import numpy as np

from relmilp.common.arrays import Ints, ranges, starts_of, widening_steps
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError
from relmilp.model.question import Question
from relmilp.model.system import System
from relmilp.search.options.bound_tightening import stage_room
from relmilp.search.options.capacities import capacities, widened_target
from relmilp.search.options.mixing import Mixer
from relmilp.search.options.option_table import NoDesignError, Options
from relmilp.search.options.unit_ranges import ENDLESS, UnitRanges, coupled_stages

MAX_OPTIONS = 20_000_000
_CHUNK = 65_536


def build_options(system: System, question: Question, bounds: UnitRanges, prune: bool, deadline: Deadline) -> Options:
    """Return the table of every option within the ranges. `prune` drops dominated mixes, which can be very many."""
    parts = system.parts
    order = parts.names.rows_by_stage
    rows = order[parts.allowed[order] & ~parts.mixes[order]]
    sizes = bounds.last[rows] - bounds.first[rows] + 1
    if sizes.sum() > MAX_OPTIONS:
        raise InputError(
            f"The problem has more than the limit of {MAX_OPTIONS:,} options. Set max_units or max_spares, "
            f"starting with {parts.place(rows[sizes.argmax()])}, which has {sizes.max():,.0f} options.",
            "too-large",
        )
    row = np.repeat(rows, sizes.astype(np.int64))
    units = ranges(bounds.first[rows], sizes.astype(np.int64))
    if not parts.lowest.all():
        useful = (units == 0) | (units >= parts.quantity[row]) | parts.is_fixed[row]
        row = row[useful]
        units = units[useful]
    options = options_at(system, question, row, units, deadline)
    if parts.mixes.any():
        options = _with_mixes(options, system, question, bounds, prune, deadline)
    return admissible(system, options)


def options_at(system: System, question: Question, row: Ints, units: Ints, deadline: Deadline) -> Options:
    """Return a table with one option for each given row and number of units. The rows must be in stage order."""
    parts = system.parts
    losses = np.empty(len(row))
    use = {name: np.empty(len(row)) for name in question.resources}
    # In pieces that fit the processor's cache, with the deadline checked between them.
    for at in range(0, len(row), _CHUNK):
        deadline.check()
        piece = slice(at, at + _CHUNK)
        losses[piece] = parts.loss(row[piece], units[piece])
        for name, amounts in use.items():
            amounts[piece] = system.resources[name].use(row[piece], units[piece])
    no_mixes = np.zeros((0, 1), np.int64)
    start = starts_of(np.bincount(parts.stage[row], minlength=parts.stage_count))
    options = Options(start, losses, use, system.resources, units, row, no_mixes, no_mixes)
    return options.take(np.flatnonzero(np.isfinite(losses))) if np.isinf(losses).any() else options


def sampled_options(system: System, question: Question, bounds: UnitRanges, per_row: int) -> Options:
    """Return a table of up to `per_row` options for each row: both ends of its range, and widening steps between.

    It has no mixes.
    """
    parts = system.parts
    rows = parts.names.rows_by_stage[parts.allowed[parts.names.rows_by_stage]]
    span = np.minimum(bounds.last[rows] - bounds.first[rows], ENDLESS)[:, None]
    steps = np.minimum(widening_steps(span + 1, per_row), span).astype(np.int64)
    units = bounds.first[rows, None] + steps
    # Fewer units than the quantity are no better than none.
    is_useful = (units == 0) | (units >= parts.quantity[rows, None]) | parts.is_fixed[rows, None]
    units = np.where(is_useful, units, parts.quantity[rows, None])
    is_new = np.diff(units, axis=1, prepend=-1) > 0
    return options_at(system, question, np.repeat(rows, is_new.sum(axis=1)), units[is_new], Deadline.unstoppable())


def admissible(system: System, options: Options) -> Options:
    """Return the options that can be bought and meet their stage's target, with rules on parts added to their use.

    Raises NoDesignError if that leaves a stage with none.
    """
    parts = system.parts
    if (parts.next_size > parts.lowest + 1).any():
        is_a_mix = options.row < 0
        options = options.take(np.flatnonzero(is_a_mix | parts.is_on_offer(options.row * ~is_a_mix, options.units)))
    if parts.has_stage_targets:
        meets_target = options.loss <= widened_target(parts.stage_max_loss)[options.stage]
        options = options.take(np.flatnonzero(meets_target))
    if not np.diff(options.start).all():
        raise NoDesignError
    for name, amounts in options.use.items():
        # In decimals, since the terms on a stage's parts may cancel the rest of its use.
        if stages := list(system.resources[name].terms_of_stage):
            ruled = np.flatnonzero(np.isin(options.stage, stages))
            amounts[ruled] = options.exact_use(name, ruled).astype(np.float64)
    return options


def _with_mixes(
    plain: Options, system: System, question: Question, bounds: UnitRanges, prune: bool, deadline: Deadline
) -> Options:
    """Return the table with the options that mix unlike parts added to their stages."""
    parts = system.parts
    limits = capacities(system.resources, question)
    room = {limit.signed_resource: stage_room(parts, bounds, limit) for limit in limits}
    mixer = Mixer(system, question, bounds, room, deadline)
    coupled = coupled_stages(system, question)
    groups: list[Ints] = []
    for stage in np.unique(parts.stage[parts.mixes]).tolist():
        rows = parts.names.rows_of(stage)
        groups.append(rows[parts.mixes[rows]])
    mixes_by_stage = [mixer.mixes(rows, prune, across_sizes=not coupled[parts.stage[rows[0]]]) for rows in groups]

    start = starts_of(np.array([len(mixes.loss) for mixes in mixes_by_stage]))
    mix_rows, mix_counts = np.zeros((2, start[-1], max(map(len, groups))), np.int64)
    for rows, mixes, first, last in zip(groups, mixes_by_stage, start[:-1], start[1:], strict=True):
        mix_rows[first:last, : len(rows)] = rows
        mix_counts[first:last, : len(rows)] = mixes.counts
    stage = np.concatenate([plain.stage, parts.stage[mix_rows[:, 0]]])
    order = np.argsort(stage, kind="stable")
    return Options(
        starts_of(np.bincount(stage, minlength=parts.stage_count)),
        np.concatenate([plain.loss, *(mixes.loss for mixes in mixes_by_stage)])[order],
        {
            name: np.concatenate([plain.use[name], *(mixes.use[i] for mixes in mixes_by_stage)])[order]
            for i, name in enumerate(question.resources)
        },
        system.resources,
        np.concatenate([plain.units, mix_counts.sum(axis=1)])[order],
        np.concatenate([plain.row, -1 - np.arange(start[-1])])[order],
        mix_rows,
        mix_counts,
    )
