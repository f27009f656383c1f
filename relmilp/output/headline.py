"""A result in words and tables, the same in the terminal, the notebook and the report."""

from collections.abc import Mapping

from relmilp.analysis import site_rows as sites
from relmilp.analysis.money import OBJECTIVE
from relmilp.analysis.result_fields import LimitUse, Summary
from relmilp.common.figures import amount, chance, chances, counted, duration, in_one_notation, is_money
from relmilp.model.measures import MEASURES, Measure
from relmilp.model.part_data import HOURS_A_YEAR
from relmilp.model.stages.annual_cost import ANNUAL_COST
from relmilp.output import backtest as backtest_wording
from relmilp.output.labels import capitalised
from relmilp.reading.parts.resources import SPARES

#: For each resource, what to call it in place of its name.
Labels = Mapping[str, str]
_LONGEST_ODDS = 1e-15

MEANINGS = {
    "optimal": "proved best",
    "feasible": "meets every limit; not proved best",
    "compromise": "no design meets every goal; this one misses them least, in priority order",
    "infeasible": "proved: no design meets the limits",
    "unknown": "stopped with no design and no proof",
    "violated": "this design misses a limit, a bound or the target",
}


def other_notes(summary: Summary) -> list[str]:
    """The notes that are no warnings."""
    return [note for note in summary.notes if note not in summary.warnings]


def status_line(summary: Summary) -> str:
    meaning = MEANINGS[summary.status]
    if summary.status == "feasible" and summary.gap:
        meaning += f"; at most {100 * summary.gap:.3g}% from the best"
    return f"{summary.status} ({meaning})"


def goal(summary: Summary, labels: Labels, priorities: tuple[str, ...]) -> str:
    """What was asked, as a sentence."""
    if priorities:
        return f"Ranked goals, most important first: {', '.join(labels.get(name, name) for name in priorities)}."
    name = summary.minimize
    measure = summary.measure
    article = "an" if measure.noun[0] in "aeiou" else "a"
    reaches = f"{article} {measure.noun} of at least" if measure.is_a_share else f"{measure.noun} of at most"
    conditions = [f"{reaches} {_target(summary)}"] if summary.target is not None else []
    conditions += ["each stage at its own target"] if summary.question.stage_targets else []
    conditions += ["each site at its own target"] * any(site.site_target for site in summary.question.sites)
    for limited, limit in summary.limits.items():
        conditions.append(f"{labels.get(limited, limited)} {_sides(limit, summary.resource_units.get(limited, ''))}")
    best = f"The least total {labels.get(name, name)}" if name else f"The {measure.best}"
    if summary.has_own_objective:
        best = "The best value of your own objective"
    elif summary.shortfall_cost:
        best += f" plus {_price(summary, summary.shortfall_cost)} times the {measure.shortfall_noun}"
    return f"{best}, with {' and '.join(conditions)}." if conditions else f"{best}."


def _target(summary: Summary) -> str:
    assert summary.target is not None
    assert summary.max_shortfall is not None
    return summary.measure.written(summary.target, summary.max_shortfall)


def _sides(limit: LimitUse, unit: str) -> str:
    sides = (("at least", limit.min), ("at most", limit.max))
    return ", ".join(f"{words} {amount(bound, unit)}" for words, bound in sides if bound is not None)


