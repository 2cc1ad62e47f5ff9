"""The simulated heaters: against conservation, closed forms, and what each kind is known to do."""

import numpy as np
import pytest

import heliofit
from heliofit.bench import heater_kernel as kernel
from heliofit.bench.family import KINDS, Plant
from heliofit.bench.plants import Detailed
from heliofit.models.systems.settings import SystemSettings
from tests.helpers import write_study
from validation.virtual import bench

pytestmark = pytest.mark.slow
LITRE_J_K = 4180


def heater(kind=None, **given):
    return Detailed(Plant(kind=kind, **given), SystemSettings(volume_l=200, area_m2=3))


def steps(count, seconds=600.0, t_start=20.0, **columns):
    still = dict.fromkeys(("g", "gb", "aoi", "aoi_l", "aoi_t", "wind", "sky", "heater_w"), 0.0)
    given = still | {"t_amb": 20.0, "t_around": 20.0, "t_in": 15.0, "seconds": seconds} | columns
    start = np.append(t_start, np.full(count - 1, np.nan))
    return {name: np.broadcast_to(value, count) for name, value in given.items()} | {"t_start": start}


@pytest.mark.parametrize("kind", KINDS)
def test_energy_is_conserved(kind):
    rng, hour = np.random.default_rng(1), np.arange(432) / 6 % 24
    g = 900 * np.maximum(np.sin((hour - 6) * np.pi / 12), 0) * rng.uniform(0.3, 1, 432)
    days = steps(432, g=g, gb=0.7 * g, aoi=30.0, wind=3.0, sky=-80.0, heater_w=1500.0 * (hour > 22))
    outcome = heater(kind).run(days, (rng.random(432) < 0.05) * 40.0 * LITRE_J_K, 45.0, 55.0)
    delivered, auxiliary, gained, lost = outcome[1:, :4].sum(axis=0)
    assert min(delivered, auxiliary, gained, lost) > 1e6
    stored = outcome[-1, kernel.HELD] - outcome[0, kernel.HELD]
    assert gained + auxiliary - delivered - lost == pytest.approx(stored, abs=1e-9 * gained)


def test_a_store_by_itself_cools_exponentially():
    cooled = heater(loss_w_k=3.0).run(steps(72, t_start=70.0), np.zeros(72))[-1, kernel.T_STORE]
    assert cooled == pytest.approx(20 + 50 * np.exp(-3.0 * 43200 / (200 * LITRE_J_K)), abs=0.01)


def test_a_pumped_loop_gives_the_power_of_a_collector_behind_an_exchanger():
    """Hottel and Whillier's flow factor, and de Winter's factor for the exchanger."""
    plant = heater(a2=0.0, b0=0.0, flow_kg_s_m2=0.03, coil_share=1.0, layers=2, loss_w_k=0.0)
    plant.volume_l = 1e7  # it stays at 50 °C
    power = plant.run(steps(24, t_start=50.0, g=800.0, gb=800.0), np.zeros(24))[-1, kernel.GAINED] / 600
    rate, loss = 0.03 * 3800 * 3, 3.8 * 3
    removal, effectiveness = -np.expm1(-loss / rate) * rate / loss, -np.expm1(-80 * 3 / rate)
    removal /= 1 + removal * loss / rate * (1 / effectiveness - 1)
    assert power == pytest.approx(removal * (0.76 * 800 * 3 - loss * 30), rel=0.01)


def test_a_thermosiphon_without_a_check_valve_runs_backwards_at_night():
    night = steps(72, t_start=60.0, sky=-100.0, t_amb=10.0, t_around=10.0)
    ends = [heater("thermosiphon", reverse_share=share).run(night, np.zeros(72)) for share in (0.0, 1.0)]
    assert ends[1][-1, kernel.T_STORE] < ends[0][-1, kernel.T_STORE] - 0.5


def test_a_number_names_one_heater_and_the_study_overrides_it():
    first, again, other = (heater("tubes", number=number).plant for number in (1, 1, 2))
    assert first == again != other
    assert heater("tubes", a1=1.0).plant == first.model_copy(update={"a1": 1.0})


def test_the_true_year_draws_the_whole_load():
    """With a heater that keeps the store hot, the heat delivered is the demand."""
    predict = {"locations": ["davos"], "loads_l_day": [80], "heater": {"power_w": 3000}}
    with bench(model={"kind": "dst"}, simulate={"plant": "pumped"}, predict=predict) as virtual:
        predictor, plant = virtual.opened.predictor, heater("pumped")
        year, loads = predictor.climates[0].year, np.array([80.0])
        delivered = plant.yearly({}, year, loads, predictor.settings).ql_mj[0]
    assert delivered == pytest.approx(predictor.settings.demand_mj(year, loads), rel=1e-3)


@pytest.mark.parametrize("kind", ["dst", "cstg"])
def test_a_season_moves_the_sun_the_air_and_the_water(kind):
    means = {}
    for season in ("winter", "summer"):
        with bench(model={"kind": kind}, simulate={"plant": "integrated", "season": season}) as virtual:
            channels = virtual.run(np.random.default_rng(1))[0].log().channels
        means[season] = np.array([channels[name].mean() for name in ("t_amb", "t_in")])
    assert np.all(means["summer"] - means["winter"] > 9)


def test_a_season_is_refused_where_it_would_change_nothing(tmp_path):
    truth = {"a1": 1.9, "a2": 0.6, "a3": -2.1, "us": 4.6}
    study = write_study(tmp_path, model={"kind": "cstg"}, parameters=truth, simulate={"season": "winter"})
    with pytest.raises(heliofit.InputError, match=r"simulate\.season"):
        heliofit.simulate(study, tmp_path / "test")
