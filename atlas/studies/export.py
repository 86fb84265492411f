"""A place or an area of an atlas, in the formats of other programs."""

import os
from collections.abc import Sequence

from windatlas.core.errors import InputError
from windatlas.exports import netcdf, text, wrg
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
    grid = grid_of(atlas)
    if latitude is not None and longitude is not None:
        if bounds is not None:
            raise InputError("Give a place (--lat and --lon) or an area (--bounds), not both.")
        place = Place.of(atlas, latitude, longitude, height)
        if suffix != ".wrg":
            return _export_place(place, file, suffix)
        box = Box(range(place.cell.row, place.cell.row + 1), range(place.cell.column, place.cell.column + 1))
    elif latitude is not None or longitude is not None or suffix in (".csv", ".tab"):
        raise InputError("A place needs both --lat and --lon. An area needs neither, and goes to .nc or .wrg.")
    else:
        box = box_within(grid, bounds)

    if suffix == ".nc":
        height = None if height is None else checked_height(atlas, height)
        netcdf.write_netcdf(netcdf.area_dataset(atlas, box, height), file)
        at = "every height" if height is None else f"{height:g} m"
        return f"Wrote {file}: the layers of {len(box.columns)} x {len(box.rows)} cells at {at}."
    height, points = checked_height(atlas, height), wrg.metric_grid(grid.crop(box), crs, resolution)
    file.replace(wrg.wrg_text(atlas, box, height, points).encode())
    return (
        f"Wrote {file}: {points.nx} x {points.ny} points {points.dx:g} m apart at {height:g} m. The file cannot name "
        f"its CRS, which is {wording.crs_name(points.crs)}."
    )


def _export_place(place: Place, file: Location, suffix: str) -> str:
    cell, attributes = place.cell, place.atlas.layers.attrs
    if suffix == ".csv":
        file.replace(text.csv_text(place.stored_series()).encode())
    elif suffix == ".nc":
        netcdf.write_netcdf(
            netcdf.series_dataset(place.stored_series(), cell.latitude, cell.longitude, attributes), file
        )
    else:
        if "wind_rose" not in place.atlas.layers:
            raise InputError("A .tab file needs wind direction, and this atlas has none. Write .csv or .nc instead.")
        rose = place.layers["wind_rose"].values
        if place.is_interpolated and place.series:  # a blend of two roses is wider than the rose between them
            rose = place.series.climate(len(rose)).rose[0]
        title = "; ".join(filter(None, [attributes["title"], str(place.axis), attributes.get("attribution")]))
        file.replace(text.tab_text(rose, cell.latitude, cell.longitude, place.height, title).encode())
    return (
        f"Wrote {file}: {place.axis} at {place.height:g} m, from the cell centred on "
        f"{wording.position(cell.latitude, cell.longitude)}, {cell.distance_km:.1f} km away."
    )
