"""A moto S3 server on loopback that logs every request, and can be told to be slow or to fail. Run as a process."""

import io
import json
import logging
import re
import socket
import subprocess
import sys
import threading
import time
import urllib.request
import uuid
from pathlib import Path
from urllib.parse import unquote

CONTROL = "/_control"
CODES = {
    400: "MissingContentMD5",
    403: "AccessDenied",
    409: "ConditionalRequestConflict",
    500: "InternalError",
    501: "NotImplemented",
    503: "SlowDown",
}
# Rules that imitate other servers: older MinIO, and Backblaze B2.
DEMANDS_MD5 = {"pattern": r"POST .*\?delete", "lacks": "Content-MD5", "outcome": 400}
NO_CONDITIONAL_PUT = {"pattern": "PUT", "has": "If-None-Match", "outcome": 501}


def shorten_retries():
    """Have this process repeat a failed request as often as usual, but without pauses of up to 20 seconds."""
    from botocore.retries.standard import ExponentialBackoff

    ExponentialBackoff.delay_amount = lambda *_: 0.01


class Server:
    """The tests' side."""

    def __init__(self, host="127.0.0.1", launcher=()):
        self._process = subprocess.Popen(
            [*launcher, sys.executable, __file__, host], stdout=subprocess.PIPE, stdin=subprocess.PIPE, text=True
        )
        self.endpoint = f"http://{host}:{int(self._process.stdout.readline())}"

    def close(self):
        self._process.kill()
        self._process.communicate()

    @property
    def fs(self):
        import fsspec

        return fsspec.filesystem("s3", endpoint_url=self.endpoint, use_listings_cache=False)

    def bucket(self):
        name = f"b{uuid.uuid4().hex[:12]}"
        self.fs.mkdir(name)
        return f"s3://{name}"

    def _control(self, **command):
        request = urllib.request.Request(self.endpoint + CONTROL, json.dumps(command).encode())
        with urllib.request.urlopen(request) as response:
            return json.load(response)

    def upload(self, folder, url):
        """Put a folder's files under `url` without a request for each."""
        self._control(copy=[str(folder), url, "up"])

    def download(self, url, folder):
        self._control(copy=[str(folder), url, "down"])
        return folder

    def requests(self):
        """(method, path, bytes sent, bytes received, outcome) of each request since the last call."""
        return [entry[:5] for entry in self.timed_requests()]

    def timed_requests(self):
        """As `requests`, followed by the times at which each arrived and was answered."""
        return [tuple(entry) for entry in self._control(take_log=True)]

    def slow(self, seconds=0.0, bytes_per_second=None):
        """Delay each answer by `seconds`, and by the time that its bytes and the request's take at that rate."""
        self._control(delay=[seconds, bytes_per_second])

    def fail(self, *rules):
        """Each rule: `pattern` for "METHOD path"; `outcome`, a status or "drop", "cut" or "hang"; optionally
        `skip` (matches to let through first), `every`, and a header that the request `has` or `lacks`.
        No rules restores the service."""
        self._control(rules=rules)


class _Wrapper:
    def __init__(self, app):
        self.app, self.log, self.rules, self.delay = app, [], [], [0, None]
        self.lock, self.serial, self.rules_changed = threading.Lock(), threading.Lock(), threading.Event()

    def __call__(self, environ, start_response):
        from werkzeug.wrappers import Request, Response

        request, arrived = Request(environ), time.time()
        if request.path == CONTROL:
            return Response(json.dumps(self.control(json.loads(request.get_data()))))(environ, start_response)
        path = unquote(request.full_path.rstrip("?"))
        outcome, received = self.outcome(f"{request.method} {path}", request.headers), request.content_length or 0
        # Before the lock is taken, or a client that is lost in mid-upload would stop the server for all others.
        environ["wsgi.input"] = io.BytesIO(request.get_data())
        if outcome in (None, "cut"):
            with self.serial:  # moto's conditional write is not atomic by itself
                response = Response.from_app(self.app, environ, buffered=True)
        else:
            code = CODES.get(outcome)
            response = Response(
                f"<Error><Code>{code}</Code><Message>{code}</Message></Error>", outcome if code else 500
            )
        body = b"" if request.method == "HEAD" else response.get_data()
        seconds, rate = self.delay
        time.sleep(seconds + ((len(body) + received) / rate if rate else 0))
        status = outcome or response.status_code
        self.log.append((request.method, path, len(body), received, status, arrived, time.time()))
        if outcome == "hang":
            self.rules_changed.wait(120)
        if outcome == "cut":
            head = f"HTTP/1.1 {response.status}\r\nContent-Length: {len(body)}\r\n\r\n"
            environ["werkzeug.socket"].sendall(head.encode() + body[: len(body) // 2])
        if outcome in ("drop", "cut", "hang"):
            environ["werkzeug.socket"].shutdown(socket.SHUT_RDWR)
            raise ConnectionError
        return response(environ, start_response)

    def control(self, command):
        with self.lock:
            if "copy" in command:
                return _copy(*command["copy"])
            if "delay" in command:
                self.delay = command["delay"]
                return None
            if "rules" in command:
                self.rules = [{"seen": 0, **rule} for rule in command["rules"]]
                self.rules_changed.set()
                self.rules_changed = threading.Event()
                return None
            log, self.log = self.log, []
            return log

    def outcome(self, line, headers):
        with self.lock:
            for rule in self.rules:
                if ("has" in rule and rule["has"] not in headers) or ("lacks" in rule and rule["lacks"] in headers):
                    continue
                if re.search(rule["pattern"], line):
                    rule["seen"] += 1
                    due = rule["seen"] - rule.get("skip", 0)
                    if due > 0 and due % rule.get("every", 1) == 0:
                        return rule["outcome"]
        return None


def _copy(folder, url, direction):
    from moto.core import DEFAULT_ACCOUNT_ID
    from moto.s3.models import s3_backends

    backend, folder = s3_backends[DEFAULT_ACCOUNT_ID]["aws"], Path(folder)
    bucket, _, prefix = url.removeprefix("s3://").partition("/")
    prefix = f"{prefix}/".lstrip("/")
    if direction == "up":
        for file in filter(Path.is_file, folder.rglob("*")):
            backend.put_object(bucket, f"{prefix}{file.relative_to(folder).as_posix()}", file.read_bytes())
        return
    for key in [key for key in backend.get_bucket(bucket).keys if key.startswith(prefix)]:
        file = folder / key.removeprefix(prefix)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(backend.get_object(bucket, key).value)


def _serve():
    from moto.moto_server.werkzeug_app import create_backend_app
    from werkzeug.serving import make_server

    logging.disable(logging.CRITICAL)
    server = make_server(sys.argv[1], 0, _Wrapper(create_backend_app("s3")), threaded=True)
    server.socket.listen(1024)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    print(server.server_port, flush=True)
    sys.stdin.read()  # ends with the process that started it


if __name__ == "__main__":
    _serve()
