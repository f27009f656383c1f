import ast

import relmilp as rm
from tests.support import ROOT

SHARED = ["version", "errors", "notes", "arrays", "clock", "files"]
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


def test_imports_run_one_way():
    order = [*SHARED, *PIPELINE, "__init__", "__main__"]
    for path in (ROOT / "relmilp").rglob("*.py"):
        step = path.relative_to(ROOT / "relmilp").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("relmilp"):
                assert order.index(node.module.split(".")[1]) <= order.index(step), f"{path} imports {node.module}"


def test_what_is_exported_is_a_promise():
    promised = "InputError Problem Result SolverError cross_check evaluate formulate frontier implicit_enumeration load"
    assert set(rm.__all__) == {*promised.split(), "plot_frontier", "rank", "save", "solve"}
