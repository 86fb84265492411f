"""From layers.zarr to COGs, STAC and the viewer. Knows the stores by their metadata only, and no other windatlas."""
