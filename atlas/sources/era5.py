"""ERA5 straight from ECMWF: the user's key to the Climate Data Store (CDS), and ECMWF's Zarr stores.

The key is taken from where ECMWF's own clients take it, and no message shows it. The stores are chunked by place. One
holds the surface, and one the waves.
"""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from windatlas.core import textfiles
from windatlas.core.errors import AccessError, AtlasError, InputError
from windatlas.sources.formats.files import SourceFile
from windatlas.storage.location import Location
from windatlas.storage.zarr_stores import HttpProvider, HttpStore

KEY_VARIABLE = "CDSAPI_KEY"
PROFILE_PAGE = "https://cds.climate.copernicus.eu/profile"
LICENCE_PAGE = "https://cds.climate.copernicus.eu/datasets/reanalysis-era5-single-levels?tab=download#manage-licences"
HOW_TO_SET = (
    f"Copy the API key from {PROFILE_PAGE} (an account is free), and set {KEY_VARIABLE} to it, or write the line "
    f"`key: <your key>` in ~/.cdsapirc. A cluster's workers need it too; on Kubernetes, in the Secret."
)
_MAX_FILE_BYTES = 100_000

MIRROR_VARIABLE = "WINDATLAS_ERA5_URL"

_SURFACE = "https://arco.datastores.ecmwf.int/cadl-arco-geo-002/arco/reanalysis_era5_single_levels/sfc/geoChunked.zarr"

# These have a value at every node and step. Waves and the sea's temperature may have no chunks over land.
_EVERYWHERE = re.compile(r"time|valid_time|latitude|longitude|[uv]100?|t2m|sp|msl|i?10fg|fg10")

_USE_THE_QUEUE = 'The store is in beta: try again later, or set product = "era5-cds".'


def find_key() -> str:
    """Find the key in CDSAPI_KEY, else in the file that CDSAPI_RC names, else in ~/.cdsapirc."""
    key, origin = os.environ.get(KEY_VARIABLE, "").strip(), KEY_VARIABLE
    if not key:
        key, origin = rc_entries().get("key", ""), str(rc_file())
    if not key:
        raise AccessError(
            f"ERA5 needs a key to the Climate Data Store, and neither {KEY_VARIABLE} nor {origin} has one. {HOW_TO_SET}"
        )
    if ":" in key:
        raise AccessError(
            f"The key in {origin} has the form uid:key of the old Climate Data Store, which has closed. {HOW_TO_SET}"
        )
    # An HTTP client would quote such a key in its own error.
    if not re.fullmatch(r"[\w.~+/=-]+", key, re.ASCII):
        raise AccessError(f"The key in {origin} has spaces or other characters that no key has. {HOW_TO_SET}")
    return key


def rc_file() -> Path:
    """Give the path of the settings file of ECMWF's clients."""
    return Path(os.environ.get("CDSAPI_RC") or "~/.cdsapirc").expanduser()


def rc_entries() -> dict[str, str]:
    """Read the lines `name: value` of that file, or none if it does not exist."""
    try:
        with rc_file().open("rb") as file:
            text, _ = textfiles.decode(file.read(_MAX_FILE_BYTES))
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise AccessError(f"{rc_file()} cannot be read ({error.strerror}). {HOW_TO_SET}") from None
    lines = (line.partition(":") for line in text.splitlines())
    return {name.strip(): value.partition(" #")[0].strip().strip("\"'") for name, colon, value in lines if colon}


@dataclass(frozen=True)
class _Ecmwf(HttpProvider):
    """Sends the key to ECMWF's stores, and explains their refusals."""

    def options(self, location: Location) -> dict[str, Any]:
        # aiohttp drops this header when it is redirected to another scheme, host or port.
        return {"headers": {"Authorization": f"Bearer {find_key()}"}}

    def refusal(self, location: Location, status: int) -> AtlasError:
        if status == 401:
            return AccessError(f"{location} does not accept the key to the Climate Data Store (401). {HOW_TO_SET}")
        return AccessError(
            f"{location} denies access (403). Log in and accept ERA5's licence at {LICENCE_PAGE}, then run the same "
            f"command again. If it is accepted already, the key is wrong or has been replaced. {HOW_TO_SET}"
        )

    def check_absence(self, location: Location, chunk: str) -> None:
        if _EVERYWHERE.fullmatch(chunk.partition("/")[0]):
            raise AtlasError(f"{location} does not give the chunk {chunk}, though ERA5 has no gaps. {_USE_THE_QUEUE}")


def era5_store(waves: bool) -> SourceFile:
    """Give ECMWF's store of the surface or of the waves, after checking that it is there.

    The address never comes from settings, so that no settings file can send the key elsewhere.
    """
    location = Location(_wave_address() if waves else _surface_address())
    try:
        HttpStore(location, _Ecmwf()).stored_bytes(".zmetadata")
    except FileNotFoundError:
        remedy = f"Correct {MIRROR_VARIABLE}." if os.environ.get(MIRROR_VARIABLE) else _USE_THE_QUEUE
        raise InputError(f"There is no Zarr store with a .zmetadata at {location}. {remedy}") from None
    return SourceFile(location, "zarr", service=_Ecmwf())


def _surface_address() -> str:
    url = os.environ.get(MIRROR_VARIABLE, "").strip().rstrip("/") or _SURFACE
    if not re.fullmatch(r"https?://[^/@?#\s]+(/[^?#\s]*)?", url):
        raise InputError(
            f"{MIRROR_VARIABLE} must be an http(s) address without a login or a query. For any other copy of ERA5, "
            "unset it and give url in place of product."
        )
    return url


def _wave_address() -> str:
    before, folder, after = f"{_surface_address()}/".rpartition("/sfc/")
    if not folder:
        raise InputError(
            f"{MIRROR_VARIABLE} has no folder sfc in its address, so the waves cannot be found in wav beside it. "
            "Give waves.url in place of waves.product."
        )
    return f"{before}/wav/{after}".replace("/cadl-arco-geo-002/", "/cadl-arco-geo-003/").rstrip("/")
