"""Best-first branch and bound for a meshed network, whose diagram is too wide for the tree search.

A node is a *box*: for each *layer*, which is one variable of the decision diagram, a range of its options in order of
strength (`boxes.py`). For each box:

1. `cut_sum.py` gives a function, convex in the strengths, below the log-unreliability of the box's wanted designs.
2. `interior_point.py` minimises it under the limits, and gives a bound and a reduced cost for each option.
   `integrality_gain.py` raises that bound where the likeliest cuts have few strengths.
3. The box is pruned if its bound is too high, and otherwise shrunk by reduced-cost fixing.
4. One layer's range is split in two. A box of one design is evaluated exactly, on the diagram.

A *wanted* design is one that could still join the incumbents: it fits their `room`, and is no more unreliable than
`max_unreliability`. To minimise a resource, the incumbent tightens the room, and the target sets the unreliability.

Invariant: every wanted design that has not been evaluated lies in an open box, and is no better than that box's bound.
"""

import heapq
import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.deadline import Deadline
from relmilp.common.threads import on_one_thread
from relmilp.common.tolerances import EPSILON, LOOSE_ROUNDING, SMALLEST_LOSS, TINY
from relmilp.common.tuning import TUNING
from relmilp.search.networks.cut_sets import likeliest_cuts
from relmilp.search.networks.incumbents import Incumbents
from relmilp.search.networks.mesh.boxes import Mesh
from relmilp.search.networks.mesh.cut_sum import CutSum
from relmilp.search.networks.mesh.integrality_gain import IntegralityGain
from relmilp.search.networks.mesh.interior_point import Relaxation, Tangent
from relmilp.search.networks.mesh.local_search import LocalSearch
from relmilp.search.networks.tree import Tree

_MOST_CUTS = 1500
_FIRST_CUTS = 500
_CHAINS = 48
_NODES_OF_ALL_CHAINS = 200_000
_ROOT_STEPS = 80
_BOX_STEPS = 20
_LATER_MOVES = 25
# When to search locally, and when to renew the cuts, in batches.
_LOCAL_SEARCH_EVERY = 16
_RENEWALS = (16, 64, 256, 1024)
# A batch's matrices hold at most this many numbers.
_MOST_ENTRIES = 1_000_000
# Rough measurements of the seconds for a batch: fixed, and for each pair of a box and a cut.
_BATCH_SECONDS = 0.01
_CUT_SECONDS = 5e-7
_LEAST_GAIN = 1e-4
_LONGEST_MOVE = 5


class _Box(NamedTuple):
    bound: float
    number: int
    first: Ints
    last: Ints
    #: Where its parent's relaxation ended.
    strengths: Floats
    multipliers: Floats


