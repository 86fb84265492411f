"""A mapping file describes any table, and the advice to write one works."""

import json

import pandas as pd
import pytest

from tests.tables.samples import CLEAN, HEAD, assert_clean, dated
from windatlas.core.errors import InputError
from windatlas.tables.climate_indices import read_index

SPEED_IN_2 = 'columns = [{ column = 2, is = "wind_speed", height = 80 }]'


@pytest.fixture
def mapped(read, write):
    return lambda content, mapping, **options: read(content, mapping=write(mapping, "map.toml"), **options)


@pytest.fixture
def sample(shared):
    return lambda name: (shared / "faults" / "tables" / f"t10_{name}").read_bytes()


def with_times(heading, *times):
    rows = zip(times, ["7.5,350", "8.25,10", "9,20"], strict=True)
    return HEAD.replace("Time", heading) + "".join(f"{time},{values}\n" for time, values in rows)


@pytest.mark.parametrize("upper", ["column = 4", 'name = "Speed (column 4)"'])
def test_repeated_names_are_told_apart_by_position(read, mapped, sample, upper):
    with pytest.raises(InputError, match=r"Speed, Speed.*column = 2"):
        read(sample("repeated_names.csv"))
    mapping = f"""columns = [
        {{ column = 2, is = "wind_speed", height = 40 }}, {{ {upper}, is = "wind_speed", height = 80 }}]"""
    assert mapped(sample("repeated_names.csv"), mapping).speed.mean().to_dict() == {40: 8, 80: 9}


def test_a_name_that_fits_two_columns_draws_a_warning(mapped, sample):
    with pytest.warns(UserWarning, match="`column = 2` and `column = 4`"):
        mapped(sample("repeated_names.csv"), 'columns = [{ name = "Speed", is = "wind_speed", height = 40 }]')


def test_no_header_and_a_scale(mapped, sample):
    mapping = """time = [1, 2, 3, 4]\nheight = 10
    columns = [{ column = 8, is = "wind_direction" }, { column = 9, is = "wind_speed", scale = 0.1 }]"""
    result = mapped(sample("isd_lite.txt"), mapping)
    assert (result.speed[10].mean(), result.direction[10].iloc[0], result.step) == (pytest.approx(8), 260, 3600)


@pytest.mark.parametrize(("name", "start"), [("day_of_year.csv", "2020-02-10"), ("pvgis.csv", "2020-01-01 00:10")])
def test_common_stamps_need_no_mapping(read, sample, name, start):
    result = read(sample(name))
    assert (result.speed[10].mean(), result.time[0]) == (8, pd.Timestamp(start))


@pytest.mark.parametrize(
    "content",
    [
        *map(dated, ["%Y%m%d-%H%M", "%Y-%m-%d %H%M", "%d%b%Y:%H:%M:%S", "%Y-%jT%H:%M"]),
        with_times("Year,DOY,Hour_Minute", "2024,31,2340", "2024,31,2350", "2024,31,2400"),
        with_times("Date,Hour", "2024-01-31,23.667", "2024-01-31,23.833", "2024-02-01,0"),
        CLEAN.replace("7.5", "\uff17\uff0e\uff15"),
        with_times("Year,Day of year", "2024,31.9861", "2024,31.9931", "2024,32"),
    ],
)
def test_further_stamps(read, content):
    assert_clean(read(content))


@pytest.mark.parametrize(
    ("content", "mapping"),
    [
        (dated("%Hh%M on %j of %Y"), 'time = 1\ntime_format = "%Hh%M on %j of %Y"'),
        (dated("%d%m%y%H%M"), 'time = "Time"\ntime_format = "%d%m%y%H%M"'),
        (
            with_times("a,b,c", "2024,31,2340", "2024,31,2350", "2024,31,2400"),
            'time = [1, 2, 3]\ntime_format = "%Y %j %H%M"',
        ),
        (with_times("t", 1420, 1430, 1440), 'time = "t"\ntime_format = "minutes since 2024-01-31"'),
        (with_times("a,b", "2024,31.9861", "2024,31.9931", "2024,32"), 'time = [1, 2]\ntime_format = "%Y %j"'),
        (dated("%H:%M %d.%m.%Y").replace('"', ""), 'time = 1\ntime_format = "%H:%M %d.%m.%Y"'),
        (CLEAN.replace(",", "~"), 'delimiter = "~"'),
        ("2023-05-05,1,2\n" * 9 + CLEAN, "skip_rows = 9\nheader = true"),
    ],
)
def test_what_is_refused_is_read_by_following_the_advice(read, mapped, content, mapping):
    with pytest.raises(InputError, match="--mapping"):
        read(content)
    assert_clean(mapped(content, mapping))


