"""The question in words: what the answer rests on, to be checked at a glance."""

from relmilp.common.diagnostics import flag_or
from relmilp.common.formatting import counted, duration
from relmilp.model.measures import MEASURES, Measure
from relmilp.model.part_data import HOURS_A_YEAR
from relmilp.model.stages import redundancies_under
from relmilp.reading.input_summary import HistoryFacts, PerRow, QuestionFacts, Source
from relmilp.reading.table.sheet import ADDED_HEADER_PREFIX


def question_lines(facts: QuestionFacts) -> list[tuple[str, str]]:
    """The lines that head every output, each a label and a text. Only those that apply are listed."""
    measure = MEASURES[facts.measure]
    side = "least" if measure.is_a_share else "most"
    lines = [
        ("Measure", _measure(measure, facts)),
        ("Mission", _mission(facts)),
        ("Redundancy", _redundancy(facts)),
        ("Quantity", _quantity(facts)),
        ("Failure data", "; ".join(map(_rate, facts.rates))),
        ("History", _history(facts.history) if facts.history else ""),
        ("Demand", "that of one system, times the fleet" if facts.demand_per == "system" else ""),
        ("Usage", f"a system runs {facts.usage * HOURS_A_YEAR:,.0f} h a year" if facts.usage else ""),
        ("Wear-out", "; ".join(map(_rate, facts.lives))),
        ("Repair and resupply", "; ".join(map(_rate, facts.repair_and_resupply))),
        ("Rate factor", f"every rate times {facts.rate_factor:.12g}" if facts.rate_factor != 1 else ""),
        ("Fleet", _fleet(measure, facts)),
        ("Sites", _sites(facts)),
        ("Pools", f'rows with the same "{facts.pool_header}" share a stock' if facts.pool_header else ""),
        ("Stock", _stock(facts)),
        ("Each stage", f"at {side} {_source(facts.stage_targets)}" if facts.stage_targets else ""),
        ("Expected failures", _expected_failures(measure, facts.expected_failures)),
    ]
    return [(label, text) for label, text in lines if text]


def _fleet(measure: Measure, facts: QuestionFacts) -> str:
    if facts.fleet == 1 or facts.sites:
        return ""
    text = f"{facts.fleet:,} systems that share their spares"
    return text if measure.is_long_run else f"{text}; all must get through"


def _stock(facts: QuestionFacts) -> str:
    if not facts.stock_header:
        return ""
    on_order = f', with "{facts.on_order_header}"' if facts.on_order_header else ""
    return f'column "{facts.stock_header}"{on_order}; resources count what is to be bought'


def _expected_failures(measure: Measure, failures: float | None) -> str:
    if failures is None:
        return ""
    number = f"{failures:,.0f}" if failures >= 1000 else f"{failures:.3g}"
    return f"{number} {measure.period if measure.is_long_run else 'in all'}"


def _measure(measure: Measure, facts: QuestionFacts) -> str:
    if measure.weighs_by_demand and facts.batches:
        return f"{measure.noun}: the share of the units demanded that come from the shelf, with demand in batches"
    return "" if measure.is_reliability else f"{measure.label(facts.batches)}: {measure.definition}"


def _sites(facts: QuestionFacts) -> str:
    if not facts.sites:
        return ""
    top = next(site.site for site in facts.sites if site.supplied_by is None)
    times = sorted({site.ship_time_hours for site in facts.sites if site.supplied_by})
    shipping = f"; shipping takes {' to '.join(dict.fromkeys(map(duration, (times[0], times[-1]))))}" if times else ""
    return f'{len(facts.sites):,}, with "{top}" at the top, and {counted(facts.fleet, "system")} in all{shipping}'


def _history(history: HistoryFacts) -> str:
    estimate = "calibrated forecast" if history.estimate == "calibrated" else "PLAIN estimate"
    span = f"{counted(history.periods, history.period)} from {history.first} to {history.last}"
    return f"{span} ({history.source}); {estimate}"


def _source(per_row: PerRow) -> str:
    column = per_row.header and (
        per_row.header if per_row.header.startswith(ADDED_HEADER_PREFIX) else f'column "{per_row.header}"'
    )
    return ", or where it is blank ".join(filter(None, (column, per_row.default)))


def _mission(facts: QuestionFacts) -> str:
    per_row = facts.own_missions
    if not per_row:
        return _problems_mission(facts)
    rows = f"{_source(per_row)} in {per_row.unit}, for {counted(per_row.rows, 'row')}"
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
    if rate.header and rate.header.startswith(ADDED_HEADER_PREFIX):
        return rate.header
    source = f'column "{rate.header}"' if rate.header else "the default"
    meaning = "" if rate.header == rate.column else f" as {rate.column}"
    unit = f" in {rate.unit}" if rate.unit else ""
    return f"{source}{meaning}{unit}{' (ASSUMED: it has no unit)' if rate.unit_assumed else ''}"
