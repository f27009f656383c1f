"""The stage models. To add one, write a file that defines MODEL, and name it here."""

from importlib import import_module

from relmilp.system.stage_model import StageModel

# A row uses the first model that claims it.
_FILES = (
    "modes",
    "function",
    "finished",
    "active",
    "standby",
    "spares",
)

MODELS: tuple[StageModel, ...] = tuple(import_module(f"relmilp.stages.{name}").MODEL for name in _FILES)
STAGE_COLUMNS = {column.name: column for model in MODELS for column in model.columns}
#: The words of the redundancy column, each with the model that it stands for.
REDUNDANCIES = {model.redundancy: model for model in sorted(MODELS, key=lambda m: m.chosen_by) if model.redundancy}
DEFAULT_REDUNDANCY = "active"