def test_a_packed_clock_gets_its_leading_zeros(mapped):
    result = mapped(
        "2024,5,1,0\n2024,6,1,10\n2024,7,1,20\n", f'time = [1, 3, 4]\ntime_format = "%Y %j %H%M"\n{SPEED_IN_2}'
    )
    assert (result.time[0], result.step) == (pd.Timestamp("2024-01-01"), 600)


def test_day_366_of_a_common_year_is_no_time(mapped):
    result = mapped("a,b,ws10m\n2021,365,5\n2021,366,6\n2022,1,7\n", 'time = [1, 2]\ntime_format = "%Y %j"')
    assert (result.speed[10].tolist(), result.dropped) == ([5, 7], {"no valid time": 1})


def test_a_column_of_heights(mapped):
    content = "2024-01-01,100,5\n2024-01-01,200,6\n2024-01-02,100,7\n2024-01-02,200,8\n"
    with pytest.raises(InputError, match='is = "height"'):
        mapped(content, SPEED_IN_2.replace("= 2", "= 3"))
    mapping = 'columns = [{ column = 2, is = "height", units = "ft" }, { column = 3, is = "wind_speed" }]'
    assert mapped(content, mapping).speed.to_dict("list") == {30.48: [5, 7], 60.96: [6, 8]}


def test_missing_marks_of_one_column_and_in_words(mapped):
    content = "time,A,dir\n2024-01-01,0,0\n2024-01-02,ERR,1\n2024-01-03,5,2\n"
    result = mapped(content, 'missing = ["ERR"]\n' + SPEED_IN_2.replace("80", "80, missing = [0]"))
    assert (result.dropped, result.direction[80].tolist()) == ({"sentinel": 2}, [0, 1, 2])


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ("time = 0", "counted from 1"),
        ("time = 4", "has 3 columns"),
        ('time_format = "%H:%M"', "the year and the day"),
        ('time_format = "%Y %j"', "does not fit"),
        ("skip_rows = 9", "Lower `skip_rows`"),
        ('columns = [{ is = "gust" }]', "needs a `name`"),
    ],
)
def test_a_wrong_mapping(mapped, mapping, message):
    with pytest.raises(InputError, match=message):
        mapped(CLEAN, mapping)


def test_a_mapping_settles_a_column_that_the_metadata_puts_at_two_heights(read, mapped, write):
    settings = [{"column_name": [{"column_name": "C1", "statistic_type_id": "avg"}]}]
    point = {"name": "top", "measurement_type_id": "wind_speed", "logger_measurement_config": settings}
    points = [point | {"height_m": height} for height in (60, 80)]
    metadata = write(json.dumps({"measurement_location": [{"measurement_point": points}]}), "site.json")
    content = "time,C1\n2024-01-01,5\n2024-01-02,6\n"
    with pytest.raises(InputError, match="two heights"):
        read(content, metadata=metadata)
    assert mapped(content, SPEED_IN_2.replace("column = 2", 'name = "C1"'), metadata=metadata).heights == [80]


@pytest.mark.parametrize("content", ["a,b\n1,2\n3,4\n", "date,nao\n01/02/2000,1\n02/01/2000,2\n"])
def test_an_index_is_not_advised_to_use_options_that_it_lacks(write, content):
    with pytest.raises(InputError, match=r"Write the(m| times) as 2024-01-31( 13:50)?\.$"):
        read_index(write(content))
