"""Pages, charts and maps, from plain values."""
