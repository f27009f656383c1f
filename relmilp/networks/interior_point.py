"""The least cut sum in each of many boxes, when a layer may take a blend of its options.

The logarithm of the sum is convex, so it lies above its tangent plane at any point. With any prices of 0 or more on the
limits, each layer's least priced option under that plane gives a bound. A primal-dual interior point method chooses the
point and the prices, and so affects only how good the bound is, never whether it holds.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from relmilp.arrays import Floats, Ints
from relmilp.networks.cut_sum import CutSum
from relmilp.networks.mesh import Mesh
from relmilp.tolerances import LOOSE_ROUNDING

# All in the logarithm of the unreliability.
_CLOSE_ENOUGH, _FIRST_SLACK, _LONGEST_STEP = 0.01, 0.01, 2.5
_CENTRING, _TO_THE_EDGE, _FIRST_SPREAD = 0.15, 0.98, 0.1


@dataclass(frozen=True)
class Columns:
    """Arrays with one box in each column."""

    def take(self, kept: Ints) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[..., kept] for field in fields(self)})

    def put(self, places: Ints, other: Self) -> None:
        for field in fields(self):
            getattr(self, field.name)[..., places] = getattr(other, field.name)


@dataclass(frozen=True)
class Tangent(Columns):
    """No design in the box has a log-unreliability below `bound` plus its options' `reduced` costs, if it fits."""

    bound: Floats
    reduced: Floats
    prices: Floats
    #: Where the plane touches; and for each layer, the share of the cuts that hold it.
    strengths: Floats
    importance: Floats


@dataclass(frozen=True)
class _Iterate(Columns):
    box: Ints
    inside: Floats
    log_weights: Floats
    #: For each option, its part in the blend, and its reduced cost. Outside the box they are 0 and 1.
    blend: Floats
    slack: Floats
    importance: Floats
    #: For each limit, what is left of it, and its price.
    left: Floats
    prices: Floats


