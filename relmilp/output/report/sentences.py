"""A decision in words: its one sentence, how sure that is, and today beside the proposal."""

from relmilp.analysis.decision.proposal import Decision
from relmilp.common.formatting import counted, duration, is_money
from relmilp.model.part_data import HOURS_A_YEAR
from relmilp.model.question import MEASURE_GOAL, STAGE_TARGET
from relmilp.model.sites import SITE_TARGET
from relmilp.model.verification import Verified
from relmilp.notation.units import hours_in
from relmilp.output.backtest import likely_range
from relmilp.output.labels import capitalised, label_in_a_sentence
from relmilp.output.report.columns import clipped
from relmilp.output.report.rounding import Rounding, limit_in_full, per_cent_at_most, total_in_brief
from relmilp.reading.input_summary import QuestionFacts

_SPANS = {hours_in(span): span for span in ("hour", "day", "week", "month", "year")}
_TARGETS = {MEASURE_GOAL: "the target", STAGE_TARGET: "some parts' own targets", SITE_TARGET: "some sites' targets"}
_MOST_ADDITIONS = 12
_SHORT_PARTS = "Parts short of their own target"
_WITH_NO_DESIGN = {
    "infeasible": "No design meets the limits and the target.",
    "unknown": "The search stopped before it found a design.",
}


