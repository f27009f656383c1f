"""Series-parallel and modular reduction, which build the smallest search tree for some tied stages.

Two stages that act only in series, or only in parallel, affect the system through the reliability of the pair. So the
pair can be one stage, and only its nondominated combinations are needed.

Likewise a module, at any depth, affects the system only through its own chance of failing, and in a coherent structure
less is never worse. So its nondominated designs become the options of one stage in the module above. A module with too
many designs to list stays open: its layers go into the diagram above it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Flags, Floats, segment_min
from relmilp.common.deadline import Deadline
from relmilp.common.hazards import as_hazard
from relmilp.common.tolerances import TIE
from relmilp.common.tuning import TUNING
from relmilp.model.question import Question
from relmilp.model.structure.diagram import Diagram, Layer
from relmilp.model.structure.network import Network
from relmilp.model.system import System
from relmilp.search.networks.block_designs import list_block_designs
from relmilp.search.networks.tree import Alternatives, Terms, Tree
from relmilp.search.options.capacities import room_by_signed_resource
from relmilp.search.options.option_table import NoDesignError, Options
from relmilp.search.options.unit_ranges import coupled_stages

# With more scenarios, finding the nondominated designs takes longer than searching the module does.
_QUICK_SCENARIOS = 3
_MOST_PAIRS = 1_000_000
# Two stages are not merged if it takes more triples of nodes than this to confirm that they are a pair.
_MOST_TRIPLES = 50_000


def reduced_tree(
    system: System, question: Question, options: Options, stages: Sequence[int], prune: bool, deadline: Deadline
) -> Tree:
    """The reduced search tree of these stages, with all other stages at their least resource use.

    Without `prune`, nothing is merged and the tree holds every design.

    Raises:
        NoDesignError: a stage has no option that fits.
    """
    is_inside = np.isin(np.arange(system.parts.stage_count), stages)
    criteria = options.criteria(question.signed_resources)
    least = segment_min(criteria[1:], options.start)
    terms = Terms.of(options, question, is_inside)
    terms_outside = Terms.of(options, question, ~is_inside)
    whole_room = room_by_signed_resource(options, question)
    room = whole_room - least[:, ~is_inside].sum(axis=1) - terms_outside.least({}, 1)[:, 0]
    slack = room - least[:, is_inside].sum(axis=1) - terms.least({}, 1)[:, 0]
    by_stage = {stage: Alternatives.of_stage(options, criteria, stage).within(slack) for stage in stages}
    if not all(alternatives.size for alternatives in by_stage.values()):
        raise NoDesignError

    # A coupled stage's units count in a term as well, so none of its options dominates another.
    keep_apart = coupled_stages(system, question) | (not prune)
    reduction = _Reduction(options, question, by_stage, slack, keep_apart, deadline)
    networks = [reduction.diagram_of(network) for network in system.structure.networks if is_inside[network.stages[0]]]
    plain = [Layer.in_series(stage) for stage in stages if system.structure.plain[stage]]
    diagram = reduction.merged(Diagram((*plain, *(layer for network in networks for layer in network.layers))))
    return Tree(options, question, diagram, [by_stage[stage] for stage in diagram.stages], terms, room)


@dataclass
class _Reduction:
    options: Options
    question: Question
    #: Updated as layers are merged. A merged group is kept under its first stage.
    by_stage: dict[int, Alternatives]
    #: How much of each signed resource may be used above the least.
    slack: Floats
    keep_apart: Flags
    deadline: Deadline

    def __post_init__(self) -> None:
        self.by_stage |= {
            stage: self._pruned(alternatives)
            for stage, alternatives in self.by_stage.items()
            if not self.keep_apart[stage]
        }

    def diagram_of(self, network: Network) -> Diagram:
        """The network as one decision diagram, with as few layers as a quick reduction can leave."""
        still_open: dict[int, Diagram] = {}
        for module in network.modules:
            inner = {stage: still_open.pop(stage) for stage in module.stages if stage in still_open}
            diagram = module
            if inner:
                diagram = self.merged(module, but=list(inner)).with_inlined(inner)
            diagram = self.merged(diagram)
            listed = self._listed(diagram) if len(diagram.layers) > 1 else None
            if listed:
                self.by_stage[diagram.stages[0]] = listed
                diagram = Diagram((Layer.in_series(diagram.stages[0]),))
            if diagram.is_plain_stage:
                self.by_stage[module.stages[0]] = self.by_stage[diagram.stages[0]]
            else:
                still_open[module.stages[0]] = diagram
        top = network.modules[-1].stages[0]
        return still_open.get(top) or Diagram((Layer.in_series(top),))

    def merged(self, diagram: Diagram, but: Sequence[int] = ()) -> Diagram:
        """The diagram after series-parallel reduction. The stages in `but` are not merged."""
        keep_apart = self.keep_apart.copy()
        keep_apart[list(but)] = True
        return _merge_pairs(diagram, self.by_stage, self._pruned, keep_apart)

    def _pruned(self, alternatives: Alternatives) -> Alternatives:
        self.deadline.check()
        kept = alternatives.within(self.slack)
        if not kept.size:
            raise NoDesignError
        return kept.nondominated(self.options, self.question.signed_resources)

    def _listed(self, diagram: Diagram) -> Alternatives | None:
        """A module's nondominated designs, or None if that would take long."""
        if self.keep_apart[diagram.stages].any():
            return None
        alternatives = [self.by_stage[stage] for stage in diagram.stages]
        room = self.slack + sum(layer.use.min(axis=1) for layer in alternatives)
        no_terms = Terms.of(self.options, self.question, np.zeros(len(self.keep_apart), np.bool_))
        tree = Tree(self.options, self.question, diagram, alternatives, no_terms, room)
        designs = list_block_designs(tree, TUNING.designs_of_a_module, self.deadline, most_scenarios=_QUICK_SCENARIOS)
        if designs is None:
            return None
        return Alternatives(tree.choices(designs.picks).T, np.vstack([designs.loss, designs.use]))


