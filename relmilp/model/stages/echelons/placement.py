"""The best placement of each total stock of a part. The losses of those placements make the part an ordinary stage.

A *list* has the least loss of some sites for each total of 0, 1, 2 and so on spares among them. Once the stock above
them is fixed, sites that do not supply one another have no effect on each other. So, from the bases up:

- A base's backorders are convex in its own stock, and its loss is a convex, rising function of them, so convex too. So
  the bases of one supplier are best filled greedily, by the largest gains.
- Any other lists are combined by min-plus convolution, which tries every split of the total, and needs no convexity.
- A site that supplies others tries every stock of its own, each with the list of the sites below for that case.

A site's stock stops where more could only cover negligible chances, and nothing else is left out. A list is not convex
in the total, which is why marginal analysis can miss the optimum. The work is multiplied by the number of stock levels
for each level of the tree.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from relmilp.common.arrays import Floats, Ints, ranges, starts_of
from relmilp.common.deadline import Deadline
from relmilp.common.threads import on_one_thread
from relmilp.common.tolerances import LEVEL_TABLE_DEPTH
from relmilp.common.tuning import TUNING
from relmilp.model.sites import Sites
from relmilp.model.stages.echelons.distributions import (
    Block,
    availability_loss,
    in_blocks,
    owed_at,
    owed_at_every_level,
)
from relmilp.model.stages.echelons.flows import Flows

# Measured roughly: a base's level is sorted and summed, and costs this many times one step of a convolution.
_WORK_OF_A_BASE_LEVEL = 8


@dataclass(frozen=True, eq=False)
class SiteWeights:
    """The weights in a part's loss: one for each site's -ln availability, and one for the total backorders."""

    availability: Floats
    backorders: float = 0.0


class BestPlacements:
    """The best way to place each total number of a part's spares among the sites, and its loss without swap time.

    Args:
        flows: the parts' demand and pipelines.
        weights: what each site counts for.
        depth: how far into the tails to go. Less is quicker, and only lowers the losses.
        deadline: raises OutOfTimeError once it has passed.
    """

    @on_one_thread()
    def __init__(
        self, flows: Flows, weights: SiteWeights, depth: float = LEVEL_TABLE_DEPTH, deadline: Deadline | None = None
    ) -> None:
        self._flows = flows
        self._weights = weights
        self._depth = depth
        self._blocks = list(in_blocks(work_to_list(flows.sites, flows.levels(depth), flows.sites.top)[0]))
        lists = []
        stocks = []
        #: How many totals each part's list has. The loss is 0 at its last, and from there on.
        self.sizes = np.empty(len(flows), np.int64)
        for rows in self._blocks:
            (deadline or Deadline.unstoppable()).check()
            search = self._search(rows)
            by_own_stock = search.by_own_stock(flows.sites.top, search.block.nothing_owed)[:, 0]
            # One more spare never adds to the loss, so this corrects only rounding, and the stocks stay right.
            lists.append(np.minimum.accumulate(by_own_stock.min(axis=1), axis=1).ravel())
            stocks.append(by_own_stock.argmin(axis=1).astype(np.int16).ravel())
            self.sizes[rows] = by_own_stock.shape[-1]
        order = np.concatenate(self._blocks)
        self._start = np.empty(len(flows), np.int64)
        self._start[order] = starts_of(self.sizes[order])[:-1]
        self._losses = np.concatenate(lists)
        self._stock_at_the_top = np.concatenate(stocks)

    def _search(self, rows: Ints) -> "_BlockSearch":
        return _BlockSearch(Block(self._flows.take(rows), self._depth), self._weights)

    def _places(self, rows: Ints, totals: Ints) -> Ints:
        return self._start[rows] + np.minimum(totals, self.sizes[rows] - 1)

    def loss(self, rows: Ints, totals: Ints) -> Floats:
        """The least loss of each of these parts with its total of spares. Infinite if a weighted site is never up."""
        return np.asarray(self._losses[self._places(rows, totals)])

    @on_one_thread()
    def placement(self, rows: Ints, totals: Ints) -> Ints:
        """The best number of spares at each site (columns), for each of these parts (rows) with its total.

        A part may come several times.
        """
        sites = self._flows.sites
        placement = np.zeros((len(rows), len(sites)), np.int64)
        at_the_top = self._stock_at_the_top[self._places(rows, totals)].astype(np.int64)
        order = np.argsort(rows, kind="stable")
        first = np.searchsorted(rows[order], np.arange(len(self._flows) + 1))
        for block in self._blocks:
            asked = order[ranges(first[block], first[block + 1] - first[block])]
            if asked.size:
                search = self._search(rows[asked])
                placement[asked] = search.placed(sites.top, search.block.nothing_owed, totals[asked], at_the_top[asked])
        return placement


def work_to_list(sites: Sites, levels: Ints, site: int) -> tuple[Floats, Floats]:
    """Estimate each part's work to find the least loss of every total at and below a site, and how many totals.

    The work is counted in numbers, for one case of the stock above. Each row of `levels` is a part.
    """
    bases = sites.bases_of(site)
    length = len(bases) * levels[:, bases].max(axis=1, initial=0).astype(np.float64)
    work = _WORK_OF_A_BASE_LEVEL * length
    for hub in sites.hubs_of(site):
        hub_work, hub_length = work_to_list(sites, levels, hub)
        work += hub_work + length * hub_length
        length += hub_length
    length += levels[:, site]
    return levels[:, site] * (work + length), length


def _by_total(losses: Floats) -> Floats:
    """Re-index losses from (i, j) spares in two places to (i, total i + j), along the last two axes."""
    *cases, first, second = losses.shape
    # Padded rows, read back at a length that is shorter by one, each start one place further on.
    padded = np.full((*cases, first, second + first), np.inf)
    padded[..., :second] = losses
    return padded.reshape(*cases, -1)[..., :-first].reshape(*cases, first, second + first - 1)


def _by_split(first: Floats, second: Floats) -> Floats:
    """The summed loss of two groups of sites, for each number of spares in the first and each total (last axis)."""
    return _by_total(first[..., :, None] + second[..., None, :])


def _convolved(first: Floats, second: Floats) -> Floats:
    """The min-plus convolution of two lists of losses: for each total, the least sum over all its splits."""
    shorter, longer = sorted((first, second), key=lambda losses: losses.shape[-1])
    combined = np.full((*first.shape[:-1], first.shape[-1] + second.shape[-1] - 1), np.inf)
    for count in range(shorter.shape[-1]):
        totals = combined[..., count : count + longer.shape[-1]]
        np.minimum(totals, shorter[..., count, None] + longer, out=totals)
    return combined


def _best_split(by_first: Floats, totals: Ints) -> Ints:
    """For each part's total, the best number of spares in the first place, from a single case of `_by_total`."""
    column = np.minimum(totals, by_first.shape[-1] - 1)
    return np.asarray(by_first[np.arange(len(totals)), 0, :, column].argmin(axis=1))


