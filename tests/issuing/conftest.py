import shutil

import pytest

import heliofit
from tests.issuing.laboratory import set_up


@pytest.fixture
def quickly(monkeypatch):
    """Without drawing the reports, which takes most of the time."""
    monkeypatch.setattr(
        "heliofit.issuing.issuer.customer_pdf", lambda results: f"%PDF {results.title}".encode()
    )
    monkeypatch.setattr("heliofit.issuing.issuer.customer_html", lambda _: "")
    monkeypatch.setattr("heliofit.issuing.issuer.report_files", lambda _: {})


@pytest.fixture
def archive(tmp_path, quickly):
    """An issued archive, by itself. The laboratory's folders are gone."""
    issued = heliofit.issue(set_up(tmp_path / "lab"), tmp_path / "lab" / "issued")
    kept = issued.archive.rename(tmp_path / issued.archive.name)
    shutil.rmtree(tmp_path / "lab")
    return kept
