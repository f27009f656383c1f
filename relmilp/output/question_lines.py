"""The question in words: what the answer rests on, to be checked at a glance."""

from relmilp.common.diagnostics import flag_or
from relmilp.common.figures import counted, duration
from relmilp.model.measures import MEASURES, Measure
from relmilp.model.part_data import HOURS_A_YEAR
from relmilp.model.stages import redundancies_under
from relmilp.reading.as_understood import HistoryFacts, PerRow, QuestionFacts, Source
from relmilp.reading.table.sheet import OF_THE_MODEL


def question_lines(facts: QuestionFacts) -> list[tuple[str, str]]:
    measure = MEASURES[facts.measure]
    whole_fleet = "" if measure.is_long_run else "; all must get through"
    side = "least" if measure.is_a_share else "most"
    on_order = f', with "{facts.on_order_header}"' * bool(facts.on_order_header)
    lines = [
        ("Measure", _measure(measure, facts)),
        ("Mission", _mission(facts)),
        ("Redundancy", _redundancy(facts)),
        ("Quantity", _quantity(facts)),
        ("Failure data", "; ".join(map(_rate, facts.rates))),
        ("History", _history(facts.history) if facts.history else ""),
        ("Demand", "that of one system, times the fleet" * (facts.demand_per == "system")),
        ("Usage", f"a system runs {facts.usage * HOURS_A_YEAR:,.0f} h a year" if facts.usage else ""),
        ("Wear-out", "; ".join(map(_rate, facts.lives))),
        ("Repair and resupply", "; ".join(map(_rate, facts.repair_and_resupply))),
        ("Rate factor", f"every rate times {facts.rate_factor:.12g}" * (facts.rate_factor != 1)),
        (
            "Fleet",
            f"{facts.fleet:,} systems that share their spares{whole_fleet}" * (facts.fleet > 1 and not facts.sites),
        ),
        ("Sites", _sites(facts)),
        ("Pools", facts.pool_header and f'rows with the same "{facts.pool_header}" share a stock'),
        (
            "Stock",
            facts.stock_header and f'column "{facts.stock_header}"{on_order}; resources count what is to be bought',
        ),
        ("Each stage", f"at {side} {_source(facts.stage_targets)}" if facts.stage_targets else ""),
    ]
    if (failures := facts.expected_failures) is not None:
        number = f"{failures:,.0f}" if failures >= 1000 else f"{failures:.3g}"
        lines.append(("Expected failures", f"{number} {measure.period if measure.is_long_run else 'in all'}"))
    return [(label, text) for label, text in lines if text]


def _measure(measure: Measure, facts: QuestionFacts) -> str:
    if measure.weighs_by_demand and facts.batches:
        return f"{measure.noun}: the share of the units demanded that come from the shelf, with demand in batches"
    return f"{measure.label(facts.batches)}: {measure.definition}" * (not measure.is_reliability)


def _sites(facts: QuestionFacts) -> str:
    if not facts.sites:
        return ""
    top = next(site.site for site in facts.sites if site.supplied_by is None)
    times = sorted({site.ship_time_hours for site in facts.sites if site.supplied_by})
    shipping = f"; shipping takes {' to '.join(dict.fromkeys(map(duration, (times[0], times[-1]))))}" if times else ""
    return f'{len(facts.sites):,}, with "{top}" at the top, and {counted(facts.fleet, "system")} in all{shipping}'


def _history(history: HistoryFacts) -> str:
    estimate = (
        f"calibrated, every ratio times {history.factor:g}" if history.estimate == "calibrated" else "PLAIN estimate"
    )
    span = f"{counted(history.periods, history.period)} from {history.first} to {history.last}"
    return f"{span} ({history.source}); {estimate}"


def _source(own: PerRow) -> str:
    column = own.header and (own.header if own.header.startswith(OF_THE_MODEL) else f'column "{own.header}"')
    return ", or where it is blank ".join(filter(None, (column, own.default)))


def _mission(facts: QuestionFacts) -> str:
    if not (own := facts.own_missions):
        return _problems_mission(facts)
    rows = f"{_source(own)} in {own.unit}, for {counted(own.rows, 'row')}"
    return f"{rows}; otherwise {_problems_mission(facts)}" if facts.mission_hours else rows


def _problems_mission(facts: QuestionFacts) -> str:
    if facts.mission_hours is None or facts.mission_as_given is None:
        return ""
    given = facts.mission_as_given
    hours = f"{facts.mission_hours:,.12g}"
    if facts.mission_unit_assumed:
        return f"{hours} HOURS (no unit was given)"
    return given if given.startswith(f"{facts.mission_hours:.12g} ") else f"{given} ({hours} h)"


def _redundancy(facts: QuestionFacts) -> str:
    kinds = facts.redundancy
    assumed = facts.redundancy_assumed
    measure = MEASURES[facts.measure]
    if len(kinds) == 1:
        (kind,) = kinds
        text = f"{kind}: {redundancies_under(measure)[kind].gist}"
    else:
        text = ", ".join(f"{kind} in {counted(rows, 'row')}" for kind, rows in kinds.items())
    if not assumed:
        return text
    other = "see " + flag_or("--redundancy", "the default redundancy")
    if measure.is_long_run:
        return f"{text} (by DEFAULT, spares where there is a lead time and otherwise active; {other})"
    which = "the DEFAULT" if assumed == sum(kinds.values()) else f"by DEFAULT in {counted(assumed, 'row')}"
    return f"{text} ({which}; {other})"


def _quantity(facts: QuestionFacts) -> str:
    header = facts.quantity_header
    default = facts.quantity_default
    if header:
        return f'column "{header}"' + (f", or {default.removesuffix('.0')} where it is blank" if default else "")
    return f"{default.removesuffix('.0')} in every row" if default else "1 in every row (no column)"


def _rate(rate: Source) -> str:
    if rate.header and rate.header.startswith(OF_THE_MODEL):
        return rate.header
    source = f'column "{rate.header}"' if rate.header else "the default"
    meaning = "" if rate.header == rate.column else f" as {rate.column}"
    unit = f" in {rate.unit}" if rate.unit else ""
    return f"{source}{meaning}{unit}{' (ASSUMED: it has no unit)' if rate.unit_assumed else ''}"
