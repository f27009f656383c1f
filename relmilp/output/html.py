"""HTML, from templates that escape every value."""

from functools import cache
from typing import Any

from relmilp.analysis.result_fields import ResultFields, conclusion_of
from relmilp.output.headline import headline, other_notes, resource_table
from relmilp.output.question_lines import question_lines
from relmilp.output.sites import site_table, transfer_table
from relmilp.output.stage_columns import stage_key, stage_table

_NOTEBOOK_ROWS = 200


@cache
def _environment() -> Any:
    import jinja2

    loader = jinja2.PackageLoader("relmilp.output")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    return environment


def template(name: str) -> Any:
    """The Jinja template of this name in the folder `templates`."""
    return _environment().get_template(name)


def notebook_html(result: ResultFields) -> str:
    """A result as the tables that a notebook shows."""
    conclusion = conclusion_of(result)
    stage_count = len(conclusion.stage_rows)
    shown = min(stage_count, _NOTEBOOK_ROWS)
    tables = [
        resource_table(result) if result.use and result.summed else [],
        site_table(result),
        transfer_table(conclusion.transfers[:_NOTEBOOK_ROWS]),
        stage_table(conclusion, range(shown)) if shown else [],
    ]
    remarks = [stage_key(conclusion)] if shown else []
    if shown < stage_count:
        remarks.append(f"The first {shown} of {stage_count} stages; to_frame() has them all.")
    page = template("notebook.html").render(
        result=result,
        lines=[*question_lines(result.question), *headline(result)],
        tables=[table for table in tables if table],
        remark=" ".join(remarks).strip(),
        notes=other_notes(result),
    )
    return str(page)
