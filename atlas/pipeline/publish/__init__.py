"""Step 5: make the atlas visible, once all of it is whole.

`destination` guards the atlas's folder, and `catalog` keeps the list of atlases and the viewer above it. Where an
atlas is published already, `reuse` finds the files of it that can stay, and `swap` puts the others in place.
"""

import json
from functools import partial

from windatlas.catalog.names import COLLECTION
from windatlas.catalog.stac import make_collection
from windatlas.core.errors import AtlasError
from windatlas.pipeline.assemble import Assembled
from windatlas.pipeline.publish.destination import Destination
from windatlas.pipeline.publish.swap import Journal, Swap, absent
from windatlas.pipeline.runner import Runner
from windatlas.storage.writer import Entries, Entry
from windatlas.store.manifest import read_manifest, write_manifest


def publish(runner: Runner, destination: Destination, assembled: Assembled, kept: Entries) -> int:
    """Publish the files that were written, with those `kept` of the atlas before. Returns their size in bytes."""
    folder, work, description = destination.folder, destination.work, destination.description
    kept = {key: entry for key, entry in kept.items() if key not in assembled.files}
    wrong = absent(assembled.files, work.output_sizes(runner.sizes_in))
    if kept:
        wrong += absent(kept, runner.sizes_in(folder))
    if wrong:
        raise AtlasError(
            f"{len(wrong)} files changed or vanished during the build, such as {folder / wrong[0]}. "
            "Run the same command again to write them anew."
        )
    sizes = {key: entry.size for key, entry in (kept | assembled.files).items()}
    collection = json.dumps(make_collection(assembled.stores, sizes), indent=1, allow_nan=False)

    if work.is_staged:
        destination.require_free(assembled.files, runner.sizes_in)
        journal = Journal(
            fingerprint=destination.fingerprint,
            staged_in=work.fingerprint,
            old=read_manifest(folder) or {},
            staged=assembled.files,
            kept=kept,
            origin=description.origin,
            collection=collection,
        )
        swap = Swap(folder, journal, destination.lease)
        swap.commit()
        swap.finish(runner.for_work(swap.work))
    else:
        destination.lease.require_held()
        write_manifest(folder, assembled.files | {COLLECTION: Entry.of([collection.encode()])}, description.origin)
        (folder / COLLECTION).replace(collection.encode())
        folder.together(destination.link, partial(work.discard, with_outputs=False, lister=runner.sizes_in))
    return sum(sizes.values())
