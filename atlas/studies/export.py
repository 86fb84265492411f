"""A place or an area of an atlas, in the formats of other programs."""

import os
from collections.abc import Sequence

from windatlas.core.errors import InputError
from windatlas.exports import netcdf, text, wrg, wrg_points
from windatlas.geo.grid import Box
from windatlas.render import wording
from windatlas.render.output import output_file
from windatlas.storage.location import Location
from windatlas.store.atlas import Atlas, grid_of
from windatlas.store.selection import box_within, checked_height
from windatlas.studies.place import Place

SUFFIXES = (".csv", ".nc", ".tab", ".wrg")


def export(
    atlas: Atlas,
    path: str | os.PathLike[str],
    latitude: float | None = None,
    longitude: float | None = None,
    height: float | None = None,
    bounds: Sequence[float] | None = None,
    crs: str | None = None,
    resolution: float | None = None,
) -> str:
    """Write the format that the suffix names, and say what the file holds."""
    file, suffix = output_file(path, SUFFIXES)
    if suffix != ".wrg" and (crs is not None or resolution is not None):
        raise InputError(f"A CRS and a resolution are for .wrg only. Leave them out for {suffix}.")
    if latitude is not None and longitude is not None:
        if bounds is not None:
            raise InputError("Give a place (--lat and --lon) or an area (--bounds), not both.")
        place = Place.of(atlas, latitude, longitude, height)
        if suffix != ".wrg":
            return _write_place(place, file, suffix)
        row, column = place.cell.row, place.cell.column
        box = Box(rows=range(row, row + 1), columns=range(column, column + 1))
    elif latitude is not None or longitude is not None or suffix in (".csv", ".tab"):
        raise InputError("A place needs both --lat and --lon. An area needs neither, and goes to .nc or .wrg.")
    else:
        box = box_within(grid_of(atlas), bounds)
    if suffix == ".nc":
        return _write_layers(atlas, box, height, file)
    return _write_resource_grid(atlas, box, height, file, crs=crs, resolution=resolution)


def _write_place(place: Place, file: Location, suffix: str) -> str:
    cell = place.cell
    if suffix == ".csv":
        file.replace(text.csv_text(place.stored_series()).encode())
    elif suffix == ".nc":
        series = netcdf.series_dataset(place.stored_series(), cell.latitude, cell.longitude, place.atlas.layers.attrs)
        netcdf.write_netcdf(series, file)
    else:
        file.replace(_tab_text(place).encode())
    return (
        f"Wrote {file}: {place.axis} at {place.height:g} m, from the cell centred on "
        f"{wording.position(cell.latitude, cell.longitude)}, {cell.distance_km:.1f} km away."
    )


def _tab_text(place: Place) -> str:
    if "wind_rose" not in place.atlas.layers:
        raise InputError("A .tab file needs wind direction, and this atlas has none. Write .csv or .nc instead.")
    rose = place.layers["wind_rose"].values
    if place.is_interpolated and place.series:  # a blend of two roses is wider than the rose between them
        rose = place.series.climate(sectors=len(rose)).rose[0]
    attributes = place.atlas.layers.attrs
    title = "; ".join(part for part in (attributes["title"], str(place.axis), attributes.get("attribution")) if part)
    return text.tab_text(rose, place.cell.latitude, place.cell.longitude, place.height, title)


def _write_layers(atlas: Atlas, box: Box, height: float | None, file: Location) -> str:
    if height is not None:
        height = checked_height(atlas, height)
    netcdf.write_netcdf(netcdf.area_dataset(atlas, box, height), file)
    heights = "every height" if height is None else f"{height:g} m"
    return f"Wrote {file}: the layers of {len(box.columns)} x {len(box.rows)} cells at {heights}."


def _write_resource_grid(
    atlas: Atlas, box: Box, height: float | None, file: Location, *, crs: str | None, resolution: float | None
) -> str:
    height = checked_height(atlas, height)
    points = wrg_points.metric_grid(grid_of(atlas).crop(box), crs, resolution)
    file.replace(wrg.wrg_text(atlas, box, height, points).encode())
    return (
        f"Wrote {file}: {points.nx} x {points.ny} points {points.dx:g} m apart at {height:g} m. The file cannot name "
        f"its CRS, which is {wording.crs_name(points.crs)}."
    )
