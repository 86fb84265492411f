"""Step 3: calibrate each tile of cells, write its series, and sum up its layers."""
