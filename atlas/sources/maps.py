"""Maps of long-term mean wind speed, which have no time axis, in GeoTIFF, NetCDF, Zarr or a Dataset.

A sheet is one height of one file: a band of a GeoTIFF, or a level of a variable.
"""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np

from windatlas.core import units
from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box
from windatlas.settings import RecordSettings, VariableSettings
from windatlas.sources.cf import products
from windatlas.sources.cf.fields import Unusable
from windatlas.sources.cf.horizontal import find_plane
from windatlas.sources.cf.recognise import data_variables, find_levels
from windatlas.sources.formats.contents import Contents, Variable
from windatlas.sources.formats.files import SourceFile, find_files, with_version
from windatlas.sources.formats.opening import named_failures, open_bytes, opened
from windatlas.sources.map_sheets import Axis, Sheet, WindowReader, height_in, metres_per_second, require_speed

_FIRST_BYTES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")  # of TIFF and BigTIFF, in either byte order
_NAME_FOR_GDAL = "map.tif"

_SPEED = "wind_speed"

MAX_FILES = 1000


def find_sheets(settings: RecordSettings) -> list[Sheet]:
    """Find every sheet of a map at the wanted heights. Only the headers of files are read."""
    files = find_files(settings.url, settings.storage_options, settings.group, with_geotiffs=True)
    if len(files) > MAX_FILES:
        raise InputError(f"The map has {len(files):,} files; the limit is {MAX_FILES:,}. Name only those of your area.")
    sheets: list[Sheet] = []
    for file in files:
        sheets += _geotiff_sheets(file, settings) if _is_tiff(file) else _netcdf_sheets(file, settings)
    return _at_levels(_in_order_named(sheets, settings.url), settings.levels)


def _in_order_named(sheets: list[Sheet], urls: list[str]) -> list[Sheet]:
    """Sort sheets as the settings name their files, since `levels` may give their heights in that order."""
    position = {url: number for number, url in enumerate(urls)}
    return sorted(sheets, key=lambda sheet: position.get(sheet.file.location.url, len(urls)))


def _at_levels(sheets: list[Sheet], levels: list[float] | None) -> list[Sheet]:
    """Apply `levels`, which chooses among heights that are stated, or gives those that are not."""
    unstated = [sheet for sheet in sheets if not sheet.height]
    if not unstated:
        stated = sorted({sheet.height for sheet in sheets})
        if absent := set(levels or ()) - set(stated):
            raise InputError(
                f"reference.levels asks for {min(absent):g} m, and the map is at "
                f"{', '.join(f'{height:g}' for height in stated)} m. Choose among those, or remove the setting."
            )
        return [sheet for sheet in sheets if not levels or sheet.height in levels]

    is_whole = len(unstated) == len(sheets)
    if levels and is_whole and len(levels) == len(sheets):
        return [sheet.at(height) for sheet, height in zip(sheets, levels, strict=True)]
    if levels and is_whole and len(levels) == 1 and len({sheet.file for sheet in sheets}) == len(sheets):
        return [sheet.at(levels[0]) for sheet in sheets]
    remedy = "End each file's name with its height, as in wind-speed_100m.tif"
    if is_whole:
        count = "its height" if len(sheets) == 1 else f"a height for each of the {len(sheets)} files or bands, in order"
        remedy += f", or set reference.levels to {count}"
    raise InputError(f"{unstated[0].file} does not say at which height its map is. {remedy}.")


@dataclass(frozen=True, kw_only=True, eq=False)
class _Band(Sheet):
    """A sheet that is a band of a GeoTIFF."""

    number: int
    factor: float  # to m/s

    @contextmanager
    def open(self) -> Iterator[WindowReader]:
        with _opened(self.file) as raster:
            scale, offset = raster.scales[self.number - 1], raster.offsets[self.number - 1]

            def read(box: Box) -> Array:
                window = (box.rows.start, box.rows.stop), (box.columns.start, box.columns.stop)
                stored = raster.read(self.number, window=window, masked=True).astype(float).filled(np.nan)
                return np.asarray((stored * scale + offset) * self.factor)

            yield read


