import json
import urllib.error
import urllib.request
from pathlib import Path
from urllib.parse import quote

import boto3
import pytest

from tests.support.records import save, wind

DEPLOY = Path(__file__).parents[2] / "deploy"


@pytest.fixture
def bucket(s3):
    return s3.bucket().removeprefix("s3://")


@pytest.fixture
def owner(s3):
    return boto3.client("s3", endpoint_url=s3.endpoint, aws_access_key_id="dummy", aws_secret_access_key="dummy")


def anonymous(url, method="GET", **headers):
    try:
        with urllib.request.urlopen(urllib.request.Request(url, headers=headers, method=method)) as response:
            return response.status, response.headers
    except urllib.error.HTTPError as error:
        return error.code, error.headers


def test_the_policy_opens_all_that_is_published_and_nothing_else(s3, bucket, owner, build, tmp_path):
    """moto does not apply a policy to HEAD, which S3 grants with GET."""
    s3.requests()
    build(save(wind(), tmp_path / "a.nc"), output=f"s3://{bucket}/atlases")
    written = {path.split("?")[0].lstrip("/") for method, path, *_ in s3.requests() if method == "PUT"}
    published = set(s3.fs.find(bucket))
    private = written - published
    assert all(any(f"/{folder}/" in key for key in private) for folder in ("_work", "_lock"))
    private.add(f"{bucket}/inputs/a.nc")
    s3.fs.pipe(dict.fromkeys(private, b"private"))

    def statuses(keys):
        return {anonymous(f"{s3.endpoint}/{quote(key)}", Range="bytes=0-1")[0] for key in keys}

    assert statuses([min(published)]) == {403}
    policy = (DEPLOY / "bucket-policy.json").read_text().replace("my-bucket", bucket)
    owner.put_bucket_policy(Bucket=bucket, Policy=policy)
    assert statuses(published) == {206}
    assert statuses(private) == {403}


def test_the_cors_rule_allows_ranged_reads_only(s3, bucket, owner):
    owner.put_bucket_cors(Bucket=bucket, CORSConfiguration=json.loads((DEPLOY / "cors.json").read_text()))
    preflight = {"Origin": "http://127.0.0.1:1", "Access-Control-Request-Method": "GET"}
    status, headers = anonymous(f"{s3.endpoint}/{bucket}/atlases/catalog.json", "OPTIONS", **preflight)
    assert status == 200
    assert set(headers["Access-Control-Allow-Methods"].replace(",", " ").split()) == {"GET", "HEAD"}
    assert "Range" in headers["Access-Control-Allow-Headers"]
    assert "Content-Range" in headers["Access-Control-Expose-Headers"]
