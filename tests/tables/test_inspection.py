"""`inspect` on a table of measurements."""

import json

from typer.testing import CliRunner

import windatlas
from tests.tables.samples import AMBIGUOUS
from windatlas.cli import app
from windatlas.tables.measurements.options import TableOptions


def test_inspect_command(write):
    arguments = ["inspect", write(AMBIGUOUS, "table.nc"), "--month-first", "--time-zone", "UTC+2"]
    result = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)
    assert (result["kind"], result["start"], result["step_seconds"]) == ("table", "2024-01-01T22:00:00Z", 600)
    assert (result["heights"], result["count"], result["mean_wind_speed"]) == ([80], [2], [5.5])
    assert "80 m  5.50 m/s" in CliRunner().invoke(app, arguments).stdout
    assert windatlas.inspect(write(AMBIGUOUS), table=TableOptions(day_first=True))["start"] == "2024-02-01T00:00:00"
