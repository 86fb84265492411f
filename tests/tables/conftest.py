import pytest

from windatlas.core.options import spelled_as_flags
from windatlas.tables.measurements.options import TableOptions
from windatlas.tables.measurements.read import read_measurements


@pytest.fixture
def write(tmp_path):
    def run(content, name="site.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return str(tmp_path / name)

    return run


@pytest.fixture
def read(write):
    return lambda content, **options: read_measurements(write(content), TableOptions(**options))


@pytest.fixture(scope="session")
def sites(shared):
    return shared / "data" / "site"


@pytest.fixture(autouse=True)
def flags_in_messages():
    with spelled_as_flags():
        yield
