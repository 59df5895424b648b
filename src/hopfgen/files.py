"""Read text as people save it, and write files so that a failure loses nothing."""

import codecs
import os
import re
import secrets
import tempfile
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import groupby
from pathlib import Path

from hopfgen.errors import HopfgenWarning, InputError

PathLike = str | os.PathLike[str]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PADDED_PLACES: dict[tuple[int, ...], str] = {
    (1, 3): "utf-16-le",
    (0, 2): "utf-16-be",
    (1, 2, 3): "utf-32-le",
    (0, 1, 2): "utf-32-be",
}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_CODE_PAGES = (
    *(f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874)),
    *("cp932", "gb18030", "cp949", "cp950"),
)


def read_text(path: PathLike, *, max_bytes: int) -> str:
    """Return the text of a file with plain newlines. Warn if its encoding had to be guessed."""
    text, remarks = decode(read_bytes(path, max_bytes=max_bytes), path)
    for remark in remarks:
        warnings.warn(remark, HopfgenWarning, stacklevel=2)
    return text


def read_bytes(path: PathLike, *, max_bytes: int) -> bytes:
    try:
        with open(path, "rb") as stream:
            content = stream.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    if len(content) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes:,} bytes.")
    return content


def decode(content: bytes, path: PathLike, encoding: str | None = None) -> tuple[str, list[str]]:
    """Return the text with plain newlines, and a remark if its encoding is a guess."""
    marked = (name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark))
    known = next(marked, encoding) or _wide_encoding(content)
    remarks: list[str] = []
    try:
        text = content.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {known!r}; give one such as cp1252.") from None
    except UnicodeError:
        if known:
            raise InputError(f"{path} is damaged, or is not {known} text.") from None
        text, remarks = _mend_stray_bytes(content, path) or _guess_code_page(content, path)
    if "\0" in text:
        raise InputError(f"{path} is not a text file.")
    # DOS programs end a file with Ctrl-Z.
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a"), remarks


def _wide_encoding(content: bytes) -> str | None:
    """Recognise unmarked UTF-16 and UTF-32 by the zero bytes that pad ASCII characters."""
    if b"\0" not in content:
        return None
    padded = tuple(place for place in range(4) if 8 * content[place::4].count(0) > len(content))
    return _PADDED_PLACES.get(padded)


def _mend_stray_bytes(content: bytes, path: PathLike) -> tuple[str, list[str]] | None:
    """Read UTF-8 into which a few Western European bytes were pasted."""
    text = content.decode("utf-8", "surrogateescape")
    strays = list(_STRAY_BYTE.finditer(text))
    if len(re.findall(r"[^\0-\x7f]", text)) <= 2 * len(strays):
        return None
    line = text.count("\n", 0, strays[0].start()) + 1
    mended = _STRAY_BYTE.sub(
        lambda stray: stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"), text
    )
    return mended, [f"{path}, line {line} has a byte that is not UTF-8; it was read as cp1252."]


def _guess_code_page(content: bytes, path: PathLike) -> tuple[str, list[str]]:
    from charset_normalizer import from_bytes

    unusual = b"\n".join(line for line in content.splitlines() if not line.isascii())
    matches = from_bytes(unusual, cp_isolation=list(_CODE_PAGES), threshold=1.0)
    ranked = [match.encoding for match in matches]
    readings = {}
    for page in dict.fromkeys(["cp1252", *ranked, *_CODE_PAGES]):
        with suppress(UnicodeError):
            readings[page] = content.decode(page)
    if not readings:
        raise InputError(f"{path} is not text in any known encoding; save it as UTF-8.")
    page = min(readings, key=lambda page: _oddity(readings[page]))
    sample = re.findall(r"\w{0,12}[^\0-\x7f]\w{0,12}", readings[page])[0]
    return readings[page], [
        f"{path} is not Unicode. It was read as {page}, which gives {sample!r}; "
        "if that is wrong, save it as UTF-8."
    ]


def _oddity(text: str) -> int:
    """Count the words that betray a wrong code page, which frequencies miss in a short text.

    Such a word mixes scripts or is nothing but accents; and lone letters are a model's Greek.
    """
    runs = {"".join(run) for is_word, run in groupby(text, str.isalpha) if is_word}
    words = {word for word in runs if not word.isascii()} - set("àèéµ")
    are_lone = all(len(word) == 1 for word in words)
    odd = 0
    for word in words:
        scripts = {unicodedata.name(letter, "?").split()[0] for letter in word}
        is_accents = scripts == {"LATIN"} and not any(map(str.isascii, word))
        is_mixed = len(scripts - {"HIRAGANA", "KATAKANA", "MICRO"}) > 1
        odd += is_mixed or is_accents or (are_lone and scripts != {"GREEK"})
    return odd


def check_writable(path: PathLike) -> None:
    """Refuse a path that `replacing` could not write, before a long computation."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder.")
    if target.exists() and not target.is_file():
        return
    try:
        tempfile.TemporaryFile(dir=target.resolve().parent).close()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path, with the same suffix, that replaces `path` if the block succeeds."""
    target = Path(path)
    if target.exists() and not target.is_file() and not target.is_dir():
        yield target  # a pipe or a device, such as /dev/stdout, must not be renamed over
        return
    target = target.resolve()
    scratch = target.with_name(f".{target.stem}-{secrets.token_hex(4)}{target.suffix}")
    try:
        yield scratch
        os.replace(scratch, target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None
    finally:
        if scratch.exists():
            scratch.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Write `text` as UTF-8, atomically."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
