"""Masts, lidars and buoys, from their files to one normal form.

`read.read_measurements` takes a site's files through the first three folders, and makes the `normal_form`:

1. `formats`: a file becomes a table, and the facts that it states or that its provider implies.
2. `columns`: each column that is understood becomes a channel, with values in our units.
3. `timeline`: the stamps become UTC, and the rows go on an even axis.
4. `quality`: on request, what a sensor got wrong is screened out.

`import windatlas` loads `options`, so this file must import nothing.
"""
