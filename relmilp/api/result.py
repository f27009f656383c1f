"""Result: the fields of `analysis/result_fields.py`, and the ways to show them."""

from typing import TYPE_CHECKING, Any

from relmilp.analysis.conclusion import Conclusion
from relmilp.analysis.result_fields import ResultFields
from relmilp.common.formatting import amount, counted
from relmilp.output.html import notebook_html
from relmilp.output.plots import plot_risks
from relmilp.output.text import result_text

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes


class Result(ResultFields):
    """A status and, unless that is "infeasible" or "unknown", a design recomputed outside the solver.

    Results come from `solve`, `evaluate`, `rank` and `decode`; the constructor is not for users.
    `print` gives the command line's text, and a notebook shows tables.
    """

    def __init__(self, conclusion: Conclusion, seconds: float = 0.0) -> None:
        super().__init__(conclusion)
        self._seconds = seconds

    @property
    def seconds(self) -> float:
        """How long the call that gave this result took. It is left out of the JSON, which is the same on every run."""
        return self._seconds

    @property
    def design(self) -> dict[str, dict[str, Any]]:
        """The units of each part in each stage, as `evaluate` takes them. Where the spares are not simply in the best
        placement of their total, as under sites' targets, each part has its spares at each site instead.
        """
        return self._conclusion.units_by_name

    @property
    def bounds(self) -> dict[str, tuple[int, int | None]]:
        """From `rank`: each stage's least and most units in any feasible design, as far as they are proved."""
        return dict(self._conclusion.bounds)

    @property
    def model_size(self) -> tuple[int, int]:
        """The binaries and rows of the largest 0-1 model that a solver was given."""
        return self._conclusion.model_size

    def to_frame(self) -> "pandas.DataFrame":
        """The `stages` as a DataFrame, with one row for each."""
        import pandas

        frame = pandas.DataFrame(ResultFields(self._conclusion).stages)
        return frame if self._measure.is_reliability else frame.drop(columns="unreliability", errors="ignore")

    def plot(self, ax: "Axes | None" = None, top: int = 15) -> "Axes":
        """Bars of the `top` stages with the largest shares of the risk, on the Matplotlib axes `ax` or new ones."""
        return plot_risks(self, ax, top)

    def __str__(self) -> str:
        return result_text(self)

    def __repr__(self) -> str:
        facts: list[str] = [self.status]
        if self._best:
            measure = self._measure
            words = (measure.noun, measure.formula_for(self._system.parts.batches), measure.in_full(self._best.loss))
            facts.append(" ".join(filter(None, words)))
        facts += [f"{name} {amount(total)}" for name, total in self.use.items() if name in self.summed]
        if self.warnings:
            facts.append(counted(len(self.warnings), "warning"))
        return f"<Result {', '.join(facts)}>"

    def _repr_html_(self) -> str:
        return notebook_html(self)
