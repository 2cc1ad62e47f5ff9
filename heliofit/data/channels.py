"""The quantities that models ask for, and their standard units."""

from dataclasses import dataclass

from heliofit.messages import Phrase, phrase


@dataclass(frozen=True)
class Channel:
    unit: str
    meaning: Phrase
    aliases: tuple[str, ...] = ()  # other headers that name it


CHANNELS: dict[str, Channel] = {
    "t_in": Channel("degC", phrase("inlet temperature")),
    "t_out": Channel("degC", phrase("outlet temperature")),
    "t_amb": Channel("degC", phrase("ambient air temperature")),
    "t_store_amb": Channel("degC", phrase("air temperature around an indoor store")),
    "t_mean": Channel("degC", phrase("reported mean fluid temperature"), ("reported_t_mean",)),
    "mdot": Channel("kg/s", phrase("mass flow")),
    "vdot": Channel("m3/s", phrase("volume flow")),
    "g": Channel("W/m2", phrase("global irradiance in the collector plane")),
    "gb": Channel("W/m2", phrase("beam irradiance in the collector plane")),
    "gd": Channel("W/m2", phrase("diffuse irradiance in the collector plane")),
    "ghi": Channel("W/m2", phrase("global horizontal irradiance")),
    "dhi": Channel("W/m2", phrase("diffuse horizontal irradiance")),
    "dni": Channel("W/m2", phrase("direct normal irradiance")),
    "aoi": Channel("deg", phrase("angle of incidence")),
    "aoi_l": Channel("deg", phrase("angle of incidence, projected along the tubes")),
    "aoi_t": Channel("deg", phrase("angle of incidence, projected across the tubes")),
    "el": Channel("W/m2", phrase("long-wave irradiance in the collector plane"), ("e_l", "e_longwave")),
    "rh": Channel("%", phrase("relative humidity of the air"), ("humidity", "relative_humidity")),
    "t_dew": Channel("degC", phrase("dew point of the air"), ("dew_point",)),
    "tracker_angle": Channel("deg", phrase("the tracker's rotation, positive toward the west")),
    "dp": Channel("Pa", phrase("pressure drop")),
    "wind": Channel("m/s", phrase("wind speed")),
    "power": Channel("W", phrase("reported useful power"), ("reported_power",)),
    "p_aux": Channel("W", phrase("auxiliary heater power")),
    "h": Channel("MJ/m2", phrase("daily irradiation in the collector plane")),
    "q": Channel("MJ", phrase("daily energy drawn off")),
}
SHOWN_UNITS = {"vdot": "l/min", "mdot": "kg/h"}  # where a report does not use the standard one
