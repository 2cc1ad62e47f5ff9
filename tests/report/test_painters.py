"""Plots drawn in other processes are those that this one would draw."""

from pathlib import Path

import pytest

from heliofit.report.outputs import figures, painters
from heliofit.report.outputs.files import draw_ahead, report_files
from heliofit.results.store import load_results

pytestmark = pytest.mark.slow

STORED = Path(__file__).parents[1] / "study" / "format1"


@pytest.fixture(scope="module")
def stored():
    results = load_results(STORED)
    return results, report_files(results, "es")["report.html"]


@pytest.fixture(scope="module")
def brief(stored):
    """With little but the fit's plots."""
    left_out = ("sobol", "morris", "accuracy", "changes", "comparison", "budgets", "predictions")
    results = stored[0].model_copy(update={name: [] for name in left_out} | {"plan": None})
    return results, report_files(results, "es")["report.html"]


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(painters, "usable_cores", lambda jobs: 2)


def test_painters_draw_the_same_page(stored, monkeypatch):
    monkeypatch.setattr(figures, "drawn", None)  # so that this process cannot draw
    with painters.painters(2):
        assert report_files(stored[0], "es")["report.html"] == stored[1]


def test_painters_that_die_lose_no_plot(brief):
    with painters.painters(2):
        for painter in painters._painters._all:
            painter.kill()
        assert report_files(brief[0], "es")["report.html"] == brief[1]


def test_plots_drawn_ahead_are_taken_only_if_their_values_are_the_same(brief):
    results, page = brief
    other = results.fit.model_copy(update={"predicted": [1.1 * y for y in results.fit.predicted]})
    asked = []
    for ahead in (results, results.model_copy(update={"fit": other})):
        with painters.painters(2):
            draw_ahead(ahead, "es")
            assert painters._painters._asked
            assert report_files(results, "es")["report.html"] == page
            asked.append(len(painters._painters._asked))
    assert page.count("data:image/svg+xml") == asked[0] < asked[1]
