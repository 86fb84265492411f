"""Read the source at single places and at other heights than the atlas's, for a calibration that asks for it."""

from dataclasses import replace

from windatlas.calibration.calibrator import Probe
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Grid
from windatlas.pipeline.extract.extraction import Extraction
from windatlas.pipeline.planning import keeping, tiling
from windatlas.pipeline.planning.grid import window_for
from windatlas.settings import Settings
from windatlas.sources.quantities.recipe import Input
from windatlas.sources.quantities.wind import wind_levels, wind_recipe, without_crowded_levels
from windatlas.sources.record import make_record

_POINT_DEGREES = 1e-6


def probe_extraction(role: str, probe: Probe, source: Input, settings: Settings) -> Extraction:
    inventory = replace(source.inventory, new_headers={})
    levels = without_crowded_levels(wind_levels(inventory))
    recipe = wind_recipe(inventory, levels, probe.heights, with_direction=source.has_direction)
    input = replace(
        source,
        spec=replace(source.spec, role=role, period=None, calibrates=True, may_be_partial=True, is_optional=True),
        inventory=inventory,
        record=make_record(inventory, recipe.channels, recipe.winds),
        recipe=recipe,
        axis=probe.axis,
        has_direction=recipe.with_direction,
    )
    point = Grid(crs_.LONLAT, probe.longitude, probe.latitude, _POINT_DEGREES, _POINT_DEGREES, nx=1, ny=1)
    window, root = window_for(point, input.record.mesh, role), keeping.root_for(source.spec.settings, settings)
    request = keeping.request_for(root, input, window, point) if root else None
    return Extraction.plan(input, window, tiling.readers(point, 1, input, window), request)
