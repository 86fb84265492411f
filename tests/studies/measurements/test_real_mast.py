"""The real mast against the real MERRA-2 nodes; expected values come from pandas, SciPy and windkit."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import windatlas
from tests.studies.measurements.conftest import NORTH_EAST
from tests.support.records import run

pytestmark = pytest.mark.filterwarnings("ignore::windatlas.AtlasWarning")
# The nodes' files stamp an hour's mean at its start. Moving the mast's clock pairs it with the mast's same hour.
ALIGNED = windatlas.TableOptions(time_zone="UTC+00:30")


@pytest.fixture(scope="module")
def mast(mast_folder):
    return pd.read_csv(mast_folder / "demo_data.csv.gz", index_col=0, parse_dates=True, encoding="utf-8-sig")


@pytest.fixture(scope="module")
def one_boom(mast, tmp_path_factory):
    file = tmp_path_factory.mktemp("mast") / "mast.csv"
    mast[["Spd80mN", "Dir38mS"]].to_csv(file)
    return file


@pytest.fixture(scope="module")
def validation(merra, one_boom):
    return windatlas.validate(merra, one_boom, table=ALIGNED, **NORTH_EAST)


def test_the_statistics_are_those_of_hourly_means_by_pandas(validation, mast, nodes):
    hourly = mast["Spd80mN"].resample("h").mean()
    both = pd.concat([hourly, nodes["NE"]["WS50m_m/s"] * (80 / 50) ** 0.14], axis=1, sort=True).dropna().to_numpy().T
    line, found = stats.linregress(*both), validation.table.iloc[0]
    assert found["r"] == pytest.approx(0.859, abs=0.001)
    assert found["slope"] == pytest.approx(line.slope, abs=0.002)
    assert found["bias"] == pytest.approx(np.mean(both[1] - both[0]), abs=0.005)
    assert found["rms_error"] == pytest.approx(np.sqrt(np.mean((both[1] - both[0]) ** 2)), abs=0.005)


@pytest.mark.parametrize("sectors", [1, 12])
@pytest.mark.parametrize("method", ["regression", "variance-ratio", "weibull"])
def test_one_year_predicts_the_other_months(merra, mast, tmp_path, method, sectors):
    mast.loc["2016-01-10":"2017-01-09", ["Spd80mN"]].to_csv(tmp_path / "year.csv")
    found = windatlas.validate(
        merra, tmp_path / "year.csv", table=ALIGNED, method=method, sectors=sectors, **NORTH_EAST
    )
    later = mast.loc["2017-01-10":"2017-06-30", "Spd80mN"].resample("h").mean().dropna()
    error = found.long_term().loc[later.index, "wind_speed"].mean() / later.mean() - 1
    print(f"{method}, {sectors}: {100 * error:+.2f} %")
    assert abs(error) < 0.03


@pytest.mark.parametrize(("method", "model"), [("regression", "LinRegMCP"), ("variance-ratio", "VarRatMCP")])
def test_the_long_term_series_is_windkits(merra, one_boom, method, model):
    import windkit
    from windkit import ltc

    def climate(speed, direction):
        frame = pd.DataFrame({"speed": speed, "direction": direction}).rename_axis("time")
        return windkit.tswc_from_dataframe(frame, 0, 0, crs=4326, height_to_columns={80: ("speed", "direction")})

    found = windatlas.validate(merra, one_boom, table=ALIGNED, method=method, **NORTH_EAST)
    pairs = found.concurrent()
    whole = windatlas.site(merra, height=80, **NORTH_EAST).series.to_dataframe().dropna()
    fitted = getattr(ltc, model)(n_sectors=12)
    fitted.fit(*(climate(pairs[f"{own}_wind_speed"], pairs["atlas_wind_direction"]) for own in ("atlas", "measured")))
    expected = fitted.predict(climate(whole["wind_speed"], whole["wind_direction"]))["wind_speed"].values.ravel()
    np.testing.assert_allclose(found.long_term().loc[whole.index, "wind_speed"], expected.clip(0), atol=1e-3)


def test_the_command_reports_and_exports(merra, mast_folder, tmp_path):
    import windkit

    outputs = [own for name in ("mast.html", "long.csv", "long.tab") for own in ("-o", tmp_path / name)]
    options = ["--time-zone", "UTC", "--exclude", mast_folder / "demo_cleaning_file.csv", "--lat", 53.5, "--lon", -6.25]
    done = run("validate", merra.url, mast_folder / "demo_data.csv.gz", *options, "--json", *outputs)
    assert done.returncode == 0, done.stderr
    site = json.loads(done.stdout)["sites"][0]
    assert [own["height"] for own in site["statistics"]] == [40, 60, 80]
    assert site["statistics"][2]["r"] == pytest.approx(0.86, abs=0.015)
    assert site["profile"]["atlas_exponent"] == pytest.approx(0.14, abs=0.001)
    assert site["dropped_values"]["excluded"]["Spd80mS"] > 10_000
    methods = {(own["method"], own["sectors"]): own for own in site["long_term"]["methods"]}
    errors = {key: own["cross_validated_error"]["power_density_percent"] for key, own in methods.items()}
    assert len(methods) == 6
    assert errors["regression", 1] > errors["variance-ratio", 1]

    mean, series = site["long_term"]["chosen"]["mean_wind_speed"], pd.read_csv(tmp_path / "long.csv")
    assert list(series.time.iloc[[0, -1]]) == ["2000-01-01T00:00:00Z", "2017-06-30T23:00:00Z"]
    assert series["wind_speed_80m"].mean() == pytest.approx(mean, abs=0.02)
    assert windkit.mean_wind_speed(windkit.read_bwc(tmp_path / "long.tab", crs=4326)).item() == pytest.approx(
        mean, abs=0.02
    )
    assert "The long-term climate" in (tmp_path / "mast.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["lidar.z06.00.20201201.000000.sta", "demo_floating_lidar_data.csv"])
def test_other_real_records_are_surveyed(shared, name):
    file = shared / "data" / "site" / name
    found, raw = windatlas.survey(file), windatlas.inspect(file)
    lowest = found.to_dict()["sites"][0]["distributions"][0]
    assert lowest["unweighted_mean_wind_speed"] == pytest.approx(raw["mean_wind_speed"][0], rel=0.02)
    assert "Shear" in found.html()
