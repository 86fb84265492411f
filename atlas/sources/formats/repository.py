"""Icechunk repositories: opening one, and finding which commit last changed each chunk."""

import os
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise
from typing import Any

from windatlas.core.errors import InputError
from windatlas.core.wording import install_extra
from windatlas.sources.formats.chunks import ArrayHistory
from windatlas.storage.location import Location

MAX_COMMITS = 100  # each costs a few requests


def latest_snapshot(location: Location) -> str:
    """Look up the id of the newest commit on the branch `main`."""
    return str(open_repository(location).lookup_branch("main"))


def open_repository(location: Location) -> Any:
    """Open a repository, or say what must be installed to read it."""
    try:
        import icechunk
    except ImportError:
        raise InputError(f"{location} is an Icechunk repository. To read it, {install_extra('icechunk')}.") from None
    icechunk.set_logs_filter("error")
    try:
        return icechunk.Repository.open(_icechunk_storage(icechunk, location))
    except icechunk.IcechunkError as error:
        is_format_2 = "v2" in str(error) or (icechunk.__version__ < "2" and (location / "repo").exists())
        if not is_format_2:
            raise
        raise InputError(
            f"{location} is in Icechunk's format 2, whose reader needs Python 3.12 or later. With that Python, "
            f"{install_extra('icechunk')}."
        ) from None


def _icechunk_storage(icechunk: Any, location: Location) -> Any:
    """Translate a location and its fsspec options for Icechunk, which has its own client."""
    if location.is_local:
        return icechunk.local_filesystem_storage(location.url)
    if location.protocol != "s3":
        raise InputError(f"Icechunk repositories are read from disk or from s3://, not from {location}.")
    bucket, _, prefix = location.path.partition("/")
    options = {**location.options, **location.options.get("client_kwargs", {})}
    endpoint = options.get("endpoint_url")
    access: dict[str, Any]
    if options.get("anon"):
        access = {"anonymous": True}
    elif "key" in options:
        access = {
            "access_key_id": options["key"],
            "secret_access_key": options.get("secret"),
            "session_token": options.get("token"),
        }
    else:
        access = {"from_env": True}
    return icechunk.s3_storage(
        bucket=bucket,
        prefix=prefix,
        region=options.get("region_name") or os.getenv("AWS_REGION") or os.getenv("AWS_DEFAULT_REGION") or "us-east-1",
        requester_pays=bool(options.get("requester_pays")),
        endpoint_url=endpoint,
        allow_http=str(endpoint).startswith("http://"),
        force_path_style=bool(endpoint),
        **access,
    )


@dataclass(frozen=True, eq=False)
class CommitHistory:
    """The commits up to `snapshot`, which show what changed, since Icechunk hides its chunks' references."""

    repository: Any
    snapshot: str

    def of_array(self, path: str) -> ArrayHistory | None:
        """Find the last commit of each chunk, or None if the history is too long or cannot be read."""
        if self._commits is None:
            return None
        first, later = self._commits
        history = ArrayHistory(since=first)
        for commit, diff in later:
            if path in diff.new_arrays or getattr(diff, "moved_nodes", None):
                history = ArrayHistory(since=commit)
            else:
                history.changed |= dict.fromkeys(map(tuple, diff.updated_chunks.get(path, ())), commit)
        return history

    @cached_property
    def _commits(self) -> tuple[str, list[tuple[str, Any]]] | None:
        """The first commit with data, which stands for expired ones too, and each later one with its changes."""
        from icechunk import IcechunkError

        try:
            ancestry = islice(self.repository.ancestry(snapshot_id=self.snapshot), MAX_COMMITS + 2)
            _empty_root, *commits = reversed([snapshot.id for snapshot in ancestry])
            if not 0 < len(commits) <= MAX_COMMITS:
                return None
            diff = self.repository.diff
            return commits[0], [(new, diff(from_snapshot_id=old, to_snapshot_id=new)) for old, new in pairwise(commits)]
        except IcechunkError:
            return None
