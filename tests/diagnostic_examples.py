"""For each diagnostic code, a small problem that raises it. docs/reference/warnings.md quotes their messages."""

import zipfile
from dataclasses import dataclass, field
from pathlib import Path

import openpyxl
import pandas as pd

import relmilp as rm
from relmilp.reading.keys.combining import merged
from tests import spreadsheets

QUESTION = {"mission": "1 y", "minimize": "cost", "target": 0.99}
SPARES = {"redundancy": "spares"}
PLAIN = "part,mtbf (h),cost\npump,90000,40\nvalve,150000,5\n"


@dataclass
class Example:
    """`table` is the text of parts.csv, or a function that writes a file. `then` is applied to the Problem."""

    table: object
    keys: dict = field(default_factory=dict)
    then: object = None

    def diagnostics(self, **more):
        """In the current folder. `more` are merged into the keys, as a remedy's are."""
        keys = QUESTION | self.keys
        keys |= merged(keys, more)
        path = self.table() if callable(self.table) else written(self.table)
        try:
            problem = rm.Problem(path, **keys)
            return (self.then(problem) if self.then else problem).diagnostics
        except rm.InputError as error:
            return error.diagnostics


def written(text, encoding="utf-8"):
    Path("parts.csv").write_bytes(text.encode(encoding))
    return "parts.csv"


def other_file():
    Path("budget.csv").write_text("Year,Spent\n2026,5\n")
    return "budget.csv"


def beside(headers, pump, valve, then=None, **keys):
    """The plain table with more columns."""
    return Example(f"part,mtbf (h),cost,{headers}\npump,90000,40,{pump}\nvalve,150000,5,{valve}\n", keys, then)


def plain(then=None, **keys):
    return Example(PLAIN, keys, then)


def workbook(last_name="valve", hidden=(), suffix="xlsx"):
    rows = [["part", "mtbf (h)", "cost"], ["pump", 90000, 40], [last_name, 150000, 5]]
    return spreadsheets.write(Path(f"parts.{suffix}"), rows, hidden)


def with_a_sheet(*rows, first="visible"):
    book = openpyxl.load_workbook(path := workbook())
    book.active.title = "Plant A"
    sheet = book.create_sheet("Plant B" if len(rows) > 1 else "Notes")
    for row in rows:
        sheet.append(row)
    book.active = sheet
    book.worksheets[0].sheet_state = first
    book.save(path)
    return path


def with_a_model(data, parts=PLAIN, **keys):
    """The pump or the valve fails."""

    def table():
        gate = '<define-gate name="top"><or><event name="pump"/><event name="valve"/></or></define-gate>'
        Path("tree.xml").write_text(f"<opsa-mef>\n{gate}\n{data}\n</opsa-mef>", encoding="utf-8")
        return written(parts)

    return Example(table, {"structure": {"open_psa": "tree.xml"}, **keys})


def a_group(*names):
    members = "".join(f'<basic-event name="{name}"/>' for name in names)
    return (
        f'<define-CCF-group name="both" model="beta-factor"><members>{members}</members>'
        '<distribution><float value="0.01"/></distribution><factor><float value="0.1"/></factor></define-CCF-group>'
    )


def with_stock(text):
    def evaluated(problem):
        Path("stock.csv").write_text(text, encoding="utf-8")
        return rm.evaluate(problem, "stock.csv")

    return beside("lead time (d)", 30, 30, evaluated, sites=[DEPOT, NORTH], **AVAILABILITY)


def with_broken_formats():
    with zipfile.ZipFile(path := workbook()) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["xl/styles.xml"] = members["xl/styles.xml"].replace(
        b"</cellXfs>", b"<xf><alignment indent='x'/></xf></cellXfs>"
    )
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


POOLED = {"defaults": SPARES, "pool": "P/N"}
ANNUAL_COST = {"price": "cost", "holding": 0.2, "shortage": 900}
STOCKED = POOLED | {"stock": "On hand"}
FILL_RATE = {"measure": "fill-rate", "mission": None}
AVAILABILITY = {"measure": "availability", "mission": None}
INDENTED = "level,part,qty,mtbf (h),cost\n1,skid,{},50\n2,pump,1,90000,40\n2,valve,1,150000,5\n"

