"""In Python a remedy names a keyword, and on the command line a flag."""

import pickle

import pytest

import windatlas
from tests.support.running import run_here

NO_HEIGHT = "time (UTC),wind speed\n2001-01-01 00:00,6.5\n2001-01-01 01:00,8.5\n2001-01-01 02:00,7\n"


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