class MeshSearch:
    """Best-first branch and bound on the cut sets of a meshed network, advanced one batch at a time by `step`."""

    @on_one_thread()
    def __init__(self, tree: Tree, incumbents: Incumbents, deadline: Deadline) -> None:
        self._mesh = Mesh(tree)
        self._incumbents = incumbents
        self._deadline = deadline
        incumbents.may_see_duplicates = True
        self._random = np.random.default_rng(0)
        self._numbers = itertools.count()
        self._batches = 0
        first, last = (ends[:, 0] for ends in self._mesh.whole_box)
        # Where a stage may be left out, its weakest option would make every cut as likely as any other.
        self._strengths = np.clip(1.0, self._mesh.strength[first], self._mesh.strength[last])
        self._multipliers = np.ones(len(tree.room))
        self._chains = min(_CHAINS, 4 + _NODES_OF_ALL_CHAINS // sum(tree.diagram.widths))
        self._cuts = np.zeros((0, len(first)), np.bool_)
        self._has_every_cut = False
        self._most_open = TUNING.open_layers // max(len(first), 40)
        self._batch_size = min(TUNING.mesh_batch, max(_MOST_ENTRIES // len(first) ** 2, 4))
        self._open: list[_Box] = []
        self._newest: list[_Box] = []
        if (self._incumbents.room >= self._mesh.least).all() and self._log_wanted > -math.inf:
            bound = self._solve_root()
            self._open.append(_Box(bound, next(self._numbers), first, last, self._strengths, self._multipliers))

    @property
    def bound(self) -> float:
        """A lower bound on the first objective of any design still to be found that could join the incumbents."""
        return min((box.bound for box in (*self._open[:1], *self._newest)), default=math.inf)

    @property
    def _log_wanted(self) -> float:
        """The highest log-unreliability that a new incumbent may have, or -inf if no design could be one.

        A limit of 0 still admits the designs that never fail. Their strengths are capped at -ln TINY, so their bound is
        a little above 0, and well under SMALLEST_LOSS.
        """
        most = self._incumbents.max_unreliability
        return math.log(max(most, SMALLEST_LOSS)) if most >= 0 else -math.inf

    @property
    def _slack(self) -> Floats:
        """How much of each signed resource a design may use above the least. Above 0, since it is a divisor."""
        most = np.maximum.reduceat(self._mesh.extra, self._mesh.start[:-1], axis=1).sum(axis=1)
        slack = self._incumbents.room - self._mesh.least
        return np.asarray(np.clip(slack, np.sqrt(LOOSE_ROUNDING) * most + TINY, 1e100))

    def _relaxation(self) -> Relaxation:
        return Relaxation(self._mesh, self._cut_sum, self._mesh.extra / self._slack[:, None])

    def _tangents(self, first: Ints, last: Ints, guess: Floats, multipliers: Floats, steps: int) -> Tangent:
        """Bound these boxes by their relaxations, starting from a guess at the strengths and the multipliers."""
        weakest = self._mesh.strength[first]
        strongest = self._mesh.strength[last]
        guess = np.clip(guess, weakest, strongest)
        log_weights = self._cut_sum.log_weights(weakest, strongest, guess, self._log_wanted)
        return self._relaxation().solve(first, last, log_weights, guess, multipliers, self._log_wanted, steps)

    def _solve_root(self) -> float:
        """Bound the whole box. Cuts are chosen, relaxed and searched locally in turn, as each helps the others."""
        mesh = self._mesh
        incumbents = self._incumbents
        bound = -math.inf
        self._renew_cuts(self._strengths[:, None], _FIRST_CUTS)
        if incumbents.row is not None:
            # Until a design sets a cutoff, nothing keeps the relaxed design from the strongest options.
            self._search_locally(np.tile(self._strengths[:, None], 2), 2 * len(self._strengths))
        for moves, count in TUNING.root_rounds:
            guess = self._strengths[:, None], self._multipliers[:, None]
            root = self._tangents(*mesh.whole_box, *guess, _ROOT_STEPS)
            if root.bound[0] > self._log_wanted:
                return math.inf
            bound = max(bound, float(self._as_objective(root, np.zeros(1))[0]))
            # Weights of 1 give no bound, but a better design to start from where the weakest options are poor.
            guide = self._relaxation().solve(*mesh.whole_box, np.zeros((len(self._cuts), 1)), *guess, 0, _ROOT_STEPS)
            self._strengths = guide.strengths[:, 0]
            self._multipliers = guide.multipliers[:, 0]
            self._search_locally(np.tile(guide.strengths, self._chains), moves)
            if self._deadline.expired or incumbents.cutoff < bound:
                break
            self._renew_cuts(self._strengths[:, None], count)
        return bound

    def _renew_cuts(self, samples: Floats, count: int) -> None:
        """Choose anew the `count` cut sets with the largest shares in these designs (columns), largest first."""
        mesh = self._mesh
        known = len(self._cuts)
        more = [] if self._has_every_cut else [likeliest_cuts(mesh.tree.diagram, sample, count) for sample in samples.T]
        cuts, places = np.unique(np.vstack([self._cuts, *more]), axis=0, return_index=True)
        self._has_every_cut |= len(cuts) < count // 2
        merit = _sum_of_shares(cuts, samples)
        # A relaxed design neglects the cuts that were missing, so those alone could crowd out all that held it up.
        merit[places < known] += _sum_of_shares(cuts[places < known], samples)
        self._cuts = cuts[np.argsort(-merit, kind="stable")[:count]]
        weakest, strongest = (mesh.strength[ends[:, 0]] for ends in mesh.whole_box)
        self._cut_sum = CutSum(self._cuts, weakest, strongest, max(self._incumbents.max_unreliability, SMALLEST_LOSS))
        self._integrality = IntegralityGain(mesh, self._cuts)

    def _search_locally(self, starts: Floats, moves: int) -> None:
        mesh = self._mesh
        incumbents = self._incumbents
        target = -1.0 if incumbents.row is None else incumbents.max_unreliability
        search = LocalSearch(mesh, self._slack, self._multipliers, incumbents.row, target)
        if mesh.can_leave_out:
            starts = np.hstack([starts, search.along_paths(starts.shape[1], self._random)])
        designs = search.improved(search.rounded(starts, self._random), moves, self._random, self._deadline)
        incumbents.record(mesh.evaluated(np.unique(designs, axis=1)))

    @on_one_thread()
    def step(self) -> float:
        """Bound and split one batch of boxes. Returns estimated seconds, which are the same in every run."""
        boxes = self._next_boxes()
        if boxes:
            bounds, _, *columns = (np.array(field).T for field in zip(*boxes, strict=True))
            self._process(bounds, *columns)
        return _BATCH_SECONDS + _CUT_SECONDS * len(boxes) * len(self._cuts)

    def _next_boxes(self) -> list[_Box]:
        boxes: list[_Box] = []
        while len(boxes) < self._batch_size and (self._open or self._newest):
            box = self._newest.pop() if self._newest else heapq.heappop(self._open)
            if box.bound <= self._incumbents.cutoff:
                boxes.append(box)
        return boxes

    def _process(self, bounds: Floats, first: Ints, last: Ints, guess: Floats, multipliers: Floats) -> None:
        """Evaluate, prune, shrink or split each of these boxes."""
        mesh = self._mesh
        incumbents = self._incumbents
        are_designs = (first == last).all(axis=0)
        if are_designs.any():
            incumbents.record(mesh.evaluated(first[:, are_designs]))
        if self._log_wanted == -math.inf:
            return
        # A box whose lightest options are too heavy holds no design.
        lightest = mesh.least_extra(first, last)
        may_fit = (lightest - LOOSE_ROUNDING * np.abs(lightest) <= (incumbents.room - mesh.least)[:, None]).all(axis=0)
        kept = np.flatnonzero(may_fit & ~are_designs)
        if not kept.size:
            return
        bounds = bounds[kept]
        first = first[:, kept]
        last = last[:, kept]
        tangent = self._tangents(first, last, guess[:, kept], multipliers[:, kept], _BOX_STEPS)
        gain = self._integrality.gain(tangent.shares, tangent.strengths, self._log_wanted - tangent.value)
        bounds = np.fmax(bounds, self._as_objective(tangent, gain))
        tangent = replace(tangent, bound=tangent.bound + gain)
        kept = np.flatnonzero(~(tangent.bound > self._log_wanted))
        if not kept.size:
            return
        tangent = tangent.take(kept)
        bounds = bounds[kept]
        first = first[:, kept]
        last = last[:, kept]
        # An option whose reduced cost alone takes the bound past what is wanted is in no wanted design.
        is_ruled_out = tangent.bound + tangent.reduced > self._log_wanted
        first, last = mesh.enclosing_box(mesh.inside(first, last) & ~is_ruled_out)
        self._branch(bounds, first, last, tangent)
        self._batches += 1
        if self._batches % _LOCAL_SEARCH_EVERY == _LOCAL_SEARCH_EVERY // 2:
            self._search_locally(self._local_search_starts(tangent.strengths), _LATER_MOVES)
        if self._batches in _RENEWALS:
            self._renew_cuts(tangent.strengths[:, :: 1 + len(kept) // 5], _MOST_CUTS)

    def _local_search_starts(self, relaxed: Floats) -> Floats:
        """Starting points for the local search: half are relaxed designs, and half the best design so far."""
        starts = relaxed[:, : self._chains]
        best = self._incumbents.designs
        if best is None:
            return starts
        alternatives = self._mesh.tree.alternatives
        fails = np.array([layer.chances[0][pick] for layer, pick in zip(alternatives, best.picks[:, 0], strict=True)])
        best_strengths = -np.log(np.maximum(fails, TINY))
        return np.where(np.arange(starts.shape[1]) % 2, best_strengths[:, None], starts)

    def _as_objective(self, tangent: Tangent, gain: Floats) -> Floats:
        """The tangent's bound on the log-unreliability, with its gain, as a bound on the first objective."""
        to_spare = self._log_wanted - tangent.bound - gain
        row = self._incumbents.row
        if row is None:
            # The second is Q / W >= 1 + L(s) - ln W + gain, from `integrality_gain.py`. It holds for any W.
            least = np.maximum(np.exp(np.minimum(tangent.bound, 0)), math.exp(self._log_wanted) * (1 - to_spare))
            return np.where(least > SMALLEST_LOSS, -np.log1p(-np.minimum(least, 1 - EPSILON)), 0)
        # A design that uses the share u of this slack has ln Q >= bound + multiplier (1 - u).
        # So a wanted design has 1 - u <= (log_wanted - bound) / multiplier.
        spared = np.minimum(to_spare / (tangent.multipliers[row] + TINY) + LOOSE_ROUNDING, 1)
        return np.asarray(self._mesh.least[row] + self._slack[row] * (1 - spared))

    def _branch(self, bounds: Floats, first: Ints, last: Ints, tangent: Tangent) -> None:
        """Split each box in two and queue the halves. A box of one design is queued whole, to be evaluated."""
        for box, option in enumerate(self._best_splits(first, last, tangent).tolist()):
            lower_first = first[:, box].copy()
            lower_last = last[:, box].copy()
            halves = [(lower_first, lower_last)]
            if (lower_first < lower_last).any():
                upper_first = lower_first.copy()
                upper_last = lower_last.copy()
                lower_last[self._mesh.layer[option]] = option
                upper_first[self._mesh.layer[option]] = option + 1
                halves.append((upper_first, upper_last))
            relaxed = tangent.strengths[:, box].copy(), tangent.multipliers[:, box].copy()
            for half in halves:
                child = _Box(float(bounds[box]), next(self._numbers), *half, *relaxed)
                if len(self._open) < self._most_open:
                    heapq.heappush(self._open, child)
                else:
                    self._newest.append(child)

    def _best_splits(self, first: Ints, last: Ints, tangent: Tangent) -> Ints:
        """Where to split each box so that both halves' bounds should rise most, as the last option of the lower half.

        This is a heuristic, and no proof rests on it. Taking an option that is weaker by d than the relaxed design, in
        a layer of importance g, is taken to raise the bound by its reduced cost and by ln(1 + g (exp(d) - 1)) - g d.
        That is how far f then lies above its tangent. A half gains what its most promising option does.
        """
        mesh = self._mesh
        layer = mesh.layer
        weakest = mesh.strength[first]
        relaxed = tangent.strengths[layer]
        following = np.roll(mesh.strength, -1)[:, None]
        weaker = np.clip(relaxed - mesh.strength[:, None], -_LONGEST_MOVE, _LONGEST_MOVE)
        importance = tangent.importance[layer]
        rise = np.log1p(importance * np.expm1(weaker)) - importance * weaker + tangent.reduced
        up_to_here, from_here = mesh.running_minima(np.clip(rise, 0, _LONGEST_MOVE))
        # A half that still holds the relaxed design gains nothing.
        lower_gain = up_to_here * (weaker > 0)
        overlap = self._cut_sum.overlap(tangent.shares, weakest)[layer]
        overlap *= -np.expm1(np.minimum(weakest[layer] - following, 0))
        upper_gain = np.roll(from_here, -1, axis=0) * (following > relaxed) + overlap
        can_split: Flags = mesh.inside(first, last - 1)
        merit = (lower_gain + _LEAST_GAIN) * (upper_gain + _LEAST_GAIN)
        if mesh.is_coupled.any():
            # The relaxation does not see a term across stages, so a box that may break one is split on its stages.
            rounded = np.clip(mesh.round_down(tangent.strengths + 1), first, last)
            breaks = (mesh.extra_of(rounded) > self._slack[:, None])[mesh.tree.terms.rows].any(axis=0)
            merit *= np.where(mesh.is_coupled[layer, None] & breaks, 1 / _LEAST_GAIN**2, 1)
        return np.asarray(np.where(can_split, merit, -1).argmax(axis=0))


def _sum_of_shares(cuts: Flags, samples: Floats) -> Floats:
    """For each cut, its share of these cuts' chances, summed over the designs (columns)."""
    strengths = cuts @ samples
    chances = np.exp(strengths.min(axis=0, initial=np.inf) - strengths)
    return np.asarray((chances / chances.sum(axis=0)).sum(axis=1))
