"""What the release 21eab53 stored. Each archive has a study, its data, its results, and the weights that they had."""

import json
import re
import zipfile
from pathlib import Path

import pytest

import heliofit
from tests.helpers import english_in

pytestmark = pytest.mark.slow

ARCHIVES = sorted((Path(__file__).parents[1] / "study" / "format1_21eab53").glob("*.zip"))


@pytest.fixture(params=ARCHIVES, ids=lambda path: path.stem)
def folder(request, tmp_path):
    with zipfile.ZipFile(request.param) as archive:
        archive.extractall(tmp_path)
    return tmp_path


def test_the_archives_are_there():
    assert len(ARCHIVES) == 5


def test_results_open_whole_with_the_weights_that_they_had(folder):
    stored, results = json.loads((folder / "results.json").read_text(encoding="utf-8")), heliofit.load(folder)
    assert results.model_dump(mode="json", exclude_unset=True) == stored
    assert [message.text for message in results.messages] == stored["warnings"]
    assert [message.severity for message in results.messages] == json.loads(
        (folder / "weights.json").read_text()
    )


def test_results_are_redrawn_in_spanish(folder):
    page = heliofit.redraw(folder, folder / "es", language="es").read_text(encoding="utf-8")
    assert "Advertencias" in page
    texts = re.sub(r"<(style|pre|sub)\b.*?</\1>|<[^>]+>", "\n", page, flags=re.DOTALL).splitlines()
    assert set(english_in(texts)) <= {heliofit.load(folder).title}


def test_studies_still_give_their_results(folder):
    now, then = heliofit.run(folder / "study.toml"), heliofit.load(folder)
    assert now.trusted == then.trusted
    for name, estimate in then.parameters.items():
        assert now.parameters[name].value == pytest.approx(estimate.value, abs=0.2 * estimate.u + 1e-9)
    assert [p.f_sol for p in now.predictions] == pytest.approx([p.f_sol for p in then.predictions], abs=0.002)
