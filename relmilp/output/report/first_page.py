"""The first page, which is what a manager signs: the decision, the curve round it, and the lists."""

from dataclasses import dataclass

from relmilp.analysis.cut_sets import CutSet
from relmilp.analysis.decision.briefing import Briefing
from relmilp.analysis.decision.curve import Curve
from relmilp.analysis.decision.proposal import Decision
from relmilp.analysis.decision.surplus import Surplus
from relmilp.analysis.stage_rows import StageRow
from relmilp.common.errors import listing
from relmilp.common.formatting import chances, counted
from relmilp.model.annual_cost import ANNUAL_COST
from relmilp.output.labels import label_in_a_sentence
from relmilp.output.plain_words import in_plain_words
from relmilp.output.report.columns import LineColumn, clipped
from relmilp.output.report.order_list import Lister
from relmilp.output.report.pictures import curve_picture
from relmilp.output.report.sentences import Sentences

_ABOUT_LOTS = (
    '"Buy" takes a part to its new maximum. Order it in whole lots when its stock falls to "Reorder at"; '
    '"Due now" is what that comes to today.'
)
_RISKIEST_STAGES = 5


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
    #: What is ordered today, where parts come in lots; or which units are added to a network.
    detail: str
    assurance: str
    side_by_side: list[list[str]]
    curve: str
    caption: str
    orders: PartsList | None
    #: With today's stock by site: the table of purchases and moves, and what it leaves out.
    moves: list[list[str]]
    moves_left_out: str
    surplus: PartsList | None
    #: For a network or a fault tree, the tables of where the risk lies.
    riskiest_stages: list[list[str]]
    cut_sets: list[list[str]]


def first_page(briefing: Briefing) -> FirstPage:
    """Put a briefing's decision, curve, order list and surplus into words and tables."""
    decision = briefing.decision
    proposed = decision.proposed
    words = Sentences(decision)
    lister = Lister(decision)
    orders = None
    if proposed:
        lines = lister.orders(proposed.design)
        orders = PartsList(lister.columns(lines), _ABOUT_LOTS if decision.problem.has_lots else "", lines.rest)
    moves, moves_left_out = lister.moves(proposed.design) if proposed else ([], "")
    return FirstPage(
        sentence=words.headline(),
        detail=words.detail(proposed) if proposed else "",
        assurance=words.assurance(proposed),
        side_by_side=words.side_by_side(proposed),
        curve=curve_picture(decision, briefing.curve, briefing.stops),
        caption=_caption(decision, briefing.curve),
        orders=orders,
        moves=moves,
        moves_left_out=moves_left_out,
        surplus=_surplus_list(decision, briefing.surplus, words, lister) if briefing.surplus else None,
        riskiest_stages=_riskiest_stages(briefing.conclusion.stage_rows) if briefing.cut_sets else [],
        cut_sets=_cut_sets(briefing.cut_sets) if briefing.cut_sets else [],
    )


def _riskiest_stages(rows: list[StageRow]) -> list[list[str]]:
    riskiest = sorted(rows, key=lambda row: -(row.criticality or 0))[:_RISKIEST_STAGES]
    lines = ([clipped(row.stage), f"{row.units:,}", f"{row.criticality or 0:.0%}"] for row in riskiest)
    return [["Stage", "Units", "Share of the risk"], *lines]


def _cut_sets(cut_sets: list[CutSet]) -> list[list[str]]:
    figures = chances([cut.probability for cut in cut_sets])
    lines = ([clipped(" and ".join(cut.stages)), figure] for cut, figure in zip(cut_sets, figures, strict=True))
    return [["Cut set", "Chance"], *lines]


def _caption(decision: Decision, curve: Curve) -> str:
    traded = decision.traded
    if not curve.points or traded is None:
        return in_plain_words(curve.why_none)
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
    if decision.measure.weighs_by_demand:
        sentences.append("A fill rate weighs a part by its demand alone, so keep any that you hold as insurance.")
    if not surplus.is_all:
        sentences.append("There may be more.")
    lines = lister.surplus(surplus.units)
    return PartsList(lister.columns(lines), " ".join(sentences), lines.rest)
