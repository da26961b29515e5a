"""From a file's bytes to lines of text: compression, encoding, and what is no table at all."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any

from kfgp_ros.logs.tables.errors import TableError, quote

Progress = Callable[[float], None]

MAX_LINE_LENGTH = 1_000_000
_CHARACTERS_PER_REPORT = 1 << 18
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook (.xlsx, .ods) or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook (.xls)",
    b"#ROSBAG": "a ROS 1 bag",
    b"\x89MCAP": "an MCAP bag",
    b"SQLite format": "an SQLite database or bag",
    b"PAR1": "a Parquet file",
    b"\x89HDF": "an HDF5 or NetCDF file",
    b"MATLAB 5": "a MATLAB file",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b'{"': "JSON",
    b"[{": "JSON",
    b"<?xml": "XML",
}
# Bytes that the encoding does not allow arrive as lone surrogates.
_UNDECODED = re.compile("[\udc80-\udcff]")
# °, ², ³ and µ in a unit: the Windows and ISO code pages that have them agree on these bytes.
_UNIT_SIGN = re.compile(
    "(?<![\udc80-\udcff])(\udcb0(?=[CFNSEW]?\\b|[)\\]]|$)|\udcb5(?=[a-zST])|(?<=m)[\udcb2\udcb3])"
    "(?![\udc80-\udcff])"
)


def read_lines(
    path: Path, encoding: str | None, progress: Progress | None = None
) -> Generator[str, None, None]:
    """The file's lines. `progress` is told now and then how many bytes of the file are read."""
    try:
        if path.exists() and not path.is_file():
            raise TableError("is a folder or a pipe; give the table's file")
        with path.open("rb") as file, _decode(file, encoding) as text:
            unreported = 0
            while line := text.readline(MAX_LINE_LENGTH + 1):
                if len(line) > MAX_LINE_LENGTH:
                    raise TableError(f"has a line of over {MAX_LINE_LENGTH:,} characters")
                # A power cut leaves runs of NUL, which the csv module refuses before Python 3.11.
                yield re.sub("\0+", "\ufffd", line) if "\0" in line else line
                unreported += len(line)
                if progress and unreported > _CHARACTERS_PER_REPORT:
                    progress(file.tell())
                    unreported = 0
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile) as error:
        raise TableError(f"the compressed file is cut short or damaged ({error})") from None
    except UnicodeError as error:
        raise TableError(f"is cut short or needs another --encoding ({error})") from None
    except OSError as error:
        raise TableError(f"cannot be read: {error.strerror or error}") from None


def restore_unit_signs(text: str) -> str:
    """Decode the °, ², ³ and µ of a header that was saved in a legacy code page."""
    return _UNIT_SIGN.sub(lambda sign: chr(ord(sign[0]) - 0xDC00), text)


def require_decoded(text: str, line: int | None) -> None:
    """Refuse text that matters and is in a code page, since any guess at which could be wrong."""
    if _UNDECODED.search(text):
        shown = quote(_UNDECODED.sub("\ufffd", text))
        raise TableError(
            f"{shown} is not in the expected encoding; give --encoding, such as cp1252", line
        )


def _decode(file: io.BufferedReader, encoding: str | None) -> io.TextIOWrapper:
    decompress = _by_prefix(_DECOMPRESSORS, file.peek(8))
    stream = decompress(file) if decompress else file
    head = stream.read(512)
    stream.seek(0)
    if kind := _by_prefix(_OTHER_FORMATS, head):
        raise TableError(f"is {kind}, not a text table; save the table as CSV")
    encoding = _by_prefix(_BYTE_ORDER_MARKS, head) or encoding or _unmarked_encoding(head)
    return io.TextIOWrapper(stream, encoding, errors="surrogateescape")


def _unmarked_encoding(head: bytes) -> str:
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > 8:
        raise TableError("is a binary file, not a text table; save the table as CSV")
    return "utf-8"


def _by_prefix(table: dict[bytes, Any], head: bytes) -> Any:
    return next((entry for prefix, entry in table.items() if head.startswith(prefix)), None)
