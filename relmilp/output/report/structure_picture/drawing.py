"""What a picture of a structure is made of: boxes, and lines between them. Lengths are in pixels."""

import unicodedata
from dataclasses import dataclass, field
from typing import Literal

from relmilp.analysis.result_fields import Summary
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
    text: str
    kind: Kind
    #: What shows under the pointer.
    details: str = ""

    @property
    def width(self) -> float:
        columns = sum(2 if unicodedata.east_asian_width(sign) in "WF" or sign in "MW%" else 1 for sign in self.text)
        return _PADDING + _CHARACTER_WIDTH * (columns + 0.2 * sum(map(str.isupper, self.text)))


@dataclass(frozen=True)
class Box:
    label: Label
    left: float
    middle: float


@dataclass
class Drawing:
    boxes: list[Box] = field(default_factory=list)
    lines: list[list[Point]] = field(default_factory=list)

    @property
    def width(self) -> float:
        ends = [box.left + box.label.width for box in self.boxes] + [x for line in self.lines for x, _ in line]
        return max(ends) + MARGIN

    @property
    def height(self) -> float:
        return max(box.middle for box in self.boxes) + BOX_HEIGHT / 2 + MARGIN


class Labeller:
    """Labels the names of a structure from a result."""

    def __init__(self, tree: FaultTree, names: Names, summary: Summary) -> None:
        self._gates = tree.gates
        self._names = names
        self._stages = summary.stages
        ranked = sorted(self._stages, key=lambda stage: -(stage.criticality or 0))[:_MOST_MARKED]
        enough = _NEARLY_AS_CRITICAL * (ranked[0].criticality or 0)
        self._weakest = {stage.stage for stage in ranked if stage.criticality and stage.criticality >= enough}

    def criticality(self, stage_name: str) -> float:
        return self._stages[self._names.find(stage_name, "[structure]")].criticality or 0

    def of(self, name: str) -> Label:
        if name in self._gates:
            return Label(shortened(name), "gate", name)
        stage = self._stages[self._names.find(name, "[structure]")]
        text = f"{shortened(stage.stage)} ×{stage.units}"
        details = f"{stage.stage}: criticality {stage.criticality or 0:.1%}"
        if stage.stage in self._weakest:
            return Label(f"{text} · {stage.criticality:.0%}", "weak", details)
        return Label(text, "stage" if stage.units else "absent", details)


def shortened(name: str) -> str:
    """Names in a family often differ only at the end, so the middle goes."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"
