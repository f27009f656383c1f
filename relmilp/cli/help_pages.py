"""What --help shows for a command, besides its flags."""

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
    "export": "problem.toml model.lp",
    "app": "--no-browser",
    "explain": "time-without-unit",
    "init": '--from parts.xlsx --mission "2 y"',
}


def _without_types_for_switches(parameters: list[Any]) -> list[Any]:
    """Typer would show <bool> beside each, as if it took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class Command(TyperCommand):
    def __init__(self, name: str, **settings: Any) -> None:
        settings["help"] += f"\n\nExample: relmilp {name} {EXAMPLES[name]}"
        super().__init__(name, **settings)

    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types_for_switches(super().get_params(ctx))


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types_for_switches(super().get_params(ctx))
