"""Step 3: the stamps become UTC, and the rows go on an even axis."""
