"""The files of an answer, which are made when they are asked for: those of the proposal, or of a point of its curve."""

import tempfile
from pathlib import Path

import tomli_w

from relmilp.analysis.decision.briefing import Briefing
from relmilp.analysis.decision.choice import conclusion_at
from relmilp.api.result import Result
from relmilp.api.save import save
from relmilp.app.reading import Reading
from relmilp.common.deadline import Deadline
from relmilp.model.verification import Verified

#: What follows the input's name in that of each download.
ENDINGS = {"workbook": "order.xlsx", "report": "report.html", "problem": "problem.toml"}
_SECONDS = 30
_HOW_TO_USE = "# Put this file beside your own, and run: relmilp solve FILE --output order.xlsx --report report.html\n"


def download(name: str, reading: Reading, briefing: Briefing, stop: int | None) -> bytes:
    """The content of one of the ENDINGS, for this `stop` of the slider or, with None, for the proposal.

    Raises InputError if there is no such file, as there is no workbook without a design.
    """
    point = None if stop is None or briefing.stops[stop] is briefing.decision.proposed else briefing.stops[stop]
    if name == "problem":
        return (_HOW_TO_USE + tomli_w.dumps(_keys_for(point, reading, briefing))).encode()
    conclusion = conclusion_at(briefing.conclusion, point, Deadline.start(_SECONDS)) if point else briefing.conclusion
    with tempfile.TemporaryDirectory(dir=reading.files.folder) as folder:
        path = Path(folder) / ENDINGS[name]
        save(Result(conclusion, 0.0), path, time_limit=_SECONDS)
        return path.read_bytes()


def _keys_for(point: Verified | None, reading: Reading, briefing: Briefing) -> dict[str, object]:
    """The keys of the problem that a point answers: the best design for what it uses."""
    traded = briefing.decision.traded
    if point is None or traded is None:
        return reading.keys
    keys = {name: value for name, value in reading.keys.items() if name not in ("minimize", "target", "shortfall_cost")}
    return keys | {"limits": keys.get("limits", {}) | {traded: f"{point.total(traded):f}"}}
