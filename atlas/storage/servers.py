"""Which server an address leads to, where the address does not say. Two servers may have buckets of one name."""

from urllib.parse import urlsplit

from windatlas.storage.location import Location

_PUBLIC_CLOUDS = (".amazonaws.com", ".googleapis.com")  # in each, a bucket's name is unique
_SERVER_OPTIONS = ("host", "port", "account_name")  # as FTP, SFTP, WebHDFS and Azure take them


def server_of(location: Location) -> str:
    """Name the server that is really used, without any credential. The name is empty if the address says all.

    The client itself is asked, since options, environment variables and profiles all have a say.
    """
    if location.archive:
        return server_of(location.archive)
    if location.protocol in ("s3", "s3a"):
        with location.explained("read"):
            return _endpoint(location.fs.s3.meta.endpoint_url)
    if location.protocol in ("gs", "gcs"):
        return _endpoint(location.fs.base)
    options, in_address = location.filesystem_options, location.address.server_options
    return " ".join(str(options[key]) for key in _SERVER_OPTIONS if key in options and key not in in_address)


def _endpoint(url: str) -> str:
    parts = urlsplit(url)
    if (parts.hostname or "").endswith(_PUBLIC_CLOUDS):
        return ""
    return parts.netloc.rpartition("@")[2].lower() + parts.path.rstrip("/")
