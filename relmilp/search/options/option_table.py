"""The option table: every way to build each stage, in flat arrays."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, localcontext
from functools import cached_property

import numpy as np

from relmilp.common.arrays import Decimals, Flags, Floats, Ints, owners, segment_max, segment_min, starts_of
from relmilp.common.tolerances import NEARLY_ONE, TIE, TINY
from relmilp.model.coupling import Count, Coupling
from relmilp.model.formulas.evaluation import WORKING
from relmilp.model.formulas.intervals import Interval
from relmilp.model.question import Objective, SignedResource, StoppingCriterion
from relmilp.model.resource import Resource
from relmilp.model.system import Design, System
from relmilp.search.options.rounding import Rounding


class NoDesignError(Exception):
    """Some stage or network has no feasible option, which proves that the problem is infeasible."""


@dataclass(frozen=True, eq=False)
class OptionTable(ABC):
    """Every way to build each stage, with its loss and its use of each resource, in flat arrays.

    Stage s has the options from `start[s]` to just before `start[s + 1]`. A choice is one option index for each stage.
    """

    start: Ints
    loss: Floats
    use: dict[str, Floats]  # in ticks
    resources: Mapping[str, Resource]

    @cached_property
    def stage(self) -> Ints:
        """The stage that each option belongs to."""
        return owners(self.start)

    def cost(self, objective: Objective) -> Floats:
        """Return what each option adds to the objective, in ticks.

        A penalty on the loss is included. One on the shortfall is not, since shortfalls do not add up over the stages.
        """
        if objective.is_loss:
            return self.loss
        use = objective.sign * self.use[objective.name]
        penalty = self.resources[objective.name].in_ticks(objective.loss_cost)
        return use + penalty * self.loss if penalty else use

    def criteria(self, signed_resources: list[SignedResource]) -> Floats:
        """Return each option's loss and its use of each signed resource, as rows in which less is always better."""
        return np.array([self.loss, *(sign * self.use[name] for name, sign in signed_resources)])

    def ceiling_after(self, objective: Objective, cost: float, stopping: StoppingCriterion) -> float:
        """Return the most that a design may cost in floats and still be worth finding, given one that costs `cost`."""
        if not objective.is_exact or not stopping.needs_optimum:
            return cost - max(stopping.least_improvement(cost), 2 * TIE * abs(cost), TINY)
        # Totals that tie in floats may differ in decimals.
        margin = float(self.rounding(objective.signed_resource).margin(cost))
        return cost + 2 * margin if margin else cost - NEARLY_ONE

    def exact_totals(self, name: str, choices: Ints, which: Ints) -> Decimals:
        """Return the exact total of a resource for the rows `which` of `choices`, each a whole or a partial design."""
        chosen = choices[which]
        with localcontext(WORKING):
            return np.asarray(self.exact_use(name, chosen.ravel()).reshape(chosen.shape).sum(axis=1))

    def in_exact_order(
        self, signed_resources: Sequence[SignedResource], totals: Floats, choices_of: Callable[[Ints], Ints]
    ) -> Floats:
        """Return numbers that are in the same order as the designs' exact totals.

        `totals` has a row for each signed resource and a column for each design. `choices_of` gives the options of the
        designs at some indices.
        """
        ordered = totals.copy()
        for row, (name, sign) in enumerate(signed_resources):

            def exact_of(designs: Ints, name: str = name, sign: int = sign) -> Decimals:
                with localcontext(WORKING):
                    return np.asarray(sign * self.exact_totals(name, choices_of(designs), np.arange(len(designs))))

            ordered[row] = self.rounding((name, sign)).in_exact_order(totals[row], exact_of)
        return ordered

    def exact_use(self, name: str, options: Ints) -> Decimals:
        """Return these options' use of a resource as decimals, in the user's units. The results are cached."""
        if name not in self._exact:
            self._exact[name] = np.empty(len(self.loss), np.object_), np.zeros(len(self.loss), np.bool_)
        amounts, is_known = self._exact[name]
        missing = np.unique(options[~is_known[options]])
        if missing.size:
            amounts[missing] = self._work_out_use(name, missing)
            is_known[missing] = True
        return np.asarray(amounts[options])

    @cached_property
    def _exact(self) -> dict[str, tuple[Decimals, Flags]]:
        return {}

    @abstractmethod
    def _work_out_use(self, name: str, options: Ints) -> Decimals:
        """Compute these options' use of a resource as decimals, in the user's units."""

    @abstractmethod
    def rounding(self, signed_resource: SignedResource) -> Rounding:
        """Return the bound on the rounding error of this table's totals of a signed resource."""

    @abstractmethod
    def design(self, choice: Ints) -> Design:
        """Convert a choice of one option for each stage to a design: rows of the parts table, with their units."""


