"""Step 4: join the tiles into maps, as Zarr and as COGs."""