def headline(summary: Summary, labels: Labels | None = None) -> list[tuple[str, str]]:
    """The few facts that answer the question."""
    facts = [("Status", status_line(summary))]
    if summary.value is None or summary.shortfall is None:
        return facts
    labels = labels or {}
    units = summary.resource_units
    if name := summary.minimize:
        title = "total" if summary.shortfall_cost else labels.get(name, name.replace(ANNUAL_COST, "annual cost"))
        label = f"Least {title}" if summary.status == "optimal" else capitalised(title)
        facts.append((label, amount(summary.objective, units.get(name, ""))))
    if summary.has_own_objective:
        facts.append(("Your objective", amount(summary.objective)))
    facts += _breakdown(summary, labels)
    if summary.question.stock_header and not summary.plan:
        to_buy = [stage.to_buy for stage in summary.stages if stage.to_buy]
        facts.append(
            (
                "To buy",
                f"{counted(sum(to_buy), 'unit')}, in {len(to_buy):,} of {counted(len(summary.stages), 'stage')}",
            )
        )
    facts += _figures(summary, summary.value, summary.shortfall)
    if price := summary.implied_shortfall_cost:
        facts.append(("The target implies", _implied_price(summary, price)))
    for missed, excess in summary.violations.items():
        size = amount(excess, units.get(missed, "")) if missed in summary.limits else f"{excess:.4g}"
        facts.append((f"Misses {labels.get(missed, missed)} by", size))
    if summary.plan:
        facts += sites.plan_facts(summary.plan, summary.measure, units, _asked(summary))
    return facts + (backtest_wording.headline_facts(summary.backtest) if summary.backtest else [])


def _implied_price(summary: Summary, price: float) -> str:
    """A planner knows what one system's hour of downtime costs, so that is given too."""

    def about(value: float) -> str:
        return _price(summary, float(f"{value:.2g}"))

    fleet = summary.question.fleet
    text = f"about {about(price)} for {summary.measure.whole_shortfall}"
    if not summary.measure.counts_downtime:
        return text
    whose = "the system" if fleet == 1 else f"one of the {fleet:,} systems"
    return f"{text}. Over one year, that is {about(price / fleet / HOURS_A_YEAR)} for each hour that {whose} is down"


def _price(summary: Summary, price: float) -> str:
    unit = summary.resource_units.get(summary.minimize or "", "")
    return in_one_notation([price], unit)[0].removesuffix(".00") + f" {unit}" * bool(unit and not is_money(unit))


def _breakdown(summary: Summary, labels: Labels) -> list[tuple[str, str]]:
    """A line for each part of the total, and of the annual cost."""
    facts = []
    if (name := summary.minimize) and summary.shortfall_cost:
        unit = summary.resource_units.get(name, "")
        measure = summary.measure
        own = summary.breakdown[OBJECTIVE][name]
        of_failure = summary.breakdown[OBJECTIVE]["shortfall_cost"]
        reckoning = f"{measure.shortfall_noun} times {_price(summary, summary.shortfall_cost)}"
        facts.append((f"Of that, {labels.get(name, name)}", amount(own, unit)))
        facts.append(("Of that, failure", f"{amount(of_failure, unit)} ({reckoning} for {measure.whole_shortfall})"))
    for component, total in summary.breakdown.get(ANNUAL_COST, {}).items():
        facts.append((f"{capitalised(component)}, a year", amount(total, summary.resource_units.get(ANNUAL_COST, ""))))
    return facts


def _label(measure: Measure, summary: Summary) -> str:
    return measure.label(summary.question.batches)


def _figures(summary: Summary, value: float, shortfall: float) -> list[tuple[str, str]]:
    measure = summary.measure
    downtime = duration(summary.downtime_hours_a_year or 0)
    target = f" (target {_target(summary)})" if summary.target is not None else ""
    facts = [(capitalised(_label(measure, summary)), measure.written(value, shortfall) + target)]
    if measure.counts_downtime:
        facts.append(("Downtime", f"{downtime} a year ({chance(shortfall)} of the time)"))
    elif measure.is_a_share:
        odds = f" (1 in {1 / shortfall:,.0f})" if _LONGEST_ODDS < shortfall < 0.1 else ""
        facts.append((capitalised(measure.shortfall_noun), chance(shortfall) + odds))
    for other in (MEASURES[name] for name in summary.shown_measures if name != measure.name):
        # Beside a long-run average, a figure for one mission would only confuse.
        if other.is_long_run or not measure.is_long_run:
            figure = other.written(summary.measures[other.name], summary.shortfalls[other.name])
            remark = f" (down {downtime} a year)" if other.counts_downtime else ""
            facts.append((f"Its {_label(other, summary)}", figure + remark))
    return facts


