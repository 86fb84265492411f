"""The wind from the geostrophic wind G down to a height, over flat sea or land.

Speeds are in m/s, lengths in m, and the Coriolis parameter f in 1/s. Constants are Python floats, so that
float32 arrays stay so. Source: POWER, chapter 5.
"""

import math
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array
from windatlas.science.atmosphere import STANDARD_AIR_DENSITY
from windatlas.science.profile import VON_KARMAN

GRAVITY = 9.81
COASTAL_REACH = 50_000.0  # the longest fetch over which the land is felt
_DRAG_A, _DRAG_B = 1.8, 4.5
_CHARNOCK = 0.018
_ROUGHNESS_LIMITS = (1e-6, 0.1)
_STABILITY_LIMITS = (-10.0, 1.0)  # of z / L; the stable form runs away beyond
_CALM = 0.01  # the least G, which keeps ln u* finite
_DRY_LAPSE_RATE = 0.0098  # K/m
_SCREEN_HEIGHT = 2  # of the air temperature
_SEA_HEAT_FLUX, _SEA_HEAT_FLUX_RMS = 15, 30  # W/m2, upward
_MEAN_TEMPERATURE, _HEAT_CAPACITY = 288, 1005  # K, J/(kg K)

# Van Wijk et al. (1990), by 1 / L: the edges are L = -200, -1000, 1000 and 200.
STABILITY_CLASSES = ("very unstable", "unstable", "near-neutral", "stable", "very stable")
_CLASS_EDGES = (-1 / 200, -1 / 1000, 1 / 1000, 1 / 200)


class SurfaceLayer(NamedTuple):
    """What fixes the wind profile: u* in m/s, z0 in m, and 1 / L in 1/m, which is None in neutral air.

    L is the Obukhov length.
    """

    friction_velocity: Array
    roughness: Array
    inverse_length: Array | None = None


def charnock(friction_velocity: Array) -> Array:
    """Compute the sea's roughness length in m by Charnock's relation z0 = 0.018 u*^2 / g, for u* in m/s."""
    return np.asarray((_CHARNOCK / GRAVITY * friction_velocity**2).clip(*_ROUGHNESS_LIMITS))


def wave_roughness(height: Array, peak_period: Array, depth: float | None = None) -> Array:
    """Compute the sea's roughness length from its waves.

    z0 = 1200 Hs (Hs / Lp)^4.5, with Lp the wavelength at the spectrum's peak. Source: Taylor and Yelland (2001).

    Parameters
    ----------
    height
        The significant wave height Hs, in m.
    peak_period
        The peak period, in s.
    depth
        The water depth in m. Default: deep water.

    Returns
    -------
    Array
        The roughness length z0, in m.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        wavenumber = _wavenumber(peak_period, depth)
        steepness = height * wavenumber / (2 * math.pi)
        return np.asarray((1200 * height * steepness**4.5).clip(*_ROUGHNESS_LIMITS))


def _wavenumber(period: Array, depth: float | None) -> Array:
    """Solve the dispersion relation w^2 = g k tanh(k d) for k in 1/m, by Newton's method."""
    in_deep_water = (2 * math.pi / period) ** 2 / GRAVITY
    if not depth:
        return in_deep_water
    k = in_deep_water / np.sqrt(np.tanh(in_deep_water * depth))
    for _ in range(3):
        tanh = np.tanh(k * depth)
        k = k - (k * tanh - in_deep_water) / (tanh + k * depth * (1 - tanh**2))
    return np.asarray(k)


