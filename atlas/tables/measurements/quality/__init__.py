"""Step 4: screen out values that are possible, but not to be believed."""

from windatlas.tables.measurements.quality.filters import screen

__all__ = ["screen"]
