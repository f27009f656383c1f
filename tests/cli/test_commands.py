import csv
import json
import os
import re
import select
import shlex
import subprocess
import sys

import openpyxl
import pytest
from rich.cells import cell_len

import relmilp as rm
from relmilp.cli import main
from relmilp.cli.help_pages import EXAMPLES
from tests.bill_of_materials import PLAN, bill_of_materials
from tests.support import MODELS, close
from tests.three_parts import CLEAN, assert_read

SATELLITE = MODELS / "satellite.toml"


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["relmilp", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    return command


def test_the_answer(run):
    status, out, errors = run("solve", MODELS / "refrigerant.toml")
    assert (status, errors) == (0, "")
    assert all(
        text in out for text in ("optimal", "17.6 lb", "0.9997795", "2.205e-04", "Heat exchanger diverter", "38.5%")
    )


def test_version(run):
    assert run("--version")[:2] == (0, f"relmilp {rm.__version__}\n")


def test_flags_override_the_file(run):
    data = json.loads(run("solve", SATELLITE, "--limit", "weight=11", "--json")[1])
    assert data["reliability"] == close(0.72072)
    data = json.loads(
        run("solve", MODELS / "failure-modes.toml", "--limit=g2=500", "--max-unreliability=0.3", "--json")[1]
    )
    assert (data["limits"]["g2"]["min"], data["limits"]["g2"]["max"], data["max_unreliability"]) == (
        120,
        500,
        close(0.3),
    )


def test_from_init_to_report(run, tmp_path):
    assert run("init")[0] == 0
    assert run("init")[0] == 2
    from_file = json.loads(run("solve", "problem.toml", "--json", "--output", "design.xlsx", "--report", "r.html")[1])
    flags = [
        "--mission",
        "2 y",
        "--redundancy",
        "spares",
        "--minimize",
        "mass",
        "--target",
        "99.9%",
        "--limit",
        "volume=120",
    ]
    assert json.loads(run("solve", "parts.csv", *flags, "--json")[1])["stages"] == from_file["stages"]
    for arguments in (["problem.toml", "--design", "design.xlsx"], ["design.xlsx", *flags]):
        again = json.loads(run("evaluate", *arguments, "--json")[1])
        assert (again["use"], again["comparison"]["mass"]["saving"]) == (from_file["use"], 0)
    assert "Water recovery" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "status", "text"),
    [
        (
            ["solve", SATELLITE, "--target", "0.9", "--output", "d.csv"],
            1,
            "best reliability within the limits is 0.770616",
        ),
        (["solve", MODELS / "goals-5.2.toml"], 1, "Misses cost by"),
        (["solve", "missing.toml"], 2, "missing.toml cannot be read"),
        (["solve", SATELLITE, "--limit", "weight"], 2, "mass=12"),
        (["solve", SATELLITE, "--output", "design.txt"], 2, ".csv or .xlsx"),
        (["solve", SATELLITE, "--report", "no/where.html"], 2, "no folder"),
        (["solve", SATELLITE, "--solver", "cbc"], 3, "RELMILP_CBC"),
        (["evaluate", SATELLITE], 2, "--units"),
        (["evaluate", SATELLITE, *(f"--units=Component {i}=2" for i in (1, 2, 3, 4))], 1, "Misses weight by     2 kg"),
        (["rank", MODELS / "goals-5.1.toml", "--all"], 0, "7, 5, 4, 3"),
        (["rank", MODELS / "life-support.toml", "--top", "3"], 0, "Upper bound"),
        (["rank", SATELLITE, "--limit", "weight=6"], 1, "infeasible"),
        (["frontier", SATELLITE], 0, "0.72072"),
        (["frontier", SATELLITE, "--points", "2", "--json"], 0, '"Component 1": 3'),
        (["check", SATELLITE], 0, "routes that finished agree"),
        (["export", SATELLITE, "model.gms"], 2, ".lp or .mps"),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else None,
)
def test_exit_status_and_message(run, monkeypatch, arguments, status, text):
    monkeypatch.setenv("RELMILP_CBC", "no-such-program")
    code, out, errors = run(*arguments)
    assert code == status
    assert text in (errors if status > 1 else out)


QUESTION = ["--mission", "1 y", "--minimize", "mass", "--target", "0.99"]


COMMANDS = ["solve", "rank", "frontier", "check", "export m.lp", "evaluate --units-column Zq"]


