"""The layers, by subject. Every module in this package is imported for its list `LAYERS`."""