MASTER = "part,lead time (d),cost\npump,45,40\nvalve,60,5\n"
USED = "part,demand per year,lead time (d),cost,{}\npump,6,45,40,{}\nvalve,{},60,5,{}\n"
ISSUES = "pump,2024-01-09,2\nvalve,2024-02-20,1\npump,2024-03-15,1\n"


def with_another(table, name, text, then=None, **keys):
    def write():
        Path(name).write_text(text)
        return written(table)

    return Example(write, keys, then)


def joined(text, table=PLAIN, **keys):
    return with_another(table, "stores.csv", text, join=[{"table": "stores.csv", "on": "part"}], **keys)


def ledger(rows=ISSUES, headers="part,Date,Qty", then=None, table=MASTER, **history):
    history = {"table": "issues.csv", "on": "part", "date": "Date", "quantity": "Qty", "estimate": "plain"} | history
    history = {key: value for key, value in history.items() if value}
    return with_another(table, "issues.csv", f"{headers}\n{rows}", then, history=history, **FILL_RATE)


def months(used, then=None, **keys):
    """Twelve parts over 2024 and 2025. `used` gives the units of a part in a month, both counted from 0."""
    headers = ",".join(f"{2024 + month // 12}-{month % 12 + 1:02}" for month in range(24))
    rows = (f"p{part},30,5," + ",".join(str(used(part, month)) for month in range(24)) for part in range(12))
    keys = {"history": {"columns": "2024-01:2025-12"}, "target": 0.9} | FILL_RATE | keys
    return Example("\n".join([f"part,lead time (d),cost,{headers}", *rows]), keys, then)


def steady(part, month):
    return (part + month) % 3


def surging(part, month):
    return 1 if month < 16 else 90


DEPOT = {"site": "Depot"}
NORTH = {"site": "North", "supplied_by": "Depot", "ship_time": "5 d", "fleet": 4}


def at_sites(*sites):
    return beside("lead time (d)", 30, 30, sites=sites, **AVAILABILITY)


