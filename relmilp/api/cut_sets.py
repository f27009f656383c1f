"""cut_sets: the likeliest ways in which a design fails."""

from dataclasses import astuple, fields
from typing import TYPE_CHECKING

from relmilp.analysis.cut_sets import CutSet, likeliest_cut_sets
from relmilp.analysis.result_fields import conclusion_of
from relmilp.api.result import Result
from relmilp.common.errors import InputError

if TYPE_CHECKING:
    import pandas


def cut_sets(result: Result, top: int = 20) -> "pandas.DataFrame":
    """The likeliest minimal cut sets: groups of stages whose failure fails the system, and no smaller group does.

    Args:
        result: from `solve` or `evaluate`.
        top: how many, up to 10,000.

    Returns:
        A row for each, the likeliest first: its `stages`, their number as `order`, and the `probability` that they all
        fail. No cut set that is left out is likelier than the last. One that cannot fail is never listed.

    Raises:
        InputError: the result has no design, its measure is not a chance of working, or the list is too hard to prove.
    """
    import pandas

    if not isinstance(result, Result):
        raise InputError("cut_sets needs a Result. Give it what solve or evaluate returns.")
    rows = [astuple(cut) for cut in likeliest_cut_sets(conclusion_of(result), top)]
    return pandas.DataFrame(rows, columns=[field.name for field in fields(CutSet)])
