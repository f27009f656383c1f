"""The pages, and what their buttons do. Every change is a form that is posted, so all of it works without scripts."""

import re
import threading
from pathlib import Path
from typing import Any

from flask import Blueprint, Flask, abort, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import RequestEntityTooLarge

from relmilp.app import column_form, question_form, uploads
from relmilp.app.examples import EXAMPLES
from relmilp.app.guards import guard
from relmilp.app.run import REPORT, WORKBOOK
from relmilp.app.settings import settings_of
from relmilp.app.workspace import PROBLEM_FILE, Keys, Reading, Workspace
from relmilp.common import manual
from relmilp.common.diagnostics import Diagnostic, Remedy, without_flags
from relmilp.common.errors import InputError
from relmilp.model.measures import MEASURES
from relmilp.output.labels import capitalised
from relmilp.reading.keys.combining import merged, override

# Most problems are solved by then, and need no page of progress.
_SECONDS_BEFORE_PROGRESS = 0.3
_NOTICES = {
    "late": "That page was out of date, so nothing was changed. This page is the current one.",
    "new-doubts": "Your changes raise something new under To check. Read it, and then press Solve again.",
}


def create_app(workspace: Workspace, token: str) -> Flask:
    """The Flask app that serves the pages for this workspace. Every address starts with the secret `token`."""
    app = Flask(__name__, static_url_path=f"/{token}/static")
    app.jinja_env.trim_blocks = True
    app.jinja_env.globals |= {
        "without_flags": without_flags,
        "capitalised": capitalised,
        "explanation": manual.explanation,
    }
    guard(app, token)
    pages = _Pages(workspace)
    routes = Blueprint("pages", __name__, url_prefix=f"/{token}")
    routes.get("/")(pages.start)
    routes.post("/open")(pages.open)
    routes.get("/table")(pages.table)
    routes.post("/table")(pages.change)
    routes.get("/answer")(pages.answer)
    routes.get("/progress")(pages.progress)
    routes.post("/stop")(pages.stop)
    routes.get("/files/<int:revision>/<name>")(pages.file)
    app.register_blueprint(routes)
    app.register_error_handler(RequestEntityTooLarge, pages.too_large)
    return app


def _redirect_to(page: str, **more: Any) -> ResponseReturnValue:
    """A redirect to one of the app's pages."""
    return redirect(url_for(f"pages.{page}", **more), 303)


