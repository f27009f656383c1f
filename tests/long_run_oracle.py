"""Repair and resupply in 60-digit arithmetic, from the documented formulas. It imports nothing from relmilp."""

import itertools
import math

import mpmath
from mpmath import mpf

from tests import oracle
from tests.oracle import exact

HOURS_A_YEAR = 8760
STOCK_MEASURES = ("availability", "fill-rate", "no-shortage", "backorders")


def rate(row):
    """Of one unit, per hour. A demand is given per year."""
    if "pooled" in row:
        return sum(one.get("quantity", 1) * rate(one) for one in row["pooled"]) / row["quantity"]
    if "demand" in row:
        return exact(row["demand"]) * exact(row.get("rate_factor", 1)) / HOURS_A_YEAR / sockets(row)
    return oracle.exposure(row, 1)


def sockets(row):
    return row.get("fleet", 1) * row.get("quantity", 1)


def chances_away(row):
    """P(X = 0), P(X = 1) and so on, without end."""
    mean = sockets(row) * rate(row) * exact(row["lead_time"])
    shape = None
    if row.get("variance_to_mean", 1) > 1 and mean:
        shape = mean / (exact(row["variance_to_mean"]) - 1)
    elif "failures" in row:
        shape = row["failures"] + mpf(0.5)
    elif row.get("error_factor", 1) > 1:
        shape = 1 / mpmath.expm1((mpmath.log(exact(row["error_factor"])) / mpf("1.645")) ** 2)
    chance = mpmath.exp(-mean) if shape is None else (shape / (shape + mean)) ** shape
    for x in itertools.count(1):
        yield chance
        chance *= mean / x if shape is None else (shape + x - 1) / x * mean / (shape + mean)


def stocked_values(row, measure):
    """With 0, 1, 2 and so on spares."""
    k, at_most, backorders = row.get("quantity", 1), mpf(0), sockets(row) * rate(row) * exact(row["lead_time"])
    swapping = (1 + rate(row) * exact(row.get("mttr", 0))) ** -k
    for chance in chances_away(row):
        fewer, at_most = at_most, at_most + chance
        if measure == "availability":
            yield max(1 - backorders / sockets(row), 0) ** k * swapping
        else:
            yield {"fill-rate": fewer if rate(row) else mpf(1), "no-shortage": at_most, "backorders": backorders}[
                measure
            ]
        backorders -= 1 - at_most


def repaired_availability(row, n):
    k, crews, load = row.get("quantity", 1), row.get("crews", n), rate(row) * exact(row["mttr"])
    waiting = exact(row.get("dormant", 0)) if row.get("redundancy") == "standby" else 1
    if "dormant_rate" in row:
        waiting = exact(row["dormant_rate"]) * exact(row.get("rate_factor", 1)) / rate(row)
    weights = [mpf(1)]
    for failed in range(n):
        failing = min(k, n - failed) + waiting * max(n - failed - k, 0)
        weights.append(weights[-1] * load * failing / min(failed + 1, crews))
    return sum(weights[: n - k + 1]) / sum(weights) if n >= k else mpf(0)


def stage_value(row, n, measure):
    if "lead_time" not in row:
        return repaired_availability(row, n)
    return next(itertools.islice(stocked_values(row, measure), n - row.get("quantity", 1), None))


def shortfall_of(value, measure):
    return value if measure == "backorders" else 1 - value


def meets(value, target, measure):
    return shortfall_of(value, measure) <= shortfall_of(exact(target), measure) * (1 + mpf("1e-12"))


def _options(keys, rows, resources):
    measure = keys["measure"]
    for row in rows:
        k, copies = row.get("quantity", 1), 1 if row.get("redundancy") == "spares" else row.get("fleet", 1)
        for n in range(k + row.get(keys.get("stock"), 0), k + row["max_spares"] + 1):
            value = stage_value(row, n, measure)
            if "stage_target" not in row or meets(value, row["stage_target"], measure):
                use = {name: copies * oracle.stage_use(keys, name, row, n, n) for name in resources}
                yield {row["part"]: n}, value, use, sockets(row) * rate(row)


def all_designs(keys, resources):
    """As in `oracle`, with the shortfall in place of the unreliability. Every row must have max_spares."""
    stages, measure = oracle.rows_by_stage(keys), keys["measure"]
    combine, designs = oracle.structure_function(keys.get("structure"), list(stages)), oracle.Designs()
    for chosen in itertools.product(*(list(_options(keys, rows, resources)) for rows in stages.values())):
        parts, values, uses, demands = zip(*chosen, strict=True)
        if measure == "fill-rate":
            value = sum(map(math.prod, zip(values, demands, strict=True))) / sum(demands)
        else:
            value = sum(values) if measure == "backorders" else combine(values)
        use = {name: sum(own[name] for own in uses) for name in resources}
        designs.append(oracle.Design(dict(zip(stages, parts, strict=True)), mpf(shortfall_of(value, measure)), use))
    return designs


def as_for_reliability(keys):
    """The question in the terms that `oracle` ranks designs by."""
    keys, measure = dict(keys), keys["measure"]
    if "target" in keys:
        keys["max_unreliability"] = shortfall_of(exact(keys.pop("target")), measure)
    if "priorities" in keys:
        keys["priorities"] = ["reliability" if goal == measure else goal for goal in keys["priorities"]]
    return keys
