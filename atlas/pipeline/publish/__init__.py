"""Step 5: make the atlas visible, once all of it is whole.

`destination` guards the atlas's folder, and `catalog` keeps the list of atlases and the viewer above it.
"""

import json

from windatlas.catalog.collection import make_collection
from windatlas.catalog.names import COLLECTION
from windatlas.core.errors import AtlasError
from windatlas.pipeline.assemble import Assembled
from windatlas.pipeline.publish.destination import Destination
from windatlas.storage.writer import Entry
from windatlas.store.manifest import write_manifest


def publish(destination: Destination, assembled: Assembled) -> int:
    """Write the manifest, then the Collection, which is what publishes the atlas. Returns its size in bytes."""
    folder, sizes = destination.folder, {key: entry.size for key, entry in assembled.files.items()}
    present = {key: info["size"] for key, info in folder.listing().items()}
    if wrong := [key for key, size in sizes.items() if present.get(key) != size]:
        raise AtlasError(
            f"{len(wrong)} files changed or vanished during the build, such as {folder / wrong[0]}. "
            "Run the same command again to write them anew."
        )
    collection = json.dumps(make_collection(assembled.stores, sizes), indent=1, allow_nan=False).encode()
    destination.lease.require_held()
    write_manifest(folder, assembled.files | {COLLECTION: Entry.of([collection])})
    (folder / COLLECTION).replace(collection)
    destination.link()
    return sum(sizes.values())
