import re
import signal
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

import pytest
import rasterio

import windatlas

CATALOG = b'{"type": "Catalog", "links": []}'


def ask(url, path, method="GET", **headers):
    with closing(HTTPConnection(url.split("/")[2])) as connection:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read(), response.headers


@pytest.fixture
def output(atlases):
    return Path(atlases("point").url).parent


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    (folder / "out/sea/_work").mkdir(parents=True)
    for key in ("private.txt", "out/.hidden", "out/sea/_work/draft", "out/sea/ten bytes.tif"):
        (folder / key).write_text("0123456789")
    (folder / "out/catalog.json").write_bytes(CATALOG)
    (folder / "out/link.txt").symlink_to(folder / "private.txt")
    with closing(windatlas.serve(folder / "out", 0)) as server:
        yield server


@pytest.mark.parametrize(
    ("wanted", "status", "body", "content_range"),
    [
        ("bytes=2-4", 206, b"234", "bytes 2-4/10"),
        ("bytes=7-", 206, b"789", "bytes 7-9/10"),
        ("bytes=-2", 206, b"89", "bytes 8-9/10"),
        ("bytes=8-99", 206, b"89", "bytes 8-9/10"),
        ("bytes=10-", 416, b"", "bytes */10"),
        ("bytes=-0", 416, b"", "bytes */10"),
        ("bytes=5-2", 200, b"0123456789", None),
        ("bytes=0-1,4-5", 200, b"0123456789", None),
    ],
)
def test_ranges_follow_rfc_9110(small, wanted, status, body, content_range):
    answer = ask(small.url, "/sea/ten%20bytes.tif?v=1", Range=wanted)
    assert (*answer[:2], answer[2]["Content-Range"]) == (status, body, content_range)
    assert ask(small.url, "/sea/ten%20bytes.tif", "HEAD", Range=wanted)[2]["Content-Length"] == str(len(body))


@pytest.mark.parametrize(
    "path", ["/../private.txt", "/%2e%2e/private.txt", "/link.txt", "/.hidden", "/sea/_work/draft", "/sea", "/a%00"]
)
def test_only_the_outputs_files_are_offered(small, path):
    assert ask(small.url, path)[0] == 404


def test_it_answers_on_loopback_only_and_only_reads(small):
    assert small.server_address[0] == "127.0.0.1"
    assert ask(small.url, "/catalog.json", Host="atlas.example")[0] == 403
    assert ask(small.url, "/catalog.json", "DELETE")[0] == 501


def test_a_wrong_folder_or_a_taken_port_is_refused(small, output):
    with pytest.raises(windatlas.InputError, match="the one above the atlas"):
        windatlas.serve(output / "point")
    with pytest.raises(windatlas.InputError, match="`port`"):
        windatlas.serve(output, small.server_address[1])


def test_a_bucket_is_served(s3):
    bucket = s3.bucket()
    s3.fs.pipe(f"{bucket}/out/catalog.json", CATALOG)
    with closing(windatlas.serve(f"{bucket}/out", 0)) as server:
        assert ask(server.url, "/catalog.json", Range="bytes=2-5")[:2] == (206, b"type")
        assert ask(server.url, "/absent.json")[0] == 404
        assert b"<canvas" in ask(server.url, "/")[1]


def test_the_command_serves_browsers_and_gdal_and_ends_quietly(output):
    with subprocess.Popen(
        [sys.executable, "-m", "windatlas", "serve", output, "--port", "0"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it ignored
    ) as process:
        try:
            url = re.search(r"http\S+", process.stdout.readline())[0]
            status, body, headers = ask(url, "/")
            with rasterio.open(f"{url}point/cog/mean_wind_speed_100m.tif") as cog:
                assert cog.read().item() == windatlas.open(output / "point")["mean_wind_speed"].item()
        finally:
            process.send_signal(signal.SIGINT)
        assert (process.stderr.read(), process.wait(30)) == ("", 0)
    assert (status, body, headers.get_content_type()) == (200, (output / "index.html").read_bytes(), "text/html")
