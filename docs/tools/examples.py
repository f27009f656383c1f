"""Write each page's Python examples as one program, for mypy: `python -m docs.tools.examples FOLDER`."""

import doctest
import json
import re
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent.parent


def code_in(page: Path) -> str:
    """The Python of a Markdown page or a notebook, in order."""
    text = page.read_text(encoding="utf-8")
    if page.suffix == ".ipynb":
        return "\n".join("".join(cell["source"]) for cell in json.loads(text)["cells"] if cell["cell_type"] == "code")
    pieces = []
    for language, block in re.findall(r"^```(pycon|python)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        examples = doctest.DocTestParser().get_examples(block)
        pieces += [block] if language == "python" else [example.source for example in examples]
    return "".join(pieces)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for page in [ROOT / "README.md", *ROOT.glob("docs/*/*.md"), *ROOT.glob("docs/*/*.ipynb")]:
        if code := code_in(page):
            name = re.sub(r"\W", "_", page.relative_to(ROOT).as_posix())
            (folder / f"{name}.py").write_text(code, encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
