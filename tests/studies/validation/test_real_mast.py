"""The real mast against the real MERRA-2 nodes; expected values come from pandas, SciPy and windkit."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from typer.testing import CliRunner

import windatlas
from tests.support.executors import QuickExecutor
from tests.support.records import save
from windatlas.cli import app
from windatlas.stations import read_stations
from windatlas.studies.validation.comparison import pair_with_atlas
from windatlas.studies.validation.long_term import CorrectionOptions, long_term_series

# The nodes' files stamp an hour's mean at its start. Moving the mast's clock pairs it with the mast's same hour.
ALIGNED = windatlas.TableOptions(time_zone="UTC+00:30")
# The mast's place is not published, so the nodes are put around an arbitrary one. This is node NE.
NORTH_EAST = {"latitude": 53.5, "longitude": -6.25}


@pytest.fixture(scope="module")
def mast_folder(shared):
    return shared / "data" / "site" / "mast-and-merra2"


@pytest.fixture(scope="module")
def nodes(mast_folder):
    return {
        name: pd.read_csv(next(mast_folder.glob(f"MERRA-2_{name}_*")), index_col=0, parse_dates=True)
        for name in ("SW", "SE", "NW", "NE")
    }


@pytest.fixture(scope="module")
def merra(nodes, tmp_path_factory):
    """An atlas of the four real MERRA-2 nodes, with the stamps that their files have."""
    folder = tmp_path_factory.mktemp("merra")
    speed, direction = (
        np.stack([node[column] for node in nodes.values()], axis=1).reshape(-1, 2, 2)
        for column in ("WS50m_m/s", "WD50m_deg")
    )
    parts = {"U50M": -speed * np.sin(np.radians(direction)), "V50M": -speed * np.cos(np.radians(direction))}
    grid = xr.Dataset(
        {
            name: (("time", "latitude", "longitude"), values.astype("f4"), {"units": "m s-1"})
            for name, values in parts.items()
        },
        {
            "time": nodes["NE"].index.to_numpy(),
            "latitude": ("latitude", [53.0, 53.5], {"units": "degrees_north"}),
            "longitude": ("longitude", [-6.875, -6.25], {"units": "degrees_east"}),
        },
    )
    source = {"url": save(grid, folder / "merra2.nc"), "shear_exponent": 0.14}
    return windatlas.build({"name": "merra2", "output": folder, "source": source, "heights": [40, 80]}, QuickExecutor())


@pytest.fixture(scope="module")
def mast(mast_folder):
    return pd.read_csv(mast_folder / "demo_data.csv.gz", index_col=0, parse_dates=True, encoding="utf-8-sig")


@pytest.fixture(scope="module")
def one_boom(mast, tmp_path_factory):
    file = tmp_path_factory.mktemp("mast") / "mast.csv"
    mast[["Spd80mN", "Dir38mS"]].to_csv(file)
    return file


@pytest.fixture(scope="module")
def validations(merra, one_boom):
    """validations(method) is that of the one boom."""
    return cache(lambda method: windatlas.validate(merra, one_boom, table=ALIGNED, method=method, **NORTH_EAST))


@pytest.fixture(scope="module")
def first_year(merra, mast, tmp_path_factory):
    """The mast's first year, paired with the atlas."""
    file = tmp_path_factory.mktemp("mast") / "year.csv"
    mast.loc["2016-01-10":"2017-01-09", ["Spd80mN"]].to_csv(file)
    (station,) = read_stations([file], sites=None, table=ALIGNED, asked_height=None, **NORTH_EAST)
    return pair_with_atlas(station, merra)


def test_the_statistics_are_those_of_hourly_means_by_pandas(validations, mast, nodes):
    hourly = mast["Spd80mN"].resample("h").mean()
    both = pd.concat([hourly, nodes["NE"]["WS50m_m/s"] * (80 / 50) ** 0.14], axis=1, sort=True).dropna().to_numpy().T
    line, found = stats.linregress(*both), validations("variance-ratio").table.iloc[0]
    assert found["r"] == pytest.approx(0.859, abs=0.001)
    assert found["slope"] == pytest.approx(line.slope, abs=0.002)
    assert found["bias"] == pytest.approx(np.mean(both[1] - both[0]), abs=0.005)
    assert found["rms_error"] == pytest.approx(np.sqrt(np.mean((both[1] - both[0]) ** 2)), abs=0.005)


@pytest.mark.parametrize("sectors", [1, 12])
@pytest.mark.parametrize("method", ["regression", "variance-ratio", "weibull"])
def test_one_year_predicts_the_other_months(first_year, mast, method, sectors):
    series = long_term_series(first_year, CorrectionOptions(method, sectors))
    predicted = pd.Series(series.speed, pd.to_datetime(series.axis.seconds, unit="s"))
    later = mast.loc["2017-01-10":"2017-06-30", "Spd80mN"].resample("h").mean().dropna()
    error = predicted[later.index].mean() / later.mean() - 1
    print(f"{method}, {sectors}: {100 * error:+.2f} %")
    assert abs(error) < 0.03


