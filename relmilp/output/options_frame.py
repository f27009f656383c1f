"""The options of an exported model, as a DataFrame."""

from typing import TYPE_CHECKING

from relmilp.analysis.exported.export import Export
from relmilp.analysis.exported.labels import option_keys

if TYPE_CHECKING:
    import pandas


def options_frame(export: Export) -> "pandas.DataFrame":
    """A row for each option: its stage and its name as in the model's variables, its loss, and its use of resources."""
    import pandas

    table = export.table
    stages, options = option_keys(export.problem, table)
    columns = {"stage": [stages[stage] for stage in export.knapsack.stage], "option": options, "loss": table.loss}
    for name, ticks in table.use.items():
        header = f"{name} (resource)" if name in columns else name
        columns[header] = export.problem.system.resources[name].in_user_units(ticks)
    return pandas.DataFrame(columns)
