"""Against moto's S3 server on loopback."""

import os
import signal
import socket
import threading
import time
import uuid
from contextlib import contextmanager
from types import SimpleNamespace

import boto3
import pytest
from moto.server import create_backend_app
from pyarrow.fs import AwsStandardS3RetryStrategy, S3FileSystem
from werkzeug.serving import make_server, make_ssl_devcert

import masw_dist
from masw_dist.errors import MaswError
from masw_dist.store import waiting
from masw_dist.store.buckets import explained
from masw_dist.store.folder import Folder
from tests.distributed.disturbed import PATIENT, hold, holder, is_as_undisturbed, release, study
from tests.processes import Command

S3 = create_backend_app("s3")
DOWN = "521 Web Server Is Down", ""  # pyarrow would itself retry a 502 or a 503, for six seconds


@contextmanager
def serving(application, certificate=None):
    server = make_server("127.0.0.1", 0, application, threaded=True, ssl_context=certificate)
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    try:
        yield f"{'https' if certificate else 'http'}://127.0.0.1:{server.port}"
    finally:
        server.shutdown()


class Gateway:
    """The same store under the path /store. While it has a `refusal`, that is the status and body of each answer."""

    def __init__(self):
        self.refusal = None
        self.refused = []

    def __call__(self, request, respond):
        status, body = self.refusal or (None, "")
        if status or not request["PATH_INFO"].startswith("/store/"):
            self.refused.append(request["REQUEST_METHOD"])
            respond(status or "403 Forbidden", [("Content-Length", str(len(body)))])
            return [body.encode()]
        for name in ("PATH_INFO", "RAW_URI", "REQUEST_URI"):
            request[name] = request[name].removeprefix("/store")
        return S3(request, respond)


@pytest.fixture(scope="module")
def endpoint():
    with serving(S3) as url:
        yield url


@pytest.fixture
def gateway(bucket, monkeypatch):
    gateway = Gateway()
    with serving(gateway) as url:
        gateway.url = f"{url}/store/"
        monkeypatch.setenv("AWS_ENDPOINT_URL", gateway.url)
        yield gateway


@pytest.fixture
def bucket(endpoint, monkeypatch):
    for name in [name for name in os.environ if name.startswith("AWS_") or name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    keys = {"ACCESS_KEY_ID": "test", "SECRET_ACCESS_KEY": "test", "DEFAULT_REGION": "us-east-1"}
    for name, value in (keys | {"ENDPOINT_URL": endpoint, "EC2_METADATA_DISABLED": "true"}).items():
        monkeypatch.setenv(f"AWS_{name}", value)
    return boto3.resource("s3", endpoint_url=endpoint).create_bucket(Bucket=uuid.uuid4().hex)


def test_actors_outlast_an_outage_and_a_lost_shard_is_named_and_repaired(masw, bucket, gateway):
    uri = f"s3://{bucket.name}/trials/one"
    hold(6)
    with Command(f"run {study()} ray.workers=1 --out {uri}", PATIENT, AWS_ENDPOINT_URL=gateway.url) as command:
        command.wait_for(lambda: holder(6))
        gateway.refusal = DOWN
        release(6)
        command.wait_for(lambda: gateway.refused.count("PUT") > 2)
        gateway.refusal = None
        assert command.finish() == 0, command.output
    assert is_as_undisturbed(uri)
    (victim,) = bucket.objects.filter(Prefix="trials/one/shards/000003")
    victim.delete()
    assert list(masw_dist.open_run(uri).verify()) == [victim.key.removeprefix("trials/one/")]
    assert masw(f"best {uri}").refuses("missing", code=1)
    assert "11 of 12 shards are done" in masw(f"run {study()} --out {uri}").err and is_as_undisturbed(uri)
    assert masw(f"best {uri} --where 'var_1 < 0.2'").code == masw(f"report {uri}").code == 0


def test_an_outage_is_waited_out_off_the_clock_but_not_for_ever(bucket, gateway, monkeypatch, caplog):
    folder = Folder.at(f"s3://{bucket.name}/run")
    gateway.refusal = DOWN
    with pytest.raises(MaswError, match=r"does not answer.*AWS_ENDPOINT_URL"):  # at once, since it has never answered
        folder.list()
    gateway.refusal = None
    folder.write("one", b"1")

    now = time.monotonic()
    minutes = []  # each pause takes one, and the store is back after three

    def pause(seconds):
        minutes.append(seconds)
        gateway.refusal = None if len(minutes) == 3 else gateway.refusal

    monkeypatch.setattr(waiting, "time", SimpleNamespace(monotonic=lambda: now + 60 * len(minutes), sleep=pause))
    monkeypatch.setattr(waiting, "_thread", waiting._ThisThread())
    gateway.refusal = DOWN
    assert folder.read("one") == b"1" and "Trying again for up to 5" in caplog.text
    assert waiting.working_clock() - now == pytest.approx(1)
    gateway.refusal = DOWN
    with pytest.raises(waiting.OutageError) as error:
        folder.write("two", b"2")
    assert len(minutes) == 3 + 6 and "space" not in str(error.value)
    with pytest.raises(waiting.OutageError), waiting.without_retries():
        folder.delete("one")
    assert len(minutes) == 3 + 6


def test_a_store_that_refuses_connections_is_an_outage(bucket):
    with socket.socket() as unused, pytest.raises(OSError) as error:
        unused.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{unused.getsockname()[1]}"
        store = S3FileSystem(
            endpoint_override=address, region="us-east-1", retry_strategy=AwsStandardS3RetryStrategy(1)
        )
        store.open_input_stream("bucket/one")
    assert isinstance(explained(error.value, "Cannot read"), waiting.OutageError)


@pytest.mark.parametrize(
    ("status", "code", "words", "region"),
    [
        ("301 Moved Permanently", "PermanentRedirect", "Use another endpoint.", "the bucket's own"),
        (
            "400 Bad Request",
            "AuthorizationHeaderMalformed",
            "the region 'a' is wrong; expecting 'eu-west-2'",
            "eu-west-2",
        ),
    ],
)
def test_a_wrong_region_is_explained(masw, bucket, gateway, status, code, words, region):
    gateway.refusal = status, f"<Error><Code>{code}</Code><Message>{words}</Message></Error>"
    assert masw(f"run {study()} --out s3://{bucket.name}/run").refuses(f"Set AWS_REGION to {region}", code=1)


def test_a_private_certificate_is_trusted_through_aws_ca_bundle(bucket, monkeypatch):
    certificate = make_ssl_devcert("store", host="localhost")
    with serving(S3, certificate) as url:
        monkeypatch.setenv("AWS_ENDPOINT_URL", url.replace("127.0.0.1", "localhost"))
        monkeypatch.setenv("AWS_CA_BUNDLE", os.path.abspath(certificate[0]))
        Folder.at(f"s3://{bucket.name}/run").write("one", b"1")
        other = S3FileSystem(
            endpoint_override=os.environ["AWS_ENDPOINT_URL"], retry_strategy=AwsStandardS3RetryStrategy(1)
        )
        with pytest.raises(OSError) as error:
            other.open_input_stream(f"{bucket.name}/run/one")
    assert [item.key for item in bucket.objects.all()] == ["run/one"]
    assert "Set AWS_CA_BUNDLE" in str(explained(error.value, "Cannot read"))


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
    with pytest.raises(KeyboardInterrupt):
        folder.write("manifest.json", b"new")
    assert bucket.Object("run/manifest.json").get()["Body"].read() == b"new"
