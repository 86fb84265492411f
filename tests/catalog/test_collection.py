from tests.catalog.stores import counting_store
from windatlas.catalog.stac import make_collection


def test_any_number_of_heights_is_summarised():
    heights = [10.0 * n for n in range(1, 31)]
    assert make_collection([counting_store({"height": heights})], {})["summaries"] == {"windatlas:height": heights}


def test_a_model_calendars_period_has_real_dates():
    period = {"time_coverage_start": "0000-01-01T12:00:00Z", "time_coverage_end": "0003-02-30T12:00:00Z"}
    collection = make_collection([counting_store({"height": [100.0]}, **period)], {})
    assert collection["extent"]["temporal"] == {"interval": [["0000-01-01T12:00:00Z", "0003-02-28T12:00:00Z"]]}
