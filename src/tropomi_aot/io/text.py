"""Decoding users' text files, in any usual encoding and with any line ends."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TextIO

from tropomi_aot.core.errors import InputError

_SAMPLE_BYTES, _MOST_WORDS = 1_000_000, 2000
_HEAD_BYTES = 4096
_LEGACY_FALLBACK = "tropomi_aot.windows-1252"

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Without a mark, a wide encoding shows in which bytes of ASCII characters are zero.
_ZERO_BYTES = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
# Of Western, Cyrillic, Chinese (simplified and traditional), Japanese and Korean Windows.
_CODE_PAGES = ("cp1252", "cp1251", "gb18030", "cp950", "cp932", "cp949")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


class NotTextError(InputError):
    """A file that is empty or binary."""


def read_text(path: Path, max_bytes: int) -> str:
    """Return the whole of a text file, with every line end turned into a line feed."""
    with open_binary(path) as file:
        content = file.read(max_bytes + 1)
    if len(content) > max_bytes:
        raise InputError(path, f"is larger than the limit of {max_bytes:,} bytes")
    with decode(io.BytesIO(content), path) as stream:
        text = stream.read()
    _refuse_binary(text, path)
    if not text.strip():
        raise InputError(path, "the file is empty: it holds only white space")
    return text


@contextmanager
def open_binary(path: Path) -> Iterator[IO[bytes]]:
    """Open a file for reading, or say why that is impossible."""
    try:
        file = path.open("rb")
    except FileNotFoundError as error:
        raise InputError(path, "no such file") from error
    except IsADirectoryError as error:
        raise InputError(path, "is a folder, not a file") from error
    except OSError as error:
        raise InputError(path, f"cannot be read: {error.strerror}") from error
    with file:
        yield file


@contextmanager
def decode(binary: IO[bytes], source: str | Path) -> Iterator[TextIO]:
    """Stream seekable bytes as text, with every line end turned into a line feed.

    The text may be UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or in one of
    `_CODE_PAGES`. Stray bytes in UTF-8 are taken as Windows-1252. `source` names it in errors.
    """
    sample = binary.read(_SAMPLE_BYTES) + binary.readline(_HEAD_BYTES)
    if not sample:
        raise NotTextError(source, "the file is empty (0 bytes)")
    encoding = _detect_encoding(sample)
    _refuse_binary(sample[:_HEAD_BYTES].decode(encoding, errors="replace"), source)
    errors = "strict"
    if encoding == "utf-8-sig":
        code_page = _detect_code_page(sample)
        encoding, errors = (code_page, "replace") if code_page else (encoding, _LEGACY_FALLBACK)
    binary.seek(0)
    try:
        with io.TextIOWrapper(binary, encoding, errors) as stream:
            yield stream
    except UnicodeDecodeError as error:
        cause = f"the file is truncated or damaged: it is not valid {encoding.upper()} throughout"
        raise InputError(source, cause) from error


def _detect_encoding(sample: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if sample.startswith(mark):
            return encoding
    zeros = tuple(byte == 0 for byte in sample[:4])
    return next((name for pattern, name in _ZERO_BYTES.items() if pattern == zeros), "utf-8-sig")


def _detect_code_page(sample: bytes) -> str | None:
    """Return None for UTF-8 and for Windows-1252, whose accented letters mostly stand alone."""
    if sample.isascii():
        return None
    # Among all the numbers, the detector would overlook the few words.
    words = dict.fromkeys(re.split(rb"[\x00-\x3f]+", sample))
    text = b" ".join([word for word in words if not word.isascii()][:_MOST_WORDS])
    stray = text.decode(errors="surrogateescape")
    if not re.search("[\udc80-\udcff]", stray) or not re.search(
        rb"[\x80-\xff]\S?[\x80-\xff]", text
    ):
        return None
    import chardet  # which most files do not need

    found = chardet.detect(text, include_encodings=_CODE_PAGES, prefer_superset=True)["encoding"]
    return None if not found or codecs.lookup(found).name == "cp1252" else found


def _refuse_binary(text: str, source: str | Path) -> None:
    if _CONTROL_CHARACTER.search(text):
        raise NotTextError(source, "is not a text file: it holds binary data")


def _decode_as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


# As an error handler, the fallback needs no second pass over a file that is being streamed.
codecs.register_error(_LEGACY_FALLBACK, _decode_as_windows_1252)
