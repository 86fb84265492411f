"""The way out of a company's network: the proxy and the certificate authorities that the environment names.

Every HTTP client asks here for each request. Their own reading of the environment is left off, since they differ in
it, and since it would also send the logins in ~/.netrc, in the place of a key.
"""

import base64
import ipaddress
import os
import re
import ssl
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote, unquote, urlsplit

from windatlas.core.errors import AccessError

BUNDLE_VARIABLES = ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE")

_PROXY_ERRORS = {"ClientHttpProxyError", "ClientProxyConnectionError", "ProxyConnectionError", "ProxyError"}
_TUNNEL_STATUS = re.compile(r"Tunnel connection failed: (\d{3})")  # as http.client words it
_CHECK_THE_PROXY = (
    "Check HTTPS_PROXY (HTTP_PROXY for an http:// address), which has the form http://user:password@host:port, or "
    "list the server in NO_PROXY to reach it directly."
)


@dataclass(frozen=True)
class Proxy:
    """A proxy's `address`, and apart from it the login, which is never shown."""

    address: str
    user: str = field(default="", repr=False)
    password: str = field(default="", repr=False)

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read a variable's value. The scheme may be left out, and the password need not be percent-encoded."""
        scheme = re.match(r"(\w+)://", text)
        login, _, host = text[scheme.end() if scheme else 0 :].rpartition("@")
        if not re.fullmatch(r"([\w.-]+|\[[0-9A-Fa-f:.]+\])(:\d{1,5})?/?", host):
            raise AccessError(f"The proxy's address cannot be read. {_CHECK_THE_PROXY}")
        user, _, password = login.partition(":")
        return cls(f"{scheme[1].lower() if scheme else 'http'}://{host.rstrip('/')}", unquote(user), unquote(password))

    @property
    def headers(self) -> dict[str, str]:
        """The header that carries the login, if there is one."""
        login = base64.b64encode(f"{self.user}:{self.password}".encode()).decode()
        return {"Proxy-Authorization": f"Basic {login}"} if self.user else {}

    @property
    def url_with_login(self) -> str:
        login = f"{quote(self.user, safe='')}:{quote(self.password, safe='')}@" if self.user else ""
        return self.address.replace("://", f"://{login}")


def proxy_for(url: str) -> Proxy | None:
    """Find the proxy for a URL by the rules of the package requests. This machine itself is never behind one."""
    if _is_loopback(urlsplit(url).hostname or ""):
        return None
    from requests.utils import get_environ_proxies, select_proxy

    text = (select_proxy(url, get_environ_proxies(url)) or "").strip()
    return Proxy.parse(text) if text else None


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def tls_context() -> ssl.SSLContext:
    """Give a context that trusts the system's authorities, Mozilla's, and those in the environment's bundles."""
    return _trusting(frozenset(_bundles().values()))


def _bundles() -> dict[str, str]:
    return {name: os.environ[name] for name in BUNDLE_VARIABLES if os.environ.get(name)}


@cache
def _trusting(bundles: frozenset[str]) -> ssl.SSLContext:
    import certifi

    context = ssl.create_default_context()
    for bundle in {certifi.where(), *bundles}:  # python.org's Python for macOS knows no authority by itself
        _load(bundle, context)
    return context


def _load(bundle: str, context: ssl.SSLContext) -> bool:
    """Add a file or a folder of authorities, if it can be read. One that cannot is named if a certificate fails."""
    path = Path(bundle).expanduser()
    with suppress(OSError):
        context.load_verify_locations(*((None, path) if path.is_dir() else (path, None)))
        return True
    return False


def routed(protocol: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Add to a file system's options what makes it follow the environment. S3's client does that by itself."""
    key = {"http": "client_kwargs", "https": "client_kwargs", "gs": "session_kwargs", "gcs": "session_kwargs"}
    if protocol not in key:
        return dict(options)
    from windatlas.storage.routed_request import RoutedRequest  # aiohttp is slow to import

    return {**options, key[protocol]: {"request_class": RoutedRequest, **(options.get(key[protocol]) or {})}}


def blockage(error: BaseException) -> str | None:
    """Say how a certificate or a proxy stopped a request, and what to do. None if the error has another cause."""
    for cause in _causes(error):
        if isinstance(cause, ssl.SSLCertVerificationError):
            return _distrust(getattr(cause, "verify_message", None) or "it cannot be verified")
    if status := proxy_status(error):
        what = "asks for a login, or does not accept the one given" if status == 407 else "refuses the connection"
        return f"the proxy {what} (HTTP {status}). {_CHECK_THE_PROXY}"
    if _is_from_proxy(error):
        return f"the proxy cannot be reached. {_CHECK_THE_PROXY}"
    return None


def is_lasting(error: BaseException) -> bool:
    """Tell whether asking again is of no use. A wrong password that is repeated may even lock the user's account."""
    is_distrusted = any(isinstance(cause, ssl.SSLCertVerificationError) for cause in _causes(error))
    return is_distrusted or 400 <= (proxy_status(error) or 0) < 500


def proxy_status(error: BaseException) -> int | None:
    """Find the HTTP status with which a proxy refused. It says nothing of the server behind it."""
    for cause in _causes(error):
        status = getattr(cause, "status", None) or getattr(getattr(cause, "response", None), "status_code", None)
        if status == 407 or type(cause).__name__ == "ClientHttpProxyError":
            return status
        if tunnel := _TUNNEL_STATUS.match(str(cause)):
            return int(tunnel[1])
    return None


def _is_from_proxy(error: BaseException) -> bool:
    return any(type(cause).__name__ in _PROXY_ERRORS for cause in _causes(error))


def _distrust(reason: str) -> str:
    probe = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    unread = [
        f" {name} names {bundle}, which is no readable file of PEM certificates."
        for name, bundle in _bundles().items()
        if not _load(bundle, probe)
    ]
    return (
        f"the server's certificate is not trusted ({reason.rstrip('.')}). If your network inspects HTTPS, or the "
        "server has a private certificate authority, set REQUESTS_CA_BUNDLE to the PEM file of that authority. For a "
        f"web server, CURL_CA_BUNDLE and SSL_CERT_FILE do the same.{''.join(unread)}"
    )


def _causes(error: BaseException) -> list[BaseException]:
    """List an error and those that led to it. urllib3 passes some on as arguments."""
    causes = [error]
    for known in causes:
        links = (known.__cause__ or known.__context__, *known.args)
        causes += [link for link in links if isinstance(link, BaseException) and link not in causes]
    return causes
