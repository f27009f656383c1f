"""The distributions of the pipeline and the backorders at each site, in the model of `flows.py`.

A site depends on the stock above it only through `owed`: the chances that its supplier has 0, 1, 2 and so on
backorders. Given b of them, the site's figures follow from those for b - 1, since one more is its own with a known
chance. So each site has a matrix with a row for each b, and its figures under any stock above are `owed` times that
matrix.

Arrays have the parts along their first axis. Along the second they have *cases*, each a choice of the stock above.
Chances are only multiplied and added, so they keep their precision however small they are. Each distribution is cut off
where the chance of more is under exp(-depth), which only ever lowers the backorders, and by about that much.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from relmilp.common.arrays import Floats, Ints
from relmilp.common.tolerances import LEVEL_TABLE_DEPTH
from relmilp.common.tuning import TUNING
from relmilp.model.stages.echelons.flows import Flows


class Block:
    """A batch of parts whose pipelines are about as long, so that they can share each site's number of `levels`."""

    def __init__(self, flows: Flows, depth: float = LEVEL_TABLE_DEPTH) -> None:
        self.flows = flows
        self.sites = flows.sites
        self.levels: Ints = flows.levels(depth).max(axis=0)
        #: What the top site's supplier owes: nothing, in a single case.
        self.nothing_owed = np.ones((len(flows), 1, 1))
        self._matrices: dict[object, Floats] = {}

    def pipeline(self, site: int, owed: Floats) -> Floats:
        """The distribution of a site's pipeline, P(X = x), given the distribution of its supplier's backorders."""
        if site not in self._matrices:
            first = self._poisson([site], self.levels[site])
            self._matrices[site] = self._by_backorders_above([site], first, counts_backorders=False)
        return owed @ self._matrices[site]

    def backorders(self, sites: list[int], owed: Floats, width: int) -> Floats:
        """The expected backorders at sites that share a supplier (third axis), at each stock below `width` (last)."""
        key = (*sites, width)
        if key not in self._matrices:
            at_least = _sums_from(self._poisson(sites, max(self.levels[sites].max(), width) + 1))
            first = _sums_from(at_least)[..., 1 : width + 1]
            self._matrices[key] = self._by_backorders_above(sites, first, counts_backorders=True)
        return (owed @ self._matrices[key]).reshape(*owed.shape[:2], len(sites), width)

    def _poisson(self, sites: list[int], width: int) -> Floats:
        """The chances of 0 to `width` - 1 units in transit or in local repair, at each of these sites."""
        from scipy.special import gammaln, xlogy

        mean = self.flows.in_transit[:, sites, None]
        count = np.arange(width)
        return np.asarray(np.exp(xlogy(count, mean) - mean - gammaln(count + 1)))

    def _by_backorders_above(self, sites: list[int], first: Floats, counts_backorders: bool) -> Floats:
        """The sites' figures for each number of backorders at their supplier, from the `first` figures, with none.

        Each further backorder that is the site's own shifts its figures by one level.
        """
        supplier = self.sites.supplier[sites[0]]
        site_share = self.flows.share_of_supplier[:, sites, None]
        matrix = np.empty((len(first), self.levels[supplier] if supplier >= 0 else 1, *first.shape[1:]))
        matrix[:, 0] = first
        shifted = np.zeros(first.shape)
        for count in range(1, matrix.shape[1]):
            before = matrix[:, count - 1]
            shifted[..., 1:] = before[..., :-1]
            if counts_backorders:
                shifted[..., 0] = before[..., 0] + 1
            matrix[:, count] = (1 - site_share) * before + site_share * shifted
        return matrix.reshape(*matrix.shape[:2], -1)


def _sums_from(terms: Floats) -> Floats:
    """For each position along the last axis, the sum of the terms from there to the end."""
    return np.cumsum(terms[..., ::-1], axis=-1)[..., ::-1]


