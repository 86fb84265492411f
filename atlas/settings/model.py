"""Every setting, with its limits. The descriptions here are what docs/reference/settings.md is generated from."""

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
SIDE_FILES = ("mapping", "metadata", "exclude")  # the settings of a table that are paths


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
Address = Annotated[str, Field(min_length=1)]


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


class VariableSettings(SettingsSection):
    name: str = Field(description="The variable's name in the files.")
    quantity: Quantity | None = Field(None, alias="is", description="The quantity that the variable contains.")
    height: Height | None = Field(None, description="The variable's height above the surface, in m.")
    heights: list[Height] | None = Field(
        None, description="For a variable with several levels, the height of each in m, in the order of the files."
    )
    units: str | None = Field(None, description="The variable's units, which override those in the file.")


class RecordSettings(SettingsSection):
    """Where a gridded record is, and what its files do not say themselves."""

    url: Annotated[list[Address], BeforeValidator(_listed)] = Field(
        [],
        repr=False,
        description="Where the data are: a file, a folder, a glob pattern or a Zarr store, or a list of them.",
    )
    product: Literal["era5", "era5-cds"] | None = Field(
        None,
        description='Downloads ERA5, in place of `url`. "era5" reads ECMWF\'s Zarr store, and "era5-cds" uses its '
        "request queue.",
    )
    storage_options: dict[str, Any] = _storage_options()
    group: str | None = Field(None, description="The group to read in a Zarr store or Icechunk repository.")
    levels: Several[Height] | None = Field(
        None, min_length=1, description="The heights of the dataset to use, in m. Default: all of them."
    )
    shear_exponent: Annotated[Real, Field(ge=-0.2, le=0.6)] | None = Field(
        None, description="The power-law exponent that extrapolates a dataset with only one height to other heights."
    )
    variables: list[VariableSettings] = Field(
        default_factory=list,
        description="A list of variables that windatlas does not recognise, or recognises wrongly.",
    )
    north: Literal["true", "grid"] | None = Field(
        None, description='Whether winds on a projected grid refer to "true" or "grid" north, if the files do not say.'
    )
    crs: str | None = Field(
        None, description="The coordinate reference system of the files' x and y, if the files do not give it."
    )
    select: dict[str, Whole] = Field(
        default_factory=dict,
        description="The position (from 0) to read on an extra dimension, such as `{ number = 0 }` in an ensemble.",
    )
    level_heights: Literal["standard"] | None = Field(
        None, description='With "standard", ECMWF\'s model levels take their heights in the standard atmosphere.'
    )
    time_mean: bool | None = Field(
        None, description="Whether daily values are means over the day, if the files do not say."
    )
    time_shift: Annotated[Real, Field(ge=-24, le=24)] | None = Field(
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
    """A record that may be one place's table."""

    latitude: Annotated[Real, Field(ge=-90, le=90)] | None = Field(
        None, description="The latitude of the table's location, in degrees north. Default: the one in the file."
    )
    longitude: Annotated[Real, Field(ge=-180, le=360)] | None = Field(
        None, description="The longitude of the table's location, in degrees east. Default: the one in the file."
    )
    time_zone: str | None = Field(
        None, description='The time zone, if the table does not say: "UTC", "UTC+1" or "Europe/Amsterdam".'
    )
    stamp: Literal["start", "middle", "end", "instant"] | None = Field(
        None,
        description='What a time stamp marks: the "start", "middle" or "end" of an averaging interval, or an '
        '"instant".',
    )
    day_first: bool | None = Field(None, description="Whether the date 01/02/2024 means 1 February.")
    height: Height | None = Field(None, description="The height of the wind in m, if the table does not give it.")
    units: str | None = Field(
        None, description="The units of the speeds, if the table does not give them: m/s, kt, km/h or mph."
    )
    mapping: Address | None = Field(
        None, repr=False, description="A TOML file that says what the table's columns contain."
    )
    metadata: Address | None = Field(None, repr=False, description="A JSON file with the table's IEA Task 43 metadata.")
    exclude: Address | None = Field(
        None, repr=False, description="A file of periods to leave out, with the columns Sensor, Start and Stop."
    )

    def side_files(self) -> dict[str, str]:
        """The addresses of the files that say how a table is read, by their keys."""
        return {key: url for key in SIDE_FILES if (url := getattr(self, key))}


class SourceSettings(PlacedSettings):
    kind: Literal["wind", "pressure"] = Field(
        "wind", description='"wind" reads the wind itself, and "pressure" derives it from sea-level pressure.'
    )


class ReferenceSettings(PlacedSettings):
    kind: Literal["wind", "map", "measurements"] = Field(
        "wind",
        description='"wind" is a fine model\'s time series, "map" a map of the mean wind speed, and "measurements" '
        "data from masts and lidars.",
    )
    period: Period | None = Field(
        None, description="The first and last year to calibrate on. Default: all years that the source has too."
    )
    radius: Annotated[Real, Field(gt=0, le=2000)] | None = Field(
        None,
        description="For measurements, the distance in km over which a site's correction fades to nothing. "
        "Default: 50.",
    )


class PressureSettings(SettingsSection):
    sea_roughness: Annotated[Real, Field(ge=1e-6, le=0.1)] | Literal["charnock", "waves"] = Field(
        0.0002,
        description='The roughness length of the sea in m. "charnock" derives it from the wind, and "waves" from '
        "`[waves]`.",
    )
    land_roughness: Annotated[Real, Field(ge=1e-4, le=0.5)] = Field(
        0.03, description="The roughness length of all land, in m."
    )
    water_depth: Annotated[Real, Field(ge=1)] | None = Field(
        None, description="The water depth in m, used for the wavelength. Default: deep water."
    )
    stability: Literal["neutral", "wasp", "temperature"] = Field(
        "neutral",
        description='The stability correction over the sea. "wasp" applies a mean correction, and "temperature" '
        "one for each time step.",
    )
    coastal_discontinuity: bool = Field(
        False,
        description="Whether to use the land's wind profile above the internal boundary layer that forms off a coast.",
    )


class CoastSettings(SettingsSection):
    polygons: Address | None = Field(
        None,
        repr=False,
        description="A file of land polygons to use in place of the built-in coastline: GeoJSON, GeoPackage, "
        "Shapefile, KML or CSV.",
    )
    skip_land: bool = Field(False, description="Whether to leave land cells empty, which saves computing them.")


class GridSettings(SettingsSection):
    crs: str = Field(
        "EPSG:4326",
        description="The coordinate reference system of `bounds` and `resolution`, as a code, a PROJ string or WKT.",
    )
    bounds: tuple[Real, Real, Real, Real] | None = Field(
        None,
        description="The west, south, east and north edges of the outermost cells. Default: those of the default grid.",
    )
    resolution: Annotated[Real, Field(gt=0)] | None = Field(
        None, description="The cell size, in the units of `crs`. Without it, `bounds` only crop the default grid."
    )

    @field_validator("crs", mode="before")
    @classmethod
    def _bare_code(cls, crs: Any) -> Any:
        return f"EPSG:{crs}" if isinstance(crs, int) else crs


class CalibrationSettings(SettingsSection):
    method: str = Field(
        "weibull",
        description="`weibull` is KNMI's transformation of the speed distribution. `refined` also corrects each "
        "direction sector, the direction itself (veer), and the annual and daily cycles.",
    )
    sectors: Whole = Field(
        1,
        ge=1,
        le=36,
        description="The number of wind direction sectors that each get their own fit. `refined` takes 12 in place"
        " of 1.",
    )


class LayerSettings(SettingsSection):
    weibull_fit: Literal["moments", "wasp", "likelihood", "plot"] = Field(
        "moments",
        description="How Weibull distributions are fitted, for the layers and the `weibull` calibration: "
        '"moments", "wasp", "likelihood" or "plot".',
    )
    running_years: Whole = Field(
        11, ge=1, le=100, description="The number of years in the running mean, and in the period of the P90 layer."
    )
    percentiles: Several[Annotated[Real, Field(ge=0, le=100)]] = Field(
        [10, 50, 90], max_length=20, description="The percentiles of the running mean to map; 10 is the low one."
    )
    return_periods: Several[Annotated[Real, Field(gt=1, le=10_000)]] = Field(
        [10, 50, 100], max_length=20, description="The return periods of the extreme winds, gusts and waves, in years."
    )
    sectors: Whole = Field(12, ge=4, le=36, description="The number of direction sectors in the wind rose.")
    extreme_fit: Literal["gumbel", "gev-pwm", "gev-moments", "gev-likelihood"] = Field(
        "gumbel",
        description='The distribution and estimator for extreme values: "gumbel", "gev-pwm", "gev-moments" or '
        '"gev-likelihood".',
    )
    year_start_month: Whole = Field(
        1, ge=1, le=12, description="The month in which the year starts for annual maxima; 7 keeps winters whole."
    )
    turbines: Annotated[list[Address], BeforeValidator(_listed)] = Field(
        [],
        max_length=20,
        description="The turbines whose annual energy production (AEP) is mapped: names of reference turbines, or "
        "power curve files.",
    )
    air_density: bool = Field(
        True, description="Whether to compute air density from the source's temperature and pressure, if it has them."
    )
    gusts: bool = Field(True, description="Whether to map the source's gusts, if it has them.")


class SeriesSettings(SettingsSection):
    store: bool = Field(
        True, description="Whether to write the time series, `series.zarr`. With false, only the layers are kept."
    )


class ExtractSettings(SettingsSection):
    url: Address | None = Field(
        None,
        repr=False,
        description="Where the copies of input data (extracts) are kept. Any number of atlases can share them. "
        "Default: `<output>/_extracts`.",
    )
    keep: bool | None = Field(
        None,
        description="Whether to keep what is read of the inputs for later builds. Default: only for remote inputs.",
    )


class ClusterSettings(SettingsSection):
    kind: Literal["local", "kubernetes", "coiled"] = Field(
        "local", description="The cluster to start, unless a scheduler is given: `local`, `kubernetes` or `coiled`."
    )
    workers: Annotated[Whole, Field(ge=1, le=5000)] | None = Field(
        None,
        description="The number of worker processes. Default: one for each core, as far as memory allows, or 4 on "
        "a remote cluster.",
    )
    tile: Annotated[Whole, Field(ge=4, le=64, multiple_of=4)] | None = Field(
        None,
        description="The side of a tile, the square of cells that one task computes. Default: 16 cells, or fewer "
        "to save memory or to keep cores busy.",
    )
    image: str | None = Field(
        None,
        description="A container image with windatlas. Kubernetes needs one; Coiled can copy this environment instead.",
    )
    namespace: str | None = Field(None, description="The Kubernetes namespace. Default: the one that kubectl uses.")
    secret: str | None = Field(None, description="A Kubernetes Secret whose keys become environment variables.")
    service_account: str | None = Field(None, description="A Kubernetes service account with access to the storage.")
    region: str | None = Field(None, description="The cloud region for Coiled. Choose that of the bucket.")
    options: dict[str, Any] = Field(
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
    name: str = Field(
        description="The name of the atlas's folder, and its STAC id. It may have letters, digits, `.`, `_` and `-`."
    )
    output: Address = Field(
        repr=False, description="The folder or bucket prefix in which the atlas and its catalogue are written."
    )
    storage_options: dict[str, Any] = _storage_options()
    heights: Several[Height] | None = Field(
        None,
        min_length=1,
        max_length=50,
        description="The atlas's heights in m above the surface, such as hub heights. Default: 100, or the height "
        "of a dataset that has only one.",
    )
    period: Period | None = Field(
        None, description="The first and last year of the atlas. Default: all years of the source."
    )
    title: str | None = Field(None, max_length=300, description="The title in the catalogue. Default: the name.")
    description: str | None = Field(None, max_length=20_000, description="The description in the catalogue.")
    license: str | None = Field(
        None, max_length=2000, description="The atlas's licence, as an SPDX id such as `CC-BY-4.0` or as any text."
    )
    attribution: str | None = Field(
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
        """[source], and [reference] and [waves] where they are given, by their keys."""
        return {key: section for key, section in self if isinstance(section, RecordSettings)}

    def recorded(self, defaults: bool = True) -> dict[str, Any]:
        """What is stored with an atlas: all that shapes it, and no credential."""
        document = self.model_dump(
            mode="json",
            by_alias=True,
            exclude={"output", "extract", "cluster"},
            exclude_none=True,
            exclude_defaults=not defaults,
        )
        for key, record in self.records().items():
            document[key]["url"] = [without_credentials(url) for url in record.url]
            if isinstance(record, PlacedSettings):
                document[key] |= {name: without_credentials(url) for name, url in record.side_files().items()}
            if record.product:
                del document[key]["url"]
        if self.layers.turbines:
            document["layers"]["turbines"] = [without_credentials(turbine) for turbine in self.layers.turbines]
        if self.coast.polygons:
            document["coast"]["polygons"] = without_credentials(self.coast.polygons)
        if self.source.kind != "pressure":
            document.pop("pressure", None)
        return document
