"""plot_frontier: the trade-off curve."""

from typing import TYPE_CHECKING

from relmilp.api.result import Result
from relmilp.output.plots import plot_curve

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes


def plot_frontier(
    frontier: "pandas.DataFrame", result: Result | None = None, ax: "Axes | None" = None, resource: str | None = None
) -> "Axes":
    """Draw the failure probability, or another measure's shortfall, against a resource.

    Args:
        frontier: a DataFrame from `frontier`.
        result: a design to mark, with its target and limit.
        ax: the Matplotlib axes to draw on; by default, new ones.
        resource: the one along the bottom; by default the first.

    Returns:
        The axes.

    Raises:
        InputError: the frame is empty, lacks the resource or the shortfall, or is of another measure than the result.
    """
    return plot_curve(frontier, result, ax, resource)
