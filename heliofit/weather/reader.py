"""Reads a weather file, whichever format its content turns out to be."""

from pathlib import Path

from heliofit.data.inputs import read_bytes
from heliofit.data.side_tables import account_for_table
from heliofit.data.table import read_table
from heliofit.data.text import read_text
from heliofit.data.workbook import is_workbook
from heliofit.errors import InputError, naming, refusal
from heliofit.messages import phrase
from heliofit.weather.formats import parse_hourly
from heliofit.weather.hourly import hourly_weather
from heliofit.weather.monthly import is_monthly, monthly_weather
from heliofit.weather.year import HourlyWeather, MonthlyWeather

_FORMATS = phrase(
    "Use an EPW, TMY2, TMY3 or PVGIS typical-year file, "
    "or a table of 12 rows with the columns month, ghi_mj_m2_day and t_amb_c."
)


def read_weather(path: Path) -> HourlyWeather | MonthlyWeather:
    """A year from an EPW, TMY2, TMY3 or PVGIS file, or from a table of monthly means."""
    path = Path(path)
    with naming(path):
        text = "" if is_workbook(read_bytes(path)) else read_text(path)
        if text and (rows := parse_hourly(text)):
            return hourly_weather(rows, path.stem)
        try:
            table = read_table(path)
        except InputError as error:
            # Its own remedy names settings that a weather file does not have.
            if "t_amb_c" in text.lower() or error.code == "sheet-ambiguous":
                raise refusal(
                    "weather-table-unreadable",
                    "{cause}",
                    "Give one table, with a row for each month and one number in each cell.",
                    place=error.place,
                    cause=error.cause,
                ) from None
            raise refusal(
                "weather-format-unknown",
                "this is not an hourly weather file, and as a monthly table it fails: {cause}",
                _FORMATS,
                place=error.place,
                cause=error.cause,
            ) from None
        if not is_monthly(table):
            raise refusal("weather-format-unknown", "this is not a known kind of weather file", _FORMATS)
        account_for_table(table)
        return monthly_weather(table, path.stem)
