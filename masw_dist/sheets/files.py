"""The one place where a user's file becomes text."""

import codecs
import re
from pathlib import Path

from masw_dist.errors import InputError, brief, require
from masw_dist.trial import limits

_MARKS = (  # UTF-32's mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def label(path: Path) -> str:
    """The path as a message quotes it. A long one loses its beginning, which says least."""
    return brief(str(path)[::-1], 80)[::-1]


def read_bytes(path: Path) -> bytes:
    try:
        with path.expanduser().open("rb") as file:
            data = file.read(65536)  # one read of the whole limit would allocate it for every small file
            data += file.read(limits.FILE_BYTES) if len(data) == 65536 else b""
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or brief(error)
        raise InputError(f"Cannot read {label(path)}: {reason}. Check the file's name and folder.") from error
    require(
        len(data) <= limits.FILE_BYTES,
        f"{label(path)} is larger than {limits.FILE_BYTES // 10**6} MB, which is the limit: check that it is the "
        "right file.",
    )
    return data


def decode(data: bytes, name: str) -> str:
    """Text with Unix line ends and ordinary spaces."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:200]:
        encoding = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Settings and cells are ASCII, which code pages share: a wrong one can only garble comments and labels.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    require(
        not re.search(r"[\x00-\x08\x0e-\x1f]", text),
        f"{name} is not a text file, or is damaged: save it again as UTF-8 text.",
    )
    return re.sub("[\xa0\u2007\u202f]", " ", re.sub("[\ufeff\u200b]", "", text))
