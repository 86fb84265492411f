"""The method in plain NumPy and SciPy, one cell at a time, for the compiled pass to be held against."""

import numpy as np
import pandas as pd
from scipy import optimize, special, stats


def at_height(record, height):
    """Speed, u and v (time, latitude, longitude) from the 10 and 100 m of a record."""
    low, high = (
        np.array([np.hypot(u, v), u, v])
        for u, v in ((record[f"u{z}"].values.astype(float), record[f"v{z}"].values.astype(float)) for z in (10, 100))
    )
    if height in (10, 100):
        return low if height == 10 else high
    if 10 < height < 100:
        return low + (high - low) * np.log10(height / 10)
    with np.errstate(all="ignore"):
        exponent = np.where(low[0] + high[0] == 0, 0, np.clip(np.log10(high[0] / low[0]), -0.2, 0.5))
    return high * (height / 100) ** exponent if height > 100 else low * (height / 10) ** exponent


def at_place(fields, record, latitude, longitude):
    """Speed and direction of one place."""
    total = 0
    row = np.interp(latitude, record.latitude, np.arange(record.latitude.size))
    column = np.interp(longitude, record.longitude, np.arange(record.longitude.size))
    for i, j in np.ndindex(fields.shape[2:]):
        weight = max(1 - abs(row - i), 0) * max(1 - abs(column - j), 0)
        if weight > 0:  # or a gap in a node without weight would spread
            total = total + weight * fields[:, :, i, j]
    speed, u, v = total
    return speed, np.where(np.hypot(u, v) > 0, np.degrees(np.arctan2(-u, -v)) % 360, np.nan)


def sector_of(direction, sectors):
    return np.where(
        np.isnan(direction), -1, (np.nan_to_num(direction) + 180 / sectors) % 360 // (360 / sectors)
    ).astype(int)


def weibull(speed, estimator="moments", weights=None):
    gamma = special.gamma
    mean = np.average(speed, weights=weights)
    if estimator == "moments":
        spread = np.average(speed**2, weights=weights) / mean**2
        k = optimize.brentq(lambda k: gamma(1 + 2 / k) / gamma(1 + 1 / k) ** 2 - spread, 0.3, 60)
        return mean / gamma(1 + 1 / k), k
    if estimator == "wasp":

        def scale(k):
            return (np.mean(speed**3) / gamma(1 + 3 / k)) ** (1 / 3)

        k = optimize.brentq(lambda k: np.exp(-((mean / scale(k)) ** k)) - np.mean(speed > mean), 0.5, 20)
        return scale(k), k
    if estimator == "likelihood":
        k, _, a = stats.weibull_min.fit(speed[speed > 0], floc=0)
        return a, k
    edges = np.arange(4, np.percentile(speed, 99), 0.5)
    k, intercept = np.polyfit(np.log(edges), np.log(-np.log(1 - (speed[:, None] < edges).mean(axis=0))), 1)
    return np.exp(-intercept / k), k


def calibrated(speed, sector, reference, trained, sectors):
    """`speed` transformed with the pairs where `trained` is set."""

    def transformed(pairs):
        (a_e, k_e), (a_o, k_o) = weibull(speed[pairs]), weibull(reference[pairs])
        overall = weibull(speed[paired])[1] / weibull(reference[paired])[1]
        bounded = np.clip(k_e / k_o, overall / 1.15, overall * 1.15)
        if bounded != k_e / k_o:
            return speed**bounded * reference[pairs].sum() / (speed[pairs] ** bounded).sum()
        return a_o * (speed / a_e) ** (k_e / k_o)

    paired = trained & np.isfinite(speed + reference)
    result = transformed(paired)
    for number in range(sectors if sectors > 1 else 0):
        within = sector == number
        if (paired & within).sum() >= 50:
            result = np.where(within, transformed(paired & within), result)
    return result


def calibration_error(time, speed, sector, reference, sectors):
    errors = []
    for trained in (time.month % 2 == 0, time.month % 2 == 1):
        tested = ~trained & np.isfinite(speed + reference)
        predicted = calibrated(speed, sector, reference, trained, sectors)
        errors.append(predicted[tested].mean() / reference[tested].mean() - 1)
    return 100 * np.sqrt(np.mean(np.square(errors)))


def months_worth(time, valid):
    """How many whole Januaries, Februaries and so on the valid steps add up to."""
    step_days = (time[1] - time[0]) / pd.Timedelta(days=1)
    worth = np.zeros(12)
    for month in set(time.month[valid]):
        steps = time[(time.month == month) & valid]
        days = np.mean([pd.Timestamp(year, month, 1).days_in_month for year in set(steps.year)])
        worth[month - 1] = len(steps) * step_days / days
    return worth


def month_weights(time, valid):
    """Of each step, so that a calendar month counts for one month at most."""
    return 1 / np.maximum(months_worth(time, valid), 1)[time.month - 1]


def layers(time, speed, direction, sectors=12):
    """Annual values are those of the complete years. A month under 90 % is NaN, and so is its season."""
    valid = np.isfinite(speed)
    columns = {"speed": speed, "weight": month_weights(time, valid), "sector": sector_of(direction, sectors)}
    table = pd.DataFrame(columns, time)[valid]

    def mean(rows, power=1):
        return np.average(rows.speed**power, weights=rows.weight)

    steps_a_day = pd.Timedelta(days=1) / (time[1] - time[0])
    years = table.speed.groupby(table.index.year).agg(["mean", "max", "size"])
    days = np.array([pd.Timestamp(year, 12, 31).day_of_year for year in years.index])
    years = years[years["size"] >= 0.9 * steps_a_day * days]

    monthly = table.speed.groupby(table.index.month).mean().reindex(range(1, 13))
    monthly = monthly.where(months_worth(time, valid) >= 0.9)
    seasonal = [
        mean(table[table.index.month.isin(months)]) if monthly[months].notna().all() else np.nan
        for months in ([12, 1, 2], [3, 4, 5], [6, 7, 8], [9, 10, 11])
    ]

    directed = table[table.sector >= 0]
    edges = [np.arange(sectors + 1), [*range(41), np.inf]]
    rose = np.histogram2d(directed.sector, directed.speed, edges, weights=directed.weight)[0]
    rose[:, 0] += rose.sum(axis=1) / rose.sum() * table.weight[table.speed == 0].sum()
    scale, shape = weibull(table.speed.values, weights=table.weight.values)
    return {
        "mean_wind_speed": mean(table),
        "power_density": 0.5 * 1.225 * mean(table, 3),
        "coverage": valid.mean(),
        "weibull_scale": scale,
        "weibull_shape": shape,
        "annual_mean_wind_speed": years["mean"],
        "annual_max_wind_speed": years["max"],
        "monthly_mean_wind_speed": monthly.values,
        "seasonal_mean_wind_speed": seasonal,
        "diurnal_mean_wind_speed": [mean(rows) for _, rows in table.groupby(table.index.hour)],
        "wind_rose": rose / rose.sum(),
        "sector_frequency": rose.sum(axis=1) / rose.sum(),
    }
