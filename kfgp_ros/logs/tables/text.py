"""From a file's bytes to rows of cells, and the faults found on the way."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
import zlib
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

from kfgp_ros.logs.tables.errors import TableError, flag, quote
from kfgp_ros.logs.unpacking import pieces

Progress = Callable[[float], None]

MAX_LINE_LENGTH = 1_000_000
_CHARACTERS_PER_REPORT = 1 << 18
_CHARACTERS_PER_PIECE = 1 << 14
_HEAD_BYTES = 512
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
    b"\xd0\xcf\x11\xe0": "an old or locked Excel workbook (.xls)",
    b"#ROSBAG": "a ROS 1 bag",
    b"\x89MCAP": "an MCAP bag",
    b"SQLite format": "an SQLite database or bag",
    b"PAR1": "a Parquet file",
    b"MATLAB 5": "a MATLAB file",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b'{"': "JSON",
    b"[{": "JSON",
}
_DATAFLASH_TEXT = re.compile(rb"(\xef\xbb\xbf)?FMT, ?\d+, ?\d+, ?\w+,")
# Bytes that the encoding does not allow arrive as lone surrogates.
_UNDECODED = re.compile("[\udc80-\udcff]")
# °, ², ³ and µ in a unit: the Windows and ISO code pages that have them agree on these bytes.
_UNIT_SIGN = re.compile(
    "(?<![\udc80-\udcff])(\udcb0(?=[CFNSEW]?\\b|[)\\]]|$)|\udcb5(?=[a-zST])|(?<=m)[\udcb2\udcb3])"
    "(?![\udc80-\udcff])"
)

Row = tuple[int, list[str]]  # the number of its first line, and its cells

# Between blanks, a date keeps its time of day, and a heading its bracketed unit.
_SPACED_CELL = re.compile(
    r'"([^"]*)"|(\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4} \d\d?:\S+|\S+(?: [(\[][^()\[\]]*[)\]])?)'
)
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?]|#+$)|%|//|```)")  # not a spreadsheet's #N/A


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """The file's content, decompressed."""
    with _opened(path) as (_, stream):
        yield stream


def first_bytes(path: Path) -> bytes:
    with open_bytes(path) as stream:
        return stream.read(_HEAD_BYTES)


def first_piece(path: Path, encoding: str | None) -> str:
    with closing(read_pieces(path, encoding)) as text:
        return next(text, "")


def read_pieces(
    path: Path, encoding: str | None, progress: Progress | None = None
) -> Generator[str, None, None]:
    """The file's text in pieces, for a format that may have no line ends."""
    with _opened(path) as (file, stream), _decode(stream, encoding) as text:
        while piece := text.read(_CHARACTERS_PER_PIECE):
            yield piece.replace("\0", "")
            if progress:
                progress(file.tell())


def read_lines(
    path: Path, encoding: str | None, progress: Progress | None = None
) -> Generator[str, None, None]:
    """The file's lines. `progress` is told now and then how many bytes of the file are read."""
    with _opened(path) as (file, stream), _decode(stream, encoding) as text:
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


@contextmanager
def _opened(path: Path) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
    """The file, and its content."""
    try:
        if path.exists() and not path.is_file():
            raise TableError("is a folder or a pipe; give the table's file")
        with path.open("rb") as file:
            decompress = _by_prefix(_DECOMPRESSORS, file.peek(8))
            if decompress:
                _require_within_limit(path, path.stat().st_mtime_ns)
            yield file, decompress(file) if decompress else file
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile) as error:
        raise TableError(f"the compressed file is cut short or damaged ({error})") from None
    except UnicodeError as error:
        raise TableError(f"is cut short or needs another {flag('encoding')} ({error})") from None
    except OSError as error:
        raise TableError(f"cannot be read: {error.strerror or error}") from None


@lru_cache(maxsize=64)
def _require_within_limit(path: Path, _changed_at: int) -> None:
    """Unpacking alone is quick, where parsing up to the limit would not be."""
    with path.open("rb") as file:
        deque(pieces(_by_prefix(_DECOMPRESSORS, file.peek(8))(file), file), maxlen=0)


def restore_unit_signs(text: str) -> str:
    """Decode the °, ², ³ and µ of a header that was saved in a legacy code page."""
    return _UNIT_SIGN.sub(lambda sign: chr(ord(sign[0]) - 0xDC00), text)


def require_decoded(text: str, line: int | None) -> None:
    """Refuse text that matters and is in a code page, since any guess at which could be wrong."""
    if _UNDECODED.search(text):
        shown = quote(_UNDECODED.sub("\ufffd", text))
        raise TableError(
            f"{shown} is not in the expected encoding; give {flag('encoding')}, such as cp1252",
            line,
        )


def _decode(stream: IO[bytes], encoding: str | None) -> io.TextIOWrapper:
    head = stream.read(_HEAD_BYTES)
    stream.seek(0)
    if _DATAFLASH_TEXT.match(head):
        raise TableError(
            "is an ArduPilot DataFlash log as text; give the .bin that it was made from, or make "
            "tables of it with pymavlink's `mavlogdump.py --format csv --types GPS LOG`"
        )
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


def split_rows(lines: Iterable[str], separator: str, first_line: int = 1) -> Iterator[Row]:
    """Split at the separator, heeding quotes. A space stands for any run of blanks."""
    if separator == " ":
        for number, line in enumerate(lines, first_line):
            yield number, [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = first_line
    try:
        for cells in reader:
            end = first_line + reader.line_num
            if end > start + 1 and _swallowed_rows(cells, separator):
                raise TableError('a quote (") is left open and takes in the rows after it', start)
            yield start, cells
            start = end
    except csv.Error as error:
        raise TableError(f'a quote (") is left open or a cell is huge ({error})', start) from None


def is_blank(cells: list[str]) -> bool:
    return not "".join(cells).strip(" \t\n\xa0\ufeff\ufffd\x1a")


def is_comment(cells: list[str]) -> bool:
    return bool(cells and _COMMENT.match(cells[0]))


def filled_width(cells: list[str]) -> int:
    """The number of cells up to the last that holds something."""
    return max((number for number, cell in enumerate(cells, 1) if cell.strip()), default=0)


def _swallowed_rows(cells: list[str], separator: str) -> bool:
    inner_lines = (line for cell in cells for line in cell.split("\n")[1:])
    return any(line.count(separator) >= max(len(cells) - 1, 1) for line in inner_lines)
