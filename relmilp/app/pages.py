"""The pages, and what their buttons do. Every change is a form that is posted, so all of it works without scripts."""

import io
import mimetypes
import re
import threading
from dataclasses import replace
from pathlib import Path
from typing import Any

from flask import Blueprint, Flask, abort, current_app, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import RequestEntityTooLarge

from relmilp.app import question_form, uploads
from relmilp.app.checks import answer_to, checks_of, why_not
from relmilp.app.choices import Choices
from relmilp.app.downloads import ENDINGS, download
from relmilp.app.examples import EXAMPLES
from relmilp.app.guards import POLICY_OF_A_REPORT, guard
from relmilp.app.newer_file import with_newer_file
from relmilp.app.run import Run
from relmilp.app.sheet_form import menus_of, shown_sheets
from relmilp.app.understood import understood
from relmilp.app.workspace import Workspace, Workspaces
from relmilp.common.diagnostics import Diagnostic
from relmilp.common.errors import InputError
from relmilp.model.measures import MEASURES
from relmilp.output.labels import capitalised
from relmilp.output.plain_words import in_plain_words, plain_finding

# Most problems are solved by then, and need no page of progress.
_SECONDS_BEFORE_PROGRESS = 0.5
_TOO_LARGE = f"The file is past the page's limit of {uploads.MOST_MEGABYTES} MB. The command line takes larger ones."
_OUT_OF_DATE = "That page was out of date, so nothing was changed. This page is the current one."
_NEW_DOUBTS = "Your changes raise something new. Read it, and then press Solve again."
_NOT_YET = "This has to be settled before it can be solved."
_ANOTHER_SOLVE = "Another of your problems is being solved. Wait for it or stop it, and then press Solve again."


def create_app(workspaces: Workspaces, token: str) -> Flask:
    """The Flask app that serves the pages for these workspaces. Every address starts with the secret `token`."""
    # Windows takes these from its registry, where a script may be plain text. A browser would then refuse it.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    app = Flask(__name__, static_url_path=f"/{token}/static")
    app.jinja_env.trim_blocks = True
    app.jinja_env.globals |= {"capitalised": capitalised, "in_plain_words": in_plain_words, "uploads": uploads}
    guard(app, token)
    pages = _Pages(workspaces)
    routes = Blueprint("pages", __name__, url_prefix=f"/{token}")
    routes.get("/")(pages.start)
    routes.post("/open")(pages.open)
    routes.get("/<int:number>/table")(pages.table)
    routes.post("/<int:number>/table")(pages.change)
    routes.get("/<int:number>/answer")(pages.answer)
    routes.get("/<int:number>/progress")(pages.progress)
    routes.post("/<int:number>/stop")(pages.stop)
    routes.get("/<int:number>/files/<int:revision>/<name>")(pages.file)
    app.register_blueprint(routes)
    app.register_error_handler(RequestEntityTooLarge, pages.too_large)
    return app


def _redirect_to(page: str, number: int, **more: Any) -> ResponseReturnValue:
    """A redirect to one of a problem's pages."""
    return redirect(url_for(f"pages.{page}", number=number, **more), 303)


def _diagnostics(workspace: Workspace) -> list[Diagnostic]:
    """The diagnostics to show: any errors that ended the last solve, and then those from reading the problem."""
    return [*(workspace.run.errors if workspace.run else ()), *workspace.reading.diagnostics]


