import ast
import re
from importlib.util import resolve_name

import pytest

import relmilp as rm
from relmilp.model.stages import REDUNDANCIES
from relmilp.solvers import SOLVERS
from tests.support import ROOT

MODEL = {"common", "notation", "model"}
SOLVING = {*MODEL, "search", "milp", "solvers"}
# What each package may import, besides itself. The search knows nothing of files, and output has no solver to call.
MAY_IMPORT = {
    "common": set(),
    "notation": {"common"},
    "model": {"common", "notation"},
    "reading": MODEL,
    "search": {"common", "model"},
    "milp": {"common", "search"},
    "solvers": {"common", "model", "search", "milp"},
    "analysis": {*SOLVING, "reading"},
    "output": {*MODEL, "reading", "analysis", "version"},
    "api": {*SOLVING, "reading", "analysis", "output"},
    "app": {*MODEL, "reading", "analysis", "output", "api"},
    "cli": {*SOLVING, "reading", "analysis", "output", "api", "app", "version"},
}
SOURCE = ROOT / "relmilp"
SOURCES = {path: path.read_text(encoding="utf-8") for path in SOURCE.rglob("*.py")}


def imported_packages(source, package):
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
                yield rest[0] if rest else "__init__"


@pytest.mark.parametrize(
    "line", ["import relmilp.cli.terminal", "from relmilp import cli", "from ..cli import main", "from .. import cli"]
)
def test_every_way_to_import_is_seen(line):
    assert list(imported_packages(f"def late():\n    {line}", "relmilp.search")) == ["cli"]


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    for path in (SOURCE / package).rglob("*.py"):
        imported = set(imported_packages(SOURCES[path], ".".join(path.relative_to(ROOT).parts[:-1])))
        assert imported - {package} <= MAY_IMPORT[package], path


def test_every_package_has_its_place():
    assert {path.parent.name for path in SOURCE.glob("*/__init__.py")} == set(MAY_IMPORT)


def test_output_never_solves():
    """Every search takes a Deadline, so code that has none cannot start one."""
    assert [path for path in (SOURCE / "output").rglob("*.py") if "deadline" in SOURCES[path].lower()] == []


def test_the_tests_mirror_the_source():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}
    assert [folder for folder in folders if not (SOURCE / folder).is_dir()] == []


def test_every_module_and_public_name_has_a_docstring():
    for path, source in SOURCES.items():
        module = ast.parse(source)
        assert ast.get_docstring(module), path
        for node in module.body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef) and not node.name.startswith("_"):
                is_an_overload = "overload" in map(ast.unparse, node.decorator_list)
                assert is_an_overload or ast.get_docstring(node), f"{path}: {node.name}"


def test_no_function_has_a_tolerance_of_its_own():
    for path, source in SOURCES.items():
        for function in (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.FunctionDef)):
            numbers = [node.value for node in ast.walk(function) if isinstance(getattr(node, "value", None), float)]
            assert not [number for number in numbers if 0 < number <= 1e-3], f"{path}: {function.name}"


@pytest.mark.parametrize(("folder", "names"), [("solvers", SOLVERS), ("stages", REDUNDANCIES)])
def test_nothing_outside_its_folder_tests_a_name(folder, names):
    for path, source in SOURCES.items():
        comparisons = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Compare))
        texts = {getattr(node, "value", None) for comparison in comparisons for node in ast.walk(comparison)}
        assert path.parent.name == folder or not texts & set(names), path


def test_the_map_of_the_code_has_every_package():
    assert re.findall(r"(?m)^\| `(\w+)/", (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")) == list(MAY_IMPORT)


def test_what_is_exported_is_a_promise():
    system = "Block Part Problem Site k_of_n load parallel series"
    answers = "CrossCheck Diagnostic Enumeration InputError Model Remedy Result Solution SolverError"
    questions = "backtest cross_check cut_sets evaluate frontier plot_frontier rank save sensitivity solve surplus"
    models = "compare_formulations formulate implicit_enumeration"
    assert set(rm.__all__) == set(f"{system} {answers} {questions} {models}".split())


def test_no_test_patches_a_private_name():
    for path in (ROOT / "tests").rglob("*.py"):
        assert not re.search(r"""set(attr|item)\([^)]*["'.]_[A-Za-z]""", path.read_text(encoding="utf-8")), path


def test_the_stage_models_contract_knows_nothing_of_its_callers():
    for name in ("stage_model", "part_data"):
        assert "model.parts" not in SOURCES[ROOT / f"relmilp/model/{name}.py"]


def test_the_files_that_contributors_are_sent_to_exist():
    files = {path.relative_to(ROOT).as_posix() for top in ("relmilp", "tests") for path in (ROOT / top).rglob("*.py")}
    for text in [(ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8"), *SOURCES.values()]:
        for name in re.findall(r"`([a-z_/]+\.py)`", text):
            assert any(f"/{file}".endswith(f"/{name}") for file in files), name