@pytest.mark.parametrize(("method", "model"), [("regression", "LinRegMCP"), ("variance-ratio", "VarRatMCP")])
def test_the_long_term_series_is_windkits(merra, validations, method, model):
    import windkit
    from windkit import ltc

    def climate(speed, direction):
        frame = pd.DataFrame({"speed": speed, "direction": direction}).rename_axis("time")
        return windkit.tswc_from_dataframe(frame, 0, 0, crs=4326, height_to_columns={80: ("speed", "direction")})

    found = validations(method)
    pairs = found.concurrent()
    whole = windatlas.site(merra, height=80, **NORTH_EAST).series.to_dataframe().dropna()
    fitted = getattr(ltc, model)(n_sectors=12)
    direction = pairs["atlas_wind_direction"]
    fitted.fit(climate(pairs["atlas_wind_speed"], direction), climate(pairs["measured_wind_speed"], direction))
    expected = fitted.predict(climate(whole["wind_speed"], whole["wind_direction"]))["wind_speed"].values.ravel()
    np.testing.assert_allclose(found.long_term().loc[whole.index, "wind_speed"], expected.clip(0), atol=1e-3)


@pytest.mark.usefixtures("drawn_once")
def test_the_command_reports_and_exports(merra, mast_folder, tmp_path):
    import windkit

    outputs = [f"--output={tmp_path / name}" for name in ("mast.html", "long.csv", "long.tab")]
    options = ["--time-zone", "UTC", "--exclude", mast_folder / "demo_cleaning_file.csv", "--lat", 53.5, "--lon", -6.25]
    arguments = ["validate", merra.url, mast_folder / "demo_data.csv.gz", *options, "--json", *outputs]
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    site = json.loads(done.stdout)["sites"][0]
    assert [level["height"] for level in site["statistics"]] == [40, 60, 80]
    assert site["statistics"][2]["r"] == pytest.approx(0.86, abs=0.015)
    assert site["profile"]["atlas_exponent"] == pytest.approx(0.14, abs=0.001)
    assert site["dropped_values"]["excluded"]["Spd80mS"] > 10_000
    methods = {(fit["method"], fit["sectors"]): fit for fit in site["long_term"]["methods"]}
    errors = {key: fit["cross_validated_error"]["power_density_percent"] for key, fit in methods.items()}
    assert len(methods) == 6
    assert errors["regression", 1] > errors["variance-ratio", 1]

    mean, series = site["long_term"]["chosen"]["mean_wind_speed"], pd.read_csv(tmp_path / "long.csv")
    assert list(series.time.iloc[[0, -1]]) == ["2000-01-01T00:00:00Z", "2017-06-30T23:00:00Z"]
    assert series["wind_speed_80m"].mean() == pytest.approx(mean, abs=0.02)
    assert windkit.mean_wind_speed(windkit.read_bwc(tmp_path / "long.tab", crs=4326)).item() == pytest.approx(
        mean, abs=0.02
    )
    assert "Long-term correction (MCP)" in (tmp_path / "mast.html").read_text("utf-8")


def test_the_lower_sensors_predict_the_top_one(merra, mast_folder, tmp_path):
    table = windatlas.TableOptions(time_zone="UTC+00:30", exclude=str(mast_folder / "demo_cleaning_file.csv"))
    options = {"hub_height": 80, "turbine": "NREL 5MW", **NORTH_EAST}
    whole = windatlas.validate(merra, mast_folder / "demo_data.csv.gz", table=table, **options)
    cleaned = whole.cleaned()
    cleaned[["wind_speed_40m", "wind_speed_60m", "wind_direction_38m"]].to_csv(tmp_path / "low.csv")
    low = windatlas.validate(merra, tmp_path / "low.csv", table=windatlas.TableOptions("UTC"), **options)
    measured, predicted = (found.to_dict()["sites"][0]["hub"] for found in (whole, low))
    assert (measured["from_height"], predicted["from_height"]) == (80, 60)
    speed_error = predicted["mean_wind_speed"] / measured["mean_wind_speed"] - 1
    energy_error = predicted["energy"]["annual_energy"] / measured["energy"]["annual_energy"] - 1
    print(f"80 m from 40 and 60 m: speed {100 * speed_error:+.2f} %, energy {100 * energy_error:+.2f} %")
    print(measured["fit_check"])
    # An error of 0.07 in the exponent is 2 % of the speed from 60 to 80 m, and energy is twice as sensitive.
    assert abs(speed_error) < 0.02
    assert abs(energy_error) < 0.04
    assert abs(measured["fit_check"]["deviation_percent"]) < 1
