import numpy as np
import pandas as pd
import pytest

import heliofit
from tests.helpers import DAYS, cstg_study
from validation.common import published


def draw_off(path, volumes=3.2):
    """A fully mixed 300 l store, whose outlet falls exponentially."""
    time_s = np.arange(1, volumes * 360) * 5.0
    rise = 40 * np.exp(-(time_s - 2.5) / 1800)
    columns = {"time [s]": time_s, "t_in [degC]": 15.0, "t_out [degC]": 15 + rise, "mdot [kg/min]": 10.0}
    pd.DataFrame(columns).to_csv(path, index=False)
    return str(path)


def test_a_profile_from_the_log_of_a_mixed_store(tmp_path):
    shares = heliofit.CSTG(volume_l=300, g_profile=draw_off(tmp_path / "g.csv")).profiles["g"]
    assert shares == pytest.approx(-np.diff(np.exp(-np.arange(31) / 10)) / -np.expm1(-3), rel=2e-3)
    with pytest.raises(heliofit.InputError, match="should hold three"):
        heliofit.CSTG(volume_l=300, g_profile=draw_off(tmp_path / "g.csv", 1.5))


def test_measured_profiles_replace_the_default_and_a_plug_beats_a_mixed_store(tmp_path):
    def f_sol(profile):
        model = heliofit.CSTG(volume_l=300, f_profile=profile, g_profile=profile)
        assert "spread" not in [parameter.name for parameter in model.parameters]
        system = {"a1": 1.9, "a2": 0.6, "a3": -2, "us": 4}
        return heliofit.solar_fraction(model, system, locations=["davos"], loads_l_day=[300]).f_sol[0]

    assert f_sol("ideal") == pytest.approx(f_sol([0.1] * 10))
    assert f_sol("ideal") > f_sol(draw_off(tmp_path / "g.csv")) + 0.03


def test_us_from_a_cooling_test_as_numbers_or_as_a_log(tmp_path):
    hours = np.linspace(0, 14, 29)
    store = 12 + 58 * np.exp(-4.5 * hours * 3600 / (300 * 4180))
    pd.DataFrame({"time [h]": hours, "t_out [degC]": store, "t_amb [degC]": 12}).to_csv(
        tmp_path / "c.csv", index=False
    )
    numbers = {"t_start_c": 70, "t_end_c": store[-1], "t_amb_c": 12, "hours": 14}
    for cooling in (numbers, str(tmp_path / "c.csv")):
        us = heliofit.CSTG(volume_l=300, cooling=cooling).parameters[3]
        assert us.start == pytest.approx(4.5)
        assert 0.05 < us.u < 0.1
    study = cstg_study(tmp_path, model={"kind": "cstg", "volume_l": 300, "cooling": "c.csv"}, parameters={})
    assert heliofit.run(study).parameters["us"].status == "given"


def test_the_range_of_days_is_checked():
    days = pd.read_csv(DAYS)
    assert heliofit.prepare(heliofit.CSTG(), days).warnings == ()
    narrow = " ".join(heliofit.prepare(heliofit.CSTG(), days.iloc[[7, 9, 11, 12, 17, 18]]).warnings)
    assert "toward both 8 and 25" in narrow
    assert "9 K away" in narrow


def test_the_published_conversion_factor():
    table = published("yearly_by_load.csv")
    assert np.round(heliofit.conversion_factor(table.ql_dst_mj, table.ql_cstg_mj), 3).tolist() == [
        1.094,
        0.006,
    ]
