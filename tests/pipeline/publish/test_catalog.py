"""The catalogue that all the atlases under one output share."""

import json
import time
from concurrent.futures import ThreadPoolExecutor

from windatlas.pipeline.swap import Catalog
from windatlas.storage.location import Location


def test_two_names_at_once_both_reach_the_catalogue(s3):
    catalog = Catalog(Location(f"{s3.bucket()}/out"))
    s3.fail({"pattern": "PUT .*catalog.json", "outcome": "hang"})
    with ThreadPoolExecutor() as pool:
        first = pool.submit(catalog.link, "sea", "Sea")
        while not any(outcome == "hang" for *_, outcome in s3.requests()):
            assert not first.done()
            time.sleep(0.05)
        second = pool.submit(catalog.link, "bay", "Bay")
        time.sleep(1)  # in which a build without the lock would read the old catalogue
        s3.fail()
        first.result(), second.result()
    links = json.loads(s3.fs.cat(f"{catalog.output}/catalog.json"))["links"]
    children = {link["href"] for link in links if link["rel"] == "child"}
    assert children == {"./sea/collection.json", "./bay/collection.json"}
