"""Every setting, with its limits and what a change of it invalidates.

docs/reference/settings.md is generated from the descriptions here.
"""

import re
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from windatlas.core.errors import without_credentials
from windatlas.settings.invalidation import AlsoSeriesIf, Invalidates, settings_below
from windatlas.settings.locations import Address, SideFile, TurbineOrFile, with_locations

Number = TypeVar("Number", int, float)

Quantity = Literal[
    "eastward_wind",
    "northward_wind",
    "x_wind",
    "y_wind",
    "wind_speed",
    "wind_from_direction",
    "wind_to_direction",
    "air_temperature",
    "specific_humidity",
    "surface_air_pressure",
    "geopotential",
    "surface_geopotential",
    "height",
    "air_pressure_at_mean_sea_level",
    "sea_surface_temperature",
    "wind_speed_of_gust",
    "wave_height", "wave_period", "wave_peak_period", "wave_from_direction", "wave_to_direction",
    "wind_sea_height", "wind_sea_period", "wind_sea_peak_period", "wind_sea_from_direction", "wind_sea_to_direction",
    "swell_height", "swell_period", "swell_peak_period", "swell_from_direction", "swell_to_direction",
    "ignored",
]  # fmt: skip

_IF_CALIBRATED = AlsoSeriesIf(lambda settings: settings.reference)
_IF_FETCH_IS_USED = AlsoSeriesIf(lambda settings: settings.pressure.coastal_discontinuity)  # it is found by sector


def _ascending(values: list[Number]) -> list[Number]:
    return sorted(set(values))


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number is needed, not true or false")
    return value


def _ordered_years(years: tuple[int, int]) -> tuple[int, int]:
    if years[0] > years[1]:
        raise ValueError("the first year must not come after the last")
    return years


Real = Annotated[float, BeforeValidator(_no_boolean), Field(allow_inf_nan=False)]
Whole = Annotated[int, BeforeValidator(_no_boolean)]
# One number or a list of them, which ends up sorted and without repeats.
Several = Annotated[list[Number], BeforeValidator(_listed), AfterValidator(_ascending)]
Height = Annotated[Real, Field(ge=1, le=1000)]
Year = Annotated[Whole, Field(ge=1, le=9998)]
Period = Annotated[tuple[Year, Year], AfterValidator(_ordered_years)]


def _storage_options() -> Any:
    return Field(
        default_factory=dict,
        repr=False,
        exclude=True,
        description="Options for fsspec, such as `{ anon = true }` or `endpoint_url`. They are never stored or "
        "printed.",
    )


class SettingsSection(BaseModel):
    """A table of the settings file. Errors hide what was typed, since it may be a secret."""

    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)

    def cache_key(self, level: Invalidates) -> str:
        """Return the settings whose change invalidates `level`, as JSON.

        Those at their defaults are left out, so that a new setting leaves the caches of earlier releases valid.
        """
        return self.model_dump_json(exclude=settings_below(level, self), exclude_defaults=True)


class VariableSettings(SettingsSection):
    name: Annotated[str, Invalidates.HEADERS] = Field(description="The variable's name in the files.")
    quantity: Annotated[Quantity | None, Invalidates.HEADERS] = Field(
        None, alias="is", description="The quantity that the variable contains."
    )
    height: Annotated[Height | None, Invalidates.HEADERS] = Field(
        None, description="The variable's height above the surface, in m."
    )
    heights: Annotated[list[Height] | None, Invalidates.HEADERS] = Field(
        None, description="For a variable with several levels, the height of each in m, in the order of the files."
    )
    units: Annotated[str | None, Invalidates.HEADERS] = Field(
        None, description="The variable's units, which override those in the file."
    )