def resource_table(summary: Summary, labels: Labels | None = None) -> list[list[str]]:
    """With the header alone if there is nothing to show."""
    table = [["Resource", "Use", "Limit", "Slack"]]
    for name in summary.summed if summary.use else summary.limits:
        unit = summary.resource_units.get(name, "")
        limit = summary.limits.get(name)
        bounds = [_sides(limit, unit), amount(limit.slack, unit)] if limit else ["-", "-"]
        table.append([(labels or {}).get(name, name), amount(summary.use.get(name), unit), *bounds])
    return table if summary.limits else [row[:2] for row in table]


def _asked(summary: Summary) -> list[str]:
    """The resources that the question saves or limits."""
    return list(dict.fromkeys(filter(None, (summary.minimize, *summary.limits))))


def site_table(summary: Summary) -> list[list[str]]:
    shown = [name for name in _asked(summary) if name != SPARES]
    return sites.site_table(summary.sites, summary.plan, summary.resource_units, shown)


def transfer_table(summary: Summary) -> list[list[str]]:
    """Empty with no plan, or nothing to do."""
    return sites.transfer_table(summary.transfers) if summary.transfers else []


def built_from(parts: Mapping[str, int]) -> str:
    return " + ".join(f"{count} x {part}" for part, count in parts.items())


def stage_header(summary: Summary) -> str:
    return capitalised(summary.measure.shortfall_header)


def units_column(summary: Summary) -> dict[str, list[str]]:
    """A stock that a fleet shares has no number of units in each system."""
    stages = summary.stages
    if summary.question.fleet == 1:
        return {"Units": [str(stage.units) for stage in stages]}
    if all(stage.shares_stock for stage in stages):
        return {}
    return {"Units per system": ["-" if stage.shares_stock else str(stage.units) for stage in stages]}


def stage_table(summary: Summary) -> list[list[str]]:
    stages = summary.stages
    question = summary.question
    has_scheduled = any(stage.scheduled for stage in stages)
    has_lots = any((stage.order_quantity or 1) > 1 for stage in stages)
    buys_other_than_spares = question.stock_header or (question.fleet > 1 and not summary.sites) or has_scheduled
    columns = {
        "Stage": [stage.stage for stage in stages],
        "Parts": [built_from(stage.parts) for stage in stages] if summary.has_alternatives else None,
        **units_column(summary),
        "Spares": [str(stage.spares) for stage in stages],
        **{f"At {row.site}": [str((stage.sites or {})[row.site]) for stage in stages] for row in summary.sites},
        "Scheduled": [str(stage.scheduled) for stage in stages] if has_scheduled else None,
        "Reorder at": [_or_dash(stage.reorder_point) for stage in stages] if has_lots else None,
        "To buy": [str(stage.to_buy) for stage in stages] if buys_other_than_spares and not summary.plan else None,
        stage_header(summary): chances([stage.shortfall for stage in stages]),
        "Risk share": [f"{stage.risk_share:.1%}" for stage in stages] if not summary.is_network else None,
        "Criticality": [f"{stage.criticality or 0:.1%}" for stage in stages] if summary.is_network else None,
        "Birnbaum": chances([stage.birnbaum for stage in stages]) if summary.is_network else None,
        "One more": chances([stage.one_more for stage in stages]) if has_changes(summary) else None,
        "One fewer": chances([stage.one_fewer for stage in stages]) if has_changes(summary) else None,
    }
    shown = {header: cells for header, cells in columns.items() if cells is not None}
    return [list(shown), *map(list, zip(*shown.values(), strict=True))]


def _or_dash(count: int | None) -> str:
    return "-" if count is None else str(count)


def has_changes(summary: Summary) -> bool:
    """Whether the stages have their figures with one unit more and one fewer."""
    return not summary.sites or any(stage.one_more is not None for stage in summary.stages)


def stage_key(summary: Summary) -> str:
    if not has_changes(summary):
        return ""
    return f"One more, one fewer: the system's {summary.measure.shortfall_noun} with that change to the stage."