class _Pages:
    """The app's request handlers, with one method for each page or button."""

    def __init__(self, workspaces: Workspaces) -> None:
        self._workspaces = workspaces
        # Each request has a thread of its own, a double click sends two, and reading changes the current folder.
        self._lock = threading.RLock()

    def _workspace(self, number: int) -> Workspace:
        with self._lock:
            workspace = self._workspaces.used(number)
        if workspace is None:
            abort(current_app.make_response((self.start("That problem is no longer open."), 410)))
        return workspace

    def start(self, error: str = "") -> str:
        """The start page, where the user chooses a file or an example. It shows `error` if there is one."""
        with self._lock:
            titles = {number: workspace.reading.title for number, workspace in self._workspaces.by_number.items()}
        return render_template("start.html", examples=EXAMPLES, error=error, titles=titles)

    def too_large(self, _error: Exception) -> ResponseReturnValue:
        """The start page, with an error that says the uploaded file is too large."""
        return self.start(_TOO_LARGE), 413

    def open(self) -> ResponseReturnValue:
        """Open the chosen example or the uploaded file as a new problem. Those that are open stay as they are."""
        if example := EXAMPLES.get(request.form.get("example", "")):
            contents, choices = example.contents(), example.choices()
        else:
            try:
                contents = uploads.contents_of(request.files.get("file"))
            except InputError as error:
                return self.start(str(error)), 400
            choices = uploads.first_choices(*contents)
        with self._lock:
            return _redirect_to("table", self._workspaces.open(contents, choices))

    def table(self, number: int) -> ResponseReturnValue:
        """The main page: whatever needs checking, the file as it is read, and the question."""
        with self._lock:
            workspace = self._workspace(number)
            if workspace.is_busy:
                return _redirect_to("answer", number)
            reading = workspace.reading
            sheets = shown_sheets(reading)
            workspace.seen += (doubt for doubt in reading.doubts if doubt not in workspace.seen)
            notice, workspace.notice = workspace.notice, ""
            return render_template(
                "table.html",
                number=number,
                workspace=workspace,
                reading=reading,
                notice=notice,
                checks=checks_of(reading, _diagnostics(workspace)),
                sheets=sheets,
                field_of={menu: name for name, menu in menus_of(sheets).items()}.get,
                understood=understood(reading),
                measures=MEASURES,
                redundancies=question_form.REDUNDANCIES,
            )

    def change(self, number: int) -> ResponseReturnValue:
        """Apply the posted form, and then do what the pressed button asks."""
        with self._lock:
            workspace = self._workspace(number)
            button, _, which = request.form.get("do", "").partition(" ")
            if workspace.is_busy:
                return _redirect_to("answer", number)
            if request.form.get("revision") != str(workspace.revision):
                workspace.notice = _OUT_OF_DATE
                return _redirect_to("table", number)
            if button == "undo":
                workspace.undo()
                return _redirect_to("table", number)
            if not _apply_the_form(workspace, button, which):
                return _redirect_to("table", number)
            if request.files.get("file"):
                _take_the_newer_file(workspace)
            elif button == "solve":
                return self._solve(number, workspace)
            return _redirect_to("table", number, _anchor=request.form.get("focus") or None)

    def _solve(self, number: int, workspace: Workspace) -> ResponseReturnValue:
        """Start solving, unless something is open, or the changes raised a doubt that the user has not seen."""
        reading = workspace.reading
        if reading.problem is None:
            workspace.notice = _NOT_YET
        elif any(doubt not in workspace.seen for doubt in reading.doubts):
            workspace.notice = _NEW_DOUBTS
        elif self._workspaces.running:
            workspace.notice = _ANOTHER_SOLVE
        else:
            workspace.forget_the_answer()
            toolbar = current_app.jinja_env.get_template("toolbar.html")
            files = f"files/{workspace.revision}"
            workspace.run = Run(
                reading.problem, lambda has_an_order: toolbar.render(files=files, has_an_order=has_an_order)
            )
            return _redirect_to("answer", number)
        return _redirect_to("table", number)

    def answer(self, number: int) -> ResponseReturnValue:
        """The page of the answer, or the page of progress while the solve is still running."""
        run = self._workspace(number).run
        if run is not None:
            run.wait(_SECONDS_BEFORE_PROGRESS)
            if run.is_going:
                return render_template("progress.html", number=number, run=run)
        if run is None or run.briefing is None:
            return _redirect_to("table", number)
        return run.page, {"Content-Security-Policy": POLICY_OF_A_REPORT}

    def progress(self, number: int) -> ResponseReturnValue:
        """The running solve's progress as JSON, for the page to poll. Empty once it has ended."""
        run = self._workspace(number).run
        return {"is_going": True, "words": run.progress, "seconds": run.seconds} if run and run.is_going else {}

    def stop(self, number: int) -> ResponseReturnValue:
        """Stop the running solve, and go to the best answer that it has found."""
        if run := self._workspace(number).run:
            run.stop()
        return _redirect_to("answer", number)

    def file(self, number: int, revision: int, name: str) -> ResponseReturnValue:
        """Send a file of the answer or of the `point` that is chosen, or the input, unless the problem has changed."""
        with self._lock:
            workspace = self._workspace(number)
            reading = workspace.reading
            briefing = workspace.run.briefing if workspace.run and revision == workspace.revision else None
        stop = request.args.get("point", type=int)
        if briefing is None or stop not in (None, *range(len(briefing.stops))):
            abort(410, "The problem has changed since that page was made. Go back, and solve it again.")
        first = reading.files.names[0]
        if name == "input":
            return send_file(reading.files.folder / first, as_attachment=True)
        if name not in ENDINGS:
            abort(404)
        try:
            content = download(name, reading, briefing, stop)
        except InputError as error:
            abort(400, in_plain_words(str(error)))
        return send_file(io.BytesIO(content), as_attachment=True, download_name=f"{Path(first).stem}-{ENDINGS[name]}")


