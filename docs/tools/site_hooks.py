"""MkDocs hooks. They bring in what lies outside docs/, so that the same links work on the site and in a clone."""

import json
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
NOTEBOOK = "tutorials/modellers.ipynb"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {
        "index.md": (ROOT / "README.md").read_text(encoding="utf-8"),
        "CHANGELOG.md": (ROOT / "CHANGELOG.md").read_text(encoding="utf-8"),
        "CONTRIBUTING.md": (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8"),
        NOTEBOOK.replace(".ipynb", ".md"): _as_markdown(ROOT / "docs" / NOTEBOOK),
    }
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text.replace("](docs/", "](")))
    for path in (ROOT / "models").iterdir():
        files.append(File.generated(config, f"models/{path.name}", abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """On the site, docs/ is the top folder, and the README is its index."""
    markdown = markdown.replace("](../../", "](../").replace("README.md", "index.md")
    return re.sub(r"\.ipynb\)", ".md)", markdown)


def _as_markdown(notebook: Path) -> str:
    blocks = []
    for cell in json.loads(notebook.read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        blocks.append(f"```python\n{source}\n```" if cell["cell_type"] == "code" else source)
        blocks += [f"```text\n{''.join(output['text'])}```" for output in cell.get("outputs", ())]
    return "\n\n".join(blocks)
