"""A pytest plugin that puts a real MinIO, with versioned buckets, behind the fixture `s3`. `make test-minio` loads it.

Requests pass through the same front as those to moto, so they are logged, and can be made to fail, in the same way.
"""

import http.client
import json
import logging
import os
import shutil
import socket
import subprocess
import tempfile
import threading
import time
from contextlib import closing, suppress
from pathlib import Path

import pytest

from tests.support import s3server

_STARTING_SECONDS = 60
# MinIO applies a bucket's policy to anonymous requests only. tests/storage/on_minio.py limits a user instead.
_ONLY_FOR_MOTO = {"test_a_refused_deletion_is_an_error"}


def pytest_collection_modifyitems(items):
    items[:] = [item for item in items if item.originalname not in _ONLY_FOR_MOTO]


class Minio(s3server.Server):
    def __init__(self):
        from werkzeug.serving import make_server

        if not shutil.which("minio"):
            (pytest.fail if os.environ.get("CI") else pytest.skip)("needs minio, such as conda-forge's minio-server")
        self._folder = tempfile.TemporaryDirectory(prefix="minio-")
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._address = f"127.0.0.1:{free.getsockname()[1]}"
        self._process = subprocess.Popen(
            ["minio", "server", f"{self._folder.name}/data", "--quiet", "--address", self._address],
            env={
                "PATH": os.environ["PATH"],
                "HOME": self._folder.name,
                "MINIO_ROOT_USER": os.environ["AWS_ACCESS_KEY_ID"],
                "MINIO_ROOT_PASSWORD": os.environ["AWS_SECRET_ACCESS_KEY"],
                "MINIO_UPDATE": "off",
                "MINIO_BROWSER": "off",
            },
        )
        self._wait_until_ready()
        logging.getLogger("werkzeug").disabled = True
        self._front = make_server("127.0.0.1", 0, s3server._Wrapper(self._relay), threaded=True)
        self._front.socket.listen(1024)
        threading.Thread(target=self._front.serve_forever, daemon=True).start()
        self.endpoint = f"http://127.0.0.1:{self._front.server_port}"

    def _wait_until_ready(self):
        deadline = time.monotonic() + _STARTING_SECONDS
        while self._process.poll() is None and time.monotonic() < deadline:
            with suppress(OSError), closing(http.client.HTTPConnection(self._address, timeout=5)) as connection:
                connection.request("GET", "/minio/health/cluster")
                if connection.getresponse().status == 200:
                    return
            time.sleep(0.1)
        self._process.kill()
        pytest.fail("MinIO did not start")

    def _relay(self, environ, start_response):
        """Pass a request on as it came, since its signature covers the path and the headers."""
        from werkzeug.wrappers import Request

        request = Request(environ)
        with closing(http.client.HTTPConnection(self._address)) as connection:
            headers = {name: value for name, value in request.headers if name != "Expect"}
            connection.request(request.method, environ["RAW_URI"], request.get_data(), headers)
            answer = connection.getresponse()
            headers = [(name, value) for name, value in answer.getheaders() if name != "Transfer-Encoding"]
            start_response(f"{answer.status} {answer.reason}", headers)
            return [answer.read()]

    def close(self):
        self._front.shutdown()
        super().close()
        self._folder.cleanup()

    def bucket(self):
        url = super().bucket()
        self.fs.make_bucket_versioned(url.removeprefix("s3://"))
        return url

    def upload(self, folder, url):
        files = [file for file in Path(folder).rglob("*") if file.is_file()]
        self.fs.pipe({f"{url}/{file.relative_to(folder).as_posix()}": file.read_bytes() for file in files})

    def download(self, url, folder):
        for path, data in self.fs.cat(self.fs.find(url)).items():
            file = Path(folder, f"s3://{path}".removeprefix(f"{url}/"))
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(data)
        return folder

    def user_without(self, action, resource):
        """The storage options of a user who may do all but `action` on the objects that match `resource`."""
        import boto3

        statements = [
            {"Effect": "Allow", "Action": "s3:*", "Resource": "arn:aws:s3:::*"},
            {"Effect": "Deny", "Action": action, "Resource": f"arn:aws:s3:::{resource}"},
        ]
        user = boto3.client("sts", endpoint_url=f"http://{self._address}").assume_role(
            RoleArn="arn:minio:iam:::role/limited",
            RoleSessionName="limited",
            Policy=json.dumps({"Version": "2012-10-17", "Statement": statements}),
        )["Credentials"]
        return {"key": user["AccessKeyId"], "secret": user["SecretAccessKey"], "token": user["SessionToken"]}


s3server.Server = Minio  # now, since conftest.py imports it before any hook is called
