"""A fault tree, with each gate's inputs indented under it. That fits a page however wide the tree is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from relmilp.model.structure.fault_tree import FaultTree, Formula
from relmilp.model.structure.gates import Certain
from relmilp.output.report.structure_picture.drawing import BOX_HEIGHT, MARGIN, Box, Drawing, Label, Labeller, shortened

# With the remarks on what is left out, this many fill a page.
_MOST_SHOWN = 36
_ROW = BOX_HEIGHT + 3
_INDENT = 20

Written = str | Formula | Certain


@dataclass
class _Branch:
    written: Written
    #: None for a stage, and for a gate whose inputs are shown elsewhere.
    formula: Formula | None = None
    #: By their places among the formula's inputs.
    shown: dict[int, "_Branch"] = field(default_factory=dict)


def drawn(roots: Sequence[Written], tree: FaultTree, labeller: Labeller) -> tuple[Drawing, bool]:
    """The picture of a fault tree's most critical branches, and whether that is all of the tree."""
    forest, is_whole = _most_critical_branches(roots, tree, labeller)
    drawing = Drawing()
    _draw_inputs(drawing, forest, None, tree, labeller)
    return drawing, is_whole


def _most_critical_branches(roots: Sequence[Written], tree: FaultTree, labeller: Labeller) -> tuple[_Branch, bool]:
    """Grows the picture, always by the input that leads to the most critical stage that is not in it yet."""
    everything = Formula(1, tuple(roots))
    forest = _Branch(everything, everything)
    gates = tree.gates_under(*everything.names())
    # Each is an input that could come next, its place in its gate, and that gate's branch. The newest are the first.
    waiting = [(child, place, forest) for place, child in enumerate(roots)]
    met: set[Written] = set()
    for _ in range(_MOST_SHOWN):
        if not waiting:
            break
        merit = _criticality_below(gates, tree, labeller, met)
        written, place, parent = waiting.pop(max(range(len(waiting)), key=lambda index: merit(waiting[index][0])))
        branch = parent.shown[place] = _Branch(written, written if isinstance(written, Formula) else None)
        if isinstance(written, str) and written not in met:
            branch.formula = tree.gates.get(written)
        met.add(written)
        waiting[:0] = [(child, at, branch) for at, child in enumerate(branch.formula.inputs if branch.formula else ())]
    return forest, not waiting


def _criticality_below(
    gates: list[str], tree: FaultTree, labeller: Labeller, met: set[Written]
) -> Callable[[Written], float]:
    """For any input, the highest criticality that it leads to without passing what has been `met`. -1 for none."""
    of_gate: dict[str, float] = {}

    def merit(written: Written) -> float:
        if written in met or isinstance(written, Certain):
            return -1
        if isinstance(written, Formula):
            return max(map(merit, written.inputs))
        return of_gate[written] if written in of_gate else labeller.criticality(written)

    for gate in gates:
        of_gate[gate] = merit(tree.gates[gate])
    return merit


def _draw_inputs(drawing: Drawing, branch: _Branch, above: Box | None, tree: FaultTree, labeller: Labeller) -> None:
    """Draw the inputs of a branch that are shown, under its box."""

    def add(label: Label) -> Box:
        box = Box(label, above.left + _INDENT if above else MARGIN, MARGIN + _ROW * (len(drawing.boxes) + 0.5))
        drawing.boxes.append(box)
        if above:
            stem = above.left + _INDENT / 2
            drawing.lines.append([(stem, above.middle), (stem, box.middle), (box.left, box.middle)])
        return box

    for _, child in sorted(branch.shown.items()):
        _draw_inputs(drawing, child, add(_label(child, tree, labeller)), tree, labeller)
    hidden = len(branch.formula.inputs) - len(branch.shown) if branch.formula else 0
    if branch.shown and hidden:
        add(Label(f"and {hidden:,} more", "remark"))


def _label(branch: _Branch, tree: FaultTree, labeller: Labeller) -> Label:
    written = branch.written
    if isinstance(written, Certain):
        return Label("always" if written.happens else "never", "remark")
    if isinstance(written, str) and written not in tree.gates:
        return labeller.of(written)
    name = written if isinstance(written, str) else ""
    if branch.formula is None:
        return Label(f"{shortened(name)} (shown elsewhere)", "gate", name)
    need = branch.formula.need
    inputs = len(branch.formula.inputs)
    kind = {inputs: "AND", 1: "OR"}.get(need, f"{need} of {inputs}")
    unseen = "" if branch.shown else f" (its {inputs:,} inputs are not shown)"
    return Label(f"{shortened(name)}: {kind}{unseen}".removeprefix(": "), "gate", name)
