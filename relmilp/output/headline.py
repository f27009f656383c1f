"""The top of a result in words: its status, its main figures and its totals, for every kind of output."""

from relmilp.analysis.result_fields import OBJECTIVE, LimitUse, ResultFields, conclusion_of
from relmilp.common.formatting import amount, chance, counted, duration, in_one_notation, is_money
from relmilp.model.annual_cost import ANNUAL_COST
from relmilp.model.measures import MEASURES
from relmilp.model.part_data import HOURS_A_YEAR
from relmilp.output.backtest import backtest_facts, likely_range
from relmilp.output.labels import Labels, capitalised
from relmilp.output.sites import plan_facts
from relmilp.reading.checks.demand import is_availability_meaningless

_LONGEST_ODDS = 1e-15

_MEANINGS = {
    "optimal": "proved best",
    "feasible": "meets every limit; not proved best",
    "compromise": "no design meets every goal; this one misses them least, in priority order",
    "infeasible": "proved: no design meets the limits",
    "unknown": "stopped with no design and no proof",
    "violated": "this design misses a limit, a bound or the target",
}


def other_notes(result: ResultFields) -> list[str]:
    """The result's notes, without its warnings."""
    return [note for note in result.notes if note not in result.warnings]


def _status_line(result: ResultFields) -> str:
    meaning = _MEANINGS[result.status]
    if result.status == "feasible" and result.gap:
        meaning += f"; at most {100 * result.gap:.3g}% from the best"
    return f"{result.status} ({meaning})"


def goal_sentence(result: ResultFields, labels: Labels) -> str:
    """What was asked, as a sentence."""
    conclusion = conclusion_of(result)
    problem = conclusion.problem
    if problem.priorities:
        goals = (labels.get(name, name) for name in map(problem.question.name_of, problem.priorities))
        return f"Ranked goals, most important first: {', '.join(goals)}."
    measure = conclusion.measure
    conditions = []
    if result.target is not None:
        article = "an" if measure.noun[0] in "aeiou" else "a"
        reaches = f"{article} {measure.noun} of at least" if measure.is_a_share else f"{measure.noun} of at most"
        conditions.append(f"{reaches} {_target(result)}")
    if result.question.stage_targets:
        conditions.append("each stage at its own target")
    if any(site.site_target for site in result.question.sites):
        conditions.append("each site at its own target")
    for limited, limit in result.limits.items():
        conditions.append(f"{labels.get(limited, limited)} {_sides(limit, result.resource_units.get(limited, ''))}")
    name = result.minimize
    best = f"The least total {labels.get(name, name)}" if name else f"The {measure.best}"
    if conclusion.user_objective is not None:
        best = "The best value of your own objective"
    elif result.shortfall_cost:
        best += f" plus {_penalty(result, result.shortfall_cost)} times the {measure.shortfall_noun}"
    return f"{best}, with {' and '.join(conditions)}." if conditions else f"{best}."


def _target(result: ResultFields) -> str:
    assert result.target is not None
    assert result.max_shortfall is not None
    return MEASURES[result.measure].written(result.target, result.max_shortfall)


def _sides(limit: LimitUse, unit: str) -> str:
    sides = (("at least", limit["min"]), ("at most", limit["max"]))
    return ", ".join(f"{words} {amount(bound, unit)}" for words, bound in sides if bound is not None)


def headline(result: ResultFields, labels: Labels | None = None) -> list[tuple[str, str]]:
    """The few facts that answer the question, each with its label."""
    facts = [("Status", _status_line(result))]
    if result.value is None or result.shortfall is None:
        return facts
    conclusion = conclusion_of(result)
    labels = labels or {}
    units = result.resource_units
    if name := result.minimize:
        title = "total" if result.shortfall_cost else labels.get(name, name.replace(ANNUAL_COST, "annual cost"))
        label = f"Least {title}" if result.status == "optimal" else capitalised(title)
        facts.append((label, amount(result.objective, units.get(name, ""))))
    if conclusion.user_objective is not None:
        facts.append(("Your objective", amount(result.objective)))
    facts += _breakdown(result, labels)
    if result.question.stock_header and not conclusion.plan:
        to_buy = [stage.to_buy for stage in conclusion.stage_rows if stage.to_buy]
        stages = counted(len(conclusion.stage_rows), "stage")
        facts.append(("To buy", f"{counted(sum(to_buy), 'unit')}, in {len(to_buy):,} of {stages}"))
    facts += _figures(result, result.value, result.shortfall)
    if penalty := result.implied_shortfall_cost:
        facts.append(("The target implies", _implied_penalty(result, penalty)))
    for missed, excess in result.violations.items():
        size = amount(excess, units.get(missed, "")) if missed in result.limits else f"{excess:.4g}"
        facts.append((f"Misses {labels.get(missed, missed)} by", size))
    if conclusion.is_stock_by_site:
        facts = [(f"Today, {label[0].lower()}{label[1:]}", figure) for label, figure in facts]
    if conclusion.plan:
        facts += plan_facts(conclusion.plan.restocking, result)
    if conclusion.backtest:
        facts += backtest_facts(conclusion.backtest)
    return facts


