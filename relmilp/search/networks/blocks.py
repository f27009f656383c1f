"""Turn a system into a series: each block becomes one stage, whose options are the block's nondominated designs.

A *block* is a network, or a set of stages that a formula ties together. With each as one stage, the system is a
multiple-choice knapsack. `block_designs.py` lists a block's designs.
"""

import math
from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Decimals, Ints, starts_of
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError, listing
from relmilp.model.question import Question, SignedResource
from relmilp.model.structure.network import linked_groups
from relmilp.model.system import Design, System
from relmilp.search.networks.block_designs import Budget, list_block_designs
from relmilp.search.networks.reduction import reduced_tree
from relmilp.search.options.capacities import loss_capacity
from relmilp.search.options.option_table import Options, OptionTable
from relmilp.search.options.rounding import Rounding

MAX_PARTIAL_DESIGNS = 1_000_000
# Branch and bound suits a system that is nearly all one block; past this, the series methods win.
_MOST_STAGES_OUTSIDE = 3


class BlockTooLargeError(InputError):
    """A block has too many designs to list them as the options of one stage."""


@dataclass(frozen=True, eq=False)
class SeriesTable(OptionTable):
    """An option table in which each block is one stage. The plain stages come first, and then the blocks."""

    options: Options
    plain: Ints  # the index in `options` of each option of a plain stage
    blocks: list[Ints]  # for each block, the options of its stages (columns) in each of its designs

    def design(self, choice: Ints) -> Design:
        first = len(choice) - len(self.blocks)
        tied = [block[choice[stage] - self.start[stage]] for stage, block in enumerate(self.blocks, first)]
        return self.options.design(np.sort(np.concatenate([self.plain[choice[:first]], *tied])))

    def rounding(self, signed_resource: SignedResource) -> Rounding:
        return self.options.rounding(signed_resource)

    def _work_out_use(self, name: str, options: Ints) -> Decimals:
        amounts = np.empty(len(options), np.object_)
        is_plain = options < len(self.plain)
        amounts[is_plain] = self.options.exact_use(name, self.plain[options[is_plain]])
        for stage, block in enumerate(self.blocks, len(self.start) - 1 - len(self.blocks)):
            inside = self.stage[options] == stage
            if inside.any():
                amounts[inside] = self.options.exact_totals(name, block, options[inside] - self.start[stage])
        return amounts


def tied_groups(system: System, question: Question) -> list[list[int]]:
    """Return the stages of each block: those that a network or a formula across stages ties together."""
    links = [network.stages for network in system.structure.networks]
    couplings = [list(tie.stages) for name in question.resources for tie in system.resources[name].ties]
    return [sorted(group) for group in (linked_groups(links + couplings) if couplings else links)]


def is_mostly_one_block(system: System, question: Question) -> bool:
    """Whether one block holds all but a few of the stages, in which case branch and bound suits the system best."""
    largest = max(map(len, tied_groups(system, question)), default=0)
    return largest > 0 and system.parts.stage_count - largest <= _MOST_STAGES_OUTSIDE


def combinations_in(options: Options, group: list[int]) -> int:
    """Return the number of ways to choose one option for each stage of the group."""
    return math.prod(np.diff(options.start)[group].tolist())


def blocks_as_stages(
    system: System,
    question: Question,
    options: Options,
    deadline: Deadline,
    keep_all_up_to: float = 0,
    budgets: list[Budget] | None = None,
) -> OptionTable:
    """Return the option table in which each block is one stage, whose options are its nondominated designs.

    A block with at most `keep_all_up_to` combinations keeps its dominated designs too. `budgets` has an extra limit for
    each block.
    """
    groups = tied_groups(system, question)
    if not groups:
        return options
    plain = np.flatnonzero(~np.isin(options.stage, np.concatenate(groups)))
    sizes = np.delete(np.diff(options.start), np.concatenate(groups)).tolist()
    blocks = []
    losses = [options.loss[plain]]
    uses = {name: [use[plain]] for name, use in options.use.items()}
    # A resource with both a min and a max has two rows, and either gives its use.
    row_and_sign = {name: (row, sign) for row, (name, sign) in enumerate(question.signed_resources)}
    for index, group in enumerate(groups):
        prune = combinations_in(options, group) > keep_all_up_to
        tree = reduced_tree(system, question, options, group, prune, deadline)
        budget = budgets[index] if budgets else None
        designs = list_block_designs(tree, MAX_PARTIAL_DESIGNS, deadline, prune, loss_capacity(question), budget)
        if designs is None:
            raise BlockTooLargeError(
                f"The stages {listing(system.parts.names.stages[stage] for stage in group)} are tied together by the "
                "structure or a formula, and have too many designs to list "
                f"(the limit is {MAX_PARTIAL_DESIGNS:,} at a time). "
                'Lower their max_units, or use solve with solver "auto" or "branch-and-bound", which need no list.',
                "too-large",
            )
        blocks.append(tree.choices(designs.picks))
        sizes.append(designs.size)
        losses.append(designs.loss)
        for name, (row, sign) in row_and_sign.items():
            uses[name].append(sign * designs.use[row])
    use = {name: np.concatenate(pieces) for name, pieces in uses.items()}
    return SeriesTable(
        starts_of(np.array(sizes)), np.concatenate(losses), use, system.resources, options, plain, blocks
    )