class RecordSettings(SettingsSection):
    """The settings that say where a gridded record is, and what its files do not say themselves.

    A new `url` leaves the cached extract valid, because that is checked against each file's own version.
    """

    url: Annotated[list[Address], BeforeValidator(_listed), Invalidates.SERIES] = Field(
        [],
        repr=False,
        description="Where the data are: a file, a folder, a glob pattern or a Zarr store, or a list of them.",
    )
    product: Annotated[Literal["era5", "era5-cds"] | None, Invalidates.HEADERS] = Field(
        None,
        description='Downloads ERA5, in place of `url`. "era5" reads ECMWF\'s Zarr store, and "era5-cds" uses its '
        "request queue.",
    )
    storage_options: Annotated[dict[str, Any], Invalidates.NOTHING] = _storage_options()
    group: Annotated[str | None, Invalidates.EXTRACT] = Field(
        None, description="The group to read in a Zarr store or Icechunk repository."
    )
    levels: Annotated[Several[Height] | None, Invalidates.SERIES] = Field(
        None, min_length=1, description="The heights of the dataset to use, in m. Default: all of them."
    )
    shear_exponent: Annotated[Annotated[Real, Field(ge=-0.2, le=0.6)] | None, Invalidates.SERIES] = Field(
        None, description="The power-law exponent that extrapolates a dataset with only one height to other heights."
    )
    variables: Annotated[list[VariableSettings], Invalidates.HEADERS] = Field(
        default_factory=list,
        description="A list of variables that windatlas does not recognise, or recognises wrongly.",
    )
    north: Annotated[Literal["true", "grid"] | None, Invalidates.HEADERS] = Field(
        None, description='Whether winds on a projected grid refer to "true" or "grid" north, if the files do not say.'
    )
    crs: Annotated[str | None, Invalidates.HEADERS] = Field(
        None, description="The coordinate reference system of the files' x and y, if the files do not give it."
    )
    select: Annotated[dict[str, Whole], Invalidates.HEADERS] = Field(
        default_factory=dict,
        description="The position (from 0) to read on an extra dimension, such as `{ number = 0 }` in an ensemble.",
    )
    level_heights: Annotated[Literal["standard"] | None, Invalidates.EXTRACT] = Field(
        None, description='With "standard", ECMWF\'s model levels take their heights in the standard atmosphere.'
    )
    time_mean: Annotated[bool | None, Invalidates.EXTRACT] = Field(
        None, description="Whether daily values are means over the day, if the files do not say."
    )
    time_shift: Annotated[Annotated[Real, Field(ge=-24, le=24)] | None, Invalidates.HEADERS] = Field(
        None,
        description="Hours to add to every time stamp, if the stamps are not the UTC times at which values are valid.",
    )

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if self.url and self.product:
            raise ValueError("give either url or product, and not both")
        if not self.url and not self.product:
            raise ValueError('url is missing; add it, or product = "era5"')
        if self.product and (self.storage_options or self.group):
            raise ValueError("a product takes no storage_options or group; remove them")
        return self


class PlacedSettings(RecordSettings):
    """The settings of a record that may also be a table of one place's wind."""

    latitude: Annotated[Annotated[Real, Field(ge=-90, le=90)] | None, Invalidates.EXTRACT] = Field(
        None, description="The latitude of the table's location, in degrees north. Default: the one in the file."
    )
    longitude: Annotated[Annotated[Real, Field(ge=-180, le=360)] | None, Invalidates.EXTRACT] = Field(
        None, description="The longitude of the table's location, in degrees east. Default: the one in the file."
    )
    time_zone: Annotated[str | None, Invalidates.EXTRACT] = Field(
        None, description='The time zone, if the table does not say: "UTC", "UTC+1" or "Europe/Amsterdam".'
    )
    stamp: Annotated[Literal["start", "middle", "end", "instant"] | None, Invalidates.EXTRACT] = Field(
        None,
        description='What a time stamp marks: the "start", "middle" or "end" of an averaging interval, or an '
        '"instant".',
    )
    day_first: Annotated[bool | None, Invalidates.EXTRACT] = Field(
        None, description="Whether the date 01/02/2024 means 1 February."
    )
    height: Annotated[Height | None, Invalidates.EXTRACT] = Field(
        None, description="The height of the wind in m, if the table does not give it."
    )
    units: Annotated[str | None, Invalidates.EXTRACT] = Field(
        None, description="The units of the speeds, if the table does not give them: m/s, kt, km/h or mph."
    )
    mapping: Annotated[SideFile | None, Invalidates.EXTRACT] = Field(
        None, repr=False, description="A TOML file that says what the table's columns contain."
    )
    metadata: Annotated[SideFile | None, Invalidates.EXTRACT] = Field(
        None, repr=False, description="A JSON file with the table's IEA Task 43 metadata."
    )
    exclude: Annotated[SideFile | None, Invalidates.EXTRACT] = Field(
        None, repr=False, description="A file of periods to leave out, with the columns Sensor, Start and Stop."
    )


