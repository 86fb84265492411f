"""Maps of long-term mean wind speed, which have no time axis.

A `sheet` is one height of one file, `geotiff` and `netcdf` find the sheets in a file, and `averaging` reads them.
"""

from windatlas.core.errors import InputError
from windatlas.settings import RecordSettings
from windatlas.sources.formats.files import find_files
from windatlas.sources.maps import geotiff, netcdf
from windatlas.sources.maps.sheet import Sheet

MAX_FILES = 1000


def find_sheets(settings: RecordSettings) -> list[Sheet]:
    """Every sheet at the wanted heights, each with its height. Only headers are read."""
    files = find_files(settings.url, settings.storage_options, settings.group, with_geotiffs=True)
    if len(files) > MAX_FILES:
        raise InputError(f"The map has {len(files):,} files; the limit is {MAX_FILES:,}. Name only those of your area.")
    sheets: list[Sheet] = []
    for file in files:
        sheets += geotiff.sheets_in(file, settings) if geotiff.is_tiff(file) else netcdf.sheets_in(file, settings)
    return _at_levels(_in_order_named(sheets, settings.url), settings.levels)


def _in_order_named(sheets: list[Sheet], urls: list[str]) -> list[Sheet]:
    position = {url: number for number, url in enumerate(urls)}
    return sorted(sheets, key=lambda sheet: position.get(sheet.file.location.url, len(urls)))


def _at_levels(sheets: list[Sheet], levels: list[float] | None) -> list[Sheet]:
    """`levels` chooses among heights that are stated, or gives those that are not."""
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
