"""From a file's bytes to its text."""

import codecs
import os
import re
from collections.abc import Collection, Iterator
from contextlib import suppress

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
WESTERN = "cp1252"
_CODE_PAGES = (
    *(WESTERN, "cp932", "cp949", "gb18030", "cp950", "euc_jp", "cp1251", "cp1250"),
    *("mac_roman", "cp850", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874", "koi8_r"),
)
_FOREIGN_CELL = re.compile(rb'(?<![^,;\t"\r\n])[^,;\t"\r\n\x80-\xff]*[\x80-\xff][^,;\t"\r\n]*')
# Control codes, a sign inside a word, a capital after a small letter, or a run of accents.
_NOT_WESTERN = re.compile(
    r"[\x80-\x9f¤¦¨¬¯¸ƒˆ˜]|[a-z][À-ÞŠŒŽŸ]|[À-ÿ]{4}|(?<![A-Za-z])[À-ÿ]{2,}(?![A-Za-z])"
    r"|[^\W\d][¡-©«-®±-³µ-¹»-¿‚„†‡‰‹›™][^\W\d]|[£¥][^\W\d]|[^\x00-\x7f\xa0]{5}"
)


def read_at_most(path: str | os.PathLike[str], most: int) -> bytes | None:
    """The file's bytes, or None if there are more. A pipe has no size until it is read."""
    with open(path, "rb") as file:
        if os.fstat(file.fileno()).st_size > most:
            return None
        data = file.read(most + 1)
    return data if len(data) <= most else None


def unicode_encoding(data: bytes) -> str:
    """The Unicode encoding that a mark or the zero bytes show, and otherwise UTF-8."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if 4 * data.count(0) > len(data):
        # UTF-16 with no mark: the high byte of each ASCII character is zero.
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    return "utf-8"


def decode(data: bytes, expected: Collection[str] = ()) -> tuple[str, str | None] | None:
    """The text and, if it had to be guessed, its encoding; None if no encoding fits.

    Words that the caller expects in the file tell one code page from another.
    """
    encoding = unicode_encoding(data)
    with suppress(UnicodeDecodeError):
        return data.decode(encoding), None
    if encoding != "utf-8":
        return None
    cells = b"\n".join(list(dict.fromkeys(_FOREIGN_CELL.findall(data[:2_000_000])))[:2000])
    for encoding, sure in _code_pages(cells, expected):
        with suppress(UnicodeDecodeError):
            return data.decode(encoding), None if sure else encoding
    return None


def _code_pages(cells: bytes, expected: Collection[str]) -> Iterator[tuple[str, bool]]:
    readings = {}
    for encoding in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings[encoding] = cells.decode(encoding)
    words = [word.casefold() for word in expected if not word.isascii()]
    found = {name: sum(w in text.casefold() for w in words) for name, text in readings.items()}
    if any(found.values()):
        yield max(found, key=found.__getitem__), True
    if WESTERN in readings and not _NOT_WESTERN.search(readings[WESTERN]):
        yield WESTERN, True
    for encoding in sorted(readings, key=lambda name: -_likelihood(readings[name], name)):
        yield encoding, False


# The characters that everyday text has in each script. General detectors need more text than a
# table's header gives them.
_EVERYDAY_BYTES = {
    "cp932": (b"\x81\x40", b"\x98\x72"),
    "euc_jp": (b"\xa1\xa1", b"\xcf\xd3"),
    "cp949": (b"\xb0\xa1", b"\xc8\xfe"),
    "gb18030": (b"\xa1\xa1", b"\xd7\xf9"),
    "cp950": (b"\xa1\x40", b"\xc6\x7e"),
}


def _likelihood(text: str, encoding: str) -> float:
    """The share of the words beyond ASCII that look like words."""
    words = [word for word in re.findall(r"[^\s!-@\[-`{-~]+", text) if not word.isascii()]
    return sum(_is_word(word, encoding) for word in words) / max(1, len(words))


def _is_word(word: str, encoding: str) -> bool:
    foreign = [letter for letter in word if not letter.isascii()]
    if encoding in _EVERYDAY_BYTES:
        low, high = _EVERYDAY_BYTES[encoding]
        codes = [letter.encode(encoding, "replace") for letter in foreign]
        lowest_trail = 0x40 if encoding in ("cp932", "cp950") else 0xA1
        everyday = all(len(c) == 2 and low <= c <= high and c[1] >= lowest_trail for c in codes)
        return everyday and (len(foreign) > 1 or len(word) == 1)
    cased = word.islower() or word.istitle() or word.isupper() or word.lower() == word.upper()
    latin = all(letter < "\u0250" for letter in foreign)
    fitting_script = len(foreign) < len(word) if latin else len(foreign) == len(word)
    return word.isalpha() and cased and fitting_script
