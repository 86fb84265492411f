"""moto, a stand-in for S3, made to answer as slowly as a bucket does."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from unittest.mock import patch

import tomlkit

from tests.support.s3server import Server

LATENCY_SECONDS, BYTES_PER_SECOND = 0.05, 60e6


def environment_for(endpoint: str) -> dict[str, str]:
    """Dummy keys, and nothing that could lead a client to another server."""
    return {
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy-secret",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    }


@contextmanager
def serving() -> Iterator[Server]:
    """A server that this process and its children use for `s3://`. It answers at once until it is `slowed`."""
    others = {key: value for key, value in os.environ.items() if not key.startswith("AWS_")}
    with closing(Server()) as server, patch.dict(os.environ, others | environment_for(server.endpoint), clear=True):
        yield server


@contextmanager
def slowed(server: Server) -> Iterator[None]:
    server.slow(LATENCY_SECONDS, BYTES_PER_SECOND)
    try:
        yield
    finally:
        server.slow()


def move_to_bucket(settings: Path, server: Server) -> str:
    """Put a case's inputs in a new bucket, and point its settings there for input and output. Returns the output."""
    bucket = server.bucket()
    server.upload(settings.parent, f"{bucket}/inputs")
    document = tomlkit.parse(settings.read_text())
    for role in ("source", "reference"):
        document[role]["url"] = f"{bucket}/inputs/{document[role]['url']}"
    document["output"] = f"{bucket}/out"
    settings.write_text(tomlkit.dumps(document))
    return f"{bucket}/out"
