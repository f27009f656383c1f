"""From tied stages to the smallest search tree for them: each module becomes one stage, at any depth.

A module affects the system only through its own chance of failing, and in a coherent structure less is never worse. So
only its nondominated designs are needed, and they are the options of one stage in the module above. A module with too
many designs to list stays open: its layers go into the diagram above it.

The alternatives at each layer of a diagram: a stage's options or, after series-parallel reduction, a group's.

Two stages that act only in series, or only in parallel, affect the system through the reliability of the pair. So the
pair can be one stage, and only its nondominated combinations are needed.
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
from relmilp.search.networks.listing import designs_of
from relmilp.search.networks.tree import Alternatives, Terms, Tree
from relmilp.search.options.capacities import room_by_signed_resource
from relmilp.search.options.option_table import NoDesignError, Options
from relmilp.search.options.unit_ranges import coupled_stages

# With more, finding the nondominated designs takes longer than searching the module does.
_QUICK_SCENARIOS = 3
_MOST_PAIRS = 1_000_000
# A pair that takes more than this to confirm is left apart.
_MOST_TRIPLES = 50_000


def tree_of(
    system: System, question: Question, options: Options, stages: Sequence[int], prune: bool, deadline: Deadline
) -> Tree:
    """The tree of these stages, with all others at their least use. Without `prune`, it holds every design.

    Raises:
        NoDesignError: a stage has no option that fits.
    """
    is_inside = np.isin(np.arange(system.parts.stage_count), stages)
    criteria = options.criteria(question.signed_resources)
    least = segment_min(criteria[1:], options.start)
    terms, other_terms = (Terms.of(options, question, side) for side in (is_inside, ~is_inside))
    room = (
        room_by_signed_resource(options, question) - least[:, ~is_inside].sum(axis=1) - other_terms.least({}, 1)[:, 0]
    )
    slack = room - least[:, is_inside].sum(axis=1) - terms.least({}, 1)[:, 0]
    by_stage = {stage: Alternatives.of_stage(options, criteria, stage).within(slack) for stage in stages}
    if not all(own.size for own in by_stage.values()):
        raise NoDesignError

    # A coupled stage's units count in a term as well, so none of its options dominates another.
    keep_apart = coupled_stages(system, question) | (not prune)
    reduction = _Reduction(options, question, by_stage, slack, keep_apart, deadline)
    networks = [reduction.of(network) for network in system.structure.networks if is_inside[network.stages[0]]]
    plain = [Layer.in_series(stage) for stage in stages if system.structure.plain[stage]]
    diagram = reduction.merged(Diagram((*plain, *(layer for network in networks for layer in network.layers))))
    return Tree(options, question, diagram, [by_stage[stage] for stage in diagram.stages], terms, room)


@dataclass
class _Reduction:
    options: Options
    question: Question
    #: It is updated as layers are joined: the first stage of a group stands for all.
    by_stage: dict[int, Alternatives]
    #: Of each sense, what may be used above the least.
    slack: Floats
    keep_apart: Flags
    deadline: Deadline

    def __post_init__(self) -> None:
        self.by_stage |= {
            stage: self._pruned(own) for stage, own in self.by_stage.items() if not self.keep_apart[stage]
        }

    def of(self, network: Network) -> Diagram:
        """The network as one diagram, with as few layers as can be had quickly."""
        still_open: dict[int, Diagram] = {}
        for module in network.modules:
            inner = {stage: still_open.pop(stage) for stage in module.stages if stage in still_open}
            diagram = self.merged(self.merged(module, but=list(inner)).with_inlined(inner) if inner else module)
            if len(diagram.layers) > 1 and (listed := self._listed(diagram)):
                self.by_stage[diagram.stages[0]] = listed
                diagram = Diagram((Layer.in_series(diagram.stages[0]),))
            if diagram.is_plain_stage:
                self.by_stage[module.stages[0]] = self.by_stage[diagram.stages[0]]
            else:
                still_open[module.stages[0]] = diagram
        top = network.modules[-1].stages[0]
        return still_open.get(top) or Diagram((Layer.in_series(top),))

    def merged(self, diagram: Diagram, but: Sequence[int] = ()) -> Diagram:
        keep_apart = self.keep_apart.copy()
        keep_apart[list(but)] = True
        return merge_pairs(diagram, self.by_stage, self._pruned, keep_apart)

    def _pruned(self, own: Alternatives) -> Alternatives:
        self.deadline.check()
        if not (kept := own.within(self.slack)).size:
            raise NoDesignError
        return kept.nondominated(self.options, self.question.signed_resources)

    def _listed(self, diagram: Diagram) -> Alternatives | None:
        """A module's nondominated designs, or None if that would take long."""
        if self.keep_apart[diagram.stages].any():
            return None
        alternatives = [self.by_stage[stage] for stage in diagram.stages]
        room = self.slack + sum(own.use.min(axis=1) for own in alternatives)
        no_terms = Terms.of(self.options, self.question, np.zeros(len(self.keep_apart), np.bool_))
        tree = Tree(self.options, self.question, diagram, alternatives, no_terms, room)
        designs = designs_of(tree, TUNING.designs_of_a_module, self.deadline, most_scenarios=_QUICK_SCENARIOS)
        if designs is None:
            return None
        return Alternatives(tree.choices(designs.picks).T, np.vstack([designs.loss, designs.use]))