def _is_tiff(file: SourceFile) -> bool:
    with named_failures(file):
        return file.read_head().startswith(_FIRST_BYTES)


@contextmanager
def _opened(file: SourceFile) -> Iterator[Any]:
    """Open a GeoTIFF. GDAL reads a remote one through our own client, which has the storage options and retries."""
    import rasterio  # takes a third of a second, which most plans need not spend

    def opener(name: str, mode: str = "rb") -> IO[bytes]:
        if name != _NAME_FOR_GDAL:  # it looks for side files too
            raise FileNotFoundError(name)
        return open_bytes(file)

    # A side file could change the values without showing in the build id.
    with named_failures(file), rasterio.Env(GDAL_PAM_ENABLED="NO", GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"):
        with warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning):
            if file.location.is_local:
                raster = rasterio.open(file.location.url, driver="GTiff")
            else:
                raster = rasterio.open(_NAME_FOR_GDAL, driver="GTiff", opener=opener)
        with raster:
            yield raster


def _geotiff_sheets(file: SourceFile, settings: RecordSettings) -> list[Sheet]:
    """Make a sheet of each band, or of those that the settings name."""
    require_speed(file.location.name, file)
    with _opened(file) as raster:
        placing, stated_crs = raster.transform, raster.crs.to_string() if raster.crs else None
        rows, columns = raster.shape
        names = [name or f"band {number}" for number, name in enumerate(raster.descriptions, 1)]
        stated_units = raster.units
    if placing.is_identity or placing.b or placing.d:
        raise InputError(
            f"{file} is rotated or is not georeferenced, so its pixels do not follow the axes of a CRS. Convert it to "
            "a north-up GeoTIFF with `gdalwarp`."
        )
    if not (crs := settings.crs or stated_crs):
        raise InputError(f'{file} does not say its CRS. Set reference.crs, such as "EPSG:4326".')

    chosen = {entry.name: entry for entry in settings.variables}
    sheets: list[Sheet] = []
    for number, (name, band_units) in enumerate(zip(names, stated_units, strict=True), 1):
        entry = chosen.get(name)
        if chosen and not entry:
            continue
        require_speed(name, file)
        in_file_name = height_in(file.location.name) if len(chosen or names) == 1 else 0.0
        band = _Band(
            file=file,
            name=name,
            height=(entry and entry.height) or height_in(name) or in_file_name,
            crs=crs_.check_crs(crs, "reference.crs"),
            x=Axis.even(placing.c, placing.a, columns),
            y=Axis.even(placing.f, placing.e, rows),
            number=number,
            factor=metres_per_second((entry and entry.units) or band_units, file),
        )
        sheets.append(band)
    if not sheets:
        raise InputError(f"{file} has none of reference.variables. Choose from: {', '.join(names)}.")
    return sheets


@dataclass(frozen=True, kw_only=True, eq=False)
class _Slice(Sheet):
    """A sheet that is one level of a variable."""

    y_dimension: str
    x_dimension: str
    positions: Mapping[str, int]  # on every other dimension
    factor: float  # to m/s

    @contextmanager
    def open(self) -> Iterator[WindowReader]:
        with opened(self.file) as contents:
            variable = contents.variables[self.name]
            plane = [variable.dimensions.index(name) for name in (self.y_dimension, self.x_dimension)]

            def read(box: Box) -> Array:
                wanted = {name: np.array([position]) for name, position in self.positions.items()}
                wanted |= {self.y_dimension: np.array(box.rows), self.x_dimension: np.array(box.columns)}
                values = variable.valid_values([wanted[name] for name in variable.dimensions])
                return np.moveaxis(values, plane, [0, 1]).reshape(box.shape) * self.factor

            yield read