@pytest.mark.parametrize("command", COMMANDS)
def test_warnings_come_first(run, tmp_path, command):
    name, *own = command.split()
    (tmp_path / "p.toml").write_text('parts = [{ part = "Motor", Zq = 4, mtbf = 9000, mass = 4.5 }]')
    arguments = [name, "p.toml", *own, "--mission", "2", *QUESTION[2:]]
    warning = "Warning: the mission has no unit"
    out = run(*arguments)[1]
    assert out.removeprefix("p\n\n").startswith(warning) and out.count(warning) == 1
    assert "the mission has no unit" in "".join(run(*arguments, "--json")[1:])
    status, out, errors = run(*arguments, "--strict")
    assert (status, out, warning in errors) == (2, "", True)


@pytest.mark.parametrize("command", COMMANDS)
def test_an_open_question_stops_the_command(run, table, command):
    name, *own = command.split()
    arguments = [name, table("Part,Zq,Zr,MTBF,Mass\nMotor,9,2,24000,4.5"), *own, *QUESTION]
    status, out, errors = run(*arguments)
    assert (status, out, errors.count("Question: no header gives the quantity")) == (2, "", 1)
    assert '--column quantity="Zr"' in errors
    assert run(*arguments, "--column", "quantity=Zr")[0] == 0
    if name != "export":
        status, out, _ = run(*arguments, "--json")
        assert (status, [item["code"] for item in json.loads(out)["questions"]]) == (2, ["quantity-not-found"])


def test_the_question_comes_with_the_answer(run, table):
    out = run("solve", table(CLEAN), *QUESTION[2:], "--mission", "8760", "--output", "design.xlsx")[1]
    question = {
        "Mission": "8,760 HOURS (no unit was given)",
        "Redundancy": "active: all units run (the DEFAULT; see --redundancy)",
        "Quantity": 'column "Qty"',
        "Failure data": 'column "MTBF (h)" as mtbf in h',
        "Expected failures": "1.2 in all",
    }
    assert [line.split("  ")[0] for line in out.splitlines()[2:7]] == list(question)
    assert all(text in out for text in question.values())
    assert question.items() <= {row[:2] for row in openpyxl.load_workbook("design.xlsx")["Summary"].values}
    out = run("solve", table(CLEAN.replace(" (h)", "")), *QUESTION, "--redundancy", "spares")[1]
    assert "1 y (8,760 h)" in out and "DEFAULT" not in out and "in h (ASSUMED" in out


def test_a_problem_file_for_a_table(run, table, tmp_path):
    path = table(CLEAN.replace("Part", 'Sub "A"').replace("Qty", "Aantal").replace(" (h)", ""))
    written = tmp_path / "new" / "problem.toml"
    status, _, errors = run("init", "new", "--from", path)
    assert status == 2 and '--column quantity="Aantal"' in errors and not written.exists()
    assert run("init", "new", "--from", path, "--column", "quantity=Aantal")[0] == 0
    assert "needs a mission time" in run("solve", written)[2]
    settings = r"(?m)^# (?=(minimize|target|redundancy|mtbf) = )"
    written.write_text(re.sub(settings, "", written.read_text()))
    assert_read(rm.load(written, mission="1 y"))


def test_flags_go_into_the_problem_file(run, table):
    path = table(CLEAN + "Old,1,9000,1\n")
    flags = [*QUESTION, "--redundancy", "spares", "--skip-rows", "5", "--limit", "mass=99", "--unit", "mtbf=h"]
    assert run("init", "--from", path, *flags)[0] == 0
    assert_read(rm.load("problem.toml"))
    assert json.loads(run("solve", "problem.toml", "--json")[1])["limits"]["mass"]["max"] == 99
    assert run("init", "other", *QUESTION)[0] == 2


def test_export_with_a_map(run, tmp_path):
    assert run("export", SATELLITE, "m.mps", "--formulation", "balas", "--map", "m.json")[0] == 0
    variables = json.loads((tmp_path / "m.json").read_text())["variables"]
    assert variables["bit_Component_1_0"] == {"stage": "Component 1", "bit": 0}
    assert all(name in (tmp_path / "m.mps").read_text() for name in variables)


