"""Step 2: each column that is understood becomes a channel, with values in our units."""
