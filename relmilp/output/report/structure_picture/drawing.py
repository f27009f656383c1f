"""What a picture of a structure is made of: boxes, and lines between them. Lengths are in pixels."""

import unicodedata
from dataclasses import dataclass, field
from typing import Literal

from relmilp.analysis.stage_rows import StageRow
from relmilp.model.names import Names
from relmilp.model.structure.fault_tree import FaultTree

BOX_HEIGHT = 20
MARGIN = 4
_CHARACTER_WIDTH = 6.8
_PADDING = 12
_LONGEST_NAME = 28
# The weakest stages are the few with at least this share of the highest criticality.
_MOST_MARKED = 5
_NEARLY_AS_CRITICAL = 0.5

Point = tuple[float, float]
Kind = Literal["stage", "weak", "absent", "gate", "node", "end", "remark"]


@dataclass(frozen=True)
class Label:
    """The text of a box, and the kind of thing that it names, which sets its style."""

    text: str
    kind: Kind
    #: What shows under the pointer.
    details: str = ""

    @property
    def width(self) -> float:
        """About how wide the label's box has to be."""
        columns = sum(2 if unicodedata.east_asian_width(sign) in "WF" or sign in "MW%" else 1 for sign in self.text)
        return _PADDING + _CHARACTER_WIDTH * (columns + 0.2 * sum(map(str.isupper, self.text)))


@dataclass(frozen=True)
class Box:
    """A label at its place: the x of its left edge, and the y of its middle."""

    label: Label
    left: float
    middle: float


@dataclass
class Drawing:
    """A picture as boxes and the lines that join them."""

    boxes: list[Box] = field(default_factory=list)
    lines: list[list[Point]] = field(default_factory=list)

    @property
    def width(self) -> float:
        """The width that the picture needs, with its margin."""
        ends = [box.left + box.label.width for box in self.boxes] + [x for line in self.lines for x, _ in line]
        return max(ends) + MARGIN

    @property
    def height(self) -> float:
        """The height that the picture needs, with its margin."""
        return max(box.middle for box in self.boxes) + BOX_HEIGHT / 2 + MARGIN


class Labeller:
    """Makes the labels of a structure's gates and stages, with each stage's units in a design."""

    def __init__(self, tree: FaultTree, names: Names, stages: list[StageRow]) -> None:
        self._gates = tree.gates
        self._names = names
        self._stages = stages
        ranked = sorted(self._stages, key=lambda stage: -(stage.criticality or 0))[:_MOST_MARKED]
        enough = _NEARLY_AS_CRITICAL * (ranked[0].criticality or 0)
        self._weakest = {stage.stage for stage in ranked if stage.criticality and stage.criticality >= enough}

    def criticality(self, stage_name: str) -> float:
        """The criticality importance of the stage with this name."""
        return self._stages[self._names.find(stage_name, "[structure]")].criticality or 0

    def of(self, name: str) -> Label:
        """The label of the gate or the stage with this name. The weakest stages show their criticality."""
        if name in self._gates:
            return Label(shortened(name), "gate", name)
        stage = self._stages[self._names.find(name, "[structure]")]
        text = f"{shortened(stage.stage)} ×{stage.units}"
        details = f"{stage.stage}: criticality {stage.criticality or 0:.1%}"
        if stage.stage in self._weakest:
            return Label(f"{text} · {stage.criticality:.0%}", "weak", details)
        return Label(text, "stage" if stage.units else "absent", details)


def shortened(name: str) -> str:
    """A long name without its middle, since names in a family often differ only at the end."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"
