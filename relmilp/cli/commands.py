"""The commands, and their exit statuses."""

import atexit
import gc
import io
import json
import os
import sys
from contextlib import redirect_stdout
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from relmilp.analysis.backtest import broken_promise, run_backtest
from relmilp.analysis.conclusion import Conclusion
from relmilp.analysis.cut_sets import likeliest_cut_sets, require_cut_sets
from relmilp.analysis.result_fields import conclusion_of
from relmilp.analysis.sensitivity import study_sensitivity
from relmilp.api.compare_formulations import checked_comparison
from relmilp.api.cross_check import cross_check
from relmilp.api.evaluate import evaluate
from relmilp.api.formulate import formulate
from relmilp.api.frontier import checked_frontier
from relmilp.api.problem import Problem, data_of
from relmilp.api.rank import rank
from relmilp.api.result import Result
from relmilp.api.solve import solve
from relmilp.cli import INTERRUPTED, outputs, terminal
from relmilp.cli.help_pages import Command, Group
from relmilp.cli.init_files import example_files, problem_file_for
from relmilp.cli.problem_flags import pairs, takes_keys, takes_problem, typed_values
from relmilp.cli.prompts import with_answers
from relmilp.common import manual
from relmilp.common.deadline import Deadline, is_work_left_running
from relmilp.common.diagnostics import on_the_command_line, texts
from relmilp.common.errors import InputError, SolverError
from relmilp.common.files import atomic, check_destination
from relmilp.output import listings
from relmilp.output.design_lists import frontier_rows, ranking_row
from relmilp.output.sensitivity import sensitivity_rows
from relmilp.solvers import SOLVERS
from relmilp.version import __version__

NO_DESIGN = 1
BAD_INPUT = 2
SOLVER_FAULT = 3
# A long list makes millions of objects and few cycles. At Python's 700, looking for those takes a fifth of the time.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000