def test_heavy_libraries_load_only_when_used():
    process = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "relmilp", "solve", SATELLITE], capture_output=True, text=True
    )
    loaded = {line.split("|")[-1].strip() for line in process.stderr.splitlines()}
    assert "numpy" in loaded and "0.770616" in process.stdout
    assert not loaded & {"pyomo", "pulp", "matplotlib", "pandas", "scipy", "networkx", "openpyxl", "jinja2"}


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_gets_progress_and_names_as_they_are(tmp_path):
    import pty

    (tmp_path / "p.csv").write_text("part,reliability,cost\n[bold]x[/red] :smile:,0.9,1\n")
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "relmilp", "solve", tmp_path / "p.csv", "--limit", "cost=3"]
    child = subprocess.Popen(command, stdout=theirs, stderr=theirs, env={**os.environ, "TERM": "xterm"})
    screen = b""
    while b"One more, one fewer" not in screen:
        assert select.select([ours], [], [], 30)[0]
        screen += os.read(ours, 65536)
    assert (child.wait(), b"Solving" in screen, b"[bold]x[/red] :smile:" in screen) == (0, True, True)


def test_a_planners_flags(run, tmp_path):
    flags = '--mission "1 y" --redundancy spares --fleet 3 --stock "On hand" --minimize unit_cost --target 0.95'
    more = '--pool "Part Number" --each 0.99 --rate-factor 2'
    _, out, _ = run("solve", path := bill_of_materials(tmp_path), *shlex.split(f"{flags} {more}"), "--json")
    keys = {"pool": "Part Number", "rate_factor": 2, "defaults": {"redundancy": "spares", "stage_target": 0.99}}
    assert json.loads(out) == rm.solve(rm.load(path, **PLAN | keys)).to_dict()
    _, out, _ = run("solve", path, *shlex.split(flags))
    assert re.search(r"Least unit_cost +\$\d+,\d{3}", out) and not re.search(r"\d weeks", out)


@pytest.mark.parametrize("command", ["rank", "frontier", "sensitivity"])
def test_lists_of_designs_as_files(run, tmp_path, command):
    for name in ("designs.csv", "designs.xlsx"):
        assert run(command, SATELLITE, "--output", name)[0] == 0
    header, *rows = csv.reader((tmp_path / "designs.csv").read_text(encoding="utf-8-sig").splitlines())
    best = dict(zip(header, rows[-1 if command == "frontier" else 0], strict=True))
    assert [best[f"Component {i}"] for i in (1, 2, 3, 4)] == ["3", "2", "2", "1"]
    assert float(best["reliability"]) == close(0.770616)
    page = openpyxl.load_workbook(tmp_path / "designs.xlsx").active
    assert ([cell.value for cell in page[1]], page.max_row) == (header, len(rows) + 1)


@pytest.mark.parametrize("command", EXAMPLES)
def test_the_example_in_each_help_page_runs(run, tmp_path, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "200")
    page = run(command, "--help")[1]
    assert "bool" not in (page + run("--help")[1]).lower()
    bill_of_materials(tmp_path).rename(tmp_path / "parts.xlsx")
    if command != "init":
        row = '{ part = "a", reliability = 0.9, mass = 1, "On hand" = 1 }'
        (tmp_path / "problem.toml").write_text(f"parts = [{row}]\nlimits.mass = 3")
        stores = (
            'parts = [{ part = "a", lead_time = "9 d", M1 = 1, M2 = 0, M3 = 2 }]\nmeasure = "fill-rate"\ntarget = 0.9'
        )
        (tmp_path / "stores.toml").write_text(stores + '\nhistory = { columns = "M1:M3", period = "month" }')
    example = re.search(r"Example: relmilp (.*?)\n *\n", page, re.DOTALL)[1]
    # The app would never return. Its own tests start it in just this way.
    assert shlex.split(example) == ["app", "--no-browser"] or run(*shlex.split(example))[0] == 0


@pytest.mark.parametrize("width", [50, 80])
@pytest.mark.parametrize("command", ["solve", "rank", "frontier", "sensitivity"])
def test_a_terminal_gets_what_fits(run, tmp_path, monkeypatch, command, width):
    rows = [
        f"{'泵' * (i % 9)} part {i} with a very long description indeed,{0.999 - i / 1e4},{i}" for i in range(1, 61)
    ]
    (tmp_path / "p.csv").write_text("\n".join(["part,reliability,cost", *rows]), encoding="utf-8")
    arguments = (command, "p.csv", "--limit", "cost=2000", "--pool", "part")
    piped = run(*arguments)[1]
    monkeypatch.setenv("COLUMNS", str(width))
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    shown = re.sub(r"\x1b\[[\d;]*m", "", run(*arguments)[1])
    assert max(map(cell_len, shown.splitlines())) <= width and "Warning" in shown
    assert ("--all-rows" in shown) == (command != "sensitivity") and "--all-rows" not in piped
    if command == "solve":
        assert piped.count("description") == 60 and "16 of 60 stages" in shown
        assert run(*arguments, "--all-rows")[1].count("%") == 60