class Sentences:
    """The words for one decision. Its proposal and every point of its curve are worded alike."""

    def __init__(self, decision: Decision) -> None:
        self._decision = decision
        self.rounding = Rounding.of(decision)

    def _label(self, resource: str) -> str:
        return label_in_a_sentence(self._decision.problem, resource)

    def headline(self) -> str:
        """The sentence at the top of the report: what to do, or what the user's own design gives."""
        decision = self._decision
        if decision.proposed is None:
            return _WITH_NO_DESIGN[decision.status]
        if decision.is_given:
            level = self.rounding.of_a_design(decision.proposed.shortfall)
            outlay = self._outlay(decision.proposed, " at ")
            return f"With this design{outlay}, {self._subject()} is {level}{self._ending(decision.proposed)}"
        return self.action(decision.proposed)

    def action(self, design: Verified) -> str:
        """A sentence for a design, such as "Buy 39 units for $28,820 to raise the fill rate from 61% to 95%"."""
        today = self._decision.today
        level = self.rounding.of_a_design(design.shortfall)
        purchase = self._purchase(design)
        moves = self._moves(design)
        ending = self._targets_met(design) + self._ending(design)
        if (
            today is None
            or design.loss >= today.design.loss
            or self.rounding.of_a_design(today.design.shortfall) == level
        ):
            return f"{purchase.removesuffix(',')}{moves}: {self._subject()} is {level}{ending}"
        change = "cut" if self.rounding.is_by_shortfall else "raise"
        start = self.rounding.of_a_design(today.design.shortfall) + today.proviso
        steps = f"{purchase}{moves}," if moves else purchase
        return f"{steps} to {change} {self._subject()} from {start} to {level}{ending}"

    def _ending(self, design: Verified) -> str:
        """What follows a design's figure: any doubt that the history casts on it, and any goal that it misses."""
        supported = self._decision.supported_shortfall(design)
        doubt = ""
        if supported is not None:
            doubt = (
                f", by the forecast. That is not assured: the history supports {self.rounding.of_a_design(supported)}"
            )
        elif self._decision.has_failed_a_backtest:
            doubt = ", by the forecast. That is not assured: the forecast failed its backtest"
        return f"{doubt}.{self._misses(design)}"

    def _purchase(self, design: Verified) -> str:
        decision = self._decision
        units = int(decision.bought(design.design).sum())
        if not units:
            return "Buy nothing"
        if decision.counts_only_spares:
            return f"Buy {counted(units, 'unit')}{self._outlay(design, ' for ')}"
        more = units - int(decision.bought(decision.today.design.design).sum()) if decision.today else 0
        of_which = f", {more:,} of them extra," if 0 < more < units else ""
        return f"Provide {counted(units, 'unit')}{self._outlay(design, ' for ')}{of_which}"

    def _moves(self, design: Verified) -> str:
        """The clause on moving stock. Without it a purchase would get the credit for a better placement."""
        moved = sum(transfer.units for transfer in self._decision.transfers_to(design.design) if transfer.source)
        return f", and move {moved:,}" if moved else ""

    def _targets_met(self, design: Verified) -> str:
        """The clause on the parts' and the sites' own targets, which may be where most of the money goes."""
        parts = self._decision.problem.system.parts
        are_met = {
            "part": parts.has_stage_targets and not design.stage_misses,
            "site": parts.has_site_targets and not design.site_misses,
        }
        phrases = [f"every {noun} at its own target" for noun, is_met in are_met.items() if is_met]
        return f", with {' and '.join(phrases)}" if phrases else ""

    def detail(self, design: Verified) -> str:
        """The sentence under the headline: what is ordered today, or which units are added. It may be empty."""
        return self._due_now(design) or self._additions(design)

    def _additions(self, design: Verified) -> str:
        """A sentence that names the units added to a network. A series has few stages without any, so it has none."""
        system = self._decision.problem.system
        added = self._decision.added(design.design)
        if added is None or not system.structure.networks:
            return ""
        pairs = zip(design.design.rows.tolist(), added.tolist(), strict=True)
        additions = [f"{units:,} to {clipped(system.parts.names.parts[row])}" for row, units in pairs if units]
        if len(additions) > _MOST_ADDITIONS:
            additions[_MOST_ADDITIONS:] = [f"and some to {counted(len(additions) - _MOST_ADDITIONS, 'other part')}"]
        return f"Units to add: {', '.join(additions) or 'none'}."

    def _due_now(self, design: Verified) -> str:
        """A sentence on what to order today, where parts come in lots. Empty if everything is ordered today."""
        decision = self._decision
        due = decision.due_now(design.design)
        if due is None or (due == decision.bought(design.design)).all():
            return ""
        order = counted(int(due.sum()), "unit")
        price = decision.problem.system.resources[decision.price] if decision.price else None
        if price and not price.curves and due.any():
            outlay = price.in_user_units(price.rate[design.design.rows] * due).sum()
            order += f" for {total_in_brief(outlay, price.unit)}"
        return f"Parts come in lots, so today's order is {order}, and the rest follows as stock is used."

    def _outlay(self, design: Verified, before_money: str) -> str:
        decision = self._decision
        text = ""
        others = []
        for name in dict.fromkeys(filter(None, (decision.price, decision.traded))):
            if name not in decision.resources:
                continue
            total = total_in_brief(design.totals[name], decision.unit(name))
            if name == decision.price and is_money(decision.unit(name)):
                text = before_money + total
            else:
                others.append(f"{self._label(name)} {total}")
        return f"{text} ({', '.join(others)})" if others else text

    def _subject(self) -> str:
        decision = self._decision
        if not decision.measure.is_a_share:
            return f"the mean number of {self.rounding.noun}"
        if not decision.measure.is_reliability:
            return f"the {self.rounding.noun}"
        facts = decision.problem.facts
        if self.rounding.is_by_shortfall:
            whose = f"any of {facts.fleet:,} systems " if facts.fleet > 1 else ""
            return f"the chance of {whose}failing within {_mission(facts)}"
        whose = f"all {facts.fleet:,} systems " if facts.fleet > 1 else ""
        return f"the chance of {whose}getting through {_mission(facts)}"

    def _misses(self, design: Verified) -> str:
        decision = self._decision
        missed = design.violations(decision.first_question or decision.problem.question)
        goals = [_TARGETS.get(name) or f"the limit on {self._label(name)}" for name in missed]
        return f" That misses {' and '.join(goals)}." if goals else ""

    def assurance(self, design: Verified | None) -> str:
        """A sentence on what has been proved of the proposal, or of a point of the curve."""
        decision = self._decision
        if design is not decision.proposed or decision.first_question:
            return "This point of the curve was chosen in place of the proposal. No design does better for as little."
        if decision.is_given:
            return "This is your design, recomputed."
        if decision.status == "feasible":
            bound = f" It is at most {per_cent_at_most(decision.gap)} from the best." if decision.gap else ""
            return f"It meets every limit, but is not proved best.{bound}"
        return {
            "optimal": "Proved best, for the data and the assumptions in the report's appendix.",
            "compromise": "No design meets every goal. This one misses them least, in the order of their priority.",
            "infeasible": "That is proved.",
            "unknown": "There may still be one. Allow more time.",
            "violated": "The search stopped early, and a design that misses less may exist.",
        }[decision.status]

    def side_by_side(self, design: Verified | None) -> list[list[str]]:
        """A table with a column for today, for the design and for what was asked. Empty with neither design."""
        decision = self._decision
        columns = {}
        if decision.today:
            columns[decision.today.title] = self._figures(decision.today.design)
        if design:
            title = "This design" if decision.is_given else "Proposed"
            columns[title if design is decision.proposed else "Chosen"] = self._figures(design)
        if not columns:
            return []
        if asked := self._asked():
            columns["Asked"] = asked
        # The fullest column sets the order of the rows.
        names = dict.fromkeys(name for column in sorted(columns.values(), key=len, reverse=True) for name in column)
        return [["", *columns], *([name, *(column.get(name, "") for column in columns.values())] for name in names)]

    def _figures(self, design: Verified) -> dict[str, str]:
        decision = self._decision
        parts = decision.problem.system.parts
        rows = design.design.rows
        figures = {capitalised(self.rounding.noun): self.rounding.of_a_design(design.shortfall)}
        supported = decision.supported_shortfall(design)
        if supported is not None:
            figures["As the history supports it"] = self.rounding.of_a_design(supported)
        elif decision.promise and design is decision.proposed and not decision.has_failed_a_backtest:
            figures["In nine years of ten"] = likely_range(decision.promise)
        if decision.measure.counts_downtime:
            figures["Downtime a year"] = duration(design.shortfall * HOURS_A_YEAR)
        if parts.has_stage_targets:
            figures[_SHORT_PARTS] = f"{len(design.stage_misses):,}"
        if decision.counts_only_spares:
            figures["Spares held"] = f"{int((design.design.counts - parts.quantity[rows]).sum()):,}"
        figures[self._title(None)] = f"{int(decision.bought(design.design).sum()):,}"
        if scheduled := int(parts.scheduled[rows].sum()):
            figures["Scheduled replacements"] = f"{scheduled:,}"
        for name in decision.resources:
            figures[self._title(name)] = total_in_brief(design.totals[name], decision.unit(name))
        objective = decision.problem.question.objectives[0]
        if objective.has_penalty:
            total = design.value(objective)
            figures["With the price of failure"] = total_in_brief(total, decision.unit(objective.name))
        return figures

    def _title(self, resource: str | None) -> str:
        """The title of a resource's row or, for None, of the row that counts the units."""
        decision = self._decision
        if resource is None:
            return "Units to buy" if decision.is_an_order else "Units"
        is_a_formula = decision.problem.system.resources[resource].curves
        return capitalised(self._label(resource)) if is_a_formula else f"Their {self._label(resource)}"

    def _asked(self) -> dict[str, str]:
        decision = self._decision
        asked = {}
        if decision.target is not None:
            side = "at most" if self.rounding.is_by_shortfall else "at least"
            asked[capitalised(self.rounding.noun)] = f"{side} {self.rounding.of_a_target(decision.target)}"
        if decision.problem.system.parts.has_stage_targets:
            asked[_SHORT_PARTS] = "none"
        for name, limit in decision.problem.question.limits.items():
            words = [
                f"at {'most' if sign > 0 else 'least'} {limit_in_full(bound, decision.unit(name))}"
                for sign, bound in limit.sides
            ]
            is_a_count = decision.problem.system.resources[name].counts_spares
            asked[self._title(None if is_a_count else name)] = ", ".join(words)
        return asked


def _mission(facts: QuestionFacts) -> str:
    """The mission in words, such as "2 years"."""
    if facts.own_missions or not facts.mission_as_given:
        return "the mission"
    number, _, unit = facts.mission_as_given.partition(" ")
    span = _SPANS.get(hours_in(unit or "h"))
    if not span:
        return facts.mission_as_given
    return f"1 {span}" if number == "1" else f"{float(number):,.12g} {span}s"
