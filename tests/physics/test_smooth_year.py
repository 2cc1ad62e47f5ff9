from pathlib import Path

import numpy as np
import pytest

import heliofit
from heliofit.predict.yearly import Predictor, PredictSettings


@pytest.mark.parametrize(("name", "low", "high"), [("sc", 0.04, 0.12), ("sc", 0.2, 0.26), ("ac", 2.5, 2.9)])
def test_a_year_follows_a_cubic_to_a_fiftieth_of_a_point(name, low, high):
    """This store turns over in an hour at sc = 0.11, and in two at 0.23."""
    predictor = Predictor.load(
        heliofit.DST(), PredictSettings(locations=["wurzburg"], loads_l_day=[200]), Path()
    )
    values = {"ac": 2.63, "uc": 8.19, "us": 2.87, "cs": 0.77, "dl": 0.014, "sc": 0.11}
    along = np.linspace(low, high, 32)
    p = {key: np.full((32, 1), value) for key, value in values.items()} | {name: along[:, None]}
    points = 100 * predictor.f_sol(p)[:, 0]
    assert points == pytest.approx(np.polyval(np.polyfit(along, points, 3), along), abs=0.02)
