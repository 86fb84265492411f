"""What is refused, what is dropped, and how sensors at one height are combined."""

import numpy as np
import pytest

from tests.tables.samples import AMBIGUOUS, CLEAN, table
from windatlas.core.errors import InputError


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (AMBIGUOUS, "--day-first or --month-first"),
        (CLEAN.replace("m/s", "Bft"), "units 'Bft'"),
        (CLEAN.replace(" 80m", ""), "--height"),
        (CLEAN.replace("Speed", "Vertical speed"), "--mapping"),
        (CLEAN.replace(".", ",").replace(",9,", ",9,0,"), "do not line up"),
        (CLEAN.replace("2024-02", "1024-02"), "wrong date"),
        (b"\x00\x01\x02\x03" + bytes(range(256)), "not text"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_sentinels_range_and_duplicates_are_counted(read):
    text = table(ws80m=[5, -999, 99.99, "MM", 80, "error", 6, 7], wd80m=[99, 360, 1, 1, 1, 1, 990, 1])
    found = read(text + "2024-01-01 00:00,5,99\n2024-01-01 01:10,9,1\n2024-01-01 00:15,9,1\n")
    np.testing.assert_equal(found.speed[80].tolist(), [5, *[np.nan] * 5, 6, np.nan])
    assert found.direction[80].tolist()[:2] == [99, 0]
    assert found.dropped == {
        "sentinel": 4, "out of range": 1, "not a number": 1, "duplicate": 1, "conflicting duplicate": 2,
        "between steps": 1,
    }  # fmt: skip


def test_two_booms(read):
    # Cross wind; north wind, so the southern boom is waked; south wind; a dead cup; a gap.
    found = read(
        table(
            Spd80mN=[10, 10, 9, 10, None],
            Spd80mS=[9, 9, 10, 0, 7],
            Spd80mNStd=[1] * 5,
            Spd80mSStd=[2] * 5,
            Dir78m=[90, 355, 180, 90, 0],
        )
    )
    assert (found.speed[80].tolist(), found.deviation[80].tolist()) == ([9.5, 10, 10, 10, 7], [1.5, 1, 2, 1, 2])


def test_two_vanes_average_as_vectors(read):
    assert read(table(ws80m=[5, 6], dir80mA=[350, 10], dir80mB=[20, None])).direction[80].tolist() == [5, 10]
