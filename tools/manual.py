"""What `make docs` needs beyond mkdocs.yml: the files outside docs/, and the docstrings' examples."""

from pathlib import Path
from typing import Any

import griffe
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parent.parent
# By its path in the repository, each file's path in the manual.
OUTSIDE = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "CONTRIBUTING.md",
    "CITATION.cff": "CITATION.cff",
    "heliofit/schemas/study.schema.json": "study.schema.json",
    "heliofit/schemas/results.schema.json": "results.schema.json",
}


def on_files(files: Files, config: Any) -> Files:
    for source, name in OUTSIDE.items():
        files.append(File.generated(config, name, abs_src_path=str(ROOT / source)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """The pages' links are written for the repository."""
    for source, name in OUTSIDE.items():
        markdown = markdown.replace(f"](../{source}", f"]({name}")
    return markdown.replace("](docs/", "](")


class ExamplesAsCode(griffe.Extension):
    """Griffe shows a docstring's section as code only if its title is in the plural."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = obj.docstring.value.replace("\nExample:\n", "\nExamples:\n")
