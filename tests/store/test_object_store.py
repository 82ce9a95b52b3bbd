"""Against moto's S3 server on loopback."""

import os
import signal
import threading
import time
import uuid

import boto3
import pytest
from moto.server import ThreadedMotoServer

import masw_dist
from masw_dist.store.folder import Folder
from tests.distributed.disturbed import is_as_undisturbed, study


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


@pytest.mark.parametrize("prefix", ["draft#2", "50%25 of 100%", "étude à+b", "me@work/a:b", "why?", "a?b/[c]*"])
def test_a_prefix_is_taken_as_typed(bucket, prefix):
    folder = Folder.at(f"s3://{bucket.name}/{prefix}")
    folder.write("shards/one", b"1")
    assert [item.key for item in bucket.objects.all()] == [f"{prefix}/shards/one"]
    assert (folder.list("shards"), folder.read("shards/one")) == ({"one": 1}, b"1")
    assert str(folder) == f"s3://{bucket.name}/{prefix}"


def test_options_follow_the_prefix_in_a_sweep_and_in_the_hints(masw, bucket, endpoint):
    options = f"?scheme=http&endpoint_override={endpoint.removeprefix('http://')}&region=eu-west-1"
    uri = f"s3://test:test@{bucket.name}/é #2%{options}"
    outcome = masw("run experiment=two_arms space.clusters=3 space.m=4,5 --multirun --out", uri)
    assert {item.key.split("/")[0] for item in bucket.objects.all()} == {"é #2%"}
    assert Folder.at(uri).filesystem().region == "eu-west-1"
    hint = next(line for line in outcome.out.splitlines() if line.startswith("  masw sql"))
    assert options in hint and "test:test" not in hint and masw(hint.removeprefix("  masw ")).code == 0
    together = masw(outcome.out.splitlines()[-1].removeprefix("  masw "), "--format", "json")
    assert [row["m"] for row in together.rows] == [4, 5]


@pytest.mark.parametrize("uri", ["s3://", "s3:///run", "s3://{}//run", "s3://key:se/cret@a b/run"])
def test_an_unusable_address_is_refused(masw, bucket, uri):
    outcome = masw("status", uri.format(bucket.name))
    assert outcome.refuses("s3://bucket/prefix") and "cret" not in outcome.err


def test_an_interrupt_between_opening_and_writing_leaves_a_whole_file(bucket, monkeypatch):
    folder = Folder.at(f"s3://{bucket.name}/run")
    folder.write("manifest.json", b"old")
    real = folder.filesystem()

    class Interrupted:
        def open_output_stream(self, *arguments, **options):
            self.stream = real.open_output_stream(*arguments, **options)
            return self

        def __enter__(self):
            return self

        def write(self, content):
            time.sleep(0.05)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            time.sleep(0.05)
            self.stream.write(content)

        def __exit__(self, *error):
            self.stream.close()

    monkeypatch.setattr(Folder, "filesystem", lambda _: Interrupted())
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            folder.write("manifest.json", b"new")
    finally:
        signal.signal(signal.SIGINT, usual)
    assert bucket.Object("run/manifest.json").get()["Body"].read() == b"new"