class SourceSettings(PlacedSettings):
    kind: Annotated[Literal["wind", "pressure"], Invalidates.SERIES] = Field(
        "wind", description='"wind" reads the wind itself, and "pressure" derives it from sea-level pressure.'
    )


class ReferenceSettings(PlacedSettings):
    kind: Annotated[Literal["wind", "map", "measurements"], Invalidates.SERIES] = Field(
        "wind",
        description='"wind" is a fine model\'s time series, "map" a map of the mean wind speed, and "measurements" '
        "data from masts and lidars.",
    )
    period: Annotated[Period | None, Invalidates.SERIES] = Field(
        None, description="The first and last year to calibrate on. Default: all years that the source has too."
    )
    radius: Annotated[Annotated[Real, Field(gt=0, le=2000)] | None, Invalidates.SERIES] = Field(
        None,
        description="For measurements, the distance in km over which a site's correction fades to nothing. "
        "Default: 50.",
    )


class PressureSettings(SettingsSection):
    sea_roughness: Annotated[
        Annotated[Real, Field(ge=1e-6, le=0.1)] | Literal["charnock", "waves"], Invalidates.SERIES
    ] = Field(
        0.0002,
        description='The roughness length of the sea in m. "charnock" derives it from the wind, and "waves" from '
        "`[waves]`.",
    )
    land_roughness: Annotated[Real, Field(ge=1e-4, le=0.5), Invalidates.SERIES] = Field(
        0.03, description="The roughness length of all land, in m."
    )
    water_depth: Annotated[Annotated[Real, Field(ge=1)] | None, Invalidates.SERIES] = Field(
        None, description="The water depth in m, used for the wavelength. Default: deep water."
    )
    stability: Annotated[Literal["neutral", "wasp", "temperature"], Invalidates.SERIES] = Field(
        "neutral",
        description='The stability correction over the sea. "wasp" applies a mean correction, and "temperature" '
        "one for each time step.",
    )
    coastal_discontinuity: Annotated[bool, Invalidates.SERIES] = Field(
        False,
        description="Whether to use the land's wind profile above the internal boundary layer that forms off a coast.",
    )


class CoastSettings(SettingsSection):
    polygons: Annotated[SideFile | None, Invalidates.SERIES] = Field(
        None,
        repr=False,
        description="A file of land polygons to use in place of the built-in coastline: GeoJSON, GeoPackage, "
        "Shapefile, KML or CSV.",
    )
    skip_land: Annotated[bool, Invalidates.SERIES] = Field(
        False, description="Whether to leave land cells empty, which saves computing them."
    )


class GridSettings(SettingsSection):
    crs: Annotated[str, Invalidates.SERIES] = Field(
        "EPSG:4326",
        description="The coordinate reference system of `bounds` and `resolution`, as a code, a PROJ string or WKT.",
    )
    bounds: Annotated[tuple[Real, Real, Real, Real] | None, Invalidates.SERIES] = Field(
        None,
        description="The west, south, east and north edges of the outermost cells. Default: those of the default grid.",
    )
    resolution: Annotated[Annotated[Real, Field(gt=0)] | None, Invalidates.SERIES] = Field(
        None, description="The cell size, in the units of `crs`. Without it, `bounds` only crop the default grid."
    )

    @field_validator("crs", mode="before")
    @classmethod
    def _bare_code(cls, crs: Any) -> Any:
        return f"EPSG:{crs}" if isinstance(crs, int) else crs


class CalibrationSettings(SettingsSection):
    method: Annotated[str, Invalidates.SERIES] = Field(
        "weibull",
        description="`weibull` is KNMI's transformation of the speed distribution. `refined` also corrects each "
        "direction sector, the direction itself (veer), and the annual and daily cycles.",
    )
    sectors: Annotated[Whole, Invalidates.SERIES] = Field(
        1,
        ge=1,
        le=36,
        description="The number of wind direction sectors that each get their own fit. `refined` takes 12 in place"
        " of 1.",
    )


