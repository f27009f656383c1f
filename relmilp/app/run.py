"""Run: one solve and its files, in a thread, so that the page can show its progress and stop it."""

import threading
import time
import traceback
from pathlib import Path

from relmilp.analysis.result_fields import conclusion_of
from relmilp.api.evaluate import evaluate
from relmilp.api.problem import Problem
from relmilp.api.result import Result
from relmilp.api.save import save
from relmilp.api.solve import solve
from relmilp.common.deadline import HALT
from relmilp.common.diagnostics import Diagnostic
from relmilp.common.errors import InputError, SolverError

OUTPUTS = Path("outputs")
WORKBOOK = OUTPUTS / "order.xlsx"
REPORT = OUTPUTS / "report.html"
_REPORT_SECONDS = 30


class Run:
    """A solve in the background, which starts when it is made.

    Only one may be going at a time, since `stop` ends every search of the process.
    """

    def __init__(self, problem: Problem, from_todays_stock: bool) -> None:
        self.from_todays_stock = from_todays_stock
        self.progress = "Solving"
        #: Once it has ended, either the result, with its files written, or why there is none.
        self.result: Result | None = None
        self.errors: list[Diagnostic] = []
        self.is_going = True
        self._problem = problem
        self._started = time.monotonic()
        self._ending = threading.Lock()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    @property
    def seconds(self) -> int:
        """The whole seconds since the run started."""
        return int(time.monotonic() - self._started)

    def wait(self, seconds: float) -> None:
        """Wait for the run to end, for at most so many seconds."""
        self._thread.join(seconds)

    def stop(self) -> None:
        """End the search as a time limit would: the best design so far is kept, with its true status."""
        with self._ending:
            if self.is_going:
                HALT.set()
                self.progress = "Stopping"

    def _work(self) -> None:
        try:
            self.result = self._with_its_files(self._answer())
        except InputError as error:
            self.errors = error.diagnostics
        except SolverError as error:
            self.errors = InputError(str(error)).diagnostics
        except Exception as error:
            # Nothing else would tell the page that the thread has died.
            traceback.print_exc()
            self.errors = InputError(f"relmilp failed, through no fault of yours: {error!r}.").diagnostics
        finally:
            with self._ending:
                self.is_going = False
                HALT.clear()

    def _answer(self) -> Result:
        if self.from_todays_stock:
            return evaluate(self._problem, compare=True)
        return solve(self._problem, progress=lambda state: self._say(f"Solving: {state}"))

    def _with_its_files(self, result: Result) -> Result:
        OUTPUTS.mkdir(exist_ok=True)
        if conclusion_of(result).has_a_table:
            self._say("Writing the workbook")
            save(result, WORKBOOK)
        self._say("Writing the report")
        save(result, REPORT, time_limit=_REPORT_SECONDS)
        return result

    def _say(self, progress: str) -> None:
        if not HALT.is_set():
            self.progress = progress
