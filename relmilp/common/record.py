"""Record: a dict whose keys are also typed attributes."""

import inspect
from operator import itemgetter
from typing import Any, dataclass_transform


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Record(dict[str, Any]):
    """A row of a result. Editors and type checkers know its fields, and JSON and pandas take it as a plain dict."""

    def __init_subclass__(cls) -> None:
        for name in inspect.get_annotations(cls):
            setattr(cls, name, property(itemgetter(name)))
