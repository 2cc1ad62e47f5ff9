import subprocess
import sys

import pytest

from heliofit.data.channels import CHANNELS
from heliofit.data.options import Column, ReadOptions
from heliofit.data.units import convert, convert_difference, find_unit
from heliofit.errors import InputError


@pytest.mark.parametrize(
    ("value", "spellings", "to", "expected"),
    [
        (20, "°C|ºC|℃|degC|Deg C|deg_C|C|oC|celsius|Grad C|Â°C", "K", 293.15),
        (300, "K|kelvin|°K", "degC", 26.85),
        (212, "°F|degF|F", "degC", 100),
        (6, "l/min|L/min|LPM|litres/minute|dm³/min|l min-1", "m3/s", 1e-4),
        (360, "l/h|L/hr|lph", "m3/s", 1e-4),
        (3.6, "m³/h|m3/h|m^3/h", "m3/s", 1e-3),
        (144, "kg/h|kg h⁻¹", "kg/s", 0.04),
        (3, "kg/min", "kg/s", 0.05),
        (900, "W/m²|W/m^2|w/m2|W m-2|W·m⁻²|W/(m²)", "kW/m2", 0.9),
        (5, "kWh/m²|kWh/m2/day|kWh/(m² d)", "MJ/m2", 18),
        (5000, "Wh/m2", "MJ/m²", 18),
        (10, "kWh", "MJ", 36),
        (2500, "kJ", "MJ", 2.5),
        (1.5, "kW", "W", 1500),
        (1, "rad|radians", "°", 57.29577951308232),
        (18, "km/h", "m s-1", 5),
        (2, "min|minutes", "sec", 120),
    ],
)
def test_units_as_people_write_them(value, spellings, to, expected):
    for unit in spellings.split("|"):
        assert convert(value, unit, to) == pytest.approx(expected, rel=1e-12), unit


# The factors are those of NIST Special Publication 811, to its seven digits.
@pytest.mark.parametrize(
    ("spellings", "to", "factor"),
    [
        (
            "gpm|GPM|gal/min|gallons per minute|US gal/min|USgpm|gal (US)/min|gal/min (US)",
            "m3/s",
            6.309020e-5,
        ),
        ("gph|gal/h|gal/hr|U.S. gallons/hour", "l/h", 3.785412),
        (
            "UKgal/min|imp gal/min|Imp. gpm|igpm|imperial gallons/minute|gal(UK)/min|gpm (imp)",
            "l/min",
            4.54609,
        ),
        ("cfm|ft³/min|cu ft/min|cubic feet per minute", "m3/s", 4.719474e-4),
        ("lb/h|lbm/hr|lbs/hour|lb h-1", "kg/s", 1.259979e-4),
        (
            "Btu/(h ft²)|BTU/hr-ft2|Btu/h/ft^2|Btu/ft2-hr|Btu/(hr·sq ft)|Btuh/ft2|Btu h-1 ft-2",
            "W/m2",
            3.154591,
        ),
        ("Btu/ft²|BTU/sq ft|Btu/ft2/day|Btu/ft²-day|Btu/(ft2 d)", "kJ/m2", 11.35653),
        ("kBtu/ft2", "MJ/m2", 11.35653),
        ("ly|langleys|Ly/day|cal/cm²", "kJ/m2", 41.84),
        ("ly/min|cal/cm2/min", "W/m2", 697.3333),
        ("Btu|BTUs|Btu/day", "kJ", 1.055056),
        ("kBtu", "MJ", 1.055056),
        ("therm|therms", "MJ", 105.5056),
        ("Btu/h|BTUH|Btu/hr", "W", 0.2930711),
        ("mph|mi/h|miles per hour", "m/s", 0.44704),
        ("fpm|ft/min", "m/s", 5.08e-3),
        ("psi|psid|lbf/in²", "Pa", 6894.757),
        ("inH2O|in H₂O|in. w.c.|inches of water", "Pa", 249.0889),
        ("°R", "K", 0.5555556),
    ],
)
def test_us_and_imperial_units(spellings, to, factor):
    for unit in spellings.split("|"):
        assert convert(1.0, unit, to) == pytest.approx(factor, rel=1e-6), unit


def test_an_ambiguous_unit_is_not_known():
    assert find_unit("MBtu") is None


def test_a_difference_has_no_zero_shift():
    assert convert_difference(0.5, "K", "degC") == 0.5
    assert convert_difference(0.9, "°F", "degC") == pytest.approx(0.5)


@pytest.mark.parametrize("unit", ["bbl/d", "kg/s", ""])
def test_a_wrong_unit_lists_the_right_ones(unit):
    with pytest.raises(InputError, match=r"volume flow.*l/min"):
        convert(1.0, unit, "m3/s")


def test_every_channel_has_a_standard_unit():
    assert all(find_unit(channel.unit).scale == 1 for channel in CHANNELS.values())


def test_a_bare_string_names_the_column():
    assert ReadOptions.parse({"columns": {"g": "GTI"}}).columns == {"g": Column(name="GTI")}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"timezone": "CET"}, "not a clear time zone"),
        ({"timezone": "Etc/GMT+1"}, "not a clear time zone"),
        ({"timezone": "Europe/Sevilla"}, "not a clear time zone"),
        ({"time_format": "dd/mm/yyyy"}, "not a time format"),
        ({"columns": {"g": {"units": "W/m2"}}}, "Did you mean 'unit'"),
    ],
)
def test_bad_settings(given, message):
    with pytest.raises(InputError, match=message):
        ReadOptions.parse(given, "data")


def test_options_load_without_pandas():
    check = "import sys, heliofit.data.options; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
