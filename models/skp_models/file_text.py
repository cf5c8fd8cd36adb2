"""The text of an MPS or LP file, made fit for HiGHS's readers, and what it says of its sense."""

import gzip
import re
import zlib
from pathlib import Path

from skp_or import InputError

_LAST_LINES = {"mps": r"^ENDATA", "lp": r"(^|\s)end(\s|$)"}
# A character that HiGHS would misread is moved up by this much, into Unicode's private use area.
_SHIFT = 0xE000
_UNSHIFTED = {_SHIFT + code: code for code in range(128)}
# HiGHS takes a line of an MPS file for a new section if it begins with one of these words.
_KEYWORDS = re.compile(
    r"(?<!\S)(name|objsense|max|min|maximi[sz]e|minimi[sz]e|rows|columns|rhs|bounds|ranges|sos|sets|"
    r"[qc]section|qc?matrix|quadobj|delayedrows|modelcuts|usercuts|indicators|gencons|pwl(obj|nam|con)|"
    r"objname|endata)(?!\S)",
    re.IGNORECASE,
)
_USUAL_RHS = re.compile(r"^[ \t]+(RHS)([ \t]+\S+[ \t]+\S+){1,2}[ \t]*$", re.MULTILINE)
_NAME = r"[^\s\[\]+\-*^:<>=\\/]"  # A character of a name in an LP file.
_INDEXED = re.compile(rf"(?<={_NAME})(?<!\s\d)(\[[^\s\]]*\])+")  # As in x[0] or y[a,-1].
_LIKE_A_NUMBER = re.compile(rf"(?<!{_NAME})(?!infinity\b)(inf|nan)(?={_NAME})", re.IGNORECASE)


def load_text(path: str, kind: str) -> str:
    """The file's text, unpacked and decoded. Refuses one that is cut short."""
    try:
        content = Path(path).read_bytes()
        content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}") from None
    try:
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeDecodeError:
        text = content.decode("latin-1")  # As CPLEX writes.
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    # HiGHS would take the first half of an LP file for the whole.
    if not re.search(_LAST_LINES[kind], text[-(2**16) :], re.IGNORECASE | re.MULTILINE):
        last = "ENDATA" if kind == "mps" else "End"
        raise InputError(f"{path}: it is cut short or no {kind.upper()} file, as it lacks '{last}'")
    return text


def with_safe_names(text: str, kind: str) -> str:
    """Disguise the names that HiGHS would refuse or misread. `own_name` undoes that."""
    if kind == "lp":
        return _LIKE_A_NUMBER.sub(_shifted, _INDEXED.sub(_shifted, text))
    if (rows := re.search(r"^\s*ROWS\s*$", text, re.IGNORECASE | re.MULTILINE)) is None:
        return text
    body = text[rows.end() :]
    found = [word for word in _KEYWORDS.finditer(body) if _is_on_a_data_line(body, word)]
    # The right-hand side is nearly always called RHS, which HiGHS knows. Disguised, it would
    # shift the fields of a file in the fixed format.
    start = re.search(r"^\s*RHS\s*$", body, re.IGNORECASE | re.MULTILINE)
    end = len(body) if start is None else start.end()
    usual = {end + word.start(1) for word in _USUAL_RHS.finditer(body[end:])}
    places = {word.start() for word in found} - usual
    safe = _KEYWORDS.sub(lambda word: _shifted(word) if word.start() in places else word[0], body)
    return text[: rows.end()] + safe


def own_name(name: str) -> str:
    """Undo the disguise of `with_safe_names`, in a name or in a message that holds names."""
    return name.translate(_UNSHIFTED)


def _shifted(found: re.Match[str]) -> str:
    return "".join(chr(_SHIFT + ord(char)) if char.isascii() else char for char in found[0])


def _is_on_a_data_line(text: str, word: re.Match[str]) -> bool:
    """Whether a keyword stands for a name, and neither begins a section nor gives the sense."""
    begin, end = text.rfind("\n", 0, word.start()) + 1, text.find("\n", word.end())
    fields = text[begin : end if end >= 0 else None].split()
    return len(fields) > 2 or (len(fields) == 2 and fields[0].upper() in ("N", "L", "G", "E"))


def stated_sense(text: str, kind: str) -> bool:
    """Whether the file says in any way that it is to be minimised or maximised."""
    return kind == "lp" or bool(re.search(r"^(\*SENSE:|\s*OBJSENSE\b)", text, re.MULTILINE | re.I))


def pulp_release(text: str) -> int | None:
    """Which release of PuLP has written an MPS file that it marks as a maximum: 3, 4 or None.

    PuLP 4 negates the objective there, and PuLP 3 does not. Only their exponents differ: 4 writes
    e0 and e-1, where 3 writes e+00 and e-01.
    """
    by_3, by_4 = (re.search(rf"\.\d{{12}}e({own})\s", text) for own in (r"\+\d+|-0\d", r"\d+|-\d"))
    return None if bool(by_3) == bool(by_4) else 3 if by_3 else 4
