"""The f-chart correlation for domestic water heating (Duffie and Beckman's form)."""

import numpy as np

from heliofit.arrays import Array, Number

X_MAX, Y_MAX = 18.0, 3.0  # the edges of the chart


def inlet_factor(loss: Number, capacity_rate: Number) -> Array:
    """Turns η0 and U on the mean temperature into FR(τα) and FRUL: 1/(1 + U/(2·ṁ·cp/A))."""
    return np.asarray(1 / (1 + loss / (2 * capacity_rate)))


def exchanger_factor(frul: Number, capacity_rate: Number, effectiveness: Number) -> Array:
    """F'/F = 1/(1 + (FRUL/(ṁ·cp/A))·(1/ε − 1))."""
    return np.asarray(1 / (1 + frul / capacity_rate * (1 / effectiveness - 1)))


def loss_ratio(
    frul_area: Number, demand_w: Number, store_l_m2: Number, t_hot: float, t_cold: Number, t_amb: Number
) -> Array:
    """X, with the corrections for store size and for water heating. `frul_area` is F'R·UL·A in W/K."""
    reference_k = 11.6 + 1.18 * t_hot + 3.86 * t_cold - 2.32 * t_amb
    return np.asarray(frul_area * reference_k / demand_w * (store_l_m2 / 75) ** -0.25)


def solar_fraction(x: Array, y: Array) -> Array:
    """A month's f, within 0 and 1.

    Past X = 18 the polynomial rises with the losses. There, X and Y shrink together to the edge
    of the chart, as for a smaller collector, which errs low.
    """
    shrink = X_MAX / np.maximum(x, X_MAX)
    x, y = x * shrink, y * shrink
    return np.clip(1.029 * y - 0.065 * x - 0.245 * y**2 + 0.0018 * x**2 + 0.0215 * y**3, 0, 1)
