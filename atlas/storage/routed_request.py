"""aiohttp's requests, sent the way that `network` finds for each, so also for each step of a redirect."""

from typing import Any

from aiohttp import ClientRequest
from yarl import URL

from windatlas.core.errors import AccessError
from windatlas.storage.network import proxy_for, tls_context


class RoutedRequest(ClientRequest):
    """A request with the environment's proxy and authorities, unless the storage options give their own."""

    def __init__(self, method: str, url: URL, **options: Any) -> None:
        proxy = None if options.get("proxy") else proxy_for(str(url))
        if proxy:
            if not proxy.address.startswith(("http://", "https://")):
                raise AccessError(
                    f"The proxy {proxy.address} is no HTTP proxy. Name one in HTTPS_PROXY and HTTP_PROXY, or list "
                    f"{url.host} in NO_PROXY to reach it directly."
                )
            options["proxy"] = URL(proxy.address)
            if url.scheme == "https":
                options["proxy_headers"] = proxy.headers  # these open the tunnel, and the server never sees them
        is_encrypted = url.scheme == "https" or (proxy is not None and proxy.address.startswith("https://"))
        has_own_connector = getattr(options["session"].connector, "_ssl", True) is not True
        if is_encrypted and options.get("ssl") in (None, True) and not has_own_connector:
            options["ssl"] = tls_context()
        super().__init__(method, url, **options)
        if proxy and url.scheme == "http":
            self.headers.update(proxy.headers)
