"""Every example in the README and the docs is run, in a folder that has models/ and nothing else."""

import doctest
import inspect
import json
import re
import shlex
import shutil
import subprocess
import sys

import pytest

import relmilp as rm
from docs.tools import reference
from relmilp.reading.keys.problem_keys import KEYS
from tests.support import MODELS, ROOT, run

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")


def run_session(text):
    for command, expected in re.findall(r"^\$ relmilp (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
        process = run(*shlex.split(command))
        assert process.returncode == 0, process.stderr
        assert doctest.OutputChecker().check_output(expected, process.stdout, doctest.ELLIPSIS), process.stdout


@every_page
def test_examples(page, tmp_path, monkeypatch):
    shutil.copytree(MODELS, tmp_path / "models")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, text in re.findall(
        r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    ):
        # Commands in sh blocks install things or take minutes; .ci/run and the benchmark's test cover them.
        assert language in ("pycon", "python", "toml", "console", "sh")
        if language == "pycon":
            example = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0)
            assert not doctest.DocTestRunner().run(example, clear_globs=False).failed
            names = example.globs
        elif language == "python":
            (tmp_path / "example.py").write_text(text, encoding="utf-8")
            subprocess.run([sys.executable, "example.py"], check=True)
        elif language == "toml":
            (tmp_path / "example.toml").write_text(text, encoding="utf-8")
            assert rm.solve(rm.load("example.toml")).status == "optimal"
        elif language == "console":
            run_session(text)


@every_page
def test_links(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_the_notebook_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names, cells = {}, json.loads((ROOT / "docs/tutorials/modellers.ipynb").read_text(encoding="utf-8"))["cells"]
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        exec("".join(cell["source"]), names)
        assert capsys.readouterr().out == "".join(line for output in cell["outputs"] for line in output["text"])


@pytest.mark.parametrize("name", [name for name in rm.__all__ if inspect.isfunction(getattr(rm, name))])
def test_signatures(name):
    page, signature = (
        (ROOT / "docs/reference/python.md").read_text(encoding="utf-8"),
        inspect.signature(getattr(rm, name)),
    )
    if name == "solve":
        rows = [f"| `{p.name}` | `{p.default!r}` |".replace("'", '"') for p in signature.parameters.values()]
        assert [row for row in rows[1:] if row not in page] == []
    else:
        bare = inspect.Signature([p.replace(annotation=p.empty) for p in signature.parameters.values()])
        assert f"`{name}{bare}`".replace("'", '"') in page


def test_every_key_is_an_argument():
    assert set(inspect.signature(rm.Problem).parameters) - {"parts"} == set(KEYS)
    assert [name for name in KEYS if f"    {name}: " not in rm.Problem.__doc__] == []


@pytest.mark.parametrize("name", ["problem-file", "parts-table", "command-line"])
def test_the_generated_reference_is_up_to_date(name):
    page = (reference.REFERENCE / f"{name}.md").read_text(encoding="utf-8")
    assert "<!-- generated" in page
    assert reference.with_tables(page) == page, "run python -m docs.tools.reference"


def test_the_help_of_solve_opens_with_five_flags():
    first_panel = run("solve", "--help").stdout.partition("Options")[2].partition("Output")[0]
    assert re.findall(r"--[a-z-]+", first_panel) == ["--mission", "--redundancy", "--minimize", "--target", "--limit"]
