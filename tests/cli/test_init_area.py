"""What `init --area` says of ERA5."""

from tests.support.running import run_here
from windatlas.settings import load_settings


def test_the_licence_is_written_and_the_lack_in_the_store_of_waves_is_named(tmp_path):
    config = tmp_path / "atlas.toml"
    assert run_here("init", "--area", 6, 53.5, 8, 55, "-o", config).returncode == 0
    assert load_settings(config).license == "CC-BY-4.0"
    assert 'no peak period, wind sea or swell; "era5-cds" has them' in config.read_text()
