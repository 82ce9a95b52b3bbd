"""Against moto's S3 server on loopback."""

import os
import uuid

import boto3
import pytest
from moto.server import ThreadedMotoServer

import masw_dist
from tests.cluster.disturbed import is_as_undisturbed, study


@pytest.fixture(scope="module")
def endpoint():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture
def bucket(endpoint, monkeypatch):
    for name in [name for name in os.environ if name.startswith("AWS_") or name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    keys = {"ACCESS_KEY_ID": "test", "SECRET_ACCESS_KEY": "test", "DEFAULT_REGION": "us-east-1"}
    for name, value in (keys | {"ENDPOINT_URL": endpoint, "EC2_METADATA_DISABLED": "true"}).items():
        monkeypatch.setenv(f"AWS_{name}", value)
    return boto3.resource("s3", endpoint_url=endpoint).create_bucket(Bucket=uuid.uuid4().hex)


def test_actors_write_to_s3_and_a_lost_shard_is_named_and_repaired(masw, bucket):
    uri = f"s3://{bucket.name}/trials/one"
    assert masw(f"run {study()} ray.workers=1 --out {uri}").code == 0 and is_as_undisturbed(uri)
    (victim,) = bucket.objects.filter(Prefix="trials/one/shards/000003")
    victim.delete()
    assert list(masw_dist.open_run(uri).verify()) == [victim.key.removeprefix("trials/one/")]
    assert masw(f"best {uri}").refuses("missing", code=1)
    assert "11 of 12 shards are done" in masw(f"run {study()} --out {uri}").err and is_as_undisturbed(uri)
    assert masw(f"best {uri} --where 'var_1 < 0.2'").code == masw(f"report {uri}").code == 0


def test_a_prefix_with_other_objects_and_a_missing_bucket_are_refused(masw, bucket):
    bucket.put_object(Key="mine/data.csv", Body=b"1")
    assert masw(f"run {study()} --out s3://{bucket.name}/mine").refuses("other files")
    assert [item.key for item in bucket.objects.all()] == ["mine/data.csv"]
    outcome = masw(f"run {study()} --out s3://key:secret@no-such-bucket/run")
    assert outcome.refuses("no-such-bucket", code=1) and "secret" not in outcome.err
