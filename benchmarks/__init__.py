"""Speed and memory, as ratios within one run. `make benchmark` runs them, and the manual has the figures."""