class LayerSettings(SettingsSection):
    weibull_fit: Annotated[Literal["moments", "wasp", "likelihood", "plot"], Invalidates.LAYERS, _IF_CALIBRATED] = (
        Field(
            "moments",
            description="How Weibull distributions are fitted, for the layers and the `weibull` calibration: "
            '"moments", "wasp", "likelihood" or "plot".',
        )
    )
    running_years: Annotated[Whole, Invalidates.LAYERS] = Field(
        11, ge=1, le=100, description="The number of years in the running mean, and in the period of the P90 layer."
    )
    percentiles: Annotated[Several[Annotated[Real, Field(ge=0, le=100)]], Invalidates.LAYERS] = Field(
        [10, 50, 90], max_length=20, description="The percentiles of the running mean to map; 10 is the low one."
    )
    return_periods: Annotated[Several[Annotated[Real, Field(gt=1, le=10_000)]], Invalidates.LAYERS] = Field(
        [10, 50, 100], max_length=20, description="The return periods of the extreme winds, gusts and waves, in years."
    )
    sectors: Annotated[Whole, Invalidates.LAYERS, _IF_FETCH_IS_USED] = Field(
        12, ge=4, le=36, description="The number of direction sectors in the wind rose."
    )
    extreme_fit: Annotated[Literal["gumbel", "gev-pwm", "gev-moments", "gev-likelihood"], Invalidates.LAYERS] = Field(
        "gumbel",
        description='The distribution and estimator for extreme values: "gumbel", "gev-pwm", "gev-moments" or '
        '"gev-likelihood".',
    )
    year_start_month: Annotated[Whole, Invalidates.LAYERS] = Field(
        1, ge=1, le=12, description="The month in which the year starts for annual maxima; 7 keeps winters whole."
    )
    turbines: Annotated[list[TurbineOrFile], BeforeValidator(_listed), Invalidates.LAYERS] = Field(
        [],
        max_length=20,
        description="The turbines whose annual energy production (AEP) is mapped: names of reference turbines, or "
        "power curve files.",
    )
    air_density: Annotated[bool, Invalidates.LAYERS] = Field(
        True, description="Whether to compute air density from the source's temperature and pressure, if it has them."
    )
    gusts: Annotated[bool, Invalidates.LAYERS] = Field(
        True, description="Whether to map the source's gusts, if it has them."
    )


class SeriesSettings(SettingsSection):
    store: Annotated[bool, Invalidates.SERIES] = Field(
        True, description="Whether to write the time series, `series.zarr`. With false, only the layers are kept."
    )


class ExtractSettings(SettingsSection):
    url: Annotated[Address | None, Invalidates.NOTHING] = Field(
        None,
        repr=False,
        description="Where the copies of input data (extracts) are kept. Any number of atlases can share them. "
        "Default: `<output>/_extracts`.",
    )
    keep: Annotated[bool | None, Invalidates.NOTHING] = Field(
        None,
        description="Whether to keep what is read of the inputs for later builds. Default: only for remote inputs.",
    )


class ClusterSettings(SettingsSection):
    """The settings of the cluster. `tile` changes no value; the tile that the plan takes is one of the plan's facts."""

    kind: Annotated[Literal["local", "kubernetes", "coiled"], Invalidates.NOTHING] = Field(
        "local", description="The cluster to start, unless a scheduler is given: `local`, `kubernetes` or `coiled`."
    )
    workers: Annotated[Annotated[Whole, Field(ge=1, le=5000)] | None, Invalidates.NOTHING] = Field(
        None,
        description="The number of worker processes. Default: one for each core, as far as memory allows, or 4 on "
        "a remote cluster.",
    )
    tile: Annotated[Annotated[Whole, Field(ge=4, le=64, multiple_of=4)] | None, Invalidates.NOTHING] = Field(
        None,
        description="The side of a tile, the square of cells that one task computes. Default: 16 cells, or fewer "
        "to save memory or to keep cores busy.",
    )
    image: Annotated[str | None, Invalidates.NOTHING] = Field(
        None,
        description="A container image with windatlas. Kubernetes needs one; Coiled can copy this environment instead.",
    )
    namespace: Annotated[str | None, Invalidates.NOTHING] = Field(
        None, description="The Kubernetes namespace. Default: the one that kubectl uses."
    )
    secret: Annotated[str | None, Invalidates.NOTHING] = Field(
        None, description="A Kubernetes Secret whose keys become environment variables."
    )
    service_account: Annotated[str | None, Invalidates.NOTHING] = Field(
        None, description="A Kubernetes service account with access to the storage."
    )
    region: Annotated[str | None, Invalidates.NOTHING] = Field(
        None, description="The cloud region for Coiled. Choose that of the bucket."
    )
    options: Annotated[dict[str, Any], Invalidates.NOTHING] = Field(
        default_factory=dict,
        repr=False,
        exclude=True,
        description="Further arguments for `KubeCluster` or `coiled.Cluster`. They are never stored or printed.",
    )

    @field_validator("image")
    @classmethod
    def _image_reference(cls, image: str | None) -> str | None:
        if image is not None and (not re.fullmatch(r"\w[\w./:@-]*", image, re.ASCII) or "://" in image):
            raise ValueError("name an image as registry/name:tag")
        return image

    @field_validator("namespace", "secret", "service_account")
    @classmethod
    def _kubernetes_name(cls, name: str | None, info: ValidationInfo) -> str | None:
        label = r"[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?"
        pattern = label if info.field_name == "namespace" else rf"{label}(\.{label})*"
        if name is not None and not re.fullmatch(pattern, name):
            raise ValueError("give the name of a Kubernetes object: up to 63 lower-case letters, digits and '-'")
        return name


