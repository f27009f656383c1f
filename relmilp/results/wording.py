"""A result in words and tables, the same in the terminal, the notebook and the report."""

from typing import Any

from relmilp.figures import amount, chance, chances, nines

Summary = dict[str, Any]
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
    return [note for note in summary["notes"] if note not in summary["warnings"]]


def status_line(summary: Summary) -> str:
    gap = (
        f"; at most {100 * summary['gap']:.3g}% from the best"
        if summary["status"] == "feasible" and summary["gap"]
        else ""
    )
    return f"{summary['status']} ({MEANINGS[summary['status']]}{gap})"


def headline(summary: Summary) -> list[tuple[str, str]]:
    """The few facts that answer the question."""
    facts = [("Status", status_line(summary))]
    if summary["unreliability"] is None:
        return facts
    if name := summary["minimize"]:
        label = f"Least {name}" if summary["status"] == "optimal" else name[:1].upper() + name[1:]
        facts.append((label, amount(summary["use"][name], summary["resource_units"].get(name, ""))))
    unreliability = summary["unreliability"]
    target = f" (target {nines(summary['max_unreliability'])})" if summary["max_unreliability"] is not None else ""
    odds = f" (1 in {1 / unreliability:,.0f})" if _LONGEST_ODDS < unreliability < 0.1 else ""
    facts += [("Reliability", nines(unreliability) + target), ("Failure probability", chance(unreliability) + odds)]
    for goal, excess in summary["violations"].items():
        size = f"{excess:.4g}" if goal == "reliability" else amount(excess, summary["resource_units"].get(goal, ""))
        facts.append((f"Misses {goal} by", size))
    return facts


def resource_table(summary: Summary) -> list[list[str]]:
    table = [["Resource", "Use", "Limit", "Slack"]]
    for name, total in (summary["use"] or dict.fromkeys(summary["limits"])).items():
        unit, limit = summary["resource_units"].get(name, ""), summary["limits"].get(name)
        sides = [
            f"{word} {amount(limit[key], unit)}"
            for key, word in (("min", "at least"), ("max", "at most"))
            if limit and limit[key] is not None
        ]
        table.append(
            [name, amount(total, unit), ", ".join(sides) or "-", amount(limit["slack"], unit) if limit else "-"]
        )
    return table


def built_from(stage: Summary) -> str:
    return " + ".join(f"{count} x {part}" for part, count in stage["parts"].items())


def stage_table(summary: Summary) -> list[list[str]]:
    stages = summary["stages"]
    columns = {
        "Stage": [stage["stage"] for stage in stages],
        "Parts": [built_from(stage) for stage in stages] if summary["has_alternatives"] else None,
        "Units": [str(stage["units"]) for stage in stages],
        "Spares": [str(stage["spares"]) for stage in stages],
        "Scheduled": [str(stage["scheduled"]) for stage in stages] if any(s["scheduled"] for s in stages) else None,
        "Unreliability": chances([stage["unreliability"] for stage in stages]),
        "Risk share": [f"{stage['risk_share']:.1%}" for stage in stages],
        "Birnbaum": chances([stage["birnbaum"] for stage in stages]) if summary["is_network"] else None,
        "One more": chances([stage["one_more"] for stage in stages]),
        "One fewer": chances([stage["one_fewer"] for stage in stages]),
    }
    shown = {header: cells for header, cells in columns.items() if cells is not None}
    return [list(shown), *map(list, zip(*shown.values(), strict=True))]


STAGE_KEY = "One more, one fewer: the system's failure probability with that change to the stage."
