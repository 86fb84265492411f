"""Read settings from a TOML file or a dict."""

import os
from collections.abc import Mapping
from typing import Any

from windatlas.core.nesting import check_depth
from windatlas.settings.curve_names import is_curve_file
from windatlas.settings.documents import read_toml, validate
from windatlas.settings.model import PlacedSettings, Settings
from windatlas.storage.location import Location, absolute

Config = str | os.PathLike[str] | Mapping[str, Any] | Settings


def load_settings(config: Config, output: str | None = None, workers: int | None = None) -> Settings:
    """Checked settings whose paths are absolute. `output` and `workers` replace those in `config`."""
    folder = None  # that relative paths count from, if not the working one
    if isinstance(config, Settings):
        settings = config
    elif isinstance(config, Mapping):
        check_depth(dict(config), "The dict of settings")
        settings = _checked(_as_toml_types(config), output, origin="the settings")
    else:
        file = Location.of(config)
        settings = _checked(read_toml(file), output, origin=str(file))
        folder = file.parent

    changes = _absolute_inputs(settings, folder)
    changes["output"] = absolute(output) if output else absolute(settings.output, folder)
    if settings.extract.url:
        changes["extract"] = settings.extract.model_copy(update={"url": absolute(settings.extract.url, folder)})
    if workers is not None:
        changes["cluster"] = settings.cluster.model_copy(update={"workers": workers})
    return settings.model_copy(update=changes)


def _checked(document: dict[str, Any], output: str | None, origin: str) -> Settings:
    if output:
        document["output"] = output
    return validate(Settings, document, origin)


def _absolute_inputs(settings: Settings, folder: Location | None) -> dict[str, Any]:
    """The sections that name input files, by their keys, with absolute paths."""
    sections: dict[str, Any] = {}
    for key, record in settings.records().items():
        paths: dict[str, Any] = {"url": [absolute(url, folder) for url in record.url]}
        if isinstance(record, PlacedSettings):
            paths |= {name: absolute(url, folder) for name, url in record.side_files().items()}
        sections[key] = record.model_copy(update=paths)
    turbines = [absolute(name, folder) if is_curve_file(name) else name for name in settings.layers.turbines]
    sections["layers"] = settings.layers.model_copy(update={"turbines": turbines})
    if settings.coast.polygons:
        sections["coast"] = settings.coast.model_copy(update={"polygons": absolute(settings.coast.polygons, folder)})
    return sections


def _as_toml_types(value: Any) -> Any:
    """Paths, tuples, ranges and NumPy's values become what a file would hold. Storage options may be any object."""
    if isinstance(value, Mapping):
        return {key: item if key == "storage_options" else _as_toml_types(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_as_toml_types(item) for item in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value
