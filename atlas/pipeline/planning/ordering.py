"""What to order from the CDS for `product = "era5-cds"`, and which files then stand for the record."""

from dataclasses import replace
from datetime import date

import numpy as np

from windatlas.core.errors import InputError
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Grid
from windatlas.pipeline.download import order as cds
from windatlas.pipeline.download.outline import outline
from windatlas.pipeline.download.shelf import Shelf
from windatlas.pipeline.planning.grid import Bounds, checked_bounds, explicit_grid
from windatlas.pipeline.planning.keeping import extracts_folder
from windatlas.science import atmosphere
from windatlas.settings import GridSettings, RecordSettings, Settings
from windatlas.sources.record import Inventory, take_inventory

MAX_BYTES = 10**12  # of one record: about 70 by 70 degrees for 35 years
_PRODUCT = 'product = "era5-cds"'


def orders_for(settings: Settings) -> list[cds.Order]:
    return [_order(role, settings) for role, record in settings.records().items() if record.product == "era5-cds"]


def inventory_of_downloads(role: str, record: RecordSettings, settings: Settings) -> Inventory:
    """While a download is missing, it is that of the order's outline, which serves only to plan."""
    order = _order(next(key for key, section in settings.records().items() if section is record), settings)
    shelf = Shelf(order)
    files = [outline(order)] if shelf.missing_days() else shelf.files()
    as_files = {"product": None, "url": [file.url for file in files], "storage_options": dict(files[0].options)}
    return replace(take_inventory(role, record.model_copy(update=as_files)), settings=record)


def _order(role: str, settings: Settings) -> cds.Order:
    west, south, east, north = _extent(settings.grid)
    selection = cds.WAVES if role == "waves" else cds.WIND
    if role == "source" and settings.source.kind == "pressure":
        selection = cds.PRESSURE
        reach = atmosphere.SPLINE_REACH * selection.spacing
        across, along = atmosphere.HALF_SPAN_LONGITUDE + reach, atmosphere.HALF_SPAN_LATITUDE + reach
        west, south, east, north = west - across, south - along, east + across, north + along
    reference = settings.reference
    order = cds.Order(
        role=role,
        folder=extracts_folder(settings) / "era5-cds" / selection.name,
        selection=selection,
        area=cds.Area.around(west, south, east, north, selection.spacing),
        days=_days(settings.period, reference.period if reference and role == "source" else None),
    )
    if (size := order.bytes_of(len(order.days))) > MAX_BYTES:
        raise InputError(
            f"{_PRODUCT} would download about {size / 1e12:.1f} TB for the {role}; the limit is "
            f"{MAX_BYTES / 1e12:g} TB. Choose smaller grid.bounds or a shorter period."
        )
    return order


def _extent(settings: GridSettings) -> Bounds:
    """In longitude and latitude."""
    if settings.bounds is None:
        raise InputError(f"{_PRODUCT} must know the area to ask for. Set grid.bounds = [west, south, east, north].")
    crs = crs_.checked(settings.crs, "grid.crs")
    west, south, east, north = checked_bounds(settings.bounds, crs)
    one_cell = Grid(crs, (west + east) / 2, (south + north) / 2, east - west, north - south, 1, 1)
    extent = (explicit_grid(settings) or one_cell).extent()
    if not np.isfinite(extent).all():
        raise InputError(f"grid.bounds = {list(settings.bounds)} are not on the globe. Give them in grid.crs's units.")
    return extent


def _days(period: tuple[int, int] | None, calibrated_on: tuple[int, int] | None) -> list[date]:
    if period is None:
        raise InputError(f"{_PRODUCT} must know the years to ask for. Set them, such as period = [1991, 2020].")
    last = cds.last_day()
    if period[0] < cds.FIRST_DAY.year or period[1] > last.year:
        raise InputError(
            f"period = {list(period)} reaches outside ERA5, whose whole months run from {cds.FIRST_DAY} to {last}. "
            "Choose years within that."
        )
    years = [*period, *(calibrated_on or ())]
    return cds.days_between(max(date(min(years), 1, 1), cds.FIRST_DAY), min(date(max(years), 12, 31), last))
