"""The errors and warnings that users are meant to read."""

import re
import warnings

from windatlas.core.printable import printable

_URL_USER = re.compile(r"(?<=://)[^/\s]*@")
_URL_PASSWORD = re.compile(r"(?<=://)[^/:@\[\s]*:(?!:|\d+[/?])\S*@")  # it may hold a slash; a port is no password
_URL_QUERY = re.compile(r"(://[^\s?]*)\?[^\s'\"]*=[^\s'\"]*")


def without_credentials(text: str) -> str:
    """Drop the password and the query (a signature or token) from every URL in `text`."""
    return _URL_QUERY.sub(r"\1", _URL_USER.sub("", _URL_PASSWORD.sub("", text)))


class AtlasError(Exception):
    """A failure whose message names its cause and its remedy."""

    def __init__(self, message: str) -> None:
        super().__init__(printable(without_credentials(message)))


class InputError(AtlasError, ValueError):
    """The settings or the input cannot be used."""


class AccessError(InputError):
    """Storage refuses the credentials. The same build can go on once it does not."""


class DamagedExtractError(AtlasError):
    """A part of a cached extract is absent or not as it was written. The message holds the store's address."""


class AtlasWarning(UserWarning):
    """Something that limits what a result can be trusted for."""


def warn(message: str) -> None:
    """Issue an `AtlasWarning`, without any credentials that the message holds."""
    warnings.warn(printable(without_credentials(message)), AtlasWarning, stacklevel=3)
