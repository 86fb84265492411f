"""Synthetic masts, whose properties are planted."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def weather(start="2001-01-01", steps=8760, freq="h", seed=0):
    """Speed and direction that persist for some hours."""
    noise = np.random.default_rng(seed).normal(0, 2, (2, steps))
    u, v = lfilter([1], [1, -0.95], noise) + np.array([[3], [1]])
    columns = {"speed": np.hypot(u, v), "direction": np.degrees(np.arctan2(-u, -v)) % 360}
    return pd.DataFrame(columns, pd.date_range(start, periods=steps, freq=freq))


def write(path, **columns):
    """pandas's own `float_format` and `date_format` would take longer than most tests."""
    table = pd.DataFrame(columns).astype(float).round(4)
    table.index = np.char.replace(np.datetime_as_string(table.index.to_numpy(), "m"), "T", " ")
    table.to_csv(path, index_label="time")
    return path