def merge_pairs(
    diagram: Diagram,
    by_stage: dict[int, Alternatives],
    prune: Callable[[Alternatives], Alternatives],
    keep_apart: Flags,
) -> Diagram:
    """Replace two stages that act only in series, or only in parallel, by their nondominated designs, repeatedly.

    `by_stage` is updated: the first stage of a pair stands for both.
    """
    while len(diagram.layers) > 1 and not keep_apart[diagram.stages].all():
        settled: dict[int, bool] = {}
        touched: set[int] = set()
        for first, second, in_series in _pairs(diagram):
            free = not (keep_apart[[first, second]].any() or touched & {first, second})
            if free and by_stage[first].size * by_stage[second].size <= _MOST_PAIRS:
                by_stage[first] = prune(by_stage[first].merged(by_stage.pop(second), in_series))
                settled[second] = in_series
                touched |= {first, second}
        if not settled:
            break
        diagram = diagram.given(settled)
    return diagram


def _pairs(diagram: Diagram) -> list[tuple[int, int, bool]]:
    """Pairs of stages that act only together, each with whether it is in series.

    A pair is in series if either failure alone leaves the same structure as both, and in parallel if either's working
    does. So the two have the same unreliability given their failure, or given their working. That screens the pairs.
    """
    fails = np.random.default_rng(0).uniform(0.05, 0.5, len(diagram.layers))
    given = diagram.given_each_fate(fails, 1 - fails)
    found = []
    for fate, in_series in ((0, True), (1, False)):
        losses = as_hazard(*given[:, fate].T)
        order = np.argsort(losses, kind="stable")
        is_tie = np.isclose(losses[order[1:]], losses[order[:-1]], rtol=TIE, atol=0)
        for place in np.flatnonzero(is_tie).tolist():
            first, second = sorted(order[place : place + 2].tolist())
            if _act_together(diagram, first, second, in_series):
                found.append((diagram.stages[first], diagram.stages[second], in_series))
    return found


def _act_together(diagram: Diagram, first: int, second: int, in_series: bool) -> bool:
    """Follows every fate of the other stages, with the first's working alone, the second's, and with the pair alike.

    No two nodes of a layer have the same future, so the three leave one structure only if they always end at one node.
    """
    alike = not in_series
    fates = {first: (True, False, alike), second: (False, True, alike)}
    nodes = np.tile(np.arange(diagram.widths[first]), (3, 1))
    for level, layer in enumerate(diagram.layers[first : second + 1], first):
        if level in fates:
            nodes = np.where(np.array(fates[level])[:, None], layer.if_works[nodes], layer.if_fails[nodes])
        else:
            nodes = np.unique(np.hstack([layer.if_fails[nodes], layer.if_works[nodes]]), axis=1)
        if nodes.shape[1] > _MOST_TRIPLES:
            return False
    return bool((nodes == nodes[0]).all())
