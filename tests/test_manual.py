import re
import shlex
from pathlib import Path

import pytest

import heliofit
from heliofit.settings import Settings
from heliofit.study import file  # noqa: F401  # loads every table
from tests.helpers import command

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLE = re.compile(r"(?:<!-- file: (\S+) -->\n)?```(toml|python|sh)\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize("page", ["laboratory", "researcher", "manufacturer", "data-sheet", "python"])
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for file_name, language, text in EXAMPLE.findall(
        (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
    ):
        if file_name:
            Path(file_name).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, names)
        else:
            for line in text.splitlines():
                program, *arguments = shlex.split(line)
                assert (program, command(*arguments)) == ("heliofit", 0), line
    assert list(tmp_path.rglob("report.html"))


def test_every_setting_and_public_name_is_in_the_manual():
    def tables(kind):
        return [kind, *(found for sub in kind.__subclasses__() for found in tables(sub))]

    words = set(re.findall(r"\w+", " ".join(page.read_text(encoding="utf-8") for page in PAGES)))
    keys = {field.alias or key for table in tables(Settings) for key, field in table.model_fields.items()}
    assert sorted((keys | set(heliofit.__all__)) - words) == []


def test_links_lead_somewhere():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    ]
    assert len(links) > 20
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []
