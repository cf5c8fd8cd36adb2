"""From a file or standard input to bytes, and what encoding they are in."""

import codecs
import gzip
import io
import re
import sys
import zlib
from pathlib import Path

from skp_or.errors import InputError
from skp_or.io.atomic import FilePath

MOST_BYTES = 2_000_000_000
# What other code pages, and damaged UTF-8, look like when they are read as Windows-1252.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f]{4}|[\xc2\xc3][\xa0-\xbf]|[\xa4\xa6\xa8\xac\xaf\xb6\xb8\xb9\u0192\u02c6\u02dc]"
)
_MARKS = [
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def name_of(path: FilePath) -> str:
    """What a message calls this file."""
    return "standard input" if path == "-" else str(path)


def load(path: FilePath) -> bytes:
    """Read a file's content, and unpack it if it is gzip. "-" is standard input."""
    try:
        if path == "-":
            content = sys.stdin.buffer.read(MOST_BYTES + 1)
        else:
            check_size(path, Path(path).stat().st_size)
            content = Path(path).read_bytes()
        if content.startswith(b"\x1f\x8b"):
            content = _unpacked(path, content)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{name_of(path)}: the gzip data is damaged or cut short") from None
    except OSError as error:
        raise InputError(f"{name_of(path)}: {error.strerror}") from None
    check_size(path, len(content))
    return content


def _unpacked(path: FilePath, content: bytes) -> bytes:
    unpacked = io.BytesIO()
    with gzip.open(io.BytesIO(content)) as file:
        while piece := file.read(1 << 24):
            check_size(path, unpacked.tell() + len(piece))
            unpacked.write(piece)
    return unpacked.getvalue()


def check_size(path: FilePath, size: int) -> None:
    """Refuse a file of more bytes than are read."""
    if size > MOST_BYTES:
        raise InputError(
            f"{name_of(path)}: it holds more than {MOST_BYTES:,} bytes; "
            "leave out the zeros by saving it as a long table"
        )


def find_encoding(name: str, content: bytes, given: str | None, notes: list[str]) -> str:
    """An encoding that reads all of `content`. A guess is noted, since labels depend on it."""
    marked = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    head = content[:400]
    if not (marked or given) and head.count(0) > len(head) // 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    for encoding in [marked or given] if marked or given else ["utf-8", "cp1252"]:
        assert encoding is not None
        try:
            text = "" if encoding == "utf-8" and content.isascii() else content.decode(encoding)
        except LookupError:
            raise InputError(f"--encoding {encoding} is not known; try utf-8 or cp1250") from None
        except UnicodeError as error:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            continue
        if "\0" in text or (not text and b"\0" in content):
            raise InputError(f"{name}: it holds NUL characters; save it as CSV or xlsx")
        if encoding == "cp1252" and not given:
            if odd := _NOT_WESTERN.search(text):
                line = text.count("\n", 0, odd.start()) + 1
                break
            shown = _first_foreign_word(text)
            notes.append(
                f"{name} is not UTF-8. As Windows-1252 it holds {shown!r}; "
                "if that is wrong, give --encoding"
            )
        return encoding
    raise InputError(
        f"{name}, line {line}: this is not {marked or given or 'UTF-8'} text; "
        "name its encoding with --encoding"
    )


def _first_foreign_word(text: str) -> str:
    position = next(re.finditer(r"[^\x00-\x7f]", text)).start()
    words = re.split(r"[,;\t\r\n]", text[max(position - 15, 0) : position + 15])
    return next(word for word in words if not word.isascii())
