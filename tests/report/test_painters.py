"""Plots drawn in other processes are those that this one would draw."""

from pathlib import Path

import pytest

from heliofit.report.outputs import figures, painters
from heliofit.report.outputs.files import report_files
from heliofit.results.store import load_results

pytestmark = pytest.mark.slow

STORED = Path(__file__).parents[1] / "study" / "format1"


@pytest.fixture(scope="module")
def stored():
    results = load_results(STORED)
    return results, report_files(results, "es")["report.html"]


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(painters, "usable_cores", lambda jobs: 2)


def test_painters_draw_the_same_page(stored, monkeypatch):
    monkeypatch.setattr(figures, "drawn", None)  # so that this process cannot draw
    with painters.painters(2):
        assert report_files(stored[0], "es")["report.html"] == stored[1]


def test_painters_that_die_lose_no_plot(stored):
    with painters.painters(2):
        for painter in painters._painters._all:
            painter.kill()
        assert report_files(stored[0], "es")["report.html"] == stored[1]