def _netcdf_sheets(file: SourceFile, settings: RecordSettings) -> list[Sheet]:
    """Make a sheet of each height of each variable of speed, or of those that the settings name."""
    chosen = {entry.name: entry for entry in settings.variables}
    with opened(file) as contents:
        maps = [variable for variable in data_variables(contents) if len(variable.dimensions) > 1]
        speeds = [variable for variable in maps if variable.name in chosen] if chosen else _speeds(maps, file)
        if file.kind == "dataset":
            file.index.use(speeds)
        sheets = [
            sheet
            for variable in speeds
            for sheet in _sheets_of(file, contents, variable, chosen.get(variable.name), settings)
        ]
        file = with_version(file, contents.variables) if sheets else file
    sheets = [replace(sheet, file=file) for sheet in sheets]
    stated = [sheet.height for sheet in sheets if sheet.height]
    if not sheets or len(set(stated)) < len(stated):
        raise InputError(
            f"It is not clear which variable of {file} is the mean wind speed. It holds: "
            f"{', '.join(variable.name for variable in maps) or 'no map'}. "
            'Name it: reference.variables = [{ name = "..." }].'
        )
    return sheets


def _speeds(maps: list[Variable], file: SourceFile) -> list[Variable]:
    """Choose the variables that are known as a wind speed, or else the only one that can be."""
    if known := [variable for variable in maps if products.quantity_of(variable) == _SPEED]:
        return known
    possible = [variable for variable in maps if units.conversion(variable.text("units"), "speed")] or maps
    if len(possible) != 1 or products.quantity_of(possible[0]):
        return []
    require_speed(f"{file.location.name} {possible[0].name}", file)
    return possible


def _sheets_of(
    file: SourceFile, contents: Contents, variable: Variable, entry: VariableSettings | None, settings: RecordSettings
) -> Iterator[Sheet]:
    """Make a sheet of each height of one variable."""
    plane = find_plane(contents, variable, settings.crs, str(file))
    if plane.curvilinear or not (plane.x_dimension and plane.y_dimension) or min(plane.x.size, plane.y.size) < 2:
        raise InputError(
            f"{variable.name} in {file} is not a regular grid of at least 2 by 2 pixels in a CRS. Regrid it to one."
        )
    x = _axis(np.unwrap(plane.x, period=360) if crs_.in_degrees(plane.crs) else plane.x, file)
    y = _axis(plane.y, file)
    lengths = dict(zip(variable.dimensions, variable.shape, strict=True))
    del lengths[plane.x_dimension], lengths[plane.y_dimension]

    try:
        vertical, levels = find_levels(contents, variable, _SPEED, entry, lengths, settings.select)
        heights = [level.value if level.kind == "height" else 0.0 for level in levels]
    except Unusable as reason:
        if entry and (entry.height or entry.heights):
            raise InputError(f"{variable.name} in {file} {reason.text}.") from None
        vertical, heights = None, [height_in(variable.name) or height_in(file.location.name)]
    positions = {name: settings.select.get(name, 0) for name in lengths if name != vertical}
    for name, position in positions.items():
        if (lengths[name] > 1 and name not in settings.select) or not 0 <= position < lengths[name]:
            raise InputError(
                f"{variable.name} in {file} has {lengths[name]} values along {name}, and a map has one mean. Average "
                f'them, or choose one with reference.select = {{ {name} = 0 }}. For a time series, set kind = "wind".'
            )
    for level, height in enumerate(heights):
        yield _Slice(
            file=file,
            name=variable.name,
            height=height,
            crs=plane.crs,
            x=x,
            y=y,
            y_dimension=plane.y_dimension,
            x_dimension=plane.x_dimension,
            positions=positions | ({vertical: level} if vertical else {}),
            factor=metres_per_second((entry and entry.units) or variable.text("units"), file),
        )


def _axis(centres: Array, file: SourceFile) -> Axis:
    """Make an axis of pixels from their centres."""
    steps = np.diff(centres)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise InputError(f"The coordinates of {file} are not in order. Sort the map by them.")
    even = np.linspace(centres[0], centres[-1], len(centres))
    if np.abs(centres - even).max() < 0.02 * abs(steps.mean()):  # as float32 rounds the places of small pixels
        return Axis.even(centres[0] - steps.mean() / 2, steps.mean(), len(centres))
    edges = np.concatenate([centres[:1] - steps[0] / 2, centres[:-1] + steps / 2, centres[-1:] + steps[-1] / 2])
    order = np.argsort(edges)
    return Axis(edges[order], order.astype(float))