class _Pages:
    """The app's request handlers, with one method for each page or button."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        # Each request has a thread of its own, and a double click sends two.
        self._lock = threading.Lock()

    def start(self, error: str = "") -> str:
        """The start page, where the user chooses a file or an example. It shows `error` if there is one."""
        reading = self._workspace.reading
        return render_template("start.html", examples=EXAMPLES, uploads=uploads, error=error, reading=reading)

    def too_large(self, _error: Exception) -> ResponseReturnValue:
        """The start page, with an error that says the uploaded file is too large."""
        text = f"The file is past the page's limit of {uploads.MOST_MEGABYTES} MB. The command line takes larger ones."
        return self.start(text), 413

    def open(self) -> ResponseReturnValue:
        """Open the chosen example or the uploaded file. A corrected file keeps the choices made for the old one."""
        workspace = self._workspace
        with self._lock:
            if workspace.is_busy:
                return self.start("A problem is being solved. Go back to it and stop it, or wait until it ends."), 409
            if example := EXAMPLES.get(request.form.get("example", "")):
                workspace.replace_files(example.contents())
                workspace.change(example.keys())
                return _redirect_to("table")
            sent = request.files.get("file")
            try:
                name = uploads.safe_name(sent.filename or "" if sent else "")
            except InputError as error:
                return self.start(str(error)), 400
            assert sent is not None
            earlier = workspace.reading if "corrected" in request.form else None
            workspace.replace_files({name: sent.read()})
            if earlier and earlier.table:
                workspace.change(earlier.keys | {"parts": name})
            else:
                workspace.change(uploads.first_keys(name))
            return _redirect_to("table")

    def table(self) -> ResponseReturnValue:
        """The main page: the parts table, the question, and whatever needs checking."""
        workspace = self._workspace
        with self._lock:
            reading = workspace.reading
            if reading is None:
                return _redirect_to("start")
            if workspace.is_busy:
                return _redirect_to("answer")
            return render_template(
                "table.html",
                workspace=workspace,
                reading=reading,
                sheets=_sheets(reading),
                columns=column_form.shown_columns(reading),
                column_form=column_form,
                diagnostics=self._diagnostics(),
                settings=settings_of(reading),
                question=question_form.shown_question(reading),
                measures=MEASURES,
                redundancies=question_form.REDUNDANCIES,
                notice=_NOTICES.get(request.args.get("notice", "")),
                rows=column_form.shown_rows(reading),
                uploads=uploads,
            )

    def _diagnostics(self) -> list[Diagnostic]:
        """The diagnostics to show: any errors that ended the last solve, and then those from reading the problem."""
        workspace = self._workspace
        assert workspace.reading is not None
        return [*(workspace.run.errors if workspace.run else ()), *workspace.reading.diagnostics]

    def change(self) -> ResponseReturnValue:
        """Apply the posted form to the problem's keys, and then do what the pressed button asks."""
        workspace = self._workspace
        with self._lock:
            if workspace.is_busy or workspace.reading is None:
                return _redirect_to("table")
            if request.form.get("revision") != str(workspace.revision):
                return _redirect_to("table", notice="late", _anchor="checks")
            button, _, which = request.form.get("do", "").partition(" ")
            if button == "undo":
                workspace.undo()
                return _redirect_to("table", _anchor="checks")
            seen = workspace.reading.doubts
            workspace.change(self._keys_after(workspace.reading, button, which))
            if button in ("solve", "evaluate") and workspace.reading.problem:
                return self._solve(workspace.reading, seen, from_todays_stock=button == "evaluate")
            section = "table" if button == "columns" else "checks"
            return _redirect_to("table", _anchor=request.form.get("focus") or section)

    def _solve(self, reading: Reading, seen: list[Diagnostic], from_todays_stock: bool) -> ResponseReturnValue:
        """Start solving, unless the changes raised a doubt that the user has not `seen`. Then show that instead."""
        if any(doubt not in seen for doubt in reading.doubts):
            return _redirect_to("table", notice="new-doubts", _anchor="checks")
        self._workspace.start(from_todays_stock)
        return _redirect_to("answer")

    def _keys_after(self, reading: Reading, button: str, which: str) -> Keys:
        """The problem's keys after the form's fields and the pressed button are applied.

        A button only picks one of the changes that the page offered. No key ever comes from the browser.
        """
        form = request.form
        sheet = form.get("sheet")
        if reading.records and sheet in _sheets(reading) and sheet != reading.records.parts_as_read.name:
            return uploads.first_keys(reading.keys["parts"], sheet)
        keys = reading.keys
        if button == "remove":
            keys_without = {str(place): setting.without for place, setting in enumerate(settings_of(reading))}
            keys = keys_without.get(which, keys)
        header_row = form.get("header_row", "").strip()
        if re.fullmatch("[0-9]{1,7}", header_row):
            return uploads.first_keys(keys["parts"], keys.get("sheet"), int(header_row))
        keys = question_form.with_the_question(keys, reading, form)
        keys = column_form.with_the_readings(keys, reading, form)
        remedy = _remedies(self._diagnostics()).get(which) if button == "remedy" else None
        if remedy:
            keys = override(keys, merged(keys, remedy.keys))
        # Empty keys are dropped, except join = [], which turns off the joins that would be found unasked.
        return {
            name: value for name, value in keys.items() if value not in (None, {}, []) or (name, value) == ("join", [])
        }

    def answer(self) -> ResponseReturnValue:
        """The page of the answer, or the page of progress while the solve is still running."""
        workspace = self._workspace
        run = workspace.run
        if run is None:
            return _redirect_to("table")
        run.wait(_SECONDS_BEFORE_PROGRESS)
        if run.is_going:
            return render_template("progress.html", run=run)
        if run.result is None:
            return _redirect_to("table", _anchor="checks")
        with self._lock:
            return render_template("answer.html", workspace=workspace, run=run, files=self._files())

    def progress(self) -> ResponseReturnValue:
        """The running solve's progress as JSON, for the page to poll. Empty once it has ended."""
        run = self._workspace.run
        return {"is_going": True, "words": run.progress, "seconds": run.seconds} if run and run.is_going else {}

    def stop(self) -> ResponseReturnValue:
        """Stop the running solve, and go to the best answer that it has found."""
        if run := self._workspace.run:
            run.stop()
        return _redirect_to("answer")

    def _files(self) -> dict[str, Path]:
        """The files that may be downloaded, by the names in their addresses."""
        named = {"workbook": WORKBOOK, "report": REPORT, "problem": PROBLEM_FILE}
        named |= {f"input-{place}": Path(name) for place, name in enumerate(self._workspace.inputs)}
        return {name: path for name, path in named.items() if path.exists()}

    def file(self, revision: int, name: str) -> ResponseReturnValue:
        """Send an input or an output file, unless the problem has changed since the link to it was made."""
        workspace = self._workspace
        with self._lock:
            path = self._files().get(name)
            if revision != workspace.revision or path is None:
                abort(410, "The problem has changed since that page was made. Go back, and solve it again.")
            is_shown = path == REPORT and "download" not in request.args
            saved_as = path.name if name.startswith("input") else f"{workspace.stem}-{path.name}"
            response = send_file(workspace.folder / path, as_attachment=not is_shown, download_name=saved_as)
        if is_shown:
            # The report brings its own policy, and may be shown in the page's frame.
            response.headers["Content-Security-Policy"] = "frame-ancestors 'self'"
        return response


def _remedies(diagnostics: list[Diagnostic]) -> dict[str, Remedy]:
    """Every remedy that the page offers, by the value of its button."""
    return {f"{i} {j}": remedy for i, item in enumerate(diagnostics) for j, remedy in enumerate(item.remedies)}


def _sheets(reading: Reading) -> list[str]:
    """The names of the workbook's sheets that hold a table, with the sheet of parts first."""
    if not reading.records or not reading.records.parts_as_read.name:
        return []
    sources = (*reading.keys.get("join", ()), reading.keys.get("history"), reading.keys.get("sites"))
    in_use = [source.get("sheet") for source in sources if isinstance(source, dict)]
    return list(
        dict.fromkeys(filter(None, (reading.records.parts_as_read.name, *in_use, *reading.records.other_sheets)))
    )
