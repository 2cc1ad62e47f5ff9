import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

import heliofit
from heliofit.settings import Settings
from heliofit.study import file  # noqa: F401  # loads every table
from tests.helpers import command

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLE = re.compile(
    r"(?:<!-- file: (?P<file>\S+) -->\n)?```(?P<language>toml|python|sh|text)\n(?P<text>.*?)```"
    r"|<!-- plot: (?P<results>\S+) (?P<plot>\S+) -->\n[^\n]*\(pictures/(?P<picture>\S+)\)",
    re.DOTALL,
)
WALK_THROUGHS = [
    "laboratory",
    "issuing",
    "budget",
    "researcher",
    "manufacturer",
    "data-sheet",
    "python",
    "own-model",
]


def words(text):
    return " ".join(re.split(r'[\s,"\ufeff]+', text)).strip()


@pytest.mark.parametrize("page", WALK_THROUGHS)
def test_the_examples_run_and_give_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    """HELIOFIT_SCREENSHOTS names a folder for the pages' plots."""
    monkeypatch.chdir(tmp_path)
    names, shown = {}, ""
    for part in EXAMPLE.finditer((ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")):
        if part["file"]:
            Path(part["file"]).write_text(part["text"], encoding="utf-8")
        elif part["plot"]:
            heliofit.load(part["results"]).plot(part["plot"]).savefig(part["picture"], dpi=100)
        elif part["language"] == "python":
            exec(part["text"], names)
        elif part["language"] == "text":
            tables = (path.read_text(encoding="utf-8") for path in tmp_path.glob("*/tables/report/*.csv"))
            shown += words(" ".join([capsys.readouterr().out, *tables]))
            assert [
                line for line in part["text"].splitlines() if line != "…" and words(line) not in shown
            ] == []
        else:
            for line in part["text"].splitlines():
                program, *arguments = shlex.split(line)
                assert (program, command(*arguments)) == ("heliofit", 0), line
    assert shown
    for picture in tmp_path.glob("*.png") if "HELIOFIT_SCREENSHOTS" in os.environ else ():
        shutil.copy(picture, os.environ["HELIOFIT_SCREENSHOTS"])


def test_the_readme_shows_what_the_demo_prints(tmp_path, capsys):
    assert command("demo", "--out", tmp_path / "demo") == 0
    printed = words(capsys.readouterr().out)
    shown = re.search(r"(?s)```text\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"))[1]
    assert [line for line in shown.splitlines() if line != "…" and words(line) not in printed] == []


def test_every_public_name_has_a_reference_entry():
    pages = (page.read_text(encoding="utf-8") for page in (ROOT / "docs" / "reference").glob("*.md"))
    assert sorted(re.findall(r"(?m)^::: heliofit\.(\w+)$", "\n".join(pages))) == sorted(heliofit.__all__)


def test_every_setting_and_public_name_is_in_the_manual():
    def tables(kind):
        return [kind, *(found for sub in kind.__subclasses__() for found in tables(sub))]

    written = [page for page in PAGES if page.name != "messages.md" and page.parent.name != "reference"]
    words = set(re.findall(r"\w+", " ".join(page.read_text(encoding="utf-8") for page in written)))
    keys = {field.alias or key for table in tables(Settings) for key, field in table.model_fields.items()}
    assert sorted((keys | set(heliofit.__all__)) - words) == []


def test_links_lead_somewhere():
    def leads(page, name, heading):
        target = page.parent / name if name else page
        if not (target.exists() and heading):
            return target.exists()
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
        return heading in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]

    links = [
        (page, *link)
        for page in PAGES
        for link in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    ]
    assert len(links) > 20
    assert [link for link in links if not leads(*link)] == []
