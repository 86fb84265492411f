"""Read settings from a TOML file or a dict."""

import os
from collections.abc import Mapping
from typing import Any

from windatlas.settings.curve_names import is_curve_file
from windatlas.settings.documents import read_toml, validate
from windatlas.settings.model import RecordSettings, Settings
from windatlas.storage.location import Location, absolute

Config = str | os.PathLike[str] | Mapping[str, Any] | Settings


def load_settings(config: Config, output: str | None = None, workers: int | None = None) -> Settings:
    """Checked settings whose paths are absolute. `output` and `workers` replace those in `config`."""
    folder, origin = None, "the settings"
    if isinstance(config, Settings):
        settings = config
    else:
        if isinstance(config, Mapping):
            document = _plain(config)
        else:
            file = Location.of(config)
            document, folder, origin = read_toml(file), file.parent, str(file)
        settings = validate(Settings, {**document, "output": output} if output else document, origin)

    changes: dict[str, Any] = {"output": absolute(output) if output else absolute(settings.output, folder)}
    for key, section in settings:
        if isinstance(section, RecordSettings):
            changes[key] = section.model_copy(update={"url": [absolute(url, folder) for url in section.url]})
    turbines = [absolute(own, folder) if is_curve_file(own) else own for own in settings.layers.turbines]
    changes["layers"] = settings.layers.model_copy(update={"turbines": turbines})
    if settings.coast.polygons:
        changes["coast"] = settings.coast.model_copy(update={"polygons": absolute(settings.coast.polygons, folder)})
    if workers is not None:
        changes["cluster"] = settings.cluster.model_copy(update={"workers": workers})
    return settings.model_copy(update=changes)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: item if key == "storage_options" else _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value
