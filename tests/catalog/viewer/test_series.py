"""The page's own Blosc and calendars, against numcodecs and cftime."""

import base64

import numpy as np
import pytest
from numcodecs import blosc

from windatlas.core.timeaxis import REAL_CALENDAR, TimeAxis, from_iso
from windatlas.published.series import WindSeries
from windatlas.science.grouping import group_means

_UNPACK = """(packed, first, count) => {
  const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  return new BloscFrame(bytes).numbers(first, count).join();
}"""


@pytest.mark.parametrize(
    ("count", "spread", "first"),
    [
        (128, 0, 8),
        (128, 2**15, 8),
        (4096, 2**15, 100),
        (4096, 900, 100),
        (300_032, 900, 130_000),
        (300_032, 9, 262_000),
    ],
)
def test_blosc_whether_copied_split_or_in_several_blocks(tab, count, spread, first):
    numbers = np.random.default_rng(count).integers(-spread, max(spread, 1), count).astype("<i2")
    packed = base64.b64encode(blosc.compress(numbers, b"lz4", 5, blosc.BITSHUFFLE)).decode()
    wanted = numbers[first : first + 3000]
    assert tab.call(_UNPACK, packed, first, len(wanted)) == ",".join(map(str, wanted))


@pytest.mark.parametrize("calendar", [REAL_CALENDAR, "julian", "noleap", "all_leap", "360_day"])
def test_stamps_and_the_weighting_of_months_in_every_calendar(tab, calendar):
    start = "2099-11-17T05:30:00Z"
    axis = TimeAxis(from_iso(start, calendar), step=31 * 3600 + 50, count=420, calendar=calendar)
    values = np.where(np.arange(axis.count) % 90 < 20, np.nan, np.arange(axis.count) % 283)
    stamps, mean = tab.call(
        """(attributes, texts) => {
          const axis = new TimeAxis(attributes, texts.length);
          return [[...axis.stamps()], axis.mean(Float64Array.from(texts))];
        }""",
        {"time_coverage_start": start, "time_step_seconds": axis.step, "calendar": calendar},
        list(map(str, values)),
    )
    assert stamps == [axis.stamp(index) for index in range(axis.count)]
    assert mean == pytest.approx(group_means(values, weights=WindSeries(axis, 100, values).weights)[0], rel=1e-12)
    assert mean != pytest.approx(np.nanmean(values), rel=0.01)