app = typer.Typer(cls=Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
SolverName = Annotated[str, typer.Option(help=f"{', '.join(SOLVERS)}.", metavar="NAME")]
Formulation = Annotated[str, typer.Option(help="one-of-k, expansion or balas.", metavar="NAME")]
TimeLimit = Annotated[float | None, typer.Option(help="Stop with the best design so far.", metavar="SECONDS")]
Report = Annotated[Path | None, typer.Option(help="Write a report (.html).", metavar="FILE")]
Rows = Annotated[Path | None, typer.Option(help="Write your rows with the units (.csv, .xlsx).", metavar="FILE")]
Designs = Annotated[Path | None, typer.Option(help="Write a row for each design (.csv, .xlsx).", metavar="FILE")]
DesignTable = Annotated[
    Path | None,
    typer.Option(help="A table with the design, as solve --output writes, or with stock by site.", metavar="FILE"),
]
TypedUnits = Annotated[
    list[str] | None, typer.Option(help="pump=2, or pump:rotary=1. Repeat for each stage.", metavar="STAGE=N")
]
Force = Annotated[bool, typer.Option("--force", help="Replace a file that relmilp did not write.")]
AllRows = Annotated[bool, typer.Option("--all-rows", help="Show a long table whole in a terminal.")]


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


def _exit_for(result: Result | Conclusion | None) -> typer.Exit:
    return typer.Exit(0 if result and result.status in ("optimal", "feasible") else NO_DESIGN)


@app.command("solve", cls=Command)
@takes_problem
def _solve(
    problem: Problem,
    deadline: Deadline,
    solver: SolverName = "auto",
    formulation: Formulation = "one-of-k",
    modeller: Annotated[str | None, typer.Option(help="pyomo or pulp.", metavar="NAME")] = None,
    time_limit: TimeLimit = None,
    gap: Annotated[float, typer.Option(help="Stop within this share of the best.", metavar="X")] = 0,
    reduce: Annotated[bool, typer.Option(help="Give the solver only the options that can matter.")] = True,
    seed: Annotated[int | None, typer.Option(help="For monte-carlo.", metavar="N")] = None,
    solver_option: Annotated[
        list[str] | None, typer.Option(help="For the 0-1 solver: threads=1. Repeat for more.", metavar="NAME=X")
    ] = None,
    log: Annotated[bool, typer.Option("--log", help="Print the 0-1 solver's log, on standard error.")] = False,
    as_json: AsJson = False,
    all_rows: AllRows = False,
    output: Rows = None,
    report: Report = None,
    force: Force = False,
) -> None:
    """Find the best design."""
    outputs.check_destinations(problem, output, report, force)
    with terminal.progress("Solving") as progress, terminal.ending_at_ctrl_c() as interrupted:
        seconds = outputs.seconds_for_the_search(deadline, output, report)
        route = solver, formulation, modeller
        options = typed_values(pairs("--solver-option", solver_option))
        with redirect_stdout(sys.stderr if log else sys.stdout):
            result = solve(
                problem, *route, seconds, gap, reduce, seed=seed, progress=progress, solver_options=options, log=log
            )
    if interrupted.is_set():
        outputs.show_result(result, as_json, all_rows)
        raise typer.Exit(INTERRUPTED)
    with terminal.after_printing(lambda: outputs.show_result(result, as_json, all_rows)):
        outputs.write_result(result, deadline, output, report, force)
    raise _exit_for(result)


@app.command("evaluate", cls=Command)
@takes_problem
def _evaluate(
    problem: Problem,
    deadline: Deadline,
    design: DesignTable = None,
    units_column: Annotated[
        str | None, typer.Option(help="The column with each row's units.", metavar="HEADER")
    ] = None,
    spares_column: Annotated[
        str | None, typer.Option(help="The column with each row's spares.", metavar="HEADER")
    ] = None,
    units: TypedUnits = None,
    compare: Annotated[bool, typer.Option(help="Say what the optimum would save.")] = True,
    time_limit: Annotated[float, typer.Option(help="For the comparison and the report.", metavar="SECONDS")] = 60,
    as_json: AsJson = False,
    all_rows: AllRows = False,
    output: Annotated[
        Path | None, typer.Option(help="Write your rows, or with stock by site what to buy and move.", metavar="FILE")
    ] = None,
    report: Report = None,
    force: Force = False,
) -> None:
    """Recompute a design that you have, and compare it with the optimum."""
    outputs.check_destinations(problem, output, report, force)
    given = _given_design(problem, design, units)
    with terminal.progress("Evaluating"):
        result = evaluate(
            problem,
            given,
            units_column=units_column,
            spares_column=spares_column,
            compare=compare,
            time_limit=outputs.seconds_for_the_search(deadline, output, report),
        )
    with terminal.after_printing(lambda: outputs.show_result(result, as_json, all_rows)):
        outputs.write_result(result, deadline, output, report, force)
    raise _exit_for(result)


def _given_design(problem: Problem, table: Path | None, units: list[str] | None) -> Path | dict[str, Any] | None:
    if units and table:
        raise InputError("The design is given twice, by --units and by --design. Keep one.")
    return _typed_design(problem, units) if units else table


def _typed_design(problem: Problem, items: list[str]) -> dict[str, Any]:
    design: dict[str, Any] = {}
    stages = set(problem.stages)
    for name, text in pairs("--units", items).items():
        count = int(text) if text.isdecimal() else text
        # A stage's own name may hold a colon.
        stage, _, part = (name, "", "") if name in stages else name.partition(":")
        if stage in design and not (part and isinstance(design[stage], dict)):
            raise InputError(f"--units gives {stage} twice. Keep one.")
        design[stage] = design.get(stage, {}) | {part: count} if part else count
    return design


@app.command("rank", cls=Command)
@takes_problem
def _rank(
    problem: Problem,
    deadline: Deadline,
    top: Annotated[int | None, typer.Option(help="How many designs; 10 if not given.", metavar="N")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Every feasible design.")] = False,
    solver: SolverName = "auto",
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
    all_rows: AllRows = False,
    output: Designs = None,
    force: Force = False,
) -> None:
    """List the best designs in order."""
    outputs.check_destinations(problem, output, None, force)
    if everything and top is not None:
        raise InputError("--all and --top exclude each other. Keep one.")
    with terminal.progress("Ranking"):
        wanted = 10 if top is None else top
        count = None if everything else wanted
        seconds = outputs.seconds_for_the_search(deadline.share(0.9), output, None)
        results = rank(problem, count, time_limit=seconds, solver=solver)
    has_designs = bool(results and results[0].bounds)
    if output:
        places = enumerate(terminal.while_in_time(results, deadline.share(0.4)) if has_designs else (), 1)
        listed = [ranking_row(place, result) for place, result in places]
        outputs.write_list(output, "Ranking", problem, listed, results[0].notes if results else [])
    if as_json:
        terminal.show_json_list(result.to_dict() for result in terminal.while_in_time(results, deadline))
    elif has_designs:
        terminal.show(listings.ranking_text(terminal.while_in_time(results, deadline), terminal.screen(all_rows)))
    else:
        outputs.show_result(
            results[0] if results else solve(problem, time_limit=deadline.as_time_limit), False, all_rows
        )
    raise _exit_for(results[0] if results else None)


@app.command("frontier", cls=Command)
@takes_problem
def _frontier(
    problem: Problem,
    deadline: Deadline,
    resource: Annotated[
        list[str] | None, typer.Option(help="Trade this against the measure. Repeat for more.", metavar="NAME")
    ] = None,
    points: Annotated[int | None, typer.Option(help="Only this many points, across the range.", metavar="N")] = None,
    up_to: Annotated[str | None, typer.Option(help="Stop at this value of the measure.", metavar="R")] = None,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
    all_rows: AllRows = False,
    output: Designs = None,
    force: Force = False,
) -> None:
    """List the nondominated designs: what each further amount of a resource buys."""
    outputs.check_destinations(problem, output, None, force)
    with terminal.progress("Tracing the frontier"):
        seconds = outputs.seconds_for_the_search(deadline, output, None)
        frontier = checked_frontier(data_of(problem), resource or None, points, up_to, seconds)
    if output:
        outputs.write_list(output, "Frontier", problem, frontier_rows(frontier), listings.frontier_remarks(frontier))
    if as_json:
        terminal.show_warnings(problem)
        if not frontier.finished:
            print(listings.FRONTIER_CUT_SHORT, file=sys.stderr)
        terminal.show_json([point.to_dict() for point in frontier_rows(frontier)])
    else:
        terminal.show(listings.frontier_text(data_of(problem), frontier, terminal.screen(all_rows)))
    raise typer.Exit(0 if frontier.designs else NO_DESIGN)


@app.command("sensitivity", cls=Command)
@takes_problem
def _sensitivity(
    problem: Problem,
    deadline: Deadline,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
    output: Designs = None,
    force: Force = False,
) -> None:
    """Say how the answer moves with the rates, the limits and the target."""
    outputs.check_destinations(problem, output, None, force)
    with terminal.progress("Solving each change"):
        study = study_sensitivity(data_of(problem), None, deadline)
    if output:
        outputs.write_list(output, "Sensitivity", problem, sensitivity_rows(study), study.notes)
    if as_json:
        for text in (*problem.warnings, *study.notes):
            print(text, file=sys.stderr)
        terminal.show_json([case.to_dict() for case in sensitivity_rows(study)])
    else:
        terminal.show(listings.sensitivity_text(data_of(problem), study, terminal.screen()))
    raise _exit_for(study.cases[0].optimum)


@app.command("cut-sets", cls=Command)
@takes_problem
def _cut_sets(
    problem: Problem,
    deadline: Deadline,
    top: Annotated[int, typer.Option(help="How many cut sets.", metavar="N")] = 20,
    design: DesignTable = None,
    units: TypedUnits = None,
    time_limit: Annotated[float | None, typer.Option(help="For finding the design.", metavar="SECONDS")] = None,
    as_json: AsJson = False,
) -> None:
    """List the likeliest ways in which the best design fails, or one that you give."""
    require_cut_sets(data_of(problem).system, top)
    given = _given_design(problem, design, units)
    with terminal.progress("Finding the cut sets"):
        result = solve(problem, time_limit=deadline.as_time_limit) if given is None else evaluate(problem, given)
        cut_sets = [] if result.value is None else likeliest_cut_sets(conclusion_of(result), top)
    if as_json:
        terminal.show_json(result.to_dict() | {"cut_sets": [asdict(cut) for cut in cut_sets]})
    elif result.value is None:
        outputs.show_result(result, False, False)
    else:
        terminal.show(listings.cut_sets_text(result, cut_sets, terminal.screen()))
    raise typer.Exit(NO_DESIGN if result.value is None else 0)


@app.command("backtest", cls=Command)
@takes_problem
def _backtest(
    problem: Problem,
    deadline: Deadline,
    hold_out: Annotated[int | None, typer.Option(help="Periods to replay; a third if not given.", metavar="N")] = None,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
) -> None:
    """Plan on the earlier history, replay the rest, and compare the promise with the outcome."""
    with terminal.progress("Replaying"):
        backtest = run_backtest(data_of(problem), hold_out, deadline)
    warnings = [*texts(broken_promise(backtest)), *problem.warnings]
    if as_json:
        terminal.show_json(backtest.to_dict() | {"warnings": warnings, "notes": texts(backtest.diagnostics)})
    else:
        terminal.show(listings.backtest_text(data_of(problem), backtest, warnings, terminal.screen()))
    raise typer.Exit(0 if backtest.rows else NO_DESIGN)


@app.command("check", cls=Command)
@takes_problem
def _check(
    problem: Problem,
    deadline: Deadline,
    time_limit: Annotated[float, typer.Option(help="For all the routes together.", metavar="SECONDS")] = 10,
    as_json: AsJson = False,
) -> None:
    """Solve by every route, and say whether they agree."""
    with terminal.progress("Checking") as progress:
        check = cross_check(problem, deadline.as_time_limit, progress=progress)
    if as_json:
        terminal.show_json(check.to_dict())
    else:
        text = listings.cross_check_text(check.name, check.objective, check.routes, check.warnings, terminal.screen())
        terminal.show(text)
    has_design = any(route["status"] in ("optimal", "feasible") for route in check.routes)
    if check.agree is False:
        raise typer.Exit(SOLVER_FAULT)
    raise typer.Exit(0 if has_design else NO_DESIGN)


@app.command("compare", cls=Command)
@takes_problem
def _compare(
    problem: Problem,
    deadline: Deadline,
    solver: Annotated[str, typer.Option(help="The 0-1 solver to compare them with.", metavar="NAME")] = "highs",
    reduce: Annotated[bool, typer.Option(help="Give the solver only the options that can matter.")] = False,
    time_limit: Annotated[float, typer.Option(help="For all three together.", metavar="SECONDS")] = 60,
    as_json: AsJson = False,
) -> None:
    """Compare the three formulations: their sizes, their LP bounds and their times."""
    with terminal.progress("Comparing"):
        rows = checked_comparison(problem, solver, reduce, deadline.as_time_limit)
    if as_json:
        terminal.show_warnings(problem)
        terminal.show_json(rows)
    else:
        terminal.show(listings.formulations_text(data_of(problem), rows, terminal.screen()))
    raise typer.Exit(0 if any(row.status in ("optimal", "feasible") for row in rows) else NO_DESIGN)


@app.command("export", cls=Command)
@takes_problem
def _export(
    problem: Problem,
    deadline: Deadline,
    destination: Annotated[Path, typer.Argument(help="The file to write (.lp, .mps).", show_default=False)],
    formulation: Formulation = "one-of-k",
    name_map: Annotated[
        Path | None, typer.Option("--map", help="Also write what each variable means (.json).", metavar="FILE")
    ] = None,
    time_limit: Annotated[float | None, typer.Option(help="Give up after this long.", metavar="SECONDS")] = None,
    as_json: AsJson = False,
    force: Force = False,
) -> None:
    """Write the 0-1 model for another solver."""
    if name_map:
        check_destination(name_map, (".json",), data_of(problem).inputs, force)
    model = formulate(problem, formulation, time_limit=deadline.as_time_limit)
    model.write(destination, force=force)
    warnings = [*problem.warnings, *model.warnings]
    meaning = {
        "objective": model.objective_formula,
        "warnings": warnings,
        "notes": model.notes,
        "diagnostics": [item.to_dict() for item in (*model.diagnostics, *problem.diagnostics)],
        "variables": model.variables,
    }
    if name_map:
        with atomic(name_map) as scratch:
            scratch.write_text(json.dumps({"generator": "relmilp", **meaning}, indent=2), encoding="utf-8")
    if as_json:
        terminal.show_json(meaning)
    else:
        size = f"Wrote {destination}: {model.binaries:,} binaries, {model.rows:,} rows."
        advice = "Solve it with the relative and absolute gaps at 0."
        notes = [note for note in (*model.notes, *problem.notes) if note not in warnings]
        terminal.show("\n".join([*warnings, size, model.objective_formula, advice, *notes]))


@app.command("init", cls=Command)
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
        raise InputError("Flags about the problem need a table to apply to. Name one with --from, or drop them.")
    contents = example_files()
    if table:
        contents = {"problem.toml": with_answers(partial(problem_file_for, table, folder), keys).encode()}
    paths = [folder / name for name in contents]
    taken = next((path for path in paths if path.exists()), None)
    if taken:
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


@app.command("app", cls=Command)
def _app(
    port: Annotated[int, typer.Option(help="Listen on this port, and not on any free one.", metavar="N")] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in your browser.")] = True,
) -> None:
    """Open a page on this computer: drop a workbook, choose a question, and get the order list."""
    from relmilp.app.server import serve

    serve(port, browser)


@app.command("explain", cls=Command)
def _explain(
    code: Annotated[
        str | None, typer.Argument(help="The code in brackets after a message. With none, all are listed.")
    ] = None,
) -> None:
    """Say what a question, warning, note or error means, and what to do about it."""
    terminal.show("\n".join(manual.codes()) if code is None else manual.explanation(code.strip("[]")))


def run() -> None:
    """Run the command that `sys.argv` names, and exit with its status."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with terminal.flushing(), on_the_command_line():
            app(prog_name="relmilp", windows_expand_args=False)
    except (InputError, SolverError) as error:
        codes = dict.fromkeys(item.code for item in error.diagnostics) if isinstance(error, InputError) else ()
        print(f"Error: {error}", *(f"[{code}]" for code in codes if f"[{code}]" not in str(error)), file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else SOLVER_FAULT)
    except OSError as error:
        # A reader that has seen enough, as head has, is no fault.
        if not isinstance(error, BrokenPipeError):
            print(f"Error: {error.filename or 'The output'} cannot be written: {error.strerror}.", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except SystemExit as stop:
        if isinstance(stop.code, int) and is_work_left_running():
            atexit.register(_exit_without_clean_up, stop.code)
        raise


def _exit_without_clean_up(status: int) -> None:
    """Exit at once if a library call is still running in a thread, since Python must not shut down under it."""
    if is_work_left_running():
        sys.stdout.flush()
        os._exit(status)