@dataclass(frozen=True, eq=False)
class Options(OptionTable):
    """The option table of the stages as the user gave them. An option is some units of one part, or a mix of parts."""

    units: Ints
    row: Ints  # for a mix, -1 minus its index in the two arrays below
    mix_rows: Ints
    mix_counts: Ints

    def design(self, choice: Ints) -> Design:
        rows = self.row[choice]
        counts = self.units[choice]
        mixed = np.flatnonzero(rows < 0)
        if not mixed.size:
            return Design(rows, counts)
        all_rows = np.repeat(rows[:, None], self.mix_rows.shape[1], axis=1)
        all_counts = np.zeros_like(all_rows)
        all_counts[:, 0] = counts
        all_rows[mixed] = self.mix_rows[-1 - rows[mixed]]
        all_counts[mixed] = self.mix_counts[-1 - rows[mixed]]
        present = all_counts > 0
        present[counts == 0, 0] = True
        return Design(all_rows[present], all_counts[present])

    def rounding(self, signed_resource: SignedResource) -> Rounding:
        if signed_resource not in self._roundings:
            name, sign = signed_resource
            resource = self.resources[name]
            least = segment_min(self.use[name], self.start) if sign > 0 else segment_max(self.use[name], self.start)
            terms = [np.abs(term.least(sign, self.unit_ranges)) for term in resource.ties]
            cancelling = min(float(np.abs(least).sum() + np.sum(terms)), 1e280)
            self._roundings[signed_resource] = Rounding(len(least) + len(terms), cancelling, resource.tick is not None)
        return self._roundings[signed_resource]

    @cached_property
    def _roundings(self) -> dict[SignedResource, Rounding]:
        return {}

    @cached_property
    def unit_ranges(self) -> dict[int, Interval]:
        """The fewest and the most units of each stage."""
        units = self.units.astype(np.float64)
        ends = zip(segment_min(units, self.start), segment_max(units, self.start), strict=True)
        return {stage: (np.array(fewest), np.array(most)) for stage, (fewest, most) in enumerate(ends)}

    def exact_totals(self, name: str, choices: Ints, which: Ints) -> Decimals:
        """Return the exact totals of a resource, including each term across stages whose stages are all chosen."""
        totals = super().exact_totals(name, choices, which)
        resource = self.resources[name]
        column_of = {stage: column for column, stage in enumerate(self.stage[choices[0]].tolist())}
        for term in resource.ties:
            if column_of.keys() >= set(term.stages):
                chosen = choices[which][:, [column_of[count.stage] for count in term.counts]]
                with localcontext(WORKING):
                    totals = totals + self._exact_values(resource, term, chosen.T)
        return totals

    def counted(self, count: Count, options: Ints) -> Ints:
        """Return how many units a formula's `count` refers to, in each of these options of its stage."""
        rows = self.row[options]
        units = self.units[options]
        counted = count.among(rows[:, None], units[:, None])
        is_mix = rows < 0
        counted[is_mix] = count.among(self.mix_rows[-1 - rows[is_mix]], self.mix_counts[-1 - rows[is_mix]])
        return counted

    def _exact_values(self, resource: Resource, term: Coupling, options: Sequence[Ints] | Ints) -> Decimals:
        """Return a term's exact value in each design. `options` has a row for each of the term's counts."""
        counted = np.array(
            [self.counted(count, of_stage) for count, of_stage in zip(term.counts, options, strict=True)]
        )
        distinct, back = np.unique(counted.T, axis=0, return_inverse=True)
        values = [resource.exact_term(term, dict(zip(term.counts, n, strict=True))) for n in distinct.tolist()]
        return np.array(values, np.object_)[back.ravel()]

    def _work_out_use(self, name: str, options: Ints) -> Decimals:
        rows = self.row[options]
        units = self.units[options]
        resource = self.resources[name]
        amounts = np.full(len(options), Decimal(0))
        is_mix = rows < 0
        amounts[~is_mix] = resource.exact_use(rows[~is_mix], units[~is_mix], units[~is_mix])
        mixes = -1 - rows[is_mix]
        amounts[is_mix] = resource.exact_use_of_mixes(self.mix_rows[mixes], self.mix_counts[mixes])
        for stage, terms in resource.terms_of_stage.items():
            in_stage = np.flatnonzero(self.stage[options] == stage)
            if in_stage.size:
                chosen = options[in_stage]
                with localcontext(WORKING):
                    amounts[in_stage] += sum(
                        self._exact_values(resource, term, [chosen] * len(term.counts)) for term in terms
                    )
        return amounts

    def totals(self, system: System, choices: Ints, objective: Objective) -> Floats:
        """Return the objective of each design (a column of `choices`) in floats: its loss, or a total in ticks."""
        amounts = self.cost(objective)[choices]
        if objective.is_loss:
            networks = (network.loss(amounts[network.stages]) for network in system.structure.networks)
            return sum(networks, amounts[system.structure.plain].sum(axis=0))
        ties = system.resources[objective.name].ties
        terms = (term.values(lambda count: self.counted(count, choices[count.stage])) for term in ties)
        totals: Floats = sum((objective.sign * term for term in terms), amounts.sum(axis=0))
        if objective.shortfall_cost:
            shortfalls = system.measure.shortfall(self.totals(system, choices, Objective()))
            totals += system.resources[objective.name].in_ticks(objective.shortfall_cost) * shortfalls
        return totals

    def take(self, kept: Ints) -> "Options":
        """Return the table with only the options at these indices, which must be in stage order."""
        return replace(
            self,
            start=starts_of(np.bincount(self.stage[kept], minlength=len(self.start) - 1)),
            loss=self.loss[kept],
            use={name: amounts[kept] for name, amounts in self.use.items()},
            units=self.units[kept],
            row=self.row[kept],
        )
