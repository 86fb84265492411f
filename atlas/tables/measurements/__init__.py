"""Masts, lidars and buoys, from their files or DataFrames to one normal form.

`read.read_measurements` takes a site through the first three steps, and makes the `normal_form`:

1. `opening`: an input becomes a table, with the `facts` that it states or that one of the `providers` implies.
2. `columns`: each column that is understood becomes one of the `channels`, with values in our units.
3. `timeline`: the stamps become UTC, and the rows go on an even axis.
4. `quality`: on request, what a sensor got wrong is screened out.

`import windatlas` loads `options`, so this file must import nothing.
"""
