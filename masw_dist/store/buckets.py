"""Addresses on an object store, uploads to it, and what its errors mean."""

import os
import re
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

from masw_dist.errors import InputError, MaswError, brief
from masw_dist.store.waiting import OutageError

_ADDRESS = re.compile(
    r"s3://(?P<credentials>[^/?]*@|[^/?]*:[^@]*@|)(?P<bucket>[^/?]*)(?P<prefix>.*?)(?P<options>\?\w+=.*|)", re.DOTALL
)
# As pyarrow words them. A store that restarts forgets the uploads that were in progress.
_PASSING = re.compile(
    r"AWS Error (NETWORK_CONNECTION|REQUEST_TIMEOUT|SLOW_DOWN|THROTTLING|SERVICE_UNAVAILABLE|INTERNAL_FAILURE"
    r"|NO_SUCH_UPLOAD|\w+ \(HTTP status (5\d\d|408|429)\))"
)
_UNTRUSTED = re.compile(r"curlCode: (60|77)\b")
_WRONG_REGION = re.compile(r"configured region|HTTP status 301|PermanentRedirect|region '[\w-]*' is wrong")
_RIGHT_REGION = re.compile(r"(?:located in|expecting) '([\w-]+)'")


class Address(NamedTuple):
    """s3://[KEY:SECRET@]BUCKET[/PREFIX][?OPTION=VALUE&...], each part with its own punctuation.

    The prefix is taken as typed, as the AWS tools take it: #, % and spaces are not URI syntax there.
    """

    credentials: str
    bucket: str
    prefix: str
    options: str

    @classmethod
    def of(cls, uri: str) -> "Address":
        match = _ADDRESS.fullmatch(uri)
        assert match, "every text that starts with s3:// matches"
        return cls(**match.groupdict())

    def __str__(self) -> str:
        return f"s3://{self.bucket}{self.prefix}"


@cache
def open_bucket(uri: str) -> tuple[Any, str]:
    """pyarrow's file system, and the folder's path in it."""
    from pyarrow.fs import FileSystem

    address = Address.of(uri)
    path = (address.bucket + address.prefix).rstrip("/")
    unusable = InputError(f"{address} is not a usable S3 address: write s3://bucket/prefix.")
    if not re.fullmatch(r"[\w.-]+(/[^/]+)*", path):
        raise unusable
    try:
        options = _usual_options() | dict(parse_qsl(address.options[1:]))
        query = urlencode(options, quote_via=quote)
        return FileSystem.from_uri(f"s3://{address.credentials}{address.bucket}?{query}")[0], path
    except ValueError:
        raise unusable from None


def _usual_options() -> dict[str, str]:
    """What the AWS tools take from the environment, and pyarrow does not."""
    setting = os.environ.get
    options = {
        "region": setting("AWS_REGION") or setting("AWS_DEFAULT_REGION"),  # or pyarrow asks Amazon for the bucket's
        "tls_ca_file_path": os.path.expanduser(setting("AWS_CA_BUNDLE", "")),
        "allow_delayed_open": "true",  # a small file is then one request, and not three
    }
    if endpoint := setting("AWS_ENDPOINT_URL_S3") or setting("AWS_ENDPOINT_URL"):
        parts = urlsplit(endpoint if "://" in endpoint else f"https://{endpoint}")
        options["scheme"] = parts.scheme
        options["endpoint_override"] = parts.netloc + parts.path.rstrip("/")
    return {key: value for key, value in options.items() if value}


def explained(error: OSError, what: str) -> MaswError:
    """`what` says what failed, as in "Cannot read s3://bucket/run/manifest.json"."""
    text = str(error)
    cause = brief(text[max(0, text.find("AWS Error")) :].rstrip(". "), 300)
    again = "then give the same command again."
    if _WRONG_REGION.search(text):
        region = match[1] if (match := _RIGHT_REGION.search(text)) else "the bucket's own"
        return MaswError(f"{what}: the bucket is in another region. Set AWS_REGION to {region}, {again}")
    if _UNTRUSTED.search(text):
        return MaswError(f"{what}: {cause}. Set AWS_CA_BUNDLE to a file with the store's certificate, {again}")
    if _PASSING.search(text):
        return OutageError(
            f"{what}, since the store does not answer: {cause}. Check it, the network and any AWS_ENDPOINT_URL, {again}"
        )
    return MaswError(f"{what}: {cause}. Check the bucket's name, the credentials and what they allow, {again}")


def upload(filesystem: Any, path: str, content: bytes | memoryview) -> None:
    """Straight to the final key: an upload is atomic, and a rename would be a copy.

    pyarrow cannot abandon a stream, and one closed by an interrupt uploads what it has, even nothing. Only the main
    thread is ever interrupted, so another does the work, and the interrupt waits for it.
    """

    def send() -> None:
        with filesystem.open_output_stream(path, compression=None) as stream:
            stream.write(content)

    with ThreadPoolExecutor(1) as sender:
        sender.submit(send).result()
