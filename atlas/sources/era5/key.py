"""The user's key to the Climate Data Store (CDS), from where ECMWF's own clients take it. No message shows it."""

import os
import re
from pathlib import Path

from windatlas.core import textfiles
from windatlas.core.errors import AccessError

KEY_VARIABLE = "CDSAPI_KEY"
PROFILE_PAGE = "https://cds.climate.copernicus.eu/profile"
LICENCE_PAGE = "https://cds.climate.copernicus.eu/datasets/reanalysis-era5-single-levels?tab=download#manage-licences"
HOW_TO_SET = (
    f"Copy the API key from {PROFILE_PAGE} (an account is free), and set {KEY_VARIABLE} to it, or write the line "
    f"`key: <your key>` in ~/.cdsapirc. A cluster's workers need it too; on Kubernetes, in the Secret."
)
_MAX_FILE_BYTES = 100_000


def find_key() -> str:
    """From CDSAPI_KEY, else from the file that CDSAPI_RC names, else from ~/.cdsapirc."""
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
    return Path(os.environ.get("CDSAPI_RC") or "~/.cdsapirc").expanduser()


def rc_entries() -> dict[str, str]:
    """The file's lines `name: value`; none if there is no file."""
    try:
        with rc_file().open("rb") as file:
            text, _ = textfiles.decode(file.read(_MAX_FILE_BYTES))
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise AccessError(f"{rc_file()} cannot be read ({error.strerror}). {HOW_TO_SET}") from None
    lines = (line.partition(":") for line in text.splitlines())
    return {name.strip(): value.partition(" #")[0].strip().strip("\"'") for name, colon, value in lines if colon}