def _apply_the_form(workspace: Workspace, button: str, which: str) -> bool:
    """Apply the form's fields, its menus and the pressed button. Returns False if a menu's choice was refused.

    A menu or a button only picks one of the changes that the page offered. No key ever comes from the browser.
    """
    reading = workspace.reading
    posted = request.form
    choices = _with_the_button(workspace, reading.form.with_what_was_typed(reading.choices, posted), button, which)
    menus = menus_of(shown_sheets(reading))
    picked = {
        name: posted[name] for name, menu in menus.items() if posted.get(name) in menu.options.keys() - {menu.chosen}
    }
    if not picked:
        workspace.choose(choices)
        return True
    readings = choices.readings
    for name, option in picked.items():
        readings = menus[name].change(readings, option)
    changed = reading.files.read(replace(choices, readings=readings))

    # A reading that is shown must be the one in force, so one that does not take is refused whole.
    after = menus_of(shown_sheets(changed))
    for name, option in picked.items():
        if not after or (name in after and after[name].chosen != option):
            workspace.choose(choices)
            workspace.notice = why_not(menus[name], option, reading, changed)
            return False
    workspace.go_on_to(changed)
    return True


def _with_the_button(workspace: Workspace, choices: Choices, button: str, which: str) -> Choices:
    """The choices after any button of a diagnostic or of an earlier answer."""
    reading = workspace.reading
    header_row = request.form.get("header_row", "").strip()
    if re.fullmatch("[0-9]{1,7}", header_row):
        choices = choices.with_keys({"header_row": int(header_row)})
    for place, item in enumerate(_diagnostics(workspace)):
        for index, remedy in enumerate(item.remedies):
            if (button, which) == ("answer", f"{place} {index}"):
                return choices.with_answer(answer_to(reading, item, remedy))
    for place, answer in enumerate(reading.choices.answers_in_force):
        if (button, which) == ("take-back", str(place)):
            return choices.without_answer(answer)
    return choices


def _take_the_newer_file(workspace: Workspace) -> None:
    """Read the posted file in place of the old one. If it cannot be read, nothing changes."""
    try:
        files = workspace.stored(uploads.contents_of(request.files["file"]))
        reading, workspace.notice = with_newer_file(workspace.reading, files)
    except InputError as error:
        reason = plain_finding(error.diagnostics[0], [request.files["file"].filename or "."])
        workspace.notice = f"{reason} The file that you had is still open, with all your choices."
    else:
        workspace.go_on_to(reading)
