"""A reliability block diagram: blocks in series from left to right, and the others above each other."""

from relmilp.model.structure.fault_tree import Formula
from relmilp.model.structure.gates import Certain
from relmilp.output.report.structure_picture.drawing import BOX_HEIGHT, MARGIN, Box, Drawing, Label, Labeller

# A larger one would be too small to read on a page.
_MOST_BOXES = 80
_WIDEST = 1100
_ROW = BOX_HEIGHT + 8
_WIRE = 12

Block = str | Formula | Certain


def drawn(formula: Formula, labeller: Labeller) -> Drawing | None:
    """The block diagram of a formula, or None if it would be too large to read."""
    if len(list(formula.names())) > _MOST_BOXES:
        return None
    layout = _Layout(labeller)
    width, rows = layout.size(formula)
    middle = MARGIN + rows * _ROW / 2
    layout.draw(formula, MARGIN, width + 2 * _WIRE, middle)
    return layout.drawing if width <= _WIDEST else None


class _Layout:
    def __init__(self, labeller: Labeller) -> None:
        self._labeller = labeller
        self.drawing = Drawing()

    def size(self, block: Block) -> tuple[float, int]:
        """A block's width with its wires, and its height in rows."""
        if not isinstance(block, Formula):
            return self._labeller.of(str(block)).width + _WIRE, 1
        widths, rows = zip(*map(self.size, block.inputs), strict=True)
        if block.need == 1:
            return sum(widths), max(rows)
        vote = _vote(block)
        return max(widths) + _WIRE + (vote.width if vote else 0), sum(rows)

    def draw(self, block: Block, left: float, room: float, middle: float) -> None:
        """Draw a block in the middle of `room`, with wires to both ends."""
        width, rows = self.size(block)
        start = left + (room - width) / 2
        if not isinstance(block, Formula):
            self.drawing.lines.append([(left, middle), (left + room, middle)])
            self.drawing.boxes.append(Box(self._labeller.of(str(block)), start + _WIRE / 2, middle))
        elif block.need == 1:
            self.drawing.lines += [[(left, middle), (start, middle)], [(start + width, middle), (left + room, middle)]]
            for inner in block.inputs:
                inner_width = self.size(inner)[0]
                self.draw(inner, start, inner_width, middle)
                start += inner_width
        else:
            vote = _vote(block)
            fork = start + _WIRE / 2
            join = start + width - _WIRE / 2 - (vote.width if vote else 0)
            self.drawing.lines += [[(left, middle), (fork, middle)], [(join, middle), (left + room, middle)]]
            self.drawing.boxes += [Box(vote, join + _WIRE / 4, middle)] if vote else []
            self._draw_branches(block, fork, join, middle - rows * _ROW / 2)

    def _draw_branches(self, block: Formula, fork: float, join: float, top: float) -> None:
        middles = []
        for inner in block.inputs:
            height = self.size(inner)[1] * _ROW
            middles.append(top + height / 2)
            self.draw(inner, fork, join - fork, middles[-1])
            top += height
        self.drawing.lines += [[(x, middles[0]), (x, middles[-1])] for x in (fork, join)]


def _vote(block: Formula) -> Label | None:
    """The label that says how many of the blocks must work, if that is more than one."""
    count = len(block.inputs)
    return Label(f"{count - block.need + 1} of {count}", "node") if block.need < count else None
