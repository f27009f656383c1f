"""help() is enough to use the library."""

import doctest
import inspect
import re

import pulp
import pytest

import relmilp as rm
from tests.support import ROOT, model

SATELLITE = model("satellite")


def inside_a_model(problem):
    plant = pulp.LpProblem("plant")
    plant.setObjective(rm.formulate(problem).add_to(plant, "only").hazard)
    return plant


INSTANCES = {
    rm.Diagnostic: lambda: rm.Diagnostic("code", "note", "text"),
    rm.Remedy: lambda: rm.Remedy("label", {}),
    rm.Problem: lambda: SATELLITE,
    rm.Result: lambda: rm.solve(SATELLITE),
    rm.Model: lambda: rm.formulate(SATELLITE),
    rm.Solution: lambda: rm.solve(inside_a_model(SATELLITE)),
    rm.CrossCheck: lambda: rm.cross_check(SATELLITE, 0),
    rm.Enumeration: lambda: rm.implicit_enumeration([1], [[1]], [1]),
}


def assert_names_its_arguments(function, text):
    for name in inspect.signature(function).parameters.keys() - {"self"}:
        assert re.search(rf"`{name}`|^ *{name}: ", text, re.MULTILINE), f"{function.__qualname__}: {name}"


@pytest.mark.parametrize("name", rm.__all__)
def test_every_name_and_argument(name):
    value = getattr(rm, name)
    assert value.__doc__
    if inspect.isfunction(value) or value is rm.Problem:
        assert_names_its_arguments(value, value.__doc__)


@pytest.mark.parametrize("kind", INSTANCES)
def test_every_attribute(kind):
    instance = INSTANCES[kind]()
    assert type(instance) is kind
    for name in (name for name in dir(instance) if not name.startswith("_")):
        member = inspect.getattr_static(kind, name, None)
        assert (
            getattr(member, "__doc__", None) if member and name not in vars(instance) else f"  {name}: " in kind.__doc__
        ), name
        if inspect.isfunction(member):
            assert_names_its_arguments(member, member.__doc__)


def test_the_example_runs():
    assert doctest.testmod(rm) == (0, 4)


def test_help_starts_with_the_question_and_ends_with_reading_the_table():
    names = list(inspect.signature(rm.Problem).parameters)
    assert re.findall(r"(?m)^    ([a-z_]+): ", rm.Problem.__doc__) == names
    assert names.index("mission") < names.index("budget") < names.index("history") < names.index("sheet")


def test_a_type_checker_knows_each_key(tmp_path):
    """With only the declarations followed, which takes seconds where the whole package would take a minute."""
    mypy = pytest.importorskip("mypy.api")
    followed = ["api.problem", "model.typed", "reading.*"]
    sections = "".join(f"[mypy-relmilp.{name}]\nfollow_imports = silent\n" for name in followed)
    (tmp_path / "mypy.ini").write_text(f"[mypy]\nmypy_path = {ROOT}\nfollow_imports = skip\n{sections}")
    program = [
        "from relmilp.api.problem import Problem",
        'Problem(parts=[], mission="1 y", skip_rows=[3])',
        "Problem([], mixing=3.5)",
        'Problem([], mision="1 y")',
        "from relmilp.model.typed import Part, series",
        'Problem([Part("a", mtbf="2 y", redundancy="spares")], structure=series("a"))',
        'Part("a", mtfb=3)',
        'Part("a", redundancy="spare")',
        'Problem([], constraints=[{"formula": "n", "most": 3}])',
    ]
    options = ["--config-file", str(tmp_path / "mypy.ini"), "--cache-dir", str(tmp_path), "--no-site-packages"]
    report, _, _ = mypy.run([*options, "-c", "\n".join(program)])
    errors = {"3": "arg-type", "4": "call-arg", "7": "call-arg", "8": "arg-type", "9": "typeddict-unknown-key"}
    assert dict(re.findall(r"<string>:(\d): error: .*\[(.+)\]", report)) == errors
