"""What every part of the package shares: errors, units, the time axis and small helpers."""
