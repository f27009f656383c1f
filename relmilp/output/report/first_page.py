"""The first page, which is what a manager signs: the decision, the curve round it, and the lists."""

from dataclasses import dataclass
from typing import Any

from relmilp.analysis.decision.briefing import Briefing
from relmilp.analysis.decision.curve import Curve, stops_of
from relmilp.analysis.decision.proposal import Decision
from relmilp.analysis.decision.surplus import Surplus
from relmilp.common.errors import listing
from relmilp.common.formatting import counted
from relmilp.model.annual_cost import ANNUAL_COST
from relmilp.model.verification import Verified
from relmilp.output.labels import label_in_a_sentence
from relmilp.output.report.columns import LineColumn
from relmilp.output.report.order_list import Lister, Listing
from relmilp.output.report.pictures import curve_picture
from relmilp.output.report.sentences import Sentences

_ABOUT_LOTS = (
    '"Buy" takes a part to its new maximum. Order it in whole lots when its stock falls to "Reorder at"; '
    '"Due now" is what that comes to today.'
)


@dataclass(frozen=True)
class PartsList:
    """A table with a line for each part, and the words that go with it. It has no columns if it has no lines."""

    columns: list[LineColumn]
    remark: str
    rest: str = ""


@dataclass(frozen=True)
class FirstPage:
    """The texts, tables and picture that `first_page.html` is filled with."""

    sentence: str
    #: Where parts come in lots, what is ordered today.
    due_now: str
    assurance: str
    side_by_side: list[list[str]]
    curve: str
    caption: str
    orders: PartsList | None
    surplus: PartsList | None
    #: What `slider.js` needs. Empty if there is nowhere to slide to.
    slider: dict[str, Any]


def first_page(briefing: Briefing) -> FirstPage:
    """Put a briefing's decision, curve, order list and surplus into words and tables."""
    decision = briefing.decision
    curve = briefing.curve
    words = Sentences(decision)
    lister = Lister(decision)
    stops = stops_of(decision, curve)
    orders = None
    if decision.proposed:
        lines = lister.orders(decision.proposed.design)
        remark = _ABOUT_LOTS if decision.problem.has_lots else ""
        orders = PartsList(lister.columns(lines), remark, lines.rest)
    return FirstPage(
        sentence=words.headline(),
        due_now=words.due_now(decision.proposed) if decision.proposed else "",
        assurance=words.assurance(),
        side_by_side=words.side_by_side(),
        curve=curve_picture(decision, curve, stops),
        caption=_caption(decision, curve),
        orders=orders,
        surplus=_surplus_list(decision, briefing.surplus, words, lister) if briefing.surplus else None,
        slider=_slider(decision, stops, words, lister) if decision.proposed and len(stops) > 1 else {},
    )


def _caption(decision: Decision, curve: Curve) -> str:
    traded = decision.traded
    if not curve.points or traded is None:
        return curve.why_none
    problem = decision.problem
    caption = f"Each point is a design with the {decision.measure.best} for its {label_in_a_sentence(problem, traded)}"
    if problem.question.without(traded).limits:
        caption += ", within the other limits"
    if problem.system.parts.has_stage_targets:
        caption += ", with each part at its own target"
    caption += ". There are more between them." if curve.is_sampled else "."
    if problem.system.parts.stock.any() and traded != ANNUAL_COST:
        caption += " It counts what is bought beyond today's stock."
    return caption


def _surplus_list(decision: Decision, surplus: Surplus, words: Sentences, lister: Lister) -> PartsList:
    if not surplus.units.any():
        none = (
            "None: the proposal needs all that you own." if surplus.is_all else "None was found, but there may be some."
        )
        return PartsList([], none)
    problem = decision.problem
    owning = "own or have on order" if problem.on_order.any() else "own"
    sentences = [
        f"You {owning} {counted(int(surplus.units.sum()), 'unit')} that the proposal could do without.",
        f"With the order placed and these gone, the {words.rounding.noun} would be "
        f"{words.rounding.of_a_design(surplus.without.shortfall)}.",
    ]
    if unused := sorted(set(surplus.units.nonzero()[0].tolist()) - set(surplus.without.design.rows.tolist())):
        names = listing(problem.system.parts.names.parts[row] for row in unused)
        sentences.append(f"That holds only if other alternatives are fitted in place of {names}.")
    if not surplus.is_all:
        sentences.append("There may be more.")
    lines = lister.surplus(surplus.units)
    return PartsList(lister.columns(lines), " ".join(sentences), lines.rest)


def _slider(decision: Decision, stops: list[Verified], words: Sentences, lister: Lister) -> dict[str, Any]:
    """The data for `slider.js`. Every figure is worded here, so that the script has no arithmetic to get wrong."""
    listings = [lister.orders(stop.design) for stop in stops]
    rows = sorted({row for lines in listings for row in lines.rows})
    names = lister.names(rows)
    sentences = [words.headline() if stop is decision.proposed else words.action(stop) for stop in stops]
    return {
        "proposed": next(index for index, stop in enumerate(stops) if stop is decision.proposed),
        "names": dict(zip(rows, zip(*(column.cells for column in names), strict=True), strict=True)),
        "stops": [_stop(sentence, lines) for sentence, lines in zip(sentences, listings, strict=True)],
    }


def _stop(sentence: str, lines: Listing) -> dict[str, Any]:
    return {
        "sentence": sentence,
        "rows": lines.rows,
        "figures": [column.cells for column in lines.figures],
        "totals": [column.total for column in lines.figures],
        "rest": lines.rest,
    }
