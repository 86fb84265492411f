"""From the geostrophic wind G down to the wind at a height, over flat sea or land.

Speeds are in m/s, lengths in m, and the Coriolis parameter f in 1/s. Constants are Python floats, so that
float32 arrays stay so. Source: Watson et al. (2001), POWER, chapter 5.
"""

import math
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array
from windatlas.science.density import STANDARD_AIR_DENSITY
from windatlas.science.shear import VON_KARMAN

GRAVITY = 9.81
_A, _B = 1.8, 4.5
_CHARNOCK = 0.018
_ROUGHNESS_LIMITS = (1e-6, 0.1)
_STABILITY_LIMITS = (-10.0, 1.0)  # of z / L; the stable form runs away beyond
_CALM = 0.01
COASTAL_REACH = 50_000.0

# Van Wijk et al. (1990), by 1 / L: the edges are L = -200, -1000, 1000 and 200.
STABILITY_CLASSES = ("very unstable", "unstable", "near-neutral", "stable", "very stable")
_CLASS_EDGES = (-1 / 200, -1 / 1000, 1 / 1000, 1 / 200)


class SurfaceLayer(NamedTuple):
    """`inverse_length` is 1 / L; None is neutral."""

    friction_velocity: Array
    roughness: Array
    inverse_length: Array | None = None


def charnock(friction_velocity: Array) -> Array:
    """z0 = 0.018 u*^2 / g"""
    return np.asarray((_CHARNOCK / GRAVITY * friction_velocity**2).clip(*_ROUGHNESS_LIMITS))


def wave_roughness(height: Array, peak_period: Array, depth: float | None = None) -> Array:
    """z0 = 1200 Hs (Hs / Lp)^4.5, with Lp the wavelength at the peak; deep water without a `depth`.

    Source: Taylor and Yelland (2001). Lp solves w^2 = g k tanh(k d).
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        number = deep = (2 * math.pi / peak_period) ** 2 / GRAVITY
        if depth:
            number = deep / np.sqrt(np.tanh(deep * depth))
            for _ in range(3):  # Newton's method
                tanh = np.tanh(number * depth)
                number = number - (number * tanh - deep) / (tanh + number * depth * (1 - tanh**2))
        return np.asarray((1200 * height * (height * number / (2 * math.pi)) ** 4.5).clip(*_ROUGHNESS_LIMITS))


def drag_law(geostrophic: Array, coriolis: Array, roughness: Array) -> SurfaceLayer:
    """Solve G = (u* / kappa) sqrt((ln(u* / (|f| z0)) - 1.8)^2 + 4.5^2). Where `roughness` is NaN it is Charnock's."""
    driving, rate = VON_KARMAN * np.maximum(geostrophic, _CALM), np.abs(coriolis)
    follows_wind = np.isnan(roughness)
    friction, own = driving / 15, roughness
    for _ in range(7 if follows_wind.any() else 4):  # each round gains more than a digit
        if follows_wind.any():
            own = np.where(follows_wind, charnock(friction), roughness)
        term = np.log(friction * (math.exp(-_A) / (rate * own)))
        friction = driving / np.sqrt(term * term + _B**2)
    return SurfaceLayer(friction, own)


def turned(u: Array, v: Array, geostrophic: Array, layer: SurfaceLayer, coriolis: Array) -> tuple[Array, Array]:
    """The geostrophic vector turned towards low pressure, by sin(angle) = 4.5 u* / (kappa G)."""
    sin = np.minimum(layer.friction_velocity * (_B / VON_KARMAN) / np.maximum(geostrophic, _CALM), 1)
    cos = np.sqrt(1 - sin * sin)
    sin *= np.sign(coriolis)
    return u * cos - v * sin, v * cos + u * sin


def psi(stability: Array) -> Array:
    """The correction for z / L: -5 z / L if stable, else the Businger-Dyer form (POWER 5.3 to 5.5)."""
    bounded = np.clip(stability, *_STABILITY_LIMITS)
    x = np.sqrt(np.sqrt(1 - 16 * np.minimum(bounded, 0)))
    unstable = np.log((1 + x) ** 2 * (1 + x * x) / 8) - 2 * np.arctan(x) + math.pi / 2
    return np.asarray(np.where(bounded >= 0, -5 * bounded, unstable))


