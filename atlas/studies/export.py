"""A place or an area of an atlas, in the formats of other programs."""

import os
from collections.abc import Mapping, Sequence
from numbers import Integral

from windatlas.core import wording
from windatlas.core.errors import InputError
from windatlas.core.objects import flattened
from windatlas.core.options import option
from windatlas.exports import contours, netcdf, raster, text, wrg
from windatlas.exports.raster import LayerMap, Region
from windatlas.geo.crs import crs_name
from windatlas.geo.grid import Box
from windatlas.published.atlas import Atlas, grid_of
from windatlas.published.selection import box_within, checked_height
from windatlas.render.layer_choice import Selection
from windatlas.render.page import output_file
from windatlas.storage.location import Location
from windatlas.studies.place import Place

_WINDIO, _GEOTIFF = (".yaml", ".yml"), (".tif", ".tiff")
_OF_A_PLACE = (".csv", ".tab", *_WINDIO)
_OF_EITHER = (".nc", ".wrg")
_OF_A_LAYER = (*_GEOTIFF, ".geojson")
SUFFIXES = (*_OF_A_PLACE, *_OF_EITHER, *_OF_A_LAYER)
_FORMATS_OF_OPTION = {
    "latitude": _OF_A_PLACE + _OF_EITHER,
    "longitude": _OF_A_PLACE + _OF_EITHER,
    "bounds": _OF_EITHER + _OF_A_LAYER,
    "crs": (".wrg", *_GEOTIFF),
    "resolution": (".wrg", *_GEOTIFF),
    "layer": _OF_A_LAYER,
    "select": _OF_A_LAYER,
    "clip": _OF_A_LAYER,
    "levels": (".geojson",),
    "interval": (".geojson",),
}


def export(
    atlas: Atlas,
    path: str | os.PathLike[str],
    latitude: float | None = None,
    longitude: float | None = None,
    height: float | None = None,
    bounds: Sequence[float] | None = None,
    crs: object = None,
    resolution: float | None = None,
    *,
    layer: str | None = None,
    select: Selection | None = None,
    clip: object = None,
    levels: Sequence[float] | None = None,
    interval: float | None = None,
) -> str:
    """Write the format that the suffix names, and say what the file holds. `windatlas.export` has the parameters."""
    file, suffix = output_file(path, SUFFIXES)
    crs = None if crs is None else f"EPSG:{crs}" if isinstance(crs, Integral) else str(crs)
    options = {
        "latitude": latitude,
        "longitude": longitude,
        "bounds": bounds,
        "crs": crs,
        "resolution": resolution,
        "layer": layer,
        "select": select or None,
        "clip": clip,
        "levels": levels,
        "interval": interval,
    }
    _refuse_options_of_other_formats(options, suffix)
    if suffix in _OF_A_LAYER:
        if layer is None:
            raise InputError(f"A {suffix} file holds one layer. Name it, such as {option('layer', 'mean_wind_speed')}.")
        region = Region.of(grid_of(atlas), bounds, None if clip is None else flattened(clip))
        chosen = LayerMap.of(atlas, layer, height, select or {}, region)
        if suffix in _GEOTIFF:
            return _write_geotiff(chosen, file, crs, resolution)
        return _write_contours(chosen, file, levels, interval)
    both = f"{option('latitude')} and {option('longitude')}"
    if latitude is not None and longitude is not None:
        if bounds is not None:
            raise InputError(f"Give a place ({both}) or an area ({option('bounds')}), not both.")
        place = Place.of(atlas, latitude, longitude, height)
        if suffix != ".wrg":
            return _write_place(place, file, suffix)
        row, column = place.cell.row, place.cell.column
        box = Box(rows=range(row, row + 1), columns=range(column, column + 1))
    elif latitude is not None or longitude is not None or suffix in _OF_A_PLACE:
        raise InputError(f"A place needs both {both}. An area needs neither, and goes to .nc or .wrg.")
    else:
        box = box_within(grid_of(atlas), bounds)
    if suffix == ".nc":
        return _write_layers(atlas, box, height, file)
    return _write_resource_grid(atlas, box, height, file, crs=crs, resolution=resolution)


def _refuse_options_of_other_formats(options: Mapping[str, object], suffix: str) -> None:
    for name, value in options.items():
        formats = _FORMATS_OF_OPTION[name]
        if value is not None and suffix not in formats:
            raise InputError(f"{option(name)} is for {', '.join(formats)} only. Leave it out for {suffix}.")


def _write_place(place: Place, file: Location, suffix: str) -> str:
    cell = place.cell
    if suffix == ".csv":
        file.replace(text.csv_text(place.stored_series()).encode())
    elif suffix == ".nc":
        attributes = dict(place.atlas.layers.attrs)
        if place.is_extrapolated:  # also between two stored heights, for an atlas that is built from this file
            attributes["extrapolated_heights"] = sorted({*attributes.get("extrapolated_heights", ()), place.height})
        series = netcdf.series_dataset(place.stored_series(), cell.latitude, cell.longitude, attributes)
        netcdf.write_netcdf(series, file)
    elif suffix in _WINDIO:
        file.replace(_windio_text(place).encode())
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


def _windio_text(place: Place) -> str:
    attributes = place.atlas.layers.attrs
    position = wording.position(place.cell.latitude, place.cell.longitude)
    name = f"{attributes['title']}: {position} at {place.height:g} m"
    notes = [f"{name}, {place.axis}.", attributes["history"]]
    notes += [f"{key.capitalize()}: {attributes[key]}" for key in ("attribution", "license") if attributes.get(key)]
    return text.windio_text(place.layers, place.height, name, notes)


def _write_geotiff(layer: LayerMap, file: Location, crs: str | None, resolution: float | None) -> str:
    if crs is None and resolution is None:
        image = raster.published_image(layer)
    else:
        image = raster.resampled_image(layer, crs, resolution)
    raster.write_geotiff(layer, image, file)
    rows, columns = image.frame.shape
    spacing = f" of {image.spacing}" if image.spacing else ""
    return f"Wrote {file}: {layer.title}, in {columns} x {rows} pixels{spacing}."


def _write_contours(layer: LayerMap, file: Location, levels: Sequence[float] | None, interval: float | None) -> str:
    lines = contours.layer_contours(layer, levels, interval)
    file.replace(contours.geojson_text(layer, lines).encode())
    drawn = f"{len(lines)} levels from {min(lines):g} to {max(lines):g}" if len(lines) > 1 else f"{min(lines):g}"
    return f"Wrote {file}: {layer.title}, as contours at {wording.with_unit(drawn, layer.layer.attrs['units'])}."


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
    points = wrg.metric_grid(grid_of(atlas), box, crs, resolution)
    file.replace(wrg.wrg_text(atlas, height, points).encode())
    return (
        f"Wrote {file}: {points.nx} x {points.ny} points {points.dx:g} m apart at {height:g} m. The file cannot name "
        f"its CRS, which is {crs_name(points.crs)}."
    )
