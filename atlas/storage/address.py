"""The parts of an fsspec URL, such as `simplecache::zip://2020/*.nc::ftp://user:password@host/era5.zip`.

fsspec's own parser ends a name at any `::`, and on some servers at `?`. Here those are part of the name.
"""

import os
import re
from dataclasses import dataclass
from typing import Any, Self
from urllib.parse import unquote

import fsspec

CACHES = ("simplecache", "filecache", "blockcache", "cached")
ARCHIVES = ("zip", "tar", "libarchive", "reference")
_CACHE_LINKS = re.compile(rf"(?:(?:{'|'.join(CACHES)})(?:://)?::)*")
_IN_ARCHIVE = re.compile(rf"({'|'.join(ARCHIVES)})(?:://(.*?))?::(.+)")


@dataclass(frozen=True)
class Address:
    """A parsed URL: the `target` file or folder, the `caches` before it, and the URL of an `archive` that holds it."""

    target: str
    caches: str = ""
    archive: str = ""

    @classmethod
    def parse(cls, url: str) -> Self:
        links = _CACHE_LINKS.match(url)
        caches = links[0] if links else ""
        target = url.removeprefix(caches)
        if member := _IN_ARCHIVE.fullmatch(target):
            return cls(f"{member[1]}://{(member[2] or '').strip('/')}", caches, member[3])
        return cls(target, caches)

    @property
    def url(self) -> str:
        return self.caches + self.target + (f"::{self.archive}" if self.archive else "")

    @property
    def protocol(self) -> str:
        return self.target.partition("://")[0] if "://" in self.target else "file"

    @property
    def server_options(self) -> dict[str, Any]:
        """The host, the port and the login, as far as the file system takes them from a URL."""
        try:
            options = dict(self.filesystem_class._get_kwargs_from_urls(self._origin))
        except ValueError as error:
            if "port" not in str(error).lower():
                raise
            # Python's message would show the start of the password as the port.
            raise ValueError("Check the port, and write /, ? and # in a password as %2F, %3F and %23") from None
        return options | {key: unquote(options[key]) for key in ("username", "password") if options.get(key)}

    @property
    def path(self) -> str:
        """The target's name in its file system."""
        if self.server_options:
            return self._root + self.target.removeprefix(self._origin).lstrip("/")
        return str(self.filesystem_class._strip_protocol(self.target))

    def target_of(self, path: str) -> str:
        """Give the target of any name in the same file system. This is the reverse of `path`."""
        if "://" in path:
            return path
        if self.server_options:
            return f"{self._origin}/{path.removeprefix(self._root)}"
        return f"{self.protocol}://{path}"

    @property
    def filesystem_class(self) -> Any:
        if self.protocol in ("gs", "gcs"):
            # Or gcsfs asks for a bucket's kind over gRPC, which stalls or fails where only HTTPS gets through.
            os.environ.setdefault("GCSFS_EXPERIMENTAL_ZB_HNS_SUPPORT", "false")
        return fsspec.get_filesystem_class(self.protocol)

    @property
    def _origin(self) -> str:
        return "/".join(self.target.split("/")[:3])

    @property
    def _root(self) -> str:
        """What the file system puts before every name on this server: a slash, a container or nothing."""
        return str(self.filesystem_class._strip_protocol(f"{self._origin}/name")).removesuffix("name")
