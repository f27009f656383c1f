"""Reads the rows of the table of sites into `Sites`, and checks that they form one supply tree.

The columns that the table may have are in `reading/records/sites_schema.py`.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from relmilp.common.arrays import Floats, Ints
from relmilp.common.diagnostics import Diagnostic, Remedy, ask, caution, doubt, key_text, note, remedy
from relmilp.common.errors import InputError, listing, suggestion
from relmilp.model.measures import AVAILABILITY
from relmilp.model.parts import Parts
from relmilp.model.question import Limit
from relmilp.model.resource import Resource
from relmilp.model.sites import SITE_TARGET, Sites
from relmilp.notation.cells import NO_VALUE
from relmilp.notation.column_spec import Column
from relmilp.notation.headers import is_label, rate_in_words, time_in_words
from relmilp.notation.names import displayed_names
from relmilp.notation.numbers import Amount, rough_amount
from relmilp.reading.input_summary import reason_against_hours, unit_read
from relmilp.reading.keys.problem_keys import ProblemKeys
from relmilp.reading.keys.read_options import ReadOptions
from relmilp.reading.keys.values import LARGEST_FLEET, as_usage
from relmilp.reading.parts.failure_data import refuse_fractions_as_percentages
from relmilp.reading.parts.pools import is_a_key, repeats
from relmilp.reading.parts.row_selection import refuse_working_days
from relmilp.reading.records.match_rows import NO_MATCH, places_among
from relmilp.reading.records.other_tables import in_another_table
from relmilp.reading.records.sites_schema import SITES
from relmilp.reading.table.header_matching import Matcher
from relmilp.reading.table.sheet import Sheet
from relmilp.reading.table.table import Table

MOST_SITES = 500
MOST_ECHELONS = 20
MOST_PARTS_AT_SITES = 2_000_000
_SAYS_ANOTHER_SUPPLIER = re.compile(r"lateral|transship|borrow|second|alternat|backup|emergency")
_SAYS_NO = re.compile(r"(?i)no|n|false")
_SAYS_WHERE = re.compile(r"post_?code|zip|address|phone|latitude|longitude")
_ONE_SUPPLIER = "Each site has one supplier, and supply between bases is not supported."


def read_sites(sheet: Sheet, keys: ProblemKeys, parts: Table) -> tuple[Sites, float | None, list[Diagnostic]]:
    """Read the table of sites. Returns the sites, the mean usage of their systems, and the diagnostics.

    Raises InputError if a cell is invalid, or if the sites do not form one supply tree.
    """
    assert keys.sites is not None
    source = sheet.source
    try:
        table = Table(sheet, Matcher(SITES), ReadOptions.read(keys.sites.reading))
        _require_its_columns(table, parts.size)
        sites, usage = _with_usage(table, _read_rows(table), keys, parts)
        _refuse_supply_between_bases(table, sites)
        _require_one_tree(sites, source)
        _require_systems(sites, keys, source)
    except InputError as error:
        placed = [replace(item, sheet=sheet.name or source) for item in error.diagnostics]
        raise InputError(str(error), diagnostics=placed) from None
    return sites, usage, [*_about_reading(table), *_about_unread_columns(table, sites), *_about_idle_sites(sites)]


def _require_its_columns(table: Table, part_count: int) -> None:
    source = table.sheet.source
    if table.size > MOST_SITES or table.size * part_count > MOST_PARTS_AT_SITES:
        limits = f"{MOST_SITES} sites, and {MOST_PARTS_AT_SITES:,} parts times sites"
        text = (
            f"{source} has {table.size:,} sites, past the limit of {limits}. Plan for fewer sites or parts at a time."
        )
        raise InputError(text, "too-large")
    for column in (column for column in table.columns if table.sheet.is_inline and not column.spec):
        raise InputError(
            f'{source}: unknown key "{column.header}". {suggestion(column.name, SITES.specs)}', "unknown-name"
        )
    required = ["site", "fleet"]
    if table.size > 1:
        required += ["supplied_by", "ship_time"]
    for name in required:
        if not table.origins(name):
            text = f"{source} has no column {name} ({SITES.specs[name].help}) among {listing(table.sheet.headers)}."
            raise InputError(f"{text} Add it, or name yours: {key_text(columns={name: 'HEADER'})}.", "missing-value")
    refuse_working_days(table, "ship_time")
    refuse_fractions_as_percentages(table)


def _read_rows(table: Table) -> Sites:
    names = displayed_names(table.cells("site"))
    spellings = [name.casefold() for name in names]
    table.refuse("missing-value", np.equal(names, ""), "site", "is blank. Name the site.")
    is_repeat = repeats(np.unique(spellings, return_inverse=True)[1])
    table.refuse("bad-cell", is_repeat, "site", "names a site again. Give each site one row.")
    table.raise_errors()

    supplier = _suppliers(table, names)
    is_top = supplier < 0
    for column in table.named("ship_time", "fleet", "rate_factor", SITE_TARGET):
        table.blank_out(column, column.cells.where(lambda cell: isinstance(cell, str) and NO_VALUE.fullmatch(cell)))
    ship_time = table.values("ship_time")
    text = "has no ship_time. Give the time from its supplier, or 0."
    table.refuse("missing-value", ~is_top & ~table.given("ship_time"), None, text)
    text = "is a ship time to a site with no supplier. Name its supplier."
    text += " For the top site, add the time to the parts' lead_time instead."
    table.refuse("unsupported", is_top & (ship_time > 0) & table.given("ship_time", default=False), "ship_time", text)
    fleet = table.values("fleet").astype(np.int64)
    max_loss = _max_losses(table, fleet)
    rate_factor = table.values("rate_factor")
    table.raise_errors()
    return Sites(names, supplier, np.where(is_top, 0, ship_time), fleet, rate_factor, max_loss)


def _with_usage(table: Table, sites: Sites, keys: ProblemKeys, parts: Table) -> tuple[Sites, float | None]:
    """The sites with their own usage folded into their rate factors, and the whole fleet's mean usage.

    Every system is taken to run for the mean time, and each site's rates are scaled by its own time over that mean.
    """
    if not table.origins("usage"):
        return sites, keys.usage
    if parts.origins("duty_cycle"):
        text = f"{table.sheet.source}: usage is not supported beside the parts' duty_cycle."
        raise InputError(
            f"{text} Both give the running time, so keep one.",
            "unsupported",
            remedy("Leave the usage out", columns={"usage": ""}),
        )
    usage = np.full(table.size, keys.usage or np.nan)
    cells = table.cells("usage")
    unit = next((_running_time_in(column.header) for column in table.named("usage")), "")
    for site in np.flatnonzero(cells.filled & (sites.fleet > 0)).tolist():
        amount = rough_amount(cells[site])
        try:
            usage[site] = as_usage(f"{amount.value} {amount.suffix or unit}" if amount else cells[site], "usage")
        except InputError:
            text = 'is not a running time of one system. Write it with a unit, such as "3000 h/y".'
            table.refuse("bad-cell", [site], "usage", text)
    is_missing = np.isnan(usage) & (sites.fleet > 0) & ~cells.filled
    table.refuse("missing-value", is_missing, None, "has no usage. Give the running time of one system there.")
    table.raise_errors()
    usage = np.nan_to_num(usage)
    mean = float(usage @ sites.fleet / max(sites.fleet.sum(), 1)) or 1
    return replace(sites, rate_factor=sites.rate_factor * np.where(sites.fleet > 0, usage / mean, 1)), mean


def _running_time_in(header: str) -> str:
    """The unit of running time in a header such as "Usage (h/y)" or "Annual flight hours". Empty if it has none."""
    period = rate_in_words(header)
    running = time_in_words(" ".join(period.other_words)).unit
    return f"{running}/{re.split('/|per ', period.unit)[-1]}" if running and period.unit else ""


def _suppliers(table: Table, names: list[str]) -> Ints:
    """For each site, the index of the site that supplies it, or -1 for the top."""
    index = {name.casefold(): site for site, name in enumerate(names)}
    supplier = np.full(table.size, -1)
    for site, name in enumerate(displayed_names(table.cells("supplied_by"))):
        supplier[site] = index.get(name.casefold(), -1)
        if supplier[site] < 0 and is_a_key(name):
            pieces = re.split(r"\s*(?:[,;/&+]| and | or )\s*", name.casefold())
            if sum(piece in index for piece in pieces) > 1:
                advice = f"{_ONE_SUPPLIER} Keep only the usual supplier."
            else:
                advice = f"{suggestion(name, names)} Leave it blank for the top site."
            table.refuse("unknown-name", [site], "supplied_by", f"is not a site. {advice}")
    supplies_itself = supplier == np.arange(table.size)
    text = "is the site itself. Leave it blank for the top site, or name its supplier."
    table.refuse("bad-sites", supplies_itself & table.given("supplied_by", default=False), "supplied_by", text)
    table.raise_errors()
    # A default supplier is the top, and does not supply itself.
    return np.where(supplies_itself, -1, supplier)


def _unread(table: Table) -> list[Column]:
    return [column for column in table.columns if not column.spec and not column.units_of and column.filled.any()]


def _names_a_site(column: Column, sites: Sites) -> bool:
    return bool((places_among(sites.names, column.cells) != NO_MATCH).any())


def _refuse_supply_between_bases(table: Table, sites: Sites) -> None:
    for column in _unread(table):
        if _SAYS_ANOTHER_SUPPLIER.search(column.name) and _names_a_site(column, sites):
            text = f'{table.sheet.source}, column "{column.header}": {_ONE_SUPPLIER}'
            raise InputError(f"{text} Remove the column to plan without such supply.", "unsupported")


def _max_losses(table: Table, fleet: Ints) -> Floats:
    targets = table.numbers(SITE_TARGET)
    shortfalls = table.numbers(SITE_TARGET, complement=True)
    text = "is not strictly between 0 and 1. Give a fraction, or write the % sign; leave it blank for none."
    table.refuse("bad-cell", (targets <= 0) | (shortfalls <= 0), SITE_TARGET, text)
    text = "is the availability of a site with no fleet. Leave it blank."
    table.refuse("bad-cell", table.given(SITE_TARGET, default=False) & (fleet == 0), SITE_TARGET, text)
    return np.where((targets > 0) & (shortfalls > 0) & (fleet > 0), AVAILABILITY.loss_of(targets, shortfalls), np.inf)


def _require_one_tree(sites: Sites, source: str) -> None:
    tops = [sites.names[site] for site in np.flatnonzero(sites.supplier < 0)]
    if len(tops) > 1:
        text = f"{source}: {listing(tops)} have no supplier, and only the top site may have none."
        raise InputError(f"{text} Fill in supplied_by, or plan each network by itself.", "bad-sites")
    if cut_off := [name for site, name in enumerate(sites.names) if site not in sites.top_down]:
        text = f"{source}: the supply of {listing(cut_off)} runs in a circle, and never reaches a top site."
        raise InputError(f"{text} Correct supplied_by, and leave it blank for the top.", "bad-sites")
    echelon = np.ones(len(sites), np.int64)
    for site in sites.top_down[1:]:
        echelon[site] = echelon[sites.supplier[site]] + 1
    if echelon.max() > MOST_ECHELONS:
        text = f"{source} has {echelon.max()} levels of sites, past the limit of {MOST_ECHELONS}."
        raise InputError(f"{text} Leave out the sites that hold no stock.", "too-large")


def _require_systems(sites: Sites, keys: ProblemKeys, source: str) -> None:
    systems = int(sites.fleet.sum())
    if not (sites.fleet * sites.rate_factor).any():
        raise InputError(f"{source}: no site has a fleet that can fail. Give the systems at each site.", "bad-sites")
    if systems > LARGEST_FLEET:
        text = f"{source} has {systems:,} systems, past the limit of {LARGEST_FLEET:,}. Plan for fewer at a time."
        raise InputError(text, "too-large")
    if keys.fleet not in (None, systems):
        raise InputError(f"fleet is {keys.fleet:,}, but the sites have {systems:,} systems. Remove fleet.", "bad-sites")


def _about_reading(table: Table) -> Iterator[Diagnostic]:
    source = table.sheet.source
    yield from (in_another_table(item, source) for item in (*table.diagnostics, *table.marks.notes()))
    if hidden := sorted(table.sheet.hidden_rows & set(table.sheet.row_numbers.tolist())):
        yield doubt("other-table", f"in {source}, row {hidden[0]} is hidden, but counts like any other site.")

    for column in table.origins("ship_time"):
        if reason := reason_against_hours(table, column):
            text = f'in {source}, "{column.header}" has no unit, so it is read in hours, but {reason}.'
            in_days = remedy("Read it in days", units={"ship_time": "d"})
            yield ask("time-without-unit", text, in_days, remedy("Read it in hours", units={"ship_time": "h"}))

    read = []
    for column in table.columns:
        if column.spec:
            in_unit = f" in {unit_read(column)}" if unit_read(column) else ""
            read.append(f'"{column.header}" as {column.name}{in_unit}')
    if not table.sheet.is_inline or any(column.lacks_unit.any() for column in table.origins("ship_time")):
        yield note("other-table", f"In {source}, columns read: {', '.join(read)}.")


def _about_unread_columns(table: Table, sites: Sites) -> Iterator[Diagnostic]:
    """Ask about unread columns that hold figures, names of sites or a "no". Other text is noted as a remark."""
    source = table.sheet.source
    remarks = []
    for column in _unread(table):
        text = f'in {source}, column "{column.header}" is not read, so it has no effect.'
        amounts = map(rough_amount, column.cells.values)
        figures = [amount for amount in amounts if amount is not None and amount.suffix in ("", "%")]
        says_no = column.cells.where(lambda cell: _SAYS_NO.fullmatch(str(cell))).any()
        if figures and not (is_label(column.name) or _SAYS_WHERE.search(column.name)):
            yield doubt("site-column-not-read", text, *_readings(column, figures), column=column.header)
        elif says_no or _names_a_site(column, sites):
            text += " In the model, every site may hold stock and has one supplier."
            yield doubt("site-column-not-read", text, column=column.header)
        else:
            remarks.append(column.header)
    if remarks:
        yield note("other-table", f"In {source}, columns not used: {listing(remarks)}.")


def _readings(column: Column, figures: list[Amount]) -> Iterator[Remedy]:
    """The remedy, if any, that reads this column as a known one that fits. A rate factor is a number near 1."""
    header = column.header
    are_factors = all(0 < amount.value <= 10 for amount in figures) and any(amount.value % 1 for amount in figures)
    if unit := _running_time_in(header):
        with suppress(InputError):
            as_usage(f"{max(amount.value for amount in figures)} {unit}", "usage")
            yield remedy("Read it as each system's running time", columns={"usage": header})
    elif "%" in header or all(amount.suffix == "%" or 0.5 < amount.value < 1 for amount in figures):
        yield remedy("Read it as the least availability", columns={SITE_TARGET: header})
    elif not (column.unit or time_in_words(header).unit) and are_factors:
        yield remedy("Read it as a factor on the rates", columns={"rate_factor": header})


def _about_idle_sites(sites: Sites) -> Iterator[Diagnostic]:
    if idle := [sites.names[site] for site in np.flatnonzero(sites.is_base & (sites.fleet * sites.rate_factor == 0))]:
        text = f"{listing(idle)}: this site has no fleet that can fail and supplies no other site,"
        yield caution("idle-site", f"{text} so it has no demand and needs no stock. Check fleet and supplied_by.")


def require_what_site_targets_support(
    keys: ProblemKeys, parts: Parts, asked: list[Resource], limits: Mapping[str, Limit]
) -> None:
    """Raise InputError if the problem has a goal that the search for site targets does not support.

    That search needs one objective, and resources that are linear in the units. `asked` are the resources in use.
    """
    for what, is_given in (
        ("priorities", keys.priorities),
        ("shortfall_cost", keys.shortfall_cost is not None),
        ("stage_target", parts.has_stage_targets),
        ("A formula or a constraint", any(resource.curves or resource.is_constraint for resource in asked)),
        ("A min in [limits]", any(limit.low is not None for limit in limits.values())),
    ):
        if is_given:
            raise InputError(f"{what} is not supported with a {SITE_TARGET}. Remove one of them.", "unsupported")