def inverse_obukhov_length(layer: SurfaceLayer, air_temperature: Array, sea_temperature: Array) -> Array:
    """1 / L = kappa g theta* / (u*^2 T), with theta* = kappa (theta(2 m) - T_sea) / (ln(2 / z0) - psi_h).

    Temperatures are in K; where one is missing the result is neutral. psi_h is Dyer's (1974).
    """
    difference = air_temperature + 0.0098 * 2 - sea_temperature
    buoyancy = np.nan_to_num(VON_KARMAN**2 * GRAVITY * difference / (layer.friction_velocity**2 * air_temperature))
    neutral = np.log(2 / layer.roughness)
    inverse = buoyancy / neutral
    for _ in range(4):
        stability = np.clip(2 * inverse, *_STABILITY_LIMITS)
        correction = np.where(
            stability >= 0, -5 * stability, 2 * np.log((1 + np.sqrt(1 - 16 * np.minimum(stability, 0))) / 2)
        )
        inverse = buoyancy / np.maximum(neutral - correction, 1)
    return np.asarray(inverse)


def stability_class(inverse_length: Array) -> Array:
    """The index in STABILITY_CLASSES."""
    return np.digitize(inverse_length, _CLASS_EDGES)


def speed_at(height: float, layer: SurfaceLayer, geostrophic: Array) -> Array:
    """U = (u* / kappa) (ln(z / z0) - psi(z / L)), and at most G."""
    shape = np.log(height / layer.roughness)
    if layer.inverse_length is not None:
        shape = np.maximum(shape - psi(height * layer.inverse_length), 0)
    return np.asarray(np.minimum(layer.friction_velocity * (shape / VON_KARMAN), geostrophic))


def height_of_least_variance(geostrophic: Array, coriolis: Array, roughness: Array) -> Array:
    """z_m = 0.002 z0 (G / (|f| z0))^0.9"""
    return np.asarray(0.002 * roughness * (geostrophic / (np.abs(coriolis) * roughness)) ** 0.9)


def mean_stability_factor(height: float, mean_geostrophic: Array, coriolis: Array, roughness: Array) -> Array:
    """What a climate of heat fluxes over sea does to the neutral speed, after WAsP (POWER 5.3.2.1).

    U / U0 = 1 + (dU(z_m) / U0(z_m)) (z / z_m) ln(z_m / z0) / ln(z / z0) + du* / u*. The flux is 15 W/m2 upward,
    plus and minus 0.6 of its rms of 30; dU(z_m) is the mean of their two profile corrections; and the mean
    flux changes u* by du* / u* = 1.65 g H / (|f| T rho cp G^2).
    """
    friction, roughness, _ = drag_law(mean_geostrophic, coriolis, roughness)
    least = height_of_least_variance(mean_geostrophic, coriolis, roughness)
    buoyancy_per_watt = GRAVITY / (288 * STANDARD_AIR_DENSITY * 1005)
    fluxes = 15 + 0.6 * 30, 15 - 0.6 * 30
    corrections = [-psi(-least * VON_KARMAN * buoyancy_per_watt * flux / friction**3) for flux in fluxes]
    of_friction = 1.65 * buoyancy_per_watt * 15 / (np.abs(coriolis) * mean_geostrophic**2)
    factor = 1 + (corrections[0] + corrections[1]) / 2 * height / least / np.log(height / roughness) + of_friction
    return np.asarray(factor.clip(0.8, 1.2))  # it is a small perturbation only while the mean G is over 5 m/s or so


def share_of_land_profile(height: float, fetch: Array, inverse_length: Array | None) -> Array:
    """0 within the sea's internal boundary layer, 1 above it, and linear in ln z over 10 % to either side.

    Its height is 0.2 x^(0.78 - 0.33 z / L), for the fetch x and z = 10 m (Bergstrom et al., 1988).
    """
    stability = 0 if inverse_length is None else np.clip(10 * inverse_length, -1, 1)
    top = 0.2 * np.maximum(fetch, 1e-3) ** (0.78 - 0.33 * stability)
    share = (np.log(height / (0.9 * top)) / math.log(1.1 / 0.9)).clip(0, 1)
    return np.asarray(share * (fetch < COASTAL_REACH))
