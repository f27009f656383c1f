"""The examples that the page offers."""

import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

# A wheel has its own copies.
_PLACES = (Path(__file__).parent / "models", Path(__file__).parents[2] / "models")


@dataclass(frozen=True)
class Example:
    """An example problem that the start page offers: its title, its files, and its keys."""

    title: str
    gist: str
    files: tuple[str, ...]
    #: Its keys are those of a problem file, or are given here.
    problem_file: str = ""
    given: dict[str, Any] = field(default_factory=dict)

    def contents(self) -> dict[str, bytes]:
        """The bytes of each of the example's files, by name."""
        return {name: _shipped(name) for name in self.files}

    def keys(self) -> dict[str, Any]:
        """The example's problem keys: those of its problem file, or else those that are `given`."""
        return tomllib.loads(_shipped(self.problem_file).decode()) if self.problem_file else dict(self.given)


def _shipped(name: str) -> bytes:
    return next(place / name for place in _PLACES if (place / name).exists()).read_bytes()


EXAMPLES = {
    "field-camp": Example(
        "A field camp",
        "The lightest spares for 300 days with no resupply.",
        ("field-camp.csv",),
        given={
            "name": "Field camp",
            "parts": "field-camp.csv",
            "mission": "300 d",
            "minimize": "mass",
            "target": "99%",
            "defaults": {"redundancy": "spares"},
        },
    ),
    "mill-stores": Example(
        "A mill's stores",
        "What to order, from a workbook of parts, bins, prices and four years of issues.",
        ("mill-stores.xlsx",),
        "mill-stores.toml",
    ),
    "air-ambulance": Example(
        "A depot and its bases",
        "Which spares to hold where, to keep 15 helicopters flying.",
        ("air-ambulance.csv",),
        "air-ambulance.toml",
    ),
    "cooling": Example(
        "A fault tree",
        "Where a budget buys the most safety in a cooling system.",
        ("cooling.xml",),
        "cooling.toml",
    ),
}