EXAMPLES = {
    # Files and headers
    "bad-file": Example("part,mtbf (h),cost\npump, large,90000,40\n"),
    "file-exists": plain(lambda problem: rm.save(rm.solve(problem), other_file())),
    "too-large": plain(fleet=2_000_000),
    "encoding-guessed": Example(lambda: written(PLAIN.replace("valve", "Kühler"), "cp1252")),
    "formats-unread": Example(with_broken_formats),
    "sheet-chosen": Example(lambda: with_a_sheet(["Issue B"])),
    "hidden-sheet": Example(lambda: with_a_sheet(["Issue B"], first="hidden")),
    "several-tables": Example(lambda: with_a_sheet(["part", "mtbf (h)", "cost"], ["fan", 50000, 3])),
    "table-above": Example("part,mtbf (h),cost\nfan,50000,3\n\npart,qty,mtbf (h),cost\npump,2,90000,40\n"),
    "no-header": Example("90000,40\n150000,5\n"),
    "header-rows": Example("part,mtbf,cost\n,h,$\npump,90000,40\n"),
    "no-rows": Example("part,mtbf (h),cost\n"),
    # Columns
    "columns-read": plain(),
    "columns-unused": beside("Supplier", "North", "South"),
    "name-guessed": Example(PLAIN.replace("part", "Thing")),
    "no-rate-column": Example(PLAIN.replace("mtbf (h)", "Run between repairs (h)")),
    "ambiguous-column": beside("Cost ($)", 41, 6),
    "columns-disagree": beside("FIT", 50, 6667),
    "column-displaced": beside("FIT", 11111, 6667),
    "unknown-column": beside("Service life (h)", 4000, 5000),
    "column-without-a-place": beside("Fleet", 12, 12),
    "column-as-resource": beside("Spares", 1, 2, minimize="spares", defaults={"quantity": 1}),
    "base-rate": Example("part,λb (FPMH),πQ,cost\npump,11,2.5,40\n", {"columns": {"failure_rate": "λb (FPMH)"}}),
    "no-effect": beside("lead time (d)", 30, 60),
    "default-without-effect": beside("qty", 2, 3, defaults={"quantity": 1}),
    "unknown-default": plain(defaults={"margin": 2}),
    # Cells
    "bad-cell": beside("qty", "two", 3),
    "missing-value": beside("redundancy", "warm", "hot"),
    "no-rate": Example(PLAIN + "frame,,12\n"),
    "rows-unrated": Example(PLAIN + "frame,,12\n", {"skip_unrated": True}),
    "ambiguous-number": Example("part;mtbf (h);cost\npump;90.000;40\n"),
    "decimal-mark-assumed": Example("part,mtbf (h),cost\npump,90.000,40\n"),
    "thousands-inferred": Example("part;mtbf (h);cost\npump;90.000;40,5\n"),
    "digits-dropped": Example("part,mtbf (h),cost\npump,90000,3.5570000000000004\nvalve,150000,5\n"),
    "total-unknown": beside("mass (kg)", 3, ""),
    "unsupported": beside("switch", 0.9, 0.9),
    # Units
    "bad-unit": Example(PLAIN.replace("(h)", "(cycles)")),
    "time-without-unit": Example("part,mtbf,cost\npump,10,40\nvalve,17,5\n"),
    "rate-without-unit": Example("part,failure rate,cost\npump,11,40\nvalve,7,5\n"),
    "mission-without-unit": plain(mission=2),
    "per-cent-or-not": Example("part,AFR,cost\ndisk,1.4,40\n"),
    "implausible-rate": Example(PLAIN.replace("90000", "90")),
    "scale-not-applied": Example("All MTBF figures in thousands\n" + PLAIN),
    "units-disagree": Example("part,mtbf (h),unit,cost\npump,90000,h,40\nvalve,17,years,5\n"),
    "units-converted": beside("mass (kg)", 3, "400 g"),
    "mixed-units": beside("mass", "3 kg", "400 g", limits={"mass": 9000}),
    "man-hours": beside("MTTR (mh)", 6, 2, **AVAILABILITY),
    "running-time-assumed": Example("part,MTBF (FH),mttr (h),cost\npump,9000,4,40\n", AVAILABILITY),
    # Quantities
    "quantity-not-found": beside("Aantal", 2, 6),
    "two-quantities": beside("Qty,Total qty", "1,2", "3,6"),
    "quantity-blank": beside("qty", 2, ""),
    "quantity-in-a-name": Example(PLAIN.replace("pump", "2x pump")),
    "total-as-unit-amount": beside("qty,Total mass", "2,6", "1,1", limits={"total_mass": 40}),
    "quantities-multiplied": Example(INDENTED.format("2,")),
    "stock-not-found": beside("qty,Voorradig", "1,2", "2,6", defaults=SPARES),
    # Rows
    "rows-skipped": Example(PLAIN + "Total,,45\n"),
    "short-rows": Example("part,mtbf (h),cost,mass\npump,90000,40,3\nvalve,150000,5\n"),
    "rows-named": Example(PLAIN.replace("valve", "pump")),
    "stages": beside("stage", "feed", "feed"),
    "names-nearly-alike": beside("stage", "feed", "Feed"),
    "hidden-rows": Example(lambda: workbook(hidden=[3])),
    "row-repeated": Example(PLAIN + "pump,90000,40\n"),
    "price-of-nothing": Example(PLAIN + "fan,50000,0\n"),
    "nameless-rows": Example(PLAIN + ",20000,7\n"),
    "parent-rows": Example(INDENTED.format("1,70000")),
    "heading-or-part": Example(PLAIN.replace("pump", "frame,,\npump")),
    "named-like-a-total": Example(PLAIN + "Total pressure sensor,200000,7\n"),
    "total-does-not-add-up": Example(PLAIN + "Chlorine sensor (total),200000,7\n"),
    "row-adds-up-others": Example(PLAIN + "Feed skid,56250,45\n"),
    "row-for-each-mode": Example("part,Effect,FPMH,cost\npump,leaks,4,40\npump,seizes,7,40\n"),
    # Spares
    "part-stocked-apart": Example("part,Area,mtbf (h),cost\npump,A,9e4,40\npump,B,9e4,40\n", {"defaults": SPARES}),
    "row-for-each-site": Example("part,Base,mtbf (h),cost\npump,A,9e4,40\npump,B,9e4,40\n", {"defaults": SPARES}),
    "pooled": Example("part,P/N,mtbf (h),cost\nleft,A-1,90000,40\nright,A-1,90000,40\n", POOLED),
    "pool-without-effect": beside("P/N", "A-1", "A-1", pool="P/N"),
    "stock-counted-once": Example("part,P/N,mtbf (h),cost,On hand\na,A-1,9e4,40,2\nb,A-1,9e4,40,2\n", STOCKED),
    "stocks-added": Example("part,P/N,mtbf (h),cost,On hand\na,A-1,9e4,40,2\nb,A-1,9e4,40,1\n", STOCKED),
    "stock-left-out": beside("P/N,qty,On hand", "A-1,1,0", "A-1,0,3", **STOCKED),
    "stock-above-bound": beside("P/N,max_spares,On hand", "A-1,2,5", "A-2,9,0", **STOCKED),
    "stock-short-of-scheduled": beside("P/N,life_limit (h),On hand", "A-1,2000,1", "A-2,,0", rm.evaluate, **STOCKED),
    "demand-repeated": Example(
        "part,P/N,demand per year,lead time (d),cost\na,A-1,12,30,40\nb,A-1,12,30,40\n", POOLED | FILL_RATE
    ),
    "lead-time-blank": beside("lead time (d),mttr (h)", "30,4", ",4", **AVAILABILITY),
    "idle-power": beside("power (W)", 200, 20, defaults={"redundancy": "standby"}, limits={"power": 900}),
    "batches-unsaid": Example(USED.format("VMR", 3, 9, 1), FILL_RATE),
    "no-fleet": Example(USED.format("Note", "", 9, ""), AVAILABILITY),
    "no-demand": Example(USED.format("Note", "", 0, ""), FILL_RATE),
    "key-without-effect": Example(USED.format("Note", "", 9, ""), FILL_RATE | {"usage": "3000 h/y"}),
    "stock-below-a-lot": Example(
        USED.format("MOQ,On hand", "1,0", 9, "10,3"), FILL_RATE | {"order_quantity": "MOQ", "stock": "On hand"}
    ),
    # Joins and histories
    "sheet-in-doubt": Example(lambda: with_a_sheet(["part", "On hand"], ["pump 1", 4], ["valve 1", 1])),
    "joined": joined("part,mass\npump,4\nvalve,1\n"),
    "no-match": joined("part,mass\npump,4\n"),
    "rows-disagree": joined("part,On hand\npump,4\npump,1\nvalve,1\n", stock="On hand", defaults=SPARES),
    "other-table": joined("part,mass\npump,4\nvalve,1\nTotal,5\n"),
    "counted-twice": joined("part,On hand\npump,4\nvalve,1\n", PLAIN + "pump,70000,40\n", pool=""),
    "which-history": Example(
        "part,mtbf (h),lead time (d),cost,Jan,Feb,Mar,Apr,May,Jun\npump,9000,30,40,1,0,2,0,1,1\n", FILL_RATE
    ),
    "history-read": ledger("pump,2024-01-09,2\n"),
    "ledger-read": ledger(ISSUES + "fan,2024-02-01,1\n"),
    "ledger-quantity": ledger(headers="part,Date,Amount", quantity=None),
    "bad-date": ledger(ISSUES + "pump,soon,1\n"),
    "ambiguous-date": ledger("pump,03/04/2025,2\nvalve,05/06/2025,1\n"),
    "gap-in-history": ledger(20 * ISSUES + "pump,2014-03-02,1\n"),
    "signs-turned": ledger("pump,2024-01-09,-2\n"),
    "kind-of-movement": ledger(
        "pump,2024-01-09,2,Issue\nvalve,2024-02-20,1,Issue\npump,2024-03-15,5,OV\n", "part,Date,Qty,Type"
    ),
    "history-too-short": ledger(estimate=None),
    "beyond-the-history": months(steady, rm.solve, target=0.9999),
    "backtest": ledger(then=rm.solve),
    "promise-broken": months(surging, rm.solve),
    # The question
    "bad-key": plain(target=99),
    "bad-argument": plain(lambda problem: rm.rank(problem, top=0)),
    "unknown-name": plain(limits={"cots": 200}),
    "bad-formula": plain(resources={"rack": "cost * n +"}),
    "bad-structure": plain(structure={"paths": [["pump"]]}),
    "stage-never-matters": plain(structure={"paths": [["pump"], ["pump", "valve"]]}),
    "bad-model": with_a_model('<define-basic-event name="pump"><float value="1.2"/></define-basic-event>'),
    "open-psa": with_a_model('<define-basic-event name="pump"><float value="0.1"/></define-basic-event>'),
    "defined-twice": with_a_model('<define-basic-event name="pump"/>\n<define-basic-event name="pump"/>'),
    "model-units": with_a_model(
        '<define-parameter name="rate" unit="fit"><float value="900"/></define-parameter>'
        '<define-basic-event name="pump"><exponential><parameter name="rate"/><system-mission-time/></exponential>'
        "</define-basic-event>"
    ),
    "group-member-replaced": with_a_model(a_group("pump", "valve")),
    "member-unused": with_a_model(a_group("pump", "vavle")),
    "event-undefined": with_a_model(
        '<define-basic-event name="pump"/><define-basic-event name="valves"/>',
        "part,cost\npump,40\n",
        defaults={"unreliability": 0.01},
    ),
    "model-law-changed": with_a_model(
        '<define-basic-event name="pump"><exponential><float value="1e-6"/><system-mission-time/></exponential>'
        "</define-basic-event>",
        "part,mtbf (h),cost\npump,,40\nvalve,150000,5\n",
        defaults={"weibull_shape": 2},
    ),
    "model-not-replaced": with_a_model(a_group("pump", "valve"), "part,PFD,cost\npump,0.002,40\n"),
    "no-mission": plain(mission=None),
    "no-target": plain(target=None),
    "bad-sites": at_sites(DEPOT, {"site": "North", "fleet": 4, "supplied_by": None, "ship_time": None}),
    "site-column-not-read": beside(
        "lead time (d)", 30, 30, sites=pd.DataFrame([DEPOT, NORTH | {"Tempo": 2}]), **AVAILABILITY
    ),
    "idle-site": at_sites(DEPOT, NORTH, NORTH | {"site": "South", "fleet": None}),
    "stock-not-placed": beside(
        "lead time (d),On hand", "30,1", "30,2", rm.evaluate, sites=[DEPOT, NORTH], stock="On hand", **AVAILABILITY
    ),
    "stock-miscounted": with_stock("Part,Site,Status,Qty\npump,North,Blocked,2\n"),
    "site-not-known": with_stock("Part,Depot,North,Nroth\npump,1,0,2\n"),
    "budget": plain(budget=500),
    "priced-twice": beside(
        "lead time (d)", 30, 30, minimize="annual_cost", shortfall_cost=9e4, annual_cost=ANNUAL_COST, **AVAILABILITY
    ),
    "cost-without-time": beside(
        "lead time (d),Downtime ($)",
        "30,400",
        "30,90",
        minimize="annual_cost",
        annual_cost=ANNUAL_COST | {"shortage": "Downtime ($)"},
        **AVAILABILITY,
    ),
    "nothing-pays": plain(rm.solve, target=None, shortfall_cost=3),
    "goal-implied": plain(minimize=None),
    "nothing-limited": plain(minimize=None, defaults={"max_units": 4}),
    "nothing-to-choose": beside("units", 2, 3),
    "key-of-another-measure": beside("mttr (h)", 4, 4, target=None, max_unreliability=1e-6, **AVAILABILITY),
    "unbounded": plain(rm.solve, minimize=None, target=None),
    # Answers and models
    "held-back": plain(rm.solve, minimize=None, limits={"cost": 900}, defaults={"max_units": 3}),
    "why-infeasible": plain(rm.solve, limits={"cost": 50}),
    "stopped-early": plain(lambda problem: rm.solve(problem, time_limit=1e-9)),
    "search": Example(
        "part,reliability,cost\npump,0,40\n", {"minimize": None, "target": None, "limits": {"cost": 90}}, rm.solve
    ),
    "bounds-sampled": plain(rm.solve, resources={"rack": lambda n: n * n}, limits={"rack": 40}),
    "bad-design": plain(lambda problem: rm.evaluate(problem, {"pump": 2})),
    "design-read": beside("Held", 2, 1, lambda problem: rm.evaluate(problem, spares_column="Held")),
    "design-misses": plain(lambda problem: rm.evaluate(problem, [5, 2]), defaults={"max_units": 4}),
    "comparison": plain(lambda problem: rm.evaluate(problem, [4, 2], compare=True)),
    "objective-linearised": plain(rm.formulate, target=None, shortfall_cost=9e4),
    "options-cut": plain(rm.formulate),
    "model-badly-scaled": Example(
        "part,mtbf (h),cost\npump,90000,1e12\npump B,80000,1\n", {"defaults": {"stage": "feed"}}, rm.formulate
    ),
    "no-model": plain(lambda problem: rm.formulate(problem, time_limit=1e-9)),
}
