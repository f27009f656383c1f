import ast
from importlib.util import resolve_name

import pytest

import relmilp as rm
from tests.support import ROOT

SHARED = ["version", "errors", "notes", "clock", "arrays", "files"]
PIPELINE = [
    "reading",
    "problem",
    "options",
    "networks",
    "reduction",
    "formulations",
    "solvers",
    "verification",
    "results",
    "search",
    "output",
    "cli",
]

ORDER = [*SHARED, *PIPELINE, "__init__", "__main__"]


def own_imports(source, package):
    """The top folder or module of everything that the source imports from relmilp, however it is written."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        else:
            continue
        for top, *rest in (name.split(".") for name in names):
            if top == "relmilp":
                yield rest[0] if rest and rest[0] in ORDER else "__init__"


@pytest.mark.parametrize(
    "line", ["import relmilp.cli.terminal", "from relmilp import cli", "from ..cli import main", "from .. import cli"]
)
def test_every_way_to_import_is_seen(line):
    assert list(own_imports(f"def late():\n    {line}", "relmilp.options")) == ["cli"]


def test_imports_run_one_way():
    for path in (ROOT / "relmilp").rglob("*.py"):
        step = path.relative_to(ROOT / "relmilp").parts[0].removesuffix(".py")
        for imported in own_imports(path.read_text(encoding="utf-8"), ".".join(path.relative_to(ROOT).parts[:-1])):
            assert ORDER.index(imported) <= ORDER.index(step), f"{path} imports {imported}"


def test_what_is_exported_is_a_promise():
    promised = "InputError Problem Result SolverError cross_check evaluate formulate frontier implicit_enumeration load"
    assert set(rm.__all__) == {*promised.split(), "plot_frontier", "rank", "save", "solve"}
