"""The cluster that a build starts on this machine."""

from urllib.request import urlopen

from distributed import LocalCluster

from windatlas.cluster import local


def test_the_dashboard_loads_when_it_is_first_visited():
    options = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=0, host="127.0.0.1", **options) as cluster:
        local.open_when_visited(cluster.scheduler)
        for _ in range(2):
            with urlopen(cluster.dashboard_link) as page:
                assert "Task Stream" in page.read().decode()
