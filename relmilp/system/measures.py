"""The measures. To add one, define it here, and give some stage model a loss for it."""

from relmilp.system.measure import Measure, Product, ShareOfDemand, Total

MISSION_RELIABILITY = Product(
    name="reliability",
    noun="reliability",
    shortfall_noun="failure probability",
    shortfall_header="unreliability",
    definition="the chance of getting through the mission, with no repair or resupply",
    is_long_run=False,
    suits_networks=True,
)
AVAILABILITY = Product(
    name="availability",
    noun="availability",
    shortfall_noun="unavailability",
    shortfall_header="unavailability",
    definition="the share of the time that a system is up",
    suits_networks=True,
    counts_downtime=True,
)
FILL_RATE = ShareOfDemand(
    name="fill-rate",
    noun="fill rate",
    shortfall_noun="share of demands that wait",
    shortfall_header="waiting share",
    formula="P(X <= s - 1)",
    definition="the share of demands met from the shelf, with s spares and X units away",
)
NO_SHORTAGE = Product(
    name="no-shortage",
    noun="no-shortage chance",
    shortfall_noun="chance of a shortage",
    shortfall_header="shortage chance",
    formula="P(X <= s)",
    definition="that no part is owed at a random moment, with s spares and X units away",
)
BACKORDERS = Total(
    name="backorders",
    noun="backorders",
    shortfall_noun="backorders",
    shortfall_header="backorders",
    definition="the mean number of units that are owed",
)

MEASURES: dict[str, Measure] = {
    measure.name: measure for measure in (MISSION_RELIABILITY, AVAILABILITY, FILL_RATE, NO_SHORTAGE, BACKORDERS)
}
