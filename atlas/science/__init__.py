"""The equations, as functions from arrays to arrays. Nothing here knows of files, dask or settings.

Unless a function says otherwise, speeds are in m/s, heights in m above the surface, and directions in degrees clockwise
from true north, from which the wind comes. NaN marks a gap. Shapes are written as in (cell, step), and ``...`` stands
for any leading axes. `windatlas.stats` is the public face of this package.

These reports are cited by their short names:

- KNMI: Wijnant, van den Brink and Stepek (2014), North Sea Wind Climatology part 2, KNMI TR-343.
- POWER: Watson et al. (2001), Predicting Offshore Wind Energy Resources, final report.
- TNO: Duncan, van der Werff and Bot (2019), TNO 2018 R11592.
"""
