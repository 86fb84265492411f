"""Reading a table for a build, where settings take the place of a command's options."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields

from windatlas.core.errors import InputError
from windatlas.settings import PlacedSettings
from windatlas.tables.measurements.options import TableOptions

_SETTING_OF_FLAG = {
    "--time-zone": "time_zone",
    "--day-first": "day_first = true",
    "--month-first": "day_first = false",
    "--stamp": "stamp",
    "--height": "height",
    "--units": "units",
    "--mapping": "mapping",
    "--metadata": "metadata",
    "--exclude": "exclude",
    "--lat": "latitude",
    "--lon": "longitude",
}
_FLAG = re.compile(rf"(?<![\w/-])({'|'.join(_SETTING_OF_FLAG)})(?![\w-])")


def table_options(settings: PlacedSettings) -> TableOptions:
    return TableOptions(**{option.name: getattr(settings, option.name) for option in fields(TableOptions)})


def with_settings_named(text: str, role: str) -> str:
    """The reader's advice names flags, such as --stamp. In a build that is `role`.stamp."""
    return _FLAG.sub(lambda flag: f"{role}.{_SETTING_OF_FLAG[flag[1]]}", text)


@contextmanager
def naming_settings(role: str) -> Iterator[None]:
    """Errors and warnings from within name the settings under [`role`] in place of flags."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield
    except InputError as error:
        raise InputError(with_settings_named(str(error), role)) from error
    finally:
        for warning in caught:
            warnings.warn(with_settings_named(str(warning.message), role), warning.category, stacklevel=3)


@contextmanager
def naming_flags(role: str) -> Iterator[None]:
    """The other way, for the errors of `windatlas init`, which has these flags and no settings file yet."""
    try:
        yield
    except InputError as error:
        text = str(error)
        for flag, setting in _SETTING_OF_FLAG.items():
            text = re.sub(rf"(?<![\w/]){role}\.{setting}\b", flag, text)
        raise type(error)(text) from error