class _BlockSearch:
    """The search for the best placements of one batch of parts.

    Arrays are as in `distributions.py`, with the totals along the last axis.
    """

    def __init__(self, block: Block, weights: SiteWeights) -> None:
        self.block = block
        self._sites = block.sites
        self._weights = weights

    def by_own_stock(self, site: int, owed: Floats) -> Floats:
        """The least loss of a site and all below it, for each stock of its own (third axis) and each total."""
        at_site = self._own_losses([site], owed)[:, :, 0]
        below = self._list_below(site, owed_at_every_level(self.block.pipeline(site, owed)))
        return _by_total(at_site[..., None] + below.reshape(*at_site.shape, -1))

    def _list_below(self, site: int, owed: Floats) -> Floats:
        """The least loss of all the sites below this one, for each total of spares among them."""
        work = work_to_list(self._sites, self.block.levels[None], site)[0][0] / self.block.levels[site]
        step = max(int(TUNING.site_batch // (work * len(owed))), 1)
        pieces = (owed[:, first : first + step] for first in range(0, owed.shape[1], step))
        return np.concatenate([reduce(_convolved, self._lists_below(site, piece)) for piece in pieces], axis=1)

    def _lists_below(self, site: int, owed: Floats) -> list[Floats]:
        """The least losses by total: one list for all the site's bases, even if it has none, then one for each hub."""
        gains = np.sort(self._gains_of_bases(site, owed), axis=-1)
        # The greedy choice takes the largest gains, so the smallest are the loss that is left.
        of_bases = np.zeros((*gains.shape[:2], gains.shape[2] + 1))
        np.cumsum(gains, axis=-1, out=of_bases[..., 1:])
        return [of_bases[..., ::-1], *(self.by_own_stock(hub, owed).min(axis=2) for hub in self._sites.hubs_of(site))]

    def _gains_of_bases(self, site: int, owed: Floats) -> Floats:
        """The fall in loss from each further spare, for one base after another. Infinite while a base is never up."""
        bases = self._sites.bases_of(site)
        if not bases:
            return np.zeros((*owed.shape[:2], 0))
        losses = self._own_losses(bases, owed)
        with np.errstate(invalid="ignore"):
            gains = losses[..., :-1] - losses[..., 1:]
        if np.isinf(losses[..., 0]).any():
            gains[np.isinf(losses[..., :-1])] = np.inf
        return gains.reshape(*owed.shape[:2], -1)

    def _own_losses(self, sites: list[int], owed: Floats) -> Floats:
        """The loss of each site's own systems (third axis) at each of its stock levels. It is 0 at the last level."""
        flows = self.block.flows
        backorders = self.block.backorders(sites, owed, int(self.block.levels[sites].max()))
        backorders *= flows.own_share[:, None, sites, None]
        backorders[..., -1] = 0
        weights = self._weights.availability[sites, None]
        if not weights.any():
            return self._weights.backorders * backorders
        counted = backorders if weights.all() else backorders * (weights > 0)
        losses = availability_loss(counted, flows.quantity[:, None, None], flows.sockets[:, None, sites, None])
        losses *= weights
        return losses + self._weights.backorders * backorders if self._weights.backorders else losses

    def placed(self, site: int, owed: Floats, totals: Ints, own_stock: Ints) -> Ints:
        """The best placement of each part's total at and below a site, given the site's own stock in it."""
        placement = np.zeros((len(totals), len(self._sites)), np.int64)
        owed = owed_at(self.block.pipeline(site, owed), own_stock)
        lists = self._lists_below(site, owed)
        left = totals - own_stock
        for hub in reversed(self._sites.hubs_of(site)):
            of_the_hub = lists.pop()
            share = _best_split(_by_split(of_the_hub, reduce(_convolved, lists)), left)
            placement += self.placed(hub, owed, share, _best_split(self.by_own_stock(hub, owed), share))
            left = left - share

        if bases := self._sites.bases_of(site):
            gains = self._gains_of_bases(site, owed)[:, 0]
            place_in_line = np.argsort(np.argsort(-gains, axis=1, kind="stable"), axis=1)
            placement[:, bases] = (place_in_line < left[:, None]).reshape(len(totals), len(bases), -1).sum(axis=2)
        # The site also takes any spares that are past the end of every list below it.
        placement[:, site] = totals - placement.sum(axis=1)
        return placement
