"""Imported by the fork server, so that every worker starts with its code, its kernels and the coast loaded."""

import gc
from importlib import import_module

gc.disable()
for module in (
    "distributed.nanny",
    "windatlas.cluster.dask_executor",
    "windatlas.pipeline.build",
    "windatlas.catalog.assets",
):
    import_module(module)
import_module("windatlas.geo.coast").coast_of(None).prepare()
import_module("windatlas.science.warm_up").load_if_compiled()
gc.freeze()  # or every collection in a worker would walk, and so copy, all of this
gc.enable()
