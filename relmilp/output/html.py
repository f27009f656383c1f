"""HTML, from templates that escape every value."""

from functools import cache
from typing import Any

from relmilp.analysis.result_fields import Summary
from relmilp.output import headline as wording
from relmilp.output.question_lines import question_lines

_NOTEBOOK_ROWS = 200


@cache
def _environment() -> Any:
    import jinja2

    loader = jinja2.PackageLoader("relmilp.output")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    return environment


def template(name: str) -> Any:
    return _environment().get_template(name)


def render(name: str, summary: Summary, **more: Any) -> str:
    question = question_lines(summary.question)
    return str(template(name).render(summary=summary, question=question, wording=wording, **more))


def notebook_html(summary: Summary) -> str:
    return render("notebook.html", summary, most=_NOTEBOOK_ROWS)
