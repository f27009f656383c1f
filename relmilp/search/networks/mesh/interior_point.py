"""The continuous relaxation of the mesh search's boxes, many at once, by a primal-dual interior point method.

Problem. Layer i takes a blend x of its options j in the box. Option j has strength a[j]. What it uses above its layer's
least is u[j], in shares of each limit's slack over the lightest design; U is the matrix of those. With f as in
`cut_sum.py`:

    minimise    f(s),  where s[i] = sum over j in layer i of a[j] x[j]
    subject to  U x + t = 1,  each layer's x sums to 1,  x >= 0,  t >= 0

Bound. Take any point s0, and let g = -grad f(s0). That is each layer's share of the cut sum, which approximates its
Fussell-Vesely *importance*. f lies above its tangent plane at s0, and a design that fits has p . (U x - 1) <= 0 at any
multipliers p >= 0. So for every wanted design in the box,

    ln Q >= f(s0) + g . s0 - sum of p + sum over i of m[i] + the sum of its options' reduced costs,

where m[i] is the least of p . u[j] - g[i] a[j] in layer i, and an option's reduced cost is its excess over that.

Invariant. `_evaluate` works this out afresh at each iterate, and it holds at any s0 and any p >= 0. So the iteration
below affects only how tight the bound is. It need not converge, or even be feasible.

KKT conditions, perturbed by mu, with y the multipliers of the equations that define s, and m now a free multiplier:

    y = g(s)                                  stationarity in s
    z[j] = p . u[j] - y[i] a[j] - m[i]        stationarity in x
    U x + t = 1,  each layer's x sums to 1    primal feasibility
    x[j] z[j] = mu,  t[r] p[r] = mu           complementarity

Newton step. Let D = x / z and h = mu / z - x, so that dx = h - D dz. Centre a and u on their D-weighted means in each
layer, giving a' and u'. That eliminates dm:

    dz[j] = u'[j] . dp - a'[j] dy[i] + (the layer's sum of h) / (the layer's sum of D)

With H the Hessian of f, what is left has one row for each layer and one for each limit:

    | I + H A    -H B             | | dy |   | g - y - H (each layer's sum of h a') |
    | B^T        -E - diag(t / p) | | dp | = | 1 - U x - mu / p - sum of h u'       |

A is diagonal, with each layer's sum of D a'^2; row i of B is layer i's sum of D a' u'; and E is the sum of D u' u'^T.

In the code x is `blend`, z `dual_slack`, y `importance`, t `unused`, p `multipliers`, D `scaling` and h `centring`.

The path-following scheme is that of Wright, "Primal-Dual Interior-Point Methods".
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from relmilp.common.arrays import Floats, Ints
from relmilp.common.tolerances import LOOSE_ROUNDING
from relmilp.search.networks.mesh.boxes import Mesh
from relmilp.search.networks.mesh.cut_sum import CutSum

# The first three are in the logarithm of the unreliability.
_LOG_GAP_TO_STOP = 0.01
_FIRST_SLACK = 0.01
_LONGEST_STEP = 2.5
_CENTRING = 0.15
_FRACTION_TO_BOUNDARY = 0.98
_FIRST_SPREAD = 0.1


@dataclass(frozen=True)
class _Columns:
    """A record of arrays that each have one box in each column."""

    def take(self, kept: Ints) -> Self:
        """A copy with only the boxes at these indices."""
        return replace(self, **{field.name: getattr(self, field.name)[..., kept] for field in fields(self)})

    def put(self, places: Ints, other: Self) -> None:
        """Overwrite the boxes at these indices with those of `other`."""
        for field in fields(self):
            getattr(self, field.name)[..., places] = getattr(other, field.name)


@dataclass(frozen=True)
class Tangent(_Columns):
    """A tangent plane under the cut-set bound in each box, and the Lagrangian bound that follows from it.

    No wanted design in the box has a log-unreliability below `bound` plus its options' `reduced` costs.
    """

    bound: Floats
    reduced: Floats
    multipliers: Floats
    #: The point where the plane touches; and for each layer, the share of the cuts that contain it.
    strengths: Floats
    importance: Floats
    #: f at that point, and each cut's share of the sum.
    value: Floats
    shares: Floats


@dataclass(frozen=True)
class _Iterate(_Columns):
    box: Ints
    inside: Floats
    log_weights: Floats
    #: For each option, its part in the blend, and its dual slack. Outside the box they are 0 and 1.
    blend: Floats
    dual_slack: Floats
    importance: Floats
    #: For each limit, what is left of it, and its multiplier.
    unused: Floats
    multipliers: Floats


@dataclass(frozen=True)
class Relaxation:
    """The continuous relaxation of a mesh: minimise the cut-set bound over blends of options, within the limits.

    `use` has a row for each limit and a column for each option, in shares of that limit's slack.
    """

    mesh: Mesh
    cut_sum: CutSum
    use: Floats

    def solve(
        self,
        first: Ints,
        last: Ints,
        log_weights: Floats,
        guess: Floats,
        multipliers: Floats,
        cutoff: float,
        steps: int,
    ) -> Tangent:
        """Bound the log-unreliability in each box (column), by interior point steps on its relaxation.

        Args:
            first: each layer's weakest option in the box.
            last: each layer's strongest option in the box.
            log_weights: the logarithm of each cut's weight in the box.
            guess: the strengths to start from.
            multipliers: the Lagrange multipliers of the limits to start from.
            cutoff: a box whose bound is above this will be pruned, and needs no more steps.
            steps: the most Newton steps to take.

        Returns:
            For each box, the tangent with the highest bound of any step.
        """
        iterate = self._start(first, last, log_weights, guess, multipliers)
        tangent = self._evaluate(iterate)
        best = tangent.take(iterate.box)
        for _ in range(steps):
            overdrawn = (iterate.multipliers * np.maximum(self.use @ iterate.blend - 1, 0)).sum(axis=0)
            bound = best.bound[iterate.box]
            to_close = np.maximum(tangent.value - bound, 0) + overdrawn
            unfinished = np.flatnonzero((bound <= cutoff) & (to_close > _LOG_GAP_TO_STOP))
            if not unfinished.size:
                break
            if len(unfinished) < len(bound):
                iterate = iterate.take(unfinished)
                tangent = tangent.take(unfinished)
            try:
                # A step that goes astray gives NaN, which is never the best, and ends the work on its box.
                with np.errstate(all="ignore"):
                    iterate = self._step(iterate, tangent.importance, tangent.shares)
                    tangent = self._evaluate(iterate)
            except np.linalg.LinAlgError:
                break
            better = np.flatnonzero(tangent.bound > best.bound[iterate.box])
            best.put(iterate.box[better], tangent.take(better))
        return best

    def _reduced_costs(self, importance: Floats, multipliers: Floats, inside: Floats) -> tuple[Floats, Floats]:
        """Each layer's least Lagrangian cost m, and each option's reduced cost, which is infinite outside the box."""
        mesh = self.mesh
        lagrangian = self.use.T @ multipliers - importance[mesh.layer] * mesh.strength[:, None]
        lagrangian = np.where(inside > 0, lagrangian, np.inf)
        least = mesh.minima(lagrangian)
        return least, lagrangian - least[mesh.layer]

    def _evaluate(self, iterate: _Iterate) -> Tangent:
        """The tangent plane at the iterate's blend of options, and the bound from it."""
        strengths = self.mesh.sums(iterate.blend * self.mesh.strength[:, None])
        value, shares = self.cut_sum.shares(iterate.log_weights, strengths)
        importance = self.cut_sum.members.T @ shares
        least, reduced = self._reduced_costs(importance, iterate.multipliers, iterate.inside)
        at_zero = value + (importance * strengths).sum(axis=0)
        total_multiplier = iterate.multipliers.sum(axis=0)
        rounding = LOOSE_ROUNDING * (1 + np.abs(value) + np.abs(least).sum(axis=0) + total_multiplier)
        bound = at_zero + least.sum(axis=0) - total_multiplier - rounding
        return Tangent(bound, reduced, iterate.multipliers, strengths, importance, value, shares)

    def _start(self, first: Ints, last: Ints, log_weights: Floats, guess: Floats, multipliers: Floats) -> _Iterate:
        """The first iterate: mostly the two options on either side of the guess, with a little of those nearby."""
        mesh = self.mesh
        boxes = np.arange(first.shape[1])
        inside = mesh.inside(first, last).astype(np.float64)
        guess = np.clip(guess, mesh.strength[first], mesh.strength[last])
        near = inside / (1 + np.abs(mesh.strength[:, None] - guess[mesh.layer])) ** 3
        blend = _FIRST_SPREAD * near / mesh.sums(near)[mesh.layer]
        below = np.clip(mesh.round_down(guess), first, last)
        above = np.minimum(below + 1, last)
        width = mesh.strength[above] - mesh.strength[below]
        towards = np.divide(guess - mesh.strength[below], width, np.zeros(width.shape), where=width > 0)
        blend[below, boxes] += (1 - _FIRST_SPREAD) * (1 - towards)
        blend[above, boxes] += (1 - _FIRST_SPREAD) * towards
        importance = self.cut_sum.members.T @ self.cut_sum.shares(log_weights, guess)[1]
        multipliers = multipliers + _FIRST_SLACK
        reduced = self._reduced_costs(importance, multipliers, inside)[1]
        dual_slack = np.where(inside > 0, reduced + _FIRST_SLACK, 1)
        unused = _FIRST_SLACK / multipliers
        return _Iterate(boxes, inside, log_weights, blend, dual_slack, importance, unused, multipliers)

    def _step(self, at: _Iterate, true_importance: Floats, shares: Floats) -> _Iterate:
        """One Newton step towards the central path, by the reduced KKT system at the top of this file."""
        mesh = self.mesh
        layers = len(true_importance)
        products = (at.blend * at.dual_slack).sum(axis=0) + (at.unused * at.multipliers).sum(axis=0)
        mu = _CENTRING * products / (at.inside.sum(axis=0) + len(self.use))
        scaling = at.blend / at.dual_slack
        centring = at.inside * mu / at.dual_slack - at.blend
        total_scaling = mesh.sums(scaling)
        # a' in row 0 of `centred`, then u'. `with_strength` holds A and then B; `drift` the sums of h a' and h u'.
        coefficients = np.vstack([mesh.strength, self.use])[:, :, None]
        centred = coefficients - (mesh.sums(scaling * coefficients) / total_scaling)[:, mesh.layer]
        with_strength = mesh.sums(scaling * centred[0] * centred).transpose(2, 1, 0)
        drift = mesh.sums(centring * centred)

        importance = true_importance.T
        hessian = self.cut_sum.pair_shares(shares) - importance[:, :, None] * importance[:, None, :]
        unknowns = layers + len(self.use)
        matrix = np.empty((len(mu), unknowns, unknowns))
        matrix[:, :layers, :layers] = hessian * with_strength[:, None, :, 0] + np.eye(layers)
        matrix[:, :layers, layers:] = -hessian @ with_strength[:, :, 1:]
        matrix[:, layers:, :layers] = with_strength[:, :, 1:].transpose(0, 2, 1)
        matrix[:, layers:, layers:] = -np.einsum("rob,sob->brs", scaling * centred[1:], centred[1:])
        matrix[:, layers:, layers:] -= (at.unused / at.multipliers).T[:, :, None] * np.eye(len(self.use))
        dual_residual = importance - at.importance.T - (hessian @ drift[0].T[:, :, None])[:, :, 0]
        primal_residual = 1 - self.use @ at.blend - mu / at.multipliers - drift[1:].sum(axis=1)
        change = np.linalg.solve(matrix, np.hstack([dual_residual, primal_residual.T])[:, :, None])[:, :, 0].T

        d_importance = change[:layers]
        d_multipliers = change[layers:]
        d_dual_slack = (centred[1:] * d_multipliers[:, None]).sum(axis=0) - centred[0] * d_importance[mesh.layer]
        d_dual_slack = (d_dual_slack + (mesh.sums(centring) / total_scaling)[mesh.layer]) * at.inside
        d_blend = centring - scaling * d_dual_slack
        d_unused = (mu - at.unused * d_multipliers) / at.multipliers - at.unused
        farthest = np.abs(mesh.sums(d_blend * coefficients[0])).max(axis=0)
        primal = _longest_step(np.vstack([at.blend + 1 - at.inside, at.unused]), np.vstack([d_blend, d_unused]))
        primal = np.minimum(primal, _LONGEST_STEP / np.maximum(farthest, _LONGEST_STEP))
        dual = _longest_step(np.vstack([at.dual_slack, at.multipliers]), np.vstack([d_dual_slack, d_multipliers]))
        return replace(
            at,
            blend=at.blend + primal * d_blend,
            unused=at.unused + primal * d_unused,
            dual_slack=at.dual_slack + dual * d_dual_slack,
            importance=at.importance + dual * d_importance,
            multipliers=at.multipliers + dual * d_multipliers,
        )


def _longest_step(values: Floats, changes: Floats) -> Floats:
    """The longest step along `changes`, up to 1, that keeps all the values above 0."""
    return np.asarray(_FRACTION_TO_BOUNDARY / np.maximum((-changes / values).max(axis=0), _FRACTION_TO_BOUNDARY))
