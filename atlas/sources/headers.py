"""What was recognised in plain files, kept so that a later build need not open them.

A bundle holds what one build found in the files of one folder, so that a thousand files cost one request.
Its key is `<code and settings>/<folder>-<files>.zip`, each part a digest.
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from windatlas.core.arrays import spans
from windatlas.core.errors import AtlasError
from windatlas.core.version import code_digest
from windatlas.settings import RecordSettings
from windatlas.sources.cf.fields import Findings
from windatlas.sources.codec import Decoder, Encoder
from windatlas.sources.formats.files import SourceFile
from windatlas.storage.location import Location

_FILES_PER_BUNDLE = 1000
_MAX_BUNDLE_BYTES = 256 * 2**20
_CONCURRENT_READS = 16
# Any other setting of a record, and so any new one, is taken to affect what is recognised.
_NOT_FOR_RECOGNITION = {"url", "storage_options", "group", "levels", "shear_exponent", "level_heights", "time_mean"}


def kept_findings(
    headers: Location, files: Sequence[SourceFile], settings: RecordSettings
) -> dict[SourceFile, Findings]:
    """For those of the files that are known under `headers`. What cannot be read there is not known."""
    wanted = {_entry_name(file): file for file in files if _can_be_kept(file)}
    folder, listing = headers / _recognition_name(settings), {}
    if wanted:
        with suppress(AtlasError):
            listing = folder.listing()
    folder_names = {_folder_name(file) for file in wanted.values()}
    bundles = [
        folder / key
        for key, info in listing.items()
        if key.partition("-")[0] in folder_names and info["size"] <= _MAX_BUNDLE_BYTES
    ]
    found: dict[SourceFile, Findings] = {}
    with ThreadPoolExecutor(_CONCURRENT_READS) as pool:
        for part in pool.map(lambda bundle: _findings_in(bundle, wanted), bundles):
            found |= part
    return found


def _findings_in(bundle: Location, wanted: Mapping[str, SourceFile]) -> dict[SourceFile, Findings]:
    found = {}
    with suppress(Exception):  # whatever is wrong with it, the files themselves can be opened
        decoder = Decoder(bundle.read())
        for name in decoder.names & wanted.keys():
            findings = decoder.get(name, wanted[name].location)
            if isinstance(findings, Findings):
                found[wanted[name]] = findings
    return found


def bundled(findings: Mapping[SourceFile, Findings], settings: RecordSettings) -> dict[str, bytes]:
    """The files, by key, to write under the folder of headers."""
    by_folder: dict[str, list[SourceFile]] = defaultdict(list)
    for file in filter(_can_be_kept, findings):
        by_folder[_folder_name(file)].append(file)
    bundles = {}
    for folder_name, files in by_folder.items():
        for span in spans(len(files), _FILES_PER_BUNDLE):
            entries = {_entry_name(file): findings[file] for file in files[span.start : span.stop]}
            encoder = Encoder()
            for name, entry in entries.items():
                with suppress(TypeError):  # such a file is opened every time
                    encoder.add(name, entry)
            if len(data := encoder.to_bytes()) <= _MAX_BUNDLE_BYTES:
                bundles[f"{_recognition_name(settings)}/{folder_name}-{_digest(sorted(entries))}.zip"] = data
    return bundles


def _can_be_kept(file: SourceFile) -> bool:
    return file.kind == "file" and bool(file.version)


def _recognition_name(settings: RecordSettings) -> str:
    keys = set(RecordSettings.model_fields) - _NOT_FOR_RECOGNITION
    return _digest([code_digest(), settings.model_dump(mode="json", include=keys)])


def _folder_name(file: SourceFile) -> str:
    return _digest(str(file.location).rpartition("/")[0])


def _entry_name(file: SourceFile) -> str:
    return _digest([file.address, file.size, file.version])


def _digest(document: object) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()[:24]
