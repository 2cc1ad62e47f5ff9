"""The diffuse sky as a collector sees it. Angles are in degrees."""

import numpy as np

from heliofit.arrays import Array, Number

SOLAR_CONSTANT = 1361.0
# The directions of a quadrature over the collector's hemisphere: θ from its normal, γ from straight up its slope.
THETA = np.arange(1.0, 90, 2)
GAMMA = np.arange(2.5, 180, 5)


def hemisphere_weights(tilt_deg: Array) -> tuple[Array, Array]:
    """Weights sin θ·cos θ of the sky and of the ground, of shape (tilts, θ, γ); together they add up to 1."""
    theta, gamma, tilt = np.radians(THETA)[:, None], np.radians(GAMMA), np.radians(tilt_deg)[:, None, None]
    weight = np.sin(theta) * np.cos(theta) * np.ones(len(GAMMA))
    height = np.cos(theta) * np.cos(tilt) + np.sin(theta) * np.cos(gamma) * np.sin(tilt)
    above = np.clip(0.5 + height / np.radians(2), 0, 1)  # a cell on the horizon is shared
    return weight * above / weight.sum(), weight * (1 - above) / weight.sum()


def clear_dni(cos_zenith: Array) -> Array:
    """A plain clear sky's beam, after Meinel's air-mass law."""
    return np.asarray(1400 * 0.7 ** (np.maximum(cos_zenith, 1e-3) ** -0.678))


def ground_share(tilt_deg: Number) -> Array:
    """(1 − cos β)/2."""
    return np.asarray((1 - np.cos(np.radians(tilt_deg))) / 2)


def circumsolar_weight(dni: Array, aoi: Array, cos_zenith: Array, tilt_deg: Array) -> tuple[Array, Array]:
    """What the plane gets of one unit of horizontal diffuse: from near the sun, and from the rest (Hay–Davies)."""
    anisotropy = np.clip(dni / SOLAR_CONSTANT, 0, 1)
    beam_ratio = np.maximum(np.cos(np.radians(aoi)), 0) / np.maximum(cos_zenith, 0.05)
    return anisotropy * beam_ratio, (1 - anisotropy) * (1 - ground_share(tilt_deg))


def shadow_band_factor(width_over_radius: float, latitude: float, declination: Array) -> Array:
    """1/(1 − X), with X = (2b/πr)·cos³δ·(ωs·sin φ·sin δ + cos φ·cos δ·sin ωs) (Drummond)."""
    phi, delta = np.radians(latitude), np.radians(declination)
    sunset = np.arccos(np.clip(-np.tan(phi) * np.tan(delta), -1, 1))
    path = sunset * np.sin(phi) * np.sin(delta) + np.cos(phi) * np.cos(delta) * np.sin(sunset)
    return 1 / (1 - 2 * width_over_radius / np.pi * np.cos(delta) ** 3 * path)


def clear_irradiance(height: Array, slant: Array, with_diffuse: bool) -> Array:
    """Roughly, on a plane. `height` and `slant` are the cosines of zenith angle and incidence, and not below 0."""
    return clear_dni(height) * slant + with_diffuse * 110 * height**0.6


def air_radiation(t_amb: Number) -> Array:
    """σ·Ta⁴ in W/m², for Ta in °C."""
    return np.asarray(5.670374419e-8 * (t_amb + 273.15) ** 4)


def sky_longwave(t_amb: Array, cloud: Array) -> Array:
    """On the horizontal: Swinbank's clear sky, and clouds that radiate as the air does (Crawford and Duchon)."""
    clear = np.minimum(9.365e-6 * (t_amb + 273.15) ** 2, 1)
    return (cloud + (1 - cloud) * clear) * air_radiation(t_amb)


def dew_point(t_amb: Array, rh_percent: Array) -> Array:
    """In °C, by the Magnus formula."""
    gamma = np.log(np.clip(rh_percent, 1, 100) / 100) + 17.62 * t_amb / (243.12 + t_amb)
    return 243.12 * gamma / (17.62 - gamma)


def humid_sky_emissivity(t_dew: Array) -> Array:
    """Of a clear sky, after Berdahl and Martin."""
    return np.minimum(0.711 + 0.56 * t_dew / 100 + 0.73 * (t_dew / 100) ** 2, 1)


def erbs_share(clearness: Number) -> Array:
    """The diffuse share of global horizontal irradiance, after Erbs, Klein and Duffie."""
    middle = np.polynomial.polynomial.polyval(clearness, (0.9511, -0.1604, 4.388, -16.638, 12.336))
    return np.where(
        clearness <= 0.22, 1 - 0.09 * np.maximum(clearness, 0), np.where(clearness <= 0.8, middle, 0.165)
    )
