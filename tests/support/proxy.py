"""A company's network on loopback: a proxy that knows one made-up host, and a throwaway certificate authority."""

import base64
import select
import socket
import ssl
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

HOST = "data.invalid"
PASSWORD = "hunter2/#@"


def certify(folder):
    """Make an authority and its certificate for HOST. Return the authority's file, and the server's context."""
    keys = {name: ec.generate_private_key(ec.SECP256R1()) for name in ("authority", HOST)}

    def certificate(subject, *extensions):
        names = [x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)]) for name in ("authority", subject)]
        now, day = datetime.now(UTC), timedelta(days=1)
        public = keys[subject].public_key()
        builder = x509.CertificateBuilder(*names, public, x509.random_serial_number(), now - day, now + day)
        for extension in extensions:
            builder = builder.add_extension(extension, critical=isinstance(extension, x509.BasicConstraints))
        return builder.sign(keys["authority"], hashes.SHA256()).public_bytes(serialization.Encoding.PEM)

    issuer = keys["authority"].public_key()
    signs_certificates = x509.KeyUsage(*[False] * 5, True, *[False] * 3)
    authority = certificate(
        "authority",
        x509.BasicConstraints(ca=True, path_length=None),
        x509.SubjectKeyIdentifier.from_public_key(issuer),
        signs_certificates,
    )
    own = certificate(
        HOST,
        x509.SubjectAlternativeName([x509.DNSName(HOST)]),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer),
    )
    key = keys[HOST].private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    (folder / "authority.pem").write_bytes(authority)
    (folder / "server.pem").write_bytes(own + key)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "server.pem")
    return folder / "authority.pem", context


class Proxy(ThreadingHTTPServer):
    """Leads HOST to a plain server on `port` of loopback, and refuses every other host.

    Like a proxy that inspects HTTPS, it ends the tunnel's TLS itself. `asked` has the target of each request.
    """

    request_queue_size = 64

    def __init__(self, context):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.context, self.port, self.asked, self.passed_on = context, None, [], b""
        self.url = f"http://me:{PASSWORD}@127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=[0.005]).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A client that distrusts the certificate hangs up."""


class _Handler(BaseHTTPRequestHandler):
    def do_CONNECT(self):
        if self._admits(self.path.partition(":")[0]):
            self._answer(200)
            with self.server.context.wrap_socket(self.connection, server_side=True) as client:
                self._relay(client)

    def do_GET(self):
        url = urlsplit(self.path)
        if self._admits(url.hostname):
            del self.headers["Proxy-Authorization"]
            headers = "".join(f"{name}: {value}\r\n" for name, value in self.headers.items())
            target = url._replace(scheme="", netloc="").geturl()
            self._relay(self.connection, f"{self.command} {target} HTTP/1.0\r\n{headers}\r\n".encode())

    def do_HEAD(self):
        self.do_GET()

    def _admits(self, host):
        self.server.asked.append(self.path)
        if self.headers["Proxy-Authorization"] != f"Basic {base64.b64encode(f'me:{PASSWORD}'.encode()).decode()}":
            return self._answer(407)
        return host == HOST or self._answer(403)

    def _relay(self, client, start=b""):
        with socket.create_connection(("127.0.0.1", self.server.port)) as server:
            server.sendall(start)
            while True:
                for source in select.select([client, server], [], [])[0]:
                    if not (data := source.recv(2**16)):
                        return
                    if source is client:
                        self.server.passed_on += data
                    (server if source is client else client).sendall(data)

    def _answer(self, status):
        self.send_response(status)
        self.end_headers()

    def log_message(self, *_):
        pass