def owed_at_every_level(pipeline: Floats) -> Floats:
    """The distribution of a site's backorders at every stock level, from that of its pipeline.

    Each case in `pipeline` becomes one case for each stock level.
    """
    parts, _, levels = pipeline.shape
    padded = np.concatenate([pipeline, np.zeros_like(pipeline[..., 1:])], axis=-1)
    owed = sliding_window_view(padded, levels, axis=-1).copy()
    owed[..., 0] = np.cumsum(pipeline, axis=-1)
    return np.asarray(owed.reshape(parts, -1, levels))


def owed_at(pipeline: Floats, stock: Ints) -> Floats:
    """The distribution of a site's backorders with one `stock` for each part, from a single case of its pipeline."""
    count = np.arange(pipeline.shape[-1])
    stock = np.minimum(stock, count[-1])[:, None, None]
    padded = np.concatenate([pipeline, np.zeros_like(pipeline)], axis=-1)
    owed = np.take_along_axis(padded, stock + count, axis=-1)
    owed[..., 0] = np.where(count <= stock, pipeline, 0).sum(axis=-1)
    return owed


def availability_loss(backorders: Floats, quantity: Floats, sockets: Floats) -> Floats:
    """-ln of a site's availability, not counting time to swap units. Infinite if backorders fill all its sockets."""
    empty_share = np.minimum(backorders / np.maximum(sockets, 1), 1)
    with np.errstate(divide="ignore"):
        return -quantity * np.log1p(-empty_share)


def in_blocks(work: Floats) -> Iterator[Ints]:
    """Split the parts into batches of about the same `work` each, small enough for the processor's cache."""
    order = np.argsort(-work, kind="stable")
    first = 0
    while first < len(order):
        size = max(int(TUNING.site_batch // work[order[first]]), 1)
        yield order[first : first + size]
        first += size


@dataclass(frozen=True, eq=False)
class SiteFigures:
    """The backorders, availability and fill rate of each site's own systems: parts in rows, and sites in columns."""

    backorders: Floats
    #: -ln of the availability, which is infinite where that is 0.
    availability_loss: Floats
    #: The share of their demands that is met from the site's shelf at once.
    fill_rate: Floats


def figures_of(flows: Flows, placement: Ints) -> SiteFigures:
    """The figures at every site, when `placement` gives the spares of each part (rows) at each site (columns)."""
    sites = flows.sites
    levels = flows.levels()
    owed_to_all = np.empty(placement.shape)
    waits = np.empty(placement.shape)
    for rows in in_blocks(levels.max(axis=1) * levels.sum(axis=1) * 1.0):
        block = Block(flows.take(rows))
        owed = {-1: block.nothing_owed}
        for supplier in (-1, *(site for site in sites.top_down if not sites.is_base[site])):
            if supplier >= 0:
                pipeline = block.pipeline(supplier, owed[sites.supplier[supplier]])
                owed[supplier] = owed_at(pipeline, placement[rows, supplier])
            supplied = sites.supplied[supplier] if supplier >= 0 else [sites.top]
            cells = np.ix_(rows, np.array(supplied))
            owed_to_all[cells], waits[cells] = _backorders_and_waiting(
                block, supplied, owed[supplier], placement[cells]
            )
    backorders = owed_to_all * flows.own_share
    loss = availability_loss(backorders, flows.quantity, flows.sockets) + flows.swapping
    return SiteFigures(backorders, loss, 1 - waits)


def _backorders_and_waiting(block: Block, sites: list[int], owed: Floats, stock: Ints) -> tuple[Floats, Floats]:
    """The sites' expected backorders at this stock, and the chance P(X >= s) that a demand waits.

    That chance equals the fall in backorders from the last spare.
    """
    is_ample = stock >= block.levels[sites]
    level = np.minimum(stock, block.levels[sites] - 1)[..., None]
    table = block.backorders(sites, owed, int(level.max()) + 1)[:, 0]
    backorders = np.take_along_axis(table, level, axis=-1)[..., 0]
    with_one_fewer = np.take_along_axis(table, np.maximum(level - 1, 0), axis=-1)[..., 0]
    waits = np.where(stock > 0, with_one_fewer - backorders, 1)
    return np.where(is_ample, 0, backorders), np.where(is_ample, 0, np.clip(waits, 0, 1))
