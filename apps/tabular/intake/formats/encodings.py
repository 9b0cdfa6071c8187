"""Any text to UTF-8: as its byte-order mark says, else strict UTF-8, else cp1251."""

import codecs
import re
from collections.abc import Iterator

import numpy as np
from django.utils.translation import gettext_lazy as _

from apps.tabular.intake.formats import spool
from apps.tabular.intake.formats.sheet import Content
from apps.tenants.errors import Refusal

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
SAMPLE = 65_536
DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["'](windows-125\d|koi8-r|cp866|iso-8859-\d)["']""", re.I)
TWO_UTF8_LETTERS = re.compile(rb"(?:[\xd0\xd1][\x80-\xbf]){3}")
# What other code pages look like when read as cp1251: Serbian letters (cp866, Mac), swapped case (KOI8-R),
# or a Russian letter inside a Latin word (cp1252).
FOREIGN = re.compile(r"[ЂЃѓЉЊЌЋЏђљњќћџЎўЈҐҐґЄЇјЅѕ¤¦¬®©Ґ]|\b[а-я][А-Я]{3,}|[A-Za-z][а-я][a-z]|[a-z]{2}[а-я]\b")
RUSSIAN = re.compile(r"\b[А-Я]?[а-я]{2,}\b|\b[А-Я]{2,}\b")
HIGH_BYTES = re.compile(rb"[\x80-\xff]+")
# What no Russian word has: a foreign letter or a sign between letters, or a letter that must follow a consonant
# and does not. Mixed case is no sign: securities have names such as ТамбЭнСб.
UNPRONOUNCEABLE = re.compile(r"[ІіЇїЄєҐґЅѕЈјЎў¤¦¬¶µ]|[А-я][±·°§©®»№]+[А-я]|^[±·»][А-я]|(?i:(^|[аеиоуыэюяйъь])[ъыь])")


def _decoded(content: Content, encoding: str, start: int = 0) -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(encoding)()
    yield from map(decoder.decode, spool.pieces(content, start))
    yield decoder.decode(b"", final=True)


def _is_utf8(content: Content) -> bool:
    if np.frombuffer(content, np.uint8).max(initial=0) < 128:
        return True
    try:
        return all(part is not None for part in _decoded(content, "utf-8"))
    except UnicodeDecodeError:
        return False


def _from_first_letter(content: Content) -> bytes:
    """A sample that starts with the first line that is not ASCII, however far down that is."""
    start = next(place for place in range(0, len(content), SAMPLE) if not content[place : place + SAMPLE].isascii())
    part = content[max(start - 100, 0) : start + 2 * SAMPLE]
    first = next(HIGH_BYTES.finditer(part)).start()
    return part[part.rfind(b"\n", 0, first) + 1 : first + SAMPLE]


def _is_two_byte_text(sample: bytes) -> bool:
    """Chinese or Korean: each character is two bytes, and as cp1251 most of the words cannot be Russian."""
    runs = HIGH_BYTES.findall(sample)[:1000]
    odd = [run for run in runs[:-1] if len(run) % 2]  # the last may be cut short
    if 20 * len(odd) > len(runs):  # a few rare characters end in an ASCII byte
        return False
    words = [run.decode("cp1251", "replace") for run in set(runs) if len(run) % 2 == 0]
    return 2 * sum(bool(UNPRONOUNCEABLE.search(word)) for word in words) >= len(set(runs))


def _detect(content: Content) -> str:
    sample = content[:SAMPLE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) // 8 and min(even, odd) <= max(even, odd) // 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    if sample.rstrip(b"\0").count(0) > max(1, len(sample) // 500):
        raise Refusal(_("This is not a table. CSV, Excel, JSON and XML are read, also in .gz, .zip and .tar."))
    if _is_utf8(content):
        return "utf-8"
    if declared := DECLARED.match(sample):
        return declared[1].decode().lower()
    sample = _from_first_letter(content)
    if TWO_UTF8_LETTERS.search(sample):
        raise Refusal(_("The file is partly UTF-8 and partly not. Save it again in one encoding."))
    text = sample.decode("cp1251", "replace")
    if 2 * len(FOREIGN.findall(text)) > len(RUSSIAN.findall(text)) or _is_two_byte_text(sample):
        raise Refusal(_("The encoding is ambiguous: it is neither UTF-8 nor Russian in cp1251. Name it (--encoding)."))
    return "cp1251"


def to_utf8(content: Content, encoding: str = "") -> tuple[Content, str]:
    """The text with no byte-order mark, and the encoding that it had."""
    mark, marked = next(((mark, name) for mark, name in MARKS if content[: len(mark)] == mark), (b"", ""))
    if not (marked or encoding) and (encoding := _detect(content)) == "utf-8":
        return content, encoding
    encoding = marked or encoding
    try:
        return spool.gathered(part.encode() for part in _decoded(content, encoding, len(mark))), encoding
    except (UnicodeError, LookupError):
        raise Refusal(
            _("The file is not valid %(encoding)s text. Name its encoding (--encoding)."), encoding=encoding
        ) from None
