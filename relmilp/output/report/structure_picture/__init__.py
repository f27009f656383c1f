"""The report's picture of a network or a fault tree, with each stage's units and the weakest places marked.

`structure_pictures` chooses between a block diagram, a graph and a tree, which have a file each.
"""

from relmilp.analysis.stage_rows import StageRow
from relmilp.model.names import Names
from relmilp.model.structure.fault_tree import Formula
from relmilp.model.structure.written import Blocks, Edges, Paths, WrittenStructure
from relmilp.output.html import template
from relmilp.output.report.structure_picture import blocks, graph, tree
from relmilp.output.report.structure_picture.drawing import BOX_HEIGHT, Drawing, Labeller

_KEY = "× gives a stage's units. The stages in red are the weakest, each with its criticality."


def structure_pictures(written: WrittenStructure, names: Names, stages: list[StageRow]) -> tuple[list[str], str]:
    """The pictures of a structure as SVG, first any diagram and then any gates; and their caption."""
    labeller = Labeller(written.tree, names, stages)
    roots: list[str | Formula] = [name for name in dict.fromkeys(written.form.names()) if name in written.tree.gates]
    drawings: list[Drawing] = []
    caption = _KEY
    form = written.form
    match form:
        case Edges() if len(form.edges) > graph.MOST_EDGES:
            caption = f"A network of more than {graph.MOST_EDGES} edges is not drawn."
            if roots:
                caption += f" {_KEY}"
        case Edges():
            drawings.append(graph.drawn(form, labeller))
            caption += f' The system works while "{form.source}" is joined to "{form.sink}".'
        case Paths() | Blocks():
            if diagram := blocks.drawn(form.formula, labeller):
                drawings.append(diagram)
            else:
                roots = [form.formula]
    if roots:
        outline, is_whole = tree.drawn(roots, written.tree, labeller)
        drawings.append(outline)
        caption += " A gate fails if any (OR), all (AND) or so many of the inputs under it do."
        if not is_whole:
            caption += " Only the branches that lead to the most critical stages are shown."
    return [template("drawing.svg").render(drawing=drawing, box_height=BOX_HEIGHT) for drawing in drawings], caption
