from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import heliofit
from heliofit.physics.calendar import monthly_mean
from heliofit.predict import climates
from heliofit.predict.climates import Location, load_climate
from heliofit.weather import plane, reference
from heliofit.weather.reference import REFERENCE, reference_weather
from heliofit.weather.sun import sun_position

TABLE = pd.read_csv(Path(reference.__file__).with_name("reference_climates.csv"))
GREENSBORO = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
SYSTEM = {"a1": 1.89, "a2": 0.57, "a3": -2.11, "us": 4.6}


def year(**location):
    return load_climate(Location(**location), 45, None, Path()).year


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_years_keep_their_monthly_table(name):
    table, found = TABLE[TABLE.location == name], year(weather=name)
    assert monthly_mean(found.g) * 0.0864 == pytest.approx(table.h45_mj_m2_day, rel=1e-9)
    assert monthly_mean(found.t_amb) == pytest.approx(table.t_amb_c, abs=1e-3)
    assert monthly_mean(reference_weather(name).ghi) * 0.0864 == pytest.approx(table.ghi_mj_m2_day, rel=0.05)
    assert monthly_mean(np.ptp(found.t_amb.reshape(365, 24), axis=1)) == pytest.approx(
        table.t_swing_k, rel=0.2
    )
    assert 0 <= found.g.min() < found.g.max() < 1250


def test_a_year_made_from_monthly_means_behaves_like_the_real_one(tmp_path):
    real = climates.read_weather(GREENSBORO)
    means = {"ghi_mj_m2_day": monthly_mean(real.ghi) * 0.0864, "t_amb_c": monthly_mean(real.t_amb)}
    pd.DataFrame({"month": range(1, 13), **means}).to_csv(tmp_path / "m.csv", index=False)
    places = [{"weather": str(GREENSBORO)}, {"weather": str(tmp_path / "m.csv"), "latitude": real.latitude}]
    measured, made = (year(**place).g.reshape(365, 24).sum(axis=1) for place in places)
    assert made.mean() == pytest.approx(measured.mean(), rel=0.03)
    assert made.std() == pytest.approx(measured.std(), rel=0.15)
    found = heliofit.solar_fraction(heliofit.CSTG(volume_l=300), SYSTEM, locations=places, loads_l_day=[300])
    assert found.f_sol[1] == pytest.approx(found.f_sol[0], abs=0.02)
    assert found.synthetic_weather.tolist() == [False, True]


def test_the_southern_hemisphere_mirrors_the_northern(tmp_path):
    north = TABLE[TABLE.location == "athens"].drop(columns=["location", "h45_mj_m2_day"])
    north.to_csv(tmp_path / "north.csv", index=False)
    north.assign(month=(north.month + 5) % 12 + 1).to_csv(tmp_path / "south.csv", index=False)
    water = {"cold_water_c": 18, "cold_water_amplitude_k": 7}
    above = year(weather=str(tmp_path / "north.csv"), latitude=38, **water)
    below = year(weather=str(tmp_path / "south.csv"), latitude=-38, **water)
    assert below.g.mean() == pytest.approx(above.g.mean(), rel=0.03)
    assert np.roll(below.t_cold, 182) == pytest.approx(above.t_cold, abs=0.1)
    with pytest.raises(heliofit.InputError, match="south is negative"):
        year(weather=str(tmp_path / "north.csv"), latitude=-38)


@pytest.mark.parametrize(("latitude", "longitude"), [(38.0, 23.7), (-33.9, 151.2), (69.6, -150.0)])
def test_the_sun_and_the_plane_are_pvlibs(latitude, longitude):
    time_s = np.sort(np.random.default_rng(0).uniform(6e8, 2.2e9, 2000).round())
    theirs = pvlib.solarposition.get_solarposition(
        pd.to_datetime(time_s, unit="s", utc=True), latitude, longitude
    )
    sun, up = sun_position(time_s, latitude, longitude), theirs.apparent_zenith.to_numpy() < 90
    apart = pvlib.irradiance.aoi(sun.zenith, sun.azimuth, theirs.apparent_zenith, theirs.azimuth)
    assert apart[up].max() < 0.003

    weather, days = reference_weather("athens"), np.arange(1, 366)
    sun = plane.sun_of_year(latitude, longitude, 2.0)
    parts = pvlib.irradiance.get_total_irradiance(
        *(35, 160, np.minimum(sun.zenith, 87), sun.azimuth, weather.dni, weather.ghi, weather.dhi),
        dni_extra=np.repeat(pvlib.irradiance.get_extra_radiation(days), 24),
        albedo=0.2,
        model="haydavies",
    )
    assert np.allclose(plane.on_plane(weather, sun, 35, 160), [parts["poa_global"], parts["poa_direct"]])
    assert np.allclose(
        60 * (12 - plane.solar_noon_h(0, 0)), pvlib.solarposition.equation_of_time_spencer71(days)
    )
