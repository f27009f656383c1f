"""The commands, and their exit statuses."""

import io
import json
import os
import sys
import threading
from pathlib import Path
from typing import Annotated, Any

import typer

from relmilp.cli import terminal
from relmilp.cli.problem_flags import pairs, takes_keys, takes_problem
from relmilp.cli.starting import example_files, problem_file_for
from relmilp.errors import InputError, SolverError
from relmilp.files import atomic, check_destination
from relmilp.output.save import save
from relmilp.problem.problem import Problem, checked
from relmilp.results.result import Result
from relmilp.search.cross_check import cross_check
from relmilp.search.evaluate import evaluate
from relmilp.search.formulate import formulate
from relmilp.search.frontier import frontier
from relmilp.search.rank import rank
from relmilp.search.route import SOLVERS
from relmilp.search.solve import solve
from relmilp.version import __version__

NO_DESIGN, BAD_INPUT, SOLVER_FAULT, INTERRUPTED = 1, 2, 3, 130

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Formulation = Annotated[str, typer.Option(help="one-of-k, expansion or balas.", metavar="NAME")]
TimeLimit = Annotated[float | None, typer.Option(help="Stop with the best design so far.", metavar="SECONDS")]
Report = Annotated[Path | None, typer.Option(help="Write a one-page report (.html).", metavar="FILE")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"relmilp {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """How many of each part should the system carry? relmilp finds the best design, and proves it."""


def _check_destinations(problem: Problem, output: Path | None, report: Path | None) -> None:
    """Before the search, so that a slip in a name does not cost its result."""
    for path, suffixes in ((output, (".csv", ".xlsx")), (report, (".html",))):
        if path:
            check_destination(path, suffixes, checked(problem).inputs)


def _finish(result: Result, as_json: bool, output: Path | None = None, report: Path | None = None) -> None:
    terminal.show_json(result.to_dict()) if as_json else terminal.show(str(result))
    if output and result.reliability is None:
        print(f"There is no design, so {output} was not written.", file=sys.stderr)
        output = None
    for path in filter(None, (output, report)):
        with terminal.progress(f"Writing {path.name}"):
            save(result, path)
        print(f"Wrote {path}", file=sys.stderr)
    raise typer.Exit(0 if result.status in ("optimal", "feasible") else NO_DESIGN)


@app.command("solve")
@takes_problem
def _solve(
    problem: Problem,
    solver: Annotated[str, typer.Option(help=f"{', '.join(SOLVERS)}.", metavar="NAME")] = "auto",
    formulation: Formulation = "one-of-k",
    modeller: Annotated[str | None, typer.Option(help="pyomo or pulp.", metavar="NAME")] = None,
    time_limit: TimeLimit = None,
    gap: Annotated[float, typer.Option(help="Stop within this share of the best.", metavar="X")] = 0,
    reduce: Annotated[bool, typer.Option(help="Give the solver only the options that can matter.")] = True,
    seed: Annotated[int | None, typer.Option(help="For monte-carlo.", metavar="N")] = None,
    as_json: AsJson = False,
    output: Annotated[
        Path | None, typer.Option(help="Write your rows with the units (.csv, .xlsx).", metavar="FILE")
    ] = None,
    report: Report = None,
) -> None:
    """Find the best design."""
    _check_destinations(problem, output, report)
    with terminal.progress("Solving") as progress:
        result = solve(problem, solver, formulation, modeller, time_limit, gap, reduce, seed=seed, progress=progress)
    _finish(result, as_json, output, report)


@app.command("evaluate")
@takes_problem
def _evaluate(
    problem: Problem,
    design: Annotated[
        Path | None, typer.Option(help="A table with the design, as solve --output writes.", metavar="FILE")
    ] = None,
    units_column: Annotated[
        str | None, typer.Option(help="The column with each row's units.", metavar="HEADER")
    ] = None,
    spares_column: Annotated[
        str | None, typer.Option(help="The column with each row's spares.", metavar="HEADER")
    ] = None,
    units: Annotated[
        list[str] | None, typer.Option(help="pump=2, or pump:rotary=1. Repeat for each stage.", metavar="STAGE=N")
    ] = None,
    compare: Annotated[bool, typer.Option(help="Say what the optimum would save.")] = True,
    time_limit: Annotated[float, typer.Option(help="For the comparison.", metavar="SECONDS")] = 60,
    as_json: AsJson = False,
    report: Report = None,
) -> None:
    """Recompute a design that you have, and compare it with the optimum."""
    _check_destinations(problem, None, report)
    if units and design:
        raise InputError("The design is given twice, by --units and by --design. Keep one.")
    given = _typed_design(problem, units) if units else design
    with terminal.progress("Evaluating"):
        result = evaluate(
            problem,
            given,
            units_column=units_column,
            spares_column=spares_column,
            compare=compare,
            time_limit=time_limit,
        )
    _finish(result, as_json, report=report)


def _typed_design(problem: Problem, items: list[str]) -> dict[str, Any]:
    design: dict[str, Any] = {}
    stages = set(problem.stages)
    for name, text in pairs("--units", items).items():
        count = int(text) if text.isdecimal() else text
        stage, _, part = (name, "", "") if name in stages else name.partition(":")
        if stage in design and not (part and isinstance(design[stage], dict)):
            raise InputError(f"--units gives {stage} twice. Keep one.")
        design[stage] = design.get(stage, {}) | {part: count} if part else count
    return design


@app.command("rank")
@takes_problem
def _rank(
    problem: Problem,
    top: Annotated[int | None, typer.Option(help="How many designs; 10 if not given.", metavar="N")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Every feasible design.")] = False,
    as_json: AsJson = False,
) -> None:
    """List the best designs in order."""
    if everything and top is not None:
        raise InputError("--all and --top exclude each other. Keep one.")
    with terminal.progress("Ranking"):
        results = rank(problem, None if everything else 10 if top is None else top)
    if as_json:
        terminal.show_json([result.to_dict() for result in results])
    elif results:
        parts = checked(problem).system.parts
        terminal.show(terminal.ranking_text(problem.name, results, plain=len(parts) == parts.stage_count))
    else:
        terminal.show(str(solve(problem)))
    raise typer.Exit(0 if results and results[0].status == "optimal" else NO_DESIGN)


@app.command("frontier")
@takes_problem
def _frontier(
    problem: Problem,
    resource: Annotated[
        list[str] | None, typer.Option(help="Trade this against reliability. Repeat for more.", metavar="NAME")
    ] = None,
    points: Annotated[int | None, typer.Option(help="Only this many points, across the range.", metavar="N")] = None,
    up_to: Annotated[str | None, typer.Option(help="Stop at this reliability.", metavar="R")] = None,
    as_json: AsJson = False,
) -> None:
    """List the efficient designs: what each further amount of a resource buys."""
    with terminal.progress("Tracing the frontier"):
        frame = frontier(problem, resource or None, points, up_to=up_to)
    if as_json:
        terminal.show_warnings(problem)
        terminal.show_json(frame.to_dict("records"))
    else:
        terminal.show(terminal.frontier_text(problem, frame))
    raise typer.Exit(0 if len(frame) else NO_DESIGN)


@app.command("check")
@takes_problem
def _check(
    problem: Problem,
    time_limit: Annotated[float, typer.Option(help="For each route.", metavar="SECONDS")] = 10,
    as_json: AsJson = False,
) -> None:
    """Solve by every route, and say whether they agree."""
    with terminal.progress("Checking") as progress:
        check = cross_check(problem, time_limit, progress=progress)
    terminal.show_json(check.to_dict()) if as_json else terminal.show(str(check))
    has_design = any(route["status"] in ("optimal", "feasible") for route in check.routes)
    raise typer.Exit(SOLVER_FAULT if check.agree is False else 0 if has_design else NO_DESIGN)


@app.command("export")
@takes_problem
def _export(
    problem: Problem,
    destination: Annotated[Path, typer.Argument(help="The file to write (.lp, .mps).", show_default=False)],
    formulation: Formulation = "one-of-k",
    name_map: Annotated[
        Path | None, typer.Option("--map", help="Also write what each variable means (.json).", metavar="FILE")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write the 0-1 model for another solver."""
    if name_map:
        check_destination(name_map, (".json",), checked(problem).inputs)
    model = formulate(problem, formulation)
    model.write(destination)
    meaning = {
        "objective": model.objective_formula,
        "warnings": problem.warnings,
        "notes": model.notes,
        "variables": model.variables,
    }
    if name_map:
        with atomic(name_map) as scratch:
            scratch.write_text(json.dumps(meaning, indent=2), encoding="utf-8")
    if as_json:
        terminal.show_json(meaning)
    else:
        size = f"Wrote {destination}: {model.binaries:,} binaries, {model.rows:,} rows."
        advice = "Solve it with the relative and absolute gaps at 0."
        notes = [note for note in (*model.notes, *problem.notes) if note not in problem.warnings]
        terminal.show("\n".join([*problem.warnings, size, model.objective_formula, advice, *notes]))


@app.command("init")
@takes_keys
def _init(
    keys: dict[str, Any],
    folder: Annotated[Path, typer.Argument(help="Where to write.")] = Path(),
    table: Annotated[
        Path | None, typer.Option("--from", help="Write a problem file for this parts table.", metavar="FILE")
    ] = None,
) -> None:
    """Write a problem file to start from: an example, or one for your own table."""
    if table is None and keys:
        raise InputError("The problem's flags go into a file for your own table. Name it with --from, or drop them.")
    contents = {"problem.toml": problem_file_for(table, folder, keys).encode()} if table else example_files()
    paths = [folder / name for name in contents]
    if taken := next((path for path in paths if path.exists()), None):
        raise InputError(f"{taken} exists already, and is left as it is. Name another folder: relmilp init NEW")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be made: {error.strerror}. Name another.") from None
    for path in paths:
        with atomic(path) as scratch:
            scratch.write_bytes(contents[path.name])
    first_step = "check it and fill in the question, then " if table else ""
    print(f"Wrote {' and '.join(map(str, paths))}. Next: {first_step}relmilp solve {paths[0]}")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="relmilp")
    except (InputError, SolverError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else SOLVER_FAULT)
    except SystemExit as stop:
        # HiGHS cannot always be stopped at once, and Python must not shut down underneath it.
        if stop.code == INTERRUPTED and threading.active_count() > 1:
            os._exit(INTERRUPTED)
        raise