def drag_law(geostrophic: Array, coriolis: Array, roughness: Array) -> SurfaceLayer:
    """Solve the geostrophic drag law for the friction velocity in neutral air.

    G = (u* / kappa) sqrt((ln(u* / (|f| z0)) - 1.8)^2 + 4.5^2). Source: POWER, chapter 5.

    Parameters
    ----------
    geostrophic
        The geostrophic speed G, in m/s.
    coriolis
        The Coriolis parameter f, in 1/s.
    roughness
        The roughness length z0, in m. Where it is NaN, it follows `charnock`.

    Returns
    -------
    SurfaceLayer
        The friction velocity u*, and the roughness that was used.
    """
    kappa_g = VON_KARMAN * np.maximum(geostrophic, _CALM)
    abs_coriolis = np.abs(coriolis)
    follows_wind = np.isnan(roughness)
    friction = kappa_g / 15  # a first guess; each round gains more than a digit
    for _ in range(7 if follows_wind.any() else 4):
        if follows_wind.any():
            roughness = np.where(follows_wind, charnock(friction), roughness)
        log_term = np.log(friction * (math.exp(-_DRAG_A) / (abs_coriolis * roughness)))
        friction = kappa_g / np.sqrt(log_term * log_term + _DRAG_B**2)
    return SurfaceLayer(friction, roughness)


def turn_to_surface(
    u: Array, v: Array, geostrophic: Array, layer: SurfaceLayer, coriolis: Array
) -> tuple[Array, Array]:
    """Turn the geostrophic vector (u, v) towards low pressure, by the angle with sin(angle) = 4.5 u* / (kappa G).

    The components and the speed `geostrophic` are in m/s. The vector keeps its length.
    """
    sin = np.minimum(layer.friction_velocity * (_DRAG_B / VON_KARMAN) / np.maximum(geostrophic, _CALM), 1)
    cos = np.sqrt(1 - sin * sin)
    sin *= np.sign(coriolis)
    return u * cos - v * sin, v * cos + u * sin


def psi(stability: Array) -> Array:
    """Compute the stability correction of the wind profile, for `stability` = z / L.

    It is -5 z / L in stable air, and else has the Businger-Dyer form. Source: POWER, 5.3 to 5.5.
    """
    bounded = np.clip(stability, *_STABILITY_LIMITS)
    x = np.sqrt(np.sqrt(1 - 16 * np.minimum(bounded, 0)))
    unstable = np.log((1 + x) ** 2 * (1 + x * x) / 8) - 2 * np.arctan(x) + math.pi / 2
    return np.asarray(np.where(bounded >= 0, -5 * bounded, unstable))


def _psi_heat(stability: Array) -> Array:
    """Compute what `psi` does, for the profile of temperature. Source: Dyer (1974)."""
    bounded = np.clip(stability, *_STABILITY_LIMITS)
    unstable = 2 * np.log((1 + np.sqrt(1 - 16 * np.minimum(bounded, 0))) / 2)
    return np.asarray(np.where(bounded >= 0, -5 * bounded, unstable))


def inverse_obukhov_length(layer: SurfaceLayer, air_temperature: Array, sea_temperature: Array) -> Array:
    """Compute the stability from the difference between the temperatures of air and sea.

    1 / L = kappa g theta* / (u*^2 T), with theta* = kappa (theta(2 m) - T_sea) / (ln(2 / z0) - psi_heat(2 / L)).

    Parameters
    ----------
    layer
        The neutral surface layer.
    air_temperature, sea_temperature
        The temperatures at 2 m and of the sea's surface, in K. Where one is missing, the result is neutral.

    Returns
    -------
    Array
        The inverse of the Obukhov length L, in 1/m.
    """
    difference = air_temperature + _DRY_LAPSE_RATE * _SCREEN_HEIGHT - sea_temperature
    buoyancy = np.nan_to_num(VON_KARMAN**2 * GRAVITY * difference / (layer.friction_velocity**2 * air_temperature))
    neutral_profile = np.log(_SCREEN_HEIGHT / layer.roughness)
    inverse_length = buoyancy / neutral_profile
    for _ in range(4):
        inverse_length = buoyancy / np.maximum(neutral_profile - _psi_heat(_SCREEN_HEIGHT * inverse_length), 1)
    return np.asarray(inverse_length)


def stability_class(inverse_length: Array) -> Array:
    """Give the index in STABILITY_CLASSES of each 1 / L, which is in 1/m."""
    return np.digitize(inverse_length, _CLASS_EDGES)