def _implied_penalty(result: ResultFields, penalty: float) -> str:
    """The price of failure that a target implies, in words. For availability, also the price of an hour down."""

    def about(value: float) -> str:
        return _penalty(result, float(f"{value:.2g}"))

    fleet = result.question.fleet
    text = f"about {about(penalty)} for {MEASURES[result.measure].whole_shortfall}"
    if not MEASURES[result.measure].counts_downtime:
        return text
    whose = "the system" if fleet == 1 else f"one of the {fleet:,} systems"
    return f"{text}. Over one year, that is {about(penalty / fleet / HOURS_A_YEAR)} for each hour that {whose} is down"


def _penalty(result: ResultFields, penalty: float) -> str:
    unit = result.resource_units.get(result.minimize or "", "")
    number = in_one_notation([penalty], unit)[0].removesuffix(".00")
    return f"{number} {unit}" if unit and not is_money(unit) else number


def _breakdown(result: ResultFields, labels: Labels) -> list[tuple[str, str]]:
    """A line for each part of the total, and of the annual cost."""
    facts = []
    name = result.minimize
    if name and result.shortfall_cost:
        unit = result.resource_units.get(name, "")
        measure = MEASURES[result.measure]
        spent = result.breakdown[OBJECTIVE][name]
        of_failure = result.breakdown[OBJECTIVE]["shortfall_cost"]
        reckoning = f"{measure.shortfall_noun} times {_penalty(result, result.shortfall_cost)}"
        facts.append((f"Of that, {labels.get(name, name)}", amount(spent, unit)))
        facts.append(("Of that, failure", f"{amount(of_failure, unit)} ({reckoning} for {measure.whole_shortfall})"))
    for component, total in result.breakdown.get(ANNUAL_COST, {}).items():
        facts.append((f"{capitalised(component)}, a year", amount(total, result.resource_units.get(ANNUAL_COST, ""))))
    return facts


def _figures(result: ResultFields, value: float, shortfall: float) -> list[tuple[str, str]]:
    measure = MEASURES[result.measure]
    downtime = duration(result.downtime_hours_a_year or 0)
    label = capitalised(measure.label(result.question.batches))
    promise = conclusion_of(result).promise
    if promise and promise.is_in_doubt:
        # No figure that rests on the forecast alone may pass for a promise.
        target = f"; the target of {_target(result)} is NOT assured" if result.target is not None else ""
        supported = f"{measure.in_brief(promise.supported_loss)} is all that the history supports{target}"
        return [(label, supported), ("By the forecast alone", measure.written(value, shortfall))]
    target = f" (target {_target(result)})" if result.target is not None else ""
    facts = [(label, measure.written(value, shortfall) + target)]
    if promise:
        facts.append(("In nine years of ten", likely_range(promise)))
    if measure.counts_downtime:
        facts.append(("Downtime", f"{downtime} a year ({chance(shortfall)} of the time)"))
    elif measure.is_a_share:
        odds = f" (1 in {1 / shortfall:,.0f})" if _LONGEST_ODDS < shortfall < 0.1 else ""
        facts.append((capitalised(measure.shortfall_noun), chance(shortfall) + odds))
    for other in (MEASURES[name] for name in result.measures if name != measure.name):
        if other.counts_downtime and is_availability_meaningless(conclusion_of(result).problem):
            continue
        # Beside a long-run average, a figure for one mission would only confuse.
        if other.is_long_run or not measure.is_long_run:
            figure = other.written(result.measures[other.name], result.shortfalls[other.name])
            remark = f" (down {downtime} a year)" if other.counts_downtime else ""
            facts.append((f"Its {other.label(result.question.batches)}", figure + remark))
    return facts


def resource_table(result: ResultFields, labels: Labels | None = None) -> list[list[str]]:
    """The table of each resource's total, limit and slack. It has only its header if there is nothing to show."""
    table = [["Resource", "Use today" if conclusion_of(result).is_stock_by_site else "Use", "Limit", "Slack"]]
    for name in result.summed if result.use else result.limits:
        unit = result.resource_units.get(name, "")
        limit = result.limits.get(name)
        bounds = [_sides(limit, unit), amount(limit["slack"], unit)] if limit else ["-", "-"]
        table.append([(labels or {}).get(name, name), amount(result.use.get(name), unit), *bounds])
    return table if result.limits else [row[:2] for row in table]


def main_resource(result: ResultFields) -> str | None:
    """The resource to choose the stages of a long list by: the one that is minimised, or else the first limited."""
    use_of_a_stage = conclusion_of(result).stage_rows[0].use
    return next((name for name in (result.minimize, *result.limits) if name in use_of_a_stage), None)