class Settings(SettingsSection):
    name: Annotated[str, Invalidates.LABELS] = Field(
        description="The name of the atlas's folder, and its STAC id. It may have letters, digits, `.`, `_` and `-`."
    )
    output: Annotated[Address, Invalidates.NOTHING] = Field(
        repr=False, description="The folder or bucket prefix in which the atlas and its catalogue are written."
    )
    storage_options: Annotated[dict[str, Any], Invalidates.NOTHING] = _storage_options()
    heights: Annotated[Several[Height] | None, Invalidates.SERIES] = Field(
        None,
        min_length=1,
        max_length=50,
        description="The atlas's heights in m above the surface, such as hub heights. Default: 100, or the height "
        "of a dataset that has only one.",
    )
    period: Annotated[Period | None, Invalidates.SERIES] = Field(
        None, description="The first and last year of the atlas. Default: all years of the source."
    )
    title: Annotated[str | None, Invalidates.LABELS] = Field(
        None, max_length=300, description="The title in the catalogue. Default: the name."
    )
    description: Annotated[str | None, Invalidates.LABELS] = Field(
        None, max_length=20_000, description="The description in the catalogue."
    )
    license: Annotated[str | None, Invalidates.LABELS] = Field(
        None, max_length=2000, description="The atlas's licence, as an SPDX id such as `CC-BY-4.0` or as any text."
    )
    attribution: Annotated[str | None, Invalidates.LABELS] = Field(
        None, max_length=2000, description="The credit that the providers of the input data ask for."
    )
    source: SourceSettings
    reference: ReferenceSettings | None = None
    waves: RecordSettings | None = None
    pressure: PressureSettings = PressureSettings()
    coast: CoastSettings = CoastSettings()
    grid: GridSettings = GridSettings()
    calibration: CalibrationSettings = CalibrationSettings()
    layers: LayerSettings = LayerSettings()
    series: SeriesSettings = SeriesSettings()
    extract: ExtractSettings = ExtractSettings()
    cluster: ClusterSettings = ClusterSettings()

    @field_validator("name")
    @classmethod
    def _safe_name(cls, name: str) -> str:
        if not re.fullmatch(r"[A-Za-z0-9]([A-Za-z0-9._-]{0,98}[A-Za-z0-9])?", name):
            raise ValueError(
                "use up to 100 letters, digits, '.', '_' and '-', starting and ending with a letter or digit "
                "(free text belongs in title)"
            )
        if name.lower() in ("catalog.json", "index.html"):
            raise ValueError("the catalogue itself uses this name")
        return name

    def records(self) -> dict[str, RecordSettings]:
        """Return [source], and [reference] and [waves] where they are given, by their keys."""
        return {key: section for key, section in self if isinstance(section, RecordSettings)}

    def recorded(self, level: Invalidates = Invalidates.LABELS, defaults: bool = True) -> dict[str, Any]:
        """Return the settings whose change invalidates `level`, without any credential.

        By default, these are the ones that are stored with an atlas. `level` is `SERIES` at most.
        """
        public = with_locations(self, lambda entry: without_credentials(entry.address))
        document = public.model_dump(
            mode="json",
            by_alias=True,
            exclude=settings_below(level, self),
            exclude_none=True,
            exclude_defaults=not defaults,
        )
        for key, record in self.records().items():
            if record.product:
                document[key].pop("url", None)
        if self.source.kind != "pressure":
            document.pop("pressure", None)
        return document
