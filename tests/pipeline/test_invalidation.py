"""Every setting and fact declares what it invalidates, and the keys of the caches follow the declarations."""

import json
from dataclasses import dataclass

import pytest

from windatlas.pipeline.plan import Plan
from windatlas.settings import Invalidates, Settings, load_settings
from windatlas.settings.invalidation import declared, declared_facts, is_table
from windatlas.settings.loading import known_keys
from windatlas.settings.model import SettingsSection
from windatlas.sources.record import Record

SOURCE = {"url": "/a.nc", "levels": [10], "group": "wind", "north": "true", "storage_options": {"key": "secret"}}
SETTINGS = {"name": "a", "output": "/out", "title": "A", "source": SOURCE, "layers": {"sectors": 8}}


def test_every_setting_and_fact_has_a_declaration():
    for key, field in known_keys(Settings).items():
        if not is_table(field.annotation):
            declared(field.metadata, key)
    assert declared_facts(Record)["mean_window"] == declared_facts(Plan)["grid"] == Invalidates.SERIES


def test_a_field_without_a_declaration_is_an_error():
    class NewSettings(SettingsSection):
        depth: float = 30

    @dataclass
    class NewFacts:
        depth: float

    with pytest.raises(TypeError, match=r"NewSettings\.depth does not declare"):
        NewSettings().cache_key(Invalidates.EXTRACT)
    with pytest.raises(TypeError, match=r"NewFacts\.depth does not declare"):
        declared_facts(NewFacts)


def test_the_keys_of_the_caches_hold_only_what_reaches_them():
    source = load_settings(SETTINGS).source
    assert source.cache_key(Invalidates.EXTRACT) == '{"group":"wind","north":"true"}'  # as the releases stored it
    assert source.cache_key(Invalidates.HEADERS) == '{"north":"true"}'


@pytest.mark.parametrize(
    ("level", "keys"),
    [
        (Invalidates.LABELS, "name title source layers"),
        (Invalidates.LAYERS, "source layers"),
        (Invalidates.SERIES, "source"),
    ],
)
def test_each_level_records_its_own_settings_and_those_above_it(level, keys):
    recorded = load_settings(SETTINGS | {"cluster": {"workers": 2}}).recorded(level, defaults=False)
    assert list(recorded) == keys.split()
    assert "secret" not in json.dumps(recorded)