def _merge_pairs(
    diagram: Diagram,
    by_stage: dict[int, Alternatives],
    prune: Callable[[Alternatives], Alternatives],
    keep_apart: Flags,
) -> Diagram:
    """Replace two stages that act only in series, or only in parallel, by their nondominated designs, repeatedly.

    `by_stage` is updated: a merged pair is kept under its first stage.
    """
    while len(diagram.layers) > 1 and not keep_apart[diagram.stages].all():
        removed: dict[int, bool] = {}
        touched: set[int] = set()
        for first, second, in_series in _series_and_parallel_pairs(diagram):
            free = not (keep_apart[[first, second]].any() or touched & {first, second})
            if free and by_stage[first].size * by_stage[second].size <= _MOST_PAIRS:
                by_stage[first] = prune(by_stage[first].merged(by_stage.pop(second), in_series))
                removed[second] = in_series
                touched |= {first, second}
        if not removed:
            break
        diagram = diagram.given(removed)
    return diagram


def _series_and_parallel_pairs(diagram: Diagram) -> list[tuple[int, int, bool]]:
    """The pairs of stages that act only in series (True) or only in parallel (False).

    A pair is in series if either failure alone leaves the same structure as both failing, and in parallel if the same
    holds for working. So the system has the same unreliability given that either fails, or that either works. Only
    pairs that pass this quick test are checked on the diagram.
    """
    fails = np.random.default_rng(0).uniform(0.05, 0.5, len(diagram.layers))
    given = diagram.conditional_outcomes(fails, 1 - fails)
    pairs = []
    for state, in_series in ((0, True), (1, False)):
        losses = as_hazard(*given[:, state].T)
        order = np.argsort(losses, kind="stable")
        is_tie = np.isclose(losses[order[1:]], losses[order[:-1]], rtol=TIE, atol=0)
        for place in np.flatnonzero(is_tie).tolist():
            first, second = sorted(order[place : place + 2].tolist())
            if _act_together(diagram, first, second, in_series):
                pairs.append((diagram.stages[first], diagram.stages[second], in_series))
    return pairs


def _act_together(diagram: Diagram, first: int, second: int, in_series: bool) -> bool:
    """Whether two layers act only in series or, if not `in_series`, only in parallel.

    Three cases are followed through every state of the other stages: only the first works, only the second works, and
    both fail (in series) or both work (in parallel). No two nodes of a layer have the same future, so the three cases
    leave the same structure only if they always end at the same node.
    """
    alike = not in_series
    states = {first: (True, False, alike), second: (False, True, alike)}
    nodes = np.tile(np.arange(diagram.widths[first]), (3, 1))
    for level, layer in enumerate(diagram.layers[first : second + 1], first):
        if level in states:
            nodes = np.where(np.array(states[level])[:, None], layer.if_works[nodes], layer.if_fails[nodes])
        else:
            nodes = np.unique(np.hstack([layer.if_fails[nodes], layer.if_works[nodes]]), axis=1)
        if nodes.shape[1] > _MOST_TRIPLES:
            return False
    return bool((nodes == nodes[0]).all())
