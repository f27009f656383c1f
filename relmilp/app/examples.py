"""The examples that the page offers."""

import io
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from relmilp.app.choices import Choices, Keys
from relmilp.output.labels import capitalised

# A wheel has its own copies.
_PLACES = (Path(__file__).parent / "models", Path(__file__).parents[2] / "models")


def _shipped(name: str) -> bytes:
    return next(place / name for place in _PLACES if (place / name).exists()).read_bytes()


def _keys_in(problem_file: str) -> Keys:
    return tomllib.loads(_shipped(problem_file).decode())


@dataclass(frozen=True)
class Example:
    """An example that the start page offers: its title, its one file, and the keys of its problem."""

    title: str
    gist: str
    file: str
    keys: Callable[[], Keys]
    content: Callable[[str], bytes] = _shipped

    def contents(self) -> dict[str, bytes]:
        """The bytes of the example's file, by its name."""
        return {self.file: self.content(self.file)}

    def choices(self) -> Choices:
        """The example's keys, as if the user had chosen them."""
        keys = self.keys()
        choices = Choices({}).with_keys(keys)
        return replace(choices, typed={**choices.typed, "goal": "target" if "target" in keys else "limits"})


def _depots_workbook(_name: str) -> bytes:
    """The air ambulance's parts, sites and stock, as the sheets of one workbook."""
    import pandas

    sites = pandas.DataFrame(_keys_in("air-ambulance.toml")["sites"])
    sheets = {
        "Parts": pandas.read_csv(io.BytesIO(_shipped("air-ambulance.csv"))),
        "Sites": sites.rename(columns=lambda name: capitalised(name.replace("_", " "))),
        "Stock": pandas.read_csv(io.BytesIO(_shipped("air-ambulance-stock.csv"))),
    }
    content = io.BytesIO()
    with pandas.ExcelWriter(content, engine="xlsxwriter") as book:
        for name, table in sheets.items():
            table.to_excel(book, sheet_name=name, index=False)
    return content.getvalue()


def _depots_keys() -> Keys:
    return _keys_in("air-ambulance.toml") | {"parts": "air-ambulance.xlsx", "sites": {"sheet": "Sites"}}


EXAMPLES = {
    "field-camp": Example(
        "A field camp",
        "The lightest spares for 300 days with no resupply.",
        "field-camp.csv",
        lambda: {
            "name": "Field camp",
            "parts": "field-camp.csv",
            "mission": "300 d",
            "minimize": "mass",
            "target": "99%",
        },
    ),
    "mill-stores": Example(
        "A mill's stores",
        "What to order, from a workbook of parts, bins, prices and four years of issues.",
        "mill-stores.xlsx",
        lambda: {"name": "Mill stores", "parts": "mill-stores.xlsx", "target": "95%"},
    ),
    "air-ambulance": Example(
        "A depot and its bases",
        "Which spares to buy and to move, to keep 15 helicopters flying.",
        "air-ambulance.xlsx",
        _depots_keys,
        _depots_workbook,
    ),
    "cooling": Example(
        "A fault tree",
        "Where a budget buys the most safety in a cooling system.",
        "cooling.xml",
        lambda: _keys_in("cooling.toml"),
    ),
}
