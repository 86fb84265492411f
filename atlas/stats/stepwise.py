"""What is computed for each time step by itself: the speed at another height, and a turbine's power."""

import numbers
import os
from collections.abc import Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.core.units import conversion
from windatlas.layers import declaration
from windatlas.science import profile
from windatlas.science.atmosphere import standard_density_speed
from windatlas.science.energy import PowerCurve
from windatlas.stats.inputs import TIME, Labelled, TimeSeries, checked_values, stated_units
from windatlas.tables.power_curves import Turbine, check_rotor, load_turbine

HEIGHT = declaration.HEIGHT.name
SPEED_ATTRIBUTES = {"standard_name": "wind_speed", "long_name": "Wind speed", "units": declaration.SPEED}
TurbineLike: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | Turbine | PowerCurve"

_POWER_ATTRIBUTES = {"long_name": "Gross power", "units": "MW"}
_HEIGHT_RANGE = (1, 1000)  # m, as for an atlas
_SHEAR_RANGE = (-0.2, 0.6)  # as for the setting shear_exponent


def at_height(
    speed: "Labelled | pd.DataFrame",
    height: float | Sequence[float],
    *,
    shear_exponent: float | None = None,
    from_height: float | None = None,
) -> Labelled:
    """Bring wind speeds to another height, at each time step.

    Between two levels the speed is linear in ln z. Beyond the outermost it follows the power law
    U(z) = U(z1) (z / z1)^alpha through the nearest two, with alpha held within -0.2 and 0.5
    (Wijnant et al., 2014, KNMI TR-343, section 1.2). A gap at either of the two levels gives a gap.

    Parameters
    ----------
    speed
        Wind speed in m/s, or in the units of its attribute ``units``: a DataArray with a dimension ``height``, a
        DataFrame whose columns are the heights, or the speed at a single height.
    height
        The height wanted, in m above the surface. Several give a dimension ``height``.
    shear_exponent
        The exponent alpha, for speeds at a single height.
    from_height
        That single height in m, where `speed` has no coordinate ``height``.

    Returns
    -------
    xarray.DataArray or pandas.Series
        ``wind_speed`` in m/s, at the times of `speed`. It is a Series for one height from a pandas object.

    Examples
    --------
    >>> at_height(series.wind_speed, 150)
    >>> at_height(mast["speed_80m"], 120, from_height=80, shear_exponent=0.14)
    """
    wanted = _checked_heights(height, "height")
    is_table = isinstance(speed, pd.DataFrame) or HEIGHT in getattr(getattr(speed, "index", None), "names", ())
    if is_table:
        speed, index = _table_as_data_array(speed)
    levels = _levels(speed, from_height)
    _check_shear(levels, wanted, shear_exponent)
    if wanted.max() > 2 * levels.max():
        warn(f"{wanted.max():g} m is extrapolated from a top level of {levels.max():g} m, over twice as high.")

    # Only the levels that are needed are read.
    ascending = np.argsort(levels)
    needed = ascending[
        sorted({level for target in wanted.flat for level in profile.bracket(levels[ascending], target)})
    ]
    has_levels = isinstance(speed, xr.DataArray) and HEIGHT in speed.dims
    record = TimeSeries.of(speed.isel({HEIGHT: needed}) if has_levels else speed, "speed")
    known = record.values.drop_vars(HEIGHT, errors="ignore")
    known = known if has_levels else known.expand_dims(HEIGHT)
    results = [
        xr.apply_ufunc(
            partial(_speed_at, levels=levels[needed], height=target, shear_exponent=shear_exponent or 0.0),
            known,
            input_core_dims=[[HEIGHT]],
            dask="parallelized",
            output_dtypes=[known.dtype],
            dask_gufunc_kwargs={"allow_rechunk": True},
            keep_attrs=True,
        )
        for target in wanted.ravel().tolist()
    ]
    result = xr.concat(results, HEIGHT) if wanted.ndim else results[0]
    result = result.assign_coords({HEIGHT: ((HEIGHT,) * wanted.ndim, wanted, dict(declaration.HEIGHT.attributes))})
    if is_table:
        record = TimeSeries(record.name, pd.Series(np.nan, index), record.values, record.seconds, record.calendar)
    return record.labelled(result, "wind_speed", SPEED_ATTRIBUTES)


def _speed_at(speed: Array, levels: Array, height: float, shear_exponent: float) -> Array:
    return np.asarray(profile.wind_at_height(levels, np.moveaxis(speed, -1, 0)[:, None], height, shear_exponent)[0])


def _table_as_data_array(table: Any) -> tuple[xr.DataArray, Any]:
    """Turn a DataFrame with a column for each height, or a Series with an index level of heights, into an array."""
    frame = table if isinstance(table, pd.DataFrame) else table.unstack(HEIGHT)
    if not len(frame.columns) or not all(isinstance(column, numbers.Real) for column in frame.columns):
        raise InputError(
            f"The columns of `speed` must be heights in m, and are {list(frame.columns)[:8]}. "
            'Rename them, as in frame[["ws80", "ws100"]].set_axis([80, 100], axis=1).'
        )
    frame = frame.copy(deep=False)
    frame.attrs = table.attrs
    columns = [TimeSeries.of(column, "speed").values for _, column in frame.items()]
    coordinates = {HEIGHT: np.array(frame.columns, float), TIME: frame.index.rename(TIME)}
    return xr.concat(columns, HEIGHT).assign_coords(coordinates), frame.index


