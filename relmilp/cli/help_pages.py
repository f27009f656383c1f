"""The layout of --help: each command's example, and the order and the panels of the flags."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

EXAMPLES = {
    "solve": 'parts.xlsx --mission "2 y" --redundancy spares --target 0.95',
    "evaluate": 'problem.toml --spares-column "On hand"',
    "rank": "problem.toml --top 5 --output best.xlsx",
    "frontier": "problem.toml --resource mass --points 20",
    "sensitivity": "problem.toml",
    "cut-sets": "problem.toml --top 10",
    "backtest": "stores.toml",
    "check": "problem.toml --time-limit 60",
    "compare": "problem.toml --solver cbc",
    "export": "problem.toml model.lp",
    "app": "--no-browser",
    "explain": "time-without-unit",
    "init": '--from parts.xlsx --mission "2 y"',
}
# The help of solve opens with these. Typer shows the flags that have no panel first.
_MOST_NEEDED = ("--mission", "--redundancy", "--minimize", "--target", "--limit")
_OF_THE_OUTPUT = ("--report", "--output", "--force", "--json", "--all-rows", "--help")


def _with_the_most_needed_first(parameters: list[Any]) -> list[Any]:
    file, *flags = parameters
    rest = {flag.opts[0]: flag for flag in flags}
    first = [rest.pop(name) for name in _MOST_NEEDED]
    of_the_output = [rest.pop(name) for name in _OF_THE_OUTPUT]
    of_the_search = [flag for flag in rest.values() if flag.rich_help_panel in (None, "The search")]
    for panel, group in ((None, first), ("Output", of_the_output), ("The search", of_the_search)):
        for flag in group:
            flag.rich_help_panel = panel
    of_the_problem = [flag for flag in rest.values() if flag not in of_the_search]
    return [file, *first, *of_the_output, *of_the_problem, *of_the_search]


def _without_types_for_switches(parameters: list[Any]) -> list[Any]:
    """Blank the metavar of each switch, beside which Typer would show <bool> as if it took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class Command(TyperCommand):
    """A Typer command whose help ends with an example. That of solve shows the most needed flags first."""

    def __init__(self, name: str, **settings: Any) -> None:
        settings["help"] += f"\n\nExample: relmilp {name} {EXAMPLES[name]}"
        super().__init__(name, **settings)

    def get_params(self, ctx: Any) -> list[Any]:
        parameters = _without_types_for_switches(super().get_params(ctx))
        return _with_the_most_needed_first(parameters) if self.name == "solve" else parameters


class Group(TyperGroup):
    """The top-level command, whose help shows no type beside a switch."""

    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types_for_switches(super().get_params(ctx))
