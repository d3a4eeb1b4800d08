"""Read a text file however it was saved: compressed or not, in any common encoding."""

import bz2
import codecs
import gzip
import lzma
import os
import re
import zlib
from pathlib import Path
from typing import Any

from momentlp.model.errors import InputError, option, suggestion

FilePath = str | os.PathLike[str]

MOST_BYTES = 2**29
_CHUNK = 2**22
_SNIFFED = 4096
_UNPACKERS: dict[bytes | tuple[bytes, ...], Any] = {
    b"\x1f\x8b": gzip.open,
    tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)): bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
# Windows-1252, with Latin-1 in its five gaps.
_WESTERN = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))


def as_path(argument: str, path: Any) -> Path:
    try:
        name = os.fsdecode(path)
    except TypeError:
        raise InputError(f"{argument} is a {type(path).__name__}; pass a file's path.") from None
    if not name or "\0" in name:
        raise InputError(f"{argument} is {name!r}; pass a file's path.")
    return Path(os.path.expanduser(name))


def read_text(path: FilePath, encoding: str | None = None, *, most_bytes: int = MOST_BYTES) -> str:
    """The file's text, with no byte-order mark and with every line ending in a line feed."""
    return decode(read_bytes(path, most_bytes=most_bytes), path, encoding)


def read_bytes(path: FilePath, *, most_bytes: int = MOST_BYTES) -> bytes:
    """The file's content, unpacked if it is gzip, bzip2 or xz."""
    file = as_path("path", path)
    too_large = InputError(
        f"{file} is larger than the limit of {most_bytes / 2**20:,.0f} MiB, unpacked; "
        "pass a smaller file."
    )
    try:
        with open(file, "rb") as raw:
            if (stored := os.fstat(raw.fileno()).st_size) > most_bytes:
                raise too_large
            start = raw.peek(10)
            unpack = next((way for mark, way in _UNPACKERS.items() if start.startswith(mark)), None)
            stream = unpack(raw) if unpack else raw
            chunks, size = [], 0
            # A plain file comes as one chunk, which joining does not copy.
            while chunk := stream.read(max(_CHUNK, stored - size)):
                size += len(chunk)
                if size > most_bytes:
                    raise too_large
                chunks.append(chunk)
            return b"".join(chunks)
    except FileNotFoundError:
        hint = suggestion(file.name, (other.name for other in files_beside(file)))
        raise InputError(f"{file} does not exist.{hint}") from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        if os.path.isdir(file):
            raise InputError(f"{file} is a folder; pass a file.") from None
        if reason := getattr(error, "strerror", None):
            raise InputError(f"{file} cannot be read: {reason}.") from None
        raise InputError(f"{file} is damaged or cut short ({error}); copy it again.") from None


def files_beside(file: Path) -> list[Path]:
    try:
        return sorted(other for other in file.parent.iterdir() if os.path.isfile(other))
    except OSError:
        return []


def decode(content: bytes, path: FilePath, encoding: str | None = None) -> str:
    """With no encoding given: that of the mark, else UTF-16, UTF-8 or Windows-1252."""
    encoding = encoding or _evident_encoding(content)
    try:
        text = content.decode(encoding) if encoding else _decode_unmarked(content)
    except LookupError:
        raise InputError(
            option("encoding") + f" is {encoding!r}; pass one such as 'cp1252'."
        ) from None
    except UnicodeError as error:
        raise InputError(
            f"{path} is not valid {encoding} ({error}); save it again as UTF-8."
        ) from None
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    # DOS programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        kind = "a zip archive; unpack it" if content[:2] == b"PK" else "not text; save it as text"
        raise InputError(f"{path} is {kind} first.")
    return text


def is_plain(content: bytes) -> bool:
    """Whether it is ASCII that `decode` would leave as it is."""
    return (
        not (b"\r" in content or b"\0" in content or content[-1:] == b"\x1a") and content.isascii()
    )


def _evident_encoding(content: bytes) -> str | None:
    for marks, encoding in _MARKS.items():
        if content.startswith(marks):
            return encoding
    # Digits and separators have a zero high byte in UTF-16.
    start = content[:_SNIFFED]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_unmarked(content: bytes) -> str:
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return content.decode()
    except UnicodeDecodeError:
        valid = content.decode(errors="ignore")
    stray = len(content) - len(valid.encode())
    accented = len(valid) - len(valid.encode("ascii", "ignore"))
    if accented < stray:
        return codecs.charmap_decode(content, "strict", _WESTERN)[0]  # type: ignore[arg-type]
    # UTF-8 with a few bytes pasted in from elsewhere: its other names must not change.
    text = content.decode(errors="surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda byte: _WESTERN[ord(byte[0]) - 0xDC00], text)
