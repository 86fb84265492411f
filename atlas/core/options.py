"""Options in messages. A message names an option, and the front end in use spells it.

The same advice reads ``--hub-height`` on the command line, ``hub_height`` in Python, and ``source.time_zone`` where
a settings file describes a table. Options are named by their Python keywords.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_FLAG_OF_KEYWORD = {"latitude": "lat", "longitude": "lon", "levels": "level", "marks": "mark", "client": "scheduler"}
_FLAG_WHEN_FALSE = {"day_first": "month-first"}

_on_command_line = False  # for the whole process, so that it holds in threads too
_section_from_flags: str | None = None  # likewise
_settings_section: ContextVar[str | None] = ContextVar("settings_section", default=None)


def option(name: str, value: object = None) -> str:
    """Spell an argument of a public function for the current user.

    Call it when the message is made, and not at import.

    Parameters
    ----------
    name
        The Python keyword, such as ``"hub_height"``.
    value
        A value to show with it. A switch takes True or False.
    """
    if section := _settings_section.get():
        return f"{section}.{name}" if value is None else f"{section}.{name} = {json.dumps(value)}"
    if _on_command_line:
        return _flag(name, value)
    return f"`{name}`" if value is None else f"{name}={_literal(value)}"


def table_option(name: str, value: object = None) -> str:
    """Spell a field of `TableOptions` for the current user, as `option` spells an argument."""
    if _on_command_line or _settings_section.get():
        return option(name, value)
    return f"table=TableOptions({name}={'...' if value is None else _literal(value)})"


@contextmanager
def spelled_as_flags() -> Iterator[None]:
    """Have messages name the flags of the command line."""
    global _on_command_line
    before, _on_command_line = _on_command_line, True
    try:
        yield
    finally:
        _on_command_line = before


@contextmanager
def spelled_as_settings(section: str) -> Iterator[None]:
    """Have messages name the keys of a section of the settings, such as ``source``."""
    token = _settings_section.set(None if section == _section_from_flags else section)
    try:
        yield
    finally:
        _settings_section.reset(token)


@contextmanager
def section_from_flags(section: str) -> Iterator[None]:
    """Have messages name flags in place of the keys of one section, for a command that writes it from its flags."""
    global _section_from_flags
    before, _section_from_flags = _section_from_flags, section
    try:
        yield
    finally:
        _section_from_flags = before


def _flag(name: str, value: object) -> str:
    if value is False:
        return f"--{_FLAG_WHEN_FALSE[name]}"
    flag = f"--{_FLAG_OF_KEYWORD.get(name, name.replace('_', '-'))}"
    if value is None or value is True:
        return flag
    if isinstance(value, dict):
        return " ".join(f"{flag} {key}={item}" for key, item in value.items())
    return f"{flag} {value}"


def _literal(value: object) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | dict) else repr(value)
