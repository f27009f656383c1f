"""Run: one solve and the page of its answer, in a thread, so that the app can show its progress and stop it."""

import threading
import time
import traceback
from collections.abc import Callable

from relmilp.analysis.decision.briefing import Briefing, first_page_briefing
from relmilp.analysis.result_fields import conclusion_of
from relmilp.api.problem import Problem
from relmilp.api.solve import solve
from relmilp.common.deadline import HALT, Deadline
from relmilp.common.diagnostics import Diagnostic
from relmilp.common.errors import InputError, SolverError
from relmilp.output.report.page import first_page_html

_SECONDS_FOR_THE_PAGE = 30


class Run:
    """A solve in the background, which starts when it is made.

    Only one may be going at a time, since `stop` ends every search of the process. `toolbar` gives the HTML above
    the answer, when told whether there is an order to download.
    """

    def __init__(self, problem: Problem, toolbar: Callable[[bool], str]) -> None:
        self.progress = "Solving"
        #: Once it has ended, either the answer and its page, or why there is none.
        self.briefing: Briefing | None = None
        self.page = ""
        self.errors: list[Diagnostic] = []
        self.is_going = True
        self._problem = problem
        self._toolbar = toolbar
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
            self._answer()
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

    def _answer(self) -> None:
        conclusion = conclusion_of(solve(self._problem, progress=lambda state: self._say(f"Solving: {state}")))
        conclusion = conclusion.today or conclusion
        self._say("Working out what more or less would buy")
        briefing = first_page_briefing(conclusion, Deadline.start(_SECONDS_FOR_THE_PAGE))
        self.page = first_page_html(briefing, self._toolbar(conclusion.has_a_table))
        self.briefing = briefing

    def _say(self, progress: str) -> None:
        if not HALT.is_set():
            self.progress = progress