def _checked_heights(heights: object, name: str) -> Array:
    values, (low, high) = np.asarray(heights), _HEIGHT_RANGE
    is_numbers = values.dtype.kind in "fiu" and values.ndim <= 1 and values.size > 0
    if not (is_numbers and ((values >= low) & (values <= high)).all()):
        raise InputError(f"`{name}` is {heights!r}. Give metres above the surface, from {low} to {high}.")
    return values.astype(float)


def heights_of(array: xr.DataArray) -> Array:
    """Read the coordinate ``height`` as (level,), in m."""
    coordinate = array[HEIGHT]
    units = conversion(stated_units(coordinate) or "m", "length")
    if units is None or coordinate.dtype.kind not in "fiu" or coordinate.dims not in ((), (HEIGHT,)):
        raise InputError(
            "The coordinate 'height' of `speed` must give one number for each level, in m above the surface. "
            f"It holds {coordinate.dtype} along {coordinate.dims}, in units of {stated_units(coordinate) or 'm'}."
        )
    levels = np.atleast_1d(coordinate.to_numpy()).astype(float) * units.factor
    if not (levels.size and (levels > 0).all() and np.isfinite(levels).all()) or len(set(levels)) < len(levels):
        raise InputError(
            f"The heights of `speed` are {levels.tolist()}, and must be above zero and differ from each other. "
            "Select such levels."
        )
    return np.asarray(levels)


def _levels(speed: Labelled, from_height: float | None) -> Array:
    """Find the heights at which the speed is known."""
    is_array = isinstance(speed, xr.DataArray)
    if is_array and HEIGHT in speed.coords:
        levels = heights_of(speed)
        if from_height is not None and levels.tolist() != [from_height]:
            raise InputError(f"`speed` has its own heights, {levels.tolist()} m. Leave out `from_height`.")
        return levels
    if is_array and HEIGHT in speed.dims:
        raise InputError("The dimension 'height' of `speed` has no values. Add them with .assign_coords(height=...).")
    if from_height is None or np.ndim(from_height):
        TimeSeries.of(speed, "speed")  # a wrong type is the more telling fault
        raise InputError(
            "`speed` has no dimension 'height'. Rename its vertical dimension, join several levels along one, or "
            "give the one height that it is for, as in from_height=80, shear_exponent=0.14."
        )
    return _checked_heights(from_height, "from_height").reshape(1)


def _check_shear(levels: Array, wanted: Array, shear_exponent: float | None) -> None:
    low, high = _SHEAR_RANGE
    if shear_exponent is None:
        if len(levels) == 1 and profile.heights_outside(levels.tolist(), wanted.ravel().tolist()):
            raise InputError(
                f"`speed` has only the height {levels[0]:g} m, so its shear is not known. Give two heights or more, "
                "or `shear_exponent`, such as 0.1 at sea or 0.2 over open land."
            )
    elif len(levels) > 1:
        raise InputError(
            "`speed` has several heights, which give the shear. Select one, or leave out `shear_exponent`."
        )
    elif not (isinstance(shear_exponent, numbers.Real) and low <= shear_exponent <= high):
        raise InputError(f"`shear_exponent` is {shear_exponent!r}. Give a number from {low:g} to {high:g}.")


def power(speed: Labelled, turbine: TurbineLike, air_density: "Labelled | float | None" = None) -> Labelled:
    """Look up a turbine's gross power at each time step, without wakes or any other loss.

    The power is P(U (rho / 1.225)^(1/3)). The curve P is linear between its points, and zero outside them.

    Parameters
    ----------
    speed
        Wind speed at the hub in m/s, or in the units of its attribute ``units``.
    turbine
        The name of a reference turbine, as `windatlas.turbines` lists them, or a power curve as a file or a DataFrame.
    air_density
        The density rho at the hub in kg m-3: a number, a map or a series. Default: 1.225.

    Returns
    -------
    xarray.DataArray or pandas.Series
        ``power`` in MW, at the times of `speed`. It is NaN where the speed or the density is.

    Examples
    --------
    >>> power(at_height(series.wind_speed, 150), "IEA-15MW").mean("time")
    """
    record, model = TimeSeries.of(speed, "speed"), load_turbine(turbine)
    density = () if air_density is None else (checked_density(air_density, record).reset_coords(drop=True),)
    hub = record.values.coords.get(HEIGHT)
    if hub is not None and not hub.dims and hub.dtype.kind in "fiu" and stated_units(hub) in ("", "m"):
        check_rotor(model, float(hub))
    megawatts = xr.apply_ufunc(
        partial(_megawatts, model.curve),
        record.values,
        *density,
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"allow_rechunk": True},
        keep_attrs=True,
    )
    return record.labelled(megawatts, "power", _POWER_ATTRIBUTES | {"turbine": model.curve.name})


def _megawatts(curve: PowerCurve, speed: Array, density: Array | None = None) -> Array:
    return curve(speed if density is None else standard_density_speed(speed, density)) / 1000


def checked_density(air_density: "Labelled | float", record: TimeSeries) -> xr.DataArray:
    """Check a density, which may be a number or a map, or else is matched to the record's times."""
    if isinstance(air_density, numbers.Real):
        if np.isnan(float(air_density)):
            raise InputError("`air_density` is NaN. Give a number in kg m-3, or leave it out for 1.225.")
        air_density = xr.DataArray(float(air_density))
    if not isinstance(air_density, xr.DataArray) or TIME in air_density.dims:
        return record.companion(air_density, "air_density", "density")
    if extra := [name for name in air_density.dims if name not in record.values.dims]:
        raise InputError(
            f"`air_density` has the dimension {extra[0]!r}, which `speed` lacks. Select one value of it, or name it "
            "'time' if it is one."
        )
    record.require_same_places(air_density, "`air_density`")
    return checked_values(air_density.drop_vars(TIME, errors="ignore"), "air_density", "density")
