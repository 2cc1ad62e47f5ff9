"""The quantities that models ask for, and their standard units."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Channel:
    unit: str
    meaning: str
    aliases: tuple[str, ...] = ()  # other headers that name it


CHANNELS: dict[str, Channel] = {
    "t_in": Channel("degC", "inlet temperature"),
    "t_out": Channel("degC", "outlet temperature"),
    "t_amb": Channel("degC", "ambient air temperature"),
    "t_store_amb": Channel("degC", "air temperature around an indoor store"),
    "t_mean": Channel("degC", "reported mean fluid temperature", ("reported_t_mean",)),
    "mdot": Channel("kg/s", "mass flow"),
    "vdot": Channel("m3/s", "volume flow"),
    "g": Channel("W/m2", "global irradiance in the collector plane"),
    "gb": Channel("W/m2", "beam irradiance in the collector plane"),
    "gd": Channel("W/m2", "diffuse irradiance in the collector plane"),
    "ghi": Channel("W/m2", "global horizontal irradiance"),
    "dhi": Channel("W/m2", "diffuse horizontal irradiance"),
    "dni": Channel("W/m2", "direct normal irradiance"),
    "aoi": Channel("deg", "angle of incidence"),
    "aoi_l": Channel("deg", "angle of incidence, projected along the tubes"),
    "aoi_t": Channel("deg", "angle of incidence, projected across the tubes"),
    "el": Channel("W/m2", "long-wave irradiance in the collector plane", ("e_l", "e_longwave")),
    "rh": Channel("%", "relative humidity of the air", ("humidity", "relative_humidity")),
    "t_dew": Channel("degC", "dew point of the air", ("dew_point",)),
    "tracker_angle": Channel("deg", "the tracker's rotation, positive toward the west"),
    "dp": Channel("Pa", "pressure drop"),
    "wind": Channel("m/s", "wind speed"),
    "power": Channel("W", "reported useful power", ("reported_power",)),
    "p_aux": Channel("W", "auxiliary heater power"),
    "h": Channel("MJ/m2", "daily irradiation in the collector plane"),
    "q": Channel("MJ", "daily energy drawn off"),
}
SHOWN_UNITS = {"vdot": "l/min", "mdot": "kg/h"}  # where a report does not use the standard one
