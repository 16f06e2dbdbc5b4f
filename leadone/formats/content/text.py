"""Turns bytes into text with plain line ends, whatever saved them."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

from leadone.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WORDS_BY_CODE_PAGE = {
    "cp1251": "(?i)экг|мк?В\\b|время|герц|Гц",
    "cp932": "心電|時間|時刻|ヘルツ|サンプ|μV",
    "gbk": "心电|时间|赫兹|采样|[毫微]伏|μV",
    "cp949": "심전도|시간|헤르츠|μV|㎶",
    "cp950": "心電|時間|赫茲|取樣|[毫微]伏|μV",
}
_PROBE_BYTES = 4096
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# Padding, DOS end marks, stray byte-order marks and the direction marks of right-to-left languages.
_INVISIBLE = "\0\x1a\ufeff\u200b\u200e\u200f\u061c\u202a\u202b\u202c\u2066\u2067\u2068\u2069"
CHUNK_CHARS = 2**19


def decode(data: bytes) -> str:
    if is_binary(data):
        raise InputError(
            "The file is binary data in no known layout. Send a device's export, a table (CSV or xlsx), EDF, "
            "WAV, .mat or .npy; a WFDB signal needs its .hea header, in one zip."
        )
    text = _plain(data.decode(_encoding(data), errors="replace"))
    if text.startswith("```"):
        text = text.partition("\n")[2].rstrip().removesuffix("```")
    return text


def is_binary(data: bytes) -> bool:
    probe = data[: 4 * _PROBE_BYTES + 4].decode(_encoding(data), errors="replace")[:_PROBE_BYTES]
    return len(_CONTROL_CHARACTERS.findall(probe)) > 0.05 * len(probe)


def decoded_pieces(head: bytes, rest: Iterator[bytes]) -> Iterator[str]:
    """A stream's text as `decode` gives it, in pieces of whole lines without the last line's end."""
    decoder, text = codecs.getincrementaldecoder(_encoding(head))(errors="replace"), ""
    for block in chain([head], rest):
        text += decoder.decode(block)
        # A return at the very end may be half of a line's end.
        end = text.rfind("\n") + 1 or text.rstrip("\r").rfind("\r") + 1
        if end:
            yield _plain(text[:end])[:-1]
            text = text[end:]
        elif len(text) > CHUNK_CHARS:
            raise InputError("The table has a row that does not end. Put one sample in a row.")
    if text := _plain(text + decoder.decode(b"", final=True)):
        yield text


def _plain(text: str) -> str:
    for character in _INVISIBLE:
        text = text.replace(character, "")
    if "\r" in text:
        # Two returns are what a CSV writer leaves in a file opened as text on Windows.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    probe = data[:_PROBE_BYTES]
    even_zeros, odd_zeros = probe[0::2].count(0), probe[1::2].count(0)
    if max(even_zeros, odd_zeros) > 0.4 * len(probe) and min(even_zeros, odd_zeros) < 0.01 * len(probe):
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    as_utf8 = codecs.getincrementaldecoder("utf-8")(errors="replace").decode(probe)
    faults = as_utf8.count("\ufffd")
    # A stray byte does not stop a file from being UTF-8.
    is_utf8 = 3 * faults <= len(as_utf8) - len(as_utf8.encode("ascii", "ignore"))
    return "utf-8" if is_utf8 else _code_page(probe)


def _code_page(probe: bytes) -> str:
    """Digits and separators are the same in all code pages, so only the words that we act on matter.

    A header has too few letters for a statistical detector, which took Japanese ones for other scripts.
    """
    found = (
        page for page, words in _WORDS_BY_CODE_PAGE.items() if re.search(words, probe.decode(page, "replace"))
    )
    return next(found, "cp1252")


def chunks(text: str, separator: str, start: int = 0) -> Iterator[str]:
    """Pieces that end at a separator. They bound memory, and let other threads run between them."""
    while start < len(text):
        end = text.find(separator, start + CHUNK_CHARS)
        end = len(text) if end < 0 else end
        yield text[start:end]
        start = end + 1


def date_and_time(text: str) -> str:
    """When a recording began, for a list of choices. Other text is dropped, since it could be personal."""
    match = re.match(r"\s*(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d)?)", text)
    return f"{match[1]} {match[2]}" if match else ""
