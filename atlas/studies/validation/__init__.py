"""An atlas against measurements, and their long-term correction."""
