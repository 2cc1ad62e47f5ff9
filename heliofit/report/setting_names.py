"""Plain words for the keys that a finding or an option may name, which a customer does not know."""

from heliofit.messages import phrase
from heliofit.report.language import worded
from heliofit.report.names import Symbols

_OF_A_SYSTEM = {
    "area_m2": phrase("collector area in m²"),
    "volume_l": phrase("store volume in l"),
    "flow_kg_s_m2": phrase("flow in kg/(s m²)"),
    "cp_j_kg_k": phrase("fluid's heat capacity in J/(kg K)"),
    "exchanger_effectiveness": phrase("exchanger effectiveness"),
    "mean_modifier": phrase("mean modifier"),
    "linearise_at_k": phrase("point of linearisation in K"),
    "layers": phrase("layers of the store"),
    "store": phrase("place of the store"),
    "loss_w_k": phrase("store loss in W/K"),
    "pipe_loss_w_k": phrase("pipe loss in W/K"),
    "on_k": phrase("pump's start in K"),
    "off_k": phrase("pump's stop in K"),
    "t_max_c": phrase("highest store temperature in °C"),
    "heater_share": phrase("heated share of the store"),
    "wind_factor": phrase("wind factor"),
    "fineness": phrase("division of the time step"),
}
_OTHERS = {
    "pump_w": phrase("pump power in W"),
    "controller_w": phrase("controller power in W"),
    "t_hot_c": phrase("hot water temperature"),
    "t_indoor_c": phrase("room temperature in °C"),
    "f_profile": phrase("draw-off profile"),
    "f_profile_low": phrase("draw-off profile of dull days"),
    "g_profile": phrase("mixing profile"),
    "drawn_l": phrase("volume drawn in l"),
    "filter_h": phrase("width of the filter in h"),
    "steps_per_hour": phrase("time steps an hour"),
    "aoi_l": phrase("longitudinal angle"),
    "aoi_t": phrase("transversal angle"),
    "t_mean": phrase("mean fluid temperature"),
    "tracker_angle": phrase("tracker's angle"),
}


def settings_in_words() -> Symbols:
    """As symbols that need no explaining. A key that is also an ordinary word is known only by its prefix."""
    names = {f"system.{key}": words for key, words in _OF_A_SYSTEM.items()}
    names |= {key: words for key, words in (_OF_A_SYSTEM | _OTHERS).items() if "_" in key}
    return {key: (worded(words), "") for key, words in names.items()}
