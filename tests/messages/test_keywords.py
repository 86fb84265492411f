"""In Python a remedy names a keyword, and on the command line a flag."""

import pickle

import pytest

import windatlas
from tests.support.running import run_here
from windatlas.api.arguments import with_keywords_named

PARAMETERS = ["latitude", "longitude", "layer", "select", "overwrite", "hub_height", "table"]
NO_HEIGHT = "time (UTC),wind speed\n2001-01-01 00:00,6.5\n2001-01-01 01:00,8.5\n2001-01-01 02:00,7\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Give --lat and --lon.", "Give `latitude` and `longitude`."),
        ("Give its --hub-height.", "Give its `hub_height`."),
        ("Replace it with --overwrite.", "Replace it with overwrite=True."),
        ("Name it, such as --layer mean_wind_speed.", 'Name it, such as layer="mean_wind_speed".'),
        ("Use --select month=VALUE to choose.", 'Use select={"month": VALUE} to choose.'),
        ("Use --time-zone.", "Use table=TableOptions(time_zone=...)."),
        ("Use --month-first.", "Use table=TableOptions(day_first=False)."),
        ("Run `windatlas plan --overwrite` on /data/--lat or a--lon with --port.", None),
    ],
)
def test_flags_become_keywords(text, expected):
    assert with_keywords_named(text, PARAMETERS) == (expected or text)


def test_each_user_gets_a_remedy_that_works_where_they_are(tmp_path):
    mast = tmp_path / "mast.csv"
    mast.write_text(NO_HEIGHT)
    assert "Give it with --height" in run_here("survey", mast).stderr
    with pytest.raises(windatlas.InputError, match=r"table=TableOptions\(height=\.\.\.\)"):
        windatlas.survey(mast)
    with pytest.warns(windatlas.AtlasWarning, match=r"table=TableOptions\(height=\.\.\.\)"):
        windatlas.inspect(mast)
    assert windatlas.inspect([mast], table=windatlas.TableOptions(height=80))["heights"] == [80]


def test_a_public_function_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(windatlas.site)) is windatlas.site