def speed_at(height: float, layer: SurfaceLayer, geostrophic: Array) -> Array:
    """Compute the speed in m/s at a height z in m, from the logarithmic profile.

    U = (u* / kappa) (ln(z / z0) - psi(z / L)), and at most the `geostrophic` speed. Source: POWER, chapter 5.
    """
    shape = np.log(height / layer.roughness)
    if layer.inverse_length is not None:
        shape = np.maximum(shape - psi(height * layer.inverse_length), 0)
    return np.asarray(np.minimum(layer.friction_velocity * (shape / VON_KARMAN), geostrophic))


def height_of_least_variance(geostrophic: Array, coriolis: Array, roughness: Array) -> Array:
    """Compute the height in m at which stability moves the wind least: z_m = 0.002 z0 (G / (|f| z0))^0.9."""
    return np.asarray(0.002 * roughness * (geostrophic / (np.abs(coriolis) * roughness)) ** 0.9)


def mean_stability_factor(height: float, mean_geostrophic: Array, coriolis: Array, roughness: Array) -> Array:
    """Compute what a climate of heat fluxes over sea does to the neutral speed, after WAsP.

    U / U0 = 1 + (dU(z_m) / U0(z_m)) (z / z_m) ln(z_m / z0) / ln(z / z0) + du* / u*. The flux is 15 W/m2 upward,
    plus and minus 0.6 of its rms of 30; dU(z_m) is the mean of their two profile corrections; and the mean
    flux changes u* by du* / u* = 1.65 g H / (|f| T rho cp G^2). Source: POWER, 5.3.2.1.

    Parameters
    ----------
    height
        The height z, in m.
    mean_geostrophic, coriolis, roughness
        The mean of G in m/s, f in 1/s and z0 in m, as for `drag_law`.

    Returns
    -------
    Array
        The factor U / U0, held within 0.8 and 1.2.
    """
    friction, roughness, _ = drag_law(mean_geostrophic, coriolis, roughness)
    z_m = height_of_least_variance(mean_geostrophic, coriolis, roughness)
    buoyancy_per_watt = GRAVITY / (_MEAN_TEMPERATURE * STANDARD_AIR_DENSITY * _HEAT_CAPACITY)

    def profile_correction(heat_flux: float) -> Array:
        return -psi(-z_m * VON_KARMAN * buoyancy_per_watt * heat_flux / friction**3)

    swing = 0.6 * _SEA_HEAT_FLUX_RMS
    at_z_m = (profile_correction(_SEA_HEAT_FLUX + swing) + profile_correction(_SEA_HEAT_FLUX - swing)) / 2
    profile_change = at_z_m * height / z_m / np.log(height / roughness)
    friction_change = 1.65 * buoyancy_per_watt * _SEA_HEAT_FLUX / (np.abs(coriolis) * mean_geostrophic**2)
    # It is a small perturbation only while the mean G is over 5 m/s or so.
    return np.asarray((1 + profile_change + friction_change).clip(0.8, 1.2))


def share_of_land_profile(height: float, fetch: Array, inverse_length: Array | None) -> Array:
    """Compute how far the wind off a coast still has the land's profile.

    The sea's internal boundary layer is 0.2 x^(0.78 - 0.33 z / L) high, for the fetch x and z = 10 m.
    Source: Bergstrom et al. (1988).

    Parameters
    ----------
    height
        The height of the wind, in m.
    fetch
        The distance x to the land upwind, in m.
    inverse_length
        1 / L in 1/m, or None in neutral air.

    Returns
    -------
    Array
        0 within the layer, 1 above it, and linear in ln z over 10 % of its height to either side.
    """
    stability = 0 if inverse_length is None else np.clip(10 * inverse_length, -1, 1)
    top = 0.2 * np.maximum(fetch, 1e-3) ** (0.78 - 0.33 * stability)
    share = (np.log(height / (0.9 * top)) / math.log(1.1 / 0.9)).clip(0, 1)
    return np.asarray(share * (fetch < COASTAL_REACH))
