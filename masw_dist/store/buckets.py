"""Addresses on an object store, and uploads to it."""

import os
import re
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, urlencode, urlsplit

from masw_dist.errors import InputError

_ADDRESS = re.compile(
    r"s3://(?P<credentials>[^/?]*@|[^/?]*:[^@]*@|)(?P<bucket>[^/?]*)(?P<prefix>.*?)(?P<options>\?\w+=.*|)", re.DOTALL
)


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

    address, setting = Address.of(uri), os.environ.get
    path = (address.bucket + address.prefix).rstrip("/")
    unusable = InputError(f"{address} is not a usable S3 address: write s3://bucket/prefix.")
    if not re.fullmatch(r"[\w.-]+(/[^/]+)*", path):
        raise unusable
    # Without a region or an endpoint in the URI, pyarrow asks Amazon for the bucket's, whatever the environment says.
    options = {"region": setting("AWS_REGION") or setting("AWS_DEFAULT_REGION")}
    try:
        if endpoint := setting("AWS_ENDPOINT_URL_S3") or setting("AWS_ENDPOINT_URL"):
            options |= {"endpoint_override": urlsplit(endpoint).netloc, "scheme": urlsplit(endpoint).scheme}
        given = {key: value for key, value in options.items() if value} | dict(parse_qsl(address.options[1:]))
        return FileSystem.from_uri(f"s3://{address.credentials}{address.bucket}?{urlencode(given)}")[0], path
    except ValueError:
        raise unusable from None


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
