"""The settings of a build: what they may hold (`model`) and how they are read (`loading`)."""

from windatlas.settings.invalidation import Invalidates
from windatlas.settings.loading import Config, load_settings
from windatlas.settings.model import (
    ClusterSettings,
    GridSettings,
    LayerSettings,
    PlacedSettings,
    PressureSettings,
    RecordSettings,
    Settings,
    VariableSettings,
)

__all__ = [
    "ClusterSettings",
    "Config",
    "GridSettings",
    "Invalidates",
    "LayerSettings",
    "PlacedSettings",
    "PressureSettings",
    "RecordSettings",
    "Settings",
    "VariableSettings",
    "load_settings",
]