@dataclass(frozen=True)
class Relaxation:
    """`use` has a row for each limit, in shares of it."""

    mesh: Mesh
    cut_sum: CutSum
    use: Floats
    #: Weighs every cut by 1. That gives no bound, but a better design to start from where the weakest options are poor.
    is_only_a_guide: bool = False

    def solve(self, first: Ints, last: Ints, guess: Floats, prices: Floats, enough: float, steps: int) -> Tangent:
        """Starts from guessed strengths and prices. A box is done with once its bound is above `enough`."""
        iterate = self._start(first, last, guess, prices)
        value, shares, tangent = self._look(iterate)
        best = tangent.take(iterate.box)
        for _ in range(steps):
            overdrawn = (iterate.prices * np.maximum(self.use @ iterate.blend - 1, 0)).sum(axis=0)
            bound = best.bound[iterate.box]
            open_ = np.flatnonzero((bound <= enough) & (np.maximum(value - bound, 0) + overdrawn > _CLOSE_ENOUGH))
            if not open_.size:
                break
            if len(open_) < len(bound):
                iterate, tangent, shares = iterate.take(open_), tangent.take(open_), shares[:, open_]
            try:
                # A step that goes astray gives NaN, which is never the best, and ends the work on its box.
                with np.errstate(all="ignore"):
                    value, shares, tangent = self._look(iterate := self._step(iterate, tangent.importance, shares))
            except np.linalg.LinAlgError:
                break
            better = np.flatnonzero(tangent.bound > best.bound[iterate.box])
            best.put(iterate.box[better], tangent.take(better))
        return best

    def _priced(self, importance: Floats, prices: Floats, inside: Floats) -> tuple[Floats, Floats]:
        """Each layer's least, and each option's excess over that."""
        mesh = self.mesh
        priced = np.where(inside > 0, self.use.T @ prices - importance[mesh.layer] * mesh.strength[:, None], np.inf)
        least = mesh.minima(priced)
        return least, priced - least[mesh.layer]

    def _look(self, iterate: _Iterate) -> tuple[Floats, Floats, Tangent]:
        """At the blend: the logarithm of the cut sum, each cut's share of it, and the tangent."""
        strengths = self.mesh.sums(iterate.blend * self.mesh.strength[:, None])
        value, shares = self.cut_sum.shares(iterate.log_weights, strengths)
        importance = self.cut_sum.members.T @ shares
        least, reduced = self._priced(importance, iterate.prices, iterate.inside)
        at_zero, worth = value + (importance * strengths).sum(axis=0), iterate.prices.sum(axis=0)
        rounding = LOOSE_ROUNDING * (1 + np.abs(value) + np.abs(least).sum(axis=0) + worth)
        bound = at_zero + least.sum(axis=0) - worth - rounding
        return value, shares, Tangent(bound, reduced, iterate.prices, strengths, importance)

    def _start(self, first: Ints, last: Ints, guess: Floats, prices: Floats) -> _Iterate:
        """Mostly the two options round the guess, with a little of those near it."""
        mesh, boxes = self.mesh, np.arange(first.shape[1])
        inside, log_weights = (
            mesh.inside(first, last).astype(np.float64),
            self.cut_sum.log_weights(mesh.strength[first]),
        )
        log_weights *= not self.is_only_a_guide
        guess = np.clip(guess, mesh.strength[first], mesh.strength[last])
        near = inside / (1 + np.abs(mesh.strength[:, None] - guess[mesh.layer])) ** 3
        blend = _FIRST_SPREAD * near / mesh.sums(near)[mesh.layer]
        below = np.clip(mesh.last_up_to(guess), first, last)
        above = np.minimum(below + 1, last)
        width = mesh.strength[above] - mesh.strength[below]
        towards = np.divide(guess - mesh.strength[below], width, np.zeros(width.shape), where=width > 0)
        blend[below, boxes] += (1 - _FIRST_SPREAD) * (1 - towards)
        blend[above, boxes] += (1 - _FIRST_SPREAD) * towards
        importance = self.cut_sum.members.T @ self.cut_sum.shares(log_weights, guess)[1]
        prices = prices + _FIRST_SLACK
        slack = np.where(inside > 0, self._priced(importance, prices, inside)[1] + _FIRST_SLACK, 1)
        return _Iterate(boxes, inside, log_weights, blend, slack, importance, _FIRST_SLACK / prices, prices)

    def _step(self, at: _Iterate, true_importance: Floats, shares: Floats) -> _Iterate:
        """Newton's step towards the central path, with the options' own unknowns eliminated."""
        mesh, layers = self.mesh, len(true_importance)
        products = (at.blend * at.slack).sum(axis=0) + (at.left * at.prices).sum(axis=0)
        aim = _CENTRING * products / (at.inside.sum(axis=0) + len(self.use))
        ease, pull = at.blend / at.slack, at.inside * aim / at.slack - at.blend
        total_ease = mesh.sums(ease)
        # Strength and each use, less their means in the layer.
        figures = np.vstack([mesh.strength, self.use])[:, :, None]
        centred = figures - (mesh.sums(ease * figures) / total_ease)[:, mesh.layer]
        with_strength = mesh.sums(ease * centred[0] * centred).transpose(2, 1, 0)
        drift = mesh.sums(pull * centred)

        importance = true_importance.T
        curvature = self.cut_sum.together(shares) - importance[:, :, None] * importance[:, None, :]
        matrix = np.empty((len(aim), *(layers + len(self.use),) * 2))
        matrix[:, :layers, :layers] = curvature * with_strength[:, None, :, 0] + np.eye(layers)
        matrix[:, :layers, layers:] = -curvature @ with_strength[:, :, 1:]
        matrix[:, layers:, :layers] = with_strength[:, :, 1:].transpose(0, 2, 1)
        matrix[:, layers:, layers:] = -np.einsum("rob,sob->brs", ease * centred[1:], centred[1:])
        matrix[:, layers:, layers:] -= (at.left / at.prices).T[:, :, None] * np.eye(len(self.use))
        stationary = importance - at.importance.T - (curvature @ drift[0].T[:, :, None])[:, :, 0]
        feasible = 1 - self.use @ at.blend - aim / at.prices - drift[1:].sum(axis=1)
        change = np.linalg.solve(matrix, np.hstack([stationary, feasible.T])[:, :, None])[:, :, 0].T

        of_importance, of_prices = change[:layers], change[layers:]
        of_slack = (centred[1:] * of_prices[:, None]).sum(axis=0) - centred[0] * of_importance[mesh.layer]
        of_slack = (of_slack + (mesh.sums(pull) / total_ease)[mesh.layer]) * at.inside
        of_blend, of_left = pull - ease * of_slack, (aim - at.left * of_prices) / at.prices - at.left
        farthest = np.abs(mesh.sums(of_blend * figures[0])).max(axis=0)
        primal = _longest_step(np.vstack([at.blend + 1 - at.inside, at.left]), np.vstack([of_blend, of_left]))
        primal = np.minimum(primal, _LONGEST_STEP / np.maximum(farthest, _LONGEST_STEP))
        dual = _longest_step(np.vstack([at.slack, at.prices]), np.vstack([of_slack, of_prices]))
        return replace(
            at,
            blend=at.blend + primal * of_blend,
            left=at.left + primal * of_left,
            slack=at.slack + dual * of_slack,
            importance=at.importance + dual * of_importance,
            prices=at.prices + dual * of_prices,
        )


def _longest_step(values: Floats, changes: Floats) -> Floats:
    """Up to 1, such that all stay above 0."""
    return np.asarray(_TO_THE_EDGE / np.maximum((-changes / values).max(axis=0), _TO_THE_EDGE))
